"""The measurements behind the paper's tables, figure and claims.

Errors are absolute, and against the oracle. They are the reference's, unless a row names another method.
"""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from .. import reference
from ..native.jit import Reals
from . import printed
from .cases import HESTON_CASES, NUFFT_TOL, PAPER_CASES, STRIKE_COUNTS, TIGHTEST_TOL, TIMED_CASES, VG_CASES, Case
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
from .rows import Data, Row, Rows
from .timing import FULL, QUICK, Effort, Progress, beyond_floors, compare, silently

SLOW_METHODS = (PYNUFFT, *OF_THE_REFERENCE)  # no verdict rests on their times, so fewer samples do
PLATEAU_RIVAL = f"{LIKE_FOR_LIKE.classic} at {printed.PLATEAU}"
BATCH = STRIKE_COUNTS[-1]
SWEEP = tuple(sorted({*STRIKE_COUNTS, 1, 3, 5, 15, 50, 75, 150, 250}))
FIGURE_CASE, FIGURE_COUNTS = HESTON_CASES[0].name, (1000, 5000, 10_000)


def error_figures(prices: Reals, truth: Reals, strikes: Reals) -> Row:
    errors = abs(prices - truth)
    rmse, worst = float(np.sqrt(np.mean(errors**2))), int(errors.argmax())
    return {"rmse": rmse, "max": float(errors[worst]), "mean": float(errors.mean()), "at": float(strikes[worst])}


def _counts(case: Case, method: str) -> Sequence[int]:
    if method in SLOW_METHODS:
        return STRIKE_COUNTS
    return sorted(SWEEP + FIGURE_COUNTS) if case.name == FIGURE_CASE else SWEEP


def throughput(cases: Sequence[Case], effort: Effort = FULL, progress: Progress = silently) -> Rows:
    """Seconds a call for each case, method and count of strikes, all in the same rounds.

    A row's gain is over its `rival` at the same strikes. A plain sum is set against itself at 100 strikes.
    """
    rivals = dict.fromkeys(METHODS, LIKE_FOR_LIKE.classic) | {TUNED.nufft: TUNED.classic}
    rivals |= dict.fromkeys(OF_THE_REFERENCE, REFERENCE.classic)
    cells = [(case, method, n) for case in cases for method in METHODS for n in _counts(case, method)]
    cells.sort(key=lambda cell: (cases.index(cell[0]), cell[2]))  # rivals take their turns close together

    def rival(cell: tuple[Case, str, int]) -> tuple[Case, str, int]:
        case, method, n = cell
        return case, rivals[method], printed.PLATEAU if method == rivals[method] else n

    jobs = {(case, method, n): job(case, method, case.strikes(n)) for case, method, n in cells}
    slow = {(case, method, n) for case, method, n in cells if method in SLOW_METHODS}
    names = {method: f"{other} at {printed.PLATEAU}" if other == method else other for method, other in rivals.items()}
    return [
        {"case": case.name, "method": method, "strikes": n, "rival": names[method], **timing}
        for (case, method, n), timing in compare(jobs, effort, rival, progress, slow).items()
    ]


def _series(case: Case, strikes: Reals) -> Reals:
    """The classic series to within rounding. By the NUFFT, as the plain sum takes minutes at the largest M."""
    return job(case, REFERENCE.nufft, strikes, TIGHTEST_TOL)()


def batch_errors(case: Case) -> Rows:
    """Each method's errors over the largest batch, at the paper's two tolerances."""
    strikes = case.strikes(BATCH)
    truth = case.truth(strikes)
    with beyond_floors():
        return [
            {"case": case.name, "method": method, "nufft_tol": tol}
            | error_figures(job(case, method, strikes, tol)(), truth, strikes)
            for method in METHODS
            for tol in (NUFFT_TOL, TIGHTEST_TOL)
        ]


def errors_by_terms(case: Case, settings: Sequence[tuple[int, float]]) -> Rows:
    """The classic formula's errors for each (M, L), at the three quoted strikes and over the batch."""
    rows = []
    for where, strikes in (("quoted", np.array(case.quoted_strikes, float)), ("batch", case.strikes(BATCH))):
        truth = case.truth(strikes)
        for M, L in settings:
            prices = _series(case.but(terms=M, truncation=L), strikes)
            rows.append(
                {"case": case.name, "terms": M, "truncation": L, "where": where} | error_figures(prices, truth, strikes)
            )
    return rows


def error_curve(case: Case, bins: int = 250) -> Rows:
    """The worst error in each stretch of the batch: the error itself oscillates too fast to draw."""
    strikes = case.strikes(BATCH)
    errors = abs(_series(case, strikes) - case.truth(strikes))
    worst = errors.reshape(bins, -1).argmax(axis=1) + np.arange(0, BATCH, BATCH // bins)
    return [
        {"case": case.name, "terms": case.terms, "strike": float(strikes[j]), "error": float(errors[j])} for j in worst
    ]


def across_the_range(case: Case, points: int = 200) -> Rows:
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


def variations(case: Case, effort: Effort = FULL) -> Rows:
    """The largest batch as in the table, at the tightest tolerance, and on uniform log-strikes."""
    uniform, geometric = case.strikes(BATCH), np.geomspace(*case.strike_range, BATCH)
    variants = {
        "table": (NUFFT_TOL, uniform),
        "tightest": (TIGHTEST_TOL, uniform),
        "log-strikes": (NUFFT_TOL, geometric),
    }
    jobs = {
        (method, name): job(case, method, strikes, tol)
        for method in (LIKE_FOR_LIKE.nufft, PLAN_KEPT.nufft, TUNED.nufft)
        for name, (tol, strikes) in variants.items()
    }
    # More rounds, because the differences sought are small.
    timings = compare(jobs, effort._replace(rounds=10 * effort.rounds), rival=lambda key: (key[0], "table"))
    return [
        {"case": case.name, "method": method, "variant": name, **timing} for (method, name), timing in timings.items()
    ]


def vg_settings(case: Case) -> list[tuple[int, float]]:
    """Every (M, L) that the paper names for a case, the powers of two between, and one wide range."""
    claimed = {(M, L) for name, M, L, _ in printed.VG_BOUNDS if name == case.name}
    return sorted(claimed | {(2**16, 20)} | {(2**n, case.truncation) for n in range(7, 17)})


def measure(quick: bool = False, progress: Progress = silently) -> Data:
    effort = QUICK if quick else FULL
    return {
        "cases": [asdict(case) for case in PAPER_CASES],
        "heston_errors": [row for case in progress(HESTON_CASES, "Heston errors") for row in batch_errors(case)],
        "vg_errors": [
            row for case in progress(VG_CASES, "VG errors") for row in errors_by_terms(case, vg_settings(case))
        ],
        "vg_curves": [row for case in progress(VG_CASES, "VG error by strike") for row in error_curve(case)],
        "range": [row for case in PAPER_CASES for row in across_the_range(case, points=100)],
        "throughput": throughput(TIMED_CASES, effort, progress),
        "variations": variations(HESTON_CASES[-1], effort),
    }
