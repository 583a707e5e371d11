"""What samples of a user's ln φ say about it: how far it can be trusted, and whether it can be that of any law."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...native.jit import Complexes, Reals

LogCf = Callable[[Reals], Complexes]
UNIT = 0.97  # frequencies are dyadic multiples of it, so that they recur, yet are not round numbers
LOWEST, HIGHEST = -22, 40  # octaves
DEAD, UNDERFLOW = -50.0, -750.0  # ln |φ|
SMOOTHING = 37  # a window falls as e^{-SMOOTHING (u / last)²}, to rounding


def valid(values: Complexes) -> NDArray[np.bool_]:
    return np.isfinite(values) & (values.real < 1e-6)


def safe(values: Complexes) -> Complexes:
    return np.where(valid(values) & (values.real > UNDERFLOW), values, UNDERFLOW)


def underflowed(values: Complexes) -> NDArray[np.bool_]:
    """Where -inf follows values so low that it is decay, and no overflow."""
    return (values.real == -np.inf) & (np.minimum.accumulate(np.where(np.isfinite(values), values.real, 0)) < -400)


def _octaves(low: int, high: int, each: int) -> Reals:
    return UNIT * np.outer(2.0 ** np.arange(low, high), 1 + np.arange(each) / each).ravel()


def decay(log_cf: LogCf, name: str) -> tuple[Reals, Reals, float]:
    """Frequencies that can be trusted, ln |φ| at them, and the frequency at which the formula fails (inf if none)."""

    def read(u: Reals) -> tuple[Reals, int]:
        values = log_cf(u)
        values[underflowed(values)] = UNDERFLOW
        return np.maximum(values.real, UNDERFLOW), int(np.logical_and.accumulate(valid(values)).sum())

    top = 8
    while True:  # five octaves past the last sign of life, and no further: solvers are slow out there
        level, good = read(u := _octaves(LOWEST, top, 8))
        alive = LOWEST + int(np.flatnonzero(level > DEAD).max(initial=0)) // 8
        if good < u.size or top >= min(alive + 6, HIGHEST):
            break
        top = alive + 7
    if good < 16 or (good < u.size and 0 < level[good] < np.inf and level[:good].min() > -0.5):
        raise ValueError(f"{name} must be finite with real part <= 0, got {log_cf(u)[good]:.3g} at u = {u[good]:.4g}")
    if (rises := np.flatnonzero((np.diff(level[:good]) > 0.01) & (level[1:good] > -30))).size:  # look for every peak
        last = np.flatnonzero(level[:good] > UNDERFLOW)[-1]
        level, good = read(u := np.union1d(u, _octaves(LOWEST + rises[0] // 8 - 1, LOWEST + last // 8 + 1, 64)))
    if good == u.size:
        return u, level, math.inf
    level, good = read(u := np.union1d(u, np.linspace(u[good - 1], u[good], 17)))
    # A solver goes astray before it overflows: stop at the first kink in the last octave.
    slope = np.diff(level[:good]) / np.diff(np.log(u[:good]))
    kinks = (abs(np.diff(slope)) > 0.5 * abs(slope[:-1]) + 0.01) & (u[2:good] > u[good] / 2)
    end = 2 + int(np.flatnonzero(kinks).min(initial=good - 2))
    return u[:end], level[:end], float(u[good])


def tail_integrals(u: Reals, level: Reals, order: int) -> Reals:
    """Upper sums of (2/π) ∫ |φ| u^order du from each u on. Past the last, the decay goes on as a power."""
    power, envelope = order + 1, np.maximum.accumulate(level[::-1])[::-1]  # |φ| may rise again
    cells = np.exp(envelope[:-1]) * np.diff(u**power / power if power else np.log(u))
    back = int(np.searchsorted(u, u[-1] / 1.2)) - 1
    rate = (envelope[back] - envelope[-1]) / math.log(u[-1] / u[back]) - power
    height = math.exp(envelope[-1])
    beyond = height * u[-1] ** power / rate if rate > 1e-6 else math.inf if height > 1e-15 else 0.0
    return 2 / math.pi * np.cumsum(np.r_[cells, beyond][::-1])[::-1]


def _steps(cf: Complexes, order: int) -> Reals:
    """The size of the jump that would explain each difference of this even order. A smooth φ leaves next to none."""
    weights = [(-1) ** k * math.comb(order, k) / math.comb(order - 1, order // 2) for k in range(order + 1)]
    return np.abs(np.convolve(cf, weights, "valid"))


def jump(log_cf: LogCf, cf: Complexes, step: float, centre: float, least: float) -> tuple[float, float, float]:
    """Where φ jumps most, by how much, and by what share of |φ| if it is no mere noise. Zeros if by under `least`.

    `cf` is the characteristic function of X - `centre` at the multiples of `step`.
    """
    if cf.size <= 32:
        return 0.0, 0.0, 0.0
    steps = _steps(np.r_[cf[32:0:-1].conj(), cf], 64)
    where, sizes = step * float(steps.argmax()), [steps.max()]
    while len(sizes) < 4 and sizes[-1] > least:  # under magnification, only a jump keeps its size
        u = where + (step := step / 8) * np.arange(-71.5, 72)  # never 0, where a formula may be 0/0
        cf = np.exp(log_cf(abs(u)) - 1j * abs(u) * centre)
        steps = _steps(np.where(u < 0, cf.conj(), cf), 16)
        where = float(u[8 + steps.argmax()])
        sizes.append(steps.max())
    if not sizes[-1] > least or sizes[-1] < sizes[-2] / 2:
        return 0.0, 0.0, 0.0
    if sizes[-1] < 100 * np.median(steps):
        return abs(where), sizes[-1] / 10, 0.0  # the differences amplify noise about tenfold
    return abs(where), sizes[-1], sizes[-1] / abs(cf).max()


def cell_masses(cf: Complexes, cells: int, smooth: bool = True) -> Reals:
    """The law wrapped on the circle whose harmonics are `cf`, with 0 in the middle, and smoothed by a Gaussian."""
    window = np.exp(-SMOOTHING * smooth * np.linspace(0, 1, cf.size) ** 2)
    return np.fft.fftshift(np.fft.irfft(cf.conj() * window, cells))


def negative_mass(cf: Complexes, step: float, dropped: float) -> tuple[float, float]:
    """How much of the density is surely negative, and where most so. `dropped` bounds what later terms would add."""
    cells = 2 ** (2 * cf.size).bit_length()
    size = 2 * math.pi / step / cells
    tries = (np.minimum(cell_masses(cf, cells, False) + dropped * size, 0), np.minimum(cell_masses(cf, cells), 0))
    masses = min(tries, key=np.sum)
    return -float(masses.sum()), (int(masses.argmin()) - cells // 2) * size
