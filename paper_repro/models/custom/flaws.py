"""Signs, in a series' own samples, that a formula is no characteristic function: a jump, or a negative density."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...native.jit import Complexes, Reals
from .survey import LogCf, safe

SMOOTHING = 37  # a window falls as e^{-SMOOTHING (u / last)²}, to rounding
ORDER = 16  # of the differences that look for a jump at close quarters
USUAL_TOL = 1e-8  # flaws are judged by it where no tolerance is known
ZOOM, ZOOMS = 4, 6
BRANCH_CUT = "Look for a logarithm, root or power that crosses its branch cut (for Heston, use the stable e^{-dT} form)"


def verdict(name: str, flaw: str, is_grave: bool) -> str:
    """Refuse what is no characteristic function. A flaw that a solver's error could explain is only a doubt."""
    if is_grave:
        raise ValueError(f"{name} is not the logarithm of a characteristic function: {flaw}")
    return f"Cannot vouch for {name}: {flaw}. If the formula is right, compute it more exactly."


class Jump(NamedTuple):
    frequency: float
    size: float
    modulus: float  # of φ nearby
    is_noise: bool  # whether φ is about as rough all round it

    def is_grave(self) -> bool:
        return not self.is_noise and self.size > 0.05 * self.modulus

    def words(self) -> str:
        return f"φ jumps by {self.size:.1e} at u = {self.frequency:.4g}. {BRANCH_CUT}"


@cache
def _stencil(order: int) -> Reals:
    return np.array([(-1) ** k * math.comb(order, k) / math.comb(order - 1, order // 2) for k in range(order + 1)])


def _jump_sizes(cf: Complexes, order: int) -> Reals:
    """The size of the jump that would explain each difference of this even order. A smooth φ leaves next to none."""
    return np.abs(np.convolve(cf, _stencil(order), "valid"))


def _largest(frequency: float, sizes: Reals, cf: Complexes) -> Jump:
    is_noise = bool(sizes.max() < 100 * np.median(sizes))
    size = sizes.max() / 10 if is_noise else sizes.max()  # the differences amplify noise about tenfold
    return Jump(abs(frequency), size, abs(cf).max(), is_noise)


def jump(log_cf: LogCf, cf: Complexes, step: float, centre: float, least: float) -> Jump | None:
    """Where φ jumps most, if by more than `least`.

    `cf` is the characteristic function of X - `centre` at the multiples of `step`, twice as close as its range needs.
    """
    if cf.size <= 32:
        return None
    sizes = _jump_sizes(np.concatenate((cf[32:0:-1].conj(), cf)), 64)
    where, largest = step * float(sizes.argmax()), [sizes.max()]
    while len(largest) < 4 and largest[-1] > least:  # under magnification, only a jump keeps its size
        u = where + (step := step / 8) * np.arange(-71.5, 72)  # never 0, where a formula may be 0/0
        cf = np.exp(log_cf(abs(u)) - 1j * abs(u) * centre)
        sizes = _jump_sizes(np.where(u < 0, cf.conj(), cf), ORDER)
        where = float(u[ORDER // 2 + sizes.argmax()])
        largest.append(sizes.max())
    return _largest(where, sizes, cf) if largest[-1] > least and largest[-1] >= largest[-2] / 2 else None


def _log_jump_sizes(logs: Complexes) -> Reals:
    """`_jump_sizes` for ln φ, whose second differences show which multiples of 2πi to leave out."""
    slopes = logs[1:] - logs[:-1]
    bends = slopes[1:] - slopes[:-1]
    bends.imag -= 2 * math.pi * np.rint(bends.imag / (2 * math.pi))
    return _jump_sizes(bends, ORDER - 2) / 3.75  # the ratio of the two stencils' scales


def jump_in_logs(log_cf: LogCf, logs: Complexes, step: float, least: float) -> Jump | None:
    """Where ln φ jumps by more than `least`. A tilted series' samples are too far apart for φ itself to look smooth."""
    half = ORDER // 2
    if logs.size <= half:
        return None
    logs, start = np.concatenate((logs[half:0:-1].conj(), logs)), -half * step
    for zooms in range(ZOOMS + 1):
        moduli = np.exp(logs.real[half:-half])
        sizes = moduli * _log_jump_sizes(logs)
        if zooms > 1:  # by now φ itself is smooth, even at a zero, where ln φ never is
            sizes = np.minimum(sizes, _jump_sizes(np.exp(logs), ORDER))
        suspects = (sizes > least * moduli + 1e-12).nonzero()[0]
        if not suspects.size:
            return None
        if zooms == ZOOMS:
            break
        if zooms > 1 or suspects[-1] - suspects[0] > 2**12:
            suspects = suspects[[sizes[suspects].argmax()]]
        margin = half if zooms else 3  # the last look needs room to tell a jump from noise
        count = ZOOM * (suspects[-1] - suspects[0] + 2 * margin)
        start, step = start + step * (half + suspects[0] - margin + 0.5 / ZOOM + 0.01), step / ZOOM
        u = start + step * np.arange(count)  # never 0, where a formula may be 0/0
        logs = safe(log_cf(abs(u)), 1.0)
        logs.imag *= np.sign(u)
    found = _largest(start + step * (half + float(sizes.argmax())), sizes, moduli)
    return None if found.is_noise and found.size < least else found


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
