"""Prices, from the put over its strike or, for digitals, from the CDF."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...native import real
from ...native.annotations import Table
from ...native.calls import deferred
from ...native.instructions import interleave, select
from ...native.jit import Reals, inline, subroutine
from ...native.scratch import Scratch, take
from ..contracts import CALL, DIGITAL_CALL, Codes, Contracts, is_digital
from ..problem import Numerics
from ..sums import Completion, Sums, time_value, value_of


class Columns(NamedTuple):
    """An entry for each strike in every column, since only plain arrays vectorise well."""

    strike: Reals
    kind: Codes
    forward: Reals
    discount: Reals


@subroutine
def _filled(column: Any, size: int, kind: Any, scratch: Scratch) -> tuple[Any, Scratch]:
    if column.size == size:
        return column, scratch
    filled, scratch = take(scratch, size, kind)
    first = column[0]
    for j in range(size):
        filled[j] = first
    return filled, scratch


@deferred
def columns_of(contracts: Contracts, scratch: Scratch) -> tuple[Columns, Scratch]:
    strike = contracts.market.strike
    kind, scratch = _filled(contracts.market.kind, strike.size, np.int8, scratch)
    forward, scratch = _filled(contracts.forward, strike.size, np.float64, scratch)
    discount, scratch = _filled(contracts.discount, strike.size, np.float64, scratch)
    return Columns(strike, kind, forward, discount), scratch


@inline
def clamped(applies: bool, value: float, low: float, high: float) -> float:
    """With a tolerance, a result is kept within the bounds that it must obey. The raw series is not."""
    return select(applies, real.clamp(value, low, high), value)


@inline
def _vanilla(completion: Completion, x: float, total: float, kind: int, K: float, F: float, slack: float) -> float:
    """Undiscounted, and within `slack` of the no-arbitrage bounds."""
    intrinsic = real.clamp((F - K) * select(kind == CALL, 1.0, -1.0), 0.0, math.inf)
    price = intrinsic + real.clamp(time_value(completion, x, total, K, F), -slack, math.inf)
    return real.clamp(price, -math.inf, select(kind == CALL, F, K) + slack)


@subroutine
def _write_usual_strip(contracts: Contracts, sums: Sums, has_tolerance: bool, out: Reals) -> None:
    """For calls or puts that differ only in their strikes."""
    K, kind, F, B = contracts.market.strike, contracts.market.kind[0], contracts.forward[0], contracts.discount[0]
    completion, x, totals, slack = sums.completions[0], sums.x, sums.values[0], 0.0 if has_tolerance else math.inf
    for j in range(K.size):
        out[j] = B * _vanilla(completion, x[j], totals[j], kind, K[j], F, slack)
    interleave(1)


@deferred
def write_prices(columns: Columns, sums: Sums, q: int, has_tolerance: bool, out: Reals) -> None:
    """From the sums' row q."""
    (K, kind, F, B), completion, x, totals = columns, sums.completions[q], sums.x, sums.values[q]
    if is_digital(kind[0]):
        for j in range(K.size):
            cdf = clamped(has_tolerance, value_of(completion, x[j], totals[j]), 0.0, 1.0)
            out[j] = B[j] * select(kind[j] == DIGITAL_CALL, 1 - cdf, cdf)
    else:
        slack = 0.0 if has_tolerance else math.inf
        for j in range(K.size):
            out[j] = B[j] * _vanilla(completion, x[j], totals[j], kind[j], K[j], F[j], slack)
    interleave(1)


@deferred
def prices(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    kinds = contracts.market.kind
    if kinds.size == contracts.forward.size == 1 and not is_digital(kinds[0]):
        _write_usual_strip(contracts, sums, numerics.has_tolerance, out[0])
    else:
        write_prices(columns_of(contracts, scratch)[0], sums, 0, numerics.has_tolerance, out[0])
