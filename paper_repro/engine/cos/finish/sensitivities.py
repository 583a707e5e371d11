"""The derivatives of a price in the maturity, in each parameter and, given a spot, in the rate and the dividend."""

from ...native.annotations import Table
from ...native.calls import deferred
from ...native.instructions import select
from ...native.scratch import Scratch
from ..contracts import Contracts, at, is_digital
from ..problem import Numerics
from ..sums import Sums, derivative_of
from .greeks import digital_sign, write_elasticities
from .prices import Columns, columns_of, write_prices


@deferred
def _write_derivatives(columns: Columns, sums: Sums, count: int, out: Table) -> None:
    (K, kind, F, B), x, digital = columns, sums.x, is_digital(columns.kind[0])
    for q in range(count):
        completion, totals, row = sums.completions[q], sums.values[q], out[q]
        for j in range(x.size):
            scale = select(digital, digital_sign(kind[j]), K[j])
            row[j] = B[j] * derivative_of(completion, x[j], totals[j], scale, F[j])


@deferred
def at_fixed_forward(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    _write_derivatives(columns_of(contracts, scratch)[0], sums, len(out), out)


@deferred
def at_fixed_spot(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    """The last two sums are those of the price and its delta, and the last two results are made of them."""
    columns, count, market = columns_of(contracts, scratch)[0], len(out) - 2, contracts.market
    by_maturity, by_rate, by_dividend = out[0], out[count], out[count + 1]
    _write_derivatives(columns, sums, count, out)
    write_prices(columns, sums, count, numerics.has_tolerance, by_rate)
    write_elasticities(columns, sums, count + 1, numerics.has_tolerance, by_rate, by_dividend)
    for j in range(by_maturity.size):
        price, elasticity, rate = by_rate[j], by_dividend[j], at(market.rate, j)
        by_maturity[j] += (rate - at(market.dividend, j)) * elasticity - rate * price
        by_rate[j], by_dividend[j] = contracts.maturity * (elasticity - price), -contracts.maturity * elasticity
