"""asv's site, from a copy of the history and of plain asv's results, arranged to open on what can be trusted."""

import itertools
import json
import math
import os
import shutil
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from asv import graph, step_detect
from asv.commands.publish import Publish
from asv.plugins.git import Git
from gate.cells import Entry, lasting
from gate.repository import RESULTS, logged

from archive import asv_results

SCATTER = 0.07  # the most by which ratios of the same code differ
ASVS_PUBLISH, ASVS_DETECT_STEPS = Publish.run, graph.Graph.detect_steps


def steps(values: list[float | None], _: object) -> list[tuple[int, int, float, float, float]]:
    """The start, end, median, least value and error of each level. asv guesses the scatter, and so misses steps."""
    levels: list[dict[int, float]] = []
    for place, value in enumerate(values):
        if value is not None:
            if not levels or not math.isclose(value, statistics.median(levels[-1].values()), rel_tol=SCATTER):
                levels.append({})
            levels[-1][place] = value
    return [(min(level), max(level) + 1, statistics.median(level.values()), min(level.values()), 0) for level in levels]


def thumbnail(*lines: Sequence[float | None]) -> list[float | None]:
    """The geometric mean of a benchmark's lines. Each joins at the level so far, so that its arrival moves nothing."""
    scales: dict[int, float] = {}
    level, levels = 1.0, []
    for values in zip(*lines, strict=True):
        present = {line: value for line, value in enumerate(values) if value and value > 0}
        if continued := [value * scales[line] for line, value in present.items() if line in scales]:
            level = statistics.geometric_mean(continued)
        scales = {line: level / value for line, value in present.items()} | scales
        levels.append(level if present else None)
    return levels


def _entry(row: asv_results.Row, name: str, listed: dict[str, Entry]) -> Entry:
    """asv hides all but the listed version of a benchmark, so any other gets a graph of its own."""
    _, params, version, *_ = row
    if name in listed and (listed[name]["version"], len(listed[name]["params"])) == (version, len(params)):
        return listed[name]
    return {
        "name": f"earlier.{name}_{version[:8]}",
        "code": "This benchmark has since been changed or deleted.",
        "params": params,
        "param_names": [f"parameter {place + 1}" for place in range(len(params))],
        "version": version,
        "unit": listed.get(name, {}).get("unit", ""),
    }


def _is_trusted(entry: Entry) -> bool:
    """Seconds move with the machine's load, and an earlier version says nothing of today's work."""
    return entry["unit"] != "seconds" and not entry["name"].startswith("earlier.")


def _rank(entry: Entry) -> tuple[bool, bool, str]:
    return not _is_trusted(entry), not entry["name"].startswith("relative."), entry["name"]


def _copy_results(sources: dict[Path, list[Path]], folder: Path) -> list[str]:
    """Returns the machines, starting with the one that measured the newest commit."""
    listed: dict[str, Entry] = {}
    for path in sorted((path for source in sources for path in source.glob("benchmarks.json")), key=os.path.getmtime):
        for name, entry in asv_results.listed(path.parent).items():  # the latest list has today's versions
            listed[name] = entry | {"params": lasting(entry["params"])}
    entries: dict[str, Entry] = {}
    dates: dict[str, int] = {}
    for path in itertools.chain(*sources.values()):
        stored, machine, rows = asv_results.read_json(path), path.parent.name, {}
        for key, row in stored["results"].items():
            row[1] = lasting(row[1])
            entry = _entry(row, key.partition("@")[0], listed)
            entry = entries.setdefault(entry["name"], entry)
            entry["params"] = asv_results.union(entry["params"], row[1])
            rows[entry["name"]] = row
        # Without the CPU and the like, since asv would draw a line for each, and hosted runners change theirs.
        hardware = json.loads(path.with_name("machine.json").read_bytes())
        params = {name: value for name, value in stored["params"].items() if name not in hardware}
        stored |= {"results": rows, "params": params | {"machine": machine}}
        (folder / machine).mkdir(exist_ok=True)
        (folder / machine / path.name).write_text(json.dumps(stored), encoding="utf-8")
        shutil.copy(path.with_name("machine.json"), folder / machine)
        dates[machine] = max(stored["date"], dates.get(machine, 0))
    in_order = {entry["name"]: entry for entry in sorted(entries.values(), key=_rank)}
    (folder / "benchmarks.json").write_text(json.dumps(in_order | {"version": asv_results.FORMAT}), encoding="utf-8")
    return sorted(dates, key=dates.__getitem__, reverse=True)


def _arrange(site: Path, machines: list[str], hosts: set[str]) -> None:
    """The lists leave out seconds, but for those of the hosts that ran plain asv, which have no ratios."""
    index = json.loads((site / "index.json").read_bytes())
    index["params"]["machine"] = machines  # the list opens on the first
    (site / "index.json").write_text(json.dumps(index), encoding="utf-8")
    entries = index["benchmarks"]
    for path in site.glob("graphs/**/summary.json"):
        rows = [row for row in json.loads(path.read_bytes()) if row["last_value"] is not None]
        if not any(f"machine-{host}" in path.parts for host in hosts):
            rows = [row for row in rows if _is_trusted(entries[row["name"]])]
        path.write_text(json.dumps(rows), encoding="utf-8")


def publish(conf: Any, *arguments: Any, **options: Any) -> None:
    commits = list(logged("", "HEAD"))
    releases = {version: commit for commit, version in asv_results.releases(RESULTS).items() if commit in commits}
    Git.get_tags = lambda _: dict(releases)
    Git.get_branch_commits = lambda *_: commits  # asv would leave out those of a merged branch
    graph._compute_summary_data_series = thumbnail
    step_detect.detect_steps = steps
    graph.Graph.detect_steps = lambda self, pool=None: ASVS_DETECT_STEPS(self)  # a pool may not have loaded `steps`
    sources, plain = {RESULTS: asv_results.result_files(RESULTS)}, Path(conf.results_dir)
    if not os.environ.get("HISTORY_ALONE"):  # `make site` sets it, since plain asv's results bear the host's name
        sources = {plain: sorted(plain.glob("*/*-*.json"))} | sources
    with tempfile.TemporaryDirectory() as conf.results_dir:
        machines = _copy_results(sources, Path(conf.results_dir))
        ASVS_PUBLISH(conf, *arguments, **options)
    _arrange(Path(conf.html_dir), machines, {path.parent.name for path in sources.get(plain, [])})
