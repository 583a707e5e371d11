"""A process that runs the checkout's benchmarks on one commit's package, a sample at a time, and the handle on it."""

import contextlib
import importlib
import io
import itertools
import json
import os
import pickle
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

from repository import ROOT

SAMPLE_CALLS, SAMPLE_SECONDS = 16, 0.006  # a sample ends at either
LARGEST_REUSED_BLOCK = 31 * 2**20  # bytes
LIMITS = {"time": 1.15, "timeraw": 1.3, "track": 1.1, "peakmem": 1.1}  # unless the method has a `limit` of its own


class Cell(NamedTuple):
    """A benchmark at one choice of its parameters."""

    name: str  # module.Class.method
    parameters: tuple[Any, ...]

    @property
    def kind(self) -> str:
        return self.name.split(".")[2].split("_")[0]

    @property
    def timed(self) -> bool:
        return self.kind.startswith("time")

    @property
    def benchmark(self) -> str:
        """The name for a reader, without the module or the usual method."""
        return self.name.split(".", 1)[1].removesuffix(".time_call")

    @property
    def label(self) -> str:
        return f"{self.benchmark}({', '.join(map(str, self.parameters))})"

    def __str__(self) -> str:
        return f"{self.name.split('.', 1)[1]}({', '.join(map(str, self.parameters))})"


class Benchmark(NamedTuple):
    entry: dict[str, Any]  # as in asv's benchmarks.json
    params: list[list[Any]]
    history: list[list[Any]] | None
    limit: float  # the ratio that counts as a change

    def cells(self, params: list[list[Any]] | None) -> list[Cell]:
        return [] if params is None else [Cell(self.entry["name"], row) for row in itertools.product(*params)]


Suite = Mapping[str, Benchmark]


class Failure(Exception):
    """A benchmark raised, or its process died."""


class Lacking(Failure):
    """The commit lacks what the benchmark needs."""


class Worker:
    def __init__(self, tree: Path, log: IO[bytes]) -> None:
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        self.process = subprocess.Popen(
            [sys.executable, __file__, tree],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=tree,
            env=os.environ | threads,
        )

    def pin(self) -> None:
        """Move to the core that all timed processes share. Only Linux allows it."""
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(self.process.pid, {max(os.sched_getaffinity(0))})

    def ask(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function of this module over there."""
        assert self.process.stdin
        assert self.process.stdout
        try:
            self.process.stdin.write(pickle.dumps((function, arguments)))
            self.process.stdin.flush()
            answer = pickle.load(self.process.stdout)
        except (EOFError, BrokenPipeError):
            raise Failure(f"the process died with status {self.process.wait()}") from None
        if isinstance(answer, Failure):
            raise answer
        return answer

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(BrokenPipeError), self.process:
            self.process.kill()


def _find(name: str) -> tuple[Any, Any]:
    module, group, method = name.split(".")
    instance = getattr(importlib.import_module(f"benchmarks.{module}"), group)()
    return instance, getattr(instance, method)


def discover() -> dict[str, Benchmark]:
    from asv_runner.discovery import list_benchmarks

    list_benchmarks(str(ROOT / "benchmarks"), listing := io.StringIO())
    found = {}
    for entry in json.loads(listing.getvalue()):
        group, method = _find(entry["name"])
        params = getattr(group, "params", [])
        limit = getattr(method, "limit", LIMITS[Cell(entry["name"], ()).kind])
        found[entry["name"]] = Benchmark(entry, params, getattr(group, "history", params), limit)
    return found


def _queued(process: int | str = "self") -> float:
    """The seconds that a process has waited for a core that others held. Only Linux tells."""
    try:
        return int(Path(f"/proc/{process}/schedstat").read_bytes().split()[1]) * 1e-9
    except OSError:
        return 0.0


def _seconds_a_call(method: Callable[..., Any], parameters: tuple[Any, ...]) -> float:
    """The lower quartile: after another process, the caches and branch predictors take some ten calls to recover."""
    calls: list[float] = []
    queued = _queued()
    while len(calls) < SAMPLE_CALLS and sum(calls) < SAMPLE_SECONDS:
        start = time.perf_counter()
        method(*parameters)
        seconds = time.perf_counter() - start
        if seconds > 1e-3:  # long enough to hold another process's turn
            before, queued = queued, _queued()
            seconds -= queued - before if queued - before < seconds else 0
        calls.append(seconds)
    return sorted(calls)[len(calls) // 4]


def _seconds_of_process(code: str) -> float:
    start, queued = time.perf_counter(), 0.0
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.DEVNULL) as child:
        if hasattr(os, "waitid"):
            os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)  # keeps its statistics readable
            queued = _queued(child.pid)
    if child.returncode:
        raise ChildProcessError(f"the timed process ended with status {child.returncode}")
    return time.perf_counter() - start - queued


def set_up(cells: Iterable[Cell]) -> None:
    """Import, load and plan now, so that the first samples need not."""
    # Once glibc has freed a block, it reuses memory for all smaller ones. Without this, whether a cell pays for
    # page faults would depend on what the commit allocated for other cells.
    bytes(LARGEST_REUSED_BLOCK)
    for cell in cells:
        _find(cell.name)[0].setup(*cell.parameters)


def sample(cell: Cell) -> float:
    """The tracked value, the process's peak of memory, or the seconds that a call takes."""
    group, method = _find(cell.name)
    group.setup(*cell.parameters)
    if cell.kind == "time":
        return _seconds_a_call(method, cell.parameters)
    value = method(*cell.parameters)
    if cell.kind == "peakmem":
        import resource  # Windows has none

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1.0 if sys.platform == "darwin" else 1024.0)
    return _seconds_of_process(value) if cell.kind == "timeraw" else float(value)


def serve(tree: str) -> None:
    sys.path[:0] = [tree, str(ROOT)]
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints goes to the log
    warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            answer = function(*arguments)
        except NotImplementedError as error:
            answer = Lacking(str(error))
        except Exception as error:
            answer = Failure(f"{type(error).__name__}: {error}")
        answers.write(pickle.dumps(answer))
        answers.flush()


if __name__ == "__main__":
    importlib.import_module("worker").serve(sys.argv[1])  # under the name that the pickles use
