import pytest

from paper_repro.study import timing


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
    assert timings["b"] == pytest.approx({"seconds": 1.0, "spread": 0.0, "gain": 3, "gain_low": 3, "gain_high": 3})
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
