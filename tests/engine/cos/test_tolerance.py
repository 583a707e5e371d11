"""State a tolerance, and get that accuracy or a warning."""

from functools import partial

import draws
import numpy as np
import pytest
from contours import spike, truth
from support import HESTON, INSTALLED, VG, accuracy_warnings, black_scholes, cases, fewer_if_plain, model_of

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, VarianceGamma
from paper_repro.engine.backends import BACKENDS
from paper_repro.engine.cos.choose.tilted import MANY
from paper_repro.engine.cos.driver import Driver
from paper_repro.engine.models import MODELS
from paper_repro.engine.native.instructions import IN_ONE_REGISTER
from paper_repro.suite.measuring import oracle


@pytest.mark.parametrize("formula", [None, "alternative", "classic"])
@pytest.mark.parametrize("tol", [1e-3, 1e-5, 1e-8, 1e-11, 1e-12])
def test_reference_puts(tol, formula):
    pricer = CosPricer(tol=tol, formula=formula)
    for case in cases("puts", "edge_puts"):
        model, K, F = model_of(case), np.array(case["strikes"]), case["forward"]
        with accuracy_warnings() as caught:
            puts = pricer.price(model, K, case["maturity"], forward=F, kind="put")
        bound = pricer.settings(model, case["maturity"]).error_bound
        assert (abs(puts - case["puts"]) <= bound * np.maximum(K, F)).all(), case["id"]
        assert bool(caught) == (bound > tol), case["id"]
        assert not caught or case["group"] == "extreme", case["id"]
        assert ((np.maximum(K - F, 0) <= puts) & (puts <= K)).all(), case["id"]


@pytest.mark.parametrize("tol", [1e-5, 1e-8, 1e-11])
def test_published_prices(tol):
    for case in cases("published"):
        K, T, market = (
            np.array(case["strikes"]),
            case["maturity"],
            {key: case[key] for key in ("spot", "rate", "dividend", "kind")},
        )
        with accuracy_warnings() as caught:
            prices = CosPricer(tol=tol).price(model_of(case), K, T, **market)
        forward = case["spot"] * np.exp((case["rate"] - case["dividend"]) * T)
        scale = np.exp(-case["rate"] * T) * (1 if "digital" in case["kind"] else np.maximum(K, forward))
        assert (abs(prices - case["prices"]) <= tol * scale + case["abs_accuracy"]).all(), case["id"]
        assert not caught or case["params"]["nu"] > T, case["id"]


def test_it_is_not_done_by_brute_force():
    assert np.median([CosPricer().settings(model_of(case), case["maturity"]).terms for case in cases("puts")]) <= 64
    assert CosPricer().settings(HESTON, 2.0).terms <= 512


@pytest.mark.parametrize("backend", INSTALLED)
@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_a_back_end_meets_the_tolerance_or_warns(backend, tol):
    K = np.geomspace(0.2, 5, 200)
    with accuracy_warnings() as caught:
        calls = CosPricer(tol=tol, backend=backend).price(BlackScholes(0.3), K, 1.0, forward=1.0)
    assert len(caught) == (BACKENDS[backend].floor > tol)
    assert caught or (abs(calls - black_scholes("call", K, 1.0, 0.3, 1.0)[0]) <= tol * np.maximum(K, 1)).all()


def test_a_loose_transform_is_warned_of():
    with pytest.warns(AccuracyWarning, match="The transform is the limit"):
        CosPricer(backend="fftw", nufft_tol=1e-3).price(HESTON, 1.0, 1.0, forward=1.0)


def test_the_cap_on_terms_gives_the_best_result_with_an_estimate_and_a_remedy():
    model, K, pricer = VarianceGamma(0.12, 0.2, -0.14), np.linspace(0.9, 1.1, 99), CosPricer(max_terms=100)
    with pytest.warns(AccuracyWarning, match=r"estimated error is \d.\de-0\d.*raise max_terms"):
        puts = pricer.price(model, K, 0.025, forward=1.0, kind="put")
    *_, terms, bound = pricer.settings(model, 0.025)
    assert terms <= 100
    assert 1e-8 < abs(puts - oracle.puts(model, K, 0.025)).max() < bound < 1e-2


@pytest.mark.parametrize("sigma", [1e-12, 1e-8, 1e-5, 1e-3, 3.0, 20.0])
@pytest.mark.parametrize("formula", [None, "alternative", "classic"])
def test_extreme_volatilities(sigma, formula):
    K = np.exp(sigma * np.linspace(-9, 9, 301))
    puts = CosPricer(tol=1e-12, formula=formula).price(BlackScholes(sigma), K, 1.0, forward=1.0, kind="put")
    assert (abs(puts - black_scholes("put", K, 1.0, sigma, 1.0)[0]) <= 1e-12 * np.maximum(K, 1)).all()


@pytest.mark.heavy
@pytest.mark.parametrize("name", MODELS)
def test_an_optimiser_roaming_a_wide_box_gets_a_sound_price_or_a_warning(name):
    rng, K = np.random.default_rng(11), np.array([1e-3, 0.5, 0.99, 1.0, 1.02, 2.0, 300.0])
    for formula in (None, "alternative", "classic") * fewer_if_plain(50):
        model, T, tol = draws.model(rng, name), draws.size(rng, 1e-4, 50, False), rng.choice([1e-3, 1e-6, 1e-9])
        with accuracy_warnings() as caught:
            puts = CosPricer(tol=tol, max_terms=2**14, formula=formula).price(model, K, T, forward=1.0, kind="put")
        assert ((np.maximum(K - 1, 0) <= puts) & (puts <= K)).all()
        if not caught and model.log_cf(2000 - 0.5j, T).real < -35:  # where the oracle is quick
            expected = oracle.contour_integral(partial(model.log_cf, maturity=T), K)
            assert (abs(puts - expected) <= tol * np.maximum(K, 1)).all(), (model, T, tol, formula)
        with accuracy_warnings():
            capped = CosPricer(tol=tol, max_terms=256, formula=formula)
            assert np.isfinite(capped.greeks(model, K, T, forward=1.0, kind="digital_put")).all(), (
                model,
                T,
                tol,
                formula,
            )
            assert np.isfinite(CosPricer(terms=64).price(model, K, T, forward=1.0)).all()


@pytest.mark.parametrize("kind", ["put", "digital_call"])
@pytest.mark.parametrize("tol", [1e-5, 1e-12])
@pytest.mark.parametrize("sigma", [1e-3, 0.3])
def test_very_many_strikes_keep_the_tolerance_by_whichever_series_is_cheaper(sigma, tol, kind):
    K = np.exp(sigma * np.linspace(-9, 9, MANY))
    prices = CosPricer(tol=tol).price(BlackScholes(sigma), K, 1.0, forward=1.0, kind=kind)
    assert (abs(prices - black_scholes(kind, K, 1.0, sigma, 1.0)[0]) <= tol * np.maximum(K, 1)).all()


@pytest.mark.heavy
@pytest.mark.parametrize(("points", "tries_again"), [(100, False), (500, not IN_ONE_REGISTER), (1500, True)])
def test_auto_leaves_the_transform_only_where_its_floor_is_the_limit(monkeypatch, points, tries_again):
    """Few points are summed directly at once. Wide vectors make that cheaper, so more points count as few."""
    second_tries, patient = [], Driver.patient
    monkeypatch.setattr(Driver, "patient", lambda self: second_tries.append(self) or patient(self))
    K, auto, fftw = np.linspace(0.6, 1.4, 2500), CosPricer(tol=1e-12), CosPricer(tol=1e-12, backend="fftw")
    np.testing.assert_allclose(auto.price(VG, K, 0.1, forward=1), fftw.price(VG, K, 0.1, forward=1), 0, 1e-14)
    assert not second_tries

    x = spike(VG, 0.02) + np.geomspace(0.007, 1, points)
    with pytest.warns(AccuracyWarning, match="The transform is the limit"):
        fftw.density(VG, x, 0.02)
    right, doubt = truth(VG, 0.02, x, "density")
    assert (abs(auto.density(VG, x, 0.02) - right) <= 1e-12 * np.maximum(right, 1 / 0.02) + doubt).all()
    assert bool(second_tries) == tries_again
