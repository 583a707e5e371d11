"""A formula of another convention is refused with its true remedy: following that leads to the right price."""

import cmath
import math
import re

import numba
import numpy as np
import own_formulas as own
import pytest
from support import black_scholes

from paper_repro import CGMY, AccuracyWarning, CosPricer, CustomModel, Heston, Kou, Merton

PRICER = CosPricer()
K, SPOT, T = np.array([80.0, 100.0, 125.0]), 100.0, 1.5
MODELS = [Heston(0.04, 1.5, 0.06, 0.6, -0.7), Kou(0.15, 3.0, 0.2, 25.0, 10.0), Merton(0.2, 0.5, -0.1, 0.15)]


def with_spot(f, rate):
    return lambda z, T: f(z, T) + 1j * z * (np.log(SPOT) + rate * T)


def discounted(f, rate):
    return lambda z, T: f(z, T) + (1j * z - 1) * rate * T


# Each convention: how it is made from ours, and the remedies that its user follows in turn.
CONVENTIONS = {
    "φ itself": (lambda f, r: lambda z, T: np.exp(f(z, T)), ["log"]),
    "the spot and the rate": (with_spot, ["drift"]),
    "discounted": (discounted, ["discount"]),
    "discounted, with the spot": (lambda f, r: discounted(with_spot(f, 0), r), ["discount", "drift"]),
    "a discounted φ": (lambda f, r: lambda z, T: np.exp(discounted(f, r)(z, T)), ["log", "discount"]),
    "maturity first": (lambda f, r: lambda T, z: f(z, T), ["swap"]),
    "maturity first, and no array": (lambda f, r: lambda T, z: f(z, float(T)), ["swap"]),
    "maturity first, with the spot": (lambda f, r: lambda T, z: with_spot(f, r)(z, T), ["swap", "drift"]),
    "the share measure": (lambda f, r: lambda z, T: f(z - 1j, T), ["share"]),
    "the opposite sign": (lambda f, r: lambda z, T: f(-z, T), ["sign"]),
    "generating": (lambda f, r: lambda s, T: f(-1j * s, T), ["generating"]),
    "generating, with the spot": (lambda f, r: lambda s, T: with_spot(f, r)(-1j * s, T), ["generating", "drift"]),
    "maturity first, and φ itself": (lambda f, r: lambda T, z: np.exp(f(z, T)), ["swap", "log"]),
    "a guard at zero": (lambda f, r: lambda z, T: 0 if z == 0 else f(np.array([z]), T).item(), ["vectorize"]),
    "cmath": (lambda f, r: lambda z, T: cmath.log(cmath.exp(f(np.array([complex(z)]), T).item())), ["vectorize"]),
}
# Where a refusal gives each remedy's code, and how that is applied.
REMEDIES = {
    "log": (r"give (np\.log) of it", "{}(log_cf(z, maturity))"),
    "drift": (r"holds the spot.*? subtract (.*?), and", "log_cf(z, maturity) - {}"),
    "discount": (r"φ is discounted, give (.*?), and leave the rates", "{}"),
    "swap": (r"must take (\(z, maturity\)), in that order", "(lambda maturity, z: log_cf{})(z, maturity)"),
    "share": (r"share measure.*? give (.*?maturity\))", "{}"),
    "sign": (r"-izX.*? give (.*?maturity\))", "{}"),
    "generating": (r"\(zX.*? give (.*?maturity\))", "{}"),
    "vectorize": (r"complex array.* give (np\.vectorize.*)", "{}(z, maturity)"),
}


def refusal(log_cf):
    with pytest.raises((ValueError, TypeError)) as caught:
        CustomModel(log_cf)
    return str(caught.value)


def followed(log_cf, remedy):
    pattern, template = REMEDIES[remedy]
    code = template.format(re.search(pattern, refusal(log_cf))[1])
    return eval(f"lambda z, maturity: {code}", {"np": np, "log_cf": log_cf})


@pytest.mark.parametrize("name", CONVENTIONS)
@pytest.mark.parametrize(("model", "rate"), list(zip(MODELS, [0.05, -0.01, 0.2], strict=True)), ids=repr)
def test_following_the_remedy_gives_the_right_price(name, model, rate):
    convention, remedies = CONVENTIONS[name]
    log_cf = convention(own.textbook(model), rate)
    for remedy in remedies:
        log_cf = followed(log_cf, remedy)
    for pricer in (PRICER, CosPricer(terms=512, truncation=12)):
        found, right = (pricer.price(each, K, T, spot=SPOT, rate=rate) for each in (CustomModel(log_cf), model))
        np.testing.assert_allclose(found, right, rtol=0, atol=2e-6)


def test_discounting_is_named_before_ruin():
    assert re.search("discounted.*jump to 0", refusal(discounted(own.lognormal, 0.05)))


def test_swapped_arguments_are_not_blamed_on_the_rates():
    assert "rates" not in refusal(lambda T, z: own.textbook(MODELS[0])(z, T))


def test_a_formula_with_cmath_is_not_taken_for_swapped_though_its_maturity_may_be_an_array():
    assert "np.vectorize" in refusal(lambda z, T: T * (1 - cmath.sqrt(1 + 0.09 * z * (z + 1j))))


def test_a_formula_for_real_numbers_is_told_to_take_complex_ones():
    def formula(z, T):
        return -0.045 * T * (z * z + 1j * z)

    def with_math(z, T):
        return formula(z, T) * math.cos(0 * z)

    assert re.search("complex array.*not math's.*np.vectorize", refusal(with_math))
    if numba.config.DISABLE_JIT:
        pytest.skip("a signature binds only compiled code")
    assert re.search("complex array.*complex128 for z[^.]*$", refusal(numba.njit("c16[:](f8[:], f8)")(formula)))
    model = CustomModel(numba.njit("c16[:](c16[:], f8)")(formula))
    np.testing.assert_allclose(PRICER.price(model, K, T, spot=SPOT), black_scholes("call", K, T, 0.3, SPOT)[0], 0, 2e-6)


def test_a_formulas_own_error_is_left_as_it_is():
    def formula(z, T):
        if (abs(z) > 50).any():
            raise ValueError("mine")
        return own.lognormal(z, T)

    with pytest.raises(ValueError, match=r"^mine$"):
        PRICER.price(CustomModel(formula), K, T, spot=SPOT)


@pytest.mark.heavy
@pytest.mark.parametrize("moments", [None, (-5, 8)])
def test_a_volatility_that_lacks_terms_is_told_so_and_more_terms_mend_it(moments):
    model, week = CGMY(0.3, 6.0, 9.0, 0.3), 1 / 52
    custom = CustomModel(own.textbook(model), moments)
    with pytest.warns(AccuracyWarning, match=r"^(?!.*too few digits).*limit is max_terms=4096: raise that"):
        CosPricer(tol=1e-5, max_terms=2**12).implied_vol(custom, 100, week, forward=100)
    found = CosPricer(tol=1e-5).implied_vol(custom, 100, week, forward=100)
    assert found == pytest.approx(PRICER.implied_vol(model, 100, week, forward=100), abs=1e-5)
