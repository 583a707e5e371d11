"""How many terms a tilted series takes, with further levels that zoom in on a spike where one would be too long.

W_U(u) = ½ erfc(q (2u/U - 1)) is a low-pass that ends at U. What it removes is negligible beyond d = 4q²/U from the
spike. So the next band of frequencies is needed only within d, where it can have the period 2d. See docs/method.md.
"""

import math

import numpy as np

from ...models.law import spike
from ...native import real
from ...native.calls import deferred
from ...native.complexes import cartesian
from ...native.instructions import stack
from ...native.jit import Reals, subroutine
from ..plan import ONE_LEVEL, Interval, Levels, Plan, Series, resized
from ..problem import SHARE, Problem, profile_of
from .decay import Line, cut_off, reusable
from .integrand import POINTS, sample_integrand, weighted
from .tilt import Tilt

PLAIN_ENOUGH = 1024  # terms, at which levels begin to be cheaper
ENDLESS = 2**62  # terms
RAY_START = 0.025  # where the rays leave the real axis, as a fraction of U_0. It costs a tenth of q²
RAY = POINTS // 2  # points on each ray at a time, each twice as far as the last
MOST_RAY_BATCHES = 16
MOST_GROWTH = 6.0  # of the integrand's logarithm along the rays. More than that betrays a second spike
NATURAL_SKEW = 2.0  # e-folds by which a kernel alone can weigh one ray more than the other
DEEPEST = 48.0  # q², beyond which the leak is far below the rounding, which is counted
MOST_LEVELS = 200


@subroutine
def _along_rays(problem: Problem, series: Series, start: float, end: float) -> tuple[float, float]:
    """The integral over the allowed error along the rays start + t (1 ± i), up to t = `end`; and the largest ln |φ|.

    A second spike makes one ray grow. If only a derivative has it, that ray's weight outgrows the other's.
    """
    z, log_moduli, weights = stack(POINTS, np.complex128), stack(POINTS, np.float64), stack(POINTS, np.float64)
    t, total, peak, log_unit = start / 16, 0.0, -math.inf, series.log_unit - series.tilt * series.origin
    for _ in range(MOST_RAY_BATCHES):
        for j in range(POINTS):
            along = min(t * (1 << j // 2), end)
            z[j] = cartesian(start + along, (along if j % 2 else -along) - series.tilt)
        sample_integrand(problem, series.origin, z, log_moduli, weights)
        for j in range(POINTS):
            total += weighted(log_moduli[j] - log_unit, weights[j]) if t * (1 << j // 2) < 2 * end else 0.0
            skew = real.log(max(weights[j] / weights[j ^ 1], 1.0)) if weights[j] < math.inf else 1e3
            height = log_moduli[j] + max(skew - NATURAL_SKEW, 0.0)
            peak = max(peak, height) if height < math.inf else math.inf
        t *= 2**RAY
        if not t < end:
            return total, peak
    return total, math.inf


@deferred
def _zoomed_in(problem: Problem, plain: Plan, log_moment: float, x: Reals, cut: float, error: float) -> Plan:
    """Levels in place of a plain series up to the frequency `cut`, if one spike is certain and they are shorter."""
    profile, centre, nearest = profile_of(problem.targets), spike(problem.law), math.inf
    tilt, low, high = plain.series.tilt, plain.series.low, plain.series.high
    for j in range(x.size):
        if low <= x[j] <= high:
            nearest = min(nearest, abs(x[j] - centre))
    # A density's terms grow with the frequency, and so does their rounding: its levels must not overshoot far.
    least_zoom = 2.2 if profile.roughest >= 0 else 5.0
    # The filter rings round the spike, and that must not wrap round to the furthest point.
    step = min(plain.series.step, 4.8 / max(abs(high - centre), abs(centre - low), 1e-300))
    first, most, nearest = 32, min(plain.series.terms, problem.numerics.terms), max(nearest, 1e-16 / step)
    while first <= most:  # it grows in each round
        series, U = resized(plain.series, centre, step, first), first * step
        # Size up the rays for the sharpest filter, and then the filter for the rays.
        top = max(min(cut, 4 * DEEPEST * (least_zoom + 2) / nearest), U)
        total, peak = _along_rays(problem, series, RAY_START * U, top)
        leak = min(max(32 * total, 8 / profile.strictest), 1e100) if total >= 0 else 1e100
        q_squared = real.clamp(real.log(leak / error) / 0.9, 8.0, DEEPEST)
        terms = reusable(4 * q_squared * least_zoom / math.pi)
        if first < terms or not peak + tilt * centre - log_moment <= MOST_GROWTH:
            first = terms if first < terms else 2 * first
            continue
        zoom, further = terms * math.pi / (4 * q_squared), 0
        while cut > U and 4 * q_squared / U > nearest and further < MOST_LEVELS:
            U, further = U * zoom, further + 1
        if first + further * terms > most:
            break
        complete = cut <= U and plain.truncation <= error
        tail = plain.truncation if complete else 0.0
        if not complete and 4 * q_squared / U > nearest:
            tail = cut_off(problem, Line(tilt, series.log_unit, step), error, U / 4 / step).tail
            tail = tail if tail <= error else math.inf  # a point lies on a pole or an atom
        levels = Levels(True, further, terms, q_squared, complete)
        return Plan(series, levels, plain.range, plain.contours, plain.aliasing + error / 4, tail, tail <= SHARE)
    return plain


@subroutine
def with_terms(problem: Problem, tilt: Tilt, limits: Interval, x: Reals, slack: float) -> Plan:
    """The cheapest way to sum a tilt's series at the points x, to `slack` times the allowed error."""
    series, cap, error = tilt.series, problem.numerics.terms, SHARE * slack
    line = Line(series.tilt, series.log_unit, series.step)
    steps, tail = cut_off(problem, line, error, math.inf)
    terms = reusable(steps + 1) if tail <= error else ENDLESS
    series = resized(series, series.origin, series.step, terms)
    plan = Plan(series, ONE_LEVEL, limits, tilt.contours, 2 * error, tail, tail <= SHARE)
    if terms > min(PLAIN_ENOUGH, cap) and problem.law.routines.is_continued:
        plan = _zoomed_in(problem, plan, tilt.log_moment, x, steps * series.step, error)
    if plan.series.terms <= cap:
        return plan
    tail = cut_off(problem, line, error, cap - 1.0).tail
    capped = resized(series, series.origin, series.step, cap)
    return Plan(capped, ONE_LEVEL, limits, tilt.contours, 2 * error, tail, tail <= SHARE)
