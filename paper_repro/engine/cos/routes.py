"""The two ways in which plans cover a strip. Each chooses, evaluates, and leaves `sums` filled in."""

import math
from collections.abc import Callable

import numpy as np

from ..native.annotations import Integers
from ..native.calls import deferred
from ..native.jit import Reals, subroutine
from ..native.scratch import take, take_table
from .choose.wings import support
from .evaluate.absolute import make_absolute
from .evaluate.plan import evaluate
from .evaluate.relative import make_relative
from .plan import Chooser, Plan, Span
from .points import extremes
from .problem import Problem, alone
from .sums import SERIES, Completion, Sums, Verdict, only
from .workspace import Tools

Route = Callable[[Problem, Chooser, Sums, Tools], None]


@subroutine
def _absolute(problem: Problem, plan: Plan, sums: Sums, tools: Tools) -> None:
    evaluate(problem, plan, sums, tools)
    make_absolute(problem, plan, sums)


@deferred
def _relative(problem: Problem, plan: Plan, sums: Sums, tools: Tools) -> None:
    evaluate(problem, plan, sums, tools)
    make_relative(plan, sums)


@deferred
def _target_by_target(problem: Problem, choose: Chooser, sums: Sums, tools: Tools) -> None:
    for q in range(len(problem.targets)):
        own_problem, own_sums = alone(problem, q), only(sums, q)
        plan = choose(own_problem, sums.x)
        _absolute(own_problem, plan, own_sums, tools)


@deferred
def at_once(problem: Problem, choose: Chooser, sums: Sums, tools: Tools) -> None:
    """One plan for all the points, to an absolute accuracy. The targets share it too, if they can."""
    plan = choose(problem, sums.x)
    if plan.fits_all or len(problem.targets) == 1:
        _absolute(problem, plan, sums, tools)
    else:
        _target_by_target(problem, choose, sums, tools)


@subroutine
def _move_up_to(highest: float, pending: Reals, places: Integers, served: Reals, served_places: Integers) -> int:
    """Move the points up to `highest`, with their places, from pending to served, and return how many they are.

    The others close up at the start of their arrays.
    """
    moved = kept = 0
    for j in range(pending.size):
        # Written to both sides and counted on one: a branch would be mispredicted on unsorted strikes.
        point, place = pending[j], places[j]
        served[moved], served_places[moved] = point, place
        pending[kept], places[kept] = point, place
        moved += point <= highest
        kept += point > highest
    return moved


@deferred
def _interval_by_interval(
    problem: Problem, choose: Chooser, plan: Plan, pending: Reals, places: Integers, sums: Sums, tools: Tools
) -> None:
    """`plan` is for the lowest of the pending points, whose places among the sums' are given."""
    served, scratch = take(tools.scratch, pending.size, np.float64)
    served_places, scratch = take(scratch, pending.size, np.int64)
    values, scratch = take_table(scratch, 1, pending.size)
    errors, scratch = take_table(scratch, 1, pending.size)
    remaining, terms, floor = pending.size, 0, 0.0
    while True:  # each plan serves the lowest point at least
        taken = _move_up_to(plan.series.high, pending[:remaining], places, served, served_places)
        part = Sums(served[:taken], values, errors, sums.completions, sums.verdicts)
        _relative(problem, plan, part, Tools(scratch, tools.plans))
        for j in range(taken):
            sums.values[0, served_places[j]] = values[0, j]
            sums.errors[0, served_places[j]] = errors[0, j]
        remaining -= taken
        terms += sums.verdicts[0].terms
        floor = max(floor, sums.verdicts[0].floor)
        if not remaining:
            break
        plan = choose(problem, pending[:remaining])
    sums.verdicts[0] = Verdict(problem.targets[0].allowed, 0.0, SERIES, terms, floor)


@deferred
def in_intervals(problem: Problem, choose: Chooser, sums: Sums, tools: Tools) -> None:
    """A plan for each interval of points, which gives the one target, a put, as `evaluate.relative`'s ln c."""
    x, (least, greatest) = sums.x, support(problem.law)
    low, high = extremes(x)
    pending, scratch = take(tools.scratch, x.size, np.float64)
    places, scratch = take(scratch, x.size, np.int64)
    count = x.size
    for j in range(x.size):
        pending[j], places[j] = x[j], j
    if not least < low <= high < greatest:  # an option struck beyond the law's end is worthless
        count = 0
        for j in range(x.size):
            if least < x[j] < greatest:
                pending[count], places[count] = x[j], j
                count += 1
            else:
                sums.values[0, j], sums.errors[0, j] = -math.inf, 0.0
        sums.completions[0] = Completion(0.0, 0.0, Span(least, greatest), 0.0)
        sums.verdicts[0] = Verdict(problem.targets[0].allowed, 0.0, SERIES, 0, 0.0)
    if count:
        plan, tools = choose(problem, pending[:count]), Tools(scratch, tools.plans)
        if count == x.size and plan.series.high == high:
            _relative(problem, plan, sums, tools)
        else:
            _interval_by_interval(problem, choose, plan, pending[:count], places, sums, tools)
