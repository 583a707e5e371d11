"""Figures of the back-end study. They take its rows that were not skipped."""

import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...exhibits import style
from ...exhibits.plotting import Figure, LogNorm, NullFormatter
from ...exhibits.style import ROUNDING
from ...exhibits.wording import ratio
from ...measuring.rows import distinct, where
from .experiment import CALL_PLAN_KEPT, CALL_POINTS_KEPT, BackendRow, Way
from .rows import WAY_NAMES, Setting, shown_setting, with_other_libraries
from .verdicts import transform_errors, ways_of

OUTSIDERS = ((style.SKY, "P"), ("black", "*"), ("#8C510A", "h"), ("#999933", "<"))  # colours and markers
SLOWEST_SHADE = 1000  # times the fastest


def _looks(rows: Sequence[BackendRow]) -> dict[str, dict[str, Any]]:
    """Each back end's style. Those from outside differ from ours, and from one another."""
    looks = {backend: style.of(backend) for backend in distinct(rows, "backend")}
    for place, backend in enumerate(name for name in looks if name not in style.BACKENDS):
        colour, marker = OUTSIDERS[place % len(OUTSIDERS)]
        looks[backend] |= {"color": colour, "marker": marker}
    return looks


def _ends_and_middle(values: Sequence[int]) -> list[int]:
    return sorted({min(values), statistics.median_high(values), max(values)})


def _finish(figure: Figure, xlabel: str, ylabel: str, columns: int = 4) -> Figure:
    for axes in figure.axes:
        axes.xaxis.set_minor_formatter(NullFormatter())  # on a short axis they would overlap
    return style.finish(figure, xlabel, ylabel, columns)


def _microseconds(rows: Sequence[BackendRow], way: Way) -> list[float]:
    """NaN, which is not drawn, where a back end was not timed in that way."""
    return [1e6 * (row[way] or np.nan) for row in rows]


def libraries(rows: Sequence[BackendRow]) -> Figure:
    """The libraries' times, in each way of keeping."""
    setting, looks, ways = shown_setting(rows), _looks(rows), ways_of(rows)
    figure, (line,) = style.panels(1, len(ways), sharey=True)
    for axes, way in zip(line, ways, strict=True):
        for backend in with_other_libraries(rows):
            cells = where(setting.among(rows), backend=backend)
            axes.loglog([row["strikes"] for row in cells], _microseconds(cells, way), **looks[backend])
        axes.set_title(f"{WAY_NAMES[way].capitalize()}\n{setting}")
    return _finish(figure, "strikes in one call", "whole call (µs)")


def time_against_error(rows: Sequence[BackendRow]) -> Figure:
    cases, (_, M, _) = distinct(rows, "case"), shown_setting(rows)
    counts = _ends_and_middle(distinct(where(rows, terms=M), "strikes"))
    figure, grid = style.panels(len(cases), len(counts), sharex=True)
    for line, case in zip(grid, cases, strict=True):
        for axes, J in zip(line, counts, strict=True):
            for backend, look in _looks(rows).items():
                cells = where(rows, case=case, terms=M, strikes=J, backend=backend)
                errors = [max(row["transform_error"], ROUNDING) for row in cells]
                axes.loglog(errors, _microseconds(cells, CALL_PLAN_KEPT), **look)
                if CALL_POINTS_KEPT in ways_of(cells):
                    hollow = look | {"label": f"{backend}, points kept", "markerfacecolor": "white"}
                    axes.loglog(errors, _microseconds(cells, CALL_POINTS_KEPT), linestyle=":", **hollow)
            axes.set_title(f"{case}, M = {M}, {J} strikes")
    return _finish(figure, "achieved transform error", "whole call (µs)", columns=3 if len(counts) < 3 else 5)


def achieved(rows: Sequence[BackendRow]) -> Figure:
    cases, tolerances = distinct(rows, "case"), sorted(distinct(rows, "tol"))
    figure, (line,) = style.panels(1, len(cases), sharey=True)
    for axes, case in zip(line, cases, strict=True):
        axes.loglog(tolerances, tolerances, "_--", color="black", linewidth=1, label="as requested")
        for backend, look in _looks(rows).items():
            errors = transform_errors(where(rows, case=case), backend)
            axes.loglog(list(errors), np.maximum(list(errors.values()), ROUNDING), **look)
        axes.set_title(case)
    return _finish(figure, "requested nufft_tol", "achieved transform error")


def throughput(rows: Sequence[BackendRow]) -> Figure:
    """For notebooks. No page shows it."""
    case, _, tol = shown_setting(rows)
    terms = _ends_and_middle(distinct(where(rows, case=case, tol=tol), "terms"))
    figure, (line,) = style.panels(1, len(terms), sharey=True)
    for axes, M in zip(line, terms, strict=True):
        for backend, look in _looks(rows).items():
            cells = where(rows, case=case, terms=M, tol=tol, backend=backend)
            rates = [row["strikes"] / row[CALL_PLAN_KEPT] / 1e3 for row in cells]
            axes.loglog([row["strikes"] for row in cells], rates, **look)
        axes.set_title(str(Setting(case, M, tol)))
    return _finish(figure, "strikes in one call", "options per millisecond")


def _rank(axes: Any, cells: Sequence[BackendRow], backends: list[str], counts: list[int]) -> None:
    ratios = np.full((len(backends), len(counts)), np.nan)
    for row in cells:
        y, x = backends.index(row["backend"]), counts.index(row["strikes"])
        if row["met"]:
            best = min(where(cells, strikes=row["strikes"], met=True), key=lambda rival: rival[CALL_PLAN_KEPT])
            ratios[y, x] = row[CALL_PLAN_KEPT] / best[CALL_PLAN_KEPT]
            look = {"color": "white" if ratios[y, x] < 15 else "black", "weight": "bold" if row is best else "normal"}
            axes.text(x, y, ratio(ratios[y, x]), ha="center", va="center", fontsize=9, **look)
        else:
            axes.text(x, y, "missed", ha="center", va="center", fontsize=7)
    axes.imshow(ratios, cmap="Blues_r", norm=LogNorm(1, SLOWEST_SHADE), aspect="auto")
    axes.set_xticks(range(len(counts)), counts, fontsize=8)
    axes.set_yticks(range(len(backends)), backends)
    axes.grid(False)


def winners(rows: Sequence[BackendRow]) -> Figure:
    """Every back end's time over that of the fastest, for each problem."""
    cases, backends, (_, _, tol) = distinct(rows, "case"), distinct(rows, "backend"), shown_setting(rows)
    terms, counts = sorted(distinct(rows, "terms")), sorted(distinct(rows, "strikes"))
    figure, grid = style.panels(len(terms), len(cases), sharex=True, sharey=True)
    figure.set_size_inches(
        max(6.8, 0.65 * len(counts) * len(cases) + 1.2), (0.22 * len(backends) + 0.45) * len(terms) + 0.6
    )
    for line, M in zip(grid, terms, strict=True):
        for axes, case in zip(line, cases, strict=True):
            _rank(axes, where(rows, case=case, terms=M, tol=tol), backends, counts)
            axes.set_title(str(Setting(case, M, tol)))
    return style.finish(figure, "strikes in one call", "")
