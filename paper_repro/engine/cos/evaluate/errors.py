"""The error model: what a sum may be wrong by, cause by cause."""

import math
from typing import NamedTuple

from ...models.law import EPSILON
from ...native.jit import Reals, inline, subroutine
from ..plan import Plan, Series
from ..problem import SHARE, Problem
from ..sums import DIFFERENCES, NOISE, ROUNDING, SERIES, TRANSFORM, Sums
from .series import Outcome, placing_of

# Of the allowed error, for one transform. A plan with levels has many.
SOLE_TRANSFORM_SHARE, LEVEL_TRANSFORM_SHARE = 0.5 * SHARE, 0.05 * SHARE
# Rounding an angle moves its point. But a band of high frequencies is flat where the angle is large.
BAND_ANGLE_ERROR = 0.1


class Errors(NamedTuple):
    """By cause, as multiples of what is allowed."""

    series: float
    transform: float
    rounding: float
    differences: float
    noise: float  # of the model's formula


@inline
def total_of(errors: Errors) -> float:
    total = errors.series + errors.transform + errors.rounding + errors.differences + errors.noise
    return total if total >= 0 else math.inf


@inline
def of_series(error: float) -> Errors:
    return Errors(error, 0.0, 0.0, 0.0, 0.0)


@inline
def of_rounding(error: float) -> Errors:
    return Errors(0.0, 0.0, error, 0.0, 0.0)


@inline
def combined(one: Errors, other: Errors) -> Errors:
    return Errors(
        one.series + other.series,
        one.transform + other.transform,
        one.rounding + other.rounding,
        one.differences + other.differences,
        one.noise + other.noise,
    )


@inline
def _reach(series: Series) -> float:
    """How far its points lie from where its angle is 0."""
    origin = placing_of(series).origin
    return max(series.high - origin, origin - series.low)


@inline
def angle_error(series: Series) -> float:
    """In units of `EPSILON`."""
    return 0.25 + 0.5 * series.step * _reach(series)


@subroutine
def of_sum(series: Series, outcome: Outcome, noise: float, drift_noise: float, angle_error: float) -> Errors:
    """The errors of summing one series, at points that are taken to be exact."""
    furthest = abs(placing_of(series).origin) + _reach(series)
    exponents = abs(series.log_unit) + abs(series.tilt) * furthest
    of_terms, of_angles = outcome.size * (4 + exponents), outcome.slope / series.step * angle_error
    rounding = EPSILON * (of_terms + of_angles + outcome.ramp * furthest)
    transform = outcome.size * max(outcome.transform_tol, outcome.floor) if outcome.floor else 0.0
    differences = outcome.differencing.gap + outcome.differencing.noise_gain * noise
    return Errors(0.0, transform, rounding, differences, outcome.size * noise + outcome.slope * drift_noise)


@subroutine
def main_cause(errors: Errors) -> int:
    # The two tails and the terms left out are meant to take three shares, so the series is blamed only beyond that.
    cause, largest = SERIES, errors.series if errors.series > 3.5 * SHARE else 0.0
    if errors.transform > largest:
        cause, largest = TRANSFORM, errors.transform
    if errors.rounding > largest:
        cause, largest = ROUNDING, errors.rounding
    if errors.noise > largest:
        cause, largest = NOISE, errors.noise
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
