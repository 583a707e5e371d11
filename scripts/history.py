"""Measure commits in turns with an anchor commit, store the ratios and the seconds as asv results, and draw them."""

import argparse
import math
import statistics
from collections.abc import Mapping, Sequence

import asv_results
import history_page
from pairing import Bench, Reading, median
from rehearsal import Outcomes, is_fault
from repository import LOSS, NO_LOSS, NoVerdict, exit_with, git, headline, mention_uncommitted, oldest_first, unpack
from worker import LIMITS, Cell, Failure, Lacking, Suite

LEAST_PASSES, MOST_PASSES = 3, 6
MARGIN = 12  # standard errors of a ratio that fit into the step that counts as a change
CELL_SECONDS = 0.06  # a ratio scatters more between passes than within one, so the passes are short
Measured = dict[Cell, Reading | Failure]


def commits_in(ranges: Sequence[str]) -> list[str]:
    """Oldest first, so that a new benchmark is anchored where it first ran."""
    commits = {commit for span in ranges for commit in git("rev-list", "--first-parent", span).split()}
    if not commits:
        raise NoVerdict(f"There is no commit in {' '.join(ranges)}.")
    return oldest_first(commits)


def history_cells(suite: Suite) -> list[Cell]:
    return [cell for benchmark in suite.values() for cell in benchmark.cells(benchmark.history)]


def cells_due(suite: Suite, commits: Sequence[str], again: bool) -> dict[str, list[Cell]]:
    due = {}
    for commit in commits:
        missing = asv_results.missing(asv_results.load(commit), suite)
        if cells := [cell for cell in history_cells(suite) if again or cell in missing]:
            due[commit] = cells
        else:
            print(f"{commit[:8]} has its results already.")
    return due


def prepare(bench: Bench, suite: Suite, commits: Sequence[str], anchors: Sequence[str]) -> dict[str, Outcomes]:
    """The outcomes of the commits and their anchors. Nothing here needs a quiet machine."""
    if not commits:
        return {}
    print("Compiling.", flush=True)
    cells = history_cells(suite)
    on_anchors = {unpack(anchor): [cell for cell in cells if cell.timed] for anchor in anchors}
    outcomes = bench.rehearse(suite, on_anchors | {unpack(commit): cells for commit in commits})
    return {commit: outcomes[unpack(commit)] for commit in (*anchors, *commits)}


def anchor_of(cell: Cell, anchors: Sequence[str], rehearsed: Mapping[str, Outcomes]) -> str:
    """The first of the anchors that has what the cell needs."""
    anchor = next(anchor for anchor in anchors if not isinstance(rehearsed[anchor][cell], Lacking))
    if is_fault(outcome := rehearsed[anchor][cell]):
        raise NoVerdict(f"The anchor {anchor[:8]} cannot run {cell}: {outcome}")
    return anchor


def settled(cell: Cell, passes: Sequence[Reading]) -> bool:
    if len(passes) < LEAST_PASSES:
        return False
    standard_error = statistics.stdev(math.log(reading.ratio) for reading in passes) / math.sqrt(len(passes))
    return len(passes) == MOST_PASSES or standard_error <= math.log(LIMITS[cell.kind]) / MARGIN


def measure(
    bench: Bench, commit: str, cells: Sequence[Cell], anchors: Sequence[str], rehearsed: Mapping[str, Outcomes]
) -> tuple[Measured, list[str]]:
    """Also returns the anchors, which the commit joins if it is the first to run some cell."""
    measured: Measured = {}
    anchored: dict[str, list[Cell]] = {}
    for cell in cells:
        outcome = rehearsed[commit][cell]
        if isinstance(outcome, Failure):
            measured[cell] = outcome
        elif cell.timed:
            anchored.setdefault(anchor_of(cell, [*anchors, commit], rehearsed), []).append(cell)
        else:
            measured[cell] = Reading(math.nan, outcome, math.nan)
    for anchor, timed in anchored.items():
        if anchor not in anchors:
            print(f"{commit[:8]} becomes the anchor of {', '.join(cell.label for cell in timed)}.", flush=True)
        passes = bench.passes(unpack(anchor), unpack(commit), timed, settled)
        measured |= {cell: median(readings) for cell, readings in passes.items()}
    return measured, list(dict.fromkeys([*anchors, *anchored]))


def record(
    bench: Bench, suite: Suite, due: Mapping[str, Sequence[Cell]], anchors: list[str], rehearsed: Mapping[str, Outcomes]
) -> None:
    """Each commit is stored as soon as it is measured."""
    for commit, cells in due.items():
        print(f"Measuring {headline(commit)}.", flush=True)
        measured, anchors = measure(bench, commit, cells, anchors, rehearsed)
        results = asv_results.load(commit)
        asv_results.add(results, suite, measured)
        asv_results.save(results, suite, anchors)
        for cell, reading in measured.items():
            if cell.timed and isinstance(reading, Reading):
                print(f"  {cell.label:44}{reading.head * 1e6:11.1f} µs{reading.ratio:9.3g} × anchor")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ranges", nargs="+", help="git ranges, such as HEAD~5..HEAD, or HEAD^! for one commit")
    parser.add_argument("--again", action="store_true", help="also measure what has results already")
    parser.add_argument("--prepare", action="store_true", help="only compile and run each cell once, for a later run")
    arguments = parser.parse_args()
    commits, anchors = commits_in(arguments.ranges), asv_results.ANCHORS.read_text(encoding="utf-8").split()
    mention_uncommitted()
    with Bench(CELL_SECONDS) as bench:
        suite = bench.discover(unpack("HEAD"))
        due = cells_due(suite, commits, arguments.again)
        rehearsed = prepare(bench, suite, list(due), anchors)
        if not arguments.prepare:
            record(bench, suite, due, anchors, rehearsed)
            history_page.draw()
    faults = [(commit, cell) for commit, cells in due.items() for cell in cells if is_fault(rehearsed[commit][cell])]
    for commit, cell in faults:
        print(f"BROKEN at {commit[:8]}: {cell.label}: {rehearsed[commit][cell]}")
    return LOSS if faults else NO_LOSS


if __name__ == "__main__":
    exit_with(main)
