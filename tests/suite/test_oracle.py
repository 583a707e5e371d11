import contextlib
from functools import partial

import numpy as np
import pytest
from scipy.stats import poisson
from support import black_scholes, cases, model_of

from paper_repro import BlackScholes, Merton, reference
from paper_repro.suite.measuring import oracle
from paper_repro.suite.measuring.cases import VG_CASES

# The calls at each case's three quoted strikes, from the author's own tests.
QUOTED = [
    [45.7164396685726, 10.9815614275751, 0.1019706456589],
    [40.5972193355184, 1.3938439612174, 0.0000061409971],
    [66.0965123855590, 58.9490408593181, 51.1509670469833],
    [40.5900314461496, 20.0293202541276, 10.7405868450966],
]


def test_reference_puts():
    for case in cases("puts", "edge_puts"):
        if case["group"] == "market" or case["model"] == "variance_gamma":
            K, F = np.array(case["strikes"]), case["forward"]
            puts = F * oracle.puts(model_of(case), K / F, case["maturity"])
            assert (abs(puts - case["puts"]) <= 3e-14 * np.maximum(K, F)).all(), case["id"]


@pytest.mark.parametrize(("case", "calls"), list(zip(VG_CASES, QUOTED, strict=True)))
def test_the_papers_vg_calls(case, calls):
    np.testing.assert_allclose(case.truth(np.array(case.quoted_strikes, float)), calls, rtol=0, atol=2e-13)


def test_a_characteristic_function_that_dies_away_and_returns():
    sigma, intensity, mean, K = 0.02, 60.0, -0.2, np.array([0.3, 1.0, 2.0])
    n = np.arange(250)[:, None]
    mixture = (
        poisson.pmf(n, intensity) * black_scholes("put", K, 1, sigma, np.exp(n * mean - intensity * np.expm1(mean)))[0]
    )
    np.testing.assert_allclose(oracle.puts(Merton(sigma, intensity, mean, 0), K, 1.0), mixture.sum(axis=0), rtol=1e-12)


def test_it_refuses_what_it_cannot_integrate():
    with pytest.raises(oracle.OutOfReach, match="falls too slowly"):
        oracle.puts(Merton(0.0, 1.0, -0.2, 0.0), np.ones(300), 1.0)


def test_a_law_with_no_spread_gives_the_payoff():
    K = np.linspace(0.5, 1.5, 301)
    np.testing.assert_allclose(oracle.puts(BlackScholes(0.0), K, 1.0), np.maximum(K - 1, 0), rtol=0, atol=3e-14)


def test_panels_give_the_reference_prices_where_phi_falls_slowly():
    served = 0
    for case in cases("sharp", "puts")[:60]:
        K, F, model = np.array(case["strikes"]), case["forward"], model_of(case)
        with contextlib.suppress(oracle.OutOfReach), np.errstate(all="ignore"):
            integral = oracle._by_panels(partial(model.log_cf, maturity=case["maturity"]), K / F)
            assert (abs(K - np.sqrt(K * F) / np.pi * integral - case["puts"]) <= 3e-14 * np.maximum(K, F)).all()
            served += 1
    assert served > 45


@pytest.mark.parametrize(("sigma", "intensity", "jump"), [(1e-4, 60, -0.2), (0, 30, -0.2), (0, 3e5, -0.001)])
def test_panels_do_not_step_over_a_phi_that_returns(sigma, intensity, jump):
    model = Merton(sigma, intensity, jump, 0)
    with pytest.raises(oracle.OutOfReach), np.errstate(all="ignore"):
        oracle._by_panels(partial(model.log_cf, maturity=1.0), np.ones(1))


@pytest.mark.parametrize(("last", "is_served"), [(100, True), (10, False)])
def test_a_formula_may_end_in_nan_only_where_phi_has_died(last, is_served):
    def log_cf(z):
        return np.where(abs(z.real) < last, reference.black_scholes(z, 1.0, 0.3), np.nan)

    K = np.array([0.8, 1.1])
    with contextlib.nullcontext() if is_served else pytest.raises(oracle.OutOfReach):
        np.testing.assert_allclose(oracle.contour_integral(log_cf, K), black_scholes("put", K, 1, 0.3, 1.0)[0], 1e-13)
