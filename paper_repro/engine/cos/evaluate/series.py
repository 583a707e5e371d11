"""From φ to sums: sample it, weigh it, and transform. Every series of every target goes through here."""

import math
from typing import NamedTuple

import numpy as np

from ...backends.base import Placing
from ...backends.plans import transform
from ...models.law import NO_SHIFT, SERIES, Law, Shift, Trust, sample
from ...native import complexes, real
from ...native.annotations import Reference, Table
from ...native.calls import deferred, notice_interrupts
from ...native.complexes import cartesian, scaled, times_i
from ...native.instructions import LANES, STREAMS, interleave
from ...native.jit import Complexes, Reals, inline, subroutine, summation
from ...native.scratch import take
from ..differences import GAP, NOISE_GAIN, STENCIL
from ..payoffs import PayoffKernel, weigh
from ..plan import CLASSIC, COSINE, TILTED, Series
from ..points import counted, padded
from ..problem import SHARE, Numerics, Problem, Target
from ..workspace import Tools

LONG = 2**13  # terms, beyond which a series looks for Ctrl-C
LOOSEST_TRANSFORM = 1e-4


class Differencing(NamedTuple):
    """How far a derivative's sum may be off, over the allowed error."""

    gap: float  # between the sums by two orders of difference
    noise_gain: float  # for each unit of noise in the samples of ln φ


NO_DIFFERENCING = Differencing(0.0, 0.0)


class Outcome(NamedTuple):
    """What summing one series for one target found, for `errors` to judge. Each size is over the allowed error."""

    size: float  # Σ |c_k|
    slope: float  # Σ k step |c_k|, which bounds the sum's slope in x
    ramp: float  # the size of the slope in x that the back end added
    real_total: float  # Σ Re c_k itself
    transform_tol: float  # what the back end was asked for
    floor: float  # and the least that it can give
    differencing: Differencing


@subroutine
def _sample_line(law: Law, series: Series, shift: Shift, out: Complexes) -> Trust:
    for k in range(out.size):
        out[k] = cartesian(counted(k) * series.step, -series.tilt)
    return sample(law, SERIES, series.origin, out, shift)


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
        a, b = abs(c[k].real), abs(c[k].imag)
        modulus = max(a, b) + 0.42 * min(a, b)  # at least √(a² + b²), since 0.42 > √2 - 1
        size, moment, total = size + modulus, moment + counted(k) * modulus, total + c[k].real
    interleave(1)
    return size, moment, total


@inline
def placing_of(series: Series) -> Placing:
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
        transform(plans, numerics.backend, tol, c, x, placing_of(series), 0.0, sums)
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
    """Write the coefficients of a derivative, and return its `Differencing.gap`."""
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
def _noise_gain(target: Target, series: Series, phi: Complexes, c: Complexes) -> float:
    """A derivative's `Differencing.noise_gain`. It overwrites c."""
    _coefficients(series, target.kernel, phi, c)
    return _totals(c[: series.terms])[0] / target.allowed * NOISE_GAIN / abs(target.step)


@subroutine
def _transformed(
    numerics: Numerics,
    target: Target,
    series: Series,
    differencing: Differencing,
    share: float,
    c: Complexes,
    x: Reals,
    out: Reals,
    tools: Tools,
) -> Outcome:
    """Sum the coefficients at x, with a transform whose error is within this share of what is allowed."""
    size = moment = real_total = 0.0
    if numerics.has_tolerance or series.form == COSINE:  # the raw classic series has no use for them
        size, moment, real_total = _totals(c)
    size, slope = size / target.allowed, moment * series.step / target.allowed
    # The mirrored series of a put or the CDF has a part y / w, which the back end adds.
    has_ramp = series.form == COSINE and target.kernel.power_at_zero < 0 and not target.differenced
    ramp = -1 / math.pi if has_ramp else 0.0
    tol = _transform_tolerance(numerics, share / size)
    floor = transform(tools.plans, numerics.backend, tol, c, x, placing_of(series), ramp, out)
    return Outcome(size, slope, abs(ramp) * series.step / target.allowed, real_total, tol, floor, differencing)


@deferred
def sum_series(
    problem: Problem,
    series: Series,
    window: Reals,
    share: float,
    x: Reals,
    sums: Table,
    outcomes: list[Outcome],
    tools: Tools,
) -> Trust:
    """Write each target's sum at x into its row, and its outcome. Returns how far the samples can be trusted.

    The first terms are scaled by `window`, which may be empty. The transform gets `share` of the allowed error.
    """
    count = padded(series.terms, LANES * STREAMS)
    logs, scratch = take(tools.scratch, count, np.complex128)
    phi, scratch = take(scratch, count, np.complex128)
    c, scratch = take(scratch, count, np.complex128)
    trust = _sample_line(problem.law, series, NO_SHIFT, logs)
    _exponentiate(series, logs, phi)
    for k in range(window.size):
        phi[k] = scaled(window[k], phi[k])

    for q in range(len(problem.targets)):
        target, differencing = problem.targets[q], NO_DIFFERENCING
        if target.differenced:
            noise_gain = _noise_gain(target, series, phi, c) if trust.noise else 0.0
            gap = _differentiate(problem, target, series, logs, phi, x, c, Tools(scratch, tools.plans))
            differencing = Differencing(gap, noise_gain)
        else:
            _coefficients(series, target.kernel, phi, c)
        kept, out = c[: series.terms], sums[q][: x.size]
        outcomes[q] = _transformed(problem.numerics, target, series, differencing, share, kept, x, out, tools)
        if series.terms > LONG:
            notice_interrupts()
    return trust
