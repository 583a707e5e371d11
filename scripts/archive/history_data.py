"""What the history's page and figure are drawn from: asv's stored results, in the order that git gives."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from gate.cells import Cell, Entry
from gate.repository import RESULTS, NoVerdict, logged

from archive import asv_results

# A time over that of its anchor, or any other cell's value. NaN is a cell that gave none.
Points = dict[Cell, float]


class MachineSeries(NamedTuple):
    """One of asv's folders, under one version of Python."""

    name: str
    points: dict[str, Points]  # by commit, oldest first


class History(NamedTuple):
    series: list[MachineSeries]  # the one with the newest commit leads
    subjects: dict[str, str]  # of HEAD and its ancestors
    releases: dict[str, str]  # the version of each of those that was released
    gone: list[str]  # the other commits with results, as after a squash or a rebase

    def name(self, commit: str) -> str:
        return f"{commit[:7]} (release {self.releases[commit]})" if commit in self.releases else commit[:7]


def _was_timed_alone(graphs: Collection[str], entries: Sequence[Entry]) -> bool:
    """Then its seconds move with the machine's load, and only asv's own pages show them."""
    times = [entry["name"] for entry in entries if entry["type"] == "time" and entry["name"] in graphs]
    return bool(times) and not any(asv_results.ratio_name(name) in graphs for name in times)


def load() -> History:
    entries = [entry for name, entry in asv_results.listed(RESULTS).items() if not name.startswith("relative.")]
    subjects = logged("%s", "HEAD")
    places = {commit: place for place, commit in enumerate(subjects)}
    files = [asv_results.read_json(path) for path in asv_results.result_files(RESULTS)]
    if not files:
        raise NoVerdict(f"There is no history in {RESULTS}: measure some with `make history`.")
    gone = sorted({stored["commit_hash"] for stored in files} - places.keys())
    shown = [file for file in files if file["commit_hash"] in places and not _was_timed_alone(file["results"], entries)]
    found: dict[str, MachineSeries] = {}
    for stored in sorted(shown, key=lambda stored: places[stored["commit_hash"]]):
        name = f"{stored['params']['machine']}, with Python {stored['python']}"
        series = found.pop(name, MachineSeries(name, {}))  # so that it moves to the end
        series.points[stored["commit_hash"]] = asv_results.compared(stored, entries)
        found[name] = series
    releases = {commit: version for commit, version in asv_results.releases(RESULTS).items() if commit in places}
    return History(list(reversed(found.values())), subjects, releases, gone)
