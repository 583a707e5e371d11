"""How far a declared interval of moments can be believed.

Inside the true interval, ln M(s) = ln E[e^{sX}] is real, convex and analytic. Past its end a formula may still look
real and convex at every sample, with a weak pole between two of them. But then its Chebyshev series does not converge.
So the interval is verified panel by panel, outwards from s = ½, and the pricer sees only the verified part.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...native import real
from ...native.calls import entry
from ...native.jit import Complexes, Reals, subroutine
from . import flaws
from .formula import Formula
from .noise import CIRCLE_POINTS, CLUSTER, OUTLIER, WIDTH, Circle, circle_of, roughness

Interval = tuple[float, float]
Declaration = Interval | Callable[[float], Interval]

NODES = 40  # in a panel
ANGLES = math.pi * (np.arange(NODES) + 0.5) / NODES
PLACES = (1 - np.cos(ANGLES)) / 2  # of the nodes, from 0 to 1
LAST_COEFFICIENTS = 2 / NODES * np.cos(np.outer(np.arange(NODES - 4, NODES), ANGLES))  # of a Chebyshev series
WIDEST = 10.0  # panel, in the coordinate of `Side`
MOST_PANELS = 48  # on a side
MARGIN = 2e-3  # the share of the way from 0 or 1 to a declared end that is left unused, since a pole may sit on it
FURTHEST = 1e12  # beyond this s, rounding swamps a formula. So the law is never taken to have an end
CONVERGED, NOISE = 3e-10, 1e-7  # Chebyshev coefficients relative to the values: at first, and at most after halvings
SLACK = 1e-7  # by which ln M may fail to be real or convex
ASTRONOMICAL = 1e3  # a ln M beyond which moments are of little use, and rounding or overflow may explain anything
NOT_ANALYTIC = (
    "it is not analytic near z = -0.5j, as a formula with `moments` must be. "
    "Look for z.real, abs(z) or a conjugate in it, or leave moments out"
)


def checked_interval(name: str, pair: Any) -> Interval:
    try:
        lo, hi = pair
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (lo, hi), got {pair!r}") from None
    if not (checks.is_real(lo.__class__) and checks.is_real(hi.__class__)):
        raise TypeError(f"{name} must be a pair of real numbers, got {pair!r}")
    if not (float(lo) < 0 and float(hi) > 1):
        raise ValueError(f"{name} must have lo < 0 and hi > 1, got {pair!r}. If the law has none such, leave it out")
    return float(lo), float(hi)


def declared_at(moments: Declaration, maturity: float) -> Interval:
    return checked_interval(f"moments({maturity:g})", moments(maturity)) if callable(moments) else moments


class Panel(NamedTuple):
    start: float
    stop: float
    tolerance: float


class Findings(NamedTuple):
    """What ln M looks like at a panel's nodes, from the inside outwards."""

    moderate: int  # how many come before the first that is astronomical, or no number
    sound: int  # and before the first at which it is not real, or not convex
    violation: float  # by how much it is not
    is_complex: bool  # which of the two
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
    """Unscaled, a normal law's growth would hide the panel's inner part."""
    return values[j].real / (1 + abs(s[j] - 0.5)) ** 2


@entry
def _examine(s: Reals, values: Complexes, noise: float) -> Findings:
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
        start, stop, _ = self._pending[-1]
        stretched = np.expm1(start + (stop - start) * PLACES)
        return 0.5 + stretched / (self._sign + stretched * (self._sign / self._end))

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
        else:  # halving makes a pole stand out more, and a solver's noise no more
            middle, tolerance = (start + stop) / 2, min(8 * tolerance, NOISE)
            self._pending += [Panel(middle, stop, tolerance), Panel(start, middle, tolerance)]


class Moments:
    """ln M at one maturity, where it is declared and verified, and infinity elsewhere."""

    def __init__(self, formula: Formula, declaration: Declaration) -> None:
        self._formula, self._declaration = formula, declaration
        self.declared = declared_at(declaration, formula.maturity)
        self._sides = self._left, self._right = Side(self.declared[0]), Side(self.declared[1])
        self._known: dict[float, float] = {}
        self.noise = 0.0  # near s = ½, once anything has been asked
        self.flaw: str | None = None

    def _refusal(self, fault: str) -> ValueError:
        return ValueError(
            f"moments={self.declared} does not hold at maturity {self._formula.maturity:g}: "
            f"ln E[e^(sX)] = log_cf(-1j * s, maturity) {fault}. Either the moments end before that, or the formula is "
            "wrong there, as past a branch cut. Narrow the interval, or leave moments out"
        )

    def _judge(self, side: Side, s: Reals, values: Complexes) -> None:
        found = _examine.run(s, values, OUTLIER * self.noise)
        if found.sound < found.moderate:
            self.noise = max(self.noise, self._formula.coarse_noise())
            found = _examine.run(s, values, OUTLIER * self.noise)
        if found.sound < found.moderate and not self._is_noise(s, found):
            place = f"s = {s[found.sound]:.4g}"
            raise self._refusal(f"is not real at {place}" if found.is_complex else f"is not convex near {place}")
        side.judge(s, found, self.noise)

    def _is_noise(self, s: Reals, found: Findings) -> bool:
        """Whether the formula is about as rough as the violation, at two of the three nodes round it. A pole is not."""
        nodes = np.clip([found.sound - 1, found.sound, found.sound + 1], 1, NODES - 1)
        clusters = s[nodes, None] + np.outer(s[nodes - 1] - s[nodes], WIDTH * CLUSTER)
        return found.violation < OUTLIER * sorted(roughness(self._formula(-1j * clusters)))[1]

    def _judge_circle(self, circle: Circle) -> None:
        self.noise = circle.noise
        if not circle.is_analytic(self.noise):
            self.noise = max(self.noise, self._formula.coarse_noise())
        if not circle.is_analytic(self.noise):
            name = f"log_cf(z, {self._formula.maturity:g})"
            self.flaw = flaws.verdict(name, NOT_ANALYTIC, is_grave=circle.negative > 0.01 * circle.leading)

    def _extend(self, low: float, high: float) -> None:
        for side, end in zip(self._sides, (low, high), strict=True):
            while side.falls_short(end):
                self._judge(side, s := side.nodes(), self._formula(-1j * s))

    def _begin(self, wanted: list[float]) -> None:
        """Calls of the formula are dear, so the first serves the poles, two panels, the circle and the s wanted."""
        left, right = self._left.nodes(), self._right.nodes()
        lo, hi = float(left[-1]), float(right[-1])
        points = [0.0, 1.0, 0.5, *(s for s in wanted if lo < s < hi)]
        values = self._formula(np.concatenate((-1j * np.concatenate((left, right, points)), CIRCLE_POINTS)))
        at_points, circle = values[2 * NODES : -CIRCLE_POINTS.size], circle_of.run(values[-CIRCLE_POINTS.size :])
        self._formula.require_martingale(at_points[:2])
        self._judge_circle(circle)
        self._known.update(zip(points, at_points.real.tolist(), strict=True))
        self._judge(self._left, left, values[:NODES])
        self._judge(self._right, right, values[NODES : 2 * NODES])
        self._extend(-1e-13, 1 + 1e-13)
        for side, pole in zip(self._sides, (0, 1), strict=True):
            if side.reach <= 0.5:
                raise self._refusal(f"is not finite and smooth from s = 0.5 to beyond {pole}")

    def at(self, s: list[float], shift: float = 0.0) -> list[float]:
        """`shift` is a small change in the maturity."""
        wanted = [each for each in s if abs(each) < FURTHEST]
        if not self._known:
            self._begin(wanted)
        self._extend(min(wanted, default=0.0), max(wanted, default=1.0))
        lo, hi, formula = 0.5 - self._left.reach, 0.5 + self._right.reach, self._formula
        if shift:
            formula = formula.shifted(shift)
            then = declared_at(self._declaration, formula.maturity)
            lo, hi = max(lo, then[0]), min(hi, then[1])
        known = {} if shift else self._known
        known[0.0] = known[1.0] = 0.0  # a formula may be 0/0 there
        if new := [each for each in wanted if lo < each < hi and each not in known]:
            known.update(zip(new, formula(-1j * np.array(new)).real.tolist(), strict=True))
        return [known[each] if lo < each < hi else math.inf for each in s]
