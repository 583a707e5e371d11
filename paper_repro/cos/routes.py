"""The two ways in which plans cover a strip. Each chooses, evaluates, and leaves `sums` filled in."""

import math
from collections.abc import Callable

import numpy as np

from ..native.calls import deferred
from ..native.scratch import take, take_table
from .choose.wings import support
from .evaluate.absolute import make_absolute
from .evaluate.levels import evaluate
from .evaluate.relative import make_relative
from .plan import Chooser, Interval
from .problem import Problem, alone
from .sums import SERIES, Completion, Sums, Verdict, only
from .workspace import Tools

Route = Callable[[Problem, Chooser, Sums, Tools], None]


@deferred
def at_once(problem: Problem, choose: Chooser, sums: Sums, tools: Tools) -> None:
    """One plan for all the points, to an absolute accuracy. The targets share it too, if they can."""
    plan = choose(problem, sums.x)
    is_shared = plan.fits_all or len(problem.targets) == 1
    for q in range(1 if is_shared else len(problem.targets)):
        part, own = (problem, sums) if is_shared else (alone(problem, q), only(sums, q))
        if not is_shared:
            plan = choose(part, sums.x)
        evaluate(part, plan, own, tools)
        make_absolute(part, plan, own)


@deferred
def in_intervals(problem: Problem, choose: Chooser, sums: Sums, tools: Tools) -> None:
    """A plan for each interval of points, which gives the one target, a put, as `evaluate.relative`'s ln c."""
    count, log_prices, log_errors = sums.x.size, sums.values[0], sums.errors[0]
    pending, scratch = take(tools.scratch, count, np.float64)
    places, scratch = take(scratch, count, np.int64)
    served, scratch = take(scratch, count, np.float64)
    served_places, scratch = take(scratch, count, np.int64)
    values, scratch = take_table(scratch, 1, count)
    errors, scratch = take_table(scratch, 1, count)
    least, greatest = support(problem.law)
    sums.completions[0] = Completion(0.0, 0.0, Interval(least, greatest), 0.0)
    remaining, terms, floor = 0, 0, 0.0
    for j in range(count):
        log_prices[j], log_errors[j], pending[remaining], places[remaining] = -math.inf, 0.0, sums.x[j], j
        remaining += least < sums.x[j] < greatest
    while remaining:  # each plan serves the lowest point at least
        plan, taken, kept = choose(problem, pending[:remaining]), 0, 0
        for j in range(remaining):
            point, place = pending[j], places[j]
            served[taken], served_places[taken], pending[kept], places[kept] = point, place, point, place
            taken, kept = taken + (point <= plan.series.high), kept + (point > plan.series.high)
        part = Sums(served[:taken], values, errors, sums.completions, sums.verdicts)
        evaluate(problem, plan, part, Tools(scratch, tools.plans))
        make_relative(plan, problem.targets[0].allowed, part.x, values[0], errors[0])
        for j in range(taken):
            log_prices[served_places[j]], log_errors[served_places[j]] = values[0, j], errors[0, j]
        remaining, terms, floor = kept, terms + sums.verdicts[0].terms, max(floor, sums.verdicts[0].floor)
    sums.verdicts[0] = Verdict(
        problem.targets[0].allowed, 0.0, SERIES, terms, floor
    )  # only the volatilities can be judged
