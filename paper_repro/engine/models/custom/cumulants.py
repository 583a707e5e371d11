"""A formula's cumulants: the Taylor coefficients of ln E[e^{sX}], by Cauchy's integral on circles round s = 0."""

import math
from typing import NamedTuple

import numpy as np

from ...native import real
from ...native.calls import entry
from ...native.complexes import squared_modulus
from ...native.jit import Complexes, Reals, subroutine
from ..law import Cumulants
from .formula import POLES, Formula

ANALYTIC = 1e-6  # the most that a high power may be, over the second, on a circle that is free of singularities


class Circles(NamedTuple):
    """Those that one call of a formula samples."""

    radii: Reals
    roots: Complexes  # of unity: the points of a circle of radius 1. Their number is a power of 2
    z: Complexes  # `POLES`, and then one circle after another


def _circles(radii: list[float], count: int) -> Circles:
    roots = np.exp(2j * np.pi * np.arange(count) / count)
    return Circles(np.array(radii), roots, np.append(POLES, -1j * np.outer(radii, roots)))


EVERY_CIRCLE = (_circles([2.0**n for n in range(-12, 4)], 64),)
FEW_CIRCLES_FIRST = (_circles([3.6, 0.9, 0.22, 0.056], 32), _circles([0.014, 0.0035, 0.0009], 32), *EVERY_CIRCLE)


@subroutine
def _coefficient(values: Complexes, roots: Complexes, power: int) -> complex:
    total = 0j
    for j in range(roots.size):
        total += (values[j] - values[0]) * roots[(-power * j) & (roots.size - 1)]
    return complex(total.real / roots.size, total.imag / roots.size)


@entry
def _from_best_circle(values: Complexes, radii: Reals, roots: Complexes) -> Cumulants:
    """NaN if none will do. A singularity inside or near a circle shows as high and negative powers."""
    best, least_error = (math.nan, math.nan, math.nan), math.inf
    for n in range(radii.size):
        circle, radius, highest = values[n * roots.size :], radii[n], 0.0
        for power in range(roots.size // 2, roots.size):
            highest = max(highest, squared_modulus(_coefficient(circle, roots, power)))
        second = _coefficient(circle, roots, 2)
        tail = real.sqrt(highest) / (real.sqrt(squared_modulus(second)) + 1e-300)
        error = (tail + 1e-16) / radius**2  # of the fourth cumulant, over the second
        if tail < ANALYTIC and error < least_error and abs(second.real) < math.inf:
            first, fourth = _coefficient(circle, roots, 1), _coefficient(circle, roots, 4)
            best = first.real / radius, 2 * second.real / radius**2, 24 * fourth.real / radius**4
            least_error = error
    return best


def cumulants_of(formula: Formula, searches: tuple[Circles, ...]) -> Cumulants:
    """From the first of the searches that has a circle on which the formula is analytic."""
    for radii, roots, z in searches:
        values = formula(z)
        formula.require_martingale(values[: POLES.size])
        found: Cumulants = _from_best_circle.run(values[POLES.size :], radii, roots)
        if not math.isnan(found[0]):
            return found
    raise ValueError(
        f"log_cf has no cumulants at maturity {formula.maturity}: it is not analytic at 0, or has too few digits "
        "there. The paper's range needs them, so fixed terms cannot price it. Use tol, not terms, in CosPricer"
    )
