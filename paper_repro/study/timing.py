"""The one timing method: warm up, then time the contenders in turn, round after round, on one thread."""

import math
import time
import warnings
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ..checks import AccuracyWarning
from ..native.waiting import garbage_left
from .rows import Row

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


def _finest_clock() -> Callable[[], float]:
    """The process's CPU time, unless it ticks too coarsely.

    On a busy machine the wall clock is unfair: a long job is interrupted in every sample, and a short one hardly ever.
    """
    return time.process_time if len({time.process_time() for _ in range(200)}) > 10 else time.perf_counter


class Effort(NamedTuple):
    rounds: int
    seconds: float  # the least that one sample lasts
    clock: Callable[[], float] = _finest_clock()  # jobs with threads or processes of their own need the wall clock


FULL, QUICK = Effort(35, 0.001), Effort(5, 0.0005)
STRETCHES = 5
SLOW_STRIDE = 3


class Progress(Protocol):
    """Yields the steps of a stage, and may show how far it has come."""

    def __call__(self, steps: Sequence[Item], description: str, /) -> Iterable[Item]: ...


def silently(steps: Sequence[Item], description: str) -> Iterable[Item]:
    return steps


@contextmanager
def beyond_floors() -> Iterator[None]:
    """Studies ask for tolerances out of reach on purpose, and measure the error themselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        yield


def _seconds_a_call(job: Callable[[], Any], calls: int, effort: Effort) -> float:
    start = effort.clock()
    for _ in range(calls):
        job()
    return (effort.clock() - start) / calls


def compare(
    jobs: Mapping[Key, Callable[[], Any]],
    effort: Effort = FULL,
    rival: Callable[[Key], Key] | None = None,
    progress: Progress = silently,
    slow: Container[Key] = (),
) -> dict[Key, Row]:
    """For each job, the median `seconds` a call, and their `spread`: the interquartile range over the median.

    With `rival`, also its `gain`: the median over the rounds of the rival's time over its own. Pairing the samples
    keeps that steady on a machine whose speed wanders. `gain_low` and `gain_high` are the least and the greatest gain
    among five stretches of the rounds, so they show what wandering is left.

    The `slow` jobs take part only in every third round. None of them may be the rival of a job that is not slow.
    """
    samples: dict[Key, dict[int, float]] = {key: {} for key in jobs}
    with beyond_floors():
        for job in jobs.values():
            job()  # imports, compiles and plans
        with threadpool_limits(1), garbage_left():
            costs = {key: rough_cost(job, effort) for key, job in jobs.items()}
            order = list(jobs)
            for lap in progress(range(effort.rounds), "Timing, round by round"):
                for key in order:
                    if key in slow and lap % SLOW_STRIDE:
                        continue
                    if costs[key] < 0.01:
                        jobs[key]()  # takes the caches back from the job before
                    samples[key][lap] = _seconds_a_call(jobs[key], math.ceil(effort.seconds / costs[key]), effort)
                order.reverse()  # so that no job always follows the same one
    timings = {}
    for key, seconds in samples.items():
        low, median, high = np.percentile(list(seconds.values()), [25, 50, 75]).tolist()
        timings[key] = {"seconds": median, "spread": (high - low) / median}
        if rival:
            ratios = np.array([samples[rival(key)][lap] / seconds[lap] for lap in seconds])
            gains = [float(np.median(part)) for part in (ratios, *np.array_split(ratios, min(STRETCHES, ratios.size)))]
            timings[key] |= {"gain": gains[0], "gain_low": min(gains), "gain_high": max(gains)}
    return timings


def rough_cost(job: Callable[[], Any], effort: Effort) -> float:
    """All but slow jobs get several trials, so that one hiccup cannot mislead."""
    if (first := _seconds_a_call(job, 1, effort)) > 0.1:
        return first
    return max(min(_seconds_a_call(job, 1, effort) for _ in range(2 if first > effort.seconds else 8)), 1e-7)
