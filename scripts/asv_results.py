"""asv's result files and its list of benchmarks, read and written so that no stored point is ever hidden."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cells import Cell, Entry, Params, cells_of
from repository import NoVerdict

FORMAT = 2  # asv's, for both kinds of file
COLUMNS = ["result", "params", "version"]  # of a row, which may have more after these
Row = list[Any]


class Point(NamedTuple):
    """NaN stands for a skipped cell."""

    value: float
    ratio: float  # of a time, over that of the anchor


def write(path: Path, content: bytes) -> None:
    """Replace a file whole, or not at all. asv loads this module too, and must not need the package for it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """In asv's layout, which has a commit's results on one line."""
    text = json.dumps(content) if "results" in content else json.dumps(content, indent=4, sort_keys=True)
    write(path, text.encode())


def read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes()) if path.exists() else {}
    except (OSError, ValueError) as error:
        raise NoVerdict(f"{path} cannot be read: {error}. `git restore` brings back a committed one.") from None


def listed(folder: Path) -> dict[str, Entry]:
    """The benchmarks whose results asv shows."""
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
                "code": f"The time of {entry['name']}, over that of its anchor commit.",
                "params": entry["history"],
                "param_names": entry["param_names"],
                "version": entry["version"],
                "type": "track",
                "unit": "× anchor",
            }


def retired_name(entry: Entry) -> str:
    return f"{entry['name']}_was_{entry['version'][:8]}"


def _union(params: Params, more: Params) -> Params:
    if len(params) != len(more):
        return params
    return [list(dict.fromkeys([*axis, *others])) for axis, others in zip(params, more, strict=True)]


def _retire(folder: Path, entry: Entry) -> dict[str, Entry]:
    """Move a graph's stored points to its retired name. Returns its entry under that name, if it has any points."""
    name, new_name, entries = entry["name"], retired_name(entry), {}
    for path in folder.glob("*/*-*.json"):
        stored = read_json(path)
        if values(stored, name, entry["version"]):
            stored["results"][new_name] = stored["results"].pop(name)
            write_json(path, stored)
        if new_name in stored["results"]:
            entries[new_name] = entry | {"name": new_name}
    return entries


def enlist(folder: Path, found: Iterable[Entry]) -> None:
    """asv shows only the listed version and parameters. So the list only grows, and older work gets its own name."""
    entries = listed(folder)
    for entry in found:
        name = entry["name"]
        old = entries.get(name, entry)
        if old["version"] == entry["version"]:
            entry = entry | {"params": _union(entry["params"], old["params"])}
        else:
            for graph in {name, ratio_name(name)} & entries.keys():
                entries |= _retire(folder, entries.pop(graph))
        entries[name] = entry
    write_json(folder / "benchmarks.json", entries | {"version": FORMAT})


def values(stored: Mapping[str, Any], name: str, version: str) -> dict[tuple[str, ...], float]:
    """What a commit's results hold for one version of a benchmark. A failed cell is left out."""
    row = dict(zip(COLUMNS, stored.get("results", {}).get(name, ()), strict=False))
    if row.get("version") != version or not row["result"]:
        return {}
    found = zip(itertools.product(*row["params"]), row["result"], strict=True)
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
    stored: dict[str, Any] = {
        "env_vars": {},
        "result_columns": COLUMNS,
        "results": {},
        "durations": {},
        "version": FORMAT,
    }
    stored |= read_json(path) | header
    for entry in suite:
        name, version = entry["name"], entry["version"]
        own = {cell.parameters: point for cell, point in points.items() if cell.name == name}
        graphs = {name: {parameters: point.value for parameters, point in own.items()}}
        if entry["type"] == "time":
            graphs[ratio_name(name)] = {parameters: point.ratio for parameters, point in own.items()}
        for graph, new in graphs.items():
            if new:
                stored["results"][graph] = _row(values(stored, graph, version), new, version)
    write_json(path, stored)
