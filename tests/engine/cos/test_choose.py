"""The choice of a series by itself. The plain twins in the reference sum what it chose."""

from functools import partial

import numpy as np
import pytest
import stages
from contours import spike, truth
from support import EXAMPLES, HESTON, VG, black_scholes

from paper_repro import BlackScholes, reference
from paper_repro.engine.cos.choose import paper
from paper_repro.engine.cos.choose.tilted import MANY, tilted
from paper_repro.engine.cos.choose.wings import wings
from paper_repro.engine.cos.payoffs import CDF, DENSITY, PUT
from paper_repro.engine.cos.plan import CLASSIC, COSINE, TILTED
from paper_repro.engine.cos.problem import SHARE

X = np.array([-0.4, 0.05, 0.3])


@pytest.mark.parametrize("model", EXAMPLES, ids=repr)
@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_a_tilted_plan_is_enough_for_the_plain_sum(model, tol):
    plan = stages.choose(tilted, stages.problem(model, 2.0, DENSITY, tol), X)
    if plan.levels.filtered:
        pytest.skip("a law this sharp takes further levels, which the plain sum lacks")
    series, log_cf = plan.series, partial(model.log_cf, maturity=2.0)
    density = reference.tilted_nufft(log_cf, X, series.tilt, 2 * np.pi / series.step, series.terms, reference.density)
    assert plan.aliasing + plan.truncation <= 3 * SHARE + 1e-12
    assert abs(density - truth(model, 2.0, X, "density")[0]).max() <= tol * (plan.aliasing + plan.truncation)


@pytest.mark.parametrize("chooser", [tilted, paper.from_moments], ids=["tilted", "paper"])
def test_the_range_leaves_out_no_more_than_its_share_and_not_far_less(chooser):
    plan = stages.choose(chooser, stages.problem(BlackScholes(0.3), 1.0, CDF, 1e-8), X)
    below, up_to = black_scholes("digital_put", np.exp(plan.range), 1.0, 0.3, 1.0)[0]
    assert 1e-3 * SHARE * 1e-8 < min(below, 1 - up_to) <= max(below, 1 - up_to) <= SHARE * 1e-8


@pytest.mark.parametrize(("formula", "form"), [("classic", CLASSIC), ("alternative", COSINE)])
def test_fixed_terms_take_the_papers_range(formula, form):
    problem = stages.problem(HESTON, 2.0, PUT, terms=256, truncation=8, formula=formula)
    plan = stages.choose(paper.from_cumulants, problem, X)
    assert plan.range == pytest.approx(reference.truncation_range(*HESTON.cumulants(2.0), 8))
    assert (plan.series.form, plan.series.terms) == (form, 256)


def test_levels_go_only_as_deep_as_the_nearest_point_needs():
    problem, centre = stages.problem(VG, 0.02, CDF), spike(VG, 0.02)
    far, near = (stages.choose(tilted, problem, [centre + distance, 0.3]) for distance in (1e-2, 1e-6))
    assert far.levels.filtered and far.series.origin == centre
    assert far.levels.further < near.levels.further


def test_the_cap_on_terms_is_kept_and_the_plan_owns_up():
    plan = stages.choose(tilted, stages.problem(HESTON, 2.0, PUT, 1e-12, max_terms=32), X)
    assert plan.series.terms <= 32
    assert plan.aliasing + plan.truncation > 1 and not plan.fits_all


def test_only_very_many_points_give_up_the_tilt():
    problem = stages.problem(BlackScholes(0.3), 1.0, PUT)
    forms = [stages.choose(tilted, problem, np.linspace(-1, 1, count)).series.form for count in (100, MANY)]
    assert forms == [TILTED, COSINE]


def test_a_wing_is_tilted_to_its_saddle_point_and_serves_no_distant_point():
    plan = stages.choose(wings, stages.problem(BlackScholes(0.01), 1.0, PUT, 1e-10), [0.5, 3.0])
    assert plan.series.high == 0.5
    assert abs(plan.series.tilt - 0.5 / 0.01**2) < 3 / 0.01
