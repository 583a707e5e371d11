"""Bounds on the tails of a density, or of a derivative, which Chernoff's bound does not cover.

A density's tail may stand tall, and a derivative is a signed measure whose parts cancel in its moments. But any v obeys
|v(x)| ≤ e^{-sx} (1/π) ∫ |E[e^{ζX}] κ(ζ)| du on the line Re ζ = s, a derivative's factor included.
"""

import numpy as np

from ...native import real
from ...native.calls import deferred
from ...native.complexes import cartesian
from ...native.instructions import stack
from ..problem import SHARE, Problem
from .integrand import POINTS, cell_integrals, sample_integrand
from .moments import Tail, depth_of

# In steps of the series. It ends where a double can no longer tell x from a spike.
FREQUENCIES = np.array([1e-3, 1, 3, 6, 12, 24, 48, 100, 250, 1e3, 1e4, 1e5, 1e7, 1e9, 1e12, 1e15])
HALF = POINTS // 2
MOST_RISE = 150.0  # of a bound's logarithm. Only a formula that fails goes further, and `decay` then warns of that


@deferred
def line_bounds(problem: Problem, left: Tail, right: Tail, step: float) -> tuple[Tail, Tail]:
    """Two entries of the table of moments, each raised to that integral if it is larger."""
    z, log_moduli = stack(POINTS, np.complex128), stack(POINTS, np.float64)
    weights, cells = stack(POINTS, np.float64), stack(POINTS, np.float64)
    for j in range(HALF):
        z[j], z[HALF + j] = cartesian(step * FREQUENCIES[j], -left.s), cartesian(step * FREQUENCIES[j], -right.s)
    sample_integrand(problem, 0.0, z, log_moduli, weights)
    depth = depth_of(problem)
    for j in range(HALF):
        log_moduli[j] -= left.log_bound + depth
        log_moduli[HALF + j] -= right.log_bound + depth
    cell_integrals(z, log_moduli, weights, cells)
    on_left = on_right = 0.0
    for j in range(HALF - 1):
        on_left, on_right = on_left + cells[j], on_right + cells[HALF + j]
    most = real.exp(MOST_RISE)
    left_rise = real.log(max(on_left / SHARE, 1.0)) if on_left < most else MOST_RISE
    right_rise = real.log(max(on_right / SHARE, 1.0)) if on_right < most else MOST_RISE
    return Tail(left.s, left.log_bound + left_rise), Tail(right.s, right.log_bound + right_rise)
