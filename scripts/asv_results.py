"""The history's points, read and written as asv's own result files."""

import math
import os
import platform
import re
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asv import util
from asv.benchmarks import Benchmarks
from asv.machine import Machine
from asv.results import Results
from asv.runner import BenchmarkResult
from asv_plugin import listed
from pairing import Reading
from repository import RESULTS, git
from worker import Benchmark, Cell, Failure, Lacking, Suite

from paper_repro.study import provenance, store

ANCHORS = RESULTS / "anchors.txt"
Entry = dict[str, Any]


def machine() -> dict[str, str]:
    """Named after the CPU, so that it says nothing of the host. .gitignore knows the ending."""
    name = re.sub(r"[^a-z0-9]+", "-", f"{provenance.cpu()} {os.cpu_count()} cores".lower())
    return {"cpu": provenance.cpu(), "machine": name, "os": platform.system()}


def graphs(benchmark: Benchmark) -> dict[str, Entry]:
    """asv's entry for each field of a `Reading` that is stored: the value, and for a time also its ratio."""
    if benchmark.history is None:
        return {}
    own: Entry = benchmark.entry | {"params": [list(map(repr, values)) for values in benchmark.history]}
    if own["unit"] != "seconds":
        return {"head": own}
    name = f"relative.{own['name'].split('.', 1)[1]}"
    kept = {key: own[key] for key in ("params", "param_names", "version")}
    code = f"The time of {own['name']}, over that of its anchor commit."
    return {"head": own, "ratio": kept | {"name": name, "code": code, "type": "track", "unit": "× anchor"}}


def load(commit: str) -> Results:
    """This machine's results for a commit, if there are any."""
    python, date = "{}.{}".format(*sys.version_info), 1000 * int(git("log", "-1", "--format=%at", commit))
    libraries = provenance.provenance()["libraries"]
    versions = {name: libraries[name] for name in provenance.LIBRARIES[1:] if name in libraries}
    results = Results(machine() | {"python": python}, versions, commit, date, python, f"virtualenv-py{python}", {})
    results.load_data(RESULTS)
    return results


def _points(results: Results, benchmark: Benchmark, entry: Entry) -> dict[Cell, float | None]:
    """For asv, NaN is a skipped cell, and None a failed or missing one."""
    cells = benchmark.cells(benchmark.history)
    if results.benchmark_version.get(entry["name"]) != entry["version"]:
        return dict.fromkeys(cells)
    return dict(zip(cells, results.get_result_value(entry["name"], entry["params"]), strict=True))


def missing(results: Results, suite: Suite) -> set[Cell]:
    return {
        cell
        for benchmark in suite.values()
        for entry in graphs(benchmark).values()
        for cell, value in _points(results, benchmark, entry).items()
        if value is None
    }


def add(results: Results, suite: Suite, measured: Mapping[Cell, Reading | Failure]) -> None:
    """A benchmark's other cells keep their points, and so does a cell that failed this time."""
    for benchmark in (suite[name] for name in sorted({cell.name for cell in measured})):
        for field, entry in graphs(benchmark).items():
            points = _points(results, benchmark, entry)
            for cell, stored in points.items():
                match measured.get(cell):
                    case Reading() as reading:
                        points[cell] = getattr(reading, field)
                    case Lacking() if stored is None:
                        points[cell] = math.nan
            nothing = [None] * len(points)
            results.add_result(entry, BenchmarkResult(list(points.values()), nothing, nothing, 0, "", None))


def save(results: Results, suite: Suite, anchors: list[str]) -> None:
    """asv writes in place, so it writes to a draft, from which each file is moved whole."""
    entries = listed(RESULTS)
    for benchmark in suite.values():
        entries |= {entry["name"]: entry for entry in (*graphs(benchmark).values(), benchmark.entry)}
    store.write(ANCHORS, "".join(f"{anchor}\n" for anchor in anchors).encode())
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder)
        util.write_json(draft / "benchmarks.json", entries, Benchmarks.api_version)
        util.write_json(draft / machine()["machine"] / "machine.json", machine(), Machine.api_version)
        results.save(draft)
        for path in sorted(draft.rglob("*.json"), reverse=True):
            store.write(RESULTS / path.relative_to(draft), path.read_bytes())
