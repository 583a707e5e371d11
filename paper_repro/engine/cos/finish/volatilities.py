"""Black volatilities, and in a second row the bounds on their errors."""

import math

from ...native import real
from ...native.annotations import Table
from ...native.calls import deferred
from ...native.instructions import select
from ...native.scratch import Scratch
from ..contracts import Contracts, at
from ..problem import Numerics
from ..sums import Sums, time_value
from .black import invert

LEAST_LOG_PRICE, GUESS = -1e99, -1.0


@deferred
def from_logs(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    """From `evaluate.relative`'s ln c. With a tolerance, even a price with no digit gets a finite volatility."""
    log_prices, log_errors, vols, errors = sums.values[0], sums.errors[0], out[0], out[1]
    for j in range(vols.size):
        log_price = log_prices[j]
        has_vol = ((log_price >= LEAST_LOG_PRICE) & (log_price < -1e-299)) | (log_price == -math.inf)
        stand_in = select(numerics.has_tolerance, select(log_price < LEAST_LOG_PRICE, LEAST_LOG_PRICE, GUESS), math.nan)
        vols[j], errors[j] = select(has_vol, log_price, stand_in), select(has_vol, log_errors[j], math.inf)
    invert(sums.x, vols, errors, sums.verdicts[0].allowed if numerics.has_tolerance else 0.0)
    per_root = 1 / real.sqrt(contracts.maturity)
    for j in range(vols.size):
        vols[j] *= per_root
        errors[j] *= per_root


@deferred
def from_prices(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    """From a put with only an absolute bound, in units of max(F, K). A time value below the bound is raised to it."""
    completion, values, errors = sums.completions[0], sums.values[0], sums.errors[0]
    verdict = sums.verdicts[0]
    for j in range(values.size):
        K, F = contracts.market.strike[j], at(contracts.forward, j)
        error = verdict.excess * verdict.allowed * max(K, F) if numerics.has_tolerance else 0.0
        value = max(time_value(completion, sums.x[j], values[j], K, F), error)
        errors[j] = 2 * error / value if value > 2 * error else math.inf
        values[j] = real.log(value / min(K, F)) if 1e-300 < value / min(K, F) < math.inf else math.nan
    from_logs(contracts, sums, numerics, out, scratch)
