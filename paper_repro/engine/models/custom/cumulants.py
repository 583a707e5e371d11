"""A formula's cumulants: the Taylor coefficients of ln E[e^{sX}], by Cauchy's integral on circles round s = 0."""

import math
from typing import NamedTuple

import numpy as np

from ...native.calls import entry
from ...native.jit import Complexes, Reals
from ..law import Cumulants
from .formula import POLES, Formula, Stopped
from .noise import coefficient, half_circle

ANALYTIC = 1e-6  # the most that a high power may be, over the second, on a circle that is free of singularities


class Circles(NamedTuple):
    """Those that one call of a formula samples."""

    radii: Reals
    roots: Complexes  # of `half_circle`
    z: Complexes  # `POLES`, and then one half circle after another


def _circles(radii: list[float], count: int) -> Circles:
    points, roots = half_circle(count)
    return Circles(np.array(radii), roots, np.append(POLES, -1j * np.outer(radii, points)))


SMALL_CIRCLES = _circles([0.014, 0.0035, 0.0009, 0.0002], 16)
EVERY_CIRCLE = (_circles([2.0**n for n in range(-12, 4)], 32), SMALL_CIRCLES)  # the second is for a solver that stops
FEW_CIRCLES_FIRST = (_circles([3.6, 0.9, 0.22, 0.056], 16), *EVERY_CIRCLE[::-1])


@entry
def _from_best_circle(values: Complexes, radii: Reals, roots: Complexes) -> Cumulants:
    """NaN if none will do. A singularity inside or near a circle shows as high and negative powers."""
    best, least_error, count = (math.nan, math.nan, math.nan), math.inf, roots.size // 4
    for n in range(radii.size):
        circle, radius, highest = values[n * count :], radii[n], 0.0
        for power in range(count, 2 * count):
            highest = max(highest, abs(coefficient(circle, roots, power)))
        second = coefficient(circle, roots, 2)
        tail = highest / (abs(second) + 1e-300)
        error = (tail + 1e-16) / radius**2  # of the fourth cumulant, over the second
        if tail < ANALYTIC and error < least_error and abs(second) < math.inf:
            first, fourth = coefficient(circle, roots, 1), coefficient(circle, roots, 4)
            best, least_error = (first / radius, 2 * second / radius**2, 24 * fourth / radius**4), error
    return best


def cumulants_of(formula: Formula, searches: tuple[Circles, ...]) -> Cumulants:
    """From the first of the searches that has a circle on which the formula is analytic."""
    stop = None
    for radii, roots, z in searches:
        try:
            values = formula.guarded(z)
        except Stopped as error:
            stop = error
            continue
        formula.require_martingale(values)
        found: Cumulants = _from_best_circle.run(values[POLES.size :], radii, roots)
        if not math.isnan(found[0]):
            return found
    raise ValueError(
        f"log_cf has no cumulants at maturity {formula.maturity}: it is not analytic at 0, or has too few digits "
        "there. The paper's range needs them, so fixed terms cannot price it. Use tol, not terms, in CosPricer"
    ) from stop
