"""Measure commits in turns with an anchor commit, store the ratios and the seconds as asv results, and draw them."""

import argparse
import itertools
import math
import os
import platform
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import history_page
from archive import asv_results
from archive.asv_results import Point
from gate import repository
from gate.builds import build_of
from gate.cells import IMPORT_LATER, Cell, Entry, select
from gate.comparison_tables import print_failures
from gate.pairing import CellFailure, CellSkipped, Outcomes, Reading, Runner, median
from gate.repository import LOSS, NO_LOSS, RESULTS, NoVerdict, git, has, logged

from paper_repro.suite.measuring import provenance

PYTHON = "{}.{}".format(*sys.version_info)
ENVIRONMENT = f"virtualenv-py{PYTHON}"
PASSES = 5  # a ratio scatters more between passes than within one
Found = dict[Cell, Point | float | CellFailure]  # a bare value is one that needs no anchor
Stored = Mapping[str, Mapping[Cell, float]]  # by commit


class Anchor(NamedTuple):
    commit: str
    ratio: float = 1.0  # its own place on the cell's scale


def folder_of(series: str) -> Path:
    """By default it is named after the CPU, so that it says nothing of the host. .gitignore knows that ending."""
    folder = RESULTS / re.sub(r"[^a-z0-9]+", "-", (series or f"{provenance.cpu()} {os.cpu_count()} cores").lower())
    if (folder / "machine.json").exists() and not asv_results.is_series(folder):
        raise NoVerdict(f"{folder / 'machine.json'} was not written by `make history`. Move its folder.")
    return folder


def stored_points(folder: Path, suite: Sequence[Entry]) -> Stored:
    """Of the commits that this clone has, oldest first."""
    files = sorted(map(asv_results.read_json, folder.glob(f"*-{ENVIRONMENT}.json")), key=lambda file: file["date"])
    return {file["commit_hash"]: asv_results.compared(file, suite) for file in files if has(file["commit_hash"])}


def commits_in(ranges: Sequence[str]) -> list[str]:
    """Oldest first."""
    for span in ranges:
        for end in filter(None, re.split(r"\.\.+|\^!$", span)):
            repository.resolve(end)
    commits = {commit for span in ranges for commit in git("rev-list", "--first-parent", span, "--").split()}
    if not commits:
        raise NoVerdict(f"There is no commit in {' '.join(ranges)}.")
    return [commit for commit in logged("", *commits) if commit in commits]


def cells_due(cells: Sequence[Cell], commits: Sequence[str], stored: Stored) -> dict[str, list[Cell]]:
    due = {commit: [cell for cell in cells if cell not in stored.get(commit, {})] for commit in commits}
    for commit in itertools.filterfalse(due.get, commits):
        print(f"{commit[:8]} has its results already.")
    return {commit: missing for commit, missing in due.items() if missing}


def that_ran(outcomes: Outcomes) -> list[Cell]:
    return [cell for cell, outcome in outcomes.items() if not isinstance(outcome, CellFailure)]


def anchors_of(
    cells: Sequence[Cell], commit: str, stored: Stored, tried: Callable[[str, list[Cell]], Outcomes]
) -> dict[Cell, Anchor]:
    """The first commit that can run each cell, and whose place on the cell's scale is known."""
    found: dict[Cell, Anchor] = {}
    scaled = {cell for cell in cells for points in stored.values() if points.get(cell, 0) > 0}
    waiting = list(cells)
    # One that follows a commit which has gone would take over its cells, on another scale.
    for listed in itertools.takewhile(has, asv_results.anchors(RESULTS)):
        for cell, outcome in tried(listed, waiting).items():
            if not isinstance(outcome, CellFailure):
                found[cell] = Anchor(listed)
            if cell in found or (cell in scaled and not isinstance(outcome, CellSkipped)):  # its scale may begin here
                waiting.remove(cell)
    # A commit with a ratio passes that on, so the scale outlives the commit that began it.
    for other, points in stored.items():
        if held := [cell for cell in cells if cell not in found and points.get(cell, 0) > 0]:
            found |= {cell: Anchor(other, points[cell]) for cell in that_ran(tried(other, held))}
    return {cell: Anchor(commit) for cell in cells if cell not in scaled} | found


def timed_points(runner: Runner, commit: str, cells: Sequence[Cell], anchors: Mapping[Cell, Anchor]) -> Found:
    adrift = CellFailure(f"no commit with a ratio can run it. {IMPORT_LATER} Or change its `version`.")
    points: Found = {cell: adrift for cell in cells if cell not in anchors}
    for anchor in dict.fromkeys(anchor.commit for anchor in anchors.values()):
        base, head = build_of(anchor), build_of(commit)
        passes: dict[Cell, list[Reading]] = {cell: [] for cell in anchors if anchors[cell].commit == anchor}
        for _ in range(1 if base == head else PASSES):  # a build's ratio to itself is 1, so only its seconds are needed
            for cell, times in runner.one_pass(base, head, list(passes)).items():
                if isinstance(times, CellFailure):
                    points[cell] = times
                    del passes[cell]
                else:
                    passes[cell].append(times.typical)
        for cell, readings in passes.items():
            reading = median(readings)
            points[cell] = point = Point(reading.head, anchors[cell].ratio * (1 if base == head else reading.ratio))
            print(f"  {cell.label:54}{point.value * 1e6:11.1f} µs{point.ratio:9.3g} × anchor")
    return points


def store(folder: Path, commit: str, suite: Sequence[Entry], found: Found) -> None:
    """A cell that fails gets no point, and so stays due."""
    points = {cell: Point(math.nan, math.nan) for cell in found if isinstance(found[cell], CellSkipped)}
    points |= {cell: Point(value, math.nan) for cell, value in found.items() if isinstance(value, float)}
    points |= {cell: point for cell, point in found.items() if isinstance(point, Point)}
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
    asv_results.add(folder / f"{commit[:8]}-{ENVIRONMENT}.json", header, suite, points)


def report(commit: str, found: Found) -> int:
    skipped = {cell: why for cell, why in found.items() if isinstance(why, CellSkipped)}
    faults = {cell: why for cell, why in found.items() if isinstance(why, CellFailure) and cell not in skipped}
    print_failures(f"SKIPPED at {commit[:8]}", skipped)
    print_failures(f"BROKEN at {commit[:8]}", faults)
    return LOSS if faults else NO_LOSS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ranges", nargs="+", help="git ranges, such as HEAD~5..HEAD, or HEAD^! for one commit")
    parser.add_argument("--again", action="store_true", help="also measure what has results already")
    parser.add_argument("--prepare", action="store_true", help="only compile and run each cell once, for a later run")
    parser.add_argument("--series", default="", help="a name for the results' folder, in place of the CPU's")
    arguments = repository.arguments_from(parser)
    history_page.need_means_to_draw()
    asv_results.listed(RESULTS)  # refuses a list that is not ours, before anything is measured
    folder, commits = folder_of(arguments.series), commits_in(arguments.ranges)
    repository.mention_uncommitted()
    with Runner() as runner:
        suite = runner.discover(build_of("HEAD"))
        stored = stored_points(folder, suite)
        due = cells_due(select(suite, arguments.only, "history"), commits, {} if arguments.again else stored)
        print("Compiling.", flush=True)
        wanted = list(dict.fromkeys(itertools.chain(*due.values())))
        rehearsed = runner.rehearse({build_of(commit): wanted for commit in due})

        def tried(commit: str, cells: list[Cell]) -> Outcomes:
            known = rehearsed.setdefault(build := build_of(commit), {})
            known |= runner.run_once(build, [cell for cell in cells if cell not in known])
            return {cell: known[cell] for cell in cells}

        found: dict[str, Found] = {}
        for commit, cells in due.items():  # each is stored as soon as it is measured
            found[commit] = {**(outcomes := tried(commit, cells))}
            timed = [cell for cell in that_ran(outcomes) if cell.timed]
            anchors = anchors_of(timed, commit, stored_points(folder, suite), tried)
            if not arguments.prepare:
                print(f"Measuring {repository.headline(commit)}.", flush=True)
                found[commit] |= timed_points(runner, commit, timed, anchors)
                store(folder, commit, suite, found[commit])
    if not arguments.prepare:
        asv_results.enlist(RESULTS, suite)  # even if nothing was due
        history_page.draw()
    return max((report(commit, found[commit]) for commit in found), default=NO_LOSS)


if __name__ == "__main__":
    repository.exit_with(main)
