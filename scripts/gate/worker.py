"""The process that runs the checkout's benchmarks on one build. It answers a line of JSON with another.

The benchmarks are asv_runner's own objects. Only the timing differs from asv's: it takes one short sample at a time.
"""

import contextlib
import functools
import hashlib
import inspect
import io
import json
import math
import os
import pickle
import subprocess
import sys
import textwrap
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from asv_runner import discovery
from asv_runner.benchmarks.mark import SkipNotImplemented
from asv_runner.benchmarks.time import TimeBenchmark
from asv_runner.benchmarks.timeraw import TimerawBenchmark

from gate import clock
from gate.cells import UNLOADABLE, Cell, lasting
from gate.repository import ROOT

SUITE = str(ROOT / "benchmarks")
SCRATCH = Path.cwd()  # shared by all the processes of this build
CACHE = "cache.pickle"
SAMPLE_CALLS, SAMPLE_SECONDS = 16, 0.006  # a sample ends at either
LONG_SECONDS = 1e-3  # enough to hold another process's turn on the core
LARGEST_REUSED_BLOCK = 31 * 2**20  # bytes


def _attribute(benchmark: Any, name: str, default: Any) -> Any:
    """Like asv's own attributes, it may be set on the function, the class or the module."""
    return next((getattr(source, name) for source in benchmark._attr_sources if hasattr(source, name)), default)


def _history(benchmark: Any) -> list[list[str]] | None:
    """The part of its `params` that `make history` records: all if it does not say, and none if it says None."""
    chosen = _attribute(benchmark, "history", ())
    if not chosen:
        return None if chosen is None else lasting(benchmark.params)
    axes = chosen if isinstance(chosen[0], list | tuple) else [chosen]
    return [
        [names[values.index(value)] for value in axis]
        for axis, values, names in zip(axes, benchmark._params, lasting(benchmark.params), strict=True)
    ]


def discover(suite: str = SUITE) -> list[dict[str, Any]]:
    """asv's entries, each with its `history`, and with its `limit` if it has one."""
    discovery.list_benchmarks(suite, listing := io.StringIO())
    entries = json.loads(listing.getvalue())
    for entry, benchmark in zip(entries, discovery.disc_benchmarks(suite), strict=True):
        entry["params"], entry["history"] = lasting(benchmark.params), _history(benchmark)
        if limit := _attribute(benchmark, "limit", None):
            entry["limit"] = limit
        if inspect.ismethod(benchmark.func):  # asv shows only the method, which may leave all the work to another
            entry["code"] = inspect.getsource(type(benchmark.func.__self__))
    return entries


@functools.cache
def _load(name: str) -> tuple[Any, Path]:
    """A benchmark and its working folder. As under asv, `setup_cache` runs once, and may leave files there."""
    try:
        benchmark = discovery.get_benchmark_from_name(SUITE, name)
    except Exception as error:
        raise ImportError(f"{UNLOADABLE}: {error}") from None
    folder = SCRATCH / hashlib.sha256(repr(benchmark.setup_cache_key).encode()).hexdigest()[:16]
    folder.mkdir(exist_ok=True)
    if benchmark.setup_cache_key is not None and not (cache := folder / CACHE).exists():
        os.chdir(folder)
        cache.write_bytes(pickle.dumps(benchmark.do_setup_cache()))
    return benchmark, folder


def _place(name: str, listed: Sequence[str], names: list[str], values: list[Any]) -> int:
    """Where this process has a listed value. An object whose repr has changed is found by its place, as under asv."""
    if name in names:
        return names.index(name)
    if len(names) != len(listed):  # a benchmark may list only what the commit offers
        raise SkipNotImplemented(f"its parameters leave out {name}")
    if isinstance(values[place := listed.index(name)], str | int | float):
        raise LookupError(f"the parameter {name} is now {names[place]}")
    return place


def _find(cell: Cell) -> Any:
    benchmark, folder = _load(cell.name)
    os.chdir(folder)
    if benchmark.setup_cache_key is not None:  # afresh, as each of asv's processes reads it
        benchmark.set_cache(pickle.loads((folder / CACHE).read_bytes()))
    row, axes = 0, zip(cell.parameters, cell.axes, lasting(benchmark.params), benchmark._params, strict=True)
    for name, listed, names, values in axes:
        row = row * len(names) + _place(name, listed, names, values)
    benchmark.set_param_idx(row)
    return benchmark


@contextlib.contextmanager
def _set_up(benchmark: Any) -> Iterator[tuple[Any, ...]]:
    """The arguments for one call, which comes between a `setup` and a `teardown`."""
    skipped = benchmark.do_setup()
    try:
        if skipped:
            raise SkipNotImplemented
        yield benchmark._build_params()
    finally:
        benchmark.do_teardown()


def _seconds_of_calls(benchmark: Any) -> list[float]:
    calls: list[float] = []
    function, end, queued = benchmark.func, time.perf_counter() + SAMPLE_SECONDS, clock.queued()
    while not calls or (len(calls) < SAMPLE_CALLS and time.perf_counter() < end):
        before_setup = time.perf_counter()
        with _set_up(benchmark) as arguments:
            if time.perf_counter() - before_setup > LONG_SECONDS:
                queued = clock.queued()
            start = time.perf_counter()
            function(*arguments)
            seconds = time.perf_counter() - start
            if seconds > LONG_SECONDS:
                before, queued = queued, clock.queued()
                seconds -= queued - before if queued - before < seconds else 0
        calls.append(seconds)
    return calls


def _seconds_in_new_process(benchmark: Any) -> float:
    with _set_up(benchmark) as arguments:
        code = benchmark.func(*arguments)
        code_and_setup = map(textwrap.dedent, code if isinstance(code, tuple) else (code, ""))
        command, settings = [sys.executable, clock.__file__, *code_and_setup], benchmark._timeraw_env or {}
        done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, env=os.environ | settings)
    if done.returncode:
        raise ChildProcessError(f"the timed process ended with status {done.returncode}")
    return float(done.stdout.split()[-1])


def reuse_memory() -> None:
    """Having freed a block, glibc reuses memory for all smaller ones. Page faults then depend on no other cell."""
    bytes(LARGEST_REUSED_BLOCK)


def warm_up(cell: list[Any]) -> None:
    """Import, load and plan now, so that the first samples need not."""
    with _set_up(_find(Cell(*cell))):
        pass


def sample(cell: list[Any]) -> list[float]:
    """The seconds that each of a few calls takes, or any other benchmark's one value."""
    benchmark = _find(Cell(*cell))
    if isinstance(benchmark, TimerawBenchmark):
        return [_seconds_in_new_process(benchmark)]
    if isinstance(benchmark, TimeBenchmark):
        return _seconds_of_calls(benchmark)
    with _set_up(benchmark):
        if math.isnan(value := float(benchmark.do_run())):  # asv's other way to skip
            raise SkipNotImplemented("the benchmark gives NaN")
    return [value]


def serve() -> None:
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # whatever a library prints goes to the log
    warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"
    for line in sys.stdin:
        function, *arguments = json.loads(line)
        try:
            answer = "value", globals()[function](*arguments)
        except SkipNotImplemented as wish:
            answer = "skipped", str(wish) or "the benchmark asks to be skipped"
        except Exception as error:
            answer = "failed", f"{type(error).__name__}: {error}"
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    serve()
