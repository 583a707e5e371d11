"""Values that use no series: (1/π) Re ∫ E[e^{ζX}] e^{-ζx} κ(ζ) dζ/i along a path that bends away from Re ζ = 1/2."""

import dataclasses

import numpy as np
from scipy import stats

from paper_repro import Merton
from paper_repro.engine.models.law import LOG_CF, ask_samples, ask_spike

KERNELS = {
    "put": lambda zeta: 1 / (zeta * (zeta - 1)),
    "cdf": lambda zeta: -1 / zeta,
    "density": lambda zeta: 1,
    "slope": lambda zeta: -zeta,
}


def _ask(model, question, T, origin, z):
    z = np.array(z, complex)
    model.ask(ask_samples, T, question, origin, z)
    return z


def spike(model, T):
    return model.ask(ask_spike, T)


def _along(model, T, x, quantity, angle, step):
    """A sinh contour, to the side on which e^{-ζ(x - spike)} falls. Returns the values and Σ|terms|."""
    centre, t = spike(model, T), step * np.arange(int(42 / step))
    values, sizes = np.empty((2, x.size))
    for side in (1, -1):
        zeta = 0.5 + 0.3j * (np.sinh(t - 1j * side * angle) + 1j * np.sin(side * angle))
        weights = 0.3 * np.cosh(t - 1j * side * angle) * KERNELS[quantity](zeta) * np.where(t, step, step / 2) / np.pi
        chosen = (x >= centre) == (side > 0)
        terms = weights * np.exp(_ask(model, LOG_CF, T, centre, -1j * zeta) - np.outer(x[chosen] - centre, zeta))
        values[chosen], sizes[chosen] = terms.sum(axis=1).real, abs(terms).sum(axis=1) + 1e17 * abs(terms[:, -1])
    return values + (quantity in ("put", "cdf")), sizes


def _poisson_mixture(model, T, x, quantity):
    sigma, intensity, mean, std = dataclasses.astuple(model)
    n = np.arange(int(3 * intensity * T * max(np.exp(mean + std**2 / 2), 1)) + 60)[:, None]
    s = np.sqrt(sigma**2 * T + n * std**2) + 1e-100
    centre = n * mean - sigma**2 * T / 2 - intensity * T * np.expm1(mean + std**2 / 2)
    d = (x - centre) / s
    parts = {
        "put": lambda: stats.norm.cdf(d) - np.exp(centre + s * s / 2 - x + stats.norm.logcdf(d - s)),
        "cdf": lambda: stats.norm.cdf(d),
        "density": lambda: stats.norm.pdf(d) / s,
        "slope": lambda: -d * stats.norm.pdf(d) / s**2,
    }[quantity]()
    weights = stats.poisson.pmf(n[:, 0], intensity * T)
    return weights @ parts, 1e-14 * (1 + n.size / 10) * (1 + weights @ abs(parts))


def truth(model, T, x, quantity):
    """The put over its strike, the CDF, the density or its slope; and how far to trust it, from two contours."""
    with np.errstate(all="ignore"):
        if isinstance(model, Merton):
            return _poisson_mixture(model, T, x, quantity)
        (first, size), (second, _) = (_along(model, T, x, quantity, *path) for path in ((0.3, 0.02), (0.2, 0.017)))
        doubt = 3 * abs(first - second) + 2e-15 * (1 + size)
    return np.nan_to_num(first), np.where(doubt < 1e99, doubt, np.inf)
