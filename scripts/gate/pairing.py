"""Measure two builds in turns. A shared machine's speed wanders by half within seconds, but the ratio holds."""

import contextlib
import itertools
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from operator import methodcaller
from pathlib import Path
from typing import IO, Any, NamedTuple

from gate.builds import Build
from gate.cells import Cell, Entry
from gate.repository import ROOT, NoVerdict, environment

CELL_SECONDS, LEAST_ROUNDS = 0.12, 6
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class CellFailure(Exception):
    """A benchmark raised, or its process died."""


class CellSkipped(CellFailure):
    """A benchmark chose not to run, as when the commit lacks what it needs."""


Outcomes = dict[Cell, float | CellFailure]  # of a timed cell, only whether it ran matters


class Reading(NamedTuple):
    base: float
    head: float
    ratio: float
    of_means: bool = False  # a time is otherwise that of a typical call


class PairedTimes(NamedTuple):
    typical: Reading
    mean: Reading  # noisier, but it holds a cost that only some calls pay


def median(readings: Iterable[Reading]) -> Reading:
    bases, heads, ratios, _ = zip(*readings, strict=True)
    return Reading(statistics.median(bases), statistics.median(heads), statistics.median(ratios))


class Worker:
    """The handle on a process that runs worker.py."""

    def __init__(self, build: Build, scratch: Path, log: IO[bytes]) -> None:
        path = os.pathsep.join(filter(None, [*build.folders(), str(ROOT / "scripts"), os.environ.get("PYTHONPATH")]))
        self.process = subprocess.Popen(
            [sys.executable, "-m", "gate.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=scratch,
            # A cell is found by the repr of its parameters, which for a set depends on the seed.
            env=environment(PYTHONPATH=path, PYTHONHASHSEED="0", PAPER_REPRO_QUIET="1", **ONE_THREAD),
            encoding="utf-8",
        )

    def pin(self) -> None:
        """Move to the core that all timed processes share. Only Linux allows it."""
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(self.process.pid, {max(os.sched_getaffinity(0))})

    def ask(self, function: str, *arguments: Any) -> Any:
        """Call a function of worker.py."""
        assert self.process.stdin
        assert self.process.stdout
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps([function, *arguments]), file=self.process.stdin, flush=True)
        if not (line := self.process.stdout.readline()):
            raise CellFailure(f"the process died with status {self.process.wait()}")
        status, answer = json.loads(line)
        if status != "value":
            raise CellSkipped(answer) if status == "skipped" else CellFailure(answer)
        return answer

    def sample(self, cell: Cell) -> list[float]:
        return self.ask("sample", cell)

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(BrokenPipeError), self.process:
            self.process.kill()


def at_once(job: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor(max(2, os.cpu_count() or 2)) as pool:
        return list(pool.map(job, items))


def lower_quartile(calls: Sequence[float]) -> float:
    """After another process, the caches and branch predictors take some ten calls to recover."""
    return sorted(calls)[len(calls) // 4]


def take_turns(base: Worker, head: Worker, cell: Cell) -> PairedTimes:
    """Each side goes first in every other round, since the second finds the core as the first left it."""
    samples: dict[Worker, list[list[float]]] = {base: [], head: []}

    def take(worker: Worker) -> None:
        samples[worker].append(worker.sample(cell))

    if cell.kind == "timeraw":  # a whole process is too long for a turn, so both run at once and the system deals them
        at_once(take, (base, head))
    else:
        end = time.monotonic() + CELL_SECONDS
        while len(samples[base]) < LEAST_ROUNDS or time.monotonic() < end:
            for worker in (base, head, head, base):
                take(worker)
    rounds = zip(map(lower_quartile, samples[base]), map(lower_quartile, samples[head]), strict=True)
    typical = median(Reading(before, after, after / before) for before, after in rounds)
    before, after = (statistics.fmean(itertools.chain(*samples[worker])) for worker in (base, head))
    return PairedTimes(typical, Reading(before, after, after / before))


class Runner:
    """Starts the workers, and keeps what they print."""

    def __init__(self) -> None:
        self.log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self.scratch = tempfile.TemporaryDirectory()

    def start(self, build: Build) -> Worker:
        (folder := Path(self.scratch.name, str(hash(build)))).mkdir(exist_ok=True)
        return Worker(build, folder, self.log)

    def discover(self, build: Build, suite: Path = ROOT / "benchmarks") -> list[Entry]:
        with self.start(build) as worker:
            try:
                return worker.ask("discover", str(suite))
            except CellFailure as failure:
                raise NoVerdict(f"The benchmarks cannot be loaded: {failure}") from None

    def run_once(self, build: Build, cells: Sequence[Cell]) -> Outcomes:
        """All in one process, unless a cell kills it."""
        outcomes: Outcomes = {}
        waiting = list(cells)
        while waiting:
            with self.start(build) as worker:
                while waiting and worker.process.poll() is None:
                    cell = waiting.pop(0)
                    try:
                        outcomes[cell] = worker.sample(cell)[0]
                    except CellFailure as failure:
                        outcomes[cell] = failure
        return outcomes

    def rehearse(self, cells: Mapping[Build, Sequence[Cell]]) -> dict[Build, Outcomes]:
        """The untimed part, a build to a core. It compiles the kernels, and reads the errors and the memory."""

        def rehearse_one(build: Build) -> Outcomes:
            outcomes = self.run_once(build, cells[build])
            for cell in cells[build]:
                if cell.unit == "bytes" and not isinstance(outcomes[cell], CellFailure):
                    outcomes |= self.run_once(build, [cell])  # memory needs a process that has done nothing else
            return outcomes

        return dict(zip(cells, at_once(rehearse_one, cells), strict=True))

    def one_pass(self, base: Build, head: Build, cells: Sequence[Cell]) -> dict[Cell, PairedTimes | CellFailure]:
        """Two new processes warm up at once, then share a core. Their layout in memory adds a few per cent of bias."""
        found: dict[Cell, PairedTimes | CellFailure] = {}
        while waiting := [cell for cell in cells if cell not in found]:  # a failure may have spoilt the processes
            print(f"  Timing {counted(waiting)} in new processes.", flush=True)
            with self.start(base) as before, self.start(head) as after:
                at_once(methodcaller("ask", "reuse_memory"), (before, after))
                try:
                    for cell in waiting:
                        at_once(methodcaller("ask", "warm_up", cell), (before, after))
                    before.pin()
                    after.pin()
                    for cell in waiting:
                        found[cell] = take_turns(before, after, cell)
                except CellFailure as failure:
                    found[cell] = CellFailure(f"it ran at first, and then failed: {failure}")
        return found

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        with self.log, self.scratch:
            self.log.seek(0)
            for line in folded(self.log.read().decode(errors="replace")):
                print(line, flush=True)


def counted(cells: Sequence[Cell]) -> str:
    return "1 cell" if len(cells) == 1 else f"{len(cells)} cells"


def folded(log: str) -> list[str]:
    """One line for all those that differ only in their numbers. Skipped cells are named elsewhere."""
    alike: dict[str, list[str]] = {}
    for line in log.splitlines():
        if line.strip() and not line.startswith("asv: skipped"):
            alike.setdefault(re.sub(r"\d[\d.,e+-]*", "", line), []).append(line)
    return [f"{len(lines)} × {lines[0]}" for lines in alike.values()]
