"""From the sums of a put's tilted series to ln c, where c is the out-of-the-money price over min(F, K).

The series' scale stays a logarithm, so nothing underflows.
"""

import math

from ...native import real
from ...native.instructions import interleave, select
from ...native.jit import Reals, inline, subroutine
from ..plan import Plan
from ..sums import Sums, Verdict
from .completion import is_crossed
from .errors import fill_errors


@inline
def _log_aliases(plan: Plan, pole: float) -> float:
    """ln Σ_{n>0} e^{-n |s - pole| L}: the aliases of a pole's residue."""
    gap = abs(plan.series.tilt - pole) * 2 * math.pi / plan.series.step
    return -gap - real.log(-real.expm1(-gap)) if is_crossed(plan, pole) else -math.inf


@subroutine
def _by_parity(tilt: float, x: Reals, logs: Reals, errors: Reals) -> None:
    """The sum gave the call, the put, or between the poles what the call lacks of F."""
    between, outside = (tilt > 0) & (tilt < 1), (tilt <= 0) | (tilt >= 1)
    for j in range(x.size):
        size, is_direct = real.exp(logs[j]), outside & (tilt * x[j] >= 0)
        c = select(between, 1 - size, size - real.expm1(abs(x[j])))
        log_c, error = real.log_given_excess(max(c, 1e-300), select(between, -size, c - 1)), errors[j] * size / c
        logs[j] = select(is_direct, logs[j], log_c)
        errors[j] = select(is_direct, errors[j], select((c > 0) & (error < 1), error, math.inf))
    interleave(1)


@subroutine
def make_relative(plan: Plan, sums: Sums) -> None:
    """Overwrite the one target's sums with ln c, and their errors with a bound on that of ln c."""
    fill_errors(plan, sums, 0)
    x, values, errors = sums.x, sums.values[0], sums.errors[0]
    allowed, _, cause, terms, floor = sums.verdicts[0]
    sums.verdicts[0] = Verdict(allowed, 0.0, cause, terms, floor)  # whether an error matters shows in the volatility
    s, log_unit = plan.series.tilt, plan.series.log_unit
    at_zero, at_one, between = _log_aliases(plan, 0.0), _log_aliases(plan, 1.0), 0 < s < 1
    for j in range(x.size):
        scale = log_unit - s * x[j]
        from_zero, from_one = real.exp(at_zero - scale), real.exp(at_one - scale - x[j])
        values[j] += math.copysign(from_zero, s) - math.copysign(from_one, s - 1)
        errors[j] = errors[j] * allowed + 2e-16 * (from_zero + from_one) * (2 + abs(scale))
    for j in range(x.size):  # a sum that is lost in its error is replaced by that error
        value = select(between, -values[j], values[j])
        has_digits = value > 2 * errors[j]
        values[j] = real.log(select(has_digits, value, min(errors[j], 1.0))) + log_unit - s * x[j] + max(x[j], 0.0)
        errors[j] = select(has_digits, 2 * errors[j] / value, math.inf)
    interleave(1)
    if between or s * plan.series.low < 0 or s * plan.series.high < 0:
        _by_parity(s, x, values, errors)
