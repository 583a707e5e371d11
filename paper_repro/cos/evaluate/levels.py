"""The sums of a whole plan: its first series, and the levels of `choose.levels`, each on the points that need it."""

import math
from typing import NamedTuple

import numpy as np

from ...native import real
from ...native.annotations import Integers
from ...native.calls import deferred
from ...native.jit import Reals, inline, subroutine
from ...native.scratch import take, take_table
from ..payoffs import order
from ..plan import TILTED, Plan, Series
from ..problem import EPSILON, SHARE, Problem
from ..sums import DIFFERENCES, ROUNDING, SERIES, TRANSFORM, Sums, Verdict
from ..workspace import Tools
from .completion import completion_of
from .series import Outcome, sum_series


class Errors(NamedTuple):
    """By cause, as multiples of what is allowed."""

    series: float
    transform: float
    rounding: float
    differences: float


@inline
def _total(errors: Errors) -> float:
    total = errors.series + errors.transform + errors.rounding + errors.differences
    return total if total >= 0 else math.inf


@inline
def _with(errors: Errors, outcome: Outcome, misplaced: float) -> Errors:
    transform, rounding = errors.transform + outcome.transform, errors.rounding + outcome.rounding + misplaced
    return Errors(errors.series, transform, rounding, errors.differences + outcome.differences)


@subroutine
def _cause(errors: Errors) -> int:
    # Up to its shares, the series is not to blame.
    cause, largest = SERIES, errors.series if errors.series > 3.5 * SHARE else 0.0
    if errors.transform > largest:
        cause, largest = TRANSFORM, errors.transform
    if errors.rounding > largest:
        cause, largest = ROUNDING, errors.rounding
    return DIFFERENCES if errors.differences > largest else cause


@inline
def _misplacement(problem: Problem, outcome: Outcome, largest_x: float) -> float:
    """What the rounding of a point does to a sum."""
    return (problem.point_error + EPSILON * largest_x) * outcome.slope


@subroutine
def _band(window: Reals, zoom: float, q_squared: float, open_ended: bool) -> None:
    """W_U - W_{U / zoom} at the frequencies of a series that ends at U."""
    q = real.sqrt(q_squared)
    _fill(window, window.size, 1.0)
    for k in range(0 if open_ended else window.size // 2 + 1):  # W_U(u) + W_U(U - u) = 1
        small = 0.5 * math.erfc(q * (1 - 2 * k / window.size))
        window[-k], window[k] = small, 1 - small
    for k in range(int(1.2 * window.size / zoom)):
        window[k] -= 0.5 * math.erfc(q * (2 * k * zoom / window.size - 1))
    if zoom < math.inf:
        window[0] = 0  # what leaks through at the lowest frequencies does not fade with distance


@deferred
def _low_pass(window: Reals, plan: Plan) -> None:
    _band(window, math.inf, plan.levels.q_squared, plan.levels.complete and not plan.levels.further)


@inline
def _blur(plan: Plan, series: Series) -> float:
    """How far from the spike the frequencies beyond this series still matter."""
    return 4 * plan.levels.q_squared / (series.terms * series.step)


@subroutine
def _fill(row: Reals, count: int, value: float) -> None:
    for j in range(count):
        row[j] = value


@subroutine
def _keep_near(near: Reals, places: Integers, count: int, spike: float, distance: float) -> int:
    kept = 0
    for j in range(count):
        if abs(near[j] - spike) < distance:
            near[kept], places[kept], kept = near[j], places[j], kept + 1
    return kept


@deferred
def _add_levels(problem: Problem, plan: Plan, sums: Sums, errors: list[Errors], tools: Tools) -> float:
    """Add the further levels to the sums and to their errors. Returns the highest floor of their back ends."""
    series, levels, count, targets = plan.series, plan.levels, sums.x.size, problem.targets
    near, scratch = take(tools.scratch, count, np.float64)
    places, scratch = take(scratch, count, np.int64)
    window, scratch = take(scratch, levels.terms, np.float64)
    outcomes, scratch = take(scratch, len(targets), Outcome)
    bands, scratch = take_table(scratch, len(targets), count)
    for j in range(count):
        near[j], places[j] = sums.x[j], j
    for q in range(len(targets)):
        _fill(sums.errors[q], count, _total(errors[q]))
    spike, zoom, floor = series.origin, levels.terms * math.pi / (4 * levels.q_squared), 0.0
    for level in range(1, levels.further + 1):
        d, is_last = _blur(plan, series), level == levels.further and levels.complete
        count = _keep_near(near, places, count, spike, d)
        series = Series(TILTED, series.tilt, spike, series.log_unit, math.pi / d, levels.terms, spike - d, spike + d)
        if level == 1 or is_last:
            _band(window, zoom, levels.q_squared, is_last)
        sum_series(problem, series, window, near[:count], bands, outcomes, Tools(scratch, tools.plans))
        for q in range(len(targets)):
            outcome, power = outcomes[q], order(targets[q].kernel) + 2
            misplaced, floor = _misplacement(problem, outcome, abs(spike)), max(floor, outcome.floor)
            errors[q] = _with(errors[q], outcome, misplaced)
            for j in range(count):
                # The sum's slope at a distance y from the spike owes little to frequencies far above 1 / y.
                felt = min(8 / (series.terms * series.step * abs(near[j] - spike)), 1.0)
                sums.values[q, places[j]] += bands[q, j]
                sums.errors[q, places[j]] += outcome.transform + outcome.rounding + outcome.differences
                sums.errors[q, places[j]] += misplaced * felt**power
    if not levels.complete:
        count = _keep_near(near, places, count, spike, _blur(plan, series))
        for q in range(len(targets)):
            found = errors[q]
            errors[q] = Errors(found.series + plan.truncation, found.transform, found.rounding, found.differences)
            for j in range(count):
                sums.errors[q, places[j]] += plan.truncation
    return floor


@subroutine
def evaluate(problem: Problem, plan: Plan, sums: Sums, tools: Tools) -> None:
    """Fill in `sums` at its points, in the unit of the series. Call `fill_errors` before reading its errors."""
    series, levels, count = plan.series, plan.levels, len(problem.targets)
    outcomes, scratch = take(tools.scratch, count, Outcome)
    errors, scratch = take(scratch, count, Errors)
    window, scratch = take(scratch, series.terms if levels.filtered else 0, np.float64)
    tools = Tools(scratch, tools.plans)
    if levels.filtered:
        _low_pass(window, plan)
    sum_series(problem, series, window, sums.x, sums.values, outcomes, tools)
    chosen = Errors(plan.aliasing + (plan.truncation if levels.complete else 0.0), 0.0, 0.0, 0.0)
    for q in range(count):
        errors[q] = _with(chosen, outcomes[q], _misplacement(problem, outcomes[q], max(-series.low, series.high)))
    floor = _add_levels(problem, plan, sums, errors, tools) if levels.filtered else 0.0
    terms = series.terms + levels.further * levels.terms
    for q in range(count):
        target, outcome, found = problem.targets[q], outcomes[q], errors[q]
        sums.completions[q] = completion_of(plan, target, outcome.real_total)
        sums.verdicts[q] = Verdict(target.allowed, _total(found), _cause(found), terms, max(floor, outcome.floor))


@subroutine
def fill_errors(plan: Plan, sums: Sums, q: int) -> None:
    """With one level, every point has its verdict's error, and most calls never need that written out."""
    if not plan.levels.filtered:
        _fill(sums.errors[q], sums.x.size, sums.verdicts[q].excess)
