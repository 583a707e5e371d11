"""The summing of a series by itself, on plans made by hand."""

from functools import partial

import numpy as np
import pytest
import stages
from contours import spike, truth
from scipy.stats import norm
from support import HESTON, VG, black_scholes

from paper_repro import BlackScholes, reference
from paper_repro.engine.cos.choose.tilted import tilted
from paper_repro.engine.cos.payoffs import CDF, DENSITY, DENSITY_PLUS_SLOPE, PUT, PayoffKernel
from paper_repro.engine.cos.plan import CLASSIC, COSINE, TILTED, Series

X, LOG_CF = np.array([-0.4, 0.05, 0.3]), partial(HESTON.log_cf, maturity=2.0)
D = (X + 0.045) / 0.3
NORMAL = {
    PUT: black_scholes("put", np.exp(X), 1.0, 0.3, 1.0)[0] / np.exp(X),
    CDF: norm.cdf(D),
    DENSITY: norm.pdf(D) / 0.3,
    DENSITY_PLUS_SLOPE: norm.pdf(D) / 0.3 * (1 - D / 0.3),
    PayoffKernel(1, 1): norm.pdf(D) / 0.3 * (-D / 0.3 + (D * D - 1) / 0.09),
}


def tilted_plan(tilt, period, terms, contours=(-np.inf, np.inf)):
    return stages.plain_plan(Series(TILTED, tilt, 0.1, 0.0, 2 * np.pi / period, terms, X[0], X[-1]), contours)


@pytest.mark.parametrize("terms", [5, 40])
def test_a_tilted_series_is_its_plain_twin_term_for_term(terms):
    plan = tilted_plan(-0.7, 6.0, terms, contours=(-1.0, -0.5))
    found, _ = stages.values(stages.problem(HESTON, 2.0, PUT, 1e-12), plan, X)
    np.testing.assert_allclose(found, reference.tilted_nufft(LOG_CF, X, -0.7, 6.0, terms), rtol=0, atol=1e-13)


@pytest.mark.parametrize(("form", "twin"), [(CLASSIC, reference.classic_sum), (COSINE, reference.alternative_sum)])
def test_the_papers_series_is_its_plain_twin_term_for_term(form, twin):
    plan = stages.plain_plan(Series(form, 0.0, -3.0, 0.0, np.pi / 5, 37, -3.0, 2.0))
    found, _ = stages.values(stages.problem(HESTON, 2.0, PUT, 1e-12), plan, X)
    np.testing.assert_allclose(np.exp(X) * found, twin(LOG_CF, np.exp(X), -3.0, 2.0, 37), rtol=0, atol=1e-13)


@pytest.mark.parametrize("kernel", NORMAL, ids=str)
@pytest.mark.parametrize("tilt", [-2.0, 0.5, 3.0])
def test_any_kernel_on_either_side_of_its_poles(kernel, tilt):
    found, excess = stages.values(stages.problem(BlackScholes(0.3), 1.0, kernel, 1e-10), tilted_plan(tilt, 5.0, 32), X)
    assert excess < 1
    np.testing.assert_allclose(found, NORMAL[kernel], rtol=0, atol=1e-10)


def test_a_steep_tilt_owns_up_to_its_rounding():
    found, excess = stages.values(stages.problem(BlackScholes(0.3), 1.0, CDF, 1e-12), tilted_plan(18.0, 6.0, 48), X)
    assert 1 < abs(found - NORMAL[CDF]).max() / 1e-12 < excess


@pytest.mark.parametrize("distance", [1e-2, 8e-4, 1e-5])
def test_the_last_level_of_a_plan_counts(distance):
    problem, x = stages.problem(VG, 0.02, CDF), spike(VG, 0.02) + np.array([distance, 0.1])
    plan = stages.choose(tilted, problem, x)
    found, excess = stages.values(problem, plan, x)
    assert plan.levels.further and excess < 1
    assert abs(found - truth(VG, 0.02, x, "cdf")[0]).max() <= 1e-8 * excess
