"""The sums of a whole plan: its first series, and then any further levels."""

import numpy as np

from ...native.jit import subroutine
from ...native.scratch import take
from ..plan import Plan
from ..problem import Problem
from ..sums import Sums, Verdict
from ..workspace import Tools
from . import errors
from .completion import completion_of
from .errors import Errors
from .levels import add_levels, write_first_window
from .series import Outcome, sum_series


@subroutine
def evaluate(problem: Problem, plan: Plan, sums: Sums, tools: Tools) -> None:
    """Fill in `sums` at its points, in the unit of the series. Call `errors.fill_errors` before reading its errors."""
    series, levels, targets = plan.series, plan.levels, problem.targets
    outcomes, scratch = take(tools.scratch, len(targets), Outcome)
    by_cause, scratch = take(scratch, len(targets), Errors)
    window, scratch = take(scratch, series.terms if levels.filtered else 0, np.float64)
    tools = Tools(scratch, tools.plans)
    if levels.filtered:
        write_first_window(levels, window)
    share = errors.LEVEL_TRANSFORM_SHARE if levels.filtered else errors.SOLE_TRANSFORM_SHARE
    trust = sum_series(problem, series, window, share, sums.x, sums.values, outcomes, tools)

    of_plan = errors.of_series(plan.aliasing + (plan.truncation if levels.complete else 0.0))
    for q in range(len(targets)):
        misplaced = errors.misplacement(problem, outcomes[q], max(-series.low, series.high))
        summed = errors.of_sum(series, outcomes[q], trust.noise, trust.drift_noise, errors.angle_error(series))
        by_cause[q] = errors.combined(errors.combined(of_plan, summed), errors.of_rounding(misplaced))
    floor = add_levels(problem, plan, sums, by_cause, tools) if levels.filtered else 0.0

    terms = series.terms + levels.further * levels.terms
    for q in range(len(targets)):
        excess, cause = errors.total_of(by_cause[q]), errors.main_cause(by_cause[q])
        sums.completions[q] = completion_of(plan, targets[q], outcomes[q].real_total)
        sums.verdicts[q] = Verdict(targets[q].allowed, excess, cause, terms, max(floor, outcomes[q].floor))
