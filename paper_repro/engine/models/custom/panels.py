"""The panels of s on which a formula's moments are verified.

Inside the true interval, ln M(s) = ln E[e^{sX}] is real, convex and analytic. Past its end a formula may still look
real and convex at every sample, with a weak pole between two of them. But then its Chebyshev series does not converge.
So the interval is verified panel by panel, outwards from s = ½, and the pricer sees only the verified part.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...native import real
from ...native.calls import entry
from ...native.jit import Complexes, Reals, subroutine

NODES = 40  # in a panel
ANGLES = math.pi * (np.arange(NODES) + 0.5) / NODES
PLACES = (1 - np.cos(ANGLES)) / 2  # of the nodes, from 0 to 1
LAST_COEFFICIENTS = 2 / NODES * np.cos(np.outer(np.arange(NODES - 4, NODES), ANGLES))  # of a Chebyshev series
WIDEST = 10.0  # panel, in the coordinate of `Side`
MOST_PANELS = 48  # on a side
MARGIN = 2e-3  # the share of the way from 0 or 1 to a declared end that is left unused, since a pole may sit on it
FURTHEST = 1e12  # beyond this s, rounding swamps a formula. So the law is never taken to have an end
CONVERGED, LOOSEST = 3e-10, 1e-7  # Chebyshev coefficients relative to the values: at first, and after halvings
SLACK = 1e-7  # by which ln M may fail to be real or convex
ASTRONOMICAL = 1e3  # a ln M beyond which moments are of little use, and rounding or overflow may explain anything


class Panel(NamedTuple):
    start: float
    stop: float
    tolerance: float


class Findings(NamedTuple):
    """What ln M looks like at a panel's nodes, from the inside outwards."""

    moderate: int  # how many nodes come before the first at which it is above `ASTRONOMICAL`, or no number
    sound: int  # and before the first at which it is not real, or not convex
    violation: float  # by how much it is not
    is_complex: bool  # whether it is not real there. If it is, it is not convex
    unresolved: float  # the largest of the last Chebyshev coefficients
    size: float  # the largest value, on the same scale


@subroutine
def _is_moderate(value: complex) -> bool:
    return -math.inf < value.real < ASTRONOMICAL and abs(value.imag) < math.inf


@subroutine
def _above_chord(s: Reals, values: Complexes, j: int) -> float:
    before, after = s[j] - s[j - 1], s[j + 1] - s[j]
    return ((values[j] - values[j - 1]).real * after - (values[j + 1] - values[j]).real * before) / (before + after)


@subroutine
def _off_axis(value: complex) -> float:
    """About how far from real it is. Multiples of 2πi are harmless."""
    return abs(real.sincos(value.imag / 2)[0])


@subroutine
def _scaled(s: Reals, values: Complexes, j: int) -> float:
    """ln M over s², roughly. Otherwise the outer nodes' large values would hide a flaw at the inner ones."""
    return values[j].real / (1 + abs(s[j] - 0.5)) ** 2


@entry
def examine(s: Reals, values: Complexes, noise: float) -> Findings:
    moderate = 0
    while moderate < NODES and _is_moderate(values[moderate]):
        moderate += 1
    for j in range(moderate):
        slack = SLACK * (1 + abs(values[j].real)) + 1e-14 * abs(s[j]) + noise  # drifts that cancel leave their rounding
        if _off_axis(values[j]) > slack:
            return Findings(moderate, j, _off_axis(values[j]), True, math.inf, 0.0)
        has_chord = 0 < j < moderate - 1 and _off_axis(values[j + 1]) <= slack
        if has_chord and _above_chord(s, values, j) > slack:
            return Findings(moderate, j, _above_chord(s, values, j), False, math.inf, 0.0)
    unresolved = size = 0.0
    for row in range(len(LAST_COEFFICIENTS)):
        coefficient = 0.0
        for j in range(NODES):
            coefficient += LAST_COEFFICIENTS[row, j] * _scaled(s, values, j)
            size = max(size, abs(_scaled(s, values, j)))
        unresolved = max(unresolved, abs(coefficient)) if abs(coefficient) < math.inf else math.inf
    return Findings(moderate, moderate, 0.0, False, unresolved, size)


@lru_cache(64)
def _nodes(panel: Panel, sign: float, end: float) -> Reals:
    stretched = np.expm1(panel.start + (panel.stop - panel.start) * PLACES)
    return 0.5 + stretched / (sign + stretched * (sign / end))


class Side:
    """The s on one side of ½. Its coordinate grows as the logarithm of their distance, and is infinite at the end."""

    def __init__(self, end: float) -> None:
        self.reach = 0.0  # the distance from ½ that is verified
        self._sign, self._end = math.copysign(1, end), min(abs(end - 0.5), FURTHEST)
        unused = max(MARGIN * (self._end - 0.5), 1e-12)
        self._last = math.log1p(self._end * (self._end / unused - 1))
        self._pending = [Panel(0.0, min(WIDEST, self._last), CONVERGED)]  # the innermost is last
        self._budget = MOST_PANELS

    def falls_short(self, s: float) -> bool:
        """Whether further panels could bring it nearer to s."""
        return self.reach < self._sign * (s - 0.5) and self._budget > 0 and bool(self._pending)

    def nodes(self) -> Reals:
        return _nodes(self._pending[-1], self._sign, self._end)

    def judge(self, s: Reals, found: Findings, noise: float) -> None:
        """Given what was found at the `nodes`: accept their panel, halve it, or end the side inside it."""
        start, stop, tolerance = self._pending.pop()
        self._budget -= 1
        if found.unresolved < tolerance * found.size + 1e-13 + 3 * noise:
            self.reach = abs(float(s[-1]) - 0.5)
            if not self._pending and stop < self._last:
                self._pending.append(Panel(stop, min(stop + WIDEST, self._last), CONVERGED))
        elif not found.sound:
            self._pending = []
        elif found.sound < NODES and abs(s[found.sound - 1] - 0.5) > 0.5:
            self._last = start + (stop - start) * PLACES[found.sound - 1]
            steep = max(self._last - 1, (start + self._last) / 2)  # ln M soars there, so it needs a panel of its own
            self._pending = [Panel(steep, self._last, tolerance), Panel(start, steep, tolerance)]
        else:  # on half the panel a pole stands out more, but a solver's noise does not, so the tolerance can ease
            middle, tolerance = (start + stop) / 2, min(8 * tolerance, LOOSEST)
            self._pending += [Panel(middle, stop, tolerance), Panel(start, middle, tolerance)]
