"""Draw results/history.md and its figure from asv's stored results."""

import itertools
import math
import statistics
from collections.abc import Iterator, Mapping

from archive import asv_results, history_figure
from archive.history_data import History, MachineSeries, Points, load
from gate.cells import Cell
from gate.comparison import BETTER, WORSE, growth, verdict
from gate.repository import NO_LOSS, RESULTS, ROOT, NoVerdict, absence, exit_with, has, is_shallow, need_clone

from paper_repro.suite.exhibits.blocks import Markdown, Number, Table, times
from paper_repro.suite.exhibits.files import write
from paper_repro.suite.exhibits.wording import ratio

PAGE, FIGURE = RESULTS.parent / "history.md", RESULTS.parent / "figures" / "history.png"
MARK = "Drawn by `make history` from the results in asv/."  # in both files, which shows that they are ours
INTRODUCTION = """\
A *cell* is [one benchmark](../docs/benchmarking.md#what-is-measured) at one choice of its parameters. It counts as
worse or better when it changes by more than [its limit](../docs/benchmarking.md#what-counts-as-a-loss). Each commit is
timed beside a fixed earlier commit, its *anchor*, so that most of the machine's load cancels. To confirm a small loss,
time the two commits against each other with `make regress`."""
Ratios = dict[Cell, float]


def changes(before: Points, after: Points) -> Ratios:
    """For each cell that both have, the later value over the earlier: infinite if it no longer gives one."""
    cells = [cell for cell in after if not math.isnan(before.get(cell, math.nan))]
    return {cell: math.inf if math.isnan(after[cell]) else growth(before[cell], after[cell]) for cell in cells}


def _judged(ratios: Ratios, wanted: str) -> list[Cell]:
    """The largest change first."""
    cells = [cell for cell in ratios if verdict(cell, ratios[cell]) == wanted]
    return sorted(cells, key=ratios.__getitem__, reverse=wanted == WORSE)


def _figure(cell: Cell, ratios: Ratios) -> Number | str:
    if cell not in ratios:
        return ""
    text = ratio(ratios[cell])
    return Number(ratios[cell], Markdown(f"**{text}**") if verdict(cell, ratios[cell]) == WORSE else text)


def _losses(against: Mapping[str, Ratios]) -> Table | str:
    losses = sorted(
        ((ratios[cell], cell) for ratios in against.values() for cell in _judged(ratios, WORSE)), reverse=True
    )
    if not losses:
        return "None of the cells that were compared is worse."
    rows = [
        [Markdown(f"`{cell.label}`"), times(cell.limit), *(_figure(cell, ratios) for ratios in against.values())]
        for cell in dict.fromkeys(cell for _, cell in losses)
    ]
    caption = "These cells are worse than in some release. Each figure is the value now over the value then."
    if math.isinf(losses[0][0]):
        caption += " ∞ marks a cell that no longer gives a value."
    return Table("losses", caption, ["cell", "limit", *(f"against {version}" for version in against)], rows)


def _standing(series: MachineSeries, history: History) -> Iterator[Table | str]:
    *earlier, newest = series.points
    now = series.points[newest]
    yield f"## {history.name(newest)} on {series.name}"
    releases = {history.releases[commit]: series.points[commit] for commit in earlier if commit in history.releases}
    against = {version: changes(points, now) for version, points in releases.items()}
    if against:
        rows = []
        for version, ratios in against.items():
            worse, better = len(_judged(ratios, WORSE)), len(_judged(ratios, BETTER))
            uncompared = len(releases[version].keys() ^ now.keys())
            timed = [value for cell, value in ratios.items() if cell.timed]
            typical = times(statistics.median(timed)) if timed else ""
            rows.append([version, len(ratios), uncompared, worse, better, typical])
        header = ["release", "cells compared", "not compared", "worse", "better", "median time ÷ the release's"]
        yield Table("releases", "This is the newest commit measured here, against each release.", header, rows)
        yield _losses(against)
    else:
        yield "No earlier release has results on this CPU."
    older = itertools.takewhile(lambda commit: commit != newest, history.subjects)
    due = [commit for commit in older if commit in history.releases]
    if lacking := [commit for commit in due if series.points.get(commit, {}).keys() != now.keys()]:
        commits = " ".join(commit[:7] for commit in (*lacking, newest))
        yield f'To compare it with each release in full, run `make history COMMITS="{commits}"` on that CPU.'


def _largest(ratios: Ratios, wanted: str) -> str:
    if not (cells := _judged(ratios, wanted)):
        return ""
    others = f" (and {len(cells) - 1} more)" if cells[1:] else ""
    return Markdown(f"`{cells[0].label}` {ratio(ratios[cells[0]])}{others}")


def _steps(series: MachineSeries, history: History) -> Iterator[Table]:
    rows, latest = [], Points()
    for commit, points in series.points.items():
        ratios = changes(latest, points)
        if any(largest := [_largest(ratios, BETTER), _largest(ratios, WORSE)]):
            rows.append([history.name(commit), history.subjects[commit], *largest])
        latest |= points
    caption = (
        f"At these commits, some cell changed on {series.name}. Each figure is the cell's value over the one measured "
        "before it, so the cause may be a commit in between."
    )
    if rows:
        yield Table("history", caption, ["commit", "subject", "largest gain", "largest loss"], rows)


def _blocks(history: History) -> Iterator[Table | str]:
    yield f"<!-- {MARK} -->"
    yield "# Speed and accuracy across commits"
    yield INTRODUCTION
    for series in history.series:
        yield from _standing(series, history)
    if history.series:
        yield "## Commit by commit"
        yield "![Speed relative to the anchor, and the largest errors, at each measured commit](figures/history.png)"
        yield "An error at a `tol` is a share of the greater of the forward and the strike. The others are absolute."
    for series in history.series:
        yield from _steps(series, history)
    if history.gone:
        commits = ", ".join(commit[:7] for commit in history.gone)
        yield f"These commits have results in `asv/`, but are not in this branch: {commits}."


def page(history: History) -> str:
    return "\n\n".join(block if isinstance(block, str) else block.markdown() for block in _blocks(history)) + "\n"


def need_means_to_draw() -> None:
    """A page drawn in a shallow clone would replace the whole one, and a file without our mark is someone else's."""
    need_clone()
    if is_shallow():
        measured = [asv_results.read_json(path)["commit_hash"] for path in asv_results.result_files(RESULTS)]
        for commit in (*asv_results.releases(RESULTS), *asv_results.anchors(RESULTS), *measured):
            if not has(commit):
                raise absence(commit[:7])
    for path in (PAGE, FIGURE):
        if path.exists() and MARK.encode() not in path.read_bytes():
            raise NoVerdict(f"{path} was not drawn by `make history`, which would replace it. Move it, and try again.")


def draw() -> int:
    need_means_to_draw()
    history = load()
    if history.series:
        write(FIGURE, history_figure.png(history, MARK))
    write(PAGE, page(history).encode())
    print(f"The history is drawn in {PAGE.relative_to(ROOT)}.")
    return NO_LOSS


if __name__ == "__main__":
    exit_with(draw)
