"""Figures of the back-end study. They take its rows that were not skipped."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...exhibits import style
from ...exhibits.plotting import Figure, NullFormatter
from ...exhibits.style import ROUNDING
from ...measuring.rows import distinct, where
from .experiment import CALL_PLAN_KEPT, USUAL_ERROR, BackendRow, Way, ends_and_middle
from .rows import WAY_NAMES, library_names, shown_setting, ways_of
from .verdicts import added, loosest_enough, name_of_added, worst_by_tolerance

OUTSIDERS = ((style.SKY, "P"), ("black", "*"), ("#8C510A", "h"), ("#999933", "<"))  # colours and markers
Heights = list[tuple[BackendRow, float]]  # each row with its place on the vertical axis


def _looks(rows: Sequence[BackendRow]) -> dict[str, dict[str, Any]]:
    """Each back end's style. Those from outside differ from ours, and from one another."""
    looks = {backend: style.of(backend) for backend in distinct(rows, "backend")}
    for place, backend in enumerate(name for name in looks if name not in style.BACKENDS):
        colour, marker = OUTSIDERS[place % len(OUTSIDERS)]
        looks[backend] |= {"color": colour, "marker": marker}
    return looks


def _microseconds(rows: Sequence[BackendRow], way: Way) -> Heights:
    """Of the rows that were timed in that way."""
    return [(row, 1e6 * seconds) for row in rows if (seconds := row[way])]


def time_against_error(
    rows: Sequence[BackendRow], tuned: Sequence[BackendRow] = (), wanted: float = USUAL_ERROR
) -> Figure:
    (case, M, _), looks, ways = shown_setting(rows), _looks(rows), ways_of(rows)
    rows = where(rows, case=case, terms=M)
    counts = ends_and_middle(distinct(rows, "strikes"))
    figure, grid = style.panels(len(ways), len(counts), sharex=True)
    figure.set_figheight(2.2 * len(ways) + 1.2)
    for line, way in zip(grid, ways, strict=True):
        for axes, J in zip(line, counts, strict=True):
            for backend, look in looks.items():
                hollow = look | {"label": None, "linestyle": "", "markerfacecolor": "white", "markersize": 6}
                for source, own_look in ((rows, look), (tuned, hollow)):
                    own = _microseconds(where(source, strikes=J, backend=backend), way)
                    axes.loglog([max(added(row), ROUNDING) for row, _ in own], [y for _, y in own], **own_look)
            axes.axvline(wanted, color="black", linestyle=":", linewidth=1, label="wanted")
            axes.set_title(f"{WAY_NAMES[way].capitalize()}, {J} strikes")
    return style.finish(figure, f"measured {name_of_added(rows)}", "whole call (µs)", columns=4)


def achieved(rows: Sequence[BackendRow]) -> Figure:
    cases, tolerances = distinct(rows, "case"), sorted(distinct(rows, "tol"))
    figure, (line,) = style.panels(1, len(cases), sharey=True)
    for axes, case in zip(line, cases, strict=True):
        axes.loglog(tolerances, tolerances, "_--", color="black", linewidth=1, label="as requested")
        for backend, look in _looks(rows).items():
            errors = worst_by_tolerance(where(rows, case=case), backend)
            axes.loglog(list(errors), np.maximum(list(errors.values()), ROUNDING), **look)
        axes.set_title(case)
    return style.finish(figure, "requested nufft_tol", "achieved transform error", columns=4)


def _by_strikes(rows: Sequence[BackendRow], panels: dict[str, Heights], columns: int, ylabel: str) -> Figure:
    figure, grid = style.panels(len(panels) // columns, columns, sharex=True, sharey=True)
    for axes, (title, heights) in zip(grid.flat, panels.items(), strict=True):
        for backend, look in _looks(rows).items():
            if points := sorted((row["strikes"], y) for row, y in heights if row["backend"] == backend):
                axes.loglog(*zip(*points, strict=True), **look)
        axes.set_title(title)
        axes.xaxis.set_minor_formatter(NullFormatter())  # on a short axis they would overlap
    return style.finish(figure, "strikes in one call", ylabel, columns=4)


def libraries(rows: Sequence[BackendRow]) -> Figure:
    """The libraries' times at one tolerance, in each way of keeping."""
    setting, names = shown_setting(rows), library_names(rows) or distinct(rows, "backend")
    own = [row for row in setting.among(rows) if row["backend"] in names]
    panels = {f"{WAY_NAMES[way].capitalize()}\n{setting}": _microseconds(own, way) for way in ways_of(rows)}
    return _by_strikes(rows, panels, len(panels), "whole call (µs)")


throughput = libraries  # the notebooks of versions 0.3 and 0.4 ask for a figure by this name


def winners(rows: Sequence[BackendRow], wanted: float = USUAL_ERROR) -> Figure:
    """Every back end's time over that of the fastest, for each problem."""
    cases, enough = distinct(rows, "case"), loosest_enough(rows, wanted)

    def lags(own: Sequence[BackendRow]) -> Heights:
        least = {J: min(row[CALL_PLAN_KEPT] for row in where(own, strikes=J)) for J in distinct(own, "strikes")}
        return [(row, row[CALL_PLAN_KEPT] / least[row["strikes"]]) for row in own]

    problems = itertools.product(sorted(distinct(rows, "terms")), cases)
    panels = {f"{case}, M = {M}": lags(where(enough, case=case, terms=M)) for M, case in problems}
    return _by_strikes(rows, panels, len(cases), "time over the fastest")
