"""A formula with declared moments is as right as a built-in model, or says why not."""

import dataclasses
import pickle
from functools import partial

import numpy as np
import own_formulas as own
import pytest
from own_formulas import EVERY_MOMENT as EVERY
from own_formulas import textbook, true_moments
from support import DATA, EXAMPLES, HESTON, accuracy_warnings

from paper_repro import (
    CGMY,
    NIG,
    AccuracyWarning,
    BlackScholes,
    CosPricer,
    CustomModel,
    Heston,
    Kou,
    Merton,
    VarianceGamma,
)
from paper_repro.engine.models.law import ENVELOPE, ask_samples

PRICER, EXACT = CosPricer(), CosPricer(tol=1e-11)
CAPPED = CosPricer(max_terms=2**12)  # for cases that would run to the usual cap
K = np.array([0.3, 0.8, 1.0, 1.2, 2.5])
MILD = Heston(0.04, 2.0, 0.04, 0.3, -0.7)


def ask(model, question, T, z):
    z = np.array(z, complex)
    model.ask(ask_samples, T, question, 0.0, z)
    return z.real


def declared(model):
    return CustomModel(textbook(model), moments=partial(true_moments, model))


def results(pricer, model, T):
    """Each method's values, and the multiple of tol by which they may be wrong, or a little less."""
    at, x = {"strikes": K, "maturity": T, "forward": 1.0}, np.log(K)
    return {
        "price": lambda: (pricer.price(model, **at), 1),
        "digital": lambda: (pricer.price(model, **at, kind="digital_put"), 1),
        "greeks": lambda: (pricer.greeks(model, **at), 2),
        "digital greeks": lambda: (pricer.greeks(model, **at, kind="digital_call"), 4),
        "cdf": lambda: (pricer.cdf(model, x, T), 1),
        "density": lambda: (pricer.density(model, x, T), 2),
        "vol": lambda: (pricer.implied_vol(model, **at), 1),
        "theta": lambda: (pricer.sensitivities(model, **at)["maturity"], 100),
    }


METHODS = list(results(PRICER, MILD, 1.0))


def assert_right(custom, model, T, method, pricer=PRICER):
    found, multiple = results(pricer, custom, T)[method]()
    np.testing.assert_allclose(found, results(CosPricer(tol=1e-9), model, T)[method]()[0], 1e-8, 1.1e-8 * multiple)


def outcome(custom, model, T, method):
    """Fails on a result that is silently wrong."""
    try:
        with accuracy_warnings() as caught:
            results(PRICER, custom, T)[method]()
    except ValueError as error:
        assert "does not hold at maturity" in str(error) or "characteristic function" in str(error)
        return "refused"
    if caught:
        return "warned"
    assert_right(custom, model, T, method)
    return "right"


@pytest.mark.heavy
@pytest.mark.parametrize("model", EXAMPLES, ids=repr)
def test_every_method_matches_the_built_in_model(model):
    for method in METHODS:
        assert_right(declared(model), model, 1.5, method)


@pytest.mark.parametrize("options", [{"formula": "classic"}, {"formula": "alternative"}, {"terms": 512}], ids=str)
def test_the_papers_series_take_moments_too(options):
    for method in ("price", "greeks", "cdf", "theta"):
        assert_right(declared(MILD), MILD, 1.0, method, CosPricer(**options))
    assert CosPricer(**options).settings(declared(MILD), 1.0)[:2] == pytest.approx(
        CosPricer(**options).settings(MILD, 1.0)[:2], rel=0.02
    )


def test_a_chain_asks_for_the_moments_of_each_maturity():
    T = np.array([[0.0], [1 / 365], [0.3], [10.0]])
    found, right = (PRICER.price(model, K, T, forward=1.0) for model in (declared(HESTON), HESTON))
    np.testing.assert_allclose(found, right, rtol=0, atol=2e-8)


def test_the_wings_are_right_a_week_from_expiry():
    model = Heston(0.04, 2.5, 0.06, 0.75, -0.6)
    for moments in ((-100, 300), partial(true_moments, model)):
        vol = PRICER.implied_vol(CustomModel(textbook(model), moments), 120, 1 / 52, forward=100)
        assert vol == pytest.approx(0.178910, abs=5e-7)


@pytest.mark.parametrize("sigma", [1e-4, 0.2])
def test_infinite_moments_reach_the_far_wings(sigma):
    vols = PRICER.implied_vol(declared(BlackScholes(sigma)), [0.5, 1, 2], 1 / 365, forward=1)
    np.testing.assert_allclose(vols, sigma, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", EXAMPLES, ids=repr)
def test_a_smooth_strip_takes_few_samples(model):
    if model.log_cf(1e5, 2.0).real > -200:
        pytest.skip("φ falls only as a power, so the law is sharp")
    frequencies, formula = [], textbook(model)
    custom = CustomModel(lambda z, T: frequencies.extend(z.real) or formula(z, T), true_moments(model, 2.0))
    PRICER.price(custom, np.linspace(0.4, 1.6, 100), 2.0, forward=1.0)
    assert len(frequencies) <= 500
    assert max(frequencies) < 1e5  # a solver would crawl out there


@pytest.mark.parametrize("stretch", [(1, 1.001), (1.005, 1), (1, 1.05), (1.5, 1), (1, 4), (30, 30), (np.inf, np.inf)])
@pytest.mark.parametrize(
    "model",
    [
        MILD,
        Heston(0.04, 2.0, 0.04, 0.4, -0.7),  # 2κθ / σ² is whole, so ln M stays real past the explosion
        Kou(0.15, 3.0, 0.2, 25.0, 10.0),
        Kou(0.2, 1e-5, 0.5, 6.0, 4.0),  # its poles are too weak to bend ln M between samples
        VarianceGamma(0.12, 0.25, -0.14),  # T / ν is even, so likewise
        NIG(15.0, -5.0, 0.5),
        CGMY(1.0, 5.0, 8.0, 0.3),
        CGMY(1e-4, 5.0, 8.0, 1.9),
    ],
    ids=repr,
)
def test_a_false_interval_is_never_silently_wrong(model, stretch):
    custom = CustomModel(textbook(model), np.multiply(true_moments(model, 1.0), stretch))
    outcomes = {outcome(custom, model, 1.0, method) for method in ("price", "density", "vol")}
    if max(stretch) == 1.001:  # within the margin that is left unused
        assert outcomes == {"right"}
    elif max(stretch) > 1.1:
        assert outcomes == {"refused"}


def test_the_refusal_of_an_interval_says_where_and_what_to_do():
    with pytest.raises(ValueError, match=r"moments=\(-5.0, 30.0\) does not hold at maturity 1: .* s = 2[345].*Narrow"):
        PRICER.price(CustomModel(own.kou(0.15, 3.0, 0.2, 25.0, 10.0), (-5, 30)), K, 1.0, forward=1.0)


def test_a_modulus_above_the_moment_is_refused():
    def formula(z, T):
        return own.lognormal(z, T) + 0.1 * np.maximum(abs(z.real) - 1, 0) ** 2

    with pytest.raises(ValueError, match="less its value at u = 0 must be finite with real part <= 0"):
        PRICER.price(CustomModel(formula, EVERY), K, 1.0, forward=1.0)


def test_a_formula_that_fails_between_the_poles_is_refused():
    def formula(z, T):
        return np.where(abs(z.imag + 0.8) < 0.1, np.nan, own.lognormal(z, T))

    with pytest.raises(ValueError, match=r"not finite and smooth from s = 0\.5 to beyond 1"):
        PRICER.price(CustomModel(formula, EVERY), K, 1.0, forward=1.0)


@pytest.mark.heavy
@pytest.mark.parametrize("moments", [(-0.5, 1.5), (-0.01, 1.01), (-0.5, 8)])
@pytest.mark.parametrize("T", [1 / 52, 2.0])
def test_a_cautious_interval_is_right_or_warns(moments, T):
    custom = CustomModel(textbook(MILD), moments)
    assert outcome(custom, MILD, T, "price") == "right"
    assert {outcome(custom, MILD, T, method) for method in ("greeks", "vol", "theta")} <= {"right", "warned"}


def test_wings_beyond_a_cautious_interval_ask_for_more():
    with pytest.warns(AccuracyWarning, match=r"moments beyond \(-0.5, 1.5\), declare them"):
        PRICER.implied_vol(CustomModel(textbook(MILD), (-0.5, 1.5)), 1.3, 1 / 52, forward=1)


def test_the_law_is_never_taken_to_have_an_end():
    def formula(z, T):
        return np.where(abs(z) < 1e25, own.lognormal(z, T), 0.01 * abs(z))

    assert PRICER.implied_vol(CustomModel(formula, EVERY), K, 1.0, forward=1) == pytest.approx(0.3, abs=1e-8)


def test_a_strike_beyond_the_laws_end_warns():
    model = Heston(0.0014, 0.0143, 0.0492, 0.0352, -1.0)
    with pytest.warns(AccuracyWarning, match="implied volatilities at 1 of 2 strikes"):
        vols = CAPPED.implied_vol(CustomModel(model.log_cf, (-3, np.inf)), [1, 2], 5.0, forward=1)
    assert vols[0] == pytest.approx(EXACT.implied_vol(model, 1, 5.0, forward=1), abs=1e-8)


@pytest.mark.parametrize("sigma", [0.3, 0.4001, 0.400001, 1.0])
@pytest.mark.parametrize("T", [0.2, 2.0, 5.0, 10.0])
def test_hestons_first_form_is_never_silently_wrong(sigma, T):
    model = dataclasses.replace(MILD, sigma=sigma)
    custom = CustomModel(own.heston(*dataclasses.astuple(model), root=1), (-0.5, 3))
    outcomes = {outcome(custom, model, T, method) for method in ("price", "density")}
    assert sigma != 0.3 or outcomes == {"right" if T < 1 else "refused"}


def test_jumps_of_two_pi_are_harmless():
    formula = textbook(HESTON)
    for method in METHODS:
        assert_right(CustomModel(lambda z, T: np.log(np.exp(formula(z, T))), (-1.1, 17)), HESTON, 2.0, method)


@pytest.mark.parametrize("intensity", [3, 60, 900])
def test_peaks_of_the_modulus_are_found(intensity):
    model, strikes = Merton(0.01, intensity, -0.02, 1e-5), np.linspace(0.95, 1.05, 21)
    found, right = (PRICER.price(each, strikes, 1.0, forward=1.0) for each in (declared(model), model))
    np.testing.assert_allclose(found, right, rtol=0, atol=1e-8)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("model", "T"),
    [
        (Merton(0.0027, 745, -0.034, 1e-5), 0.083),
        (Merton(0.0012, 97.6, -0.177, 3e-6), 9.65),
        (Merton(0.0012, 318, -0.045, 1.2e-4), 4.56),
        (Merton(0.0035, 523, 0.063, 1.7e-5), 2.69),
    ],
    ids=repr,
)
def test_narrow_peaks_after_deep_troughs_are_found(model, T):
    for method in ("digital", "density"):
        assert_right(declared(model), model, T, method)


@pytest.mark.heavy
@pytest.mark.parametrize("model", [HESTON, Merton(0.01, 60, -0.02, 1e-5), VarianceGamma(0.12, 0.3, -0.14)], ids=repr)
def test_the_envelope_falls_and_bounds_the_modulus(model):
    z = np.geomspace(1e-3, 1e15, 20_000) - 2j
    envelope, modulus = ask(declared(model), ENVELOPE, 1.0, z), model.log_cf(z, 1.0).real
    assert (np.diff(envelope) <= 0).all()
    assert (envelope >= modulus - 1e-9)[modulus > -40].all()


@pytest.mark.heavy
@pytest.mark.parametrize(
    "log_ratio", [lambda c, w: np.log(c) - np.log(np.cosh(w)), lambda c, w: np.log(c / np.cosh(w))], ids=["-inf", "NaN"]
)
def test_an_overflow_is_not_taken_for_decay(log_ratio):
    model = CustomModel(own.meixner(log_ratio), (-5, 10))
    with pytest.warns(AccuracyWarning, match="at u = 3[56].*Rewrite it in logarithms"):
        assert CAPPED.price(model, 100, 1 / 365, forward=100) == pytest.approx(0.0822114203, abs=1e-3)
    right = PRICER.price(CustomModel(own.meixner(log_ratio)), K, 0.5, forward=1)
    np.testing.assert_allclose(PRICER.price(model, K, 0.5, forward=1), right, rtol=0, atol=2e-8)


@pytest.mark.heavy
def test_solvers_are_trusted_as_far_as_they_go():
    for log_cf in (own.riccati(own.runge_kutta, *dataclasses.astuple(MILD)), own.solved(MILD, rtol=1e-8, atol=1e-10)):
        assert_right(CustomModel(log_cf, (-5, 10)), MILD, 0.5, "price")
    wild = CustomModel(own.riccati(own.runge_kutta, 0.02, 0.5, 0.02, 1.5, -0.7), (-0.3, 3))
    with pytest.warns(AccuracyWarning, match="give its solver more steps"):
        CAPPED.price(wild, K, 2.0, forward=1.0)


def test_slight_noise_is_no_flaw():
    rng = np.random.default_rng(0)
    noisy = CustomModel(lambda z, T: MILD.log_cf(z, T) * (1 + 1e-9 * rng.standard_normal(z.size)), (-5, 10))
    assert_right(noisy, MILD, 1.0, "price")


@pytest.mark.parametrize(
    ("moments", "error", "message"),
    [
        (5, TypeError, r"must be a pair \(lo, hi\), got 5"),
        ((-1, 2, 3), TypeError, "must be a pair"),
        (("-1", "2"), TypeError, "pair of real numbers"),
        ((None, 2), TypeError, r"pair of real numbers, got \(None, 2\)"),
        ((-1, 2j), TypeError, "pair of real numbers"),
        ((0, 2), ValueError, r"lo < 0 and hi > 1, got \(0, 2\)"),
        ((-1, 1), ValueError, "lo < 0 and hi > 1"),
        ((5, -5), ValueError, "lo < 0 and hi > 1"),
        ((np.nan, 2), ValueError, "lo < 0 and hi > 1"),
    ],
)
def test_bad_moments_are_named(moments, error, message):
    with pytest.raises(error, match="^moments .*" + message):
        CustomModel(own.lognormal, moments=moments)
    with pytest.raises(error, match=r"^moments\(2\) .*" + message):
        PRICER.price(CustomModel(own.lognormal, moments=lambda T: moments), K, 2.0, forward=1.0)


def test_moments_are_part_of_the_models_identity():
    model, plain = CustomModel(own.lognormal, [-3, 4]), CustomModel(own.lognormal)
    copy = pickle.loads(pickle.dumps(model))
    assert len({model, copy, CustomModel(own.lognormal, np.array([-3.0, 4.0]))}) == 1
    assert plain != model != CustomModel(own.lognormal, (-3, 5))
    assert repr(model) == repr(plain)[:-1] + ", moments=(-3.0, 4.0))"
    assert PRICER.price(copy, 1, 1, forward=1) == PRICER.price(model, 1, 1, forward=1)
    with pytest.raises(AttributeError, match="immutable"):
        model.moments = EVERY


def test_a_released_pickle_has_no_moments():
    custom = pickle.loads((DATA / "version_0.2.pickle").read_bytes())[1]
    assert repr(custom) == repr(pickle.loads(pickle.dumps(custom))) == repr(CustomModel(HESTON.log_cf))
    assert custom in {custom}
