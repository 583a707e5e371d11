"""The stages at one maturity: contracts → points → a problem → sums, by the request's route → results."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..models.law import EPSILON, MATURITY, Law, rough_variance
from ..native import real
from ..native.annotations import Handle, Reference, Table
from ..native.calls import deferred
from ..native.jit import Reals, subroutine
from ..native.memory import load
from ..native.scratch import Scratch, take, take_table
from .contracts import AT_X, Market, contracts_of, is_digital, refuse, write_points
from .doubts import Doubts, note_floor, note_shortfall
from .plan import Span
from .problem import Problem, Target
from .sums import SERIES, Completion, Sums, Verdict
from .task import Quantity, Task
from .workspace import Tools

# X is 0, so every point lies outside its range. The point 0 itself counts as above it.
AT_EXPIRY = Span(0.0, -math.ulp(0))


class Call(NamedTuple):
    """What every strip of one call shares."""

    task: Reference
    sampler: Handle[Any]
    parameters: Reals
    steps: Reals  # for derivatives: in the maturity, as a fraction of it, and then in each parameter
    doubts: Handle[Doubts]
    tools: Tools


@subroutine
def _spread(law: Law, quantities: list[Quantity]) -> float:
    for q in range(len(quantities)):
        if quantities[q].per_spread:
            return real.clamp(real.sqrt(abs(rough_variance(law))), 1e-8, 1.0)
    return 1.0


@subroutine
def _target(quantity: Quantity, T: float, spread: float, steps: Reals) -> Target:
    allowed, step = quantity.tolerance, 0.0
    for _ in range(quantity.per_spread):
        allowed /= spread
    for _ in range(quantity.per_year):
        allowed /= max(T, 1.0)
    if quantity.differenced:
        step = steps[quantity.variable] * (T if quantity.variable == MATURITY else 1.0)
    return Target(
        quantity.kernel,
        quantity.tolerance,
        allowed,
        quantity.relative,
        quantity.against_forward,
        quantity.differenced,
        quantity.variable,
        step,
    )


@subroutine
def _new_sums(count: int, points: int, scratch: Scratch) -> tuple[Sums, Scratch]:
    x, scratch = take(scratch, points, np.float64)
    values, scratch = take_table(scratch, count, points)
    errors, scratch = take_table(scratch, count, points)
    completions, scratch = take(scratch, count, Completion)
    verdicts, scratch = take(scratch, count, Verdict)
    return Sums(x, values, errors, completions, verdicts), scratch


@deferred
def _at_expiry(quantities: list[Quantity], sums: Sums) -> None:
    for q in range(len(quantities)):
        right_limit = 1.0 if quantities[q].kernel.power_at_zero < 0 else 0.0
        sums.completions[q] = Completion(0.0, 0.0, AT_EXPIRY, right_limit)
        sums.verdicts[q] = Verdict(quantities[q].tolerance, 0.0, SERIES, 0, 0.0)
        for j in range(sums.x.size):
            sums.values[q, j] = 0.0


@deferred
def price_strip(call: Call, T: float, market: Market, out: Table) -> int:
    """Write a row of `out` for each result, and return the terms that it took. Its kinds are all digital, or none."""
    request, numerics, routines = load(call.task, Task)
    if not (0 < T < math.inf or (T == 0 and request.allows_zero_maturity)):
        refuse()
    quantities = request.digital if is_digital(market.kind[0]) else request.vanilla
    contracts, scratch = contracts_of(market, T, call.tools.scratch)
    sums, scratch = _new_sums(len(quantities), market.strike.size, scratch)
    write_points(contracts, request.allows_zero_strike, sums.x)

    if T == 0:
        _at_expiry(quantities, sums)
    else:
        law = Law(routines, call.sampler, T, call.parameters)
        spread = _spread(law, quantities) if numerics.has_tolerance else 1.0
        targets, rest = take(scratch, len(quantities), Target)
        for q in range(len(quantities)):
            targets[q] = _target(quantities[q], T, spread, call.steps)
        point_error = 0.0 if market.given_as == AT_X else 0.5 * EPSILON  # that of K / F
        problem = Problem(law, targets, spread, point_error, numerics)
        tools = Tools(rest, call.tools.plans)
        request.route(problem, request.choose, sums, tools)
    request.finish(contracts, sums, numerics, out, scratch)

    terms = 0
    for q in range(len(quantities)):
        verdict, (lower, upper) = sums.verdicts[q], sums.completions[q].range
        terms += verdict.terms
        if verdict.excess > 1:
            note_shortfall(call.doubts, quantities[q].subject, T, verdict.excess, verdict.cause, lower, upper)
        if numerics.nufft_tol_is_stated and numerics.nufft_tol < verdict.floor:
            note_floor(call.doubts, verdict.floor)
    return terms
