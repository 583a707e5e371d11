"""The one timing method: warm up, then time the contenders in turn, round after round, on one thread."""

import math
import statistics
import time
import warnings
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypedDict, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from paper_repro.engine.checks import AccuracyWarning
from paper_repro.engine.native.waiting import garbage_left

from . import clocks
from .clocks import Clock, Clocks, Probe, Sample
from .schema import NotNegative, Positive

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


class Effort(NamedTuple):
    rounds: int
    seconds: float  # the least that one sample lasts
    clock: Callable[[], float] | None = None  # to read as elapsed time, in place of the machine's clocks
    warm_below: float = 0.01  # a job of fewer seconds is called once more before each sample, to take the caches back

    def meter(self) -> Clocks:
        return Clocks(self.clock) if self.clock else clocks.of_this_machine()


class Timing(TypedDict):
    seconds: Positive  # a call: the median of the samples
    spread: NotNegative  # their interquartile range, over the median
    clock: Clock
    disturbed: bool  # whether other work on the machine stretched the samples. It stretches no CPU time


class PairedTiming(Timing):
    gain: Positive  # the median over the rounds of the rival's time over this job's
    gain_low: Positive  # the least and the greatest such median among five stretches of the rounds
    gain_high: Positive


FULL, QUICK = Effort(35, 0.001), Effort(5, 0.0005)
STRETCHES = 5
SLOW_STRIDE = 3
WATCHED_CALLS, WATCHED_SECONDS = 300, 0.3  # a watch for occasional waits ends at either
LONG_CALL = 2  # times the median call. A shorter one held no wait that matters
WAITS_IN_A_SAMPLE = 4
PROBE_SHARE, SHORTEST_PROBE = 0.1, 0.01  # of a round's time, and in seconds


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


def _clock_for(jobs_samples: Iterable[dict[int, Sample]]) -> Clock:
    """Jobs that are compared share a clock. It is CPU time, unless that is no measure of most samples of some job."""
    for samples in jobs_samples:
        if 2 * sum(sample.clock == "elapsed" for sample in samples.values()) >= len(samples):
            return "elapsed"
    return "cpu"


def _take_samples(
    jobs: Mapping[Key, Callable[[], Any]], effort: Effort, progress: Progress, slow: Container[Key]
) -> tuple[dict[Key, dict[int, Sample]], list[Probe]]:
    """Each job's samples by round, and a probe of the machine after each round that called for elapsed time."""
    samples: dict[Key, dict[int, Sample]] = {key: {} for key in jobs}
    probes = []
    meter = effort.meter()
    costs = {key: _rough_cost(job, effort, meter) for key, job in jobs.items()}
    order = list(jobs)
    for lap in progress(range(effort.rounds), "Timing, round by round"):
        with_turns = [key for key in order if key not in slow or lap % SLOW_STRIDE == 0]
        start = time.perf_counter()
        for key in with_turns:
            if costs[key] < effort.warm_below:
                jobs[key]()
            samples[key][lap] = meter.sample(jobs[key], math.ceil(effort.seconds / costs[key]))
        if _clock_for(samples.values()) == "elapsed":
            probes.append(clocks.probe(max(SHORTEST_PROBE, PROBE_SHARE * (time.perf_counter() - start))))
        order.reverse()  # so that no job always follows the same one
    return samples, probes


@dataclass(frozen=True)
class Rounds(Generic[Key]):
    """The seconds a call of jobs that took turns, by job and then by round."""

    seconds: dict[Key, dict[int, float]]
    clock: Clock
    disturbed: bool

    def timing(self, job: Key) -> Timing:
        low, median, high = np.percentile(list(self.seconds[job].values()), [25, 50, 75]).tolist()
        return Timing(seconds=median, spread=(high - low) / median, clock=self.clock, disturbed=self.disturbed)

    def against(self, job: Key, rival: Key) -> PairedTiming:
        """Pairing the samples round by round keeps the gain steady on a machine whose speed wanders."""
        ratios = np.array([self.seconds[rival][lap] / seconds for lap, seconds in self.seconds[job].items()])
        gains = [float(np.median(part)) for part in (ratios, *np.array_split(ratios, min(STRETCHES, ratios.size)))]
        return {**self.timing(job), "gain": gains[0], "gain_low": min(gains), "gain_high": max(gains)}


def sample(
    jobs: Mapping[Key, Callable[[], Any]], effort: Effort, progress: Progress = silently, slow: Container[Key] = ()
) -> Rounds[Key]:
    """Time the jobs on one clock: elapsed time if any of them waits or has threads, and otherwise CPU time.

    The `slow` jobs take part only in every third round. None of them may be the rival of a job that is not slow.
    """
    with beyond_floors():
        for job in jobs.values():
            job()  # imports, compiles and plans
        with threadpool_limits(1), garbage_left():
            samples, probes = _take_samples(jobs, effort, progress, slow)
    clock = _clock_for(samples.values())
    seconds = {key: {lap: each.on(clock) for lap, each in own.items()} for key, own in samples.items()}
    return Rounds(seconds, clock, disturbed=clock == "elapsed" and clocks.were_disturbed(probes))


def compare(
    jobs: Mapping[Key, Callable[[], Any]],
    effort: Effort = FULL,
    rival: Callable[[Key], Key] | None = None,
    progress: Progress = silently,
    slow: Container[Key] = (),
) -> dict[Key, Timing]:
    """Each job's timing, from `sample`. With `rival`, each also gets its gain."""
    samples = sample(jobs, effort, progress, slow)
    return {key: samples.against(key, rival(key)) if rival else samples.timing(key) for key in jobs}


def _rough_cost(job: Callable[[], Any], effort: Effort, meter: Clocks) -> float:
    """All but slow jobs get several trials, so that one hiccup cannot mislead."""
    if (first := meter.sample(job, 1).seconds) > 0.1:
        return first
    return max(min(meter.sample(job, 1).seconds for _ in range(2 if first > effort.seconds else 8)), 1e-7)


def rough_cost(job: Callable[[], Any], effort: Effort) -> float:
    """About how many seconds a call keeps its user waiting, on a quiet machine."""
    return _rough_cost(job, effort, effort.meter())


def with_long_enough_samples(job: Callable[[], Any], effort: Effort) -> Effort:
    """If a job waits only now and then, a median would hide that. So each sample must hold several of its waits."""
    meter, calls, elapsed = effort.meter(), list[Sample](), 0.0
    while len(calls) < WATCHED_CALLS and elapsed < WATCHED_SECONDS:
        calls.append(meter.sample(job, 1))
        elapsed += calls[-1].elapsed
    usual = statistics.median(call.seconds for call in calls)
    waits = [call.seconds for call in calls if call.seconds > LONG_CALL * usual and call.clock == "elapsed"]
    if len(waits) < 2 or sum(waits) < (clocks.AGREEMENT - 1) * usual * len(calls):
        return effort
    between_waits = usual * len(calls) / len(waits)  # seconds
    return effort._replace(seconds=max(effort.seconds, WAITS_IN_A_SAMPLE * between_waits))
