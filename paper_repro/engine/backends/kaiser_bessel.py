"""The window of the `fftw` back end, ψ(z) = e^{-β} I₀(β √(1 - z²)) on [-1, 1], for a twice oversampled grid.

Within a cell, each grid point's weight is a polynomial with two coefficients fewer than the window has points.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..native.jit import Reals

WIDEST = 16


def error(width: int) -> float:
    """On the highest mode: the measured aliasing, and the 2 J_n(π/4) that a polynomial of n coefficients leaves."""
    count = width - 2
    return 5 * math.exp(-2.22 * width) + 2.2 * (math.pi / 8) ** count / math.factorial(count)


def width_for(tol: float) -> int:
    return next((width for width in range(6, WIDEST, 2) if error(width) <= tol), WIDEST)


def _beta(width: int) -> float:
    return math.pi * math.sqrt((0.75 * width) ** 2 - 0.8)  # Beatty, Nishimura and Pauly's choice


def transform(frequencies: Reals, width: int) -> Reals:
    """The window's Fourier transform, at frequencies in radians a cell."""
    beta, xi = _beta(width), frequencies * (width / 2)
    q = np.sqrt(beta**2 - xi**2)
    return width * np.exp(-(xi**2) / (beta + q)) * -np.expm1(-2 * q) / (2 * q)  # e^{-β} sinh q, kept from cancelling


@cache
def pieces(width: int) -> Reals:
    """Flattened, [n, j] is the coefficient of u^n in the weight of the window's j-th point, for u in [-1/2, 1/2].

    Each row is padded with zeros to `WIDEST`.
    """
    nodes = chebyshev.chebpts1(2 * WIDEST)
    z = (nodes[:, None] / 2 + (width - 1) / 2 - np.arange(width)) / (width / 2)
    beta, root = _beta(width), np.sqrt((1 - z) * (1 + z))
    window = np.exp(-beta * z**2 / (1 + root)) * (np.i0(beta * root) * np.exp(-beta * root))
    powers = np.array([chebyshev.cheb2poly(series) for series in chebyshev.chebfit(nodes, window, width - 3).T])
    return np.pad((powers * 2.0 ** np.arange(width - 2)).T, ((0, 0), (0, WIDEST - width))).flatten()
