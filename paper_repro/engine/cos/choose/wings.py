"""A series for prices with relative accuracy, which an implied volatility needs.

Chernoff's bound at its best s, the saddle point, is close to the out-of-the-money price. So it becomes the unit of
error, and a tilt near that s makes the terms no larger. One tilt serves only the points that are near enough.
"""

import math

import numpy as np

from ...models.law import MOMENTS, NO_SHIFT, Law, sample
from ...native import real
from ...native.calls import deferred
from ...native.complexes import cartesian
from ...native.instructions import select, stack
from ...native.jit import Reals, subroutine
from ..plan import Plan, Span
from ..points import extremes
from ..problem import Problem
from .integrand import POINTS
from .levels import with_terms
from .moments import GROWTH, HUGE, MIDDLE, Moments, depth_of, fill, new_table, place_of_least, start_table
from .tilt import Units, choose_tilt

FAR = 1e30  # for s this large, ln E[e^{sX}] / s is the bound of X if it has one, and infinite otherwise
MOST_PASSES, MOST_NARROWINGS = 48, 60


@deferred
def support(law: Law) -> Span:
    """Where X lies for certain."""
    z = stack(2, np.complex128)
    z[0], z[1] = cartesian(0.0, FAR), cartesian(0.0, -FAR)
    sample(law, MOMENTS, 0.0, z, NO_SHIFT)
    left, right = z[0].real / FAR, z[1].real / FAR
    return Span(-left if abs(left) < math.inf else -math.inf, right if abs(right) < math.inf else math.inf)


@deferred
def _saddle(table: Moments, x: float) -> tuple[float, float]:
    """The s that bounds the smaller tail at x best, and the logarithm of that bound."""
    bounds = stack(POINTS, np.float64)
    for j in range(POINTS):
        bounds[j] = table.log_bound[j] - table.s[j] * x
    best = place_of_least(bounds)
    return table.s[best], table.log_bound[best] - table.s[best] * x


@deferred
def _edge(table: Moments, x: float, depth: float, side: float) -> float:
    """The nearest s on one side of the saddle whose bound at x is e^depth times worse, or else one far further out."""
    gaps, outwards = stack(POINTS, np.float64), stack(POINTS, np.float64)
    s, log_bound = _saddle(table, x)
    for j in range(POINTS):
        gap = side * (table.s[j] - s)
        gaps[j] = select((gap > 0) & (table.log_bound[j] - table.s[j] * x > log_bound + depth), gap, HUGE)
        outwards[j] = -side * table.s[j]
    nearest = place_of_least(gaps)
    if gaps[nearest] < HUGE / 2:
        return table.s[nearest]
    outermost = table.s[place_of_least(outwards)]
    return outermost + side * GROWTH * max(abs(outermost - s), abs(table.s[MIDDLE - 1] - table.s[0]))


@subroutine
def _tabulate(problem: Problem, depth: float, low: float, high: float, table: Moments) -> float:
    """Close in on the s that matter for the points from `low` to `high`. Returns how widely those s range."""
    left, right = -math.inf, math.inf
    for _ in range(MOST_PASSES):
        width = right - left
        left, right = _edge(table, low, depth, -1.0), _edge(table, high, depth, 1.0)
        if 0.3 < (right - left) / width < 1.5 or not right - left > 1e-14 * abs(left):
            break
        for j in range(MIDDLE):
            table.s[j] = left + (right - left) * (j / (MIDDLE - 1))
        fill(problem, math.inf, table)
    return right - left


@subroutine
def _last_up_to(x: Reals, low: float, high: float) -> float:
    last = low
    for j in range(x.size):
        last = select((x[j] <= high) & (x[j] > last), x[j], last)
    return last


@deferred
def wings(problem: Problem, x: Reals) -> Plan:
    """A plan for the lowest of the points, and for as many more as it can serve: those up to its `series.high`."""
    table, depth, (low, high) = new_table(), depth_of(problem), extremes(x)
    start_table(problem.law.maturity, table)
    fill(problem, math.inf, table)
    tabulated, span, narrowings = math.inf, 0.0, 0
    while True:
        if high - low < tabulated / 4:
            span, tabulated = _tabulate(problem, depth, low, high, table), high - low
        # The bound's logarithm is concave, so the ends decide.
        at_low, at_high = _saddle(table, low)[1], _saddle(table, high)[1]
        tilt = choose_tilt(problem, table, depth, Units((low, high, high), (at_low, at_high, at_high)), span / 2, False)
        if not tilt.overload > 0 or high == low:
            return with_terms(problem, tilt, Span(low, high), x, 1.0)
        # The magnification grows about as the square of the width.
        narrowings += 1
        share = real.sqrt(8 / (8 + min(tilt.overload, HUGE))) if narrowings < MOST_NARROWINGS else 0.0
        high = _last_up_to(x, low, low + (high - low) * min(share, 0.8))
