"""A table of ln E[e^{sX}], and what Chernoff's bound makes of it: how far the law's tails reach.

For s ≤ 0, the CDF at x is at most E[e^{sX}] e^{-sx}, and so is its complement for s ≥ 0. A put or a call over its
strike is smaller still. For other targets the table holds an estimate, which `tails.line_bounds` makes into a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.law import MOMENTS, NO_SHIFT
from ...native import lanes, real
from ...native.calls import deferred, interpreted
from ...native.complexes import cartesian
from ...native.instructions import LANES, bits_of, from_bits, row, select, stack
from ...native.jit import Reals, inline, macro, subroutine
from ..payoffs import PayoffKernel, order
from ..plan import Span
from ..problem import SHARE, Problem, Target
from .integrand import POINTS, derivative_factors, sample_into

# The table has a side below the poles and a side above them, each running outwards, and then the s from 0 to 1.
BETWEEN = (0.0, 0.25, 0.5, 1.0)
SIDE = (POINTS - len(BETWEEN)) // 2
LEFT, RIGHT, MIDDLE = 0, SIDE, 2 * SIDE
ROOM = 3 * POINTS
# The first distances from the poles, at a maturity of 1. They suit most laws that a market implies.
FIRST_GRID = 0.7 * 1.45 ** np.arange(SIDE)
CLOSE, CLOSER = 1.48, 1.15  # ratios of neighbouring distances
NEAR_POLE, ON_POLE = 0.05, 1e-15  # distances at which the pole is about as good as an entry, and the same
GROWTH, FURTHEST = 16.0, 1e18  # how a side is extended, and how far
MOST_PASSES = 30
HUGE = 1e300
ASTRONOMICAL = 1e200  # for ln E[e^{sX}]. A formula may stop growing beyond it, to keep from overflowing


class OutOfRange(ArithmeticError):
    """The model's formula overflows at this maturity."""


@interpreted
def refuse(maturity: float) -> None:
    raise OutOfRange(maturity)


class Moments(NamedTuple):
    s: Reals
    log_moment: Reals
    log_bound: Reals  # every target's tail at x is at most e^{log_bound - sx + depth} of its share of the error


class Tail(NamedTuple):
    """One entry of the table."""

    s: float
    log_bound: float


@macro
def new_table() -> Moments:
    room = stack(ROOM, np.float64)
    return Moments(row(room, 0, POINTS), row(room, 1, POINTS), row(room, 2, POINTS))


@inline
def _height(target: Target, spread: float) -> float:
    """About how tall a unit of mass stands in this target, over its allowed error."""
    height = 1 / target.allowed
    for _ in range(order(target.kernel) + 1):
        height /= spread
    return height


@subroutine
def depth_of(problem: Problem) -> float:
    """A tail may hold a mass of e^-depth."""
    tallest = 0.0
    for q in range(len(problem.targets)):
        tallest = max(tallest, _height(problem.targets[q], problem.spread))
    return real.log(tallest / SHARE)


@inline
def payoff_factor(s: float) -> float:
    """Its inverse bounds a put's or a call's payoff over e^{s(X - x)}. A call's is (s - 1)^(s - 1) / s^s at best."""
    return 1 + math.e * max(abs(s - 0.5) - 0.5, 0.0)


@subroutine
def _weigh_tails(kernel: PayoffKernel, s: Reals, spread: float, most_factor: float, weights: Reals) -> None:
    for j in range(POINTS):
        weights[j] /= min(payoff_factor(s[j]), most_factor)
    for _ in range(order(kernel) + 1):  # each derivative of a tail brings down a factor s
        for j in range(POINTS):
            weights[j] *= 1 + abs(s[j]) * spread


@deferred
def fill(problem: Problem, most_factor: float, table: Moments) -> None:
    """Work out the entries, whose s are given. A put's payoff factor is used up to `most_factor`."""
    z, logs = stack(POINTS, np.complex128), stack(POINTS, np.complex128)
    weights, largest, tallest = stack(POINTS, np.float64), stack(POINTS, np.float64), 0.0
    for j in range(POINTS):
        z[j], largest[j] = cartesian(0.0, -table.s[j]), 0.0
    sample_into(problem.law, MOMENTS, 0.0, z, NO_SHIFT, logs)
    for q in range(len(problem.targets)):
        target = problem.targets[q]
        for j in range(POINTS):
            weights[j] = 1.0
        if target.differenced:
            derivative_factors(problem.law, target, MOMENTS, 0.0, z, logs, weights)
        is_put = target.kernel.power_at_one < 0 and not target.differenced
        _weigh_tails(target.kernel, table.s, problem.spread, most_factor if is_put else 1.0, weights)
        height = _height(target, problem.spread)
        tallest = max(tallest, height)
        for j in range(POINTS):
            largest[j] = max(largest[j], weights[j] * height)
    for j in range(POINTS):
        table.log_moment[j] = logs[j].real
    for j in range(POINTS):
        is_pole, weight = (table.s[j] == 0) | (table.s[j] == 1), largest[j] / tallest
        exists = (abs(table.log_moment[j]) < ASTRONOMICAL) & (weight < HUGE)
        log_moment = select(is_pole, 0.0, select(exists, table.log_moment[j], math.inf))
        table.log_moment[j], table.log_bound[j] = log_moment, log_moment + real.log(select(exists, weight, 1.0))
    if not table.log_moment[MIDDLE + 2] < math.inf:  # E[e^{X/2}] is at most 1
        refuse(problem.law.maturity)


@subroutine
def place_of_least(values: Reals) -> int:
    """Where the least of `POINTS` values is, to within rounding. A copy of each carries its place in its last bits."""
    tagged = stack(POINTS, np.float64)
    for j in range(POINTS):
        finite = select(values[j] < HUGE, max(values[j], -HUGE), HUGE)
        tagged[j] = from_bits(bits_of(finite) & -POINTS | j)
    best = lanes.load(tagged, 0)
    for start in range(LANES, POINTS, LANES):
        best = lanes.lesser(lanes.load(tagged, start), best)
    return bits_of(lanes.least(best)) & POINTS - 1


@inline
def entry(table: Moments, j: int) -> Tail:
    return Tail(table.s[j], table.log_bound[j])


@inline
def reach(tail: Tail, tilt: float, log_mass: float) -> float:
    """The point beyond which e^{tilt x} × the tail is below e^log_mass."""
    return (tail.log_bound - log_mass) / (tail.s - tilt)


@subroutine
def best_bound(table: Moments, tilt: float, log_mass: float, side: float, innermost: float) -> int:
    """The entry with the shortest `reach` on one side (±1) of the tilt, among those from `innermost` outwards."""
    distances = stack(POINTS, np.float64)
    for j in range(POINTS):
        gap = side * (table.s[j] - tilt)
        counts = (gap > 0) & (side * (table.s[j] - innermost) >= 0)
        distance = real.clamp((table.log_bound[j] - log_mass) / gap, -math.inf, 0.1 * HUGE)
        distances[j] = select(counts, distance, HUGE)
    return place_of_least(distances)


@subroutine
def start_table(maturity: float, table: Moments) -> None:
    scale = 1 / real.sqrt(real.clamp(maturity, 1e-4, 100.0))
    for j in range(SIDE):
        table.s[LEFT + j], table.s[RIGHT + j] = -scale * FIRST_GRID[j], 1 + scale * FIRST_GRID[j]
    for j in range(len(BETWEEN)):
        table.s[MIDDLE + j] = BETWEEN[j]


@inline
def _exists(table: Moments, j: int) -> bool:
    return table.log_bound[j] < math.inf


@subroutine
def _spread(table: Moments, first: int, pole: float, end: float) -> None:
    """Space a side's entries evenly, from its pole to this distance."""
    for j in range(SIDE):
        table.s[first + j] = pole + end * ((j + 1) / SIDE)


@subroutine
def _refine(table: Moments, first: int, pole: float, best: int, is_critical: bool) -> bool:
    """Spread anew the side that begins at `first`, unless its `best` is near enough. Returns whether it was moved.

    Where the moments end, the best s lies just before that. It is worth a closer look if the side is critical.
    """
    innermost, outermost = first, first + SIDE - 1
    if best >= MIDDLE:  # no entry of the side beats the pole itself: look nearer to it
        end = table.s[innermost] - pole
        is_worth_it = abs(end) >= NEAR_POLE
    elif not _exists(table, best):  # the moments end before the side's first entry
        end = table.s[innermost] - pole
        is_worth_it = abs(end) >= ON_POLE
    elif best == outermost:  # a better s may lie further out
        end = GROWTH * (table.s[best] - pole)
        is_worth_it = abs(end) <= GROWTH * FURTHEST
    else:  # it lies before the next entry
        end = table.s[best + 1] - pole
        close = CLOSER if is_critical and not _exists(table, best + 1) else CLOSE
        is_worth_it = best == innermost or end / (table.s[best] - pole) >= close
    if is_worth_it:
        _spread(table, first, pole, end)
    return is_worth_it


@subroutine
def tabulate(
    problem: Problem, depth: float, left_growth: float, right_pole: float, points: Span, table: Moments
) -> tuple[Tail, Tail]:
    """Fill the table for tails down to e^-depth, and return the entries that bound the left and the right one best."""
    # Even where a whole price is negligible, the tails must fall by some e-folds, or their aliases would pile up.
    most_factor, left, right = max(real.exp(depth - 7), 1.0), 0, 0
    start_table(problem.law.maturity, table)
    for passes in range(1, MOST_PASSES + 1):
        fill(problem, most_factor, table)
        left, right = best_bound(table, left_growth, -depth, -1.0, 0.0), best_bound(table, 0.0, -depth, 1.0, right_pole)
        # For points that span the whole range, no tilt can make up for a loose tail.
        a, b = reach(entry(table, left), left_growth, -depth), reach(entry(table, right), 0.0, -depth)
        spanned = points.lower <= a and b <= points.upper
        if passes == MOST_PASSES:
            break
        has_moved = _refine(table, LEFT, 0.0, left, spanned) | _refine(table, RIGHT, 1.0, right, spanned)
        if not has_moved:
            break
    return entry(table, left), entry(table, right)
