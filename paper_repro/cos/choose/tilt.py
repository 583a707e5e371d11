"""The line Re ζ = s that makes a series' period shortest.

With period L, the trapezoid rule gives Σ_n e^{snL} v(x + nL). The part of that sum that κ's poles cause is known, and
is taken off. The rest lies in the law's tails, so a moment on each side of s bounds it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...native import real
from ...native.calls import deferred
from ...native.instructions import select, stack
from ...native.jit import inline, subroutine
from ..differences import PRECISION
from ..plan import TILTED, Interval, Series
from ..problem import Problem, profile_of
from .integrand import POINTS
from .moments import HUGE, Moments, Tail, best_bound, entry, least, payoff_factor, reach
from .tails import line_bounds

Triple = tuple[float, float, float]
FREE_GAIN, MOST_GAIN = 2.5, 7.0  # e-folds of magnification: always accepted beyond the least, and never worth more
LEAST_FALL = 3.0  # e-folds from one alias to the next, so that the first is nearly all of their sum


class Units(NamedTuple):
    """The unit of error is e^logs at three rising points, and no less in between. The points to price lie there."""

    points: Triple
    logs: Triple


class Tilt(NamedTuple):
    series: Series  # as yet without terms
    contours: Interval
    log_moment: float
    overload: float  # by how many e-folds it magnifies errors more than the tolerance can bear


@inline
def _log_unit(s: float, units: Units) -> float:
    """The least of e^{sx} × the unit of error at x."""
    points, logs = units
    return min(logs[0] + s * points[0], logs[1] + s * points[1], logs[2] + s * points[2])


@inline
def _log_mass(table: Moments, j: int, units: Units, depth: float) -> float:
    """How low the tilted tails must fall. Even a negligible sum needs some e-folds, or its aliases would pile up."""
    return min(_log_unit(table.s[j], units) - depth, table.log_bound[j] - 7)


@inline
def _period(left: Tail, right: Tail, s: float, log_mass: float, units: Units) -> float:
    """The least that puts every alias in a tail."""
    to_right = max(reach(right, s, log_mass) - units.points[0], LEAST_FALL / (right.s - s))
    to_left = max(units.points[2] - reach(left, s, log_mass), LEAST_FALL / (s - left.s))
    return max(to_left, to_right)


@subroutine
def _tails_for(table: Moments, j: int, units: Units, depth: float) -> tuple[Tail, Tail]:
    s, log_mass = table.s[j], _log_mass(table, j, units, depth)
    return entry(table, best_bound(table, s, log_mass, -1.0, s)), entry(table, best_bound(table, s, log_mass, 1.0, s))


@deferred
def choose_tilt(problem: Problem, table: Moments, depth: float, units: Units, scale: float, gentle: bool) -> Tilt:
    """`scale` is the size of the s that bound the tails. A gentle tilt magnifies least, whatever its period."""
    profile, low, high = profile_of(problem.targets), units.points[0], units.points[2]
    gains, costs = stack(POINTS, np.float64), stack(POINTS, np.float64)
    for j in range(POINTS):
        gains[j] = select(table.log_bound[j] < HUGE, table.s[j], HUGE)
        costs[j] = select(table.log_bound[j] < HUGE, -table.s[j], HUGE)
    first, last = table.s[least(gains)], table.s[least(costs)]  # only a tilt between these has bounds on both sides
    step = scale / (4 * depth)  # a guess
    for j in range(POINTS):  # how many e-folds larger than the unit of error the terms are
        s = table.s[j]
        first_term = step / abs(s * select(profile.right_pole > 0, s - 1, 1.0))
        factor = select(profile.only_puts, payoff_factor(s), 1.0)
        size = real.log((1 + first_term * factor) * (1 + abs(s) * max(-low, high) / 64))
        usable = (first < s) & (s < last) & (first_term < 1e99)
        gains[j] = select(usable, table.log_bound[j] + size - _log_unit(s, units), math.inf)
    best = least(gains)
    precision = max(problem.numerics.precision, PRECISION if profile.differenced else 0.0)
    lowest, room = gains[best], min(-real.log(3 * precision) - depth, MOST_GAIN)
    if not gentle:  # the moments that bound the gentlest tilt's tails serve to compare all the tilts
        left, right = _tails_for(table, best, units, depth)
        limit = max(room, lowest + FREE_GAIN)
        for j in range(POINTS):
            s = table.s[j]
            period = _period(left, right, s, _log_mass(table, j, units, depth), units)
            usable = (left.s < s) & (s < right.s) & (gains[j] <= limit)
            costs[j] = select(usable, period * (depth + gains[j] - lowest), math.inf)  # magnified terms die later
        costs[best] = costs[best] if costs[best] < 1e200 else 1e200
        best = least(costs)
    s, log_mass = table.s[best], _log_mass(table, best, units, depth)
    left, right = _tails_for(table, best, units, depth)
    period = _period(left, right, s, log_mass, units)
    if not profile.is_tail_bounded:
        left, right = line_bounds(problem, left, right, 2 * math.pi / period)
        period = _period(left, right, s, log_mass, units)
    series = Series(TILTED, s, 0.5 * (low + high), _log_unit(s, units), 2 * math.pi / period, 0, low, high)
    return Tilt(series, Interval(left.s, right.s), table.log_moment[best], lowest - max(room, FREE_GAIN))
