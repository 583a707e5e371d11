"""Prices that owe nothing to the COS method: undiscounted puts for a forward of 1, good to about 1e-14 max(1, K)."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from paper_repro import reference
from paper_repro.engine.models import Heston, Model, VarianceGamma
from paper_repro.engine.native.jit import Reals
from paper_repro.reference import Array, LogCf

MOST_NODES = 2**22
STEP, FIRST_NODES = 1 / 16, 2**16  # of the trapezoid rule. It looks far, as under jumps |φ| can die away and return
MOST_WORK = 2**24  # nodes × strikes, up to which it looks further still
NEGLIGIBLE = 1e-15
DEGREES = np.arange(24)  # of the Legendre series on a panel
GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(DEGREES.size)
TO_LEGENDRE = (DEGREES[:, None] + 0.5) * legendre.legvander(GAUSS_NODES, DEGREES[-1]).T * GAUSS_WEIGHTS
MOST_PANELS = 400


class OutOfReach(ValueError):
    """The oracle cannot price this law."""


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
        raise OutOfReach(f"the oracle cannot integrate {model!r}: sigma is too small beside theta")
    t = step * np.arange(math.floor(ends[0] / step), math.ceil(ends[1] / step) + 1)
    weights = np.exp(shape * (t - np.expm1(t)))
    weights /= weights @ np.exp(t)  # by E[g] = T, since mass near g = 0 may be left out
    g = T * np.exp(t)

    def integral(K: Reals) -> Reals:
        frozen = np.maximum(K - math.exp(drift), 0)  # the price at g = 0
        black = black_put(drift + (theta + sigma**2 / 2) * g, K, sigma * np.sqrt(g))
        return frozen[:, 0] + ((black - frozen) * weights).sum(axis=1)

    return _in_blocks(integral, K, t.size)


def _by_trapezoids(u: Array, terms: Array, K: Reals) -> Reals:
    """The poles at ±i/2 leave an error of about e^{-π/step}."""
    nodes = 1 + int(np.sum(np.cumsum(abs(terms[::-1])) > 1e-17))
    u, size, phase = u[:nodes], abs(terms[:nodes]), np.angle(terms[:nodes])
    size[0] /= 2
    return _in_blocks(lambda K: (size * np.cos(phase - u * np.log(K))).sum(axis=1), K, nodes)


class _Panel(NamedTuple):
    """At u = middle + half × t, the integrand without K^{-iu} is e^{i turn t} times a Legendre series in t."""

    middle: float
    half: float
    turn: float
    series: Array


def _panels(log_cf: LogCf) -> Iterator[_Panel]:
    """Octaves up to a frequency beyond which even |φ| = 1 adds nothing, each halved until its series converges."""
    edges = [0.0, *2.0 ** np.arange(-1, 51)]
    waiting = list(itertools.pairwise(edges))[::-1]
    for _ in range(2 * MOST_PANELS):
        if not waiting:
            return
        low, high = waiting.pop()
        middle, half = (low + high) / 2, (high - low) / 2
        u = middle + half * GAUSS_NODES
        log_phi = log_cf(u - 0.5j)
        if not np.isfinite(log_phi).all():
            break
        turn = (log_phi[-1] - log_phi[0]).imag / (GAUSS_NODES[-1] - GAUSS_NODES[0])
        values = half * np.exp(log_phi - 1j * turn * GAUSS_NODES) / (u * u + 0.25)
        series = TO_LEGENDRE @ values
        has_converged = abs(series[-3:]).max() < NEGLIGIBLE / 4 + 3e-14 * abs(values).max()
        # Where ln|φ| wavers between the nodes, φ may come back to life unseen.
        wavering = abs(TO_LEGENDRE[-6:] @ log_phi.real).max()
        hides_nothing = wavering < 0.01 or log_phi.real.max() + 100 * wavering < math.log(NEGLIGIBLE)
        if not (has_converged and hides_nothing):
            waiting += [(middle, high), (low, middle)]
        elif abs(values).max() > NEGLIGIBLE / 100:
            yield _Panel(middle, half, turn, series)
    raise OutOfReach("the oracle cannot integrate this characteristic function: it falls too slowly")


def _by_panels(log_cf: LogCf, K: Reals) -> Reals:
    """Filon's way: the oscillation is integrated exactly, by ∫ P_n(t) e^{iωt} dt = 2 iⁿ j_n(ω) over [-1, 1]."""
    x, total = np.log(K), np.zeros(K.shape)
    for middle, half, turn, series in list(_panels(log_cf)):
        omega = (turn - half * x)[:, None]
        moments = 2 * (1j * np.sign(omega)) ** DEGREES * special.spherical_jn(DEGREES, abs(omega))
        total += (np.exp(-1j * middle * x) * (moments @ series)).real
    return total


def contour_integral(log_cf: LogCf, K: Reals) -> Reals:
    """Lewis: P = K - (√K / π) ∫₀^∞ Re(K^{-iu} φ(u - i/2)) / (u² + 1/4) du."""
    nodes = FIRST_NODES
    with np.errstate(all="ignore"):
        while True:
            u = STEP * np.arange(nodes)
            terms = np.exp(log_cf(u - 0.5j)) * STEP / (u * u + 0.25)
            terms = terms[np.logical_and.accumulate(np.isfinite(terms))]  # a user's formula may end in NaN
            has_died_away = terms.size > 0 and abs(terms[3 * terms.size // 4 :]).sum() < NEGLIGIBLE
            nodes *= 2
            if has_died_away or terms.size < u.size or nodes > MOST_NODES or nodes * K.size > MOST_WORK:
                break
        integral = _by_trapezoids(u, terms, K) if has_died_away else _by_panels(log_cf, K)
    return K - np.sqrt(K) / np.pi * integral
