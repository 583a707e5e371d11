"""A price with its delta and gamma.

With S the underlying, B the discount and f the density of X at ln(K / F), a put P has S delta = P - BK CDF and
S² gamma = BK f. A digital put has S delta = -B f and S² gamma = B (f + f').
"""

import math
from typing import NamedTuple

from ...native.annotations import Table
from ...native.calls import deferred
from ...native.instructions import select
from ...native.jit import Reals, inline
from ...native.scratch import Scratch
from ..contracts import CALL, DIGITAL_CALL, Contracts, at, is_digital
from ..problem import Numerics
from ..sums import Sums, value_of
from .prices import Columns, clamped, columns_of, write_prices


class Greeks(NamedTuple):
    """A `price`, and its `delta` and `gamma` in the spot or the forward, whichever was given. All have one shape."""

    price: Reals
    delta: Reals
    gamma: Reals


@inline
def digital_sign(kind: int) -> float:
    """A digital call moves against the CDF."""
    return select(kind == DIGITAL_CALL, -1.0, 1.0)


@inline
def _scale(columns: Columns, j: int) -> float:
    """What a change in the put over its strike, or in the CDF for a digital, does to the price."""
    kind = columns.kind[j]
    return columns.discount[j] * select(is_digital(kind), digital_sign(kind), columns.strike[j])


@deferred
def write_elasticities(columns: Columns, sums: Sums, q: int, has_tolerance: bool, prices: Reals, out: Reals) -> None:
    """S delta, from the sums' row q: the CDF, or the density for digitals."""
    completion, x, totals, digital = sums.completions[q], sums.x, sums.values[q], is_digital(columns.kind[0])
    for j in range(x.size):
        value = clamped(has_tolerance, value_of(completion, x[j], totals[j]), 0.0, select(digital, math.inf, 1.0))
        by_parity = value - select(columns.kind[j] == CALL, 1.0, 0.0)
        out[j] = select(digital, 0.0, prices[j]) - _scale(columns, j) * by_parity


@deferred
def greeks(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    columns, price, delta, gamma = columns_of(contracts, scratch)[0], out[0], out[1], out[2]
    write_prices(columns, sums, 0, numerics.has_tolerance, price)
    write_elasticities(columns, sums, 1, numerics.has_tolerance, price, delta)
    for j in range(gamma.size):
        gamma[j] = 1 / at(contracts.market.underlying, j)
    completion, x, totals = sums.completions[2], sums.x, sums.values[2]
    is_density = numerics.has_tolerance and not is_digital(columns.kind[0])
    for j in range(gamma.size):
        per_underlying = gamma[j]
        curvature = clamped(is_density, value_of(completion, x[j], totals[j]), 0.0, math.inf)
        delta[j] *= per_underlying
        gamma[j] = _scale(columns, j) * curvature * per_underlying * per_underlying
