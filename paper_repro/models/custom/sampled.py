"""The range, the last frequency and the terms of a `CustomModel`'s series, from few samples at real frequencies.

Chernoff's bound will not do here: outside its strip of moments, a formula may return finite nonsense.
"""

import math
from typing import NamedTuple

import numpy as np

from ...native.jit import Complexes, Reals
from . import flaws, survey
from .flaws import USUAL_TOL
from .formula import Formula
from .noise import OUTLIER, Answer, Noise, Probes
from .survey import DEAD, UNDERFLOW, UNIT, WEIGHTY, Decay, Failure, Octaves, safe

OCTAVES = Octaves(lowest=-22, first_stop=8, highest=40, samples_in_each=8, least_revival=-30.0)
CELLS = 1024
ROUNDING = 2e-14  # smaller masses drown in the rounding of φ
SINE_POWER = np.array([2 * (-1) ** k * math.comb(16, 8 + k) / 4**8 for k in range(1, 9)])  # sin^16(x/2) in cos kx - 1
THIN_TAIL = 3.0
HEAVY = -100.0  # only a heavy tail takes a range this far
NARROW_PEAKS = 1.5  # a `Decay.root`. A mere zero of φ gives less
SPARE = 33  # terms past the series' last, without which a jump near its end would not show


Found = tuple[float, float, float, float, float]


class Candidate(NamedTuple):
    """One way to spend the terms."""

    likely_error: float
    truncation: float
    aliasing: float
    frequency: float  # the last
    tail_mass: float  # beyond each end of the range
    a: float
    b: float


class Sampled:
    """One formula at one maturity, for one call.

    `failure` and `advice` are for when the bound from `search` is too large. `flaw` must be told whatever the bound.
    """

    def __init__(self, formula: Formula) -> None:
        self.failure: str | None = None
        self.advice: str | None = None
        self.flaw: str | None = None
        self._formula, self._name = formula, f"log_cf(u, {formula.maturity:g})"
        self._formula_error = formula.martingale_error()  # in φ. It counts in every bound
        self._noise = Noise(0.0, 0.0)  # along the grid
        self._known_u, self._known = np.array([math.inf]), np.zeros(1, np.complex128)  # sorted, and ending in a stop
        self._tols: dict[int, float] = {}  # by order, as `search` was asked
        self._centre, self._step, self._grid = 0.0, 0.0, np.zeros(1, np.complex128)
        self._decay = self._surveyed()
        self._u, self._log_moduli = self._decay.frequencies, self._decay.log_moduli
        # E sin^16(πX / period) is at least a tenth of the mass between one and two thirds of a period from 0.
        harmonics = UNIT * np.outer(2.0 ** np.arange(OCTAVES.lowest, OCTAVES.highest), np.arange(1, 9))
        self._outer_masses = np.expm1(safe(self._at(harmonics[harmonics[:, -1] <= self._u[-1]]))).real @ SINE_POWER
        self._least_mass = -3 * float(self._outer_masses[:12].min(initial=0))

    def _surveyed(self) -> Decay:
        """A formula's noise can take |φ| above 1. That is no ground to refuse."""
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
        index = max(int(np.searchsorted(self._u, frequency, "right")) - 1, 0)
        return float(self._decay.tail_integrals(order)[index])

    def _range(self, mass: float) -> tuple[float, float] | None:
        """Points with at most `mass` beyond each, from the smallest circle that, like all larger ones, holds X."""
        if not (count := survey.leading(abs(self._outer_masses) <= max(mass / 16, self._least_mass))):
            return None
        u = UNIT * (2.0 ** (OCTAVES.lowest + count - 1) * np.arange(1, CELLS // 2 + 1))
        alive = u[u <= min(1.2 * self._decay.last_above(DEAD), self._u[-1])]
        dead = np.zeros(u.size - alive.size if self._log_moduli[-1] <= DEAD else 0)
        cf = np.concatenate(((1.0,), np.exp(safe(self._at(alive))), dead))
        masses, x = flaws.cell_masses(cf, CELLS), 2 * math.pi / u[0] * (np.arange(CELLS) / CELLS - 0.5)
        # Half of the smoothing moves mass outwards, so the smoothed tail is at least half of the true one.
        left, right = (
            max(int(np.argmax(abs(np.cumsum(side)) > mass / 2)) - 1, CELLS // 6) for side in (masses, masses[::-1])
        )
        # A call struck at e^b is worth at most E[e^X; X > b], which is what the cells up to b leave of E[e^X] = 1.
        depth, convexity = -math.log(mass), flaws.SMOOTHING / u[cf.size - 2] ** 2
        rest = abs(1 - np.cumsum(masses[x < depth] * np.exp(x[x < depth] - convexity)))
        ends = np.maximum(x[x < depth], np.log(rest + 1e-300) + depth)[CELLS - 1 - right :]
        return float(x[left]), float(ends.min(initial=depth))

    def search(self, mass: float, order: int, error: float, most_steps: float) -> Found:
        """[a, b], the last frequency, the terms left out, and the aliasing beyond that of `mass` at each end."""
        u, tails = self._u, self._decay.tail_integrals(order)
        needed = min(int(np.sum(tails > error)), u.size - 1)
        # In a density, mass stands as tall as the whole law can. A tail is steeper than that: a normal one by
        # √(2 ln(1 / mass)) for each derivative, and one near the law's end by a few times more.
        height = max(float(np.exp(self._log_moduli[:needed]) @ np.diff(u[: needed + 1] ** max(order + 1, 0))), 1.0)
        steepness = (-2 * THIN_TAIL**2 * math.log(mass / height)) ** (max(order + 1, 0) / 2)
        mass, floor = max(mass / (height * steepness), 1e-18), max(ROUNDING, 2 * self._least_mass)
        tail_mass, candidates = max(mass, floor), []
        while tail_mass < 0.1:  # where the cap binds, mass left out of the range buys frequencies
            if ends := self._range(tail_mass):
                # Below the rounding of φ, the tails are taken to go on falling exponentially.
                stretch = math.log(mass) / math.log(tail_mass) if tail_mass == floor else 1.0
                a, b = ends[0] * stretch, ends[1] * stretch
                frequency = min(most_steps * math.pi / (b - a), float(u[needed]))
                tail = self._tail(frequency, order)
                # What the noise hides is not the steep tail, which the stretch takes in.
                left_out = (tail_mass - mass) * steepness if tail_mass > floor else max(floor - ROUNDING - mass, 0.0)
                aliasing = (2 * left_out + self._formula_error) * height
                likely = aliasing / 30 if a < HEAVY else aliasing  # little of a long tail folds back onto the strikes
                candidates.append(Candidate(tail + likely, tail, aliasing, frequency, tail_mass, a, b))
                if frequency == u[needed] or likely >= tail or (tail == math.inf and frequency > 100):
                    break
            rung = math.floor(4 * math.log10(tail_mass) + 1.01)  # the rungs are fixed, so every tol ends on one
            tail_mass = 10 ** (rung / 4)
        if not candidates:
            raise ValueError(f"{self._name} does not describe a distribution: no range holds its mass")
        best = min(candidates, key=lambda each: (each.likely_error, -each.frequency, each.truncation + each.aliasing))
        _, tail, aliasing, frequency, tail_mass, a, b = best
        self._centre, self._tols[order] = (a + b) / 2, 10 * error if error > ROUNDING else USUAL_TOL

        if self._decay.failure and tails[-1] > max(error, (tail + aliasing) / 2):
            self.failure = self._decay.failure.words(self._name)
        if tail_mass > mass and a < HEAVY:
            self.advice = (
                f"The left tail is heavy, with {tail_mass:.0e} of the mass below {a:.3g}: raise max_terms or tol."
            )
        return a, b, frequency, tail, aliasing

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
            probes = Probes(0.0, self._step, min(self._step * count, self._decay.last_above(WEIGHTY)))
            samples = self._formula(probes.after(terms))
            self._grid = np.concatenate((self._grid, samples[: terms.size]))
            self._noise = probes.noise(samples)
            self.flaw = self._inspect(self._grid, self._step, count < u.size) or self.flaw
        values = np.full(u.size, UNDERFLOW, np.complex128)
        values[:count] = safe(self._grid[: min(count, u.size)])
        if shift:
            nearby = self._formula.shifted(shift)
            values[1:] = survey.moved(values[1:], lambda places: safe(nearby(z[1:][places])))
        return Answer(values, self._noise)  # `search` counts what a failure of the formula costs

    def _inspect(self, grid: Complexes, step: float, cut_short: bool) -> str | None:
        """The words for a flaw in a series' samples, if they have one that matters."""
        tols, last = self._tols or {-2: USUAL_TOL}, step * (grid.size - 1)
        holes = step * np.flatnonzero(~survey.valid(grid) & ~survey.underflowed(grid))
        if holes.size and any(self._tail(holes[0], order) > tol for order, tol in tols.items()):
            return Failure(holes[0]).words(self._name)
        cf = np.exp(safe(grid) - 1j * self._centre * step * np.arange(grid.size))
        rounding = 1e-12 + 1e-15 * grid.size  # mostly that of the phases

        def harmless(u: float) -> float:
            tolerated = min(tol / max(u, 1) ** (order + 1) for order, tol in tols.items())
            return max(tolerated, rounding, self._noise.outlier(u))

        jump = flaws.jump(self._at, cf, step, self._centre, min(harmless(0), harmless(last)))
        if jump and jump.size > harmless(jump.frequency):
            return self._verdict(jump.words(), jump.size, jump.is_grave(), 1.0)
        # Where |φ| has narrow peaks, the survey's tail is good enough for an estimate, but not for a refusal.
        dropped = self._tail(last, 0) if self._decay.root < NARROW_PEAKS else math.inf
        mass, x = flaws.negative_mass(cf, step, dropped)
        if mass > 10 * max(harmless(0), jump.size if jump else 0.0):
            words = f"its density is negative near x = {self._centre + x:.3g}, by {mass:.1e} in all"
            return self._verdict(words, mass, mass > 1e-4, math.sqrt(grid.size))
        # Fixed terms have no bound to tell of a failure.
        if cut_short and not self._tols and self._decay.failure and self._tail(last, -2) > USUAL_TOL:
            return self._decay.failure.words(self._name)
        return None

    def _verdict(self, flaw: str, size: float, is_grave: bool, noise_gain: float) -> str:
        """A flaw that the formula's noise would explain is called that."""
        if size < OUTLIER * noise_gain * (noise := self._formula.coarse_noise()):
            return f"Cannot vouch for {self._name}: it cancels, and its noise reaches {noise:.0e}."
        return flaws.verdict(self._name, flaw, is_grave)

    def variance(self) -> float:
        """Roughly, from the curvature of ln |φ| where it first stands clear of rounding."""
        ratios = (-2 * self._decay.root * self._log_moduli / self._u**2)[self._log_moduli < -1e-7][:24]
        return math.inf if ratios.size and ratios[0] > 1.02 * ratios[-1] else float(ratios.max(initial=0))
