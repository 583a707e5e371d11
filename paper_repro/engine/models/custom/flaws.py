"""Signs, in a series' own samples, that a formula is no characteristic function: a jump, or a negative density."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...native import real
from ...native.calls import entry
from ...native.complexes import scaled, squared_modulus
from ...native.jit import Complexes, Reals, subroutine
from .survey import LogCf, safe

SMOOTHING = 37  # a window falls as e^{-SMOOTHING (u / last)²}, to rounding
ORDER = 16  # of the differences that look for a jump among close samples
USUAL_TOL = 1e-8  # flaws are judged by it where no tolerance is known
ZOOM, ZOOMS = 4, 6  # each closer look at ln φ magnifies by the first, and the second is the most looks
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


def _largest(frequency: float, sizes: Reals, cf: Complexes | Reals) -> Jump:
    is_noise = bool(sizes.max() < 100 * np.median(sizes))
    size = sizes.max() / 10 if is_noise else sizes.max()  # the differences amplify noise about tenfold
    return Jump(abs(frequency), size, abs(cf).max(), is_noise)


def jump(log_cf: LogCf, cf: Complexes, step: float, centre: float, least: float) -> Jump | None:
    """Where φ jumps most, if by more than `least`.

    `cf` is the characteristic function of X - `centre` at the multiples of `step`. A cosine series' samples are twice
    as close as its range needs, so high differences of a smooth φ nearly vanish.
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


LOG_STENCIL = _stencil(ORDER - 2) / 3.75  # for second differences, on the scale of `_stencil(ORDER)`


@subroutine
def _bend(logs: Complexes, k: int) -> complex:
    """A second difference of ln φ, which shows which multiples of 2πi to leave out."""
    bend = (logs[k + 2] - logs[k + 1]) - (logs[k + 1] - logs[k])
    return complex(bend.real, bend.imag - 2 * math.pi * np.rint(bend.imag / (2 * math.pi)))


@entry
def _write_log_jump_sizes(logs: Complexes, bends: Complexes, moduli: Reals, sizes: Reals) -> None:
    """`_jump_sizes` of the order `ORDER`, from ln φ; and |φ| in the middle of each difference."""
    for k in range(bends.size):
        bends[k] = _bend(logs, k)
    for k in range(sizes.size):
        difference = 0j
        for j in range(LOG_STENCIL.size):
            difference += scaled(LOG_STENCIL[j], bends[k + j])
        moduli[k] = real.exp(logs[k + ORDER // 2].real)
        sizes[k] = moduli[k] * real.sqrt(squared_modulus(difference))


def jump_in_logs(log_cf: LogCf, logs: Complexes, step: float, least: float) -> Jump | None:
    """Where ln φ jumps by more than `least`. A tilted series' samples are too far apart for φ itself to look smooth."""
    half = ORDER // 2
    if logs.size <= half:
        return None
    logs, start = np.concatenate((logs[half:0:-1].conj(), logs)), -half * step
    for zooms in range(ZOOMS + 1):
        moduli, sizes = np.empty((2, logs.size - ORDER))
        _write_log_jump_sizes.run(logs, np.empty(logs.size - 2, np.complex128), moduli, sizes)
        if zooms > 1:  # by now φ itself is smooth, even at a zero, where ln φ never is
            sizes = np.minimum(sizes, _jump_sizes(np.exp(logs), ORDER))
        suspects = (sizes > least * moduli + 1e-12).nonzero()[0]
        if not suspects.size:
            return None
        if zooms == ZOOMS:
            break
        first, last = suspects.item(0), suspects.item(-1)
        if zooms > 1 or last - first > 2**12:
            first = last = suspects.item(sizes[suspects].argmax())
        margin = half if zooms else 3  # the last look needs room to tell a jump from noise
        count = ZOOM * (last - first + 2 * margin)
        start, step = start + step * (half + first - margin + 0.5 / ZOOM + 0.01), step / ZOOM
        u = start + step * np.arange(count)  # never 0, where a formula may be 0/0
        logs = safe(log_cf(abs(u)), 1.0)
        logs.imag *= np.sign(u)
    found = _largest(start + step * (half + float(sizes.argmax())), sizes, moduli)
    return None if found.is_noise and found.size < least else found


@lru_cache(4)
def _window(size: int, smooth: bool) -> Complexes:
    """Its alternating signs move 0 to the middle of the period."""
    k = np.arange(size)
    return np.exp(-SMOOTHING * smooth * (k / max(size - 1, 1)) ** 2) * (1 - 2 * (k & 1)) + 0j


def bin_masses(cf: Complexes, bins: int, smooth: bool = True) -> Reals:
    """The mass in each of the equal bins of one period, centred on 0, from φ at that period's frequencies."""
    return np.fft.irfft(cf.conj() * _window(cf.size, smooth), bins)


def negative_mass(cf: Complexes, step: float, dropped: float) -> tuple[float, float]:
    """How much of the density is surely negative, and where most so. `dropped` bounds what later terms would add."""
    bins = 2 ** (2 * cf.size).bit_length()
    size = 2 * math.pi / step / bins
    tries = (np.minimum(bin_masses(cf, bins, False) + dropped * size, 0), np.minimum(bin_masses(cf, bins), 0))
    masses = min(tries, key=np.sum)
    return -float(masses.sum()), (int(masses.argmin()) - bins // 2) * size
