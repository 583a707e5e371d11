"""How |φ| decays along a line of frequencies, from samples of a user's ln φ; and how far those can be trusted."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...native.jit import Complexes, Reals
from .noise import Witness

LogCf = Callable[[Reals], Complexes]
UNIT = 0.97  # frequencies are dyadic multiples of it, so that they recur, yet are not round numbers
NEGLIGIBLE, DEAD, UNDERFLOW = math.log(1e-15), -50.0, -750.0  # ln |φ|
WEIGHTY = -5.0  # ln |φ|, above which lies nearly all of a sum
HIGHEST = 1e-3  # ln |φ|. It is at most 0, but for noise
DEEP = 5.0  # a rise of ln |φ| out of a trough, after which its peaks may be too narrow to hit
HIGHEST_ROOT = 500.0  # of |φ|, that `decay` takes to broaden them
REVIVAL_OCTAVES = 5  # past where |φ| dies, in which a revival is looked for. Solvers are too slow further out


def leading(flags: NDArray[np.bool_]) -> int:
    """How many come before the first that is false."""
    return flags.size if np.count_nonzero(flags) == flags.size else int(flags.argmin())


def valid(values: Complexes, highest: float = HIGHEST) -> NDArray[np.bool_]:
    """Where the values can be those of ln φ."""
    return np.isfinite(values) & (values.real < highest)


def safe(values: Complexes, highest: float = HIGHEST) -> Complexes:
    """With `UNDERFLOW`, which stands for φ = 0, in place of whatever is lower or not valid."""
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
    values[places[is_usable]] += change.real + 1j * np.unwrap(np.concatenate(((0.0,), change.imag)))[1:]
    return values


class Octaves(NamedTuple):
    """Where to sample. Octave n begins at the frequency `UNIT` × 2^n."""

    lowest: int
    first_stop: int  # the first call of the formula ends before this one
    highest: int
    samples_in_each: int
    least_revival: float  # a rise of ln |φ| to above this starts a search for peaks


def _last_above(log_moduli: Reals, level: float) -> int:
    (above,) = (log_moduli > level).nonzero()
    return int(above[-1]) if above.size else 0


class Breakdown(NamedTuple):
    """Where a formula stops being of use."""

    frequency: float
    grows_again: bool = False  # smoothly, as an approximation's |φ| may. If not, it overflows, or its solver does

    def words(self, name: str) -> str:
        if self.grows_again:
            return (
                f"The modulus of exp({name}) grows again from u = {self.frequency:.4g}, before it has died out, so the "
                "formula is used only up to there. More terms cannot help: raise tol above that error, or use an "
                "approximation that holds further out."
            )
        return (
            f"{name} stops being finite (or |φ| passes its value at 0) at u = {self.frequency:.4g}, before φ has died "
            "out. Rewrite it in logarithms so that it cannot overflow, or give its solver more steps. If it returns "
            "NaN there on purpose, raise that frequency."
        )


class Decay:
    """ln |φ| at rising frequencies, as far as the formula can be trusted."""

    def __init__(self, frequencies: Reals, log_moduli: Reals, failure: Breakdown | None, root: float) -> None:
        self.frequencies, self.log_moduli, self.failure = frequencies, log_moduli, failure
        self.root = root  # by which the logarithms were divided. It is 1 unless |φ| revives: see `decay`
        self.envelope = np.maximum.accumulate(log_moduli[::-1])[::-1]  # the highest from each frequency on
        back = int(frequencies.searchsorted(frequencies[-1] / 1.2)) - 1
        fall = self.envelope[back] - self.envelope[-1]
        self._last_power = fall / math.log(frequencies[-1] / frequencies[back])
        self._tail_integrals: dict[int, Reals] = {}

    def last_above(self, level: float) -> float:
        """The last frequency at which ln |φ| is above this."""
        return float(self.frequencies[_last_above(self.log_moduli, level)])

    def witness(self, offset: float = 0.0) -> Witness:
        """The last sample that matters, where a solver errs most. `offset` was taken off ln φ for the survey."""
        place = _last_above(self.log_moduli, WEIGHTY)
        return Witness(self.frequencies.item(place), self.root * self.log_moduli.item(place) + offset)

    def envelope_at(self, u: Reals) -> Reals:
        """A falling bound on ln |φ|. Past the last sample, the decay goes on as a power."""
        steps = np.concatenate(((0.0,), self.envelope))[self.frequencies.searchsorted(u, "right")]
        is_negligible = self.envelope[-1] < NEGLIGIBLE  # so low that it may have levelled off in the formula's rounding
        power = max(self._last_power, 4.0) if is_negligible else self._last_power
        return steps - power * np.log(np.maximum(u / self.frequencies[-1], 1.0))

    def tail_integrals(self, order: int) -> Reals:
        """Upper sums of (2/π) ∫ |φ| u^order du from each frequency on, by that same bound."""
        if order not in self._tail_integrals:
            u, power, last = self.frequencies, order + 1, self.envelope[-1]
            areas = np.exp(self.envelope)
            primitive = u**power / power if power else np.log(u)
            areas[:-1] *= primitive[1:] - primitive[:-1]
            if (rate := self._last_power - power) > 1e-6:
                areas[-1] *= u[-1] ** power / rate
            else:
                areas[-1] = math.inf if last > NEGLIGIBLE else 0.0
            self._tail_integrals[order] = 2 / math.pi * areas[::-1].cumsum()[::-1]
        return self._tail_integrals[order]


@lru_cache(256)
def _frequencies(start: int, stop: int, each: int) -> Reals:
    return UNIT * np.outer(2.0 ** np.arange(start, stop), 1 + np.arange(each) / each).ravel()


def read(values: Complexes) -> tuple[Reals, int]:
    """ln |φ|, and how many values come before the first that cannot be one of ln φ."""
    is_valid = valid(values)
    good = leading(is_valid)
    if good < values.size:
        good = leading(is_valid | underflowed(values))
    return np.maximum(values.real, UNDERFLOW), good


def decay(log_cf: LogCf, name: str, octaves: Octaves) -> Decay:
    """After deep troughs, the peaks of |φ| are too narrow to hit. A root of |φ| bounds it, and has broader ones."""
    u, logs, failure, largest_rise = _survey(log_cf, name, octaves)
    if largest_rise < DEEP or failure:
        return Decay(u, logs, failure, root=1.0)
    root = min(1 + largest_rise / (10 * DEEP), HIGHEST_ROOT)

    def log_of_root(u: Reals) -> Complexes:
        return np.maximum(log_cf(u).real / root, UNDERFLOW).astype(np.complex128)  # a trough may underflow to -inf

    u, logs, failure, _ = _survey(log_of_root, name, octaves)
    return Decay(u, logs, failure, root)


class SurveyPass(NamedTuple):
    u: Reals
    values: Complexes
    logs: Reals  # ln |φ|
    good: int  # how many come before the formula first fails

    def fails(self) -> bool:
        return self.good < self.u.size


def _sample(log_cf: LogCf, u: Reals) -> SurveyPass:
    values = log_cf(u)
    return SurveyPass(u, values, *read(values))


def _until_dead(log_cf: LogCf, octaves: Octaves) -> SurveyPass:
    """The first pass: octave after octave, until φ has died out and stayed so, or the formula fails."""
    lowest, stop, highest, each, _ = octaves
    samples = _sample(log_cf, _frequencies(lowest, stop, each))
    while not samples.fails():
        last_alive = lowest + _last_above(samples.logs, DEAD) // each
        needed = min(last_alive + 1 + REVIVAL_OCTAVES, highest)
        if stop >= needed:
            break
        values = np.concatenate((samples.values, log_cf(_frequencies(stop, needed, each))))
        samples = SurveyPass(_frequencies(lowest, needed, each), values, *read(values))
        stop = needed
    return samples


def _with_peaks(log_cf: LogCf, samples: SurveyPass, octaves: Octaves) -> SurveyPass:
    """The second pass: if |φ| ever rises, 64 samples an octave from there on, to find each of its peaks."""
    logs, each = samples.logs[: samples.good], octaves.samples_in_each
    (rises,) = ((logs[1:] > logs[:-1] + 0.01) & (logs[1:] > octaves.least_revival)).nonzero()
    if not rises.size:
        return samples
    start = octaves.lowest + rises[0] // each - 1
    stop = octaves.lowest + _last_above(logs, UNDERFLOW) // each + 1
    return _sample(log_cf, np.union1d(samples.u, _frequencies(start, stop, 64)))


def _with_failure_located(log_cf: LogCf, samples: SurveyPass) -> SurveyPass:
    """The third pass: if the formula fails, 16 steps from the last good sample to the first bad one."""
    if not samples.fails():
        return samples
    u, good = samples.u, samples.good
    return _sample(log_cf, np.union1d(u, np.linspace(u[good - 1], u[good], 17)))


def _require_a_sound_start(samples: SurveyPass, name: str, octaves: Octaves) -> None:
    """Refuse a formula that fails at once, or whose |φ| passes 1 before it has begun to fall."""
    u, values, logs, good = samples
    fails_at_once = good < 2 * octaves.samples_in_each
    if fails_at_once or (samples.fails() and 0 < logs[good] < np.inf and logs[:good].min() > -0.5):
        raise ValueError(f"{name} must be finite with real part <= 0, got {values[good]:.3g} at u = {u[good]:.4g}")


def _survey(log_cf: LogCf, name: str, octaves: Octaves) -> tuple[Reals, Reals, Breakdown | None, float]:
    """Frequencies and ln |φ|; any failure; and the largest rise out of a trough, however far below `UNDERFLOW`."""
    samples = _until_dead(log_cf, octaves)
    _require_a_sound_start(samples, name, octaves)
    finite = samples.values.real[np.isfinite(samples.values.real)]
    largest_rise = float((finite - np.minimum.accumulate(finite)).max())
    samples = _with_peaks(log_cf, samples, octaves)
    u, _, logs, good = _with_failure_located(log_cf, samples)
    if good == u.size:  # an adaptive solver that failed in one pass need not fail in the next
        return u, logs, None, largest_rise
    end, failure = _before_failure(u, logs, good)
    return u[:end], logs[:end], failure, largest_rise


def _before_failure(u: Reals, logs: Reals, good: int) -> tuple[int, Breakdown]:
    """How many samples can be used, when the first `good` look like those of a characteristic function."""
    changes = np.diff(logs[:good])
    trough = int(np.flatnonzero(changes < 0).max(initial=0)) + 1
    if 0 < logs[good] < math.inf and u[trough] < 0.75 * u[good]:
        return trough + 1, Breakdown(float(u[trough]), grows_again=True)
    # A solver's values go wrong before they overflow, so stop at the first kink in the last octave.
    slope = changes / np.diff(np.log(u[:good]))
    kinks = (abs(np.diff(slope)) > 0.5 * abs(slope[:-1]) + 0.01) & (u[2:good] > u[good] / 2)
    return 2 + int(np.flatnonzero(kinks).min(initial=good - 2)), Breakdown(float(u[good]))
