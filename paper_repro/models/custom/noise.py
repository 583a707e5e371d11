"""The rounding in a user's formula, measured from its own samples. Textbook formulas cancel, and lose many digits.

Over a very short stretch, ln φ is a polynomial to within rounding. So what a fitted polynomial leaves is the noise.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from ...native.jit import Complexes, Reals

# Where a cluster's samples lie, from 0 to 1. On an even grid, a rounding error can itself be a straight line.
CLUSTER = (np.arange(12) + 0.6 * (np.sqrt([2, 3, 5, 6, 7, 10, 11, 13, 14, 15, 17, 19]) % 1)) / 12
DEGREE = 6
_FREEDOM = CLUSTER.size - DEGREE - 1
_RESIDUALS = np.linalg.svd(chebyshev.chebvander(2 * CLUSTER - 1, DEGREE))[0][:, DEGREE + 1 :] / math.sqrt(_FREEDOM)
RESIDUALS = _RESIDUALS.astype(np.complex128)
WIDTH = 0.005  # of a cluster, as a fraction of the distance over which ln φ is sure to be smooth
JUMP = 0.05  # a cluster that is rougher than this holds a jump, perhaps a harmless one of 2πi
BOUND = 1.5  # the noise that counts in every term, over its root mean square. The terms' errors mostly cancel
OUTLIER = 30.0  # over the root mean square: a flaw that is smaller may be noise

# The slope of ln E[e^{sX}], by a complex step, at Gauss's nodes from s = 0 to 1.
COMPLEX_STEP = 1e-8
_NODES, _WEIGHTS = legendre.leggauss(6)
SLOPE_POINTS, SLOPE_WEIGHTS = COMPLEX_STEP - 0.5j * (1 + _NODES), _WEIGHTS / (2 * COMPLEX_STEP)

# The upper half of a circle round s = ½. The lower half has the conjugate values, rounding included.
HALF_CIRCLE, RADIUS = 16, 0.1
_ANGLES = math.pi * (np.arange(HALF_CIRCLE) + 0.5) / HALF_CIRCLE
CIRCLE_POINTS = -1j * (0.5 + RADIUS * np.exp(1j * _ANGLES))
_POWERS = (1, 2, -1, -2, -3, *range(-12, -3))  # on so few points, the last nine are also the powers 20 to 28
TO_POWERS = np.exp(-1j * np.outer(_POWERS, _ANGLES)) / HALF_CIRCLE


def roughness(values: Complexes) -> list[float]:
    """The root mean square of the noise in each cluster, or 0 where the formula fails."""
    clusters = values.reshape(-1, CLUSTER.size)
    with np.errstate(all="ignore"):
        left = ((clusters - clusters[:, :1]) @ RESIDUALS).tolist()
    sizes = [math.hypot(*map(abs, row)) for row in left]
    return [size if size < math.inf else 0.0 for size in sizes]


def second_look(log_cf: Callable[[NDArray[Any]], Complexes]) -> float:
    """The noise at a few real frequencies, which must be ruled out before a formula is refused.

    Where very many digits cancel, a formula is a staircase, and only stretches as long as these cross its steps.
    """
    sizes = sorted(roughness(log_cf(np.outer((3.1, 11.0, 37.0, 130.0, 430.0), 1 + WIDTH * CLUSTER))))
    return sizes[2] if sizes[2] < JUMP else 0.0


class Noise(NamedTuple):
    """At the frequency u, the root mean square of the error in ln φ is about `size` + `drift` × u."""

    size: float
    drift: float

    def outlier(self, u: float) -> float:
        return OUTLIER * (self.size + self.drift * u)


class Probes(NamedTuple):
    """Where to measure the noise of a series: twice among its first terms, and once further out."""

    tilt: float
    step: float
    far: float  # a frequency at which φ still matters

    def points(self) -> Complexes:
        starts = np.array([[0.4 * self.step], [1.3 * self.step], [self._far()]]) - 1j * self.tilt
        return np.concatenate(((starts + WIDTH * self.step * CLUSTER).ravel(), SLOPE_POINTS))

    def noise(self, values: Complexes, least: float = 0.0) -> Noise:
        """From ln φ at the `points`. `least` is the noise that is known already."""
        first, second, far = (size if size < JUMP else 0.0 for size in roughness(values[: -SLOPE_POINTS.size]))
        size = max(math.hypot(first, second) / math.sqrt(2), least)
        growth = max(far - size, 0.0) / self._far()
        return Noise(size, growth + _drift_error(values[-SLOPE_POINTS.size :], size))

    def _far(self) -> float:
        return max(self.far, 2.6 * self.step)


def _drift_error(values: Complexes, noise: float) -> float:
    """A formula that takes its drift from its own value at z = -i has that value's noise in its drift.

    That error is smooth, and leaves ln φ(-i) exactly 0. But the slopes, which cancel far less, then do not sum to 0.
    """
    with np.errstate(all="ignore"):
        error = abs(float(values.imag @ SLOPE_WEIGHTS))
    return error if error < 2 * noise else 2 * noise  # more than that is the quadrature's own error


class Circle(NamedTuple):
    """ln E[e^{sX}] on a circle between s = 0 and 1, where any martingale's is analytic: the sizes of its powers."""

    leading: float  # the first and the second
    negative: float  # the first three, which an analytic function lacks
    noise: float  # the root mean square in a sample, from the highest

    @classmethod
    def of(cls, values: Complexes) -> "Circle":
        """From ln φ at `CIRCLE_POINTS`. All are 0 where the formula fails."""
        with np.errstate(all="ignore"):
            changes = values - values[0].real
            changes.imag -= 2 * math.pi * np.rint(changes.imag / (2 * math.pi))
            sizes: Reals = abs((TO_POWERS @ changes).real)
        first, second, *rest = sizes.tolist()
        noise = math.hypot(*rest[3:]) * math.sqrt(2 * HALF_CIRCLE / len(rest[3:]))
        return cls(first + second, max(rest[:3]), noise) if noise < JUMP else cls(0.0, 0.0, 0.0)

    def is_analytic(self, noise: float) -> bool:
        """A part of ln φ that is below 1e-13 can be rounded away in its real part alone."""
        return self.negative <= OUTLIER / 3 * noise + 1e-13
