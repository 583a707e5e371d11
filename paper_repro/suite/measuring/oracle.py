"""Prices that owe nothing to the COS method: undiscounted puts for a forward of 1. `true_prices` says how good."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np
import scipy  # which loads scipy.special only when that is used
from numpy.polynomial import legendre

from paper_repro.engine.cos.doubts import noise_words
from paper_repro.engine.models import CustomModel, Model, VarianceGamma
from paper_repro.engine.models.custom.formula import Formula
from paper_repro.engine.models.custom.sampled import PRICE, Sampled
from paper_repro.engine.models.custom.sampler import FormulaSampler
from paper_repro.engine.models.law import SERIES
from paper_repro.engine.native.jit import Reals
from paper_repro.reference import Array, LogCf

MOST_NODES = 2**22
STEP, FIRST_NODES = 1 / 16, 2**16  # of the trapezoid rule. It looks far, as under jumps |φ| can die away and return
MOST_WORK = 2**24  # nodes × strikes, up to which it looks further still
NEGLIGIBLE = 1e-15
DEGREES = np.arange(24)  # of the Legendre series on a panel
GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(DEGREES.size)
TO_LEGENDRE = (DEGREES[:, None] + 0.5) * legendre.legvander(GAUSS_NODES, DEGREES[-1]).T * GAUSS_WEIGHTS
MOST_PANELS, PANELS_A_CALL = 2048, 64
NARROWEST_PEAK = 0.05  # of |φ|. On a narrower panel, ln |φ| wavers only at a zero
ROUNDING = 5e-15  # of φ, relative to it
MOST_NOISE, MOST_TAIL = 1e-9, 1e-12  # of a user's formula: in ln φ, and in a price from where it fails
CHECKED_MASS, MOST_CHECKED_TERMS = 1e-8, 2**16  # of the series in which the pricer looks for its flaws


class OutOfReach(ValueError):
    """The oracle cannot price this law."""


def puts(model: Model, K: Reals, T: float) -> Reals:
    if isinstance(model, VarianceGamma) and model.nu > 0 and model.sigma > 0:
        return gamma_mixture(model, K, T)
    if isinstance(model, CustomModel):
        return _of_formula(model, K, T)
    return contour_integral(lambda z: model.log_cf(z, T), K)


def _of_formula(model: CustomModel, K: Reals, T: float) -> Reals:
    """A user's formula need be right only at real frequencies. The pricer checks it there, and we integrate there."""
    sampler = FormulaSampler(model._function, moments=None)
    samples = cast(Sampled, sampler.at(T))
    a, b, frequency, *_ = samples.search(CHECKED_MASS, PRICE, MOST_TAIL / 10, MOST_CHECKED_TERMS)
    step = math.pi / (b - a)
    samples.answer(SERIES, step * np.arange(frequency / step + 2) + 0j, 0.0)  # only for what it finds wrong
    last, tail = samples.reach(PRICE, NEGLIGIBLE / 10)
    if samples.noise > MOST_NOISE:
        raise OutOfReach(f"the oracle needs ln φ to {MOST_NOISE:g}. {noise_words(sampler, T, follows_tol=False)}")
    if samples.flaw:
        raise ValueError(samples.flaw)
    if tail > max(MOST_TAIL, samples.noise):
        raise OutOfReach(f"the oracle needs φ beyond u = {last:.4g}. {samples.failure or 'It falls too slowly.'}")
    return _by_panels(Formula(model._function, T).guarded, K, last, samples.noise)


def black_put(log_forward: Reals | float, K: Reals, deviation: Reals | float) -> Reals:
    d = (np.log(K) - log_forward) / deviation
    return K * scipy.special.ndtr(d + deviation / 2) - np.exp(log_forward + scipy.special.log_ndtr(d - deviation / 2))


def _in_blocks(function: Callable[[Reals], Reals], K: Reals, nodes: int) -> Reals:
    return np.concatenate([function(block[:, None]) for block in np.array_split(K, 1 + K.size * nodes // 2**20)])


def gamma_mixture(model: VarianceGamma, K: Reals, T: float) -> Reals:
    """Given the gamma clock g, the price is Black's. The trapezoid rule in t = ln(g / T) converges geometrically."""
    sigma, nu, theta, shape = model.sigma, model.nu, model.theta, T / model.nu
    drift = shape * math.log1p(-nu * (theta + sigma**2 / 2))
    step = min(0.1, 0.3 / math.sqrt(shape), 0.2 * sigma / (abs(theta) * math.sqrt(T + 10 * nu) + 1e-300))
    quantiles = scipy.special.gammaincinv(shape, 1e-18) + 1e-36, scipy.special.gammainccinv(shape + 1, 1e-18)
    ends = np.log(np.array(quantiles) / shape)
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


def _panels(log_cf: LogCf, last: float, deviation: float, noise: float) -> Iterator[_Panel]:
    """Octaves up to the `last` frequency, each halved until its series converges."""
    edges = np.append(0, last / 2.0 ** np.arange(max(math.ceil(math.log2(last)), 0) + 1, -1, -1))
    waiting, count = list(itertools.pairwise(edges)), 0
    while waiting:
        batch, waiting = waiting[:PANELS_A_CALL], waiting[PANELS_A_CALL:]
        nodes = np.array([(low + high) / 2 + (high - low) / 2 * GAUSS_NODES for low, high in batch])
        logs = log_cf(nodes.ravel() + 0j).reshape(nodes.shape)
        if (count := count + len(batch)) > MOST_PANELS or not np.isfinite(logs).all():
            raise OutOfReach("the oracle cannot integrate this characteristic function: it falls too slowly")
        for (low, high), u, log_phi in zip(batch, nodes, logs, strict=True):
            middle, half = (low + high) / 2, (high - low) / 2
            turn = (log_phi[-1] - log_phi[0]).imag / (GAUSS_NODES[-1] - GAUSS_NODES[0])
            weights = half * np.exp(-1j * turn * GAUSS_NODES) / (u * (u + 1j))
            phi, normal = np.exp(log_phi), np.exp(-(deviation**2) / 2 * u * (u + 1j))
            series = TO_LEGENDRE @ (weights * (phi - normal))
            blur = (ROUNDING + noise) * abs(TO_LEGENDRE[-1]) @ (abs(weights) * np.maximum(abs(phi), abs(normal)))
            has_converged = abs(series[-3:]).max() < max(NEGLIGIBLE / 4, noise / 100) + blur
            if not has_converged or (half > NARROWEST_PEAK and _may_revive(log_phi.real)):
                waiting += [(low, middle), (middle, high)]
            elif abs(series).max() > NEGLIGIBLE / 100:
                yield _Panel(middle, half, turn, series)


def _may_revive(log_moduli: Reals) -> bool:
    """Where ln |φ| wavers between a panel's nodes, φ may come back to life unseen."""
    wavering = abs(TO_LEGENDRE[-6:] @ log_moduli).max()
    return bool(wavering >= 0.01 and log_moduli.max() + 100 * wavering >= math.log(NEGLIGIBLE))


def _by_panels(log_cf: LogCf, K: Reals, last: float = 2.0**50, noise: float = 0.0) -> Reals:
    """P = Black's - (K / π) ∫₀^∞ Re(K^{-iu} (φ(u) - Black's φ(u)) / (u² + iu)) du, which has no pole at 0.

    It is Filon's way: the oscillation is integrated exactly, by ∫ P_n(t) e^{iωt} dt = 2 iⁿ j_n(ω) over [-1, 1].
    Beyond the default `last`, even |φ| = 1 adds nothing.
    """
    x, total = np.log(K), np.zeros(K.shape)
    deviation = max(1.0, 9 / last)  # Black's φ has then died out too
    for middle, half, turn, series in list(_panels(log_cf, last, deviation, noise)):
        omega = (turn - half * x)[:, None]
        moments = 2 * (1j * np.sign(omega)) ** DEGREES * scipy.special.spherical_jn(DEGREES, abs(omega))
        total += (np.exp(-1j * middle * x) * (moments @ series)).real
    return black_put(0.0, K, deviation) - K / np.pi * total


def contour_integral(log_cf: LogCf, K: Reals) -> Reals:
    """Lewis: P = K - (√K / π) ∫₀^∞ Re(K^{-iu} φ(u - i/2)) / (u² + 1/4) du."""
    nodes = FIRST_NODES
    with np.errstate(all="ignore"):
        while True:
            u = STEP * np.arange(nodes)
            terms = np.exp(log_cf(u - 0.5j)) * STEP / (u * u + 0.25)
            terms = terms[np.logical_and.accumulate(np.isfinite(terms))]
            has_died_away = terms.size > 0 and abs(terms[3 * terms.size // 4 :]).sum() < NEGLIGIBLE
            nodes *= 2
            if has_died_away or terms.size < u.size or nodes > MOST_NODES or nodes * K.size > MOST_WORK:
                break
        return K - np.sqrt(K) / np.pi * _by_trapezoids(u, terms, K) if has_died_away else _by_panels(log_cf, K)
