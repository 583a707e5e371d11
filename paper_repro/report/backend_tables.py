"""Tables of the back-end study. They take its rows that were not skipped."""

import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..study.backends import PLAN_KEPT, POINTS_KEPT
from ..study.rows import Row, Rows, distinct, where
from .backend_rows import (
    ACCURACIES,
    EXACT,
    WAYS,
    cost_of_tightening,
    featured,
    has_parts,
    level_field,
    limit,
    recommendations,
    typical,
    ways_of,
)
from .blocks import Table, microseconds, number, tolerance

MOST_COLUMNS = 5  # of strike counts, so that a table fits the screen


def _strike_counts(rows: Rows) -> list[int]:
    counts = sorted(distinct(rows, "strikes"))
    return counts[:: -(-len(counts) // MOST_COLUMNS)]


def _times(rows: Rows, way: str, counts: Sequence[int]) -> list[Any]:
    seconds = {row["strikes"]: row.get(way) for row in rows}
    return [microseconds(seconds.get(count)) for count in counts]


def _limit_column(rows: Rows) -> list[str]:
    return ["Limit"] if has_parts(rows) else []


def _limit_cell(row: Row) -> list[str]:
    return [limit(row)] if has_parts([row]) else []


def _met(row: Row) -> str:
    if row["met"]:
        return "yes"
    promised = not has_parts([row]) or row["tol"] >= max(row["floor"], np.finfo(float).eps)
    return "no" if promised else "below floor"


def keeping(rows: Rows) -> Table:
    """Whole calls by what is kept: of the featured back ends, and then of any other library."""
    case, M, tol = level_field(rows)
    cells = where(rows, case=case, terms=M, tol=tol)
    counts = _strike_counts(cells)
    backends = dict.fromkeys([*featured(rows), *(row["backend"] for row in cells if row.get(POINTS_KEPT))])
    lines = [
        [WAYS[way], backend, *_times(own, way, counts)]
        for way in ways_of(cells)
        for backend in backends
        if way in ways_of(own := where(cells, backend=backend))
    ]
    caption = f"Microseconds a whole call, by the number of strikes: {case}, M = {M}, tolerance {tolerance(tol)}."
    return Table("backend_keeping", caption, ["Between calls", "Back end", *map(str, counts)], lines)


def what_to_ask(rows: Rows) -> Table:
    lines = []
    for backend in (name for name in featured(rows) if name not in EXACT):
        found = recommendations(rows, backend)
        for accuracy, tol, error in found:
            costs = (cost_of_tightening(rows, backend, tol, way) for way in (PLAN_KEPT, POINTS_KEPT))
            medians = (number(statistics.median(each) if each else None, ".2f", "×") for each in costs)
            lines.append([backend, tolerance(accuracy), tolerance(tol), number(error, ".1e"), *medians])
        if len(found) < len(ACCURACIES):
            lines.append([backend, tolerance(ACCURACIES[len(found)]), "not reached", "", "", ""])
    caption = (
        "The loosest nufft_tol at which the transform added no more than the wanted error to any price, over "
        f"max(F, K). Times are medians, relative to the same call at {tolerance(max(distinct(rows, 'tol')))}."
    )
    header = ["Back end", "Wanted", "nufft_tol", "Worst added", "Time, plan kept", "Time, points kept"]
    return Table("backend_nufft_tol", caption, header, lines)


def at_a_glance(rows: Rows) -> Table:
    case, M, tol = level_field(rows)
    cells = where(rows, case=case, terms=M, tol=tol)
    counts, lines = _strike_counts(cells), []
    for backend in distinct(cells, "backend"):
        own = where(cells, backend=backend)
        worst = max(own, key=lambda row: row["price_error"])
        error = number(worst["price_error"], ".1e")
        lines.append([backend, *_times(own, PLAN_KEPT, counts), error, *_limit_cell(worst)])
    caption = (
        "Microseconds a whole call with the plan kept, by the number of strikes, and the worst price error: "
        f"{case}, M = {M}, tolerance {tolerance(tol)}."
    )
    return Table("backend_calls", caption, ["Back end", *map(str, counts), "Error", *_limit_column(rows)], lines)


def steps(rows: Rows) -> Table:
    case, M, tol = typical(rows)
    phases = {"plan": "Plan", "set_points": "Set points", "execute": "Execute", PLAN_KEPT: "Whole call"}
    lines = [
        [row["strikes"], row["backend"], *(microseconds(row[phase]) for phase in phases)]
        for row in where(rows, case=case, terms=M, tol=tol)
    ]
    caption = (
        f"Microseconds for each step: {case}, M = {M}, tolerance {tolerance(tol)}. The whole call reuses the plan."
    )
    return Table("backend_steps", caption, ["Strikes", "Back end", *phases.values()], lines)


def tolerances(rows: Rows) -> Table:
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
            *_limit_cell(row),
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
