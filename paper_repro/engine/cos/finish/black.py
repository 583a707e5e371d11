"""Black's formula inverted in logarithms, for the total deviation s = σ√T. No branches, so it vectorises.

With a = |ln(K/F)|, u = a/s - s/2, v = u + s and Mills's ratio R(u) = N(-u) / φ(u), the out-of-the-money price over
min(F, K) is c = φ(u) [R(u) - R(v)]. Also 1 - c = φ(u) [R(-u) + R(v)] and dc/ds = φ(u). We solve for the logarithm of
the smaller of c and 1 - c, so R is needed from -0.68 on.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...native.instructions import INTERLEAVED, STREAMS, interleave, select, stack
from ...native.jit import Reals, subroutine, unrolled
from ...native.real import LN2, clamp, exp, expm1, log, sqrt

POLE, SPAN = 5.0, 8.5  # z = SPAN / (POLE + u) - 1 maps u ≥ -0.75 to [-1, 1]
SMALLEST, ROUNDING = 1e-300, 2e-15
NEAR = 1.0  # deviations s. Over a longer distance, a smile is too bent for a straight line to follow
# A block of options has one row for each of these, at fixed places, so that LLVM sees that they do not overlap.
A, LOG_PRICE, PRICE_ERROR, TARGET, TARGET_ERROR, S, S_ERROR, UNSETTLED, BLOCK = (row * INTERLEAVED for row in range(9))


def _mills_slope(z: Any) -> Any:
    """dR/dz, from -R'(u) = ∫ t exp(-ut - t²/2) dt over t > 0, by the trapezoidal rule in ln t."""
    nodes = np.exp(np.arange(-160, 36) / 8)
    t = nodes * (z[:, None] + 1) / SPAN
    return (nodes**2 * np.exp(np.maximum(POLE * t - nodes - t * t / 2, -99))).sum(axis=1) / (8 * SPAN)


# R as a polynomial in z, highest power first. Its slope is what is fitted, since prices are its differences.
MILLS = chebyshev.cheb2poly(chebyshev.chebint(chebyshev.chebinterpolate(_mills_slope, 23), lbnd=-1))[::-1].copy()


@unrolled
def _mills_pair(u: float, v: float, gap: float) -> tuple[float, float]:
    """R(u) and R(u) - R(v), for v = u + gap. A polynomial's divided difference loses no digits to a small gap."""
    scale = SPAN / ((POLE + u) * (POLE + v))
    z_u, z_v = scale * (POLE + v) - 1, scale * (POLE + u) - 1
    value = divided = 0.0
    for n in range(MILLS.size):
        value, divided = value * z_u + MILLS[n], divided * z_v + value
    return value, gap * scale * divided


@subroutine
def _start(block: Reals) -> None:
    """Set the target, and s to within a quarter.

    The guess is N(-u) = p, with odds p / (1 - p) that are right at a = 0 and a = ∞, and to first order in a / c.
    Pólya's u² ≈ -(π/2) ln 4p(1 - p) inverts N, with the factor rising to 2 in the tails.
    """
    for j in range(INTERLEAVED):
        a, log_price = block[A + j], block[LOG_PRICE + j]
        c, rest, fall = exp(log_price), -expm1(log_price), -expm1(-a)
        share = 1 / (math.pi * c * (1 - fall) + fall + SMALLEST)
        lift = 1 + fall * share  # 2(1 - p) / (1 - c)
        centred = c - fall * share * rest  # 2p - 1
        depth = -log_price - log(rest * lift * (lift + math.pi * (1 - fall) * share))  # -ln 4p(1 - p)
        root = select(abs(centred) < 1e-3, abs(centred), sqrt(depth))
        size = root * sqrt(2 - (2 - math.pi / 2) / (1 + 0.1 * depth))  # |u|
        total = size + clamp(sqrt(size * size + 2 * a), size, math.inf)  # |u| + v, even if u² underflows
        block[S + j] = select(centred < 0, 2 * a / total, total)
        upper = log_price > -LN2
        block[TARGET + j] = target = select(upper, log(rest), log_price)
        block[TARGET_ERROR + j] = block[PRICE_ERROR + j] * select(upper, c / rest, 1.0) + ROUNDING * (1 - target)
    interleave(STREAMS)


@subroutine
def _improve(block: Reals) -> None:
    """One step of Householder's method of order four. The step is relative to s, and so are the derivatives."""
    for j in range(INTERLEAVED):
        s, upper = clamp(block[S + j], SMALLEST, math.inf), block[LOG_PRICE + j] > -LN2
        h, t = block[A + j] / s, 0.5 * s
        u, v = h - t, h + t
        mills, drop = _mills_pair(select(upper, -u, u), v, select(upper, 2 * h, s))
        over_vega = select(upper, drop - 2 * mills, drop)  # c or c - 1, over φ(u)
        slope = s / over_vega
        newton = (block[TARGET + j] + 0.5 * u * u - log(abs(over_vega) * (2 * math.pi) ** -0.5)) / slope
        second = u * v - slope  # this derivative and the next are divided by the first
        third = second * (second - slope) - 3 * h * h - t * t
        step = newton * (1 + 0.5 * second * newton) / (1 + newton * (second + third * newton * (1 / 6)))
        block[S + j] = clamp(s + s * step, 0.0, math.inf)
        block[UNSETTLED + j] = max(abs(step), abs(newton)) ** 4  # far from the root, the step alone could be small
        block[S_ERROR + j] = block[TARGET_ERROR + j] * abs(over_vega) + s * (ROUNDING + step**4)
    interleave(STREAMS)


@subroutine
def _follow_the_smile(block: Reals, x: Reals, s: Reals, start: int, enough: float) -> bool:
    """Try one step from the line through two solved options. Returns whether that was enough for the whole block."""
    back, last = start - INTERLEAVED // 2, start - 1
    slope, near = (s[last] - s[back]) / (x[last] - x[back]), 0
    for j in range(INTERLEAVED):
        distance = x[start + j] - x[last]
        block[S + j], block[TARGET + j] = s[last] + slope * distance, block[LOG_PRICE + j]
        block[TARGET_ERROR + j] = block[PRICE_ERROR + j] + ROUNDING * (1 - block[LOG_PRICE + j])
        near += (abs(distance) < NEAR * s[last]) & (block[LOG_PRICE + j] <= -LN2)
    if near < INTERLEAVED:
        return False
    _improve(block)
    settled = 0
    for j in range(INTERLEAVED):
        settled += block[UNSETTLED + j] <= enough
    return settled == INTERLEAVED


@subroutine
def invert(x: Reals, log_price: Reals, error: Reals, enough: float) -> None:
    """Overwrite ln c with s, and a bound on the error of ln c with the bound on that of s. x is ln(K/F).

    c = 0 gives s = 0 exactly. Where no s gives c, s is NaN and its error infinite; so it may be below ln c = -1e100.
    Where the strikes are dense, the inversion itself may add a relative error of `enough`.
    """
    block = stack(BLOCK, np.float64)
    for start in range(0, x.size, INTERLEAVED):
        given, values, errors = x[start : start + INTERLEAVED], log_price[start:], error[start:]
        for j in range(given.size):
            block[A + j], block[LOG_PRICE + j], block[PRICE_ERROR + j] = abs(given[j]), values[j], errors[j]
        for j in range(given.size, INTERLEAVED):  # stray values in idle lanes could be slow to multiply
            block[A + j], block[LOG_PRICE + j], block[PRICE_ERROR + j] = 1.0, -1.0, 0.0
        if not (start and given.size == INTERLEAVED and _follow_the_smile(block, x, log_price, start, enough)):
            _start(block)
            _improve(block)
            _improve(block)
        for j in range(given.size):
            worthless, s = values[j] == -math.inf, select(values[j] < -SMALLEST, block[S + j], math.nan)
            bound = select(s + block[S_ERROR + j] >= 0, block[S_ERROR + j], math.inf)
            values[j], errors[j] = select(worthless, 0.0, s), select(worthless, 0.0, bound)
