"""The range, the last frequency and the terms of a `CustomModel`'s series, from few samples at real frequencies.

Chernoff's bound will not do here: outside its strip of moments, a formula may return finite nonsense.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...native.jit import Complexes, Reals
from ..law import Estimate
from . import flaws, survey
from .flaws import USUAL_TOL
from .formula import Formula
from .noise import OUTLIER, Answer, Noise, Probes
from .survey import DEAD, UNDERFLOW, UNIT, Breakdown, Decay, Octaves, safe

OCTAVES = Octaves(lowest=-22, first_stop=8, highest=40, samples_in_each=8, least_revival=-30.0)
BINS = 1024  # of the histogram from which the range is read
OUTER_BINS = BINS // 6  # at each end of it. Its period is so long that they hold no mass that matters
OUTER_SHARE = 1 / 16  # of a tail's mass, that a period's `_outer_masses` may reach
PAST_DEATH = 1.2  # times the last frequency at which the survey found φ alive
ROUNDING = 2e-14  # smaller masses drown in the rounding of φ
SINE_POWER = np.array([2 * (-1) ** k * math.comb(16, 8 + k) / 4**8 for k in range(1, 9)])  # sin^16(x/2) in cos kx - 1
STEEPER_THAN_NORMAL = 3.0  # how many times steeper than a normal tail one may be, near the end of a law
HEAVY_TAIL = -100.0  # only a heavy tail takes a range this far to the left
NARROW_PEAKS = 1.5  # a `Decay.root` from which |φ| counts as having them. A mere zero of φ gives less
SPARE = 33  # terms past the series' last, without which a jump near its end would not show
PHASE_ROUNDING, ROUNDING_A_TERM = 1e-12, 1e-15  # in a series' φ: at its start, and what each term adds
NEGATIVE_MARGIN = 10  # times an error in φ: the negative mass that it may explain
GRAVE_NEGATIVE_MASS = 1e-4
PRICE = -2  # as a `Demand.order`


class Demand(NamedTuple):
    """What one quantity asks of a series."""

    order: int  # its terms are of the size |φ(u)| u^order
    frequency: float  # beyond which they may be left out
    tail_mass: float  # that may lie beyond each end of the range
    height: float  # the error that a unit of misplaced mass can cause in it
    steepness: float  # and how many times more, if that mass lies in a steep tail


class Candidate(NamedTuple):
    """One way to divide a limited number of terms between a wide range and a high last frequency."""

    estimate: Estimate
    tail_mass: float  # beyond each end of the range

    def likely_aliasing(self) -> float:
        """Little of a heavy tail folds back onto the strikes."""
        return self.estimate.aliasing / 30 if self.estimate.a < HEAVY_TAIL else self.estimate.aliasing

    def rank(self) -> tuple[float, float, float]:
        """The best has the least likely error, then the highest frequency, and then the least estimated error."""
        _, _, frequency, truncation, aliasing = self.estimate
        return truncation + self.likely_aliasing(), -frequency, truncation + aliasing


class SearchNote(NamedTuple):
    """The outcome of one search, by which the series' samples are later judged."""

    order: int
    tol: float  # a smaller flaw in them is harmless
    centre: float  # of the range
    failure: str | None
    advice: str | None


class Histogram(NamedTuple):
    """The law over one period, smoothed."""

    x: Reals  # the middle of each bin
    masses: Reals
    convexity: float  # what the smoothing adds to ln E[e^X]

    def range(self, mass: float) -> tuple[float, float]:
        """[a, b] with at most `mass` beyond each end."""
        first, last = _bins_in_tail(self.masses, mass), BINS - 1 - _bins_in_tail(self.masses[::-1], mass)
        return float(self.x[first]), self._end_for_calls(last, mass)

    def _end_for_calls(self, last: int, mass: float) -> float:
        """The least b, from the bin `last` on, at which a call struck at e^b is worth at most `mass` × e^b.

        It is worth at most E[e^X; X > b], which is what the bins up to b leave of E[e^X] = 1.
        """
        depth = -math.log(mass)  # a b that always serves
        x = self.x[self.x < depth]
        rest = abs(1 - np.cumsum(self.masses[: x.size] * np.exp(x - self.convexity)))
        ends = np.maximum(x, np.log(rest + 1e-300) + depth)
        return float(ends[last:].min(initial=depth))


def _bins_in_tail(masses: Reals, mass: float) -> int:
    """Half of the smoothing moves mass outwards, so the smoothed tail is at least half of the true one."""
    return max(int(np.argmax(abs(np.cumsum(masses)) > mass / 2)) - 1, OUTER_BINS)


def _rising_masses(mass: float) -> Iterator[float]:
    """This mass, and then the powers of 10^¼ up to 0.1. They are the same for every tolerance."""
    while mass < 0.1:
        yield mass
        mass = 10 ** (math.floor(4 * math.log10(mass) + 1.01) / 4)


class Sampled:
    """One formula at one maturity, for one call.

    `failure` and `advice` are told only if the estimated error is too large. `flaw` is always told.
    """

    def __init__(self, formula: Formula) -> None:
        self.flaw: str | None = None
        self._formula, self._name = formula, f"log_cf(u, {formula.maturity:g})"
        self._formula_error = formula.martingale_error()  # in φ. It counts in every bound
        self._noise = Noise(0.0, 0.0)  # along the grid
        self._known_u, self._known = np.array([math.inf]), np.zeros(1, np.complex128)  # sorted. ∞ ends every search
        self._notes: list[SearchNote] = []
        self._step, self._grid = 0.0, np.zeros(1, np.complex128)
        self._decay = self._surveyed()
        self._u, self._log_moduli = self._decay.frequencies, self._decay.log_moduli
        # E sin^16(πX / period) is at least a tenth of the mass between one and two thirds of a period from 0.
        harmonics = UNIT * np.outer(2.0 ** np.arange(OCTAVES.lowest, OCTAVES.highest), np.arange(1, 9))
        self._outer_masses = np.expm1(safe(self._at(harmonics[harmonics[:, -1] <= self._u[-1]]))).real @ SINE_POWER
        self._least_mass = -3 * float(self._outer_masses[:12].min(initial=0))  # a negative mass shows the noise

    def _surveyed(self) -> Decay:
        """If only the formula's noise takes |φ| above 1, it is surveyed again with |φ| capped at 1."""
        try:
            return survey.decay(self._at, self._name, OCTAVES)
        except ValueError:
            if OUTLIER * (noise := self._formula.coarse_noise()) < survey.HIGHEST:
                raise
        self._formula = self._formula.capped(OUTLIER * noise)
        self._known[:-1] = self._formula(self._known_u[:-1])
        self._formula_error += noise
        return survey.decay(self._at, self._name, OCTAVES)

    @property
    def noise(self) -> float:
        return max(self._noise.size, self._formula_error, self._least_mass)

    @property
    def solver_error(self) -> float:
        return self._noise.between_calls

    @property
    def failure(self) -> str | None:
        return next((note.failure for note in reversed(self._notes) if note.failure), None)

    @property
    def advice(self) -> str | None:
        return next((note.advice for note in reversed(self._notes) if note.advice), None)

    def _at(self, u: Reals) -> Complexes:
        """No frequency is asked of the formula twice."""
        places = self._known_u.searchsorted(u)
        if (new := u[self._known_u[places] != u]).size:
            new.sort()
            new = new[np.concatenate(((True,), new[1:] != new[:-1]))]  # `np.unique` takes three times as long
            frequencies = np.concatenate((self._known_u, new))
            order = frequencies.argsort(kind="stable")
            self._known_u, self._known = frequencies[order], np.concatenate((self._known, self._formula(new)))[order]
            places = self._known_u.searchsorted(u)
        return self._known[places]

    def _tail(self, frequency: float, order: int) -> float:
        """The size of the terms from this frequency on."""
        index = max(int(np.searchsorted(self._u, frequency, "right")) - 1, 0)
        return float(self._decay.tail_integrals(order)[index])

    def reach(self, order: int, error: float) -> tuple[float, float]:
        """The frequency from which the terms come to at most `error`, or else the last one; and what they come to."""
        tails = self._decay.tail_integrals(order)
        last = min(int(np.sum(tails > error)), tails.size - 1)
        return float(self._u[last]), float(tails[last])

    def _range(self, mass: float) -> tuple[float, float] | None:
        """[a, b] with at most `mass` beyond each end, from the shortest period that holds the law, if any does."""
        periods = survey.leading(abs(self._outer_masses) <= max(OUTER_SHARE * mass, self._least_mass))
        return self._histogram(UNIT * 2.0 ** (OCTAVES.lowest + periods - 1)).range(mass) if periods else None

    def _histogram(self, step: float) -> Histogram:
        """From φ at the multiples of this frequency."""
        u = step * np.arange(1, BINS // 2 + 1, dtype=np.float64)
        alive = u[u <= min(PAST_DEATH * self._decay.last_above(DEAD), self._u[-1])]
        dead = np.zeros(u.size - alive.size if self._log_moduli[-1] <= DEAD else 0)
        cf = np.concatenate(((1.0,), np.exp(safe(self._at(alive))), dead))
        x = 2 * math.pi / step * (np.arange(BINS) / BINS - 0.5)
        return Histogram(x, flaws.bin_masses(cf, BINS), flaws.SMOOTHING / u[cf.size - 2] ** 2)

    def _demand(self, mass: float, order: int, error: float) -> Demand:
        frequency, _ = self.reach(order, error)
        u, power = self._u[self._u <= frequency], max(order + 1, 0)
        # ∫ |φ| d(u^power) is the order of a density's peak, or of its derivative's. For a price or the CDF, it is 0.
        height = max(float(np.exp(self._log_moduli[: u.size - 1]) @ np.diff(u**power)), 1.0)
        # Each derivative of a normal tail that holds a mass m is √(2 ln(1 / m)) times the one before.
        steepness = (-2 * STEEPER_THAN_NORMAL**2 * math.log(mass / height)) ** (power / 2)
        return Demand(order, frequency, max(mass / (height * steepness), 1e-18), height, steepness)

    def _candidates(self, demand: Demand, most_steps: float) -> Iterator[Candidate]:
        """Ever narrower ranges, on which the same terms reach higher frequencies, for as long as that may pay."""
        measurable = max(ROUNDING, 2 * self._least_mass)
        for tail_mass in _rising_masses(max(demand.tail_mass, measurable)):
            if not (ends := self._range(tail_mass)):
                continue
            if tail_mass > measurable:
                stretch, excess_mass = 1.0, (tail_mass - demand.tail_mass) * demand.steepness
            else:
                # A smaller mass cannot be measured, so the range is stretched as for exponential tails. But the
                # formula's noise may also hide a faint bump further out, whose mass counts as an error.
                stretch = math.log(demand.tail_mass) / math.log(tail_mass)
                excess_mass = max(measurable - ROUNDING - demand.tail_mass, 0.0)
            a, b = ends[0] * stretch, ends[1] * stretch
            frequency = min(most_steps * math.pi / (b - a), demand.frequency)
            truncation = self._tail(frequency, demand.order)
            aliasing = (2 * excess_mass + self._formula_error) * demand.height
            candidate = Candidate(Estimate(a, b, frequency, truncation, aliasing), tail_mass)
            yield candidate
            never_converges = truncation == math.inf and frequency > 100
            if frequency == demand.frequency or candidate.likely_aliasing() >= truncation or never_converges:
                return

    def search(self, mass: float, order: int, error: float, most_steps: float) -> Estimate:
        """The best series of at most `most_steps` steps, for a quantity whose terms are of the size |φ(u)| u^order.

        Each tail beyond its range may cost an error of `mass`, and the terms that it leaves out one of `error`.
        """
        demand = self._demand(mass, order, error)
        best = min(self._candidates(demand, most_steps), key=Candidate.rank, default=None)
        if best is None:
            raise ValueError(f"{self._name} does not describe a distribution: no range holds its mass")
        self._notes.append(self._note(best, demand, error))
        return best.estimate

    def _note(self, best: Candidate, demand: Demand, error: float) -> SearchNote:
        a, b, _, truncation, aliasing = best.estimate
        failure = advice = None
        past_the_survey = self._decay.tail_integrals(demand.order)[-1]
        if self._decay.failure and past_the_survey > max(error, (truncation + aliasing) / 2):
            failure = self._decay.failure.words(self._name)
        if best.tail_mass > demand.tail_mass and a < HEAVY_TAIL:
            advice = (
                f"The left tail is heavy, with {best.tail_mass:.0e} of the mass below {a:.3g}: raise max_terms or tol."
            )
        return SearchNote(demand.order, 10 * error if error > ROUNDING else USUAL_TOL, (a + b) / 2, failure, advice)

    def answer(self, question: int, z: Complexes, shift: float) -> Answer:
        """With no moments, the only question is a series at real frequencies. `UNDERFLOW` marks where φ is taken as 0.

        `shift` is a small change in the maturity.
        """
        u = z.real
        if u[1] != self._step:
            self._step, self._grid = float(u[1]), self._grid[:1]
        count = min(u.size + SPARE, int(self._u[-1] / self._step) + 1)
        if self._grid.size < count:
            terms = self._step * np.arange(self._grid.size, count, dtype=np.float64)
            probes = Probes(0.0, self._step, self._step * count, self._decay.witness())
            points = probes.after(terms)
            samples = self._formula(points)
            self._grid = np.concatenate((self._grid, samples[: terms.size]))
            self._noise = probes.noise(self._formula, points, samples, least=0.0)
            self.flaw = self._inspect(cut_short=count < u.size) or self.flaw
        values = np.full(u.size, UNDERFLOW, np.complex128)
        values[:count] = safe(self._grid[: min(count, u.size)])
        if shift:
            nearby = self._formula.shifted(shift)
            values[1:] = survey.moved(values[1:], lambda places: safe(nearby(z[1:][places])))
        return Answer(values, self._noise)  # `search` counts what a failure of the formula costs

    def _inspect(self, cut_short: bool) -> str | None:
        """The words for a flaw in the series' samples, if they have one that matters."""
        tols = {note.order: note.tol for note in self._notes} or {PRICE: USUAL_TOL}
        return self._hole(tols) or self._jump_or_negative_mass(tols) or (self._early_end() if cut_short else None)

    def _hole(self, tols: dict[int, float]) -> str | None:
        """A sample that is no ln φ, where the terms still matter."""
        holes = self._step * np.flatnonzero(~survey.valid(self._grid) & ~survey.underflowed(self._grid))
        matters = holes.size and any(self._tail(holes[0], order) > tol for order, tol in tols.items())
        return Breakdown(holes[0]).words(self._name) if matters else None

    def _harmless(self, u: float, tols: dict[int, float]) -> float:
        """The largest error in φ(u) that is no flaw."""
        tolerated = min(tol / max(u, 1) ** (order + 1) for order, tol in tols.items())
        return max(tolerated, PHASE_ROUNDING + ROUNDING_A_TERM * self._grid.size, self._noise.outlier(u))

    def _jump_or_negative_mass(self, tols: dict[int, float]) -> str | None:
        """A jump comes first, since it makes the density negative too."""
        centre = self._notes[-1].centre if self._notes else 0.0
        cf = np.exp(safe(self._grid) - 1j * centre * self._step * np.arange(self._grid.size))
        at_zero, at_last = self._harmless(0, tols), self._harmless(self._step * (cf.size - 1), tols)
        jump = flaws.jump(self._at, cf, self._step, centre, min(at_zero, at_last))
        if jump and jump.size > self._harmless(jump.frequency, tols):
            return self._verdict(jump.words(), jump.size, jump.is_grave(), 1.0)
        return self._negative_mass(cf, centre, max(at_zero, jump.size if jump else 0.0))

    def _negative_mass(self, cf: Complexes, centre: float, error: float) -> str | None:
        """`cf` is the characteristic function of X - `centre`, to within `error`."""
        # The survey may have missed a narrow peak of |φ|, and a formula must not be refused for that.
        dropped = self._tail(self._step * (cf.size - 1), 0) if self._decay.root < NARROW_PEAKS else math.inf
        mass, x = flaws.negative_mass(cf, self._step, dropped)
        if mass > NEGATIVE_MARGIN * error:
            words = f"its density is negative near x = {centre + x:.3g}, by {mass:.1e} in all"
            return self._verdict(words, mass, mass > GRAVE_NEGATIVE_MASS, math.sqrt(cf.size))
        return None

    def _early_end(self) -> str | None:
        """Fixed terms have no estimated error, with which a failure would otherwise be told."""
        matters = not self._notes and self._tail(self._step * (self._grid.size - 1), PRICE) > USUAL_TOL
        return self._decay.failure.words(self._name) if self._decay.failure and matters else None

    def _verdict(self, flaw: str, size: float, is_grave: bool, noise_gain: float) -> str:
        """A flaw that the formula's noise would explain is called that."""
        if size < OUTLIER * noise_gain * (noise := self._formula.coarse_noise()):
            return f"Cannot vouch for {self._name}: it cancels, and its noise reaches {noise:.0e}."
        return flaws.verdict(self._name, flaw, is_grave)

    def variance(self) -> float:
        """Roughly, from the curvature of ln |φ| where it first stands clear of rounding."""
        ratios = (-2 * self._decay.root * self._log_moduli / self._u**2)[self._log_moduli < -1e-7][:24]
        return math.inf if ratios.size and ratios[0] > 1.02 * ratios[-1] else float(ratios.max(initial=0))
