"""What the clocks say of a job: whether its CPU time is what its user waits for, and whether the machine is busy.

CPU time is steady on a busy machine, where the elapsed time of a long job is stretched in every sample and that of a
short one hardly ever. But it misses a wait, and the work of another process, and it adds up the work of threads.
"""

import importlib
import math
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

Clock = Literal["cpu", "elapsed", "unrecorded"]  # the last in results of formats 1 to 3
AGREEMENT = 1.1  # two clocks agree if they are within this factor
READING = 2e-5  # seconds by which clocks that are read one after another may differ
INTERRUPTION = 2e-4  # seconds. No two readings of a clock lie this far apart unless the thread was stopped


class Sample(NamedTuple):
    """Seconds a call, on each clock."""

    elapsed: float
    cpu: float  # of the calling thread
    clock: Clock  # the one that measures this sample fairly

    def on(self, clock: Clock) -> float:
        return self.cpu if clock == "cpu" else self.elapsed

    @property
    def seconds(self) -> float:
        return self.on(self.clock)


class CpuClocks(NamedTuple):
    thread: Callable[[], float]
    process: Callable[[], float]
    waits: Callable[[], int]  # how often the thread has stopped of its own accord, and not to give others their turn


class Probe(NamedTuple):
    """The seconds for which a loop that never waits ran, and those for which it was kept from running."""

    ran: float
    lost: float


class Clocks(NamedTuple):
    elapsed: Callable[[], float]
    cpu: CpuClocks | None = None

    def sample(self, job: Callable[[], Any], calls: int) -> Sample:
        if self.cpu is None:
            start = self.elapsed()
            for _ in range(calls):
                job()
            return Sample((self.elapsed() - start) / calls, math.nan, "elapsed")
        readers = (self.cpu.waits, self.elapsed, self.cpu.process, self.cpu.thread)
        starts = [read() for read in readers]
        for _ in range(calls):
            job()
        waits, elapsed, process, thread = (read() - start for read, start in zip(readers, starts, strict=True))
        has_waited = waits > 0 and elapsed > AGREEMENT * thread
        has_threads = process > AGREEMENT * thread + READING
        return Sample(elapsed / calls, thread / calls, "elapsed" if has_waited or has_threads else "cpu")


def probe(seconds: float) -> Probe:
    """Spin for so many seconds. This needs no CPU clock, and cannot take a job's own waiting for a busy machine."""
    ran = lost = 0.0
    last = time.perf_counter()
    while ran < seconds:
        now = time.perf_counter()
        if now - last > INTERRUPTION:
            lost += now - last
        else:
            ran += now - last
        last = now
    return Probe(ran, lost)


def were_disturbed(probes: list[Probe]) -> bool:
    """The worst probe is left out, as a median is not moved by one hiccup."""
    usual = sorted(probes, key=lambda each: each.lost)[:-1] or probes
    return sum(each.ran + each.lost for each in usual) > AGREEMENT * sum(each.ran for each in usual)


def _is_fine(clock: Callable[[], float]) -> bool:
    return len({clock() for _ in range(200)}) > 10


def _cpu_clocks() -> CpuClocks | None:
    """None where they tick too coarsely, as on Windows, or where a wait cannot be told from an interruption."""
    try:
        resource: Any = importlib.import_module("resource")
    except ImportError:
        return None
    whose = getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF)

    def waits() -> int:
        return resource.getrusage(whose).ru_nvcsw

    def counts_a_sleep() -> bool:
        before = waits()
        time.sleep(2e-4)
        return waits() > before

    if _is_fine(time.thread_time) and _is_fine(time.process_time) and any(counts_a_sleep() for _ in range(5)):
        return CpuClocks(time.thread_time, time.process_time, waits)
    return None


def of_this_machine() -> Clocks:
    return Clocks(time.perf_counter, _cpu_clocks())
