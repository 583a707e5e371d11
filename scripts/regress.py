"""Compare HEAD with a base on the asv suite. Exits 1 on a loss of speed or accuracy, and 2 if it cannot compare.

`asv continuous` times the two commits seconds apart, and a shared machine's speed wanders by half in that time. Here
one process for each commit stays alive, and the two take turns every few milliseconds on the same core.
"""

import argparse
import importlib
import io
import itertools
import math
import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from repository import ROOT, git, mention_uncommitted
from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table

LIMITS = {"time": 1.15, "timeraw": 1.3, "track": 1.1}  # the ratio that counts as a loss; track_ covers memory too
SAMPLE_SECONDS, BUDGET_SECONDS, TRIES = 0.002, 0.25, 3


class Benchmark(NamedTuple):
    module: str
    group: str
    method: str
    parameters: tuple[Any, ...]

    @property
    def kind(self) -> str:
        return self.method.split("_")[0]

    def __str__(self) -> str:
        return f"{self.group}.{self.method}({', '.join(map(str, self.parameters))})"


class Outcome(NamedTuple):
    verdict: str
    base: float = math.nan
    head: float = math.nan
    ratio: float = math.nan


def enter(tree: Path) -> None:
    """In a worker: use the package in `tree`, and the benchmarks of the checkout."""
    sys.path[:0] = [str(tree), str(ROOT)]
    os.chdir(tree)
    if not Path(importlib.import_module("paper_repro").__path__[0]).is_relative_to(tree):
        raise ImportError(f"{tree.name} has no paper_repro")


def pin() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def discover() -> list[Benchmark]:
    return [
        Benchmark(path.stem, name, method, parameters)
        for path in sorted((ROOT / "benchmarks").glob("[!_]*.py"))
        for name, group in vars(importlib.import_module(f"benchmarks.{path.stem}")).items()
        if isinstance(group, type) and not name.startswith("_")
        for method in dir(group)
        if method.split("_")[0] in LIMITS
        for parameters in itertools.product(*getattr(group, "params", ()))
    ]


def sample(benchmark: Benchmark, calls: int = 1) -> float:
    """In a worker: the tracked value, or seconds a call."""
    group = getattr(importlib.import_module(f"benchmarks.{benchmark.module}"), benchmark.group)()
    group.setup(*benchmark.parameters)
    method, parameters = getattr(group, benchmark.method), benchmark.parameters
    if benchmark.kind == "track":
        return method(*parameters)
    start = time.perf_counter()
    if benchmark.kind == "timeraw":
        subprocess.run([sys.executable, "-c", method(*parameters)], check=True)
    for _ in range(calls if benchmark.kind == "time" else 0):
        method(*parameters)
    return (time.perf_counter() - start) / calls


def unpack(commit: str) -> Path:
    """The package as committed. The folder is kept, and with it the compiled kernels."""
    tree = ROOT / ".asv" / "trees" / git("rev-parse", f"{commit}:paper_repro")
    if not tree.exists():
        tree.parent.mkdir(parents=True, exist_ok=True)
        draft = tempfile.mkdtemp(dir=tree.parent)
        archive = subprocess.run(["git", "archive", commit, "paper_repro"], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(draft, filter="data")
        os.rename(draft, tree)
    return tree


@contextmanager
def workers(trees: list[Path]) -> Iterator[list[ProcessPoolExecutor]]:
    with ExitStack() as stack:
        context = multiprocessing.get_context("spawn")
        yield [stack.enter_context(ProcessPoolExecutor(1, context, enter, (tree,))) for tree in trees]


def compare(pair: list[ProcessPoolExecutor], benchmark: Benchmark) -> Outcome:
    on_base, on_head = (worker.submit(sample, benchmark).exception() for worker in pair)
    if on_head and not (on_base and isinstance(on_head, NotImplementedError)):
        return Outcome(f"BROKEN: {type(on_head).__name__}: {on_head}")
    if on_base:
        return Outcome("skipped")
    base, head = (worker.submit(sample, benchmark).result() for worker in pair)
    ratio = head / base
    if benchmark.kind != "track":
        calls = math.ceil(SAMPLE_SECONDS / base)
        rounds = min(max(int(BUDGET_SECONDS / (calls * (base + head))), 5), 41)
        pairs = [[worker.submit(sample, benchmark, calls).result() for worker in pair] for _ in range(rounds)]
        base, head = map(statistics.median, zip(*pairs, strict=True))
        ratio = statistics.median(after / before for before, after in pairs)
    limit = LIMITS[benchmark.kind]
    return Outcome("WORSE" if not ratio <= limit else "better" if ratio < 1 / limit else "same", base, head, ratio)


def measure(trees: list[Path], pattern: str) -> dict[Benchmark, Outcome]:
    with workers(trees) as pair:
        chosen = [benchmark for benchmark in pair[1].submit(discover).result() if re.search(pattern, str(benchmark))]
        for benchmark in track(chosen, "Compiling".ljust(12), auto_refresh=False):
            for future in [worker.submit(sample, benchmark) for worker in pair]:
                future.exception()
    outcomes = {}
    for attempt in range(TRIES):  # a loss must show again in new processes, whose memory is laid out afresh
        with workers(trees) as pair:
            for worker in pair:
                worker.submit(pin).result()
            for benchmark in track(chosen, ("Confirming" if attempt else "Measuring").ljust(12), auto_refresh=False):
                outcomes[benchmark] = compare(pair, benchmark)
        if not (chosen := [benchmark for benchmark in chosen if outcomes[benchmark].verdict == "WORSE"]):
            break
    return outcomes


def show(outcomes: dict[Benchmark, Outcome]) -> None:
    summary = Table("Benchmark", "Cells", "Least", "Median", "Greatest", title="HEAD / base", box=box.SIMPLE_HEAD)
    for name, cells in itertools.groupby(outcomes.items(), lambda item: f"{item[0].group}.{item[0].method}"):
        ratios = [outcome.ratio for _, outcome in cells if not math.isnan(outcome.ratio)]
        figures = [f"{pick(ratios):.2f}" for pick in (min, statistics.median, max)] if ratios else []
        summary.add_row(name, str(len(ratios)), *figures)
    changes = Table("Benchmark", "Base", "HEAD", "Ratio", "Verdict", title="Changes", box=box.SIMPLE_HEAD)
    for column in changes.columns:
        column.overflow = "fold"
    for benchmark, (verdict, base, head, ratio) in outcomes.items():
        if verdict not in ("same", "skipped"):
            values = [
                f"{value:.3g}" if benchmark.kind == "track" else f"{value * 1e6:.1f} µs" for value in (base, head)
            ]
            changes.add_row(str(benchmark), *values, f"{ratio:.3g}", verdict)
    Console(markup=False).print(summary, *([changes] if changes.rows else []))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", nargs="?", default="HEAD^")
    parser.add_argument("--only", default="", help="a regular expression for the benchmarks to run")
    arguments = parser.parse_args()
    base, head = (git("rev-parse", "--short", "--verify", f"{name}^{{commit}}") for name in (arguments.base, "HEAD"))
    mention_uncommitted()
    print(f"Comparing HEAD ({head}) with {arguments.base} ({base}).", flush=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    outcomes = measure([unpack(base), unpack(head)], arguments.only)
    show(outcomes)
    verdicts = [outcome.verdict.split(":")[0] for outcome in outcomes.values()]
    print(
        ", ".join(f"{verdicts.count(word)} {word.lower()}" for word in ("WORSE", "BROKEN", "better", "same", "skipped"))
    )
    if "WORSE" in verdicts or "BROKEN" in verdicts:
        return 1
    return 0 if "same" in verdicts or "better" in verdicts else 2


if __name__ == "__main__":
    sys.exit(main())
