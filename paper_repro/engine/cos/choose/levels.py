"""How many terms a tilted series takes, with further levels that zoom in on a spike where one would be too long.

W_U(u) = ½ erfc(q (2u/U - 1)) is a low-pass that ends at U. What it removes is negligible beyond d = 4q²/U from the
spike. So the next band of frequencies is needed only within d, where it can have the period 2d. See docs/method.md.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.law import spike
from ...native import real
from ...native.calls import deferred
from ...native.complexes import cartesian
from ...native.instructions import stack
from ...native.jit import Reals, subroutine
from ..plan import ONE_LEVEL, Levels, Plan, Series, Span, resized
from ..problem import SHARE, Problem, profile_of
from .decay import Line, cut_off, reusable
from .integrand import POINTS, sample_integrand, weighted
from .tilt import Tilt

LONGEST_PLAIN = 1024  # terms, at which levels begin to be cheaper
ENDLESS = 2**62  # terms, for a series that no length would bring within its error
RAY_START = 0.025  # where the rays leave the real axis, as a fraction of U_0. It costs a tenth of q²
RAY = POINTS // 2  # points on each ray at a time
RAY_PLACES = np.repeat(2.0 ** np.arange(RAY), 2)  # each twice as far as the last, on the lower and then the upper ray
MOST_RAY_BATCHES = 16
MOST_GROWTH = 6.0  # of the integrand's logarithm along the rays. More than that betrays a second spike
NATURAL_SKEW = 2.0  # a kernel alone can weigh one ray up to e² times more than the other
OVERFLOWED_SKEW = 1e3  # stands for the logarithm of an infinite weight: it is beyond that of any double
MOST_Q_SQUARED = 48.0  # beyond it the leak is far below the rounding, which is counted
LEAST_Q_SQUARED = 8.0
LEAK_RATE = 0.9  # a filter leaks e^{-LEAK_RATE q²} of the integral along the rays
LEAK_MARGIN = 32.0  # on that integral: for its rough sum, for the many levels, and for the leak's small share
FEWEST_FIRST = 32  # terms in level 0
# A level reaches at least this many times higher than the one before. A density's terms grow with the frequency, and
# so does their rounding: its levels must not overshoot far.
USUAL_ZOOM, DENSITY_ZOOM = 5.0, 2.2
WIDEST_ANGLE = 4.8  # from the spike to a point. The filter rings round the spike, and that must not wrap round
FINEST_ANGLE = 1e-16  # a point that is nearer to the spike cannot be told from it
MOST_LEVELS = 200


class Aim(NamedTuple):
    """What the levels have to reach."""

    cut: float  # the frequency at which a plain series would end
    nearest: float  # the distance from the spike to the nearest point
    least_zoom: float  # the ratio of one level's highest frequency to that of the level before
    error: float  # for the terms left out, over what is allowed


class Filter(NamedTuple):
    q_squared: float
    terms: int  # in each level but the first
    has_one_spike: bool  # as far as the rays show


@subroutine
def _along_rays(problem: Problem, series: Series, start: float, end: float) -> tuple[float, float]:
    """The integral over the allowed error along the rays start + t (1 ± i), up to t = `end`; and the largest ln |φ|.

    A second spike makes one ray grow. If only a derivative has it, that ray's weight outgrows the other's.
    """
    z, log_moduli, weights = stack(POINTS, np.complex128), stack(POINTS, np.float64), stack(POINTS, np.float64)
    t, total, peak, log_unit = start / 16, 0.0, -math.inf, series.log_unit - series.tilt * series.origin
    for _ in range(MOST_RAY_BATCHES):
        for j in range(POINTS):
            along = min(t * RAY_PLACES[j], end)
            z[j] = cartesian(start + along, (along if j % 2 else -along) - series.tilt)
        sample_integrand(problem, series.origin, z, log_moduli, weights)
        for j in range(POINTS):
            total += weighted(log_moduli[j] - log_unit, weights[j]) if t * RAY_PLACES[j] < 2 * end else 0.0
            on_other_ray = weights[j - 1 if j % 2 else j + 1]
            skew = real.log(max(weights[j] / on_other_ray, 1.0)) if weights[j] < math.inf else OVERFLOWED_SKEW
            height = log_moduli[j] + max(skew - NATURAL_SKEW, 0.0)
            peak = max(peak, height) if height < math.inf else math.inf
        t *= 2**RAY
        if not t < end:
            return total, peak
    return total, math.inf


@subroutine
def _distance_to_points(centre: float, series: Series, x: Reals) -> float:
    nearest = math.inf
    for j in range(x.size):
        if series.low <= x[j] <= series.high:
            nearest = min(nearest, abs(x[j] - centre))
    return nearest


@subroutine
def _filter_for(problem: Problem, first: Series, log_moment: float, aim: Aim) -> Filter:
    """The filter of least q² that leaks little enough, with this level 0. The rays reach as far as any q² needs."""
    U = first.terms * first.step
    highest = max(min(aim.cut, 4 * MOST_Q_SQUARED * (aim.least_zoom + 2) / aim.nearest), U)
    total, peak = _along_rays(problem, first, RAY_START * U, highest)
    least_leak = LEAK_MARGIN / 4 / profile_of(problem.targets).strictest
    leak = min(max(LEAK_MARGIN * total, least_leak), 1e100) if total >= 0 else 1e100
    q_squared = real.clamp(real.log(leak / aim.error) / LEAK_RATE, LEAST_Q_SQUARED, MOST_Q_SQUARED)
    growth = peak + first.tilt * first.origin - log_moment
    return Filter(q_squared, reusable(4 * q_squared * aim.least_zoom / math.pi), growth <= MOST_GROWTH)


@subroutine
def _further_levels(U: float, chosen: Filter, aim: Aim) -> tuple[int, float]:
    """How many levels must follow one that ends at U, to reach the cut or to serve every point; and the last U."""
    zoom, further = chosen.terms * math.pi / (4 * chosen.q_squared), 0
    while aim.cut > U and 4 * chosen.q_squared / U > aim.nearest and further < MOST_LEVELS:
        U, further = U * zoom, further + 1
    return further, U


@subroutine
def _with_levels(problem: Problem, plain: Plan, first: Series, chosen: Filter, aim: Aim) -> Plan:
    further, U = _further_levels(first.terms * first.step, chosen, aim)
    complete = aim.cut <= U and plain.truncation <= aim.error
    tail = plain.truncation if complete else 0.0
    if not complete and 4 * chosen.q_squared / U > aim.nearest:
        tail = cut_off(problem, Line(first.tilt, first.log_unit, first.step), aim.error, U / 4 / first.step).tail
        tail = tail if tail <= aim.error else math.inf  # a point lies on a pole or an atom
    levels = Levels(True, further, chosen.terms, chosen.q_squared, complete)
    return Plan(first, levels, plain.range, plain.contours, plain.aliasing + aim.error / 4, tail, tail <= SHARE)


@deferred
def _zoomed_in(problem: Problem, plain: Plan, log_moment: float, x: Reals, cut: float, error: float) -> Plan:
    """Levels in place of a plain series up to the frequency `cut`, if one spike is certain and they are shorter."""
    centre, series = spike(problem.law), plain.series
    step = min(series.step, WIDEST_ANGLE / max(abs(series.high - centre), abs(centre - series.low), 1e-300))
    nearest = max(_distance_to_points(centre, series, x), FINEST_ANGLE / step)
    aim = Aim(cut, nearest, DENSITY_ZOOM if profile_of(problem.targets).roughest >= 0 else USUAL_ZOOM, error)
    terms, most_terms = FEWEST_FIRST, min(series.terms, problem.numerics.terms)
    while terms <= most_terms:  # search for the length of level 0
        first = resized(series, centre, step, terms)
        chosen = _filter_for(problem, first, log_moment, aim)
        if terms < chosen.terms:  # too short for the filter
            terms = chosen.terms
        elif not chosen.has_one_spike:  # rays that start further out may be past the second
            terms *= 2
        else:
            plan = _with_levels(problem, plain, first, chosen, aim)
            return plan if terms + plan.levels.further * chosen.terms <= most_terms else plain
    return plain


@subroutine
def with_terms(problem: Problem, tilt: Tilt, limits: Span, x: Reals, slack: float) -> Plan:
    """The cheapest way to sum a tilt's series at the points x, to `slack` times the allowed error."""
    series, cap, error = tilt.series, problem.numerics.terms, SHARE * slack
    line = Line(series.tilt, series.log_unit, series.step)
    steps, tail, formula_fails = cut_off(problem, line, error, math.inf)
    terms = reusable(steps + 1) if tail <= error or formula_fails else ENDLESS
    series = resized(series, series.origin, series.step, terms)
    plan = Plan(series, ONE_LEVEL, limits, tilt.contours, 2 * error, tail, tail <= SHARE)
    if terms > min(LONGEST_PLAIN, cap) and problem.law.routines.is_continued:
        plan = _zoomed_in(problem, plan, tilt.log_moment, x, steps * series.step, error)
    if plan.series.terms <= cap:
        return plan
    tail = cut_off(problem, line, error, cap - 1.0).tail
    capped = resized(series, series.origin, series.step, cap)
    return Plan(capped, ONE_LEVEL, limits, tilt.contours, 2 * error, tail, tail <= SHARE)
