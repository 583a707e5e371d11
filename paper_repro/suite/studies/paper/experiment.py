"""The measurements behind the paper's tables, figure and claims.

Errors are absolute, and against the oracle. They are the reference's, unless a row names another method.
"""

import itertools
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Literal, NamedTuple, NotRequired, TypedDict

import numpy as np

from paper_repro import reference
from paper_repro.engine.native.jit import Reals

from ...measuring import printed
from ...measuring.cases import (
    HESTON_256,
    HESTON_1024,
    HESTON_CASES,
    NUFFT_TOL,
    PAPER_CASES,
    STRIKE_COUNTS,
    TIGHTEST_TOL,
    TIMED_CASES,
    TIMED_VG_CASES,
    VG_CASES,
    Case,
    CaseRow,
)
from ...measuring.schema import Count, NotNegative, Positive
from ...measuring.timing import FULL, QUICK, Effort, PairedTiming, Progress, beyond_floors, sample, silently
from . import slow_heston
from .contenders import (
    LIKE_FOR_LIKE,
    METHODS,
    OF_THE_REFERENCE,
    PLAN_KEPT,
    PYNUFFT,
    REFERENCE,
    TUNED,
    Method,
    StoredMethod,
    job,
    reference_prices,
    reference_range,
)

SLOW_METHODS = (PYNUFFT, *OF_THE_REFERENCE)  # no verdict rests on their times, so fewer samples do
FEW, BATCH = STRIKE_COUNTS[0], STRIKE_COUNTS[-1]
AS_THE_AUTHOR = tuple(map(Method, LIKE_FOR_LIKE))
SWEEP = tuple(sorted({*STRIKE_COUNTS, 1, 3, 5, 15, 50, 75, 150, 250}))
FIGURE_CASE, FIGURE_COUNTS = HESTON_256.name, (1000, 5000, 10_000)
VG_TERMS = tuple(2**power for power in range(7, 17))
VARIED_METHODS = (LIKE_FOR_LIKE.nufft, PLAN_KEPT.nufft, TUNED.nufft)
VARIANTS = ("tightest", "table", "log-strikes")  # in this order, each takes its turn beside "table", its rival

Place = Literal["quoted", "batch"]  # the strikes of the author's tests, or all of the largest batch


class TimedCall(NamedTuple):
    """What one entry of a table of throughput times."""

    case: Case
    method: Method
    strikes: int


class ErrorFigures(TypedDict):
    rmse: NotNegative
    max: NotNegative
    mean: NotNegative
    at: Positive  # the strike of the largest


class BatchErrorRow(ErrorFigures):
    case: str
    method: str
    nufft_tol: Positive


class SeriesErrorRow(ErrorFigures):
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
    rival: str  # the method that its gain is over
    samples: NotRequired[list[Positive]]  # seconds a call in each of its rounds. Kept for the rows of `methods`


class PlateauRow(PairedTiming):
    """Classic on the largest batch. Its gain is over a call at the count from which it is said to level off."""

    case: str


class VariationRow(PairedTiming):
    case: str
    method: str
    variant: str  # its gain is over the variant "table"


class PaperData(TypedDict):
    cases: list[CaseRow]
    methods: list[StoredMethod]  # the two that the paper's own tables show
    heston_errors: list[BatchErrorRow]
    vg_batch_errors: NotRequired[list[BatchErrorRow]]  # of each timed method, at the paper's tolerance
    vg_errors: list[SeriesErrorRow]
    vg_curves: list[CurveRow]
    range: list[RangeRow]
    throughput: list[ThroughputRow]
    variations: list[VariationRow]
    plateau: NotRequired[list[PlateauRow]]
    slow_phi: NotRequired[list[PairedTiming]]  # one row: the NUFFT against Classic, on few strikes


def error_figures(prices: Reals, truth: Reals, strikes: Reals) -> ErrorFigures:
    errors = abs(prices - truth)
    rmse, worst = float(np.sqrt(np.mean(errors**2))), int(errors.argmax())
    return {"rmse": rmse, "max": float(errors[worst]), "mean": float(errors.mean()), "at": float(strikes[worst])}


def timed(
    calls: Sequence[TimedCall],
    rival: Callable[[TimedCall], TimedCall],
    effort: Effort,
    progress: Progress,
    with_samples: Container[Method],
) -> list[ThroughputRow]:
    """The seconds of each call, all in the same rounds, and its gain over its rival."""
    jobs = {call: job(call.case, call.method, call.case.strikes(call.strikes)) for call in calls}
    samples = sample(jobs, effort, progress, slow={call for call in calls if call.method.backend in SLOW_METHODS})
    rows = []
    for call in calls:
        case, method, count = call
        timing = samples.against(call, rival(call))
        row = ThroughputRow(case=case.name, method=method.name, strikes=count, rival=rival(call).method.name, **timing)
        if method in with_samples:
            row["samples"] = list(samples.seconds[call].values())
        rows.append(row)
    return rows


def _counts(case: Case, method: str) -> Sequence[int]:
    if method in SLOW_METHODS:
        return STRIKE_COUNTS
    return sorted(SWEEP + FIGURE_COUNTS) if case.name == FIGURE_CASE else SWEEP


def _against_its_sum(call: TimedCall) -> TimedCall:
    pair = TUNED if call.method.name in TUNED else REFERENCE if call.method.name in OF_THE_REFERENCE else LIKE_FOR_LIKE
    return call._replace(method=Method(pair.classic))


def throughput(cases: Sequence[Case], effort: Effort = FULL, progress: Progress = silently) -> list[ThroughputRow]:
    """Every method on each case, against its pair's sum."""
    calls = [TimedCall(case, Method(name), J) for case in cases for name in METHODS for J in _counts(case, name)]
    calls.sort(key=lambda call: (cases.index(call.case), call.strikes))  # rivals take their turns close together
    return timed(calls, _against_its_sum, effort, progress, with_samples=AS_THE_AUTHOR)


def plateau(case: Case, effort: Effort) -> PlateauRow:
    """Timed by itself: among all the rows of `throughput`, the two calls would take their turns too far apart."""
    classic, _ = AS_THE_AUTHOR
    jobs = {count: job(case, classic, case.strikes(count)) for count in (printed.PLATEAU, BATCH)}
    samples = sample(jobs, effort._replace(rounds=3 * effort.rounds))
    return PlateauRow(case=case.name, **samples.against(BATCH, printed.PLATEAU))


def with_a_slow_phi(effort: Effort) -> PairedTiming:
    case, (classic, nufft) = slow_heston.case(), AS_THE_AUTHOR
    jobs = {method: job(case, method, case.strikes(FEW)) for method in (classic, nufft)}
    return sample(jobs, effort._replace(rounds=3 * effort.rounds)).against(nufft, classic)


def _series(case: Case, strikes: Reals) -> Reals:
    """The classic series to within rounding. By the NUFFT, as the plain sum takes minutes at the largest M."""
    return job(case, Method(REFERENCE.nufft, TIGHTEST_TOL), strikes)()


def errors_of(case: Case, methods: Iterable[Method]) -> list[BatchErrorRow]:
    """Each method's errors over the largest batch."""
    strikes = case.strikes(BATCH)
    truth = case.truth(strikes)
    rows: list[BatchErrorRow] = []
    with beyond_floors():
        for method in methods:
            errors = error_figures(job(case, method, strikes)(), truth, strikes)
            if not np.isfinite(errors["rmse"]):
                raise ValueError(f"{case.name} gives errors that are not finite, or too large to square")
            rows.append({"case": case.name, "method": method.name, "nufft_tol": method.tol, **errors})
    return rows


def batch_errors(
    case: Case, methods: Iterable[str] = METHODS, tolerances: Sequence[float] = (NUFFT_TOL, TIGHTEST_TOL)
) -> list[BatchErrorRow]:
    """The same for each method at each tolerance. A method keeps its plain name, since the tolerance has a column."""
    chosen = [Method(name, tol) for name, tol in itertools.product(methods, tolerances)]
    return [row | {"method": method.backend_name} for row, method in zip(errors_of(case, chosen), chosen, strict=True)]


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
            variant: job(case, Method(method, tol), strikes)
            for variant, (tol, strikes) in zip(VARIANTS, settings, strict=True)
        }
        # The differences sought are small, so it takes many short samples, and most where a verdict rests on them.
        rounds = effort.rounds * (60 if method == LIKE_FOR_LIKE.nufft else 10)
        samples = sample(jobs, effort._replace(rounds=rounds, seconds=effort.seconds / 4))
        rows += (VariationRow(case=case.name, method=method, variant=v, **samples.against(v, "table")) for v in jobs)
    return rows


def vg_settings(case: Case) -> list[tuple[int, float]]:
    """Every (M, L) that the paper names for a case, the powers of two between, and one wide range."""
    claimed = {(bound.terms, bound.truncation) for bound in case.printed.bounds} if case.printed else set()
    return sorted(claimed | {(VG_TERMS[-1], 20)} | {(M, case.truncation) for M in (case.terms, *VG_TERMS)})


def measure(quick: bool = False, progress: Progress = silently) -> PaperData:
    effort = QUICK if quick else FULL
    return {
        "cases": [case.row() for case in PAPER_CASES],
        "methods": [method.row() for method in AS_THE_AUTHOR],
        "heston_errors": [row for case in progress(HESTON_CASES, "Heston errors") for row in batch_errors(case)],
        "vg_batch_errors": [row for case in TIMED_VG_CASES for row in batch_errors(case, tolerances=[NUFFT_TOL])],
        "vg_errors": [
            row for case in progress(VG_CASES, "VG errors") for row in errors_by_terms(case, vg_settings(case))
        ],
        "vg_curves": [row for case in progress(VG_CASES, "VG error by strike") for row in error_curve(case)],
        "range": [row for case in PAPER_CASES for row in across_the_range(case, points=100)],
        "throughput": throughput(TIMED_CASES, effort, progress),
        "variations": variations(HESTON_1024, effort),
        "plateau": [plateau(case, effort) for case in TIMED_CASES],
        "slow_phi": [with_a_slow_phi(effort)],
    }
