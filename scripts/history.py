"""Measure commits in turns with an anchor commit, store the ratios and the seconds as asv results, and draw them."""

import argparse
import math
import os
import platform
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import asv_results
import history_page
from asv_results import Point
from builds import build_of
from cells import Cell, Entry, select
from history_page import ANCHORS
from pairing import Bench, Failure, Outcomes, Skipped, is_fault, median
from repository import (
    LOSS,
    NO_LOSS,
    RESULTS,
    NoVerdict,
    exit_with,
    git,
    headline,
    mention_uncommitted,
    need_linux_or_macos,
    oldest_first,
    resolve,
)

from paper_repro.study import provenance

PYTHON = "{}.{}".format(*sys.version_info)
PASSES = 5  # a ratio scatters more between passes than within one


def machine() -> dict[str, str]:
    """Named after the CPU, so that it says nothing of the host. .gitignore knows the ending."""
    name = re.sub(r"[^a-z0-9]+", "-", f"{provenance.cpu()} {os.cpu_count()} cores".lower())
    return {"cpu": provenance.cpu(), "machine": name, "os": platform.system()}


def file_of(commit: str) -> Path:
    return RESULTS / machine()["machine"] / f"{commit[:8]}-virtualenv-py{PYTHON}.json"


def commits_in(ranges: Sequence[str]) -> list[str]:
    """Oldest first, so that a new benchmark is anchored where it first ran."""
    for span in ranges:
        for end in filter(None, re.split(r"\.\.+|\^!$", span)):
            resolve(end)
    commits = {commit for span in ranges for commit in git("rev-list", "--first-parent", span).split()}
    if not commits:
        raise NoVerdict(f"There is no commit in {' '.join(ranges)}.")
    return oldest_first(commits)


def cells_due(
    suite: Sequence[Entry], cells: Sequence[Cell], commits: Sequence[str], again: bool
) -> dict[str, list[Cell]]:
    due = {}
    for commit in commits:
        stored = {} if again else asv_results.compared(asv_results.read_json(file_of(commit)), suite)
        if missing := [cell for cell in cells if cell not in stored]:
            due[commit] = missing
        else:
            print(f"{commit[:8]} has its results already.")
    return due


def rehearse(bench: Bench, due: Mapping[str, Sequence[Cell]], anchors: Sequence[str]) -> dict[str, Outcomes]:
    """The outcomes of the commits and their anchors. Nothing here needs a quiet machine."""
    if not due:
        return {}
    print("Compiling.", flush=True)
    cells = list(dict.fromkeys(cell for missing in due.values() for cell in missing))
    on_anchors = {build_of(anchor): [cell for cell in cells if cell.timed] for anchor in anchors}
    outcomes = bench.rehearse(on_anchors | {build_of(commit): cells for commit in due})
    return {commit: outcomes[build_of(commit)] for commit in (*anchors, *due)}


def anchor_of(cell: Cell, anchors: Sequence[str], rehearsed: Mapping[str, Outcomes]) -> str:
    """The first of the anchors that has what the cell needs."""
    anchor = next(anchor for anchor in anchors if not isinstance(rehearsed[anchor][cell], Skipped))
    if is_fault(outcome := rehearsed[anchor][cell]):
        raise NoVerdict(f"The anchor {anchor[:8]} cannot run {cell.label}: {outcome}")
    return anchor


def measure(
    bench: Bench, commit: str, cells: Sequence[Cell], anchors: Sequence[str], rehearsed: Mapping[str, Outcomes]
) -> tuple[dict[Cell, Point], list[str]]:
    """Also returns the anchors, which the commit joins if it is the first to run some cell."""
    points: dict[Cell, Point] = {}
    anchored: dict[str, list[Cell]] = {}
    for cell in cells:
        outcome = rehearsed[commit][cell]
        if isinstance(outcome, Skipped):
            points[cell] = Point(math.nan, math.nan)
        elif isinstance(outcome, Failure):
            continue  # it stays due
        elif cell.timed:
            anchored.setdefault(anchor_of(cell, [*anchors, commit], rehearsed), []).append(cell)
        else:
            points[cell] = Point(outcome, math.nan)
    for anchor, timed in anchored.items():
        if anchor not in anchors:
            print(f"{commit[:8]} becomes the anchor of {', '.join(cell.label for cell in timed)}.", flush=True)
        passes = [bench.one_pass(build_of(anchor), build_of(commit), timed) for _ in range(PASSES)]
        for cell in timed:
            _, seconds, ratio = median(readings[cell] for readings in passes)
            points[cell] = Point(seconds, ratio)
            print(f"  {cell.label:54}{seconds * 1e6:11.1f} µs{ratio:9.3g} × anchor")
    return points, list(dict.fromkeys([*anchors, *anchored]))


def store(commit: str, suite: Sequence[Entry], points: Mapping[Cell, Point]) -> None:
    build = build_of(commit)
    versions = {library: build.version(library) for library in provenance.LIBRARIES[1:]}
    header = {
        "commit_hash": commit,
        "env_name": f"virtualenv-py{PYTHON}",
        "date": 1000 * int(git("log", "-1", "--format=%at", commit)),
        "params": machine() | {"python": PYTHON},
        "python": PYTHON,
        "requirements": {library: version for library, version in versions.items() if version},
    }
    asv_results.enlist(RESULTS, asv_results.with_ratios(suite))
    asv_results.write_json(file_of(commit).with_name("machine.json"), machine() | {"version": 1})
    asv_results.add(file_of(commit), header, suite, points)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ranges", nargs="+", help="git ranges, such as HEAD~5..HEAD, or HEAD^! for one commit")
    parser.add_argument("--only", default="", help="a regular expression for the benchmarks to run")
    parser.add_argument("--again", action="store_true", help="also measure what has results already")
    parser.add_argument("--prepare", action="store_true", help="only compile and run each cell once, for a later run")
    arguments = parser.parse_args()
    need_linux_or_macos()
    history_page.need_commits()
    anchors = [resolve(anchor) for anchor in history_page.lines(ANCHORS)]
    commits = commits_in(arguments.ranges)
    mention_uncommitted()
    with Bench() as bench:
        suite = bench.discover(build_of("HEAD"))
        due = cells_due(suite, select(suite, arguments.only, "history"), commits, arguments.again)
        rehearsed = rehearse(bench, due, anchors)
        if not arguments.prepare:
            for commit, cells in due.items():  # each is stored as soon as it is measured
                print(f"Measuring {headline(commit)}.", flush=True)
                points, anchors = measure(bench, commit, cells, anchors, rehearsed)
                asv_results.write(RESULTS / ANCHORS, "".join(f"{anchor}\n" for anchor in anchors).encode())
                store(commit, suite, points)
            asv_results.enlist(RESULTS, asv_results.with_ratios(suite))  # even if nothing was due
            history_page.draw()
    faults = [(commit, cell) for commit, cells in due.items() for cell in cells if is_fault(rehearsed[commit][cell])]
    for commit, cell in faults:
        print(f"BROKEN at {commit[:8]}: {cell.label}: {rehearsed[commit][cell]}")
    return LOSS if faults else NO_LOSS


if __name__ == "__main__":
    exit_with(main)
