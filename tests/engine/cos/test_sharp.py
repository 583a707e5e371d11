"""Densities with a spike, and the promise over wide boxes of parameters."""

import draws
import numpy as np
import pytest
from contours import spike, truth
from support import VG, accuracy_warnings, cases, fewer_if_plain, model_of

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, CustomModel, Heston, Kou, Merton
from paper_repro.engine.models import MODELS

SHARP = pytest.mark.parametrize("case", cases("sharp"), ids=lambda case: case["id"])
DYING_VARIANCE, ITS_CALL = Heston(1e-4, 0.01, 1e-4, 3, -0.5), 0.01373447608


def spread(model, T):
    return np.clip(np.sqrt(model.cumulants(T)[1]), 1e-8, 1)


@SHARP
@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-12])
def test_prices_on_and_off_the_spike_take_few_terms(case, tol):
    model, K, T, F, pricer = model_of(case), case["strikes"], case["maturity"], case["forward"], CosPricer(tol=tol)
    assert (abs(pricer.price(model, K, T, forward=F, kind="put") - case["puts"]) <= tol * np.maximum(K, F)).all()
    assert pricer.settings(model, T).terms < 5000


@pytest.mark.heavy
@SHARP
def test_the_cdf_the_density_and_greeks_near_the_spike(case):
    model, x, T, density, pricer = model_of(case), case["x"], case["maturity"], np.array(case["density"]), CosPricer()
    allowed, K = 1e-8 * np.maximum(1 / spread(model, T), density), np.exp(x)
    assert abs(pricer.cdf(model, x, T) - case["cdf"]).max() <= 1e-8
    assert (abs(pricer.density(model, x, T) - density) <= allowed).all()
    assert (abs(pricer.greeks(model, K, T, forward=1).gamma / K - density) <= allowed).all()
    assert (abs(pricer.greeks(model, K, T, forward=1, kind="digital_call").delta - density) <= allowed).all()


def test_a_one_day_gamma():
    gamma = CosPricer().greeks(VG, [99, 100, 101], 1 / 365, spot=100, rate=0.1).gamma
    np.testing.assert_allclose(gamma, [0.00713449, 0.132036, 0.00708828], rtol=4e-6)


def test_a_heston_variance_that_dies_at_once():
    assert CosPricer(tol=1e-12).price(DYING_VARIANCE, 100.0001, 30, forward=100) == pytest.approx(ITS_CALL, abs=1.1e-10)


@pytest.mark.heavy
@pytest.mark.parametrize("options", [{"max_terms": 64}, {"max_terms": 600}, {"max_terms": 2**14, "formula": "classic"}])
def test_under_the_cap_a_tighter_tolerance_is_no_worse(options):
    with accuracy_warnings() as caught:
        calls = [
            CosPricer(tol=tol, **options).price(DYING_VARIANCE, 100.0001, 30, forward=100)
            for tol in (1e-3, 1e-8, 1e-12)
        ]
    assert len(caught) >= 2
    assert calls[1] == pytest.approx(calls[2], abs=1e-5)
    assert abs(calls[2] - ITS_CALL) <= abs(calls[0] - ITS_CALL) + 1e-5


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("method", "model", "T"),
    [("density", VG, 0.1), ("cdf", Kou(0.0, 1.0, 0.3, 10.0, 5.0), 0.5), ("cdf", BlackScholes(0.0), 1.0)],
)
def test_a_pole_or_an_atom_warns_and_spoils_no_other_point(method, model, T):
    x = spike(model, T) + np.array([0, -1e-3, 0.1])
    with pytest.warns(AccuracyWarning, match="may be unbounded|Rounding is the limit"):
        values = getattr(CosPricer(), method)(model, x, T)
    np.testing.assert_allclose(values[1:], truth(model, T, x[1:], method)[0], rtol=1e-8, atol=1e-8)


def test_the_warning_leads_with_the_worst_doubt():
    with pytest.warns(AccuracyWarning, match=r"^Cannot vouch for tol=1e-08 on the density.* Milder doubts") as caught:
        CosPricer(formula="alternative", max_terms=1000).greeks(VG, [99, 100], 1 / 365, spot=100)
    assert len(caught) == 1


@pytest.mark.heavy
@pytest.mark.parametrize("jump_mean", [-0.3, -1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("jump_std", [0, 1e-7, 1e-5, 1e-3])
@pytest.mark.parametrize("intensity", [1e-5, 2.0])
def test_a_second_spike_never_aliases_in_silently(jump_mean, jump_std, intensity):
    model, pricer = Merton(0.0, intensity, jump_mean, jump_std), CosPricer(max_terms=2**14)
    for x in spike(model, 0.5) + jump_mean * np.array([[0.3], [0.999], [1.7], [30]]):
        with accuracy_warnings() as caught:
            cdf = pricer.cdf(model, x, 0.5)
        assert caught or abs(cdf - truth(model, 0.5, x, "cdf")[0]) <= 1e-8


@pytest.mark.parametrize("name", MODELS)
def test_every_quantity_is_within_its_bound_or_warned_of(name):
    rng, judged = np.random.default_rng(7), 0
    for _ in range(count := fewer_if_plain(300)):
        model, T = draws.model(rng, name), draws.size(rng, 1e-4, 40, False)
        tol, s, centre = rng.choice([1e-3, 1e-6, 1e-8, 1e-10, 1e-12]), spread(model, T), spike(model, T)
        near = centre + rng.choice([-1, 1], 3) * 10 ** rng.uniform(-7, -1, 3)
        K = np.exp(rng.choice(np.r_[3 * s * rng.normal(size=4), rng.normal(size=2), near, centre].clip(-30, 30), 4))
        x, pricer, quantity = (
            np.log(K),
            CosPricer(tol=tol, max_terms=2**14),
            rng.choice(["put", "cdf", "density", "slope"]),
        )
        with accuracy_warnings() as caught:
            if quantity == "put":
                values, unit = pricer.price(model, K, T, forward=1, kind="put") / K, np.maximum(1, 1 / K)
            elif quantity == "slope":
                _, delta, gamma = pricer.greeks(model, K, T, forward=1, kind="digital_put")
                values, unit = delta + gamma, 2 * np.maximum(1 / s**2, abs(delta) + abs(gamma))
            else:
                values = getattr(pricer, quantity)(model, x, T)
                unit = 1 if quantity == "cdf" else np.maximum(1 / s, values)
        assert np.isfinite(values).all(), (model, T)
        expected, doubt = truth(model, T, x, quantity)
        assert caught or (abs(values - expected) <= tol * unit + doubt).all(), (model, T, tol, quantity, x)
        judged += not caught and (doubt < tol * unit).any()
    assert judged > 170 * count // 300


@pytest.mark.heavy
def test_under_the_cap_a_sampled_model_ends_on_one_series():
    pricers, model = [CosPricer(tol=tol, max_terms=2**14) for tol in (1e-7, 1e-12)], CustomModel(DYING_VARIANCE.log_cf)
    with pytest.warns(AccuracyWarning, match="raise max_terms"):
        loose, tight = (pricer.price(model, 100.0001, 30, forward=100) for pricer in pricers)
    assert loose == pytest.approx(tight, abs=1e-6)


@pytest.mark.heavy
def test_a_lattice_gets_all_that_the_cap_allows():
    model, x = Merton(0, 1, -0.1, 0), np.array([-0.25, 0, 0.05])
    expected = np.exp(x) * truth(model, 1, x, "put")[0]
    assert abs(CosPricer(tol=1e-6).price(model, np.exp(x), 1, forward=1, kind="put") - expected).max() < 1e-6
    with pytest.warns(AccuracyWarning, match="raise max_terms"):
        assert abs(CosPricer(tol=1e-12).price(model, np.exp(x), 1, forward=1, kind="put") - expected).max() < 1e-7
