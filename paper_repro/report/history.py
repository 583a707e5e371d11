"""The page on speed and accuracy across commits, from asv's stored results."""

import io
from collections.abc import Iterator, Mapping

from . import history_figure
from .blocks import Number, Table, microseconds, number
from .history_data import Cell, History, Machine, Points

PAGE, FIGURE = "history.md", "figures/history.png"
MARK = "<!-- Drawn by `make history` from the results in asv/. -->"
TIME_LIMIT, ERROR_LIMIT = 1.15, 1.1  # the changes that `make regress` reports
HESTON_TIME = Cell("speed.Models.time_call", ("Heston",))
HESTON_ERROR = Cell("accuracy.StatedTolerance.track_max", ("Heston", 1e-8))
INTRODUCTION = """\
Each commit is timed in turns with an *anchor* commit, since the ratio of the two holds to a few per cent on a busy
machine, and the seconds do not. A benchmark's anchor is the first of these that can run it: {anchors}.

An error at the paper's terms is in units of the price. An error at a `tol` is a share of the forward or the strike,
whichever is greater. [Benchmarking](../docs/benchmarking.md) explains the benchmarks' names and how to add a commit."""


def _factor(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio < 10 else f"{ratio:.0f}×"


def _growth(before: Points, after: Points, prefix: str) -> dict[Cell, float]:
    return {cell: after[cell] / before[cell] for cell in after if cell in before and cell.benchmark.startswith(prefix)}


def _largest(changes: Mapping[Cell, float], limit: float, word: str) -> str:
    beyond = [cell for cell, change in changes.items() if change > limit]
    if not beyond:
        return "none"
    cell = max(beyond, key=changes.__getitem__)
    others = f" (and {len(beyond) - 1} more)" if len(beyond) > 1 else ""
    return f"`{cell}` {_factor(changes[cell])} {word}{others}"


def changes(before: Points, after: Points, history: History) -> list[str]:
    """The largest gain and loss of speed, and the largest loss of accuracy."""
    times = _growth(before, after, "relative.")
    errors = {
        cell: growth
        for cell, growth in _growth(before, after, "accuracy.").items()
        if (entry := history.benchmarks[cell.benchmark])["unit"] not in ("terms", "samples")
        and growth > entry.get("limit", ERROR_LIMIT)
    }
    gains = {cell: 1 / growth for cell, growth in times.items()}
    return [_largest(gains, TIME_LIMIT, "faster"), _largest(times, TIME_LIMIT, "slower"), _largest(errors, 1, "larger")]


def _name(commit: str, subject: str, history: History) -> list[str]:
    release = f" **(release {history.releases[commit]})**" if commit in history.releases else ""
    return [f"{commit[:7]}{release}", subject.replace("|", r"\|")]


def _steps(machine: Machine, history: History, subjects: Mapping[str, str]) -> Table:
    rows, latest = [], Points()
    for commit in (commit for commit in subjects if commit in machine.points):
        points = machine.points[commit]
        found = changes(latest, points, history) if latest else ["", "", ""]
        rows.append([*_name(commit, subjects[commit], history), *found])
        latest |= points
    caption = (
        "Each benchmark is compared with the nearest row above that measured it, so a change may come from a commit in "
        f"between. A row names its largest change, and counts the others that pass {TIME_LIMIT}× in time or "
        f"{ERROR_LIMIT}× in error. An error that stays within its stated tolerance is no loss."
    )
    header = ["commit", "subject", "gain of speed", "loss of speed", "loss of accuracy"]
    return Table("history", caption, header, rows)


def _seconds(machine: Machine, history: History, subjects: Mapping[str, str]) -> Table:
    rows: list[list[str | Number]] = []
    for commit in (commit for commit in subjects if commit in machine.points):
        points = machine.points[commit]
        figures = microseconds(points.get(HESTON_TIME)), number(points.get(HESTON_ERROR), ".1e")
        rows.append([*_name(commit, subjects[commit], history), *figures])
    caption = "These commits were timed alone, so the times move with the machine's load, and the figure omits them."
    header = ["commit", "subject", "100 Heston strikes (µs)", "Heston's error at tol = 1e-8"]
    return Table("history", caption, header, rows)


def _page(history: History, subjects: Mapping[str, str]) -> Iterator[str]:
    yield MARK
    yield "# Speed and accuracy, commit by commit"
    yield INTRODUCTION.format(anchors=", ".join(anchor[:7] for anchor in history.anchors))
    if history.machines[0].has_ratios:
        yield f"![Speed relative to the anchor, and the largest errors, at each measured commit]({FIGURE})"
    for machine in history.machines:
        yield f"## On {machine.name}, with Python {machine.python}"
        yield (_steps if machine.has_ratios else _seconds)(machine, history, subjects).markdown()


def files(history: History, subjects: Mapping[str, str]) -> dict[str, bytes]:
    """The page and its figure, by their paths under results/. `subjects` has the commits to show, oldest first."""
    drawn = {PAGE: ("\n\n".join(_page(history, subjects)) + "\n").encode()}
    if machines := [machine for machine in history.machines if machine.has_ratios]:
        picture = io.BytesIO()
        history_figure.draw(history, machines, subjects).savefig(picture, dpi=110, metadata={"Software": None})
        drawn[FIGURE] = picture.getvalue()
    return drawn
