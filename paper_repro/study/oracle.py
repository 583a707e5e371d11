"""Prices that owe nothing to the COS method: undiscounted puts for a forward of 1, good to about 1e-14 max(1, K)."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from .. import reference
from ..models import Heston, Model, VarianceGamma
from ..native.jit import Complexes, Reals

MOST_NODES = 2**22


def puts(model: Model, K: Reals, T: float) -> Reals:
    if isinstance(model, VarianceGamma) and model.nu > 0 and model.sigma > 0:
        return gamma_mixture(model, K, T)
    if isinstance(model, Heston) and model.sigma >= 0.1:  # the paper's own formula, where it keeps its digits
        return contour_integral(
            lambda z: reference.heston(z, T, model.v0, model.kappa, model.theta, model.sigma, model.rho), K
        )
    return contour_integral(lambda z: model.log_cf(z, T), K)


def black_put(log_forward: Reals, K: Reals, deviation: Reals) -> Reals:
    d = (np.log(K) - log_forward) / deviation
    return K * special.ndtr(d + deviation / 2) - np.exp(log_forward + special.log_ndtr(d - deviation / 2))


def _in_blocks(function: Callable[[Reals], Reals], K: Reals, nodes: int) -> Reals:
    return np.concatenate([function(block[:, None]) for block in np.array_split(K, 1 + K.size * nodes // 2**20)])


def gamma_mixture(model: VarianceGamma, K: Reals, T: float) -> Reals:
    """Given the gamma clock g, the price is Black's. The trapezoid rule in t = ln(g / T) converges geometrically."""
    sigma, nu, theta, shape = model.sigma, model.nu, model.theta, T / model.nu
    drift = shape * math.log1p(-nu * (theta + sigma**2 / 2))
    step = min(0.1, 0.3 / math.sqrt(shape), 0.2 * sigma / (abs(theta) * math.sqrt(T + 10 * nu) + 1e-300))
    ends = np.log(np.array([special.gammaincinv(shape, 1e-18) + 1e-36, special.gammainccinv(shape + 1, 1e-18)]) / shape)
    if (ends[1] - ends[0]) / step > MOST_NODES:
        raise ValueError(f"the oracle cannot integrate {model!r}: sigma is too small beside theta")
    t = step * np.arange(math.floor(ends[0] / step), math.ceil(ends[1] / step) + 1)
    weights = np.exp(shape * (t - np.expm1(t)))
    weights /= weights @ np.exp(t)  # by E[g] = T, since mass near g = 0 may be left out
    g = T * np.exp(t)

    def integral(K: Reals) -> Reals:
        frozen = np.maximum(K - math.exp(drift), 0)  # the price at g = 0
        black = black_put(drift + (theta + sigma**2 / 2) * g, K, sigma * np.sqrt(g))
        return frozen[:, 0] + ((black - frozen) * weights).sum(axis=1)

    return _in_blocks(integral, K, t.size)


def contour_integral(log_cf: Callable[[Complexes], Complexes], K: Reals) -> Reals:
    """Lewis: P = K - (√K / π) ∫₀^∞ Re(K^{-iu} φ(u - i/2)) / (u² + 1/4) du, by the trapezoid rule.

    The poles at ±i/2 leave an error of about e^{-π/step}.
    """
    step, nodes = 1 / 16, 2**16  # a long first look, because under jumps |φ| can die away and return
    while True:
        u = step * np.arange(nodes)
        terms = np.exp(log_cf(u - 0.5j)) * step / (u * u + 0.25)
        if abs(terms[3 * nodes // 4 :]).sum() < 1e-15:
            break
        if (nodes := 2 * nodes) > MOST_NODES:
            raise ValueError("the oracle cannot integrate this characteristic function: it falls too slowly")
    nodes = 1 + int(np.sum(np.cumsum(abs(terms[::-1])) > 1e-17))
    u, terms = u[:nodes], terms[:nodes]
    terms[0] /= 2
    size, phase = abs(terms), np.angle(terms)

    def integral(K: Reals) -> Reals:
        return (size * np.cos(phase - u * np.log(K))).sum(axis=1)

    return K - np.sqrt(K) / np.pi * _in_blocks(integral, K, nodes)
