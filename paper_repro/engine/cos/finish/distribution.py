"""The density and the CDF of X, which need only be kept within their bounds; and the settings that a series took."""

import math

from ...native.annotations import Table
from ...native.calls import deferred
from ...native.jit import Reals, subroutine
from ...native.scratch import Scratch
from ..contracts import Contracts
from ..problem import Numerics
from ..sums import Sums, value_of
from .prices import clamped


@subroutine
def _write_within(sums: Sums, has_tolerance: bool, low: float, high: float, out: Reals) -> None:
    completion, x, totals = sums.completions[0], sums.x, sums.values[0]
    for j in range(x.size):
        out[j] = clamped(has_tolerance, value_of(completion, x[j], totals[j]), low, high)


@deferred
def density(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    _write_within(sums, numerics.has_tolerance, 0.0, math.inf, out[0])


@deferred
def cdf(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    _write_within(sums, numerics.has_tolerance, 0.0, 1.0, out[0])


@deferred
def settings(contracts: Contracts, sums: Sums, numerics: Numerics, out: Table, scratch: Scratch) -> None:
    """The range, the terms and the worst error over what is allowed, in the first column."""
    out[0, 0], out[1, 0] = sums.completions[0].range
    out[2, 0], out[3, 0] = sums.verdicts[0].terms, sums.verdicts[0].excess
