import pytest

from paper_repro.study import timing


def test_contenders_are_warmed_up_and_interleaved(monkeypatch):
    """On a made-up clock, where each job's first call takes a minute."""
    clock, calls = [0.0], []
    monkeypatch.setattr(timing.time, "perf_counter", lambda: clock[0])

    def job(name, seconds):
        def call():
            clock[0] += seconds if name in calls else 60
            calls.append(name)

        return call

    timings = timing.compare({"a": job("a", 3.0), "b": job("b", 1.0)}, timing.Effort(4, 0.5), rival=lambda _: "a")
    assert timings["b"] == pytest.approx({"seconds": 1.0, "spread": 0.0, "gain": 3.0})
    assert "".join(calls).endswith("abbaabba")
