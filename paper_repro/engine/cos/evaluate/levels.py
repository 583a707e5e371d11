"""The further levels of `choose.levels`, each summed on the points that need it."""

import math

import numpy as np

from ...native import real
from ...native.annotations import Integers
from ...native.calls import deferred
from ...native.jit import Reals, inline, subroutine
from ...native.scratch import take, take_table
from ..payoffs import order
from ..plan import TILTED, Levels, Plan, Series
from ..problem import Problem
from ..sums import Sums
from ..workspace import Tools
from . import errors
from .errors import Errors
from .series import Outcome, sum_series


@subroutine
def _write_low_pass(levels: Levels, is_open_ended: bool, window: Reals) -> None:
    """W_U at the frequencies of a series that ends at U. One that reaches the cut-off needs no upper edge."""
    q = real.sqrt(levels.q_squared)
    errors.fill(window, window.size, 1.0)
    if not is_open_ended:
        for k in range(window.size // 2 + 1):  # W_U(u) + W_U(U - u) = 1
            small = 0.5 * math.erfc(q * (1 - 2 * k / window.size))
            window[-k], window[k] = small, 1 - small


@deferred
def write_first_window(levels: Levels, window: Reals) -> None:
    _write_low_pass(levels, levels.complete and levels.further == 0, window)


@subroutine
def _write_band(levels: Levels, is_open_ended: bool, window: Reals) -> None:
    """W_U less the low-pass of the level before, which ends at U / zoom."""
    q, zoom = real.sqrt(levels.q_squared), levels.terms * math.pi / (4 * levels.q_squared)
    _write_low_pass(levels, is_open_ended, window)
    for k in range(int(1.2 * window.size / zoom)):
        window[k] -= 0.5 * math.erfc(q * (2 * k * zoom / window.size - 1))
    window[0] = 0  # what leaks through at the lowest frequencies does not fade with distance


@inline
def _half_width(levels: Levels, series: Series) -> float:
    """How far from the spike the frequencies beyond this series still matter."""
    return 4 * levels.q_squared / (series.terms * series.step)


@subroutine
def _keep_near(near: Reals, places: Integers, count: int, spike: float, distance: float) -> int:
    """Move the points within this distance, and their places, to the front of the first `count`. Returns how many."""
    kept = 0
    for j in range(count):
        if abs(near[j] - spike) < distance:
            near[kept], places[kept] = near[j], places[j]
            kept += 1
    return kept


@deferred
def add_levels(problem: Problem, plan: Plan, sums: Sums, by_cause: list[Errors], tools: Tools) -> float:
    """Add the further levels to the sums, to the errors at each point, and to the worst errors by cause.

    Returns the highest floor of their back ends.
    """
    levels, targets = plan.levels, problem.targets
    tilt, spike, log_unit = plan.series.tilt, plan.series.origin, plan.series.log_unit
    near, scratch = take(tools.scratch, sums.x.size, np.float64)
    places, scratch = take(scratch, sums.x.size, np.int64)
    window, scratch = take(scratch, levels.terms, np.float64)
    outcomes, scratch = take(scratch, len(targets), Outcome)
    bands, scratch = take_table(scratch, len(targets), sums.x.size)
    for j in range(sums.x.size):
        near[j], places[j] = sums.x[j], j
    for q in range(len(targets)):
        errors.fill(sums.errors[q], sums.x.size, errors.total_of(by_cause[q]))

    d, near_count, floor = _half_width(levels, plan.series), sums.x.size, 0.0
    for level in range(1, levels.further + 1):
        near_count = _keep_near(near, places, near_count, spike, d)
        band = Series(TILTED, tilt, spike, log_unit, math.pi / d, levels.terms, spike - d, spike + d)
        is_open_ended = level == levels.further and levels.complete
        if level == 1 or is_open_ended:  # counted in terms, every other band is the same
            _write_band(levels, is_open_ended, window)
        x, rest = near[:near_count], Tools(scratch, tools.plans)
        trust = sum_series(problem, band, window, errors.LEVEL_TRANSFORM_SHARE, x, bands, outcomes, rest)
        for q in range(len(targets)):
            outcome = outcomes[q]
            # The drift's rounding is that of the spike's place, which `misplaced` counts.
            summed = errors.of_sum(band, outcome, trust.noise, 0.0, errors.BAND_ANGLE_ERROR)
            misplaced = errors.misplacement(problem, outcome, abs(spike))
            by_cause[q] = errors.combined(errors.combined(by_cause[q], summed), errors.of_rounding(misplaced))
            floor = max(floor, outcome.floor)
            everywhere = errors.total_of(summed)
            for j in range(near_count):
                # The sum's slope at a distance y from the spike owes little to frequencies far above 1 / y.
                share = min(8 / (band.terms * band.step * abs(near[j] - spike)), 1.0)
                sums.values[q, places[j]] += bands[q, j]
                sums.errors[q, places[j]] += everywhere + misplaced * share ** (order(targets[q].kernel) + 2)
        d = _half_width(levels, band)

    if not levels.complete:  # the terms left out matter only to the points that are still near
        near_count = _keep_near(near, places, near_count, spike, d)
        for q in range(len(targets)):
            by_cause[q] = errors.combined(by_cause[q], errors.of_series(plan.truncation))
            for j in range(near_count):
                sums.errors[q, places[j]] += plan.truncation
    return floor
