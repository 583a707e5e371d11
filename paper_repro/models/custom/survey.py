"""How |φ| decays along a line of frequencies, from samples of a user's ln φ; and how far those can be trusted."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...native.jit import Complexes, Reals

LogCf = Callable[[Reals], Complexes]
UNIT = 0.97  # frequencies are dyadic multiples of it, so that they recur, yet are not round numbers
NEGLIGIBLE, DEAD, UNDERFLOW = math.log(1e-15), -50.0, -750.0  # ln |φ|


def leading(flags: NDArray[np.bool_]) -> int:
    """How many come before the first that is false."""
    return flags.size if np.count_nonzero(flags) == flags.size else int(flags.argmin())


def valid(values: Complexes, highest: float = 1e-6) -> NDArray[np.bool_]:
    return np.isfinite(values) & (values.real < highest)


def safe(values: Complexes, highest: float = 1e-6) -> Complexes:
    return np.where(valid(values, highest) & (values.real > UNDERFLOW), values, UNDERFLOW)


def underflowed(values: Complexes) -> NDArray[np.bool_]:
    """Where -inf follows values so low that it is decay, and no overflow."""
    return (values.real == -np.inf) & (np.minimum.accumulate(np.where(np.isfinite(values), values.real, 0)) < -400)


def moved(series: Complexes, nearby: Callable[[NDArray[np.intp]], Complexes]) -> Complexes:
    """A series of ln φ at a nearby maturity, on the same branch. `nearby` samples it at the given places."""
    places = np.flatnonzero(series.real > UNDERFLOW)
    samples, values = nearby(places), series.copy()
    is_usable = np.isfinite(samples) & (samples.real > UNDERFLOW)
    change = samples[is_usable] - series[places[is_usable]]
    values[places[is_usable]] += change.real + 1j * np.unwrap(np.r_[0, change.imag])[1:]
    return values


class Octaves(NamedTuple):
    """Where to sample. Octave n begins at the frequency `UNIT` × 2^n."""

    lowest: int
    first_stop: int  # the first call of the formula ends before this one
    highest: int
    samples_in_each: int
    least_revival: float  # a rise of ln |φ| to above this starts a search for peaks


def _last_alive(log_moduli: Reals) -> int:
    (alive,) = (log_moduli > DEAD).nonzero()
    return int(alive[-1]) if alive.size else 0


class Decay(NamedTuple):
    frequencies: Reals  # as far as the formula can be trusted
    log_moduli: Reals
    failure: float  # the frequency at which the formula fails, or infinity
    largest_rise: float  # of ln |φ| out of a trough, however far below `UNDERFLOW`

    def last_alive(self) -> float:
        return float(self.frequencies[_last_alive(self.log_moduli)])

    def _envelope(self) -> tuple[Reals, float]:
        """The highest ln |φ| from each frequency on, since it may rise again; and the power of its last decay."""
        u, envelope = self.frequencies, np.maximum.accumulate(self.log_moduli[::-1])[::-1]
        back = int(u.searchsorted(u[-1] / 1.2)) - 1
        return envelope, (envelope[back] - envelope[-1]) / math.log(u[-1] / u[back])

    def envelope_at(self, u: Reals) -> Reals:
        """A falling bound on ln |φ|. Past the last sample, the decay goes on as a power."""
        envelope, power = self._envelope()
        steps = np.concatenate(((0.0,), envelope))[self.frequencies.searchsorted(u, "right")]
        if envelope[-1] < NEGLIGIBLE:  # it may have sunk into the formula's rounding
            power = max(power, 4.0)
        return steps - power * np.log(np.maximum(u / self.frequencies[-1], 1.0))

    def tail_integrals(self, order: int) -> Reals:
        """Upper sums of (2/π) ∫ |φ| u^order du from each frequency on, by that same bound."""
        u, power, (envelope, fall) = self.frequencies, order + 1, self._envelope()
        cells = np.exp(envelope[:-1]) * np.diff(u**power / power if power else np.log(u))
        height, rate = math.exp(envelope[-1]), fall - power
        beyond = height * u[-1] ** power / rate if rate > 1e-6 else math.inf if envelope[-1] > NEGLIGIBLE else 0.0
        return 2 / math.pi * np.cumsum(np.r_[cells, beyond][::-1])[::-1]


@lru_cache(256)
def _frequencies(start: int, stop: int, each: int) -> Reals:
    return UNIT * np.outer(2.0 ** np.arange(start, stop), 1 + np.arange(each) / each).ravel()


def read(values: Complexes) -> tuple[Reals, int]:
    """ln |φ|, and how many values come before the first that cannot be one of ln φ."""
    if (good := leading(is_valid := valid(values))) < values.size:
        good = leading(is_valid | underflowed(values))
    return np.maximum(values.real, UNDERFLOW), good


def decay(log_cf: LogCf, name: str, octaves: Octaves) -> Decay:
    lowest, stop, highest, each, least_revival = octaves
    values = log_cf(u := _frequencies(lowest, stop, each))
    while True:  # five octaves past the last sign of life, and no further: solvers are slow out there
        logs, good = read(values)
        alive = lowest + _last_alive(logs) // each
        if good < u.size or stop >= min(alive + 6, highest):
            break
        values = np.concatenate((values, log_cf(_frequencies(stop, alive + 7, each))))
        u = _frequencies(lowest, stop := alive + 7, each)
    if good < 2 * each or (good < u.size and 0 < logs[good] < np.inf and logs[:good].min() > -0.5):
        raise ValueError(f"{name} must be finite with real part <= 0, got {values[good]:.3g} at u = {u[good]:.4g}")

    finite = values.real[np.isfinite(values.real)]
    largest_rise = float((finite - np.minimum.accumulate(finite)).max())
    before, after = logs[: good - 1], logs[1:good]
    if (rises := ((after > before + 0.01) & (after > least_revival)).nonzero()[0]).size:  # look for every peak
        last = np.flatnonzero(logs[:good] > UNDERFLOW)[-1]
        u = np.union1d(u, _frequencies(lowest + rises[0] // each - 1, lowest + last // each + 1, 64))
        logs, good = read(log_cf(u))
    if good == u.size:
        return Decay(u, logs, math.inf, largest_rise)

    logs, good = read(log_cf(u := np.union1d(u, np.linspace(u[good - 1], u[good], 17))))
    if good == u.size:  # an adaptive solver need not fail twice alike
        return Decay(u, logs, math.inf, largest_rise)
    # A solver goes astray before it overflows: stop at the first kink in the last octave.
    slope = np.diff(logs[:good]) / np.diff(np.log(u[:good]))
    kinks = (abs(np.diff(slope)) > 0.5 * abs(slope[:-1]) + 0.01) & (u[2:good] > u[good] / 2)
    end = 2 + int(np.flatnonzero(kinks).min(initial=good - 2))
    return Decay(u[:end], logs[:end], float(u[good]), largest_rise)
