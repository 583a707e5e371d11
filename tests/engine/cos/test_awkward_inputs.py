"""Term structures, labelled columns, dates, strikes of 0, and a jump to ruin."""

import math
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from own_formulas import levy, lognormal
from scipy.stats import norm
from support import HESTON, VG, accuracy_warnings, black_scholes

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, CustomModel, Heston, Kou
from paper_repro.engine.cos.kinds import KINDS

PRICER, MODEL = CosPricer(), BlackScholes(0.3)
EITHER_ROUTE = pytest.mark.parametrize("moments", [None, (-math.inf, math.inf)])
METHODS = [PRICER.price, PRICER.greeks, PRICER.sensitivities, PRICER.implied_vol]


def with_variance(total):
    return lambda z, T: -0.5 * total(T) * z * (z + 1j)


def two_periods(T):
    return 0.04 * min(T, 0.5) + 0.16 * max(T - 0.5, 0)


def at_the_money_theta(total, rate):
    """The derivative in the maturity at a forward of 100, when the total variance grows at this rate."""
    return 100 * norm.pdf(math.sqrt(total) / 2) * rate / (2 * math.sqrt(total))


@EITHER_ROUTE
def test_on_a_pillar_time_passes_from_below(moments):
    found = PRICER.sensitivities(CustomModel(with_variance(two_periods), moments), 100, 0.5, forward=100)
    assert found["maturity"] == pytest.approx(5.6278, abs=1e-4)


@EITHER_ROUTE
@pytest.mark.parametrize("past", [1e-2, 1e-4, 5e-5, 3e-5, 1e-5, 1e-6, 1e-7])
def test_just_past_a_pillar_the_next_period_counts(moments, past):
    found = PRICER.sensitivities(CustomModel(with_variance(two_periods), moments), 100, 0.5 + past, forward=100)
    assert found["maturity"] == pytest.approx(at_the_money_theta(two_periods(0.5 + past), 0.16), abs=1e-4)


@EITHER_ROUTE
@pytest.mark.parametrize(
    "beyond",
    [lambda z: [][1], lambda z: math.sqrt(-1), lambda z: z * np.nan, lambda z: z * z + 3, lambda z: None],
    ids=["IndexError", "ValueError", "NaN", "junk", "None"],
)
@pytest.mark.parametrize("end", [0.5, 0.1, 0.001])
def test_a_curve_may_end_at_the_maturity(moments, beyond, end):
    maturities = []

    def log_cf(z, T):
        maturities.append(T)
        return lognormal(z, T) if end >= T else beyond(z)

    model = CustomModel(log_cf, moments)
    maturities.clear()
    price, _, sensitivities, vol = (method(model, 100, end, forward=100) for method in METHODS)
    assert max(maturities) == end
    assert (price, vol) == pytest.approx((black_scholes("call", 100, end, 0.3, 100)[0], 0.3), abs=1e-6)
    assert sensitivities["maturity"] == pytest.approx(at_the_money_theta(0.09 * end, 0.09), abs=1e-4)
    with pytest.raises((ValueError, IndexError)):
        PRICER.price(model, 100, 1.0, forward=100)


@pytest.mark.parametrize(
    ("log_cf", "error", "message"),
    [
        (lambda z, T: -0.02 * T * z * z, ValueError, r"not a martingale: log_cf\(-1j, 1.0\)"),
        (lambda z, T: -0.02 * T * z * z if T <= 0.5 else [][0], ValueError, "not a martingale"),
        (lambda z, T: np.exp(lognormal(z, T)), ValueError, "not φ itself"),
        (lambda z, T: 0.0, ValueError, "one value for each z"),
        (lambda z: z, TypeError, "positional argument"),
    ],
)
def test_a_formula_that_is_wrong_at_every_maturity_is_refused_at_once(log_cf, error, message):
    with pytest.raises(error, match=message):
        CustomModel(log_cf)


@pytest.mark.parametrize("elsewhere", [lambda: math.nan, lambda: {}["no such expiry"]], ids=["NaN", "KeyError"])
def test_a_formula_may_know_only_its_own_maturities(elsewhere):
    model = CustomModel(with_variance(lambda T: 0.09 * T if T == 0.4 else elsewhere()))
    assert PRICER.implied_vol(model, 100, 0.4, forward=100) == pytest.approx(0.3, abs=1e-8)


def test_a_jump_to_ruin_is_told_what_to_do_and_that_works():
    hazard, T, K = 0.05, 2.0, np.array([20.0, 100.0, 150.0])

    def log_cf(z, T):
        return lognormal(z, T) - hazard * T * (1 - 1j * z)

    advice = r"jump to 0.* log_cf\(z, maturity\) - \(1 - 1j \* z\) \* log\(p\), with forward / p and discount \* p"
    with pytest.raises(ValueError, match=advice):
        CustomModel(log_cf)
    survivors = CustomModel(lambda z, T: log_cf(z, T) - (1 - 1j * z) * log_cf(0, T))
    p, discount = math.exp(log_cf(0, T).real), math.exp(-0.03 * T)
    forward = 100 / discount
    calls, puts = PRICER.price(survivors, K, T, forward=forward / p, discount=discount * p, kind=[["call"], ["put"]])
    right = black_scholes("call", K, T, 0.3, 100, rate=0.03 + hazard)[0]  # Merton's result of 1976
    assert calls == pytest.approx(right, abs=2e-6)
    assert puts + discount * K * (1 - p) == pytest.approx(right - discount * (forward - K), abs=2e-6)


class Labelled(SimpleNamespace):
    """As much of an xarray DataArray as the pricer looks at."""

    def __array__(self, dtype=None, copy=None):
        return np.array(self.values, dtype)


def labelled(values, *dims, **coordinates):
    return Labelled(values=values, dims=dims, indexes={dim: pd.Index(at) for dim, at in coordinates.items()})


STRIKES, MATURITIES = pd.Series([90.0, 110.0]), pd.Series([1.0, 2.0])


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)
@pytest.mark.parametrize(
    ("strikes", "maturity", "words"),
    [
        (STRIKES, MATURITIES[::-1], "indexes"),
        (STRIKES.to_frame(), MATURITIES[::-1].to_frame(), "indexes"),
        (STRIKES[:1], MATURITIES[1:], "indexes"),
        (labelled([90, 110], "K"), labelled([1, 2], "T"), r"dimensions \('K' and 'T'\)"),
        (labelled([[90, 110]] * 2, "T", "K"), labelled([1, 2], "T"), "dimensions"),
        (labelled([90, 110], "n", n=[0, 1]), labelled([1, 2], "n", n=[1, 0]), "coordinates along 'n'"),
        (STRIKES, labelled([1, 2], "n", n=[1, 0]), "indexes"),
    ],
)
def test_labels_that_differ_are_paired_by_position_with_a_warning(method, strikes, maturity, words):
    with pytest.warns(AccuracyWarning, match=f"strikes and maturity have different {words}") as caught:
        found = method(MODEL, strikes, maturity, forward=100)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_equal(found, method(MODEL, np.asarray(strikes), np.asarray(maturity), forward=100))


def test_every_column_is_compared():
    with pytest.warns(AccuracyWarning, match="strikes and kind have different indexes"):
        PRICER.price(MODEL, STRIKES, 1.0, forward=100, kind=pd.Series(["call", "put"], index=["a", "b"]))
    with pytest.warns(AccuracyWarning, match="spot and rate have different indexes"):
        PRICER.price(MODEL, 100, 1.0, spot=STRIKES, rate=MATURITIES[::-1] / 100)
    with pytest.warns(AccuracyWarning, match="x and maturity have different indexes"):
        PRICER.cdf(MODEL, np.log(STRIKES / 100), MATURITIES[::-1])


@pytest.mark.parametrize(
    ("strikes", "maturity"),
    [
        (STRIKES, MATURITIES.set_axis([0, 1])),
        (STRIKES[::-1], [1.0, 2.0]),
        (STRIKES, MATURITIES[1:]),
        (STRIKES, MATURITIES.index + 1),
        (labelled([90, 110], "K"), labelled([[1], [2]], "T", "K")),
        (labelled([90, 110], "K", K=[5, 6]), labelled([1, 2], "K")),
        (labelled([90, 110], "K"), labelled(1)),
    ],
)
def test_labels_that_agree_give_no_warning(strikes, maturity):
    right = black_scholes("call", np.asarray(strikes), np.asarray(maturity), 0.3, 100)[0]
    assert PRICER.price(MODEL, strikes, maturity, forward=100) == pytest.approx(right, abs=2e-6)


def test_neither_library_is_imported():
    code = "import sys, paper_repro.engine.cos.market as m; m.points([0], [1])"
    code += "; print({'pandas', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)
@pytest.mark.parametrize("date", [20270319, 20270319.0, 1805414400000, 46465.0, 2027.2, [1, 20270319]], ids=str)
def test_a_date_for_a_maturity_gives_one_warning(method, date):
    with pytest.warns(AccuracyWarning, match=f"^The maturity {np.max(date):.15g} looks like a date") as caught:
        method(HESTON, 100, date, forward=100.0)
    assert len(caught) == 1


def test_settings_warn_of_a_date_too():
    with pytest.warns(AccuracyWarning, match="^The maturity 2027.2 looks like a date"):
        CosPricer().settings(HESTON, 2027.2)


def test_a_date_that_overflows_the_forward_is_named_too():
    with pytest.raises(ValueError, match=r"must be positive and finite.* 20270319 looks like a date"):
        PRICER.price(MODEL, 100, 20270319, spot=100, rate=0.02)
    assert PRICER.price(MODEL, 100, 1000, forward=100) == pytest.approx(black_scholes("call", 100, 1e3, 0.3, 100)[0])


MODELS = {
    "heston": HESTON,
    "sharp": VG,
    "heavy left tail": Kou(0.2, 1.0, 0.3, 10.0, 0.02),
    "early explosion": Heston(0.3, 0.1, 0.3, 3.0, -0.9),
    "formula": CustomModel(lognormal),
    "formula with moments": CustomModel(lognormal, (-20, 20)),
}
PRICERS = [{}, {"formula": "classic"}, {"formula": "alternative"}, {"terms": 64}, {"terms": 64, "formula": "classic"}]


@pytest.mark.heavy
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("options", PRICERS, ids=str)
@pytest.mark.parametrize("strikes", [[0.0], [-0.0, 100.0]], ids=str)
def test_a_strike_of_zero_gives_the_limits(model, options, strikes):
    """A call is then the share, a digital call a bond, and the puts are worthless."""
    pricer = CosPricer(**options, **{} if "terms" in options else {"max_terms": 2**8})
    T, kinds = np.array([0.7, 2.0])[:, None, None], np.array(KINDS)[:, None]
    market = {"spot": 100, "rate": 0.03, "dividend": 0.01, "kind": kinds}
    with accuracy_warnings():  # the cap binds for some
        greeks, found = (method(model, strikes, T, **market) for method in (pricer.greeks, pricer.sensitivities))
        found |= greeks._asdict() | {"alone": pricer.price(model, strikes, T, **market)}
    share, bond = 100 * np.exp(-0.01 * T) * (kinds == "call"), np.exp(-0.03 * T) * (kinds == "digital_call")
    right = {"price": share + bond, "alone": share + bond, "delta": share / 100, "rate": -T * bond}
    right |= {"dividend": -T * share, "maturity": -0.01 * share - 0.03 * bond}
    for name, values in found.items():
        np.testing.assert_allclose(values[..., :1], right.get(name, 0 * share), rtol=1e-13, atol=1e-13, err_msg=name)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_strike_of_zero_leaves_its_neighbours_alone(model):
    strikes = np.linspace(0, 200, 5)
    with_zero, without = (PRICER.greeks(model, each, 1.5, forward=100) for each in (strikes, strikes[1:]))
    np.testing.assert_allclose(np.array(with_zero)[:, 1:], without, rtol=0, atol=4e-6)
    assert PRICER.price(model, 0, 0, forward=100) == 100


def test_a_strike_of_zero_needs_no_left_moment():
    stable = CustomModel(levy(lambda z: 0.4**1.7 * (1j * z) ** 1.7 / 2))
    assert CosPricer(tol=1e-5).price(stable, 0, 1.0, forward=100, kind=["call", "put"]).tolist() == [100, 0]


def test_a_strike_of_zero_has_no_volatility():
    with pytest.raises(ValueError, match=r"strikes must be positive and finite, got 0\.0 at index 0"):
        PRICER.implied_vol(HESTON, [0, 100], 1.0, forward=100)
