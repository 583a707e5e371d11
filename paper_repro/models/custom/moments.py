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
from ...native.jit import Complexes, Reals
from .formula import Formula
from .survey import leading

Interval = tuple[float, float]
Declaration = Interval | Callable[[float], Interval]

NODES = 40  # in a panel
ANGLES = math.pi * (np.arange(NODES) + 0.5) / NODES
PLACES = (1 - np.cos(ANGLES)) / 2  # of the nodes, from 0 to 1
LAST_COEFFICIENTS = 2 / NODES * np.cos(np.outer(np.arange(NODES - 4, NODES), ANGLES))
WIDEST = 10.0  # panel, in the coordinate of `Side`
MOST_PANELS = 48  # on a side
MARGIN = 2e-3  # the share of the way from 0 or 1 to a declared end that is left unused, since a pole may sit on it
FURTHEST = 1e12  # beyond this s, rounding swamps a formula. So the law is never taken to have an end
CONVERGED, NOISE = 3e-10, 1e-7  # Chebyshev coefficients relative to the values: at first, and at most after halvings
SLACK = 1e-7  # by which ln M may fail to be real or convex
ASTRONOMICAL = 1e3  # a ln M beyond which moments are of little use, and rounding or overflow may explain anything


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


class FalseMoments(Exception):
    """What is wrong, and where."""


def _require_real_and_convex(s: Reals, values: Complexes) -> None:
    logs = values.real
    slack = SLACK * (1 + abs(logs)) + 1e-14 * abs(s)  # drifts that cancel leave their rounding
    is_real = abs(np.sin(values.imag / 2)) <= slack  # multiples of 2πi are harmless
    gaps, rises = s[1:] - s[:-1], logs[1:] - logs[:-1]
    above_chord = (rises[:-1] * gaps[1:] - rises[1:] * gaps[:-1]) / (gaps[:-1] + gaps[1:])
    real, convex = leading(is_real), 1 + leading(above_chord <= slack[1:-1])
    if convex < real - 1:
        raise FalseMoments(f"is not convex near s = {s[convex]:.4g}")
    if real < s.size:
        raise FalseMoments(f"is not real at s = {s[real]:.4g}")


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

    @np.errstate(all="ignore")
    def judge(self, s: Reals, values: Complexes) -> None:
        """Given ln M at the `nodes`: accept their panel, halve it, or end the side inside it."""
        start, stop, tolerance = self._pending.pop()
        self._budget -= 1
        moderate = leading(np.isfinite(values) & (values.real < ASTRONOMICAL))
        _require_real_and_convex(s[:moderate], values[:moderate])
        distances = abs(s - 0.5)
        scaled = values.real / (1 + distances) ** 2  # or a normal law's growth would hide the panel's inner part
        if abs(LAST_COEFFICIENTS @ scaled).max() < tolerance * abs(scaled).max() + 1e-13:
            self.reach = float(distances[-1])
            if not self._pending and stop < self._last:
                self._pending.append(Panel(stop, min(stop + WIDEST, self._last), CONVERGED))
        elif not moderate:
            self._pending = []
        elif moderate < NODES and distances[moderate - 1] > 0.5:
            self._last = start + (stop - start) * PLACES[moderate - 1]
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

    def _refusal(self, fault: str) -> ValueError:
        return ValueError(
            f"moments={self.declared} does not hold at maturity {self._formula.maturity:g}: "
            f"ln E[e^(sX)] = log_cf(-1j * s, maturity) {fault}. Either the moments end before that, or the formula is "
            "wrong there, as past a branch cut. Narrow the interval, or leave moments out"
        )

    def _judge(self, side: Side, s: Reals, values: Complexes) -> None:
        try:
            side.judge(s, values)
        except FalseMoments as fault:
            raise self._refusal(str(fault)) from None

    def _extend(self, low: float, high: float) -> None:
        for side, end in zip(self._sides, (low, high), strict=True):
            while side.falls_short(end):
                self._judge(side, s := side.nodes(), self._formula(-1j * s))

    def _begin(self, wanted: list[float]) -> None:
        """Calls of the formula are dear, so the first serves the poles, a panel on each side, and the s wanted."""
        left, right = self._left.nodes(), self._right.nodes()
        lo, hi = float(left[-1]), float(right[-1])
        points = [0.0, 1.0, 0.5, *(s for s in wanted if lo < s < hi)]
        values = self._formula(-1j * np.concatenate((left, right, points)))
        at_points = values[2 * NODES :]
        self._formula.require_martingale(at_points[:2])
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
