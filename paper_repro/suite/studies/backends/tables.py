"""Tables of the back-end study. They take its rows that were not skipped.

`counts` are the columns of strikes: by default, all that the rows have. A row that reaches `wanted` has no limit.
"""

import statistics
import sys
from collections.abc import Sequence

from paper_repro.engine.backends import BACKENDS

from ...exhibits.blocks import Number, Table, microseconds, number, times, tolerance
from ...exhibits.wording import listed
from ...measuring.rows import distinct, where
from .contenders import own_arguments
from .experiment import CALL_PLAN_KEPT, BackendRow, Way
from .rows import WAY_NAMES, shown_setting, with_a_tolerance, with_other_libraries
from .verdicts import ACCURACIES, cost_of_tightening, limit, recommendations, ways_of


def _times(rows: Sequence[BackendRow], way: Way, counts: Sequence[int]) -> list[Number | str]:
    seconds = {row["strikes"]: row[way] for row in rows}
    return [microseconds(seconds.get(count)) for count in counts]


def _limit(row: BackendRow, wanted: float | None) -> str:
    return "" if wanted is not None and row["price_error"] <= wanted else limit(row)


def _met(row: BackendRow) -> str:
    if row["met"]:
        return "yes"
    return "below floor" if row["tol"] < max(row["floor"], sys.float_info.epsilon) else "no"


def _misses(rows: Sequence[BackendRow]) -> str:
    """For a caption, so that no time passes for one at an accuracy that was not reached."""
    missed = distinct(where(rows, met=False), "backend")
    return f" That tolerance was missed by {listed(missed)}." if missed else ""


def keeping(rows: Sequence[BackendRow], counts: Sequence[int] = ()) -> Table:
    setting, counts = shown_setting(rows), counts or sorted(distinct(rows, "strikes"))
    backends = with_other_libraries(rows)
    cells = [row for row in setting.among(rows) if row["backend"] in backends]
    lines = [
        [WAY_NAMES[way], backend, *_times(own, way, counts)]
        for way in ways_of(cells)
        for backend in backends
        if way in ways_of(own := where(cells, backend=backend))
    ]
    caption = f"Microseconds a whole call, by the number of strikes: {setting}.{_misses(cells)}"
    return Table("backend_keeping", caption, ["Between calls", "Back end", *map(str, counts)], lines, timed=True)


def what_to_ask(rows: Sequence[BackendRow]) -> Table:
    counts = distinct(rows, "strikes")
    ends = sorted({min(counts), max(counts)})
    lines: list[list[Number | str]] = []
    for backend in with_a_tolerance(rows):
        found = recommendations(rows, backend)
        for accuracy, tol, error in found:
            cost = cost_of_tightening(rows, backend, tol)
            costs = [times(statistics.median(cost[count])) if count in cost else "" for count in ends]
            arguments = own_arguments(BACKENDS.get(backend), tol)
            lines.append([backend, tolerance(accuracy), tolerance(tol), arguments, number(error, ".1e"), *costs])
        if len(found) < len(ACCURACIES):
            lines.append([backend, tolerance(ACCURACIES[len(found)]), "not reached", "", "", *("" for _ in ends)])
    caption = (
        "The loosest nufft_tol at which the transform added no more than the wanted error to any price, over "
        "max(F, K), and the library's own arguments for it, on N = 2M modes. Each time is divided by that of the same "
        f"call at {tolerance(max(distinct(rows, 'tol')))}, with the plan kept. It is the median over the cases and "
        "terms."
    )
    header = ["Back end", "Wanted", "nufft_tol", "Own arguments", "Worst added", *(f"Time, {J} strikes" for J in ends)]
    return Table("backend_nufft_tol", caption, header, lines, timed=True)


def at_a_glance(rows: Sequence[BackendRow], counts: Sequence[int] = (), wanted: float | None = None) -> Table:
    setting, counts = shown_setting(rows), counts or sorted(distinct(rows, "strikes"))
    cells, lines = setting.among(rows), []
    for backend in distinct(cells, "backend"):
        own = where(cells, backend=backend)
        worst = max(own, key=lambda row: row["price_error"])
        error = number(worst["price_error"], ".1e")
        lines.append([backend, *_times(own, CALL_PLAN_KEPT, counts), error, _limit(worst, wanted)])
    caption = (
        "Microseconds a whole call with the plan kept, by the number of strikes, and the worst price error: "
        f"{setting}.{_misses(cells)}"
    )
    return Table("backend_calls", caption, ["Back end", *map(str, counts), "Error", "Limit"], lines, timed=True)


def steps(rows: Sequence[BackendRow]) -> Table:
    setting = shown_setting(rows)
    cells = setting.among(rows)
    lines = []
    for row in cells:
        seconds = row["plan"], row["set_points"], row["execute"], row[CALL_PLAN_KEPT]
        lines.append([row["strikes"], row["backend"], *map(microseconds, seconds)])
    caption = f"Microseconds for each step: {setting}. The whole call reuses the plan.{_misses(cells)}"
    header = ["Strikes", "Back end", "Plan", "Set points", "Execute", "Whole call"]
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
        ]
        for backend in distinct(rows, "backend")
        for row in where(rows, case=case, terms=M, strikes=J, backend=backend)
    ]
    caption = (
        f"Each nufft_tol requested: {case}, M = {M}, {J} strikes. The transform's error is against the exact sum, over "
        "the sum of the coefficients' sizes. The price's is against the oracle, over max(F, K)."
    )
    header = ["Back end", "Requested", "Transform error", "Met", "Price error", "Call, µs", "Limit"]
    return Table("backend_tolerances", caption, header, lines, timed=True)
