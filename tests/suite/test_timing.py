import contextlib
import itertools
import time

import pytest

from paper_repro.suite.measuring import clocks, timing


class Machine:
    """Made-up clocks. When it is busy, the thread loses 4 ms after every 4 ms that it runs."""

    SLICE = 0.004

    def __init__(self, monkeypatch, busy=False, has_cpu_clocks=True):
        self.busy, self.elapsed, self.thread, self.process, self.waits = busy, 0.0, 0.0, 0.0, 0
        cpu = clocks.CpuClocks(lambda: self.thread, lambda: self.process, lambda: self.waits)
        meter = clocks.Clocks(lambda: self.elapsed, cpu if has_cpu_clocks else None)
        monkeypatch.setattr(clocks, "of_this_machine", lambda: meter)
        monkeypatch.setattr(clocks, "time", self)
        monkeypatch.setattr(timing, "time", self)

    def perf_counter(self):
        self.compute(1e-4)
        return self.elapsed

    def compute(self, seconds, threads=1):
        turns_lost = (self.thread + seconds) // self.SLICE - self.thread // self.SLICE
        self.elapsed += seconds + self.busy * turns_lost * self.SLICE
        self.thread += seconds
        self.process += threads * seconds

    def wait(self, seconds):
        self.compute(1e-4)
        self.elapsed += seconds - 1e-4
        self.waits += 1

    def compare(self, job):
        """The timings of a job, and of a plain one of 20 ms that is its rival."""
        jobs = {"job": job, "plain": lambda: self.compute(0.02)}
        return timing.compare(jobs, timing.Effort(5, 0.001), rival=lambda _: "plain").values()


def test_a_timing_is_the_median_with_the_interquartile_range_and_the_paired_gains():
    own, rivals = [1, 2, 4, 8, 32], [6, 4, 40, 24, 32]
    samples = timing.Rounds({"job": dict(enumerate(own)), "rival": dict(enumerate(rivals))}, "cpu", False)
    found = samples.against("job", "rival")
    assert [found[name] for name in ("seconds", "spread", "gain", "gain_low", "gain_high")] == [4, 6 / 4, 3, 1, 10]


def test_a_slow_job_is_paired_with_its_rivals_sample_of_the_same_round():
    samples = timing.Rounds({"slow": {0: 10, 3: 20}, "rival": {0: 1, 1: 5, 2: 5, 3: 2}}, "cpu", False)
    assert samples.against("slow", "rival")["gain"] == 0.1


@pytest.mark.parametrize("busy", [False, True])
def test_jobs_that_only_compute_get_cpu_time_however_busy_the_machine(monkeypatch, busy):
    machine = Machine(monkeypatch, busy)
    short, long = machine.compare(lambda: machine.compute(0.001))
    assert (short["seconds"], long["seconds"], short["gain"]) == pytest.approx((0.001, 0.02, 20))
    assert {(row["clock"], row["disturbed"]) for row in (short, long)} == {("cpu", False)}


@pytest.mark.parametrize("has_cpu_clocks", [True, False])
@pytest.mark.parametrize("kind", ["waits", "has threads"])
def test_a_job_that_waits_or_has_threads_and_its_rival_get_elapsed_time(monkeypatch, kind, has_cpu_clocks):
    machine = Machine(monkeypatch, has_cpu_clocks=has_cpu_clocks)
    job = (lambda: machine.wait(0.008)) if kind == "waits" else (lambda: machine.compute(0.008, threads=4))
    own, plain = machine.compare(job)
    assert (own["seconds"], own["gain"]) == pytest.approx((0.008, 2.5))
    assert {(row["clock"], row["disturbed"]) for row in (own, plain)} == {("elapsed", False)}
    assert timing.rough_cost(job, timing.QUICK) == pytest.approx(0.008)


def test_elapsed_time_on_a_busy_machine_is_disturbed(monkeypatch):
    machine = Machine(monkeypatch, busy=True)
    assert all(row["disturbed"] for row in machine.compare(lambda: machine.wait(0.008)))
    machine = Machine(monkeypatch, busy=True, has_cpu_clocks=False)
    assert all(row["disturbed"] for row in machine.compare(lambda: machine.compute(0.001)))


def test_a_rare_or_a_brief_wait_leaves_the_clock_alone(monkeypatch):
    machine, calls = Machine(monkeypatch), iter(range(1000))

    def job():
        machine.compute(0.02)
        machine.wait(0.1 if next(calls) == 6 else 2e-4)

    assert [row["clock"] for row in machine.compare(job)] == ["cpu", "cpu"]


@pytest.mark.parametrize("has_cpu_clocks", [True, False])
@pytest.mark.parametrize("period", [3, 20, 100])
def test_a_job_that_waits_now_and_then_is_charged_its_mean(monkeypatch, period, has_cpu_clocks):
    machine, calls = Machine(monkeypatch, has_cpu_clocks=has_cpu_clocks), itertools.count(1)

    def job():
        machine.compute(1e-3)
        if next(calls) % period == 0:
            machine.wait(0.05)

    row = timing.compare({"job": job}, timing.with_long_enough_samples(job, timing.QUICK))["job"]
    assert (row["clock"], row["seconds"]) == ("elapsed", pytest.approx(1e-3 + 0.05 / period, rel=0.2))
    assert timing.with_long_enough_samples(lambda: machine.compute(1e-3), timing.QUICK) == timing.QUICK


def test_one_hiccup_is_no_disturbance():
    quiet, interrupted = clocks.Probe(0.01, 0.0), clocks.Probe(0.01, 0.05)
    assert not clocks.were_disturbed([quiet, interrupted, quiet])
    assert clocks.were_disturbed([quiet, interrupted, interrupted])


def test_a_coarse_cpu_clock_is_not_used(monkeypatch):
    monkeypatch.setattr(time, "process_time", lambda: time.perf_counter() // 0.0156 * 0.0156)
    assert clocks.of_this_machine().cpu is None


def test_a_real_sleep_is_counted():
    """A sleep cannot be shorter than was asked, so no load on the machine can fail this."""
    row = timing.compare({"sleep": lambda: time.sleep(0.004)}, timing.Effort(3, 0.001))["sleep"]
    assert row["clock"] == "elapsed"
    assert row["seconds"] > 0.003


def test_contenders_are_warmed_up_and_interleaved():
    """On a made-up clock, where each job's first call takes a minute."""
    clock, calls = [0.0], []

    def job(name, seconds):
        def call():
            clock[0] += seconds if name in calls else 60
            calls.append(name)

        return call

    timings = timing.compare(
        {"a": job("a", 3.0), "b": job("b", 1.0)}, timing.Effort(4, 0.5, lambda: clock[0]), rival=lambda _: "a"
    )
    expected = {"seconds": 1.0, "spread": 0.0, "gain": 3, "gain_low": 3, "gain_high": 3, "clock": "elapsed"}
    assert expected.items() <= timings["b"].items()
    assert "".join(calls).endswith("abbaabba")


def test_the_interval_of_a_gain_shows_a_slow_stretch_but_not_one_hiccup():
    def gains(costs):
        clock, costs = [0.0], iter([1, 1, *costs])  # the warm-up and the trial come first

        def spend(seconds):
            clock[0] += seconds

        jobs = {"steady": lambda: spend(2), "wandering": lambda: spend(next(costs))}
        row = timing.compare(jobs, timing.Effort(15, 0.5, lambda: clock[0]), rival=lambda _: "steady")["wandering"]
        return row["gain_low"], row["gain"], row["gain_high"]

    assert gains([1] * 7 + [50] + [1] * 7) == (2, 2, 2)
    assert gains([1] * 12 + [4] * 3) == (0.5, 2, 2)


def test_a_slow_job_takes_fewer_rounds_and_is_paired_within_them():
    """On a made-up machine that gets slower with each round."""
    clock, slowness, calls = [0.0], [1], []

    def rounds(steps, _):
        for step in steps:
            slowness[0] += 1
            yield step

    def job(name, seconds):
        calls.append(name)
        clock[0] += seconds * slowness[0]

    jobs = {"quick": lambda: job("quick", 1), "slow": lambda: job("slow", 4)}
    row = timing.compare(jobs, timing.Effort(9, 0.5, lambda: clock[0]), lambda _: "quick", rounds, {"slow"})["slow"]
    assert (calls.count("quick"), calls.count("slow")) == (2 + 9, 2 + 3)  # the warm-up and the trial come first
    assert row["gain_low"] == row["gain_high"] == 1 / 4


def test_no_sample_pays_for_the_caches_that_another_job_emptied(monkeypatch):
    machine, last = Machine(monkeypatch), [None]

    def job(name):
        machine.compute(0.002 if last[0] == name else 0.006)
        last[0] = name

    timings = timing.compare({name: lambda name=name: job(name) for name in "abc"}, timing.Effort(5, 0.001))
    assert [row["seconds"] for row in timings.values()] == pytest.approx([0.002] * 3)


def test_jobs_are_timed_with_one_thread_for_each_library(monkeypatch):
    limit, seen = [None], []

    @contextlib.contextmanager
    def threadpool_limits(threads):
        limit[0] = threads
        yield
        limit[0] = None

    monkeypatch.setattr(timing, "threadpool_limits", threadpool_limits)
    timing.compare({"job": lambda: seen.append(limit[0])}, timing.Effort(2, 1e-6))
    assert set(seen[1:]) == {1}
