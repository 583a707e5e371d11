"""A formula under fixed terms. No error is to be bounded, so only the series' own frequencies are sampled."""

import numpy as np

from ...native.jit import Complexes
from . import flaws, survey
from .cumulants import FEW_CIRCLES_FIRST, cumulants_of
from .formula import Formula
from .noise import Answer, Noise
from .survey import NEGLIGIBLE, UNDERFLOW


class Fixed:
    """One formula at one maturity, for one call. It only suspects flaws: a thorough sampler then judges them."""

    flaw = None

    def __init__(self, formula: Formula) -> None:
        self.cumulants = cumulants_of(formula, FEW_CIRCLES_FIRST)
        self._formula = formula
        self._series = np.zeros(0, np.complex128)
        self._is_suspect = False

    def looks_right(self, z: Complexes) -> bool:
        """Whether the series at these evenly spaced real frequencies does. The first call samples it."""
        if not self._series.size:
            step = float(z[1].real)
            values = np.zeros(z.size + flaws.ORDER // 2, np.complex128)  # a jump shows only with samples on both sides
            values[1:] = self._formula.guarded(step * np.arange(1.0, values.size))
            logs, good = survey.read(values)
            self._series = np.where(logs > UNDERFLOW, values, UNDERFLOW)
            self._series[good:] = UNDERFLOW
            fails_while_alive = good < values.size and bool((logs[good - 1 :] > NEGLIGIBLE).any())
            self._is_suspect = fails_while_alive or self._looks_wrong(self._series[:good], step)
        return not self._is_suspect

    def answer(self, question: int, z: Complexes, shift: float) -> Answer:
        """The only question is the series that looked right. `shift` is a small change in the maturity."""
        values = self._series[: z.size]
        if shift:
            nearby = self._formula.shifted(shift)
            values = np.append(0, survey.moved(values[1:], lambda places: survey.safe(nearby(z[1:][places]))))
        return Answer(values, Noise(0.0, 0.0))

    def _looks_wrong(self, series: Complexes, step: float) -> bool:
        """Whether |φ| grows again towards the end, φ jumps, or the density is negative."""
        has_died = series[-1].real < NEGLIGIBLE
        if not has_died and series[-1].real > series.real.min() + 0.01:
            return True
        if flaws.jump_in_logs(self._formula, series, step, flaws.USUAL_TOL):
            return True
        masses = flaws.bin_masses(np.exp(series), 2 ** (series.size.bit_length() + 1), smooth=not has_died)
        return bool(np.minimum(masses, 0.0).sum() < -flaws.USUAL_TOL)
