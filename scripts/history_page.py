"""Draw results/history.md and its figure from asv's stored results. git gives the commits' order and subjects."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path

import asv_results
import history_text
from cells import Cell, Entry
from comparison import BETTER, WORSE, growth, verdict
from history_data import Change, History, Machine
from repository import (
    NO_LOSS,
    RESULTS,
    ROOT,
    NoVerdict,
    absence,
    exit_with,
    git,
    has,
    is_shallow,
    need_clone,
    oldest_first,
)

ANCHORS = "anchors.txt"


def lines(name: str) -> list[str]:
    path = RESULTS / name
    return list(filter(str.strip, path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


def _releases() -> dict[str, str]:
    return dict(line.split() for line in lines("releases.txt"))


def _result_files() -> list[Path]:
    """A plain `asv run` names its folder after the host, so only the folders of `make history` are read."""
    return sorted(RESULTS.glob("*-cores/*-py*.json"))


def need_commits() -> None:
    """A page drawn without them would replace the whole one. In a full clone, a commit may have been rebased away."""
    need_clone()
    measured = [asv_results.read_json(path)["commit_hash"] for path in _result_files()] if is_shallow() else []
    for commit in (*_releases(), *lines(ANCHORS), *measured):
        if not has(commit):
            raise absence(commit[:7])


def _was_timed_alone(graphs: Collection[str], entries: Sequence[Entry]) -> bool:
    """Then its seconds move with the machine's load, and only asv's own pages show them."""
    times = [entry["name"] for entry in entries if entry["type"] == "time" and entry["name"] in graphs]
    return bool(times) and not any(asv_results.ratio_name(name) in graphs for name in times)


def subjects_of(commits: Collection[str]) -> dict[str, str]:
    return {commit: git("log", "-1", "--format=%s", commit) for commit in oldest_first(filter(has, commits))}


def load() -> History:
    entries = [entry for name, entry in asv_results.listed(RESULTS).items() if not name.startswith("relative.")]
    machines: dict[tuple[str, str], Machine] = {}
    cells: dict[str, Cell] = {}
    for path in _result_files():
        stored = asv_results.read_json(path)
        if _was_timed_alone(stored["results"], entries):
            continue
        figures = asv_results.compared(stored, entries)
        key = path.parent.name, stored["python"]
        machine = machines.setdefault(key, Machine(*key, {}))
        machine.points[stored["commit_hash"]] = {cell.label: value for cell, value in figures.items()}
        cells |= {cell.label: cell for cell in figures}
    if not machines:
        raise NoVerdict(f"There is no history in {RESULTS}: measure some with `make history`.")

    def judge(label: str, before: float, after: float) -> Change:
        cell, ratio = cells[label], math.inf if math.isnan(after) else growth(before, after)
        outcome = verdict(cell, ratio)
        return Change(label, cell.timed, cell.limit, ratio, outcome == WORSE, outcome == BETTER)

    releases = _releases()
    commits = {*releases, *(commit for machine in machines.values() for commit in machine.points)}
    return History(list(machines.values()), subjects_of(commits), lines(ANCHORS), releases, judge)


def draw() -> int:
    need_commits()
    for name, content in history_text.files(load()).items():
        asv_results.write(RESULTS.parent / name, content)
    print(f"The history is drawn in {(RESULTS.parent / history_text.PAGE).relative_to(ROOT)}.")
    return NO_LOSS


if __name__ == "__main__":
    exit_with(draw)
