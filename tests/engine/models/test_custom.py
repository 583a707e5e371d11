import cmath
import dataclasses
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_formulas import heston, levy, lognormal, meixner, riccati, runge_kutta, solved
from support import EXAMPLES, HESTON, accuracy_warnings, black_scholes, cases, model_of

from paper_repro import AccuracyWarning, CosPricer, CustomModel, Heston, Merton, reference

K = np.array([0.05, 0.7, 1.0, 1.3, 9.0])
MILD = (0.04, 2.0, 0.04, 0.3, -0.7)
HESTONS = st.tuples(
    st.floats(0.01, 0.3), st.floats(0.1, 6), st.floats(0.01, 0.2), st.floats(0.1, 1.5), st.floats(-0.95, 0.95)
)


def call(function, T, strike=100.0, **options):
    return CosPricer(**options).price(CustomModel(function), strike, T, forward=100.0)


def exact(model, T, strike=100.0):
    return CosPricer(tol=1e-11).price(model, strike, T, forward=100.0)


def stated(caught, label):
    return float(re.search(label + r" ([\d.]+(e.\d+)?)", str(caught[0].message))[1])


@pytest.mark.parametrize("tol", [1e-5, 1e-8, 1e-11])
def test_reference_prices_are_met_or_warned_of(tol):
    for case in cases("puts"):
        model, strikes = model_of(case), np.array(case["strikes"])
        if case["model"] in ("heston", "variance_gamma") and case["group"] == "market":
            # The plain formulas return finite nonsense outside their strips of moments.
            twin, parameters = getattr(reference, case["model"]), dataclasses.asdict(model)
            custom = CustomModel(lambda z, T, twin=twin, parameters=parameters: twin(z, T, **parameters))
        else:
            custom = CustomModel(model.log_cf)
        with accuracy_warnings() as caught:
            prices = CosPricer(tol=tol).price(custom, strikes, case["maturity"], forward=case["forward"], kind="put")
        assert caught or (abs(prices - case["puts"]) <= tol * np.maximum(strikes, case["forward"])).all(), case["id"]
        assert not caught or case["group"] == "extreme", case["id"]


@pytest.mark.parametrize("pricer", [CosPricer(tol=1e-10), CosPricer(terms=128)], ids=repr)
@pytest.mark.parametrize("kind", ["put", "digital_call"])
def test_prices_and_greeks_match_the_closed_form(pricer, kind):
    greeks = pricer.greeks(CustomModel(lognormal), K, 0.5, spot=1.0, kind=kind)
    np.testing.assert_allclose(greeks, black_scholes(kind, K, 0.5, 0.3, 1.0), rtol=0, atol=5e-9)


def test_a_rare_distant_jump_is_found():
    chance, size = 1e-6, -32.0
    drift = -np.log1p(chance * np.expm1(size))
    model = CustomModel(lambda z, T: lognormal(z, T) + np.log1p(chance * np.expm1(1j * z * size)) + 1j * z * drift)
    calm, crashed = (black_scholes("put", K, 1.0, 0.3, np.exp(drift + jump))[0] for jump in (0, size))
    prices = CosPricer().price(model, K, 1.0, forward=1.0, kind="put")
    assert (abs(prices - (1 - chance) * calm - chance * crashed) <= 1e-8 * np.maximum(K, 1)).all()


@pytest.mark.parametrize("intensity", [3, 60, 900])
@pytest.mark.parametrize("wrap", [lambda values: values, lambda values: np.log(np.exp(values))], ids=["plain", "log"])
def test_peaks_of_the_modulus_are_found(intensity, wrap):
    model, strikes = Merton(0.01, intensity, -0.02, 1e-5), np.linspace(95, 105, 21)
    prices = call(lambda z, T: wrap(model.log_cf(z, T)), 1.0, strikes)
    np.testing.assert_allclose(prices, exact(model, 1.0, strikes), rtol=0, atol=1e-6)


@pytest.mark.heavy
def test_an_atom_is_priced():
    model = Merton(0.0, 8.0, -0.1, 0.2)
    assert call(model.log_cf, 1.0) == pytest.approx(CosPricer().price(model, 100, 1.0, forward=100), abs=2e-6)


@pytest.mark.heavy
def test_a_tighter_tolerance_does_no_harm_on_a_heavy_tail():
    stable = levy(lambda z: 0.4**1.7 * (1j * z) ** 1.7 / 2)
    assert call(stable, 1.0) == pytest.approx(14.6439595282, abs=1e-6)
    for tol in (1e-10, 1e-12):
        with pytest.warns(AccuracyWarning, match="estimated error.*tail is heavy"):
            assert call(stable, 1.0, tol=tol, max_terms=2**18) == pytest.approx(14.6439595282, abs=1e-7)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "log_ratio",
    [
        lambda c, w: np.log(c) - np.log(np.cosh(w)),
        lambda c, w: np.log(c / np.cosh(w)),
        np.vectorize(lambda c, w: cmath.log(c) - cmath.log(cmath.cosh(w))),
    ],
    ids=["to -inf", "to NaN", "raises"],
)
@pytest.mark.parametrize(("T", "right"), [(1 / 365, 0.0822114203), (1 / 2190, 0.0172798798)])
def test_an_overflow_is_not_taken_for_decay(log_ratio, T, right):
    with pytest.warns(AccuracyWarning, match="Rewrite it in logarithms") as caught:
        price = call(meixner(log_ratio), T)
    assert abs(price - right) <= 100 * stated(caught, "estimated error is") < 0.05
    assert stated(caught, "at u =") == pytest.approx(3572, rel=0.01)
    with pytest.warns(AccuracyWarning, match="stops being finite"):
        call(meixner(log_ratio), T, terms=2**14)

    rewritten = meixner(lambda c, w: np.log(2 * c) - w * np.copysign(1, w.real) - np.log1p(np.exp(-2 * np.sqrt(w * w))))
    assert call(rewritten, T) == pytest.approx(right, abs=1e-6)
    assert call(meixner(log_ratio), 0.1) == pytest.approx(call(rewritten, 0.1), abs=1e-6)


def test_an_unstable_solver_is_trusted_as_far_as_it_goes():
    assert call(riccati(runge_kutta, *MILD), 1.0) == pytest.approx(exact(Heston(*MILD), 1.0), abs=1e-6)
    wild = (0.02, 0.5, 0.02, 1.5, -0.7)
    with pytest.warns(AccuracyWarning, match="give its solver more steps") as caught:
        price = call(riccati(runge_kutta, *wild), 2.0)
    assert abs(price - exact(Heston(*wild), 2.0)) <= 100 * stated(caught, "estimated error is") < 0.5


@pytest.mark.heavy
def test_the_noise_of_an_adaptive_solver_is_no_flaw():
    assert call(solved(Heston(*MILD), rtol=1e-8, atol=1e-10), 0.5) == pytest.approx(exact(Heston(*MILD), 0.5), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"tol": 1e-4}, {"terms": 128}], ids=str)
@pytest.mark.parametrize(
    ("T", "right", "place"), [(2, 10.736658496, "10.7"), (5, 17.026694324, "2.9"), (10, 24.025319351, "1.3")]
)
def test_a_branch_cut_is_found(T, right, place, options):
    with pytest.raises(ValueError, match=f"jumps by .* at u = {place}.*branch cut"):
        call(heston(*MILD, root=1), T, **options)
    assert call(lambda z, T: np.log(np.exp(heston(*MILD)(z, T))), T, **options) == pytest.approx(right, abs=1e-2)
    assert call(heston(*MILD), T) == pytest.approx(right, abs=1e-6)


def test_a_jump_small_enough_to_be_a_solvers_is_warned_of():
    with pytest.warns(AccuracyWarning, match="jumps by"):
        call(heston(0.04, 2, 0.04, 0.4001, -0.7, root=1), 5.0)  # 2κθ / σ² is almost whole


@pytest.mark.heavy
@settings(max_examples=40)
@given(HESTONS, st.floats(0.1, 30))
def test_either_form_of_heston_is_right_or_says_so(parameters, T):
    right = exact(Heston(*parameters), T)
    assert call(heston(*parameters), T) == pytest.approx(right, abs=1e-6)
    try:
        with accuracy_warnings() as caught:
            price = call(heston(*parameters, root=1), T)
    except ValueError as error:
        assert "characteristic function" in str(error)
    else:
        assert caught or price == pytest.approx(right, abs=1e-6)


def test_a_negative_density_is_found():
    def gram_charlier(skew, kurtosis):
        return levy(lambda z: -0.02 * z * z + np.log1p(skew / 6 * (0.2j * z) ** 3 + kurtosis / 24 * (0.2 * z) ** 4))

    assert 7 < call(gram_charlier(-0.5, 1), 1.0) < 8
    with pytest.raises(ValueError, match=r"density is negative near x = 0\.6"):
        call(gram_charlier(-0.3, 0), 1.0)
    with pytest.warns(AccuracyWarning, match="density is negative"):
        call(gram_charlier(-0.1, 0), 1.0)


def test_a_formula_that_is_singular_at_minus_i_is_judged_by_its_limit():
    singular = heston(0.04, 0.5, 0.04, 1, 0.95)
    assert call(singular, 30.0, 101.0) == pytest.approx(43.510770022946, abs=1e-6)
    with pytest.raises(ValueError, match="not a martingale"):
        call(lambda z, T: singular(z, T) + 1e-3j * z * (1 - T), 30.0)


@pytest.mark.parametrize("model", EXAMPLES, ids=repr)
@pytest.mark.parametrize("method", ["price", "greeks"])
def test_a_smooth_formula_is_evaluated_sparingly(model, method):
    sizes = []
    custom = CustomModel(lambda z, T: sizes.append(z.size) or model.log_cf(z, T))
    values, right = (getattr(CosPricer(), method)(each, K, 2.0, forward=1.0) for each in (custom, model))
    np.testing.assert_allclose(values, right, rtol=0, atol=2e-7)
    assert sum(sizes) <= 4000 and len(sizes) <= 15


@pytest.mark.heavy
@pytest.mark.parametrize("moments", [None, (-1, 10)])
def test_a_nearby_maturity_stays_on_the_same_branch(moments):
    def log_cf(z, T):
        return np.where(abs(z) < 900 * T, HESTON.log_cf(z, T) + 2j * np.pi * (T < 1) * (abs(z) > 3), np.nan)

    found, right = (
        CosPricer().sensitivities(each, K, 1.0, forward=1) for each in (CustomModel(log_cf, moments), HESTON)
    )
    np.testing.assert_allclose(found["maturity"], right["maturity"], rtol=0, atol=1e-6)


def test_the_variance_is_roughly_right():
    def variance(log_cf, moments=None):
        return CustomModel(log_cf, moments).sampler().at(0.5).variance()

    for model in EXAMPLES:
        found = [variance(model.log_cf), variance(model.log_cf, (-2, 2))]
        assert found == pytest.approx([model.cumulants(0.5)[1]] * 2, rel=0.02)
    assert variance(levy(lambda z: 0.1 * (1j * z) ** 1.7)) == np.inf


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda z, T: -0.02 * T * z * z, "not a martingale"),
        (lambda z, T: np.exp(lognormal(z, T)), "not normalised.*not φ itself"),
        (lambda z, T: lognormal(z, T) * np.nan, "not normalised"),
        (lambda z, T: 0.0, "one value for each z"),
        (lambda z, T: lognormal(z, T) + 0.01j * z * (T - 1), "not a martingale"),
        (lambda z, T: -lognormal(z, T), "log_cf"),
    ],
)
def test_what_is_not_a_normalised_martingale_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        CosPricer().price(CustomModel(function), K, 2.0, forward=1.0)


def test_log_cf_must_be_callable():
    with pytest.raises(TypeError, match="log_cf must be a function"):
        CustomModel(0.2)


@pytest.mark.parametrize("sigma", [0.01, 0.1, 0.7])
@pytest.mark.parametrize("tol", [1e-5, 1e-7, 1e-8])
def test_a_digitals_gamma_keeps_its_promise_at_the_ends_of_the_range(sigma, tol):
    model = CustomModel(lambda z, T: reference.black_scholes(z, T, sigma))
    strikes = np.exp(sigma * np.outer([-1, 1], np.linspace(4, 8, 150)))
    gamma = CosPricer(tol=tol).greeks(model, strikes, 1.0, forward=1.0, kind="digital_call").gamma
    assert abs(gamma - black_scholes("digital_call", strikes, 1.0, sigma, 1.0)[2]).max() <= 2 * tol / sigma**2


@pytest.mark.parametrize("formula", [lambda z: -z * z, lambda z, T, sigma: -z * z])
def test_a_formula_with_other_arguments_is_told_which_it_needs(formula):
    with pytest.raises(TypeError, match=r"log_cf must take two positional arguments, \(z, maturity\), got \(z"):
        CustomModel(formula)
