"""From φ to sums: sample it, weigh it, and transform. Every series of every target goes through here."""

import math
from typing import NamedTuple

import numpy as np

from ...backends.base import Placing
from ...backends.plans import transform
from ...models.law import NO_SHIFT, SERIES, Law, Shift, sample
from ...native import complexes, real
from ...native.annotations import Reference, Table
from ...native.calls import deferred, notice_interrupts
from ...native.complexes import cartesian, scaled, times_i
from ...native.instructions import LANES, STREAMS, interleave
from ...native.jit import Complexes, Reals, inline, subroutine, summation
from ...native.scratch import take
from ..differences import GAP, STENCIL
from ..payoffs import PayoffKernel, weigh
from ..plan import CLASSIC, COSINE, TILTED, Series
from ..points import counted, padded
from ..problem import EPSILON, SHARE, Numerics, Problem, Target
from ..workspace import Tools

LONG = 2**13  # terms, beyond which a series looks for Ctrl-C
LOOSEST_TRANSFORM = 1e-4


class Outcome(NamedTuple):
    """What summing one series for one target found. The errors are multiples of what is allowed."""

    transform: float
    rounding: float
    differences: float
    slope: float  # a bound on the sum's slope in x, likewise over the allowed error
    real_total: float  # Σ Re c_k
    floor: float  # of the back end


@subroutine
def _sample_line(law: Law, series: Series, shift: Shift, out: Complexes) -> None:
    for k in range(out.size):
        out[k] = cartesian(counted(k) * series.step, -series.tilt)
    sample(law, SERIES, series.origin, out, shift)


@subroutine
def _exponentiate(series: Series, logs: Complexes, phi: Complexes) -> None:
    offset = series.tilt * series.origin - series.log_unit
    factor = series.step / math.pi * (1 if series.form == TILTED else 2)
    for k in range(phi.size):
        phi[k] = scaled(factor, complexes.exp(cartesian(logs[k].real + offset, logs[k].imag)))
    interleave(STREAMS)


@deferred
def _weigh_classic(series: Series, phi: Complexes, c: Complexes) -> None:
    """By the paper's U_k, on a range that begins at the origin."""
    a = series.origin
    for k in range(c.size):
        eta = counted(k) * series.step
        sin, cos = real.sincos(0.5 * eta * a)  # half angles, so that 1 - cos ηa does not cancel
        c[k] = scaled((eta * (real.expm1(a) + 2 * sin * sin) - 2 * sin * cos) / (eta * (1 + eta * eta)), phi[k])
    interleave(STREAMS)


@subroutine
def _coefficients(series: Series, kernel: PayoffKernel, phi: Complexes, c: Complexes) -> None:
    if series.form == CLASSIC:
        _weigh_classic(series, phi, c)
    else:
        weigh(kernel, series.tilt, series.step, phi, 1.0 if series.form == TILTED else 0.0, c)
    on_pole = series.tilt == 0 and kernel.power_at_zero < 0  # that term is part of the completion
    c[0] = cartesian(0.0, 0.0) if on_pole else scaled(0.5, c[0])


@summation
def _totals(c: Complexes) -> tuple[float, float, float]:
    """Close bounds on Σ |c_k| and Σ k |c_k|; and Σ Re c_k."""
    size = moment = total = 0.0
    for k in range(c.size):
        modulus = max(abs(c[k].real), abs(c[k].imag)) + 0.42 * min(abs(c[k].real), abs(c[k].imag))
        size, moment, total = size + modulus, moment + counted(k) * modulus, total + c[k].real
    interleave(1)
    return size, moment, total


@inline
def _placing(series: Series) -> Placing:
    return Placing(0.0 if series.form == CLASSIC else series.origin, series.step, series.low, series.high)


@subroutine
def _transform_tolerance(numerics: Numerics, wanted: float) -> float:
    """One of a few round values, so that plans are used again."""
    if numerics.nufft_tol_is_stated:
        return numerics.nufft_tol
    tol = LOOSEST_TRANSFORM
    while tol > max(min(wanted, numerics.nufft_tol), 2e-15):
        tol *= 0.1
    return tol


@deferred
def _largest_sum(numerics: Numerics, plans: Reference, series: Series, c: Complexes, x: Reals, sums: Reals) -> float:
    """The size of the complex sum at the points. Its real part alone could vanish by chance."""
    largest, tol = 0.0, _transform_tolerance(numerics, 1.0)
    for _ in range(2):
        transform(plans, numerics.backend, tol, c, x, _placing(series), 0.0, sums)
        for j in range(x.size):
            largest = max(largest, abs(sums[j]))
        for k in range(c.size):
            c[k] = times_i(c[k])
    return largest


@deferred
def _differentiate(
    problem: Problem,
    target: Target,
    series: Series,
    logs: Complexes,
    phi: Complexes,
    x: Reals,
    c: Complexes,
    tools: Tools,
) -> float:
    """Write the coefficients of a derivative, and return an estimate of the error that differencing causes."""
    shifted, scratch = take(tools.scratch, phi.size, np.complex128)
    slope, scratch = take(scratch, phi.size, np.complex128)
    gap, scratch = take(scratch, phi.size, np.complex128)
    for k in range(phi.size):
        slope[k] = gap[k] = 0
    for steps in range(1, len(STENCIL)):
        _sample_line(problem.law, series, Shift(target.variable, steps * target.step), shifted)
        to_slope, to_gap = STENCIL[steps] / target.step, GAP[steps] / target.step
        for k in range(phi.size):
            change = phi[k] * (shifted[k] - logs[k])
            slope[k], gap[k] = slope[k] + scaled(to_slope, change), gap[k] + scaled(to_gap, change)
    _coefficients(series, target.kernel, gap, c)
    error = _totals(c[: series.terms])[0] / target.allowed
    if error > 0.1 * SHARE:  # but most of it may cancel where the points are
        sums, _ = take(scratch, x.size, np.float64)
        largest = _largest_sum(problem.numerics, tools.plans, series, c[: series.terms], x, sums)
        error = min(error, 5 * largest / target.allowed)
    _coefficients(series, target.kernel, slope, c)
    return error


@deferred
def sum_series(
    problem: Problem, series: Series, window: Reals, x: Reals, sums: Table, outcomes: list[Outcome], tools: Tools
) -> None:
    """Write each target's sum at x into its row, and its outcome. The first terms are scaled by `window`."""
    numerics, count = problem.numerics, padded(series.terms, LANES * STREAMS)
    logs, scratch = take(tools.scratch, count, np.complex128)
    phi, scratch = take(scratch, count, np.complex128)
    c, scratch = take(scratch, count, np.complex128)
    _sample_line(problem.law, series, NO_SHIFT, logs)
    _exponentiate(series, logs, phi)
    for k in range(window.size):
        phi[k] = scaled(window[k], phi[k])

    placing, kept = _placing(series), c[: series.terms]
    reach = max(series.high - placing.origin, placing.origin - series.low)
    exponents = abs(series.log_unit) + abs(series.tilt) * (abs(placing.origin) + reach)
    # Rounding an angle moves the point. But a band of high frequencies is flat where the angle is large.
    angle_error = 0.1 if window.size and not window[0] else 0.25 + 0.5 * series.step * reach
    share = SHARE * (0.05 if window.size else 0.5)  # for the transform; many levels may follow a window
    for q in range(len(problem.targets)):
        target, differences = problem.targets[q], 0.0
        if target.differenced:
            differences = _differentiate(problem, target, series, logs, phi, x, c, Tools(scratch, tools.plans))
        else:
            _coefficients(series, target.kernel, phi, c)
        size, moment, total = _totals(kept if numerics.has_tolerance or series.form == COSINE else c[:0])
        size, moment = size / target.allowed, moment / target.allowed
        # The mirrored series of a put or the CDF has a part y / w, which the back end adds.
        has_ramp = series.form == COSINE and target.kernel.power_at_zero < 0 and not target.differenced
        ramp, tol = -1 / math.pi if has_ramp else 0.0, _transform_tolerance(numerics, share / size)
        floor = transform(tools.plans, numerics.backend, tol, kept, x, placing, ramp, sums[q][: x.size])
        rounding = EPSILON * (size * (4 + exponents) + moment * angle_error)
        rounding += EPSILON * abs(ramp) * series.step * (abs(placing.origin) + reach) / target.allowed
        transformed = size * max(tol, floor) if floor else 0.0
        outcomes[q] = Outcome(transformed, rounding, differences, moment * series.step, total, floor)
        if series.terms > LONG:
            notice_interrupts()
