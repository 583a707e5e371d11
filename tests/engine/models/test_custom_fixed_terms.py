"""With fixed terms, a formula is sampled little beyond its series, and those samples are still checked."""

import dataclasses

import draws
import numpy as np
import own_formulas as own
import pytest
from support import EXAMPLES, HESTON, accuracy_warnings

from paper_repro import AccuracyWarning, CosPricer, CustomModel, Heston

PRICER = CosPricer(terms=256, truncation=8)
K = np.array([0.7, 1.0, 1.3])
MILD = Heston(0.04, 2.0, 0.04, 0.3, -0.7)
EITHER_WAY = pytest.mark.parametrize("moments", [None, (-0.1, 2)], ids=["no moments", "moments"])


def price(model, T):
    return PRICER.price(model, K, T, forward=1.0)


@EITHER_WAY
@pytest.mark.parametrize(
    ("model", "T"), [*((model, T) for model in EXAMPLES for T in (0.02, 2.0)), (Heston(0.04, 0.1, 0.04, 2, -0.9), 30.0)]
)
def test_256_terms_take_at_most_600_samples(model, T, moments):
    sizes, formula = [], own.textbook(model)
    custom = CustomModel(lambda z, T: sizes.append(z.size) or formula(z, T), moments)
    np.testing.assert_allclose(price(custom, T), price(model, T), rtol=0, atol=1e-9)
    assert sum(sizes) <= 600


@EITHER_WAY
def test_a_branch_cut_among_the_terms_is_never_passed_in_silence(moments):
    rng, refusals = np.random.default_rng(0), 0
    for _ in range(30):
        model, T = draws.market(rng, "heston"), rng.uniform(0.5, 10)
        try:
            with accuracy_warnings() as caught:
                found = price(CustomModel(own.heston(*dataclasses.astuple(model), root=1), moments), T)
        except ValueError as error:
            assert "branch cut" in str(error) or "density is negative" in str(error)
            refusals += 1
        else:
            assert caught or abs(found - price(model, T)).max() < 1e-8
    assert refusals


@EITHER_WAY
def test_a_jump_too_small_to_make_the_density_negative_warns(moments):
    model = CustomModel(lambda z, T: MILD.log_cf(z, T) + 1e-3j * np.sign(z.real) * (abs(z.real) > 20), moments)
    with pytest.warns(AccuracyWarning, match="jumps by .* at u = (20|19.9)"):
        CosPricer(terms=32, truncation=8).price(model, K, 1.0, forward=1.0)


def test_a_negative_density_is_refused():
    with pytest.raises(ValueError, match="density is negative"):
        price(CustomModel(own.levy(lambda z: -0.02 * z * z + np.log1p(-0.05 * (0.2j * z) ** 3))), 1.0)


@EITHER_WAY
def test_a_formula_may_fail_only_once_it_has_died_out(moments):
    def cut_at(last):
        return CustomModel(lambda z, T: np.where(abs(z.real) < last, own.lognormal(z, T), np.nan), moments)

    np.testing.assert_allclose(price(cut_at(40), 1.0), price(cut_at(np.inf), 1.0), rtol=0, atol=1e-15)
    with pytest.warns(AccuracyWarning, match="stops being finite"):
        price(cut_at(10), 1.0)


@EITHER_WAY
def test_a_modulus_that_grows_again_among_the_terms_warns(moments):
    with pytest.warns(AccuracyWarning, match="grows again"):
        model = CustomModel(lambda z, T: MILD.log_cf(z, T) + 0.002 * z * (z + 1j), moments)
        CosPricer(terms=128, truncation=8).price(model, K, 1.0, forward=1.0)


def test_a_chain_and_its_time_decay_match_the_built_in_model():
    T = np.array([[0.1], [2.0]])
    found, right = (PRICER.sensitivities(each, K, T, forward=1) for each in (CustomModel(own.textbook(HESTON)), HESTON))
    np.testing.assert_allclose(found["maturity"], right["maturity"], rtol=0, atol=1e-8)
