"""asv's result files and its list of benchmarks, read and written so that no stored point is ever lost."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gate.cells import Cell, Entry, Params, cells_of
from gate.repository import NoVerdict

FORMAT = 2  # asv's, for both kinds of file
COLUMNS = ["result", "params", "version"]  # of a row, which may have more after these
Row = list[Any]


class Point(NamedTuple):
    """NaN stands for a skipped cell."""

    value: float
    ratio: float  # of a time, over that of the anchor


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """In asv's layout, which has a commit's results on one line."""
    from paper_repro.suite.exhibits.files import write  # only now, as asv loads this module without the package

    text = json.dumps(content) if "results" in content else json.dumps(content, indent=4, sort_keys=True)
    write(path, text.encode())


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes()) if path.exists() else {"version": FORMAT}
    except (OSError, ValueError) as error:
        raise NoVerdict(f"{path} cannot be read: {error}. `git restore` brings back a committed one.") from None
    if not isinstance(content, dict) or content.get("version") != FORMAT:
        raise NoVerdict(f"{path} is not in asv's format {FORMAT}. If it is a file of your own, move it.")
    return content


def _lines(path: Path) -> list[str]:
    return list(filter(str.strip, path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


def anchors(folder: Path) -> list[str]:
    return _lines(folder / "anchors.txt")


def releases(folder: Path) -> dict[str, str]:
    """The version of each released commit."""
    return dict(line.split() for line in _lines(folder / "releases.txt"))


def is_series(folder: Path) -> bool:
    """Whether `make history` made it. Up to release 0.4.0, `asv run` left a folder here too, named after the host."""
    try:
        return json.loads((folder / "machine.json").read_bytes()).keys() == {"cpu", "machine", "os", "version"}
    except (OSError, ValueError):
        return False


def result_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*/*-py*.json") if is_series(path.parent))


def listed(folder: Path) -> dict[str, Entry]:
    """The latest version of each benchmark that was ever measured."""
    return {name: entry for name, entry in read_json(folder / "benchmarks.json").items() if name != "version"}


def ratio_name(name: str) -> str:
    return f"relative.{name.removeprefix('speed.')}"


def with_ratios(suite: Iterable[Entry]) -> Iterator[Entry]:
    """Each benchmark, and for a time also the graph of its ratio to the anchor."""
    for entry in suite:
        yield {key: value for key, value in entry.items() if key != "history"}
        if entry["type"] == "time" and entry["history"] is not None:
            yield {
                "name": ratio_name(entry["name"]),
                "code": f"# The time of this benchmark, over that of its anchor commit.\n{entry['code']}",
                "params": entry["history"],
                "param_names": entry["param_names"],
                "version": entry["version"],
                "type": "track",
                "unit": "× anchor",
            }


def union(params: Params, more: Params) -> Params:
    return [list(dict.fromkeys([*axis, *others])) for axis, others in zip(params, more, strict=True)]


def enlist(folder: Path, suite: Iterable[Entry]) -> None:
    """A deleted benchmark or parameter stays in the list, since it may have points."""
    entries = listed(folder)
    for entry in with_ratios(suite):
        old = entries.get(entry["name"], entry)
        if old["version"] == entry["version"] and len(old["params"]) == len(entry["params"]):
            entry["params"] = union(entry["params"], old["params"])
        entries[entry["name"]] = entry
    write_json(folder / "benchmarks.json", entries | {"version": FORMAT})


def _key(rows: Mapping[str, Row], name: str, version: str) -> str:
    """asv has one row for each benchmark. If that holds another version, this one goes beside it."""
    return f"{name}@{version}" if name in rows and rows[name][2] != version else name


def values(stored: Mapping[str, Any], name: str, version: str) -> dict[tuple[str, ...], float]:
    """What a commit's results hold for one version of a benchmark. A failed cell is left out."""
    rows = stored.get("results", {})
    results, params, *_ = rows.get(_key(rows, name, version), [None, []])
    found = zip(itertools.product(*params), results, strict=True) if results else ()
    return {parameters: value for parameters, value in found if value is not None}


def compared(stored: Mapping[str, Any], entries: Iterable[Entry]) -> dict[Cell, float]:
    """For each cell, the figure by which commits are compared: a time's ratio to its anchor, or else the value."""
    figures: dict[Cell, float] = {}
    for entry in entries:
        name = ratio_name(entry["name"]) if entry["type"] == "time" else entry["name"]
        found = values(stored, name, entry["version"])
        cells = cells_of(entry, entry["params"])
        figures |= {cell: found[cell.parameters] for cell in cells if cell.parameters in found}
    return figures


def _row(old: Mapping[tuple[str, ...], float], new: Mapping[tuple[str, ...], float], version: str) -> Row:
    points = {**new, **old} | {parameters: value for parameters, value in new.items() if not math.isnan(value)}
    params = [list(dict.fromkeys(axis)) for axis in zip(*old, *new, strict=True)]
    return [[points.get(parameters) for parameters in itertools.product(*params)], params, version]


def add(path: Path, header: dict[str, Any], suite: Sequence[Entry], points: Mapping[Cell, Point]) -> None:
    """A commit's other cells keep their points, and so does a cell that was skipped this time."""
    stored: dict[str, Any] = {"env_vars": {}, "result_columns": COLUMNS, "results": {}, "durations": {}}
    stored |= read_json(path) | header
    rows = stored["results"]
    for entry in suite:
        name, version = entry["name"], entry["version"]
        own = {cell.parameters: point for cell, point in points.items() if cell.name == name}
        graphs = {name: {parameters: point.value for parameters, point in own.items()}}
        if entry["type"] == "time":
            graphs[ratio_name(name)] = {parameters: point.ratio for parameters, point in own.items()}
        for graph, new in graphs.items():
            if new:
                rows[_key(rows, graph, version)] = _row(values(stored, graph, version), new, version)
    write_json(path, stored)
