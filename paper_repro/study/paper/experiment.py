"""The measurements behind the paper's tables, figure and claims.

Errors are absolute, and against the oracle. They are the reference's, unless a row names another method.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NotRequired, TypedDict

import numpy as np

from ... import reference
from ...native.jit import Reals
from .. import printed
from ..cases import (
    HESTON_256,
    HESTON_1024,
    HESTON_CASES,
    NUFFT_TOL,
    PAPER_CASES,
    STRIKE_COUNTS,
    TIGHTEST_TOL,
    TIMED_CASES,
    VG_CASES,
    Case,
    CaseRow,
)
from ..rows import one
from ..schema import Count, NotNegative, Positive
from ..timing import FULL, QUICK, Effort, PairedTiming, Progress, beyond_floors, compare, silently
from .contenders import (
    LIKE_FOR_LIKE,
    METHODS,
    OF_THE_REFERENCE,
    PLAN_KEPT,
    PYNUFFT,
    REFERENCE,
    TUNED,
    job,
    reference_prices,
    reference_range,
)

SLOW_METHODS = (PYNUFFT, *OF_THE_REFERENCE)  # no verdict rests on their times, so fewer samples do
PLATEAU_RIVAL = f"{LIKE_FOR_LIKE.classic} at {printed.PLATEAU}"
BATCH = STRIKE_COUNTS[-1]
SWEEP = tuple(sorted({*STRIKE_COUNTS, 1, 3, 5, 15, 50, 75, 150, 250}))
FIGURE_CASE, FIGURE_COUNTS = HESTON_256.name, (1000, 5000, 10_000)
VG_TERMS = tuple(2**power for power in range(7, 17))
VARIED_METHODS = (LIKE_FOR_LIKE.nufft, PLAN_KEPT.nufft, TUNED.nufft)
VARIANTS = ("tightest", "table", "log-strikes")  # in this order, each takes its turn beside "table", its rival

Place = Literal["quoted", "batch"]  # the strikes of the author's tests, or all of the largest batch
Cell = tuple[Case, str, int]  # a case, a method and a count of strikes


class Errors(TypedDict):
    rmse: NotNegative
    max: NotNegative
    mean: NotNegative
    at: Positive  # the strike of the largest


class BatchErrorRow(Errors):
    case: str
    method: str
    nufft_tol: Positive


class SeriesErrorRow(Errors):
    case: str
    terms: Count
    truncation: Positive
    where: Place
    missing: NotRequired[NotNegative]  # the share of the strikes that miss the bound claimed for the timed batches


class CurveRow(TypedDict):
    case: str
    terms: Count
    strike: Positive
    error: NotNegative


class RangeRow(TypedDict):
    case: str
    position: float  # from 0 at a to 1 at b
    x: float
    classic: NotNegative
    alternative: NotNegative


class ThroughputRow(PairedTiming):
    case: str
    method: str
    strikes: Count
    rival: str  # a method at the same strikes, or one "at" another count


class VariationRow(PairedTiming):
    case: str
    method: str
    variant: str  # its gain is over the variant "table"


class PaperData(TypedDict):
    cases: list[CaseRow]
    heston_errors: list[BatchErrorRow]
    vg_errors: list[SeriesErrorRow]
    vg_curves: list[CurveRow]
    range: list[RangeRow]
    throughput: list[ThroughputRow]
    variations: list[VariationRow]


def error_figures(prices: Reals, truth: Reals, strikes: Reals) -> Errors:
    errors = abs(prices - truth)
    rmse, worst = float(np.sqrt(np.mean(errors**2))), int(errors.argmax())
    return {"rmse": rmse, "max": float(errors[worst]), "mean": float(errors.mean()), "at": float(strikes[worst])}


def timed(
    cells: Sequence[Cell], rival: Callable[[Cell], Cell], effort: Effort, progress: Progress
) -> list[ThroughputRow]:
    """Seconds a call for each cell, all in the same rounds, and its gain over its rival."""

    def name_of_rival(cell: Cell) -> str:
        _, method, count = rival(cell)
        return f"{method} at {count}" if method == cell[1] else method

    jobs = {(case, method, count): job(case, method, case.strikes(count)) for case, method, count in cells}
    slow = {(case, method, count) for case, method, count in cells if method in SLOW_METHODS}
    return [
        {"case": case.name, "method": method, "strikes": count, "rival": name_of_rival((case, method, count)), **timing}
        for (case, method, count), timing in compare(jobs, effort, rival, progress, slow).items()
    ]


def _counts(case: Case, method: str) -> Sequence[int]:
    if method in SLOW_METHODS:
        return STRIKE_COUNTS
    return sorted(SWEEP + FIGURE_COUNTS) if case.name == FIGURE_CASE else SWEEP


def _levelling_off(case: Case, effort: Effort) -> PairedTiming:
    """Classic's largest batch against its plateau, back to back. Among all the rows, their turns lie too far apart."""
    jobs = {count: job(case, LIKE_FOR_LIKE.classic, case.strikes(count)) for count in (printed.PLATEAU, BATCH)}
    return compare(jobs, effort._replace(rounds=3 * effort.rounds), rival=lambda _: printed.PLATEAU)[BATCH]


def throughput(cases: Sequence[Case], effort: Effort = FULL, progress: Progress = silently) -> list[ThroughputRow]:
    """Every method on each case. A NUFFT's rival is its pair's sum, and a plain sum's is itself at 100 strikes."""
    rivals = dict.fromkeys(METHODS, LIKE_FOR_LIKE.classic) | {TUNED.nufft: TUNED.classic}
    rivals |= dict.fromkeys(OF_THE_REFERENCE, REFERENCE.classic)
    cells = [(case, method, count) for case in cases for method in METHODS for count in _counts(case, method)]
    cells.sort(key=lambda cell: (cases.index(cell[0]), cell[2]))  # rivals take their turns close together

    def rival(cell: Cell) -> Cell:
        case, method, count = cell
        return case, rivals[method], printed.PLATEAU if method == rivals[method] else count

    rows = timed(cells, rival, effort, progress)
    for case in cases:
        row, close = one(rows, case=case.name, rival=PLATEAU_RIVAL, strikes=BATCH), _levelling_off(case, effort)
        row["gain"], row["gain_low"], row["gain_high"] = close["gain"], close["gain_low"], close["gain_high"]
        row["disturbed"] |= close["disturbed"]
    return rows


def _series(case: Case, strikes: Reals) -> Reals:
    """The classic series to within rounding. By the NUFFT, as the plain sum takes minutes at the largest M."""
    return job(case, REFERENCE.nufft, strikes, TIGHTEST_TOL)()


def batch_errors(
    case: Case, methods: Iterable[str] = METHODS, tolerances: Sequence[float] = (NUFFT_TOL, TIGHTEST_TOL)
) -> list[BatchErrorRow]:
    """Each method's errors over the largest batch."""
    strikes = case.strikes(BATCH)
    truth = case.truth(strikes)
    rows: list[BatchErrorRow] = []
    with beyond_floors():
        for method, tol in itertools.product(methods, tolerances):
            errors = error_figures(job(case, method, strikes, tol)(), truth, strikes)
            rows.append({"case": case.name, "method": method, "nufft_tol": tol, **errors})
    return rows


def errors_by_terms(case: Case, settings: Sequence[tuple[int, float]]) -> list[SeriesErrorRow]:
    """The classic formula's errors for each (M, L), at the quoted strikes if there are any, and over the batch."""
    places: dict[Place, Reals] = {"quoted": np.array(case.quoted_strikes, float)} if case.quoted_strikes else {}
    places["batch"] = case.strikes(BATCH)
    rows: list[SeriesErrorRow] = []
    for place, strikes in places.items():
        truth = case.truth(strikes)
        for M, L in settings:
            prices = _series(case.but(terms=M, truncation=L), strikes)
            errors = error_figures(prices, truth, strikes)
            missing = float(np.mean(abs(prices - truth) >= printed.TIMED_VG_BOUND))
            rows.append({"case": case.name, "terms": M, "truncation": L, "where": place, **errors, "missing": missing})
    return rows


def error_curve(case: Case, bins: int = 250) -> list[CurveRow]:
    """The worst error in each stretch of the batch: the error itself oscillates too fast to draw."""
    strikes = case.strikes(BATCH)
    errors = abs(_series(case, strikes) - case.truth(strikes))
    worst = errors.reshape(bins, -1).argmax(axis=1) + np.arange(0, BATCH, BATCH // bins)
    return [
        {"case": case.name, "terms": case.terms, "strike": float(strikes[j]), "error": float(errors[j])} for j in worst
    ]


def across_the_range(case: Case, points: int = 200) -> list[RangeRow]:
    """Both formulas' errors, as fractions of max(F, K), from one end of the range to the other."""
    a, b = reference_range(case)
    positions = (np.arange(points) + 0.5) / points
    x = a + (b - a) * positions
    strikes = case.forward * np.exp(x)
    truth, scale = case.truth(strikes), case.scale(strikes)
    classic, alternative = (
        abs(reference_prices(case, strikes, formula) - truth) / scale
        for formula in (reference.classic_sum, reference.alternative_sum)
    )
    return [
        {"case": case.name, "position": p, "x": x_j, "classic": c, "alternative": v}
        for p, x_j, c, v in np.column_stack([positions, x, classic, alternative]).tolist()
    ]


def variations(case: Case, effort: Effort = FULL) -> list[VariationRow]:
    """The largest batch as in the table, at the tightest tolerance, and on uniform log-strikes."""
    uniform, geometric = case.strikes(BATCH), np.geomspace(*case.strike_range, BATCH)
    settings = ((TIGHTEST_TOL, uniform), (NUFFT_TOL, uniform), (NUFFT_TOL, geometric))
    rows: list[VariationRow] = []
    for method in VARIED_METHODS:
        jobs = {
            variant: job(case, method, strikes, tol) for variant, (tol, strikes) in zip(VARIANTS, settings, strict=True)
        }
        # The differences sought are small, so it takes many short samples, and most where a verdict rests on them.
        rounds = effort.rounds * (60 if method == LIKE_FOR_LIKE.nufft else 10)
        timings = compare(jobs, effort._replace(rounds=rounds, seconds=effort.seconds / 4), rival=lambda _: "table")
        rows += ({"case": case.name, "method": method, "variant": name, **timing} for name, timing in timings.items())
    return rows


def vg_settings(case: Case) -> list[tuple[int, float]]:
    """Every (M, L) that the paper names for a case, the powers of two between, and one wide range."""
    claimed = {(bound.terms, bound.truncation) for bound in case.printed.bounds} if case.printed else set()
    return sorted(claimed | {(VG_TERMS[-1], 20)} | {(M, case.truncation) for M in (case.terms, *VG_TERMS)})


def measure(quick: bool = False, progress: Progress = silently) -> PaperData:
    names = [case.name for case in PAPER_CASES]
    if shared := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"each case needs a name of its own, and two are called {shared[0]!r}")
    effort = QUICK if quick else FULL
    return {
        "cases": [case.row() for case in PAPER_CASES],
        "heston_errors": [row for case in progress(HESTON_CASES, "Heston errors") for row in batch_errors(case)],
        "vg_errors": [
            row for case in progress(VG_CASES, "VG errors") for row in errors_by_terms(case, vg_settings(case))
        ],
        "vg_curves": [row for case in progress(VG_CASES, "VG error by strike") for row in error_curve(case)],
        "range": [row for case in PAPER_CASES for row in across_the_range(case, points=100)],
        "throughput": throughput(TIMED_CASES, effort, progress),
        "variations": variations(HESTON_1024, effort),
    }
