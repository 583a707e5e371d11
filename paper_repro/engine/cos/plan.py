"""What `choose` hands to `evaluate`."""

from collections.abc import Callable
from typing import NamedTuple

from ..native.jit import Reals, inline
from .problem import Problem

# The forms of a series. The paper's two have no tilt: COSINE mirrors the law at the origin, and CLASSIC has its own κ.
TILTED, COSINE, CLASSIC = range(3)


class Series(NamedTuple):
    """The trapezoid rule at ζ_k = tilt + ik × step, for k < terms. With y = x - origin, it gives

        v(x) = e^{log_unit - tilt x} Re Σ c_k e^{-ik step y},
        c_k = (step / π) E[e^{ζ_k (X - origin)}] e^{tilt origin - log_unit} κ(ζ_k),

    with the first term halved. The factor before the sum is at most the unit in which errors at x are measured.
    """

    form: int
    tilt: float
    origin: float
    log_unit: float
    step: float
    terms: int
    low: float  # points are held within these
    high: float


@inline
def resized(series: Series, origin: float, step: float, terms: int) -> Series:
    return Series(series.form, series.tilt, origin, series.log_unit, step, terms, series.low, series.high)


class Levels(NamedTuple):
    """Further series that zoom in on a spike, at the first one's origin. See `choose.levels`."""

    filtered: bool  # if not, the first series is all, and the other fields mean nothing
    further: int  # levels
    terms: int  # in each of those
    q_squared: float
    complete: bool  # whether the last level reaches the cut-off, and so needs no low-pass


ONE_LEVEL = Levels(False, 0, 0, 0.0, True)


class Span(NamedTuple):
    lower: float
    upper: float


class Plan(NamedTuple):
    """Its errors are multiples of what is allowed."""

    series: Series
    levels: Levels
    range: Span  # a point outside it takes its quantity's limit
    contours: Span  # the s whose moments bound the aliases. The aliases of a pole between them must be taken off
    aliasing: float  # with what leaks through the levels' filters
    truncation: float  # from the terms left out, at the points that use every level
    fits_all: bool  # if not, each target is better off with a plan of its own


Chooser = Callable[[Problem, Reals], Plan]
