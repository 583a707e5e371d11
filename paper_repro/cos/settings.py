"""The range and the terms: from cumulants as in the paper, or from a tolerance."""

import math
from typing import NamedTuple

from ..models import CustomModel, Model
from ..models.base import CompiledModel
from . import bounds, sampled_bounds

# The power of the frequency by which a series weighs φ.
PRICE, CDF, DENSITY, DENSITY_SLOPE = -2, -1, 0, 1
# Shares of the tolerance. What is left covers the transform and rounding.
EACH_TAIL, DROPPED_TERMS = 0.2, 0.2
FEWEST_TERMS = 16
MOST_TERMS = 2**24


class Settings(NamedTuple):
    """What a pricer uses for vanilla options on one model and maturity."""

    lower: float
    """A strike with ln(K / F) outside [lower, upper] gets its intrinsic value."""
    upper: float
    terms: int
    error_bound: float
    """As a fraction of discount × max(forward, strike). Fixed terms have no bound: it is infinite."""


def from_cumulants(model: Model, T: float, level: float) -> tuple[float, float]:
    c1, c2, c4 = model._cumulants(T)
    half = level * math.sqrt(abs(c2) + math.sqrt(abs(c4)))
    if half < 1e-12:  # X is all but certain
        half = 1e-12
    return c1 - half, c1 + half


def reusable(terms: int) -> int:
    """The next of 16, 20, 24, 28, 32, 40, ...: fast FFT sizes, and few enough for plans to be used again."""
    if terms <= FEWEST_TERMS:
        return FEWEST_TERMS
    shift = terms.bit_length() - 3
    return -(-terms >> shift) << shift


def from_tolerance(
    model: Model, T: float, error: float, order: int, classic: bool, most_terms: int
) -> tuple[float, float, int, float]:
    """[a, b], the terms, and a bound on the series' error that is within 0.6 × `error` if the terms allow."""
    # The classic series is in X - x, so it needs the range [a - b, b - a] to serve every x in [a, b].
    stretch = 2 if classic else 1
    pieces = 2 if order == PRICE else 1  # a price's k-th term has a part in K and a part in F
    tails, dropped, steps = EACH_TAIL * error, DROPPED_TERMS * error / pieces, (most_terms - 1) / stretch
    mass = tails if tails < 1e-3 else 1e-3  # a tall density allows an error above 1
    a, b, frequency, tail = _search(model, T, mass, order == PRICE and not classic, order, dropped, steps)
    if not b - a < math.inf:
        return a, b, 0, math.inf
    if order >= DENSITY:  # mass in a tail can stand no taller than the last frequency allows
        a, b, frequency, tail = _search(
            model, T, min(mass, tails / frequency ** (order + 1)), False, order, dropped, steps
        )
    terms = reusable(int(frequency * stretch * (b - a) / math.pi) + 2)
    return a, b, terms if terms < most_terms else most_terms, 2 * tails + pieces * tail


def _search(
    model: Model, T: float, mass: float, reflected: bool, order: int, error: float, steps: float
) -> tuple[float, float, float, float]:
    if isinstance(model, CustomModel):
        return sampled_bounds.search(model, T, mass, order, error, steps)
    assert isinstance(model, CompiledModel)
    model_class: type = type(model)
    return bounds.searcher(model_class).run(model._p, T, model._envelope(), mass, reflected, order, error, steps)
