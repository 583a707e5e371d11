"""Derivatives of the price, against closed forms and against differences of integrals that use no series."""

import dataclasses

import numpy as np
import pytest
from contours import spike, truth
from support import EXAMPLES, HESTON, VG, black_scholes

from paper_repro import CGMY, AccuracyWarning, BlackScholes, CosPricer, CustomModel, Heston, Kou, Merton
from paper_repro.engine.cos.kinds import KINDS

PRICER = CosPricer()
SMOOTH = [(model, 0.7) for model in EXAMPLES]
ON_AN_EDGE = [
    (Heston(0.04, 1.5, 0.05, 0.0, -0.5), 1.0),
    (Heston(0.04, 0.0, 0.05, 0.3, -1.0), 1.0),
    (Merton(0.1, 0.0, -1.0, 0.5), 0.1),  # the first jump reaches far beyond the range that the price needs
    (Merton(0.2, 0.5, -0.1, 0.0), 1.0),
    (Kou(0.2, 1.0, 1.0, 10.0, 2.0), 0.5),
]
SHARP = [(VG, 1 / 365), (Kou(0.0, 2.0, 0.3, 10.0, 5.0), 0.1), (CGMY(1.0, 5.0, 8.0, -0.4), 0.05)]


def slope(function, h):
    """One-sided, of the fourth order."""
    return np.array([-25, 48, -36, 16, -3]) @ [function(n * h) for n in range(5)] / (12 * h)


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["put", "digital_put"])
@pytest.mark.parametrize(("model", "T"), SMOOTH + ON_AN_EDGE + SHARP, ids=repr)
def test_every_parameter_and_the_maturity(model, T, kind):
    K = np.array([0.4, 0.9, 0.99, 1.01, 1.3])
    found = PRICER.sensitivities(model, K, T, forward=1, kind=kind)
    assert list(found) == [*dataclasses.asdict(model), "maturity"]

    def price(name, move):
        changed = model if name == "maturity" else dataclasses.replace(model, **{name: getattr(model, name) + move})
        if getattr(changed, "sigma", 1) < 1e-2 and isinstance(changed, Heston):  # its spike is then too far off
            return CosPricer(terms=512, truncation=12, backend="direct").price(
                changed, K, T + move * (name == "maturity"), forward=1, kind=kind
            )
        values = truth(changed, T + move * (name == "maturity"), np.log(K), "put" if kind == "put" else "cdf")[0]
        return values * K if kind == "put" else values

    for name, value in found.items():
        step = 1e-4 * (T if name == "maturity" else -1 if name == "p_up" else 1)
        np.testing.assert_allclose(
            value, slope(lambda move, name=name: price(name, move), step), 1e-6, 1e-6, err_msg=name
        )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("pricer", [PRICER, CosPricer(formula="classic"), CosPricer(terms=128)], ids=repr)
@pytest.mark.parametrize("custom", [False, True])
def test_the_market_entries_hold_the_other_arguments_fixed(pricer, kind, custom):
    K, model = np.array([60.0, 100.0, 130.0]), BlackScholes(0.3)
    given = {"sigma": 0.3, "maturity": np.array([[0.5], [3.0]]), "rate": 0.04, "dividend": 0.01}
    found = pricer.sensitivities(
        CustomModel(model.log_cf) if custom else model,
        K,
        given["maturity"],
        spot=100,
        rate=0.04,
        dividend=0.01,
        kind=kind,
    )
    assert list(found) == list(given)[custom:]
    for name, value in found.items():

        def price(move, name=name):
            sigma, T, rate, dividend = (given | {name: given[name] + move}).values()
            return black_scholes(kind, K, T, sigma, 100, rate, dividend)[0]

        expected = (price(1e-6) - price(-1e-6)) / 2e-6
        np.testing.assert_allclose(value, expected, 1e-6, 1e-6 * (1 if "digital" in kind else 80), strict=True)


@pytest.mark.heavy
def test_they_are_smooth_in_the_parameters():
    vegas = [PRICER.sensitivities(Heston(0.1, 1, 0.1, 1 + n * 1e-3, -0.9), 1, 2, forward=1)["v0"] for n in range(30)]
    assert abs(np.diff(vegas, 3)).max() < 1e-7


@pytest.mark.heavy
def test_a_kink_warns_and_names_the_parameter():
    model = Kou(0.0, 2.0, 0.3, 10.0, 5.0)
    with pytest.warns(AccuracyWarning, match=r"1e-06 on the sensitivity to \w+ at maturity 0\.1"):
        PRICER.sensitivities(model, np.exp(spike(model, 0.1)), 0.1, forward=1)


def test_maturity_zero_is_refused():
    with pytest.raises(ValueError, match=r"maturity must be positive and finite, got 0\.0"):
        PRICER.sensitivities(HESTON, 1, 0, forward=1)
