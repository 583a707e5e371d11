"""The errors of a sum, by their causes."""

import math
from typing import NamedTuple

from ...native.jit import Reals, inline, subroutine
from ..plan import Plan
from ..problem import EPSILON, SHARE, Problem
from ..sums import DIFFERENCES, ROUNDING, SERIES, TRANSFORM, Sums
from .series import Outcome


class Errors(NamedTuple):
    """By cause, as multiples of what is allowed."""

    series: float
    transform: float
    rounding: float
    differences: float


@inline
def total_of(errors: Errors) -> float:
    total = errors.series + errors.transform + errors.rounding + errors.differences
    return total if total >= 0 else math.inf


@inline
def with_outcome(errors: Errors, outcome: Outcome, misplaced: float) -> Errors:
    transform, rounding = errors.transform + outcome.transform, errors.rounding + outcome.rounding + misplaced
    return Errors(errors.series, transform, rounding, errors.differences + outcome.differences)


@subroutine
def main_cause(errors: Errors) -> int:
    # Up to its shares, the series is not to blame.
    cause, largest = SERIES, errors.series if errors.series > 3.5 * SHARE else 0.0
    if errors.transform > largest:
        cause, largest = TRANSFORM, errors.transform
    if errors.rounding > largest:
        cause, largest = ROUNDING, errors.rounding
    return DIFFERENCES if errors.differences > largest else cause


@inline
def misplacement(problem: Problem, outcome: Outcome, largest_x: float) -> float:
    """What the rounding of a point does to a sum."""
    return (problem.point_error + EPSILON * largest_x) * outcome.slope


@subroutine
def fill(row: Reals, count: int, value: float) -> None:
    for j in range(count):
        row[j] = value


@subroutine
def fill_errors(plan: Plan, sums: Sums, q: int) -> None:
    """With one level, every point has its verdict's error, and most calls never need that written out."""
    if not plan.levels.filtered:
        fill(sums.errors[q], sums.x.size, sums.verdicts[q].excess)
