"""Tables of the back ends at each `nufft_tol`. They take the study's rows that were not skipped.

A row that reaches `wanted` has no limit.
"""

import statistics
import sys
from collections.abc import Sequence

from ...exhibits.blocks import Number, Table, microseconds, number, times, tolerance
from ...measuring.rows import distinct, where
from .experiment import CALL_PLAN_KEPT, BackendRow, Way
from .rows import EXACT, WAY_NAMES, given, library_names, shown_setting, ways_of
from .verdicts import added, limit, promised, worst_by_tolerance

ACCURACIES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)  # in the price
GIVEN = "Own arguments"


def _times(rows: Sequence[BackendRow], way: Way, counts: Sequence[int]) -> list[Number | str]:
    seconds = {row["strikes"]: row[way] for row in rows}
    return [microseconds(seconds.get(count)) for count in counts]


def _error(rows: Sequence[BackendRow]) -> Number | str:
    return number(max(row["price_error"] for row in rows), ".1e")


def _limit(row: BackendRow, wanted: float | None) -> str:
    return "" if wanted is not None and row["price_error"] <= wanted else limit(row)


def _met(row: BackendRow) -> str:
    if row["met"]:
        return "yes"
    return "below floor" if row["tol"] < max(row["floor"], sys.float_info.epsilon) else "no"


def keeping(rows: Sequence[BackendRow]) -> Table:
    setting, counts = shown_setting(rows), sorted(distinct(rows, "strikes"))
    shown = setting.among(rows)
    lines = [
        [WAY_NAMES[way], backend, *_times(own, way, counts), _error(own), given(own[0])]
        for way in ways_of(shown)
        for backend in library_names(shown) or distinct(shown, "backend")
        if way in ways_of(own := where(shown, backend=backend))
    ]
    caption = f"Microseconds a whole call, by the number of strikes, and the worst price error: {setting}."
    header = ["Between calls", "Back end", *map(str, counts), "Error", GIVEN]
    return Table("backend_keeping", caption, header, lines, timed=True)


def _cost_of_tightening(rows: Sequence[BackendRow], tol: float) -> Number | str:
    """Of one back end: its time at `tol` over that at the loosest tolerance, as a median over the problems."""
    loosest, own = (
        {(row["case"], row["terms"]): row[CALL_PLAN_KEPT] for row in where(rows, tol=each)}
        for each in (max(distinct(rows, "tol"), default=tol), tol)
    )
    ratios = [seconds / loosest[problem] for problem, seconds in own.items() if problem in loosest]
    return times(statistics.median(ratios) if ratios else None)


def what_to_ask(rows: Sequence[BackendRow]) -> Table:
    counts, parted = distinct(rows, "strikes"), [row for row in rows if row["from_transform"] is not None]
    ends = sorted({min(counts), max(counts)})
    lines: list[list[Number | str]] = []
    for backend in (name for name in distinct(parted, "backend") if name not in EXACT):
        own, errors = where(rows, backend=backend), worst_by_tolerance(rows, backend, added)
        for accuracy in ACCURACIES:
            if not (tol := next((tol for tol, error in errors.items() if error <= accuracy), None)):
                lines.append([backend, tolerance(accuracy), "not reached", "", "", *("" for _ in ends)])
                break
            row, costs = where(own, tol=tol)[0], [_cost_of_tightening(where(own, strikes=J), tol) for J in ends]
            setting = tolerance(promised(row)), given(row)
            lines.append([backend, tolerance(accuracy), *setting, number(errors[tol], ".1e"), *costs])
    caption = (
        "The loosest nufft_tol measured at which the transform added no more than the wanted error to any price of any "
        "problem, over max(F, K). Each time is divided by that of the same call at "
        f"{tolerance(max(distinct(rows, 'tol')))}, with the plan kept. It is the median over the cases and terms."
    )
    header = ["Back end", "Wanted", "nufft_tol", GIVEN, "Worst added", *(f"Time, {J} strikes" for J in ends)]
    return Table("backend_nufft_tol", caption, header, lines, timed=True)


def at_a_glance(rows: Sequence[BackendRow], counts: Sequence[int] = (), wanted: float | None = None) -> Table:
    setting, counts = shown_setting(rows), counts or sorted(distinct(rows, "strikes"))
    shown, lines = setting.among(rows), []
    for backend in distinct(shown, "backend"):
        own = where(shown, backend=backend)
        worst = max(own, key=lambda row: row["price_error"])
        lines.append([backend, *_times(own, CALL_PLAN_KEPT, counts), _error(own), _limit(worst, wanted), given(worst)])
    caption = f"Microseconds a whole call with the plan kept, by strikes, and the worst price error: {setting}."
    return Table("backend_calls", caption, ["Back end", *map(str, counts), "Error", "Limit", GIVEN], lines, timed=True)


def steps(rows: Sequence[BackendRow]) -> Table:
    setting = shown_setting(rows)
    shown, lines = setting.among(rows), []
    for row in shown:
        seconds = row["plan"], row["set_points"], row["execute"], row[CALL_PLAN_KEPT]
        lines.append([row["strikes"], row["backend"], *map(microseconds, seconds), _error([row]), given(row)])
    caption = f"Microseconds for each step: {setting}. The whole call reuses the plan."
    header = ["Strikes", "Back end", "Plan", "Set points", "Execute", "Whole call", "Error", GIVEN]
    return Table("backend_steps", caption, header, lines, timed=True)


def tolerances(rows: Sequence[BackendRow], wanted: float | None = None) -> Table:
    case, M, _ = shown_setting(rows)
    J = statistics.median_high(distinct(where(rows, case=case, terms=M), "strikes"))
    lines = [
        [
            backend,
            tolerance(row["tol"]),
            number(row["transform_error"], ".1e"),
            _met(row),
            number(row["price_error"], ".1e"),
            microseconds(row[CALL_PLAN_KEPT]),
            _limit(row, wanted),
            given(row),
        ]
        for backend in distinct(rows, "backend")
        for row in where(rows, case=case, terms=M, strikes=J, backend=backend)
    ]
    caption = (
        f"Each nufft_tol requested: {case}, M = {M}, {J} strikes. The transform's error is against the exact sum, over "
        "the sum of the coefficients' sizes. The price's is against the oracle, over max(F, K)."
    )
    header = ["Back end", "Requested", "Transform error", "Met", "Price error", "Call, µs", "Limit", GIVEN]
    return Table("backend_tolerances", caption, header, lines, timed=True)
