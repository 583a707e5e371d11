"""Densities, the CDF, digitals and Greeks, against closed forms and within what the tolerance promises."""

import numpy as np
import pytest
from scipy import stats
from support import HESTON, INSTALLED, black_scholes

from paper_repro import NIG, BlackScholes, CosPricer, Merton
from paper_repro.engine.cos.kinds import KINDS


@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-12])
@pytest.mark.parametrize("s", [0.005, 0.3, 4.0])
def test_normal_density_and_cdf(tol, s):
    law, pricer = stats.norm(-s * s / 2, s), CosPricer(tol=tol)
    x = law.mean() + s * np.linspace(-15, 15, 601)
    assert abs(pricer.density(BlackScholes(s), x, 1.0) - law.pdf(x)).max() <= tol / min(s, 1)
    assert abs(pricer.cdf(BlackScholes(s), x, 1.0) - law.cdf(x)).max() <= tol


@pytest.mark.parametrize("backend", INSTALLED)
@pytest.mark.parametrize("T", [0.05, 2.0])
def test_nig_density_on_every_back_end(backend, T):
    alpha, beta, delta, tol = 15.0, -5.0, 0.5 * T, 1e-4 if backend == "pynufft" else 1e-10
    drift = delta * (np.sqrt(alpha**2 - (beta + 1) ** 2) - np.sqrt(alpha**2 - beta**2))
    law, x = stats.norminvgauss(alpha * delta, beta * delta, drift, delta), np.linspace(-4, 3, 1401)
    density = CosPricer(tol=tol, backend=backend).density(NIG(alpha, beta, 0.5), x, T)
    assert abs(density - law.pdf(x)).max() <= tol / law.std()


@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-11])
@pytest.mark.parametrize(
    ("sigma", "intensity", "mean", "std"), [(0.1, 1.0, -0.3, 0.2), (0.01, 8.0, 0.25, 0.0), (0.2, 1e-4, -3, 0.01)]
)
def test_merton_is_a_poisson_mixture_of_normals(tol, sigma, intensity, mean, std):
    n, x = np.arange(80)[:, None], np.linspace(-7, 4, 2201)
    law = stats.norm(n * mean - sigma**2 / 2 - intensity * np.expm1(mean + std**2 / 2), np.sqrt(sigma**2 + n * std**2))
    weights, model = stats.poisson.pmf(n[:, 0], intensity), Merton(sigma, intensity, mean, std)
    assert abs(CosPricer(tol=tol).cdf(model, x, 1.0) - weights @ law.cdf(x)).max() <= tol
    assert abs(CosPricer(tol=tol).density(model, x, 1.0) - weights @ law.pdf(x)).max() <= tol / np.sqrt(
        model.cumulants(1)[1]
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("T", [0.01, 3.0])
@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_black_scholes_greeks(kind, T, tol):
    S, K, s = 80.0, np.geomspace(10, 600, 400), 0.25 * np.sqrt(T)
    B, F = np.exp(-0.04 * T), S * np.exp(0.03 * T)
    price, delta, gamma = black_scholes(kind, K, T, 0.25, S, 0.04, 0.01)
    size = (1, 1 / s, 2 / s**2) if "digital" in kind else (np.maximum(F, K), 2 * np.maximum(F, K), K / s)
    for market, underlying in (({"spot": S, "rate": 0.04, "dividend": 0.01}, S), ({"forward": F, "discount": B}, F)):
        greeks = CosPricer(tol=tol).greeks(BlackScholes(0.25), K, T, kind=kind, **market)
        assert (abs(greeks.price - price) <= tol * B * size[0]).all()
        assert (abs(greeks.delta * underlying - delta * S) <= tol * B * size[1]).all()
        assert (abs(greeks.gamma * underlying**2 - gamma * S**2) <= tol * B * size[2]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_heston_greeks_are_the_slopes_of_the_price(kind):
    pricer, K, h = CosPricer(tol=1e-10), np.array([0.5, 1.0, 1.3]), 3e-4
    down, middle, up = pricer.price(HESTON, K, 2.0, spot=[[1 - h], [1], [1 + h]], rate=0.03, kind=kind)
    greeks = pricer.greeks(HESTON, K, 2.0, spot=1, rate=0.03, kind=kind)
    np.testing.assert_allclose(greeks.delta, (up - down) / (2 * h), rtol=1e-4)
    np.testing.assert_allclose(greeks.gamma, (up - 2 * middle + down) / h**2, rtol=1e-3)
