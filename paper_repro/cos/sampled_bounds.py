"""The bounds of `bounds.py` for a `CustomModel`, from samples on Im z = 0 and Im z = -1.

Chernoff's bound will not do here: outside its strip of moments, a formula may return finite nonsense.
"""

import math

import numpy as np

from ..models import CustomModel
from ..native.jit import COMPLEXES, INTEGER, REAL, REALS, Kernel, Reals
from .bounds import tail_integrals

PERIODS = 2.0 ** np.arange(24, -24, -1)
CELLS = 256
ROUNDING = 2e-14  # smaller masses drown in the rounding of φ
_tail_integrals = Kernel(tail_integrals, (COMPLEXES, REAL, REAL, INTEGER, REAL, REALS))


def _wrapped_masses(model: CustomModel, T: float, tilt: float) -> Reals:
    """For each period, the law of X under the weight e^{tilt X}: smoothed, wrapped on a circle, and put in cells."""
    k = np.arange(CELLS // 2 + 1)
    with np.errstate(all="ignore"):
        cf = np.exp(model._sample(2 * np.pi * k / PERIODS[:, None] - 1j * tilt, T))
        cf[:, 0] = 1
        return np.fft.irfft(cf.conj() * np.exp(-37 * (k / k[-1]) ** 2))


def _quantiles(masses: Reals, mass: float) -> tuple[float, float] | None:
    """Points with at most `mass` beyond them, read from the smallest circle that, like all larger ones, holds X."""
    quarter = CELLS // 4
    holds = abs(masses[:, quarter : 3 * quarter].sum(axis=1)) <= mass / 4
    if not (count := int(np.logical_and.accumulate(holds).sum())):
        return None
    cells, size = masses[count - 1], PERIODS[count - 1] / CELLS
    # Half of the smoothing moves mass outwards, so the smoothed tail is at least half of the true one.
    inwards = (cells[2 * quarter :], cells[2 * quarter - 1 :: -1])
    left, right = (2 * quarter + 1 - int(np.argmax(np.cumsum(side) > mass / 2)) for side in inwards)
    return -min(left, quarter + 1) * size, min(right, quarter + 1) * size


def _range(model: CustomModel, T: float, mass: float) -> tuple[float, float, float]:
    """[a, b], and the mass that may lie beyond an end."""
    plain, tilted = _wrapped_masses(model, T, 0), _wrapped_masses(model, T, 1)
    seen = max(mass, ROUNDING)
    while not (ends := _quantiles(plain, seen)):  # a heavy tail, or a noisy formula
        if (seen := seen * 10) > 1:
            raise ValueError(f"log_cf at maturity {T} does not describe a distribution: no range holds its mass")
    # Below the rounding of φ, the tails are taken to go on falling exponentially.
    stretch = math.log(mass) / math.log(seen) if mass < seen == ROUNDING else 1.0
    _, b = _quantiles(tilted, seen) or (0, math.inf)  # the weight e^X makes this bound calls as well
    return ends[0] * stretch, min(b * stretch, -math.log(mass)), mass if seen <= ROUNDING else seen


def search(
    model: CustomModel, T: float, mass: float, order: int, error: float, most_steps: float
) -> tuple[float, float, float, float]:
    """The range, the last frequency, and the error beyond that of `mass` at each end."""
    defect = model._defect(T)
    a, b, seen = _range(model, T, mass)
    # 64 samples an octave, from far below the cap to far above it; |φ| may rise again, so take a running maximum.
    step, last = math.log(2) / 64, 64 * 24
    start = math.log(most_steps * math.pi / (b - a)) - last * step
    samples = model._sample(np.exp(start + step * np.arange(last + 64 * 4)), T).real
    known = np.maximum.accumulate(
        np.where(samples <= 1e-9, np.arange(samples.size), 0)
    )  # overflow keeps the last value
    envelope = np.maximum.accumulate(np.maximum(samples[known], -1e4)[::-1])[::-1]
    tails = np.empty(envelope.size)
    _tail_integrals.run(envelope.astype(np.complex128), start, step, order, -1.0, tails)
    first = min(int(np.sum(~(tails <= error))), last)
    frequency = math.exp(start + first * step)
    unseen = (2 * (seen - mass) + defect) * max(frequency, 1) ** max(order + 1, 0)
    return a, b, frequency, float(tails[first]) + unseen
