"""Corners in which a bound is easily too bold: thin tails, derivatives, and laws with almost no spread."""

import hunt
import numpy as np
import pytest
from support import accuracy_warnings, cases, model_of

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, Heston, Merton


@pytest.mark.parametrize("case", cases("silent_misses"), ids=lambda case: f"{case['group']} {case['id']}")
def test_a_hard_case_is_right(case):
    with accuracy_warnings() as caught:
        result = getattr(CosPricer(**case["pricer"]), case["method"])(model_of(case), **case["arguments"])
    # The paper's series has parts of size 1, whose rounding is the limit for the volatility of a price of 1e-12.
    assert not caught or (case["group"], case["method"]) == ("tiny spread", "implied_vol")
    if entry := case["entry"]:
        result = result[entry] if isinstance(result, dict) else getattr(result, entry)
    assert caught or abs(np.ravel(result)[case["index"]] - case["truth"]) <= case["allowed"]


@pytest.mark.heavy
def test_a_point_alone_agrees_with_the_same_point_in_a_wide_strip():
    outcomes = {seed: hunt.judge(hunt.draw(seed)) for seed in range(10**6, 10**6 + 2500)}
    judged = {seed: excess for seed, excess in outcomes.items() if not isinstance(excess, str)}
    assert {seed: excess for seed, excess in judged.items() if excess > 1} == {}
    assert len(judged) > 0.75 * len(outcomes)


@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_the_cdf_on_an_atom_ends_with_a_warning(zero):
    with pytest.warns(AccuracyWarning, match="may be unbounded"):
        assert 0 <= CosPricer().cdf(Heston(0, 1, 0, 0.5, -0.5), zero, 1.0) <= 1


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("model", "T", "strikes"),
    [
        (BlackScholes(1e-5), 1 / 365, np.linspace(0.5, 1.5, 100)),
        (Merton(1.431e-5, 0, 0, 0.3674), 0.008, np.exp(np.linspace(-9, 9, 40))),
    ],
)
def test_a_volatility_a_million_deviations_out_takes_a_short_series(model, T, strikes):
    vols = CosPricer(max_terms=64).implied_vol(model, strikes, T, forward=1)
    np.testing.assert_allclose(vols, model.sigma, rtol=1e-10)


@pytest.mark.parametrize("formula", ["alternative", "classic"])
def test_a_law_with_next_to_no_negative_moments_is_priced_by_the_papers_series(formula):
    model, K = Heston(0.04946, 2.948e-8, 0, 18.45, 0.1369), np.array([0.5, 1, 2])
    with pytest.warns(AccuracyWarning, match="raise max_terms"):
        calls = CosPricer(formula=formula, max_terms=2**12).price(model, K, 18.16, forward=1)
    assert ((np.maximum(1 - K, 0) <= calls) & (calls <= 1)).all()


@pytest.mark.parametrize("formula", [None, "alternative"])
@pytest.mark.parametrize("model", [BlackScholes(0), BlackScholes(30), Merton(0, 1, -0.1, 0)], ids=repr)
def test_with_a_tolerance_a_volatility_is_never_nan(model, formula):
    with accuracy_warnings():
        vols = CosPricer(formula=formula, max_terms=64).implied_vol(model, np.logspace(-40, 40, 9), 40, forward=1)
    assert ((vols >= 0) & (vols < np.inf)).all()
