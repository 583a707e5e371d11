"""How large the integrand of `payoffs` is, at a few points: the samples behind every bound but Chernoff's own."""

import math

import numpy as np

from ...models.law import ENVELOPE, LOG_CF, NO_SHIFT, Law, Shift, Trust, sample
from ...native import real
from ...native.calls import deferred
from ...native.complexes import squared_modulus
from ...native.instructions import INTERLEAVED, select, stack
from ...native.jit import Complexes, Reals, inline, subroutine
from ..differences import STEPS
from ..payoffs import weigh_sizes
from ..problem import Problem, Target

POINTS = INTERLEAVED  # the model's vectorised loop makes this many as cheap as a few
ENDS = POINTS + 1  # a cell is the interval between two neighbouring frequencies, so POINTS cells have this many ends


@subroutine
def sample_into(law: Law, question: int, origin: float, z: Complexes, shift: Shift, out: Complexes) -> Trust:
    for j in range(POINTS):
        out[j] = z[j]
    return sample(law, question, origin, out, shift)


@inline
def _modulus(value: complex) -> float:
    """Infinite where it cannot be worked out."""
    size = real.sqrt(squared_modulus(value))
    return select(size < math.inf, size, math.inf)


@deferred
def derivative_factors(
    law: Law, target: Target, question: int, origin: float, z: Complexes, unshifted: Complexes, out: Reals
) -> None:
    """|∂ ln M / ∂p|, by which a derivative's integrand is larger, or 1 if that is more. A rough value is enough."""
    shifted, amount = stack(POINTS, np.complex128), STEPS * target.step
    sample_into(law, question, origin, z, Shift(target.variable, amount), shifted)
    for j in range(POINTS):
        out[j] = max(_modulus(shifted[j] - unshifted[j]) / abs(amount), 1.0)


@subroutine
def sample_integrand(problem: Problem, origin: float, z: Complexes, log_moduli: Reals, weights: Reals) -> Trust:
    """At each z, the logarithm of the envelope of |φ|, and the weight that any target gives it.

    The weight is u |κ| / π over the allowed error, times a derivative's factor. So the product is to be integrated in
    ln u, for the frequency u = Re z.
    """
    samples, factors = stack(POINTS, np.complex128), stack(POINTS, np.float64)
    trust = sample_into(problem.law, ENVELOPE, origin, z, NO_SHIFT, samples)
    for j in range(POINTS):
        log_moduli[j], weights[j] = samples[j].real, 0.0
    has_log_cf = False
    for q in range(len(problem.targets)):
        target = problem.targets[q]
        for j in range(POINTS):
            factors[j] = 1.0
        if target.differenced:  # the envelope leaves out a phase, and with it part of the derivative
            if not has_log_cf:
                sample_into(problem.law, LOG_CF, origin, z, NO_SHIFT, samples)
                has_log_cf = True
            derivative_factors(problem.law, target, LOG_CF, origin, z, samples, factors)
        weigh_sizes(target.kernel, z, factors)
        per_allowed = 1 / (math.pi * target.allowed)
        for j in range(POINTS):
            weights[j] = max(weights[j], z[j].real * factors[j] * per_allowed)
    return trust


@inline
def weighted(log_modulus: float, weight: float) -> float:
    """Where φ has died, its weight does not matter."""
    modulus = real.exp(log_modulus)
    return select(modulus == 0, 0.0, modulus * weight)


@subroutine
def cell_integrals(z: Complexes, log_moduli: Reals, weights: Reals, out: Reals) -> None:
    """The integral from each point to the next, on a line of rising frequencies. The envelope falls on the way."""
    u, heights = stack(ENDS, np.float64), stack(ENDS, np.float64)
    for j in range(POINTS):
        u[j], heights[j] = z[j].real, weights[j]
    u[POINTS], heights[POINTS] = u[POINTS - 1], 0.0  # a whole number of vectors, though the last cell means nothing
    for j in range(POINTS):
        out[j] = weighted(log_moduli[j], 0.5 * (heights[j] + heights[j + 1]) * real.log(u[j + 1] / u[j]))
