"""The series that keeps an absolute tolerance most cheaply: a tilted one, with levels if the law has a spike."""

import math

from ...native import real
from ...native.calls import deferred
from ...native.jit import Reals, inline, subroutine
from ..plan import ONE_LEVEL, Plan, Span, resized
from ..points import extremes
from ..problem import SHARE, Problem, profile_of
from ..settings import FEWEST_TERMS
from .cap import MOST_TRIES, loosened
from .levels import with_terms
from .moments import MIDDLE, depth_of, new_table, reach, tabulate
from .paper import by_moments
from .tails import line_bounds
from .tilt import Units, choose_tilt

FAR = 4.0  # from 0, for a point
MANY = 4096  # points, from which the paper's series is worth a look
TERM_OVER_EXPONENTIAL = 30  # the cost of a term, with its share of the FFT, over that of taking a point's tilt out


@subroutine
def _attempt(problem: Problem, x: Reals, slack: float, gentle: bool) -> Plan:
    """A plan for `slack` times the allowed error. A `gentle` one takes the tilt that magnifies errors least."""
    table, profile, depth = new_table(), profile_of(problem.targets), max(depth_of(problem) - real.log(slack), 7.0)
    growth = profile.left_growth
    least, greatest = extremes(x)
    left, right = tabulate(problem, depth, growth, profile.right_pole, Span(least, greatest), table)
    a, b = reach(left, growth, -depth), reach(right, 0.0, -depth)
    if not profile.is_tail_bounded and (least < a or greatest > b):
        left, right = line_bounds(problem, left, right, 2 * math.pi / max(abs(b - a), 1e-100))
        a, b = reach(left, growth, -depth), reach(right, 0.0, -depth)
    a, b = min(a, b), max(a, b)
    low, high = real.clamp(least, a, b), real.clamp(greatest, a, b)
    middle = real.clamp(0.0, low, high)
    units = Units((low, middle, high), (growth * max(-low, 0.0), growth * max(-middle, 0.0), growth * max(-high, 0.0)))
    if max(-low, high) > FAR and not growth:
        # However far the points lie, this tilt magnifies nothing, and E[e^{sX}] ≤ 1 between the poles.
        table.s[MIDDLE + 1], table.log_moment[MIDDLE + 1], table.log_bound[MIDDLE + 1] = 1 / max(-low, high), 0.0, 0.0
    tilt = choose_tilt(problem, table, depth, units, max(-left.s, right.s), gentle)
    if greatest < a or least > b:  # every point takes its limit, so any series will do
        series = resized(tilt.series, tilt.series.origin, tilt.series.step, FEWEST_TERMS)
        return Plan(series, ONE_LEVEL, Span(a, b), tilt.contours, 2 * SHARE * slack, 0.0, True)
    return with_terms(problem, tilt, Span(a, b), x, slack)


@subroutine
def _within_cap(problem: Problem, x: Reals) -> Plan:
    slack, gentle, tries = 1.0, False, 0
    while True:
        plan, tries = _attempt(problem, x, slack, gentle), tries + 1
        is_met = plan.truncation <= (2 if gentle else 1) * SHARE * slack
        is_capped = plan.series.terms == problem.numerics.terms and not plan.levels.filtered
        if is_met or not is_capped or len(problem.targets) > 1 or tries == MOST_TRIES:
            return plan
        # The cap binds. Under a slowly falling φ every magnification costs terms, so give that up first.
        looser = loosened(problem.targets[0].tolerance, slack) if gentle else slack
        if gentle and looser == slack:
            return plan
        slack, gentle = looser, not gentle


@inline
def _is_cheaper(untilted: Plan, tilted_terms: int, points: int) -> bool:
    is_met = untilted.aliasing + untilted.truncation <= 3 * SHARE
    return is_met and (untilted.series.terms - tilted_terms) * TERM_OVER_EXPONENTIAL < points


@deferred
def tilted(problem: Problem, x: Reals) -> Plan:
    """On very many points the paper's series may be the cheaper: it is longer, but needs no exponential for each."""
    # A term costs far more from a user's formula, or in a back end that sums directly.
    has_cheap_terms = problem.law.routines.is_continued and problem.numerics.backend.automatic
    if x.size < MANY or not (has_cheap_terms and profile_of(problem.targets).is_tail_bounded):
        return _within_cap(problem, x)
    untilted = by_moments(problem, x, 1.0)
    if _is_cheaper(untilted, FEWEST_TERMS, x.size):  # than any tilted series could be
        return untilted
    plan = _within_cap(problem, x)
    is_smooth = plan.fits_all and not plan.levels.filtered
    return untilted if is_smooth and _is_cheaper(untilted, plan.series.terms, x.size) else plan
