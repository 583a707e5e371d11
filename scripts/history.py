"""Measure commits in turns with an anchor commit, store the ratios and the seconds as asv results, and draw them."""

import argparse
import itertools
import math
import os
import platform
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import history_page
from archive import asv_results
from archive.asv_results import Point
from gate.builds import build_of
from gate.cells import Cell, Entry, select
from gate.pairing import CellFailure, CellSkipped, Outcomes, Runner, is_fault, median
from gate.repository import (
    LOSS,
    NO_LOSS,
    RESULTS,
    NoVerdict,
    exit_with,
    git,
    has,
    headline,
    logged,
    mention_uncommitted,
    need_linux_or_macos,
    resolve,
)

from paper_repro.suite.measuring import provenance

PYTHON = "{}.{}".format(*sys.version_info)
ENVIRONMENT = f"virtualenv-py{PYTHON}"
PASSES = 5  # a ratio scatters more between passes than within one


class Anchor(NamedTuple):
    commit: str
    ratio: float = 1.0  # its own place on the cell's scale


def folder_of(series: str) -> Path:
    """By default it is named after the CPU, so that it says nothing of the host. .gitignore knows that ending."""
    folder = RESULTS / re.sub(r"[^a-z0-9]+", "-", (series or f"{provenance.cpu()} {os.cpu_count()} cores").lower())
    if (folder / "machine.json").exists() and not asv_results.is_series(folder):
        raise NoVerdict(f"{folder / 'machine.json'} was not written by `make history`. Move its folder.")
    return folder


def file_of(folder: Path, commit: str) -> Path:
    return folder / f"{commit[:8]}-{ENVIRONMENT}.json"


def stored_points(folder: Path, suite: Sequence[Entry]) -> dict[str, dict[Cell, float]]:
    """Of the commits that this clone has, oldest first."""
    files = sorted(map(asv_results.read_json, folder.glob(f"*-{ENVIRONMENT}.json")), key=lambda file: file["date"])
    return {file["commit_hash"]: asv_results.compared(file, suite) for file in files if has(file["commit_hash"])}


def commits_in(ranges: Sequence[str]) -> list[str]:
    """Oldest first."""
    for span in ranges:
        for end in filter(None, re.split(r"\.\.+|\^!$", span)):
            resolve(end)
    commits = {commit for span in ranges for commit in git("rev-list", "--first-parent", span, "--").split()}
    if not commits:
        raise NoVerdict(f"There is no commit in {' '.join(ranges)}.")
    return [commit for commit in logged("", *commits) if commit in commits]


def cells_due(
    cells: Sequence[Cell], commits: Sequence[str], stored: Mapping[str, Mapping[Cell, float]]
) -> dict[str, list[Cell]]:
    due = {}
    for commit in commits:
        if missing := [cell for cell in cells if cell not in stored.get(commit, {})]:
            due[commit] = missing
        else:
            print(f"{commit[:8]} has its results already.")
    return due


def listed_anchors(runner: Runner, cells: Sequence[Cell]) -> dict[Cell, Anchor]:
    """For each timed cell, the first commit in anchors.txt that has what it needs."""
    found: dict[Cell, Anchor] = {}
    # One that follows a commit which has gone would take over its cells, on another scale.
    for commit in itertools.takewhile(has, asv_results.anchors(RESULTS)):
        waiting = [cell for cell in cells if cell.timed and cell not in found]
        for cell, outcome in runner.run_once(build_of(commit), waiting).items():
            if is_fault(outcome):
                raise NoVerdict(f"The anchor {commit[:8]} cannot run {cell.label}: {outcome}")
            if not isinstance(outcome, CellSkipped):
                found[cell] = Anchor(commit)
    return found


def oldest_anchor(cell: Cell, commit: str, stored: Mapping[str, Mapping[Cell, float]]) -> Anchor:
    """The oldest commit with a ratio for the cell passes that on, so the scale outlives the commit that began it."""
    earlier = (Anchor(other, points[cell]) for other, points in stored.items() if points.get(cell, 0) > 0)
    return next(earlier, Anchor(commit))


def untimed_points(cells: Sequence[Cell], outcomes: Outcomes) -> dict[Cell, Point]:
    """A cell that fails gets no point, and so stays due."""
    points = {}
    for cell in cells:
        if isinstance(outcome := outcomes[cell], CellSkipped):
            points[cell] = Point(math.nan, math.nan)
        elif not (cell.timed or isinstance(outcome, CellFailure)):
            points[cell] = Point(outcome, math.nan)
    return points


def timed_points(runner: Runner, commit: str, anchors: Mapping[Cell, Anchor]) -> dict[Cell, Point]:
    points, head = {}, build_of(commit)
    for anchor in dict.fromkeys(anchor.commit for anchor in anchors.values()):
        base, cells = build_of(anchor), [cell for cell in anchors if anchors[cell].commit == anchor]
        # A build's ratio to itself is 1, so only its seconds are needed.
        passes = [runner.one_pass(base, head, cells) for _ in range(1 if base == head else PASSES)]
        for cell in cells:
            reading = median(timings[cell].typical for timings in passes)
            points[cell] = Point(reading.head, anchors[cell].ratio * (1 if base == head else reading.ratio))
            print(f"  {cell.label:54}{reading.head * 1e6:11.1f} µs{points[cell].ratio:9.3g} × anchor")
    return points


def store(folder: Path, commit: str, suite: Sequence[Entry], points: Mapping[Cell, Point]) -> None:
    build = build_of(commit)
    versions = {library: build.version(library) for library in provenance.LIBRARIES[1:]}
    machine = {"cpu": provenance.cpu(), "machine": folder.name, "os": platform.system()}
    header = {
        "commit_hash": commit,
        "env_name": ENVIRONMENT,
        "date": 1000 * int(logged("%at", "-1", commit)[commit]),
        "params": machine | {"python": PYTHON},
        "python": PYTHON,
        "requirements": {library: version for library, version in versions.items() if version},
    }
    asv_results.enlist(RESULTS, suite)
    asv_results.write_json(folder / "machine.json", machine | {"version": 1})
    asv_results.add(file_of(folder, commit), header, suite, points)


def report_faults(outcomes: Mapping[str, Outcomes]) -> int:
    faults = [(commit, cell) for commit in outcomes for cell in outcomes[commit] if is_fault(outcomes[commit][cell])]
    for commit, cell in faults:
        print(f"BROKEN at {commit[:8]}: {cell.label}: {outcomes[commit][cell]}")
    return LOSS if faults else NO_LOSS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ranges", nargs="+", help="git ranges, such as HEAD~5..HEAD, or HEAD^! for one commit")
    parser.add_argument("--only", default="", help="a regular expression for the benchmarks to run")
    parser.add_argument("--again", action="store_true", help="also measure what has results already")
    parser.add_argument("--prepare", action="store_true", help="only compile and run each cell once, for a later run")
    parser.add_argument("--series", default="", help="a name for the results' folder, in place of the CPU's")
    arguments = parser.parse_args()
    need_linux_or_macos()
    history_page.need_means_to_draw()
    asv_results.listed(RESULTS)  # refuses a list that is not ours, before anything is measured
    folder, commits = folder_of(arguments.series), commits_in(arguments.ranges)
    mention_uncommitted()
    with Runner() as runner:
        suite = runner.discover(build_of("HEAD"))
        stored = stored_points(folder, suite)
        due = cells_due(select(suite, arguments.only, "history"), commits, {} if arguments.again else stored)
        print("Compiling.", flush=True)
        wanted = list(dict.fromkeys(itertools.chain(*due.values())))
        listed, rehearsed = (
            listed_anchors(runner, wanted),
            runner.rehearse({build_of(commit): wanted for commit in due}),
        )
        if not arguments.prepare:
            for commit, cells in due.items():  # each is stored as soon as it is measured
                print(f"Measuring {headline(commit)}.", flush=True)
                outcomes = rehearsed[build_of(commit)]
                timed = [cell for cell in cells if cell.timed and not isinstance(outcomes[cell], CellFailure)]
                anchors = {cell: listed.get(cell) or oldest_anchor(cell, commit, stored) for cell in timed}
                points = timed_points(runner, commit, anchors)
                store(folder, commit, suite, points | untimed_points(cells, outcomes))
                stored = stored_points(folder, suite)
            asv_results.enlist(RESULTS, suite)  # even if nothing was due
            history_page.draw()
    return report_faults({commit: rehearsed[build_of(commit)] for commit in due})


if __name__ == "__main__":
    exit_with(main)
