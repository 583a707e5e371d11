"""Complex functions that vectorise. Moduli must lie between 1e-150 and 1e150, so that their squares exist."""

import math
from collections.abc import Callable

import numpy as np

from . import real
from .instructions import select
from .jit import PLAIN, inline

# Added to a divisor, it turns 0/0 into the limit and changes nothing else.
TINY = 1e-100
# cartesian(x, y) is x + iy. The parts of Python's own `complex` would raise on division by zero.
cartesian: Callable[[float, float], complex] = np.complex128 if PLAIN else complex


@inline
def scaled(factor: float, z: complex) -> complex:
    """factor × z in two products; numba would make the factor complex and spend four."""
    return cartesian(factor * z.real, factor * z.imag)


@inline
def times_i(z: complex) -> complex:
    return cartesian(-z.imag, z.real)


@inline
def squared_modulus(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def inverse(z: complex) -> complex:
    return scaled(np.float64(1) / squared_modulus(z), z.conjugate())


@inline
def sqrt(z: complex) -> complex:
    larger = real.sqrt(0.5 * (real.sqrt(squared_modulus(z)) + abs(z.real)))
    smaller = 0.5 * z.imag / larger
    right = z.real >= 0
    return cartesian(select(right, larger, abs(smaller)), select(right, smaller, math.copysign(larger, z.imag)))


@inline
def exp(z: complex) -> complex:
    sin, cos = real.sincos(z.imag)
    return scaled(real.exp(z.real), cartesian(cos, sin))


@inline
def exp_and_expm1(z: complex) -> tuple[complex, complex]:
    sin, cos = real.sincos(0.5 * z.imag)
    size = real.exp(z.real)
    twice = 2 * size * sin
    return cartesian(size - twice * sin, twice * cos), cartesian(real.expm1(z.real) - twice * sin, twice * cos)


@inline
def expm1(z: complex) -> complex:
    return exp_and_expm1(z)[1]


@inline
def log_given_excess(w: complex, excess: complex) -> complex:
    """ln w, where the caller knows both w and `excess` = w - 1 to full precision."""
    modulus = real.log_given_excess(squared_modulus(w), excess.real * (2 + excess.real) + excess.imag * excess.imag)
    return cartesian(0.5 * modulus, real.atan2(w.imag, w.real))


@inline
def log1p(z: complex) -> complex:
    return log_given_excess(cartesian(1 + z.real, z.imag), z)
