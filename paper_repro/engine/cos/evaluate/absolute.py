"""From the sums of a tilted series to values with an absolute error, and whether that error is allowed."""

import math

from ...native import real
from ...native.calls import deferred
from ...native.instructions import interleave
from ...native.jit import Reals, subroutine
from ..plan import CLASSIC, Plan, Series
from ..problem import Problem, Target, profile_of
from ..sums import RANGE, Completion, Sums, Verdict
from .errors import fill_errors


@subroutine
def _untilt(series: Series, x: Reals, values: Reals) -> None:
    for j in range(x.size):
        values[j] *= real.exp(series.log_unit - series.tilt * x[j])
    interleave(2)


@deferred
def _worst_excess(
    plan: Plan, target: Target, left_growth: float, completion: Completion, x: Reals, values: Reals, errors: Reals
) -> float:
    """Point by point, since a series' unit may be far below what is allowed, and a tall value may be wrong by more."""
    series, worst = plan.series, 0.0
    for j in range(x.size):
        excess = plan.aliasing / 2  # outside the range, one tail is all
        if plan.range.lower <= x[j] <= plan.range.upper:
            log_unit = left_growth * max(-x[j], 0.0)
            value = values[j] + completion.constant + completion.per_forward * real.expm1(-x[j])
            height = target.relative / target.allowed * abs(value) * real.exp(-log_unit)
            excess = errors[j] * real.exp(series.log_unit - series.tilt * x[j] - log_unit) / max(1.0, height)
        worst = max(worst, excess if excess >= 0 else math.inf)
    return worst


@subroutine
def make_absolute(problem: Problem, plan: Plan, sums: Sums) -> None:
    """Take the tilt out of the values, and judge an error point by point if its overall bound is too large."""
    series = plan.series
    misses_zero = series.form == CLASSIC and not series.origin < 0 < series.origin + math.pi / series.step
    for q in range(len(problem.targets)):
        if series.tilt or series.log_unit:
            _untilt(series, sums.x, sums.values[q])
        allowed, excess, cause, terms, floor = sums.verdicts[q]
        if misses_zero:
            excess, cause = math.inf, RANGE
        elif not problem.numerics.has_tolerance:
            excess = 0.0
        elif excess > 1:
            fill_errors(plan, sums, q)
            growth = profile_of(problem.targets).left_growth if series.tilt else 0.0
            target, completion = problem.targets[q], sums.completions[q]
            excess = _worst_excess(plan, target, growth, completion, sums.x, sums.values[q], sums.errors[q])
        sums.verdicts[q] = Verdict(allowed, excess, cause, terms, floor)
