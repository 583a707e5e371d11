"""One look for every figure: each back end keeps its colour (from Okabe and Ito's palette) and its marker."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .plotting import Figure, LogLocator, rc_context, rcdefaults, rcParams

ROUNDING = 1e-17  # where an error of exactly 0 is drawn
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#555555"
BACKENDS = {
    "termwise": (GREY, "X"),
    "direct": (ORANGE, "s"),
    "finufft": (GREEN, "^"),
    "pynufft": (PURPLE, "v"),
    "fftw": (BLUE, "o"),
    "ducc": (VERMILION, "D"),
}


@contextmanager
def own_settings() -> Iterator[None]:
    """Make and save a figure within this, and the user's settings neither reach it nor change."""
    with rc_context():
        rcdefaults()
        rcParams["svg.hashsalt"] = "nufft-cos"  # or its identifiers are random
        rcParams["pdf.fonttype"] = 42  # many journals refuse the default, Type 3
        yield


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics, or keep out of a legend for its first "_"."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def of(backend: str) -> dict[str, Any]:
    colour, marker = BACKENDS.get(backend, (SKY, "P"))
    return {"color": colour, "marker": marker, "markersize": 4.5, "label": literal(backend)}


def panels(rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    """A figure and its grid of axes. It is made without pyplot, so it needs no screen and leaves no state."""
    size = (6.8, 4.6) if rows == columns == 1 else (max(3.3 * columns + 0.6, 6.8), 2.9 * rows + 0.7)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def finish(figure: Figure, xlabel: str, ylabel: str, columns: int = 6) -> Figure:
    """Label the outer axes, and put one legend above all that have none of their own."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        place: Any = axes.get_subplotspec()
        axes.set(xlabel=xlabel if place.is_last_row() else "", ylabel=ylabel if place.is_first_col() else "")
        if axes.get_xscale() == "log":
            axes.xaxis.set_major_locator(LogLocator(numticks=6))
        axes.title.set_fontsize(10)
        handles, labels = axes.get_legend_handles_labels()
        if not axes.get_legend():
            entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns, frameon=False)
    return figure
