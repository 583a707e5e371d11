"""Black volatilities, in the wings too."""

import draws
import mpmath
import numpy as np
import pytest
from contours import spike
from scipy.optimize import least_squares
from support import HESTON, INSTALLED, accuracy_warnings, black_scholes, cases, fewer_if_plain, model_of

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, CustomModel, Heston, Kou, Merton, VarianceGamma
from paper_repro.engine.models import MODELS

PRICER, SKEWED = CosPricer(), Heston(0.1, 1, 0.1, 1, -0.5)


@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-10])
def test_reference_smiles(tol):
    for case in cases("smiles"):
        vols = CosPricer(tol=tol).implied_vol(
            model_of(case), case["strikes"], case["maturity"], forward=case["forward"]
        )
        assert (abs(vols - case["vols"]) <= tol * np.maximum(1, case["vols"])).all(), case["id"]


@pytest.mark.parametrize("backend", [name for name in INSTALLED if name != "pynufft"])
def test_a_one_week_wing_on_every_double_precision_back_end(backend):
    vols = CosPricer(backend=backend).implied_vol(SKEWED, [1.25, 1.3, 1.4], 1 / 52, forward=1)
    np.testing.assert_allclose(vols, [0.28718, 0.29239, 0.30410], atol=5e-6)


@pytest.mark.heavy
@pytest.mark.parametrize("sigma", [0.01, 0.3, 4.0])
def test_a_flat_smile_where_prices_underflow_or_all_but_reach_the_forward(sigma):
    K, T = np.geomspace(1, 1e4, 41), np.array([[1 / 365], [1], [30]])
    vols = CosPricer(tol=1e-10).implied_vol(BlackScholes(sigma), K, T, spot=100, rate=0.05, dividend=[[0.01]])
    np.testing.assert_allclose(vols, np.full((3, 41), sigma), rtol=0, atol=1e-10 * max(sigma, 1), strict=True)


@pytest.mark.parametrize("model", [BlackScholes(0), Heston(0, 1, 0, 0.5, -0.5), Merton(0, 0, -0.1, 0.1)], ids=repr)
def test_no_variance_gives_zero(model):
    np.testing.assert_array_equal(PRICER.implied_vol(model, [50, 100, 100.001], 1, forward=100), 0)


@pytest.mark.parametrize(
    "model", [Heston(0.04, 1, 0.04, 0.5, -1), VarianceGamma(0, 0.2, -0.3), Kou(0, 2, 0, 10, 5)], ids=repr
)
def test_a_strike_beyond_the_support_gives_zero(model):
    inside, *outside = PRICER.implied_vol(model, np.exp(spike(model, 1) + np.array([-0.01, 1e-6, 1])), 1, forward=1)
    assert inside > 0.01
    assert outside == [0, 0]


def test_maturity_zero_is_refused():
    with pytest.raises(ValueError, match=r"maturity must be positive and finite, got 0\.0 at index 1"):
        PRICER.implied_vol(HESTON, 1, [1, 0], forward=1)


@pytest.mark.parametrize(
    ("pricer", "model"), [(PRICER, CustomModel(SKEWED.log_cf)), (CosPricer(formula="alternative"), SKEWED)]
)
def test_the_papers_series_serves_the_centre_and_warns_beyond(pricer, model):
    K = np.array([0.9, 1, 1.1, 1.4])
    expected = PRICER.implied_vol(SKEWED, K, 1 / 52, forward=1)
    np.testing.assert_allclose(pricer.implied_vol(model, K[:3], 1 / 52, forward=1), expected[:3], rtol=0, atol=1e-8)
    with pytest.warns(AccuracyWarning, match=r"1 of 4 strikes, such as 1\.4 .* too few digits"):
        assert (pricer.implied_vol(model, K, 1 / 52, forward=1) > 0).all()


def test_fixed_terms_invert_the_raw_series():
    pricer, K = CosPricer(terms=48, truncation=8), np.array([0.7, 1.0])
    vols = pricer.implied_vol(HESTON, K, 2, forward=1)
    np.testing.assert_allclose(
        black_scholes("call", K, 2, vols, 1)[0], pricer.price(HESTON, K, 2, forward=1), atol=1e-14
    )
    with pytest.warns(AccuracyWarning, match="no implied volatility at 1 of 2 strikes"):
        assert np.isnan(pricer.implied_vol(HESTON, [1, 1e9], 2, forward=1)).tolist() == [False, True]


@pytest.mark.parametrize("name", MODELS)
def test_a_volatility_owes_nothing_to_its_neighbours(name):
    """Alone, a strike gets a tilt and a period of its own, so the two errors have nothing in common."""
    rng, judged = np.random.default_rng(3), 0
    for _ in range(count := fewer_if_plain(40)):
        model, T = draws.model(rng, name), draws.size(rng, 1e-3, 30, False)
        K = np.exp(5 * min(np.sqrt(model.cumulants(T)[1]), 1) * rng.normal(size=5))
        with accuracy_warnings() as caught:
            together = CosPricer(max_terms=4096).implied_vol(model, K, T, forward=1)
            alone = np.array([CosPricer(tol=1e-9, max_terms=4096).implied_vol(model, each, T, forward=1) for each in K])
        assert caught or (abs(together - alone) <= 1.1e-8 * np.maximum(alone, 1)).all(), (model, T, K)
        judged += not caught
    assert judged >= 15 * count // 40


def black(forward, K, deviation, sign):
    d = mpmath.log(forward / K) / deviation + deviation / 2
    return sign * (forward * mpmath.ncdf(sign * d) - K * mpmath.ncdf(sign * (d - deviation)))


def test_merton_between_and_beyond_its_humps_is_right_or_warned_of():
    rng, judged = np.random.default_rng(4), 0
    for _ in range(count := fewer_if_plain(60)):
        sigma, intensity, std, T = np.exp(rng.uniform(np.log([0.005, 0.005, 0.01, 0.003]), np.log([0.3, 3, 0.3, 1])))
        mean, K = rng.uniform(-0.5, 0.3), np.exp(0.3 * rng.normal())
        with accuracy_warnings() as caught:
            vol = PRICER.implied_vol(Merton(sigma, intensity, mean, std), K, T, forward=1)
        assert 0 < vol < np.inf
        if not caught:
            with mpmath.workdps(40):
                sign, rate, growth = np.sign(K - 1), mpmath.mpf(intensity * T), mpmath.exp(mean + std**2 / 2)
                price = sum(
                    mpmath.exp(-rate) * rate**n / mpmath.factorial(n) * black(forward, K, deviation, sign)
                    for n in range(60)
                    for forward in [growth**n * mpmath.exp(rate * (1 - growth))]
                    for deviation in [mpmath.sqrt(sigma**2 * T + n * std**2)]
                )
                low, high = (
                    black(mpmath.mpf(1), K, (vol + way * 1e-8 * max(vol, 1)) * T**0.5, sign) for way in (-1, 1)
                )
            assert low <= price <= high, (sigma, intensity, mean, std, T, K)
            judged += 1
    assert judged > 40 * count // 60


def test_a_saddle_near_the_end_of_the_moments():
    vol = PRICER.implied_vol(Heston(0.00677, 1.26, 0.011, 0.958, -0.774), 54, 0.0189, forward=100)
    assert 0.4 < vol < 0.41


@pytest.mark.heavy
def test_least_squares_recovers_a_model_with_its_default_differences():
    K, T, known = np.linspace(70, 140, 9), np.array([[1 / 52], [0.25], [2]]), (0.04, 1.5, 0.06, 0.8, -0.7)
    quotes = PRICER.implied_vol(Heston(*known), K, T, spot=100, rate=0.02)
    fit = least_squares(
        lambda p: (PRICER.implied_vol(Heston(*p), K, T, spot=100, rate=0.02) - quotes).ravel(),
        (0.1, 1, 0.1, 0.5, -0.3),
        bounds=([0, 0, 0, 0, -1], [4, 50, 4, 10, 1]),
    )
    np.testing.assert_allclose(fit.x, known, rtol=1e-5)
