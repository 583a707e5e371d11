"""What a call could not vouch for, and the words of its one warning."""

import math
from typing import NamedTuple

from .. import checks
from ..backends.trial import Miss
from ..models.base import Sampler
from ..models.law import PLAIN_NOISE
from ..native.annotations import Handle
from ..native.calls import interpreted
from .options import Options
from .sums import DIFFERENCES, NOISE, RANGE, ROUNDING, SERIES, TRANSFORM

UNBOUNDED = "The density may be unbounded there, or not smooth enough: no number of terms will do. Prices are safer."


class Shortfall(NamedTuple):
    """One quantity at one maturity."""

    excess: float  # how many times too large its error may be
    subject: str
    maturity: float
    cause: int


class MissedFloor(NamedTuple):
    floor: float


class MissedZero(NamedTuple):
    lower: float
    upper: float


Doubts = list[Shortfall | MissedFloor | MissedZero | Miss]


@interpreted
def note_shortfall(
    doubts: Handle[Doubts], subject: Handle[str], maturity: float, excess: float, cause: int, lower: float, upper: float
) -> None:
    doubts.append(MissedZero(lower, upper) if cause == RANGE else Shortfall(excess, subject, maturity, cause))


@interpreted
def note_floor(doubts: Handle[Doubts], floor: float) -> None:
    doubts.append(MissedFloor(floor))


def shortfalls(doubts: Doubts) -> list[Shortfall]:
    return [doubt for doubt in doubts if isinstance(doubt, Shortfall)]


def noise_words(sampler: Sampler, maturity: float, follows_tol: bool = True) -> str:
    or_tol = ", or raise tol" if follows_tol else ""
    if gap := sampler.solver_error(maturity):
        return (
            f"The solver in log_cf is the limit: its values differ by {gap:.0e} from one call to the next. "
            f"Tighten the solver's own tolerances, both rtol and atol{or_tol}."
        )
    if not (noise := sampler.noise(maturity)):
        return f"The rounding of the model's formula is the limit: take less extreme parameters{or_tol}."
    return f"log_cf is itself off by {noise:.0e} or more: write it so that it cancels less, in doubles{or_tol}."


def formulas_remedy(sampler: Sampler, maturity: float, bearable_noise: float, follows_tol: bool) -> str | None:
    """Noise can look like a heavy tail, or like a want of moments. So it comes before the formula's advice."""
    if failure := sampler.failure(maturity):
        return failure
    if sampler.noise(maturity) > bearable_noise:
        return noise_words(sampler, maturity, follows_tol)
    return sampler.advice(maturity)


def _remedy(worst: Shortfall, options: Options, sampler: Sampler, follows_tol: bool) -> str:
    bearable_noise = max(PLAIN_NOISE, options.tol / 100)
    if worst.cause == SERIES and (own := formulas_remedy(sampler, worst.maturity, bearable_noise, follows_tol)):
        return own
    if worst.cause == DIFFERENCES and sampler.solver_error(worst.maturity):
        return noise_words(sampler, worst.maturity, follows_tol)
    if worst.cause == SERIES and worst.excess == math.inf:
        return UNBOUNDED
    raise_terms = "raise max_terms or tol" if follows_tol else "raise max_terms"
    or_tol = ", or raise tol" if follows_tol else ""
    roughness = "bends too sharply there" + (
        ", steps by days, or is too noisy," if sampler.noise(worst.maturity) else ""
    )
    return {
        SERIES: f"The series cannot be bounded within max_terms={options.terms}: {raise_terms}.",
        TRANSFORM: f"The transform is the limit: use backend='auto' with no nufft_tol{or_tol}.",
        ROUNDING: f"Rounding is the limit: keep further from any spike of the density{or_tol}.",
        DIFFERENCES: f"The model's formula {roughness} to be differenced.",
        NOISE: noise_words(sampler, worst.maturity, follows_tol),
    }[worst.cause]


def shortfall_words(doubts: Doubts, options: Options, sampler: Sampler, own_aim: float | None = None) -> list[str]:
    """The worst shortfall, if any. `own_aim` is the accuracy of a method that `tol` does not govern."""
    if not (found := shortfalls(doubts)):
        return []
    worst, aim = max(found, key=lambda doubt: doubt.excess), own_aim or options.tol
    promise = f"{aim:g}" if own_aim else f"tol={aim:g}"
    words = (
        f"Cannot vouch for {promise} on {worst.subject} at maturity {worst.maturity:g}: "
        f"the estimated error is {worst.excess * aim:.1e}. {_remedy(worst, options, sampler, own_aim is None)}"
    )
    return [words + (f" Milder doubts in this call: {len(found) - 1}." if len(found) > 1 else "")]


def warn_of(
    doubts: Doubts, options: Options, sampler: Sampler, of_shortfalls: list[str], cautions: tuple[str, ...]
) -> None:
    """Give the call's one warning, with the gravest doubt first, if there is anything to say."""
    ranges = [
        f"The classic formula needs 0 inside its range [{doubt.lower:.3g}, {doubt.upper:.3g}]. Raise truncation."
        for doubt in doubts
        if isinstance(doubt, MissedZero)
    ]
    floors = [
        f"The {options.backend_name} back end cannot reach nufft_tol={options.nufft_tol:g}; "
        f"it gives its best, {doubt.floor:g}."
        for doubt in doubts
        if isinstance(doubt, MissedFloor)
    ]
    misses = sorted(doubt for doubt in doubts if isinstance(doubt, Miss))
    words = [*(worst.words for worst in misses[-1:]), *ranges, *sampler.flaws, *of_shortfalls, *floors]
    if words or cautions:
        checks.warn(words, cautions)
