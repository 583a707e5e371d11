"""The contracts of one strip, and their log-moneyness x = ln(K / F)."""

import math
from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from ..native import real
from ..native.calls import deferred, interpreted
from ..native.instructions import bits_of, interleave, select
from ..native.jit import Reals, inline, subroutine
from ..native.scratch import Scratch, take

Codes = Annotated[NDArray[np.int8], numba.int8[::1]]  # indices into `kinds.KINDS`
CALL, PUT, DIGITAL_CALL, DIGITAL_PUT = range(4)
FROM_FORWARD, FROM_SPOT, AT_X = range(3)  # the ways to give a `Market`
SMALLEST, LARGEST = 1e-300, 1e300  # for K / F


class BadContract(ValueError):
    """A kernel met a value outside its domain. `market.check` then finds it, and raises the error for the user."""


@interpreted
def refuse() -> None:
    raise BadContract


class Market(NamedTuple):
    """The contracts as they were given. Each column but the first has an entry for each strike, or one for all."""

    strike: Reals  # or x
    kind: Codes
    underlying: Reals  # the forward or the spot
    rate: Reals  # the discount, with a forward
    dividend: Reals
    given_as: int


class Contracts(NamedTuple):
    """The forwards and the discounts have an entry for each strike, or one for all."""

    market: Market
    maturity: float
    forward: Reals
    discount: Reals


@inline
def at(column: NDArray[Any], j: int) -> Any:
    first = column[0]
    return column[np.uint64(j)] if column.size > 1 else first


@inline
def is_digital(kind: int) -> bool:
    return kind >= DIGITAL_CALL


@inline
def _is_positive(value: float) -> bool:
    return (value > 0) & (value < math.inf)


@inline
def _forward_and_discount(market: Market, T: float, j: int) -> tuple[float, float]:
    underlying, rate = at(market.underlying, j), at(market.rate, j)
    if market.given_as != FROM_SPOT:
        return underlying, rate
    growth, interest = (rate - at(market.dividend, j)) * T, rate * T
    forward = select(growth < 709, underlying * real.exp(growth), math.inf)
    return forward, select(interest > -709, real.exp(-interest), math.inf)


@subroutine
def _from_one_forward(K: Reals, F: float, x: Reals) -> bool:
    """Returns whether every strike was ordinary enough for it. Near the money, x keeps all its digits."""
    # Positive doubles are ordered as their bits. So a ratio beyond either limit, or a NaN, sets the sign of `outside`.
    outside, per_forward = 0, 1 / F
    for j in range(K.size):
        ratio = K[j] * per_forward
        x[j] = real.log_given_excess(ratio, (K[j] - F) * per_forward)
        outside |= (bits_of(ratio) - bits_of(SMALLEST)) | (bits_of(LARGEST) - bits_of(ratio))
    interleave(2)
    return outside >= 0 and SMALLEST < F < LARGEST


@deferred
def _from_any_forwards(K: Reals, forward: Reals, allows_zero: bool, x: Reals) -> None:
    """A strike of 0 lies at -∞, and so below any range."""
    valid = 0
    for j in range(K.size):
        x[j] = at(forward, j)
        valid += _is_positive(K[j]) | (allows_zero & (K[j] == 0))
    for j in range(K.size):
        ratio = real.clamp(K[j] / x[j], SMALLEST, LARGEST)
        x[j] = select(K[j] == 0, -math.inf, real.log_given_excess(ratio, (K[j] - x[j]) / x[j]))
    if valid < K.size:
        refuse()


@deferred
def _as_given(points: Reals, x: Reals) -> None:
    finite = 0
    for j in range(points.size):
        x[j], finite = points[j], finite + (abs(points[j]) < math.inf)
    if finite < points.size:
        refuse()


@subroutine
def contracts_of(market: Market, T: float, scratch: Scratch) -> tuple[Contracts, Scratch]:
    rows = max(market.underlying.size, market.rate.size, market.dividend.size)
    forward, scratch = take(scratch, rows, np.float64)
    discount, scratch = take(scratch, rows, np.float64)
    valid = 0
    for j in range(rows):
        forward[j], discount[j] = _forward_and_discount(market, T, j)
        valid += _is_positive(forward[j]) & _is_positive(discount[j])
    if valid < rows:
        refuse()
    return Contracts(market, T, forward, discount), scratch


@subroutine
def write_points(contracts: Contracts, allows_zero_strike: bool, x: Reals) -> None:
    K, forward = contracts.market.strike, contracts.forward
    if contracts.market.given_as == AT_X:
        _as_given(K, x)
    elif forward.size > 1 or not _from_one_forward(K, forward[0], x):
        _from_any_forwards(K, forward, allows_zero_strike, x)
