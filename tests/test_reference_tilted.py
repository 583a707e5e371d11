"""The tilted and multi-level series agree with closed forms and with reference prices."""

from functools import partial

import numpy as np
import pytest
from scipy.special import gamma
from scipy.stats import norm
from support import black_scholes, cases

from paper_repro import reference

K = np.linspace(0.5, 2.0, 31)


def lognormal(z):
    return reference.black_scholes(z, 1.0, 0.3)


@pytest.mark.parametrize(("s", "kind", "less"), [(-4, "put", 0), (0.5, "call", 1), (5, "call", 0)])
def test_the_tilt_decides_which_option_the_series_prices(s, kind, less):
    period = 80 if 0 < s < 1 else 10
    prices = K * reference.tilted_nufft(lognormal, np.log(K), s, period, 5 * period)
    np.testing.assert_allclose(prices + less, black_scholes(kind, K, 1, 0.3, 1)[0], rtol=0, atol=1e-14)


def test_a_short_period_aliases_as_stated():
    x, s, period = np.log(K), 2.0, 1.5
    images = sum(np.exp(s * n * period) * norm.sf(x + n * period, -0.045, 0.3) for n in range(-20, 21))
    series = reference.tilted_nufft(lognormal, x, s, period, 16, reference.digital, reference.nufft)
    np.testing.assert_allclose(series, images, rtol=0, atol=1e-11)


def test_a_tilt_keeps_the_digits_of_a_far_wing():
    x = np.array([3.0, 3.1])
    tail = reference.tilted_nufft(lognormal, x, 34, 4, 32, reference.digital)
    np.testing.assert_allclose(tail, norm.sf(x, -0.045, 0.3), rtol=1e-12)


def levy(exponent, T, left):
    """From ln E[e^{ζX}] a year without its drift, finite down to ζ = -left: ln φ, the spike, and left."""
    x0 = -T * exponent(1.0)
    return lambda z: T * exponent(1j * z) + 1j * z * x0, x0, left


def variance_gamma(T, sigma, nu, theta):
    left = (theta + np.sqrt(theta**2 + 2 * sigma**2 / nu)) / sigma**2
    x0 = T / nu * np.log(1 - theta * nu - sigma**2 * nu / 2)
    return partial(reference.variance_gamma, T=T, sigma=sigma, nu=nu, theta=theta), x0, left


def cgmy(T, C, G, M, Y):
    return levy(lambda s: C * gamma(-Y) * ((M - s) ** Y - M**Y + (G + s) ** Y - G**Y), T, G)


def nig(T, alpha, beta, delta):
    return levy(lambda s: delta * (np.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + s) ** 2)), T, alpha + beta)


def kou(T, sigma, intensity, p_up, eta_up, eta_down):
    def exponent(s):
        return (sigma * s) ** 2 / 2 + intensity * s * (p_up / (eta_up - s) - (1 - p_up) / (eta_down + s))

    return levy(exponent, T, eta_down)


def heston(T, **p):
    return partial(reference.heston, T=T, **p), -p["rho"] * (p["v0"] + p["kappa"] * p["theta"] * T) / p["sigma"], 0.0


def sharp_series(case, x, tol, kernel, transform=reference.nudft):
    """v(x) on the put's side of the poles; Heston may have no room there, and takes the line between them."""
    law = {law.__name__: law for law in (variance_gamma, cgmy, nig, kou, heston)}[case["model"]]
    log_cf, x0, left = law(case["maturity"], **case["params"])
    s = -min(left / 2, 1) if left else 0.5
    return reference.multilevel_nufft(log_cf, x, x0, s, (3 - np.log(tol)) / abs(s), 256, tol, kernel, transform), s > 0


@pytest.mark.parametrize("case", cases("sharp"), ids=lambda case: case["id"])
def test_levels_resolve_a_spike(case):
    strikes, x = np.array(case["strikes"]) / case["forward"], np.array(case["x"])
    for tol, transform in ((1e-8, reference.nufft), (1e-12, reference.nudft)):
        v, between = sharp_series(case, np.log(strikes), tol, reference.vanilla, transform)
        np.testing.assert_allclose(strikes * (v + between), np.array(case["puts"]) / case["forward"], rtol=0, atol=tol)
    v, between = sharp_series(case, x, 1e-12, reference.digital)
    np.testing.assert_allclose(between - v, case["cdf"], rtol=0, atol=1e-11)
    np.testing.assert_allclose(
        sharp_series(case, x, 1e-12, reference.density)[0], case["density"], rtol=1e-8, atol=1e-8
    )


def test_levels_end_at_a_pole_and_refuse_too_few_terms():
    log_cf, x0, _ = variance_gamma(0.01, 0.2, 0.3, -0.1)
    assert 10 < len(list(reference.levels(log_cf, reference.density, x0, -1, 20, 256, 1e-8))) < 20
    assert len(list(reference.levels(log_cf, reference.vanilla, x0, -1, 20, 256, 1e-8))) < 10
    with pytest.raises(ValueError, match="M=16"):
        reference.multilevel_nufft(log_cf, np.zeros(1), x0, -1, 20, 16, 1e-8)
