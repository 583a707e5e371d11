"""asv's stored results, read without asv: for each machine and commit, the value of each benchmark's cells."""

import ast
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..study.store import ResultsError


class Cell(NamedTuple):
    """A benchmark at one choice of its parameters."""

    benchmark: str  # module.Class.method
    parameters: tuple[Any, ...] = ()

    def __str__(self) -> str:
        name = self.benchmark.split(".", 1)[1].removesuffix(".time_call")
        return f"{name}({', '.join(map(str, self.parameters))})" if self.parameters else name


Points = dict[Cell, float]


@dataclass(frozen=True)
class Machine:
    """One of asv's folders, under one version of Python."""

    name: str
    python: str
    points: dict[str, Points]  # by commit

    @property
    def has_ratios(self) -> bool:
        return any(cell.benchmark.startswith("relative.") for points in self.points.values() for cell in points)


@dataclass(frozen=True)
class History:
    machines: list[Machine]  # those with ratios first, and then by their number of commits
    benchmarks: dict[str, Any]  # asv's entry for each
    anchors: list[str]
    releases: dict[str, str]  # the version of each released commit

    @property
    def commits(self) -> set[str]:
        return {*self.releases, *(commit for machine in self.machines for commit in machine.points)}


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise ResultsError(f"cannot read {path}: {error}") from None


def _lines(path: Path) -> list[str]:
    return list(filter(str.strip, path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


def _parameter(text: str) -> Any:
    """asv stores a parameter's repr."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _points(result: Mapping[str, Any], benchmarks: Mapping[str, Any]) -> Iterator[tuple[Cell, float]]:
    """As asv does, leave out what was skipped, failed, or measured on another version of the workload."""
    for name, columns in result["results"].items():
        row = dict(zip(result["result_columns"], columns, strict=False))
        if name in benchmarks and row.get("version") in (None, benchmarks[name]["version"]):
            for parameters, value in zip(itertools.product(*row["params"]), row["result"] or (), strict=False):
                if value is not None and not math.isnan(value):
                    yield Cell(name, tuple(map(_parameter, parameters))), value


def load(folder: Path) -> History:
    """A plain `asv run` names its folder after the host, so only the folders of `make history` are read."""
    paths = sorted(folder.glob("*-cores/*-py*.json"))
    if not paths:
        raise ResultsError(f"no history in {folder}: measure some with `make history`")
    benchmarks = _read(folder / "benchmarks.json")
    machines: dict[tuple[str, str], Machine] = {}
    for path in paths:
        result = _read(path)
        key = path.parent.name, result["python"]
        machine = machines.setdefault(key, Machine(*key, {}))
        machine.points[result["commit_hash"]] = dict(_points(result, benchmarks))
    ranked = sorted(machines.values(), key=lambda machine: (machine.has_ratios, len(machine.points)), reverse=True)
    releases = dict(line.split() for line in _lines(folder / "releases.txt"))
    return History(ranked, benchmarks, _lines(folder / "anchors.txt"), releases)
