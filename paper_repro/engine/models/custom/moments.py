"""How far a declared interval of moments can be believed, and when it is refused."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...native.jit import Complexes, Reals
from . import flaws
from .formula import Formula, Stopped
from .noise import CIRCLE_POINTS, CLUSTER, OUTLIER, WIDTH, Circle, circle_of, roughness
from .panels import FURTHEST, NODES, Findings, Side, examine

Interval = tuple[float, float]
Declaration = Interval | Callable[[float], Interval]

NARROWEST = 2e-5  # a cluster, relative to s. A narrower one could lie within a few steps of single precision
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


class VerifiedMoments:
    """ln E[e^{sX}] at one maturity, where it is declared and verified, and infinity elsewhere."""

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
            "wrong there, as past a branch cut or from a loose solver. Narrow the interval, tighten any solver, or "
            "leave moments out"
        )

    def _explored(self, z: NDArray[np.number[Any]]) -> Complexes:
        """The formula where it is not yet verified."""
        try:
            return self._formula.guarded(z)
        except Stopped as stop:
            raise self._refusal(f"fails for some s in it ({stop})") from stop

    def _judge(self, side: Side, s: Reals, values: Complexes) -> None:
        found = examine.run(s, values, OUTLIER * self.noise)
        if found.sound < found.moderate:
            self.noise = max(self.noise, self._formula.coarse_noise())
            found = examine.run(s, values, OUTLIER * self.noise)
        if found.sound < found.moderate and not self._is_noise(s, found):
            place = f"s = {s[found.sound]:.4g}"
            raise self._refusal(f"is not real at {place}" if found.is_complex else f"is not convex near {place}")
        side.judge(s, found, self.noise)

    def _is_noise(self, s: Reals, found: Findings) -> bool:
        """Whether the formula is about as rough as the violation, at two of the three nodes round it. A pole is not."""
        nodes = np.clip([found.sound - 1, found.sound, found.sound + 1], 1, NODES - 1)
        widths = np.maximum(WIDTH * abs(s[nodes - 1] - s[nodes]), NARROWEST * abs(s[nodes]))
        clusters = s[nodes, None] + np.outer(np.sign(0.5 - s[nodes]) * widths, CLUSTER)
        return found.violation < OUTLIER * sorted(roughness(self._formula(-1j * clusters)))[1]

    def _judge_circle(self, circle: Circle) -> None:
        self.noise = circle.noise
        if not circle.is_analytic(self.noise):
            self.noise = max(self.noise, self._formula.coarse_noise())
        if not circle.is_analytic(self.noise):
            name = f"log_cf(z, {self._formula.maturity:g})"
            self.flaw = flaws.verdict(name, NOT_ANALYTIC, is_grave=circle.defect > 0.01 * circle.leading)

    def _extend(self, low: float, high: float) -> None:
        for side, end in zip(self._sides, (low, high), strict=True):
            while side.falls_short(end):
                self._judge(side, s := side.nodes(), self._explored(-1j * s))

    def _begin(self, wanted: list[float]) -> None:
        """Sample the first panel of each side, s = 0, 1 and ½, the s wanted and the circle, in a single call."""
        left, right = self._left.nodes(), self._right.nodes()
        lo, hi = float(left[-1]), float(right[-1])
        points = [0.0, 1.0, 0.5, *(s for s in wanted if lo < s < hi)]
        values = self._explored(np.concatenate((-1j * np.concatenate((left, right, points)), CIRCLE_POINTS)))
        at_points, on_circle = values[2 * NODES : -CIRCLE_POINTS.size], values[-CIRCLE_POINTS.size :]
        self._formula.require_martingale(at_points)
        self._judge_circle(circle_of.run(on_circle, float(at_points[2].real)))
        self._known.update(zip(points, at_points.real.tolist(), strict=True))
        self._judge(self._left, left, values[:NODES])
        self._judge(self._right, right, values[NODES : 2 * NODES])
        self._extend(-1e-13, 1 + 1e-13)
        for side, pole in zip(self._sides, (0, 1), strict=True):
            if side.reach <= 0.5:
                raise self._refusal(f"is not finite and smooth from s = 0.5 to beyond {pole}")

    def at(self, s: list[float], shift: float = 0.0) -> list[float]:
        """ln E[e^{sX}] for each s. `shift` is a small change in the maturity."""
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
