"""The paper's experiment on a user's own case: its pair of methods, their errors, and where the NUFFT overtakes."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypedDict

from .. import case_flags
from ..cases import NUFFT_TOL, STRIKE_COUNTS, Case, CaseRow
from ..flags import Given
from ..rows import distinct
from ..schema import Count, require_row
from ..timing import FULL, QUICK, Progress, silently
from . import experiment
from .contenders import LIKE_FOR_LIKE
from .experiment import BatchErrorRow, ThroughputRow

# Classic's work is its terms × strikes, and 1e8 of them take a second or two.
MOST_WORK = 400_000_000  # in one call
SWEEP_WORK = 10_000_000  # in a call that was not asked for, and only helps to find the crossover
PATIENCE = 2_000_000_000  # in all the rounds together


class ColumnRow(TypedDict):
    strikes: Count


class OwnData(TypedDict):
    cases: list[CaseRow]  # one for each number of terms
    columns: list[ColumnRow]  # the counts that the table shows
    errors: list[BatchErrorRow]
    throughput: list[ThroughputRow]


def _counts(case: Case, asked: Sequence[int]) -> list[int]:
    sweep = (count for count in (*experiment.SWEEP, *experiment.FIGURE_COUNTS) if count * case.terms <= SWEEP_WORK)
    return sorted({1, *sweep, *asked})


def _errors(case: Case) -> list[BatchErrorRow]:
    rows = experiment.batch_errors(case, LIKE_FOR_LIKE, [NUFFT_TOL])
    if not all(math.isfinite(row["rmse"]) for row in rows):
        raise ValueError(f"{case.name} gives prices that are not finite")
    return rows


def measure(
    quick: bool = False, progress: Progress = silently, *, cases: Sequence[Case], strikes: Sequence[int] = STRIKE_COUNTS
) -> OwnData:
    errors = [row for case in progress(cases, "Errors") for row in _errors(case)]
    cells = [(case, method, count) for case in cases for count in _counts(case, strikes) for method in LIKE_FOR_LIKE]
    work = sum(case.terms * count for case, method, count in cells if method == LIKE_FOR_LIKE.classic)
    effort = QUICK if quick else FULL._replace(rounds=min(FULL.rounds, max(QUICK.rounds, PATIENCE // work)))
    return {
        "cases": [case.row() for case in cases],
        "columns": [{"strikes": count} for count in strikes],
        "errors": errors,
        "throughput": experiment.timed(cells, lambda cell: (cell[0], LIKE_FOR_LIKE.classic, cell[2]), effort, progress),
    }


def measurement(given: Given, quick: bool) -> Callable[[bool, Progress], OwnData]:
    strikes, terms = case_flags.strikes(given, STRIKE_COUNTS), case_flags.terms(given, ())
    case = case_flags.case(given)  # last, since it prices
    terms = terms or [case.terms]
    largest = max(*strikes, experiment.BATCH)  # the errors are taken over the paper's largest batch
    if max(terms) * largest > MOST_WORK:
        raise ValueError(
            f"--terms {max(terms)} is too slow for the classic sum at {largest} strikes: "
            f"terms × strikes may be at most {MOST_WORK:.0e}"
        )
    cases = [case.but(name=f"{case.name}, M = {M}" if len(terms) > 1 else case.name, terms=M) for M in terms]
    return partial(measure, cases=cases, strikes=strikes)


def check(data: OwnData) -> None:
    for case in distinct(data["cases"], "name"):
        for method in LIKE_FOR_LIKE:
            require_row(data["errors"], "errors", case=case, method=method)
            for count in distinct(data["columns"], "strikes"):
                require_row(data["throughput"], "throughput", case=case, method=method, strikes=count)
