"""A formula with declared moments, which answers every question that the pricer asks of a built-in model."""

import math

import numpy as np

from ...native.jit import Complexes, Reals
from ..law import ENVELOPE, MOMENTS, SERIES
from . import flaws, survey
from .formula import Formula
from .moments import Declaration, Moments
from .survey import UNDERFLOW, Decay, LogCf, Octaves, safe

OCTAVES_AT_FIRST, MOST_OCTAVES = 11, 46
DEEP, HIGHEST_ROOT = 5.0, 500.0  # a trough of ln |φ|; and see `_decay`
ROUNDING = 1e-14  # of a formula, relative to its value


def _decay(log_cf: LogCf, name: str, octaves: Octaves) -> Decay:
    """After deep troughs, the peaks of |φ| are too narrow to hit. A root of |φ| bounds it, and has broader ones."""
    decay = survey.decay(log_cf, name, octaves)
    if decay.largest_rise < DEEP or decay.failure < math.inf:
        return decay
    root = min(1 + decay.largest_rise / (10 * DEEP), HIGHEST_ROOT)
    return survey.decay(lambda u: (log_cf(u).real / root).astype(np.complex128), name, octaves)


class Line:
    """φ on the line Im z = -tilt, over its value at the frequency 0: the characteristic function of the tilted law."""

    def __init__(self, formula: Formula, tilt: float, log_moment: float, variance: float) -> None:
        self._formula, self._tilt, self.log_moment = formula, tilt, log_moment
        self.flaw: str | None = None
        self._name = f"log_cf(u{-tilt:+.4g}j, {formula.maturity:g})" if tilt else f"log_cf(u, {formula.maturity:g})"
        self._series = np.zeros(0, np.complex128)
        self._step, self._rounding = 0.0, ROUNDING * abs(log_moment)
        lowest = math.floor(math.log2(0.5 / math.sqrt(max(variance, 1e-30))))
        octaves = Octaves(lowest, lowest + OCTAVES_AT_FIRST, lowest + MOST_OCTAVES, 4, UNDERFLOW)
        self._decay = _decay(lambda u: self._at(u) - self._rounding, f"{self._name} less its value at u = 0", octaves)

    def _at(self, u: Reals, shift: float = 0.0) -> Complexes:
        formula = self._formula.shifted(shift) if shift else self._formula
        return formula(u - 1j * self._tilt) - self.log_moment

    def envelope(self, u: Reals) -> Reals:
        return self._decay.envelope_at(u)

    def dies_out(self) -> bool:
        """If not, the law is sharp, and no tilt would make its series short."""
        return bool(self._decay.log_moduli[-1] <= UNDERFLOW)

    def rough(self, u: Reals, shift: float) -> Complexes:
        """ln φ, held constant from where φ has died or the formula fails."""
        return safe(self._at(np.minimum(u, self._decay.last_alive()), shift), 1.0)

    def series(self, u: Reals, shift: float) -> Complexes:
        """ln φ on the grid u = step × arange(n), and `UNDERFLOW` where φ is taken as 0."""
        if (u[1], u.size) != (self._step, self._series.size):
            self._step, self._series = float(u[1]), self._inspected(float(u[1]), u.size)
        return survey.moved(self._series, lambda alive: self._at(u[alive], shift)) if shift else self._series

    def _inspected(self, step: float, size: int) -> Complexes:
        count = min(size + flaws.ORDER // 2, int(self._decay.frequencies[-1] / step) + 1)
        values = np.zeros(count, np.complex128)
        values[1:] = self._at(step * np.arange(1.0, count, dtype=np.float64))
        (log_moduli, good), failure = survey.read(values - self._rounding), self._decay.failure
        if good < count:
            count, failure = good, step * good
        values = np.where(log_moduli > UNDERFLOW, values, UNDERFLOW)[:count]
        if count < size and failure < math.inf and self.envelope(np.array([step * (count - 1)]))[0] > survey.NEGLIGIBLE:
            self.flaw = flaws.FAILURE.format(self._name, failure)
        elif jump := flaws.jump_in_logs(self._at, values, step, flaws.USUAL_TOL + self._rounding):
            self.flaw = flaws.verdict(self._name, jump.words(), jump.is_grave())
        return values[:size] if count >= size else np.r_[values, np.full(size - count, UNDERFLOW)]


class Declared:
    """One formula at one maturity, for one call."""

    def __init__(self, formula: Formula, declaration: Declaration) -> None:
        self._formula, self._moments = formula, Moments(formula, declaration)
        self._lines: dict[float, Line] = {}
        self.flaw: str | None = None

    @property
    def remedy(self) -> str | None:
        lo, hi = self._moments.declared
        if (lo, hi) != (-math.inf, math.inf) and all(line.dies_out() for line in self._lines.values()):
            return f"If the law has moments beyond ({lo:g}, {hi:g}), declare them; if not, try more max_terms."
        return None

    def _line(self, tilt: float) -> Line:
        if tilt not in self._lines:
            log_moment, at_half = self._moments.at([tilt, 0.5])
            self._lines[tilt] = Line(self._formula, tilt, log_moment, variance=-8 * at_half)  # as for a normal law
        return self._lines[tilt]

    def answer(self, question: int, z: Complexes, shift: float) -> Complexes | Reals:
        """One of the questions of `law`, about the origin 0. `shift` is a small change in the maturity."""
        u, s = z.real, -z.imag
        if question == MOMENTS:
            return np.array(self._moments.at(s.tolist(), shift))
        if question == SERIES:
            line = self._line(float(s[0]))
            series = line.series(u, shift)
            self.flaw = self.flaw or line.flaw
            return line.log_moment + series
        values = np.empty(z.size, np.complex128)
        for tilt in set(s.tolist()):
            line, on_it = self._line(tilt), s == tilt
            relative = line.envelope(u[on_it]) if question == ENVELOPE else line.rough(u[on_it], shift)
            values[on_it] = line.log_moment + relative
        return values

    def variance(self) -> float:
        """Roughly, from the curvature of ln |φ| at a frequency well short of its nearest possible singularity."""
        u = max(0.1 * min(-self._moments.declared[0], 1.0), 1e-3)
        return -2 * float(self._formula(np.array([u]))[0].real) / u**2
