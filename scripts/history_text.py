"""The page on speed and accuracy across commits."""

import io
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence

import history_figure
from history_data import Change, History, Machine, Points

from paper_repro.report.blocks import Number, Table, times
from paper_repro.study.wording import ratio

PAGE, FIGURE = "history.md", "figures/history.png"
UNCOMPARED = "not compared"
MARK = "<!-- Drawn by `make history` from the results in asv/. -->"
METHOD = """\
Each commit is timed in turns with an *anchor* commit, since the ratio of the two holds to a few per cent on a busy
machine, and the seconds do not. A benchmark's anchor is the first of these that can run it: {anchors}.

An error at the paper's terms is in units of the price. An error at a `tol` is a share of the forward or the strike,
whichever is greater, and is no loss while it stays within `tol`. [Benchmarking](../docs/benchmarking.md) explains the
benchmarks' names, their limits, and how to add a commit."""


def _summary(version: str, changes: Sequence[Change], uncompared: int) -> list[str | int | Number]:
    ratios = [change.ratio for change in changes if change.timed]
    worse, better = sum(change.worse for change in changes), sum(change.better for change in changes)
    return [version, len(changes), uncompared, worse, better, times(statistics.median(ratios)) if ratios else ""]


def _figure(change: Change) -> Number:
    return Number(change.ratio, f"**{ratio(change.ratio)}**" if change.worse else ratio(change.ratio))


def _losses(commit: str, against: Mapping[str, Sequence[Change]]) -> Table | str:
    """A row for each cell that is worse than in any release, the worst first."""
    losses = [change for changes in against.values() for change in changes if change.worse]
    if not losses:
        return "None of the cells that were compared is worse than its limit allows."
    limits = {loss.label: loss.limit for loss in sorted(losses, key=lambda loss: -loss.ratio)}
    rows: dict[str, list[str | Number]] = {label: [f"`{label}`", times(limits[label])] for label in limits}
    for changes in against.values():
        figures = {change.label: _figure(change) for change in changes}
        for label, row in rows.items():
            row.append(figures.get(label, ""))
    caption = (
        f"Every cell that is worse than in some release. Each figure is the time, error or other cost at {commit[:7]} "
        "over that in the release, and is bold if it is beyond the limit."
    )
    if any(math.isinf(loss.ratio) for loss in losses):
        caption += " ∞ marks a cell that no longer gives a value."
    return Table("losses", caption, ["cell", "limit", *(f"against {version}" for version in against)], [*rows.values()])


def _standing(machine: Machine, history: History) -> Iterator[Table | str]:
    newest = history.measured(machine)[-1]
    yield f"## {_name(newest, history)} against each release"
    subject = _literal(history.subjects[newest])
    yield f"This is the newest commit that was measured on {machine.name}, with Python {machine.python}: “{subject}”."
    now = machine.points[newest]
    releases = {
        version: machine.points[commit]
        for commit, version in history.releases.items()
        if commit in machine.points and commit != newest
    }
    against = {version: history.changes(points, now) for version, points in releases.items()}
    uncompared = {version: len(points.keys() ^ now.keys()) for version, points in releases.items()}
    if against:
        caption = "A cell counts as worse or better if it is beyond the limit that `make regress` has for it."
        header = ["release", "cells compared", "not compared", "worse", "better", "median time ÷ the release's"]
        rows = [_summary(version, changes, uncompared[version]) for version, changes in against.items()]
        yield Table("releases", caption, header, rows)
        if any(uncompared.values()):
            commits = " ".join(commit[:7] for commit in dict.fromkeys((*history.releases, newest)))
            yield (
                "A cell is not compared if only one of the two commits has a result for it, so it may hide a loss. "
                f'`make history COMMITS="{commits}"` measures what is missing.'
            )
        yield _losses(newest, against)
    for commit, version in history.releases.items():
        if commit not in machine.points:
            yield f"Release {version} has not been measured here: `make history COMMITS={commit[:7]}` adds it."


def _largest(factors: Mapping[str, float], word: str) -> str:
    if not factors:
        return "none"
    label = max(factors, key=factors.__getitem__)
    others = f" (and {len(factors) - 1} more)" if len(factors) > 1 else ""
    return f"`{label}` {ratio(factors[label])} {word}{others}"


def _step(changes: Sequence[Change]) -> list[str]:
    timed = [change for change in changes if change.timed]
    others = [change for change in changes if not change.timed]
    faster = {change.label: 1 / change.ratio for change in timed if change.better}
    slower = {change.label: change.ratio for change in timed if change.worse}
    larger = {change.label: change.ratio for change in others if change.worse}
    speed = [_largest(faster, "faster"), _largest(slower, "slower")] if timed else [UNCOMPARED] * 2
    return [*speed, _largest(larger, "larger") if others else UNCOMPARED]


def _name(commit: str, history: History) -> str:
    return f"{commit[:7]} (release {history.releases[commit]})" if commit in history.releases else commit[:7]


def _literal(subject: str) -> str:
    return "".join(f"\\{character}" if character in "\\|*_`<$[" else character for character in subject)


def _steps(machine: Machine, history: History) -> Table:
    rows, latest = [], Points()
    for commit in history.measured(machine):
        points = machine.points[commit]
        found = _step(history.changes(latest, points)) if latest else ["", "", ""]
        rows.append([_name(commit, history), _literal(history.subjects[commit]), *found])
        latest |= points
    caption = (
        f"On {machine.name}, with Python {machine.python}. Each cell is compared with the nearest row above that "
        "measured it, so a change may come from a commit in between. A row names its largest change, and counts the "
        "others that are beyond their limits."
    )
    header = ["commit", "subject", "gain of speed", "loss of speed", "other loss"]
    return Table("history", caption, header, rows)


def _blocks(history: History) -> Iterator[Table | str]:
    yield MARK
    yield "# Speed and accuracy across commits"
    for machine in history.latest_first():
        yield from _standing(machine, history)
    yield "## Commit by commit"
    yield METHOD.format(anchors=", ".join(anchor[:7] for anchor in history.anchors))
    if history.latest_first():
        yield f"![Speed relative to the anchor, and the largest errors, at each measured commit]({FIGURE})"
    for machine in history.latest_first():
        yield _steps(machine, history)
    measured = {commit for machine in history.machines for commit in machine.points}
    if gone := sorted(commit[:7] for commit in measured - history.subjects.keys()):
        yield f"These commits have results in `asv/`, but are no longer in the repository: {', '.join(gone)}."


def page(history: History) -> str:
    return "\n\n".join(block if isinstance(block, str) else block.markdown() for block in _blocks(history)) + "\n"


def files(history: History) -> dict[str, bytes]:
    """The page and its figure, by their paths under results/."""
    drawn = {PAGE: page(history).encode()}
    if history.latest_first():
        picture = io.BytesIO()
        history_figure.draw(history).savefig(picture, dpi=110, metadata={"Software": None})
        drawn[FIGURE] = picture.getvalue()
    return drawn
