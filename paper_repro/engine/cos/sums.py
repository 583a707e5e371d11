"""What `evaluate` hands to `finish`: each target's values at the points of a strip."""

import math
from typing import NamedTuple

from ..native import real
from ..native.annotations import Table
from ..native.instructions import select
from ..native.jit import Reals, inline
from .plan import Span

SERIES, TRANSFORM, ROUNDING, DIFFERENCES, RANGE, NOISE = range(6)  # causes of error


class Completion(NamedTuple):
    """What makes a value of a sum: inside the range, v = sum + constant + per_forward × (F / K - 1).

    The finish applies it, since it has the strikes and so needs neither an exponential nor a pass of its own.
    """

    constant: float
    per_forward: float  # only a kernel with a pole at 1 has any
    range: Span
    right_limit: float  # the value beyond the range. Below it, every value is 0


class Verdict(NamedTuple):
    allowed: float  # the error
    excess: float  # a bound on the errors, as a multiple of that
    cause: int  # of the largest part of it
    terms: int  # that it took, over all series
    floor: float  # the highest among the back ends that summed them


class Sums(NamedTuple):
    """Each field but the first has an entry, or a row, for each target."""

    x: Reals
    values: Table
    errors: Table  # as multiples of what is allowed, in the unit of the series
    completions: list[Completion]
    verdicts: list[Verdict]


@inline
def only(sums: Sums, q: int) -> Sums:
    one = slice(q, q + 1)
    return Sums(sums.x, sums.values[one], sums.errors[one], sums.completions[one], sums.verdicts[one])


@inline
def value_of(completion: Completion, x: float, total: float) -> float:
    """For a kernel with no pole at 1."""
    inside = total + completion.constant
    return select(x < completion.range.lower, 0.0, select(x > completion.range.upper, completion.right_limit, inside))


@inline
def _is_inside(completion: Completion, x: float) -> bool:
    return (completion.range.lower <= x) & (x <= completion.range.upper)


@inline
def _times_strike(completion: Completion, total: float, K: float, F: float) -> float:
    return K * (total + completion.constant) + completion.per_forward * (F - K)


@inline
def time_value(completion: Completion, x: float, total: float, K: float, F: float) -> float:
    """For the put's kernel: the undiscounted price less the intrinsic value, which is the same for a call."""
    less_intrinsic = _times_strike(completion, total, K, F) + real.clamp(F - K, -math.inf, 0.0)
    return select(_is_inside(completion, x), less_intrinsic, 0.0)


@inline
def derivative_of(completion: Completion, x: float, total: float, K: float, F: float) -> float:
    """K times the derivative of any quantity, which is 0 outside the range."""
    return select(_is_inside(completion, x), _times_strike(completion, total, K, F), 0.0)
