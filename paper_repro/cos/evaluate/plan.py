"""The sums of a whole plan: its first series, and then any further levels."""

import numpy as np

from ...native.jit import subroutine
from ...native.scratch import take
from ..plan import Plan
from ..problem import Problem
from ..sums import Sums, Verdict
from ..workspace import Tools
from .completion import completion_of
from .errors import Errors, main_cause, misplacement, total_of, with_outcome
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
    sum_series(problem, series, window, sums.x, sums.values, outcomes, tools)

    of_plan = Errors(plan.aliasing + (plan.truncation if levels.complete else 0.0), 0.0, 0.0, 0.0)
    for q in range(len(targets)):
        misplaced = misplacement(problem, outcomes[q], max(-series.low, series.high))
        by_cause[q] = with_outcome(of_plan, outcomes[q], misplaced)
    floor = add_levels(problem, plan, sums, by_cause, tools) if levels.filtered else 0.0

    terms = series.terms + levels.further * levels.terms
    for q in range(len(targets)):
        excess, cause = total_of(by_cause[q]), main_cause(by_cause[q])
        sums.completions[q] = completion_of(plan, targets[q], outcomes[q].real_total)
        sums.verdicts[q] = Verdict(targets[q].allowed, excess, cause, terms, max(floor, outcomes[q].floor))
