"""The rounding in a user's formula, measured from its own samples. Textbook formulas cancel, and lose many digits.

Over a very short stretch, ln φ is a polynomial to within rounding. So what a fitted polynomial leaves is the noise.

An adaptive solver chooses its steps for the whole array that it is given. Its error is thus smooth within a call, and
shows only as a gap between two calls. That gap counts as noise too.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ...native import real
from ...native.calls import entry
from ...native.complexes import scaled, squared_modulus
from ...native.jit import Complexes, Reals, subroutine
from ..law import PLAIN_NOISE

# Where a cluster's samples lie, from 0 to 1. On an even grid, a rounding error can itself be a straight line.
CLUSTER = (np.arange(12) + 0.6 * (np.sqrt([2, 3, 5, 6, 7, 10, 11, 13, 14, 15, 17, 19]) % 1)) / 12
DEGREE = 6
# Orthonormal columns, each of which takes a polynomial of that degree to 0.
RESIDUALS = np.linalg.svd(chebyshev.chebvander(2 * CLUSTER - 1, DEGREE))[0][:, DEGREE + 1 :].copy()
WIDTH = 0.005  # of a cluster, as a fraction of the distance over which ln φ is sure to be smooth
JUMP = 0.05  # a cluster that is rougher than this holds a jump, perhaps a harmless one of 2πi
# The error that is counted in each term, as a multiple of the noise. It is small, as the terms' errors mostly cancel.
BOUND, NOISY_BOUND = 1.5, 2.0  # the second is for a noise so large that the other errors' margins cannot cover it
# Where many digits cancel, a formula's values move in steps. Before the first, near z = 0, it is smooth and yet wrong.
HIDDEN = 0.2  # the share of the noise further out that is assumed there
OUTLIER = 30.0  # a flaw below this multiple of the noise may be just noise

# The slope of ln E[e^{sX}], by a complex step, at Gauss's nodes from s = 0 to 1.
COMPLEX_STEP = 1e-8
_NODES, _WEIGHTS = legendre.leggauss(6)
SLOPE_POINTS, SLOPE_WEIGHTS = COMPLEX_STEP - 0.5j * (1 + _NODES), _WEIGHTS / (2 * COMPLEX_STEP)

NEAR = (0.4, 1.3)  # in steps of a series: where its first two clusters begin
PROBES = 3 * CLUSTER.size + SLOPE_POINTS.size + 1  # the last is the witness
ASKED_AGAIN = 8  # terms, from which a solver's error is measured


def half_circle(count: int) -> tuple[Complexes, Complexes]:
    """Points on the upper half of the unit circle, and the roots of unity that `coefficient` needs for them.

    On the lower half, ln E[e^{sX}] has the conjugate values. No point is real, since only there can a moment explode.
    """
    roots = np.exp(0.5j * math.pi * np.arange(4 * count) / count)
    return roots[1 : 2 * count : 2], roots


HALF_CIRCLE, RADIUS = 16, 0.1  # round s = ½
_POINTS, ROOTS = half_circle(HALF_CIRCLE)
CIRCLE_POINTS = -1j * (0.5 + RADIUS * _POINTS)
HIGH_POWERS = (20, 29)  # a range. A singularity at s = 0 or 1 leaves under 1e-14 of itself there


@subroutine
def _root_mean_square(cluster: Complexes) -> float:
    """The noise in a cluster: what the fitted polynomial leaves. It is 0 where the formula fails."""
    squares = 0.0
    for column in range(RESIDUALS.shape[1]):
        residual = 0j
        for j in range(CLUSTER.size):
            residual += scaled(RESIDUALS[j, column], cluster[j] - cluster[0])
        squares += squared_modulus(residual)
    return real.sqrt(squares / RESIDUALS.shape[1]) if squares < math.inf else 0.0


@entry
def _roughness(cluster: Complexes) -> float:
    return _root_mean_square(cluster)


def roughness(values: Complexes) -> list[float]:
    """The noise in each cluster."""
    return [_roughness.run(cluster) for cluster in values.reshape(-1, CLUSTER.size)]


class Noise(NamedTuple):
    """At the frequency u, the root mean square of the error in ln φ is about `size` + `drift` × u."""

    size: float
    drift: float
    between_calls: float = 0.0  # a solver's error, which `size` includes

    def counted(self) -> tuple[float, float]:
        bound = BOUND if self.size < PLAIN_NOISE else NOISY_BOUND
        return bound * self.size, bound * self.drift

    def outlier(self, u: float) -> float:
        return OUTLIER * (self.size + self.drift * u)


class Answer(NamedTuple):
    """Samples of a formula, and how far they can be trusted."""

    values: Complexes | Reals
    noise: Noise
    last_frequency: float = math.inf  # beyond which the formula fails


class Witness(NamedTuple):
    """A sample from an earlier call. A later one repeats it at next to no cost, and only a solver then differs."""

    frequency: float
    log_modulus: float


@np.errstate(all="ignore")
def _gap_between_calls(formula: Callable[[Complexes], Complexes], z: Complexes, values: Complexes) -> float:
    """Ask again for a few of a series' terms. So few make a solver take other steps than for the whole series.

    Its error grows as φ dies, and so matters less. The root of |φ| weighs it, with a margin.
    """
    weights = np.exp((values.real - np.fmax.reduce(values.real[:2], initial=-np.inf)) / 2)
    (matter,) = (weights > 0.01).nonzero()
    if not matter.size:
        return 0.0
    places = matter[np.geomspace(1, matter.size, ASKED_AGAIN).round().astype(int) - 1]
    gaps = abs(np.expm1(formula(z[places]) - values[places])) * np.minimum(weights[places], 1)
    return float(gaps[gaps < np.inf].max(initial=0))


class Probes(NamedTuple):
    """Where to measure the noise of a series: twice among its first terms, once further out, and at a witness."""

    tilt: float
    step: float
    last: float  # the series' last frequency
    witness: Witness

    def after(self, terms: Reals) -> Complexes:
        """The z of these frequencies on the series' line, and then the probes' own."""
        z = np.empty(terms.size + PROBES, np.complex128)
        _write_points.run(terms, self.tilt, self.step, self._far(), z)
        z[-1] = complex(self.witness.frequency, -self.tilt)
        return z

    def noise(self, formula: Callable[[Complexes], Complexes], z: Complexes, values: Complexes, least: float) -> Noise:
        """From the formula's values at the points z of `after`. `least` is the noise that is known already."""
        noise = Noise(*_measure.run(values[-PROBES:], self.tilt, self._far(), least))
        frequency, earlier = self.witness
        rounding = noise.outlier(frequency) + PLAIN_NOISE * (1 + abs(earlier))
        if not abs(values.item(-1).real - earlier) > rounding:
            return noise
        gap = _gap_between_calls(formula, z[:-PROBES], values[:-PROBES])
        return Noise(max(noise.size, gap), noise.drift, gap) if gap > noise.size else noise

    def _far(self) -> float:
        return max(min(self.last, self.witness.frequency), 2 * NEAR[-1] * self.step)


@entry
def _write_points(terms: Reals, tilt: float, step: float, far: float, z: Complexes) -> None:
    for k in range(terms.size):
        z[k] = complex(terms[k], -tilt)
    k = terms.size
    for start in (NEAR[0] * step, NEAR[1] * step, far):
        for j in range(CLUSTER.size):
            z[k] = complex(start + WIDTH * step * CLUSTER[j], -tilt)
            k += 1
    for j in range(SLOPE_POINTS.size):
        z[k + j] = SLOPE_POINTS[j]


@subroutine
def _cluster_noise(values: Complexes, cluster: int) -> float:
    """It is 0 for a cluster that holds a jump."""
    size = _root_mean_square(values[cluster * CLUSTER.size :])
    return size if size < JUMP else 0.0


@subroutine
def _drift_error(values: Complexes, noise: float) -> float:
    """A formula that takes its drift from its own value at z = -i has that value's noise in its drift.

    That error is smooth, and leaves ln φ(-i) exactly 0. But the slopes, which cancel far less, then do not sum to 0.
    """
    total = 0.0
    for j in range(SLOPE_WEIGHTS.size):
        total += SLOPE_WEIGHTS[j] * values[j].imag
    return abs(total) if abs(total) < 2 * noise else 2 * noise  # more than that is the quadrature's own error


@entry
def _measure(values: Complexes, tilt: float, far: float, least: float) -> tuple[float, float]:
    near = real.sqrt((_cluster_noise(values, 0) ** 2 + _cluster_noise(values, 1) ** 2) / 2)
    far_noise = _cluster_noise(values, 2)
    far_rounding = PLAIN_NOISE * (1 + real.sqrt(squared_modulus(values[2 * CLUSTER.size])))
    size = max(near, least)
    if far_noise > far_rounding:
        size = max(size, HIDDEN * far_noise)
    growth = max(far_noise - size, 0.0) / far
    drift_error = _drift_error(values[3 * CLUSTER.size :], size)  # it is multiplied by z, the tilt included
    return size + abs(tilt) * drift_error, growth + drift_error


class Circle(NamedTuple):
    """ln E[e^{sX}] on a circle between s = 0 and 1, where any martingale's is analytic: the sizes of its powers."""

    leading: float  # the first and the second
    defect: float  # an analytic function has no negative powers, and its mean is its value at the centre
    noise: float  # the root mean square in a sample, from the highest

    def is_analytic(self, noise: float) -> bool:
        """A part of ln φ that is below 1e-13 can be rounded away in its real part alone."""
        return self.defect <= OUTLIER / 3 * noise + 1e-13


@subroutine
def coefficient(values: Complexes, roots: Complexes, power: int) -> float:
    """That of a power, from the values on a `half_circle`. Multiples of 2πi are left out."""
    total, count = 0.0, roots.size // 4
    for j in range(count):
        phase = values[j].imag - 2 * math.pi * np.rint(values[j].imag / (2 * math.pi))
        root = roots[(-power * (2 * j + 1)) & (roots.size - 1)]
        total += root.real * (values[j].real - values[0].real) - root.imag * phase
    return total / count


@subroutine
def _power(values: Complexes, power: int) -> float:
    return abs(coefficient(values, ROOTS, power))


@entry
def circle_of(values: Complexes, centre: float) -> Circle:
    """From ln φ at `CIRCLE_POINTS`, and at s = ½. All are 0 where the formula fails."""
    squares = 0.0
    for power in range(*HIGH_POWERS):
        squares += _power(values, power) ** 2
    noise = real.sqrt(squares * 2 * HALF_CIRCLE / (HIGH_POWERS[1] - HIGH_POWERS[0]))
    if not noise < JUMP:
        return Circle(0.0, 0.0, 0.0)
    negative = max(_power(values, -1), _power(values, -2), _power(values, -3))
    mean = 0.0
    for j in range(HALF_CIRCLE):
        mean += values[j].real / HALF_CIRCLE
    off_centre = abs(mean - centre) if abs(centre) < math.inf else 0.0  # as from a guard for z.real == 0
    return Circle(_power(values, 1) + _power(values, 2), max(negative, off_centre), noise)
