"""The measurements behind the paper's tables, figure and claims. Errors are absolute, and against the oracle."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from ..native.jit import Reals
from . import printed
from .cases import HESTON_CASES, NUFFT_TOL, STRIKE_COUNTS, TIGHTEST_TOL, TIMED_CASES, VG_CASES, Case
from .rows import Data, Row, Rows
from .timing import FULL, QUICK, Effort, Progress, beyond_floors, compare, silently

METHODS = ("direct", "fftw", "finufft", "pynufft")
KEPT_PLANS = ("fftw", "finufft")  # the NUFFTs whose plans outlive the strikes
BATCH = STRIKE_COUNTS[-1]
SWEEP = tuple(sorted({*STRIKE_COUNTS, 1, 3, 50, 75, 150, 250, 1000, 5000, 10_000}))


def error_figures(prices: Reals, truth: Reals, strikes: Reals) -> Row:
    errors = abs(prices - truth)
    rmse, worst = float(np.sqrt(np.mean(errors**2))), int(errors.argmax())
    return {"rmse": rmse, "max": float(errors[worst]), "mean": float(errors.mean()), "at": float(strikes[worst])}


def throughput(case: Case, counts: Sequence[int] = STRIKE_COUNTS, effort: Effort = FULL) -> Rows:
    """Seconds a call for each method and count of strikes, all in the same rounds."""
    cells = [(method, count) for count in counts for method in METHODS if method != "pynufft" or count in STRIKE_COUNTS]
    jobs = {(method, n): case.job(case.pricer(method), case.strikes(n)) for method, n in cells}
    timings = compare(jobs, effort, rival=lambda cell: ("direct", cell[1]))
    return [{"case": case.name, "method": method, "strikes": n, **timing} for (method, n), timing in timings.items()]


def batch_errors(case: Case) -> Rows:
    """Each method's errors over the largest batch, at the paper's two tolerances."""
    strikes = case.strikes(BATCH)
    truth = case.truth(strikes)
    with beyond_floors():
        return [
            {"case": case.name, "method": method, "nufft_tol": tol}
            | error_figures(case.job(case.pricer(method, tol), strikes)(), truth, strikes)
            for method in METHODS
            for tol in (NUFFT_TOL, TIGHTEST_TOL)
        ]


def errors_by_terms(case: Case, settings: Sequence[tuple[int, float]]) -> Rows:
    """The classic sum's errors for each (M, L), at the three quoted strikes and over the batch."""
    rows = []
    for where, strikes in (("quoted", np.array(case.quoted_strikes, float)), ("batch", case.strikes(BATCH))):
        truth = case.truth(strikes)
        for M, L in settings:
            prices = case.job(case.but(terms=M, truncation=L).pricer(), strikes)()
            rows.append(
                {"case": case.name, "terms": M, "truncation": L, "where": where} | error_figures(prices, truth, strikes)
            )
    return rows


def error_curve(case: Case, bins: int = 250) -> Rows:
    """The worst error in each stretch of the batch: the error itself oscillates too fast to draw."""
    strikes = case.strikes(BATCH)
    errors = abs(case.job(case.pricer(), strikes)() - case.truth(strikes))
    worst = errors.reshape(bins, -1).argmax(axis=1) + np.arange(0, BATCH, BATCH // bins)
    return [
        {"case": case.name, "terms": case.terms, "strike": float(strikes[j]), "error": float(errors[j])} for j in worst
    ]


def across_the_range(case: Case, points: int = 200) -> Rows:
    """Both formulas' errors, as fractions of max(F, K), from one end of the range to the other."""
    a, b, *_ = case.pricer().settings(case.model(), case.maturity)
    positions = (np.arange(points) + 0.5) / points
    x = a + (b - a) * positions
    strikes = case.forward * np.exp(x)
    truth, scale = case.truth(strikes), case.scale(strikes)
    classic, alternative = (
        abs(case.job(case.pricer(formula=formula), strikes)() - truth) / scale for formula in ("classic", "alternative")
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
        (method, name): case.job(case.pricer(method, tol), strikes)
        for method in KEPT_PLANS
        for name, (tol, strikes) in variants.items()
    }
    # More rounds, because the differences sought are small.
    timings = compare(jobs, effort._replace(rounds=3 * effort.rounds), rival=lambda key: (key[0], "table"))
    return [
        {"case": case.name, "method": method, "variant": name, **timing} for (method, name), timing in timings.items()
    ]


def vg_settings(case: Case) -> list[tuple[int, float]]:
    """Every (M, L) that the paper names for a case, the powers of two between, and one wide range."""
    claimed = {(M, L) for name, M, L, _ in printed.VG_BOUNDS if name == case.name}
    return sorted(claimed | {(2**16, 20)} | {(2**n, case.truncation) for n in range(7, 17)})


def measure(quick: bool = False, progress: Progress = silently) -> Data:
    effort = QUICK if quick else FULL
    counts = (*STRIKE_COUNTS, 10_000) if quick else SWEEP
    return {
        "cases": [asdict(case) for case in VG_CASES + HESTON_CASES],
        "heston_errors": [row for case in progress(HESTON_CASES, "Heston errors") for row in batch_errors(case)],
        "vg_errors": [
            row for case in progress(VG_CASES, "VG errors") for row in errors_by_terms(case, vg_settings(case))
        ],
        "vg_curves": [row for case in progress(VG_CASES, "VG error by strike") for row in error_curve(case)],
        "range": across_the_range(HESTON_CASES[-1]),
        "throughput": [row for case in progress(TIMED_CASES, "Throughput") for row in throughput(case, counts, effort)],
        "variations": [
            row for case in progress(HESTON_CASES[-1:], "Tolerance and spacing") for row in variations(case, effort)
        ],
    }
