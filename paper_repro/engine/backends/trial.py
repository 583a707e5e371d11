"""The trial of an outside back end against the exact sum, and a guess at the slip behind a miss."""

import itertools
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..native.jit import Complexes, Reals
from .library import FEWEST_TERMS, BackendError, LibraryBackend

# Unsorted, with no symmetry, and in more than one period. Their 31 bits make kθ exact, but not in single precision.
ANGLES = np.round(np.array([0.93, -2.71, 2.39, -0.37, -5.21, 1.57, 0.11, -1.63, 3.83, -0.89, 2.99]) * 2**28) / 2**28
SLACK = 3  # a library's own tolerance is rarely a strict bound, and the pricer leaves the transform this much room
ROUNDING = 2e-15  # of an angle, or of a sum
EXPLAINED = 0.1  # a slip is named if it leaves no more than this share of the error
NUDGE = 1 + 1e-12  # single precision does not see it
WORST_IN_SINGLE = 1e-3


class Miss(NamedTuple):
    excess: float  # the error, over the tolerance
    words: str


class _TestSum(NamedTuple):
    """A few modes in each octave, up to the highest. They carry the weight that a put's series has there."""

    k: Reals
    c: Complexes

    @classmethod
    def of(cls, terms: int) -> "_TestSum":
        k = np.unique(np.round(np.geomspace(1, terms, 2 * terms.bit_length()))) - 1
        c = np.exp(1j * (1 + np.arange(k.size)) ** 2) / (1 + k)
        return cls(k, c / abs(c).sum())

    def exact(self, k: Reals, angles: Reals) -> Reals:
        return (np.exp(1j * np.outer(angles, k)) * self.c).real.sum(axis=1)

    def coefficients(self) -> Complexes:
        dense = np.zeros(int(self.k[-1]) + 1, np.complex128)
        dense[self.k.astype(int)] = self.c
        return dense

    def by(self, plan: LibraryBackend, angles: Reals, factor: float = 1.0) -> Reals:
        sums = angles.copy()
        plan.evaluate(factor * self.coefficients(), sums, 0.0)
        return sums


def _misreadings(series: _TestSum, terms: int) -> Iterator[tuple[list[str], Reals]]:
    """The sums that other conventions give, each after the slips that it stands for. The right one is the first."""
    order = ["the order of the modes, which run from -M to M - 1"]
    unit = ["the unit of the angles, which are in radians"]
    signs = {1: [], -1: ["the sign of the exponent, which must be +ikθ"]}
    shifts = {0: [], -terms: order, terms: order, 1: order, -1: order}
    stretches = {1.0: [], 2 * np.pi: unit, 1 / (2 * np.pi): unit}
    for stretch, shift, sign in itertools.product(stretches, shifts, signs):
        slips = signs[sign] + shifts[shift] + stretches[stretch]
        is_reversal = (sign, shift) == (-1, 1)
        yield order if is_reversal else slips, series.exact(sign * (series.k + shift), stretch * ANGLES)


def _other_convention(series: _TestSum, terms: int, sums: Reals, fits: Callable[[Reals, Reals], bool]) -> list[str]:
    for slips, expected in _misreadings(series, terms):
        if fits(sums, expected):
            return slips
        if fits(np.sort(sums), np.sort(expected)):
            return [*slips, "the order of the points, which must stay as given"]
        scale = float(sums @ expected / (expected @ expected))
        if scale and fits(sums / scale, expected):
            return [*slips, f"the scale, as its sums are {scale:.6g} times the true ones"]
    return []


def _slips(plan: LibraryBackend, series: _TestSum, terms: int, sums: Reals, exact: Reals) -> list[str]:
    error = abs(sums - exact).max()

    def fits(found: Reals, expected: Reals) -> bool:
        return bool(abs(found - expected).max() <= EXPLAINED * min(error, 1))

    if error < WORST_IN_SINGLE:
        nudged = series.by(plan, ANGLES, NUDGE), series.by(plan, ANGLES * NUDGE)
        if any(np.array_equal(sums, again) for again in nudged):
            return ["single precision: use double precision, or raise its floor"]
    if slips := _other_convention(series, terms, sums, fits):
        return slips
    central = abs(ANGLES) < np.pi
    if error >= WORST_IN_SINGLE and fits(sums[central], exact[central]):
        return ["the period, as angles may lie beyond ±π"]
    return []


def _error_when_reused(plan: LibraryBackend, series: _TestSum, exact: Reals) -> float:
    """Of a plan that has served once: with other modes at the same points, and then at other points."""
    other_modes = -plan.execute(-series.coefficients())
    other_points = series.by(plan, ANGLES[::-1])[::-1]
    return float(abs(np.array([other_modes, other_points]) - exact).max())


def _try(backend: type[LibraryBackend], terms: int, tol: float) -> Miss | None:
    plan, series = backend(terms, tol), _TestSum.of(terms)
    sums, exact = series.by(plan, ANGLES), series.exact(series.k, ANGLES)
    promised = max(tol, float(backend.floor))
    rounding = ROUNDING * (1 + abs(ANGLES).max() * (abs(series.c) @ series.k))
    allowed = max(SLACK * tol, promised) + rounding
    if (error := float(abs(sums - exact).max())) > allowed:
        slips = _slips(plan, series, max(terms, FEWEST_TERMS), sums, exact)
    elif (error := _error_when_reused(plan, series, exact)) > allowed:
        slips = ["something that it keeps from an earlier call, as its first sums were right"]
    else:
        return None
    guess = f"The likely slip is {'; and '.join(slips)}." if slips else "Check its floor, and how it uses tol."
    found = f"it erred by {error:.1e} of the sum of the modes' sizes, where {promised:.2g} was allowed"
    return Miss(error / promised, f"The {backend.__name__} back end misses the exact sum: {found}. {guess}")


@lru_cache(maxsize=4096)  # it outlives the plans, so that one which is dropped and made again is not tried again
def miss_of(backend: type[LibraryBackend], terms: int, tol: float) -> Miss | None:
    """How a plan for these terms and this tolerance misses the exact sum, if it does."""
    try:
        return _try(backend, terms, tol)
    except BackendError as error:  # if the call itself fails too, its own error says more
        return Miss(np.inf, f"The {backend.__name__} back end could not be tried against the exact sum: {error}.")
