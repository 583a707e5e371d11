"""The history as a figure: a row for each commit, and a panel for each group of benchmarks."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any

from archive.history_data import History, MachineSeries
from paper_repro.suite.exhibits.plotting import Figure, LogLocator, NullLocator
from paper_repro.suite.exhibits.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, own_settings

LOOKS = list(zip((GREY, GREEN, PURPLE, BLUE, ORANGE, VERMILION, SKY), "X^vosDP", strict=True))
WIDTH, ROW_HEIGHT, LEGEND_HEIGHT, TITLES_HEIGHT = 13.0, 0.42, 1.1, 1.3  # inches
SUBJECT_WIDTH = 60  # characters
LATEST = 20  # of the earlier commits, only the releases are drawn
Points = dict[str, float]  # by the cell's label
Lines = dict[str, str]  # each cell's label, by its name in the legend

SPEED_PANELS = {
    "Speed on the paper's Heston case\n(256 terms, 2500 strikes)": {
        "Classic (termwise)": "PaperTables(Heston 256, termwise, 2500)",
        "finufft, plan kept": "PaperTables(Heston 256, finufft, 2500)",
        "pynufft": "PaperTables(Heston 256, pynufft, 2500)",
        "fftw": "PaperTables(Heston 256, fftw, 2500)",
        "finufft, planned in each call": "PlannedInEachCall(Heston 256, 2500)",
        "the reference, with finufft": "Reference(Heston 256, finufft, 2500)",
    },
    "Speed on Heston\nat the default tolerance": {
        "100 strikes": "Models(Heston)",
        "2500 strikes": "DefaultTolerance(2500)",
        "a million strikes": "DefaultTolerance(1000000)",
        "a chain of 12 × 40": "FlatChain",
        "100 volatilities": "ImpliedVols(104, 100)",
        "100 strikes, as a CustomModel": "OwnFormula(unknown, 100)",
    },
}
ERROR_LINES = {
    "VG 1 at the paper's terms": "PaperErrors.track_max(VG 1, classic)",
    "Heston, 256 terms": "PaperErrors.track_max(Heston 256, classic)",
    "Heston, 1024 terms (reference)": "ReferenceErrors.track_max(Heston 1024, classic)",
    "Heston at tol = 1e-8": "StatedTolerance.track_max(Heston, 1e-08)",
    "VG at tol = 1e-8": "StatedTolerance.track_max(VarianceGamma, 1e-08)",
}


def _draw_lines(axes: Any, title: str, lines: Lines, rows: Sequence[Points]) -> None:
    axes.set_xscale("log")
    axes.set_title(title, fontsize=10)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.tick_params(axis="x", labelsize=9)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    for (label, cell), (colour, marker) in zip(lines.items(), LOOKS, strict=False):
        if places := [place for place, points in enumerate(rows) if cell in points]:
            values = [rows[place][cell] for place in places]
            axes.plot(values, places, color=colour, marker=marker, markersize=5, linewidth=1.2, label=label)


def _draw_speeds(axes: Any, title: str, lines: Lines, rows: Sequence[Points]) -> None:
    speeds = [{cell: 1 / points[cell] for cell in lines.values() if cell in points} for points in rows]
    _draw_lines(axes, title, lines, speeds)
    # A least span, so that noise does not look like a change.
    shown = [0.5, 2, *(speed for points in speeds for speed in points.values())]
    axes.set_xlim(min(shown) / 1.1, max(shown) * 1.1)
    axes.axvline(1, color="black", linewidth=0.8, zorder=1)
    axes.xaxis.set_major_locator(LogLocator(base=2, numticks=8))
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.set_xlabel("relative to the anchor (right is faster)", fontsize=9)


def _draw_errors(axes: Any, rows: Sequence[Points]) -> None:
    _draw_lines(axes, "Accuracy", ERROR_LINES, rows)
    axes.set_xlim(*(axes.get_xlim() if axes.lines else (1e-12, 1)))
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.set_xlabel("largest error (left is better)", fontsize=9)


def _name_rows(grid: Sequence[Any], commits: Sequence[str], history: History) -> None:
    titles = (f"{history.name(commit)}: {history.subjects[commit]}" for commit in commits)
    names = [textwrap.fill(title, SUBJECT_WIDTH, max_lines=2, placeholder="…") for title in titles]
    grid[0].set_yticks(range(len(commits)), names, fontsize=9, parse_math=False)
    grid[0].set_ylim(len(commits) - 0.5, -0.5)
    for place, (commit, label) in enumerate(zip(commits, grid[0].get_yticklabels(), strict=True)):
        if commit in history.releases:
            label.set_fontweight("bold")
            for axes in grid:
                axes.axhspan(place - 0.5, place + 0.5, color=GREY, alpha=0.12, linewidth=0)


def _commits(series: MachineSeries, history: History) -> list[str]:
    latest = list(series.points)[-LATEST:]
    return [commit for commit in series.points if commit in latest or commit in history.releases]


def _row(series: MachineSeries, commit: str) -> Points:
    return {cell.label: value for cell, value in series.points[commit].items() if not math.isnan(value)}


def draw(history: History) -> Figure:
    """A block of rows for each series."""
    heights = [TITLES_HEIGHT + LEGEND_HEIGHT + ROW_HEIGHT * len(_commits(series, history)) for series in history.series]
    figure = Figure(figsize=(WIDTH, sum(heights)), layout="constrained")
    blocks = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)
    for series, block in zip(history.series, blocks.flat, strict=True):
        commits = _commits(series, history)
        rows = [_row(series, commit) for commit in commits]
        grid, legends = block.subplots(2, 3, sharey="row", height_ratios=(ROW_HEIGHT * len(rows), LEGEND_HEIGHT))
        block.suptitle(f"Commit by commit, oldest first, on {series.name}", fontsize=11)
        for axes, (title, lines) in zip(grid, SPEED_PANELS.items(), strict=False):
            _draw_speeds(axes, title, lines, rows)
        _draw_errors(grid[-1], rows)
        _name_rows(grid, commits, history)
        for axes, below in zip(grid, legends, strict=True):
            below.axis("off")
            handles, labels = axes.get_legend_handles_labels()
            below.legend(handles, labels, loc="upper left", frameon=False, fontsize=9, borderaxespad=0)
    return figure


def png(history: History, mark: str) -> bytes:
    with own_settings(), io.BytesIO() as picture:
        draw(history).savefig(picture, dpi=110, metadata={"Software": mark})
        return picture.getvalue()
