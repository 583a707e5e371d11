"""exp, log, sincos and atan2 as branch-free polynomials: LLVM vectorises these, but not calls to libm.

In plain Python they return NumPy's scalars, which do not raise on overflow or division by zero as Python's do.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .instructions import bits_of, fma, from_bits, horner, select
from .jit import PLAIN, Function, inline


def _economised(taylor: Callable[[int], float], domain: tuple[float, float], terms: int) -> tuple[float, ...]:
    """A Taylor series shortened to `terms` coefficients, by dropping Chebyshev components over `domain`."""
    series = Polynomial([taylor(n) for n in range(2 * terms)])
    for degree in range(2 * terms - 1, terms - 1, -1):
        chebyshev = Chebyshev.basis(degree, domain).convert(kind=Polynomial)
        series = (series - chebyshev * (series.coef[degree] / chebyshev.coef[degree])).truncate(degree)
    return tuple(map(float, series.coef))


EXP = _economised(lambda n: 1 / math.factorial(n + 2), (-0.3466, 0.3466), 11)  # (e^r - 1 - r) / r²
LOG = _economised(lambda n: 2 / (2 * n + 3), (0, 0.0295), 7)  # (2 atanh s - 2s) / s³, in s²
SIN = _economised(lambda n: (-1) ** (n + 1) / math.factorial(2 * n + 3), (0, 0.617), 6)  # (sin r - r) / r³, in r²
COS = _economised(lambda n: (-1) ** (n + 1) / math.factorial(2 * n + 2), (0, 0.617), 7)  # (cos r - 1) / r², in r²
ATAN = _economised(lambda n: (-1) ** (n + 1) / (2 * n + 3), (0, 0.1716), 11)  # (atan t - t) / t³, in t²

ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer, which lands in the low bits
ROUNDER_BITS = 0x4338000000000000
ROOT_HALF_BITS, ONE_BITS = 0x3FE6A09E667F3BCD, 0x3FF0000000000000
LN2, LN2_REST = math.log(2), 2.3190468138462996e-17
HALF_PI, HALF_PI_REST = math.pi / 2, 6.123233995736766e-17
LEAST_NORMAL = 2.0**-1022
LEAST_EXPONENT = -1022.5 * LN2  # below it, `exp` is 0
TAN_EIGHTH_PI = math.tan(math.pi / 8)


def _inline_or(quick: Callable[..., Any]) -> Callable[[Function], Function]:
    """Like `inline`. Plain Python is slow at polynomials, so it calls `quick`; the body stays as `__wrapped__`."""

    def mark(body: Any) -> Any:
        return wraps(body)(quick) if PLAIN else inline(body)

    return mark


@inline
def sqrt(x: float) -> float:
    """√x. It is NaN for a negative x, where `math.sqrt` would raise in plain Python."""
    return np.sqrt(x)


@inline
def clamp(x: float, low: float, high: float) -> float:
    """x held within [low, high]; NaN stays NaN."""
    x = select(x < low, low, x)
    return select(x > high, high, x)


@inline
def _split_exp(x: float) -> tuple[float, float]:
    """2^k and e^r - 1, for x = k ln 2 + r."""
    x = clamp(x, -709.0, 709.0)  # at the lower end k is -1023, whose bits make 0
    rounded = fma(x, 1 / LN2, ROUNDER)
    k = rounded - ROUNDER
    r = fma(k, -LN2_REST, fma(k, -LN2, x))
    return from_bits((bits_of(rounded) + 1023) << 52), r + r * r * horner(r, EXP)


@_inline_or(lambda x: np.exp(-math.inf if x < LEAST_EXPONENT else min(x, 709.0)))
def exp(x: float) -> float:
    """e^x. It is 0 below -708.8 and stops growing at 709, so it is never infinite."""
    scale, fraction = _split_exp(x)
    return scale * fraction + scale


@_inline_or(lambda x: np.expm1(min(x, 709.0)))
def expm1(x: float) -> float:
    scale, fraction = _split_exp(x)
    return scale * fraction + (scale - 1)


@inline
def _split_log(x: float) -> tuple[int, float]:
    """k and f, for x = 2^k (1 + f) with 1 + f between √½ and √2."""
    shifted = bits_of(x) + (ONE_BITS - ROOT_HALF_BITS)  # unsigned from here, since AVX2 has no signed shift
    exponent = int(np.int64(np.uint64(shifted) >> np.uint64(52))) - 1023
    return exponent, from_bits((shifted & (2**52 - 1)) + ROOT_HALF_BITS) - 1


@inline
def _join_log(k: int, f: float) -> float:
    s = f / (2 + f)
    return (from_bits(ROUNDER_BITS + k) - ROUNDER) * LN2 + (f - s * (f - s * s * horner(s * s, LOG)))


def _quick_log(x: float) -> float:
    """Outside its domain `log` is finite, though wrong, and plain Python must go the same way."""
    return np.log(x) if LEAST_NORMAL <= x < math.inf else np.float64(_join_log(*_split_log(x)))


@_inline_or(lambda x: _quick_log(x))
def log(x: float) -> float:
    """ln x, for a positive normal x."""
    k, f = _split_log(x)
    return _join_log(k, f)


@_inline_or(lambda x, excess: np.log1p(excess) if 0.5 <= x * x < 2 and x > 0 else _quick_log(x))
def log_given_excess(x: float, excess: float) -> float:
    """ln x, where the caller knows `excess` = x - 1 better than x tells."""
    k, f = _split_log(x)
    return _join_log(k, select(k == 0, excess, f))


def _quick_sincos(x: float) -> tuple[float, float]:
    x = clamp(x, -1e15, 1e15)
    return np.sin(x), np.cos(x)


@_inline_or(_quick_sincos)
def sincos(x: float) -> tuple[float, float]:
    """sin x and cos x. Beyond 1e15, where doubles lie a tenth of a radian apart, they are merely finite."""
    x = clamp(x, -1e15, 1e15)
    rounded = fma(x, 1 / HALF_PI, ROUNDER)
    k, quadrant = rounded - ROUNDER, bits_of(rounded)
    r = fma(k, -HALF_PI_REST, fma(k, -HALF_PI, x))
    sin, cos = r + r * (r * r) * horner(r * r, SIN), 1 + (r * r) * horner(r * r, COS)
    odd = quadrant & 1 == 1
    sin, cos = select(odd, cos, sin), select(odd, sin, cos)
    sin_sign, cos_sign = (quadrant & 2) << 62, ((quadrant + 1) & 2) << 62  # the sign bit, where each is negative
    return from_bits(bits_of(sin) ^ sin_sign), from_bits(bits_of(cos) ^ cos_sign)


@_inline_or(lambda y, x: np.arctan2(y, x) if x or y else np.float64(math.nan))
def atan2(y: float, x: float) -> float:
    """The angle of x + iy, for any finite point but the origin."""
    steep = abs(y) > abs(x)
    short, long = select(steep, abs(x), abs(y)), select(steep, abs(y), abs(x))
    turned = short > TAN_EIGHTH_PI * long  # then measure from the diagonal
    t = select(turned, short - long, short) / select(turned, short + long, long)
    angle = select(turned, math.pi / 4, 0.0) + (t + t * (t * t) * horner(t * t, ATAN))
    angle = select(steep, HALF_PI - angle, angle)
    return math.copysign(select(x < 0, math.pi - angle, angle), y)
