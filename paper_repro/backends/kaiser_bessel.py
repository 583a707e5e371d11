"""The window of the `fftw` back end, ψ(z) = e^{-β} I₀(β √(1 - z²)) on [-1, 1], for a twice oversampled grid."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..native.jit import Reals

WIDEST, MOST_COEFFICIENTS = 17, 16


def width_for(tol: float) -> int:
    """Grid points under the window. Its measured aliasing is 5 e^{-2.22 width}, and gets half of tol."""
    return min(max(math.ceil(math.log(10 / tol) / 2.22), 2), WIDEST)


def coefficients_for(tol: float) -> int:
    """Coefficients of a cell's polynomial. On the highest mode, n of them leave 2 J_n(π/4): the other half of tol."""
    return next(
        (n for n in range(4, MOST_COEFFICIENTS, 2) if 4 * (math.pi / 8) ** n / math.factorial(n) < tol),
        MOST_COEFFICIENTS,
    )


def _beta(width: int) -> float:
    return math.pi * math.sqrt((0.75 * width) ** 2 - 0.8)  # Beatty, Nishimura and Pauly's choice


def transform(frequencies: Reals, width: int) -> Reals:
    """The window's Fourier transform, at frequencies in radians a cell."""
    beta, xi = _beta(width), frequencies * (width / 2)
    q = np.sqrt(beta**2 - xi**2)
    return width * np.exp(-(xi**2) / (beta + q)) * -np.expm1(-2 * q) / (2 * q)  # e^{-β} sinh q, kept from cancelling


@cache
def pieces(width: int, count: int) -> Reals:
    """Row j holds the weight of the j-th grid point under the window, as a polynomial in u from -1/2 to 1/2."""
    nodes = chebyshev.chebpts1(2 * MOST_COEFFICIENTS)
    z = (nodes[:, None] / 2 + (width - 1) / 2 - np.arange(width)) / (width / 2)
    beta, root = _beta(width), np.sqrt((1 - z) * (1 + z))
    window = np.exp(-beta * z**2 / (1 + root)) * (np.i0(beta * root) * np.exp(-beta * root))
    rows = np.zeros((width, MOST_COEFFICIENTS))
    for row, series in zip(rows, chebyshev.chebfit(nodes, window, count - 1).T, strict=True):
        powers = chebyshev.cheb2poly(series)
        row[: powers.size] = powers * 2.0 ** np.arange(powers.size)
    return rows.ravel()
