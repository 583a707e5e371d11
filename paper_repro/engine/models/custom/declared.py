"""A formula with declared moments, which answers every question that the pricer asks of a built-in model."""

import math

import numpy as np

from ...native.jit import Complexes, Reals
from ..law import ENVELOPE, MOMENTS, SERIES
from . import flaws, survey
from .formula import Formula
from .moments import Declaration, VerifiedMoments
from .noise import CLUSTER, OUTLIER, WIDTH, Answer, Noise, Probes, roughness
from .panels import ASTRONOMICAL, MARGIN
from .survey import DEAD, NEGLIGIBLE, UNDERFLOW, Breakdown, Decay, Octaves, safe

OCTAVES_AT_FIRST, MOST_OCTAVES = 11, 46
ROUNDING = 1e-14  # of a formula, relative to its value


class TiltedLine:
    """φ on the line Im z = -tilt, over its value at the frequency 0: the characteristic function of the tilted law."""

    def __init__(self, formula: Formula, tilt: float, log_moment: float, variance: float, noise: float) -> None:
        """`noise` is the formula's near z = 0. It serves until a series is sampled and measures its own."""
        self._formula, self._tilt, self.log_moment, self._least_noise = formula, tilt, log_moment, noise
        self.flaw: str | None = None
        self.noise = Noise(noise, 0.0)
        self._name = f"log_cf(u{-tilt:+.4g}j, {formula.maturity:g})" if tilt else f"log_cf(u, {formula.maturity:g})"
        self._series = np.zeros(0, np.complex128)
        self._step, self._rounding = 0.0, ROUNDING * abs(log_moment)
        self._is_bounded = False  # whether the pricer has asked for the envelope, and so counts what a failure costs
        lowest = math.floor(math.log2(0.5 / math.sqrt(max(variance, 1e-30))))
        octaves = Octaves(lowest, lowest + OCTAVES_AT_FIRST, lowest + MOST_OCTAVES, 4, UNDERFLOW)
        self._decay = self._surveyed(octaves)

    def _surveyed(self, octaves: Octaves) -> Decay:
        """At a large tilt, a formula's noise can take |φ| above its value at 0. It is then surveyed again."""
        name = f"{self._name} less its value at u = 0"
        try:
            return survey.decay(lambda u: self._at(u) - self._rounding, name, octaves)
        except ValueError:
            (at_tilt,) = roughness(self._formula(-1j * self._tilt * (1 - MARGIN * WIDTH * CLUSTER)))
            noise = max(at_tilt, self._formula.coarse_noise())
            if OUTLIER * noise < survey.HIGHEST:
                raise
        self._least_noise, self._rounding = noise, OUTLIER * noise
        return survey.decay(lambda u: self._at(u) - self._rounding, name, octaves)

    def _at(self, u: Reals, shift: float = 0.0) -> Complexes:
        formula = self._formula.shifted(shift) if shift else self._formula
        return formula(u - 1j * self._tilt) - self.log_moment

    def envelope(self, u: Reals) -> Reals:
        self._is_bounded = True
        return self._decay.envelope_at(u)

    def failure(self) -> str | None:
        """The words for where the formula fails, if that is before φ has died out."""
        failure = self._decay.failure
        return failure.words(self._name) if failure and self._decay.log_moduli[-1] > NEGLIGIBLE else None

    def last_frequency(self) -> float:
        return float(self._decay.frequencies[-1]) if self.failure() else math.inf

    def dies_out(self) -> bool:
        """Whether φ falls to 0. If not, the density has a spike, and no tilt would make its series short."""
        return bool(self._decay.log_moduli[-1] <= UNDERFLOW)

    def rough(self, u: Reals, shift: float) -> Complexes:
        """ln φ, held constant from where φ has died or the formula fails."""
        return safe(self._at(np.minimum(u, self._decay.last_above(DEAD)), shift), 1.0)

    def series(self, u: Reals, shift: float) -> Complexes:
        """ln φ on the grid u = step × arange(n), and `UNDERFLOW` where φ is taken as 0."""
        if (u[1], u.size) != (self._step, self._series.size):
            self._step, self._series = float(u[1]), self._inspected(float(u[1]), u.size)
        return survey.moved(self._series, lambda alive: self._at(u[alive], shift)) if shift else self._series

    def _sampled(self, step: float, count: int) -> Complexes:
        """The first terms of a series. The same call of the formula measures their noise."""
        probes = Probes(self._tilt, step, step * count, self._decay.witness(self.log_moment + self._rounding))
        z = probes.after(step * np.arange(float(count)))
        values = self._formula(z)
        self.noise = probes.noise(self._formula, z, values, self._least_noise)
        series = values[:count] - self.log_moment
        # A solver's smooth error largely cancels in the sum, but only if the first term comes from the same call.
        series[0] = series[0].real if self.noise.between_calls and np.isfinite(series[0]) else 0.0
        return series

    def _inspected(self, step: float, size: int) -> Complexes:
        count = min(size + flaws.ORDER // 2, int(self._decay.frequencies[-1] / step) + 1)
        values = self._sampled(step, count)
        log_moduli, good = survey.read(values - self._rounding)
        values = np.where(log_moduli > UNDERFLOW, values, UNDERFLOW)[:good]
        least_jump = max(flaws.USUAL_TOL + self._rounding, self.noise.outlier(step * good))
        if good < min(count, size) and self._decay.envelope_at(np.array([step * (good - 1)]))[0] > NEGLIGIBLE:
            self.flaw = Breakdown(step * good).words(self._name)  # the survey saw no failure here
        elif good < size and not self._is_bounded and (failure := self.failure()):
            self.flaw = failure
        elif jump := flaws.jump_in_logs(self._at, values, step, least_jump):
            if abs(self.log_moment) < ASTRONOMICAL:
                self.flaw = flaws.verdict(self._name, jump.words(), jump.is_grave())
            else:
                self.flaw = f"Cannot vouch for {self._name}: so far out in its moments, rounding swamps a formula."
        return values[:size] if good >= size else np.concatenate((values, np.full(size - good, UNDERFLOW)))


class Declared:
    """One formula at one maturity, for one call."""

    def __init__(self, formula: Formula, declaration: Declaration) -> None:
        self._formula, self._moments = formula, VerifiedMoments(formula, declaration)
        self._lines: dict[float, TiltedLine] = {}
        self.flaw: str | None = None

    @property
    def noise(self) -> float:
        """The largest that was measured, near z = 0 or along any series."""
        return max([self._moments.noise, *(line.noise.size for line in self._lines.values())])

    @property
    def solver_error(self) -> float:
        """The largest along any series so far. It counts near z = 0 too, so that a later tilt is gentler."""
        return max([line.noise.between_calls for line in self._lines.values()], default=0.0)

    @property
    def failure(self) -> str | None:
        return next((failure for line in reversed(self._lines.values()) if (failure := line.failure())), None)

    @property
    def advice(self) -> str | None:
        lo, hi = self._moments.declared
        if (lo, hi) != (-math.inf, math.inf) and all(line.dies_out() for line in self._lines.values()):
            return f"If the law has moments beyond ({lo:g}, {hi:g}), declare them; if not, try more max_terms."
        return None

    def _line(self, tilt: float) -> TiltedLine:
        if tilt not in self._lines:
            log_moment, at_half = self._moments.at([tilt, 0.5])
            variance = 8 * (OUTLIER * self._moments.noise - at_half)  # as for a normal law, and rather too high
            self._lines[tilt] = TiltedLine(self._formula, tilt, log_moment, variance, self._moments.noise)
        return self._lines[tilt]

    def answer(self, question: int, z: Complexes, shift: float) -> Answer:
        """One of the questions of `law`, about the origin 0. `shift` is a small change in the maturity."""
        u, s = z.real, -z.imag
        if question == MOMENTS:
            log_moments = self._moments.at(s.tolist(), shift)
            self.flaw = self.flaw or self._moments.flaw
            return Answer(np.array(log_moments), Noise(max(self._moments.noise, self.solver_error), 0.0))
        if question == SERIES:
            line = self._line(float(s[0]))
            series = line.series(u, shift)
            self.flaw = self.flaw or line.flaw
            return Answer(line.log_moment + series, line.noise)
        values, last_frequency = np.empty(z.size, np.complex128), math.inf
        for tilt in set(s.tolist()):
            line, on_it = self._line(tilt), s == tilt
            relative = line.envelope(u[on_it]) if question == ENVELOPE else line.rough(u[on_it], shift)
            values[on_it] = line.log_moment + relative
            last_frequency = min(last_frequency, line.last_frequency())
        return Answer(values, Noise(self._moments.noise, 0.0), last_frequency)

    def variance(self) -> float:
        """Roughly, from the curvature of ln |φ| at a frequency well short of its nearest possible singularity.

        Noise can only make it higher, which makes a tolerance stricter.
        """
        u = max(0.1 * min(-self._moments.declared[0], 1.0), 1e-3)
        self._moments.at([0.5])  # measures the noise
        return 2 * (OUTLIER * self._moments.noise - float(self._formula(np.array([u]))[0].real)) / u**2
