import dataclasses

import numpy as np
import pytest
from support import accuracy_warnings, black_scholes, cases, model_of

from paper_repro import AccuracyWarning, CosPricer, CustomModel, reference

K = np.array([0.05, 0.7, 1.0, 1.3, 9.0])


def lognormal(z, T):
    return reference.black_scholes(z, T, 0.3)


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


def test_a_power_tail_is_warned_of():
    stable = CustomModel(lambda z, T: 0.05 * T * ((1j * z) ** 1.3 - 1j * z))
    with pytest.warns(AccuracyWarning, match="estimated error"):
        assert 0 < CosPricer(tol=1e-11).price(stable, 1.0, 1.0, forward=1.0) < 1


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda z, T: -0.02 * T * z * z, "not a martingale"),
        (lambda z, T: np.exp(lognormal(z, T)), "not normalised"),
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
