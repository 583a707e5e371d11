"""Tables of the back-end study. They take its rows that were not skipped.

`counts` are the columns of strikes: by default, all that the rows have. A row that reaches `wanted` has no limit.
"""

import statistics
import sys
from collections.abc import Sequence

from ...report.blocks import Number, Table, microseconds, number, times, tolerance
from ..rows import distinct, where
from ..wording import listed
from .experiment import PLAN_KEPT, POINTS_KEPT, Measured, Way, split
from .rows import WAY_NAMES, featured, level_field, typical, with_a_tolerance
from .verdicts import ACCURACIES, cost_of_tightening, limit, recommendations, ways_of


def _times(rows: Sequence[Measured], way: Way, counts: Sequence[int]) -> list[Number | str]:
    seconds = {row["strikes"]: row[way] for row in rows}
    return [microseconds(seconds.get(count)) for count in counts]


def _limit_column(rows: Sequence[Measured]) -> list[str]:
    return ["Limit"] if split(rows) else []


def _limit_cell(row: Measured, wanted: float | None) -> list[str]:
    is_enough = wanted is not None and row["price_error"] <= wanted
    return ["" if is_enough else limit(parted) for parted in split([row])]


def _met(row: Measured) -> str:
    if row["met"]:
        return "yes"
    is_below = any(row["tol"] < max(parted["floor"], sys.float_info.epsilon) for parted in split([row]))
    return "below floor" if is_below else "no"


def _misses(rows: Sequence[Measured]) -> str:
    """For a caption, so that no time passes for one at an accuracy that was not reached."""
    missed = distinct(where(rows, met=False), "backend")
    return f" That tolerance was missed by {listed(missed)}." if missed else ""


def keeping(rows: Sequence[Measured], counts: Sequence[int] = ()) -> Table:
    """Whole calls by what is kept: of the featured back ends, and then of any other library."""
    setting, counts = level_field(rows), counts or sorted(distinct(rows, "strikes"))
    cells = [row for row in setting.among(rows) if row["backend"] in featured(rows) or row[POINTS_KEPT]]
    lines = [
        [WAY_NAMES[way], backend, *_times(own, way, counts)]
        for way in ways_of(cells)
        for backend in dict.fromkeys([*featured(rows), *distinct(cells, "backend")])
        if way in ways_of(own := where(cells, backend=backend))
    ]
    caption = f"Microseconds a whole call, by the number of strikes: {setting}.{_misses(cells)}"
    return Table("backend_keeping", caption, ["Between calls", "Back end", *map(str, counts)], lines)


def what_to_ask(rows: Sequence[Measured]) -> Table:
    parted = split(rows)
    lines: list[list[Number | str]] = []
    for backend in with_a_tolerance(parted):
        found = recommendations(parted, backend)
        for accuracy, tol, error in found:
            costs = (times(cost_of_tightening(parted, backend, tol, way)) for way in (PLAN_KEPT, POINTS_KEPT))
            lines.append([backend, tolerance(accuracy), tolerance(tol), number(error, ".1e"), *costs])
        if len(found) < len(ACCURACIES):
            lines.append([backend, tolerance(ACCURACIES[len(found)]), "not reached", "", "", ""])
    caption = (
        "The loosest nufft_tol at which the transform added no more than the wanted error to any price, over "
        f"max(F, K). Times are medians, relative to the same call at {tolerance(max(distinct(rows, 'tol')))}."
    )
    header = ["Back end", "Wanted", "nufft_tol", "Worst added", "Time, plan kept", "Time, points kept"]
    return Table("backend_nufft_tol", caption, header, lines)


def at_a_glance(rows: Sequence[Measured], counts: Sequence[int] = (), wanted: float | None = None) -> Table:
    setting, counts = level_field(rows), counts or sorted(distinct(rows, "strikes"))
    cells, lines = setting.among(rows), []
    for backend in distinct(cells, "backend"):
        own = where(cells, backend=backend)
        worst = max(own, key=lambda row: row["price_error"])
        error = number(worst["price_error"], ".1e")
        lines.append([backend, *_times(own, PLAN_KEPT, counts), error, *_limit_cell(worst, wanted)])
    caption = (
        "Microseconds a whole call with the plan kept, by the number of strikes, and the worst price error: "
        f"{setting}.{_misses(cells)}"
    )
    return Table("backend_calls", caption, ["Back end", *map(str, counts), "Error", *_limit_column(rows)], lines)


def steps(rows: Sequence[Measured]) -> Table:
    setting = typical(rows)
    cells = setting.among(rows)
    lines = []
    for row in cells:
        seconds = row["plan"], row["set_points"], row["execute"], row[PLAN_KEPT]
        lines.append([row["strikes"], row["backend"], *map(microseconds, seconds)])
    caption = f"Microseconds for each step: {setting}. The whole call reuses the plan.{_misses(cells)}"
    return Table(
        "backend_steps", caption, ["Strikes", "Back end", "Plan", "Set points", "Execute", "Whole call"], lines
    )


def tolerances(rows: Sequence[Measured], wanted: float | None = None) -> Table:
    case, M, _ = typical(rows)
    J = statistics.median_high(distinct(where(rows, case=case, terms=M), "strikes"))
    lines = [
        [
            backend,
            tolerance(row["tol"]),
            number(row["transform_error"], ".1e"),
            _met(row),
            number(row["price_error"], ".1e"),
            microseconds(row[PLAN_KEPT]),
            *_limit_cell(row, wanted),
        ]
        for backend in distinct(rows, "backend")
        for row in where(rows, case=case, terms=M, strikes=J, backend=backend)
    ]
    caption = (
        f"Tolerances: {case}, M = {M}, {J} strikes. The transform's error is against the exact sum, over the sum of "
        "the coefficients' sizes. The price's is against the oracle, over max(F, K)."
    )
    header = ["Back end", "Requested", "Transform error", "Met", "Price error", "Call, µs", *_limit_column(rows)]
    return Table("backend_tolerances", caption, header, lines)
