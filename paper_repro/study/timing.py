"""The one timing method: warm up, then time the contenders in turn, round after round, on one thread."""

import gc
import math
import time
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ..checks import AccuracyWarning
from .rows import Row

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


class Effort(NamedTuple):
    rounds: int
    seconds: float  # the least that one sample lasts


FULL, QUICK = Effort(41, 0.002), Effort(5, 0.0005)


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


def _seconds_a_call(job: Callable[[], Any], calls: int) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        job()
    return (time.perf_counter() - start) / calls


def compare(
    jobs: Mapping[Key, Callable[[], Any]], effort: Effort = FULL, rival: Callable[[Key], Key] | None = None
) -> dict[Key, Row]:
    """For each job, the median `seconds` a call, and their `spread`: the interquartile range over the median.

    With `rival`, also its `gain`: the median over the rounds of the rival's time over its own. Pairing the samples
    keeps that steady on a machine whose speed wanders.
    """
    samples: dict[Key, list[float]] = {key: [] for key in jobs}
    with beyond_floors():
        for job in jobs.values():
            job()  # imports, compiles and plans
        with threadpool_limits(1), _without_collection():
            costs = {key: _rough_cost(job, effort) for key, job in jobs.items()}
            order = list(jobs)
            for _ in range(effort.rounds):
                for key in order:
                    if costs[key] < 0.01:
                        jobs[key]()  # takes the caches back from the job before
                    samples[key].append(_seconds_a_call(jobs[key], math.ceil(effort.seconds / costs[key])))
                order.reverse()  # so that no job always follows the same one
    timings = {}
    for key, seconds in samples.items():
        low, median, high = np.percentile(seconds, [25, 50, 75]).tolist()
        timings[key] = {"seconds": median, "spread": (high - low) / median}
        if rival:
            timings[key]["gain"] = float(np.median(np.divide(samples[rival(key)], seconds)))
    return timings


def _rough_cost(job: Callable[[], Any], effort: Effort) -> float:
    """All but slow jobs get several trials, so that one hiccup cannot mislead."""
    if (first := _seconds_a_call(job, 1)) > 0.1:
        return first
    return max(min(_seconds_a_call(job, 1) for _ in range(2 if first > effort.seconds else 8)), 1e-7)


@contextmanager
def _without_collection() -> Iterator[None]:
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
