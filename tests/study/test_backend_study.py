"""The back-end study's measurements, and the answer that is computed from them."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outsiders import Accumulates, Matrix, like_matrix
from support import DATA, black_scholes

from paper_repro.backends import plans
from paper_repro.report.blocks import Table
from paper_repro.study import clocks, store
from paper_repro.study.backends import advice as backend_advice
from paper_repro.study.backends import experiment as backends
from paper_repro.study.backends import figures as backend_figures
from paper_repro.study.backends import page as report
from paper_repro.study.backends import verdicts as backend_verdicts
from paper_repro.study.backends.experiment import NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT, Grid
from paper_repro.study.cases import Case
from paper_repro.study.rows import distinct, one, where
from paper_repro.study.timing import Effort

ONCE = Effort(1, 1e-6)
LOGNORMAL = Case("BS", "black_scholes", {"sigma": 0.3}, 1.0, 1.0, 0.0, (0.6, 1.5), 64, 10)


def measured(case=LOGNORMAL, count=20, earlier=(), **grid):
    return backends.measure_cell(case, count, Grid(cases=[case], **{"tolerances": [1e-10]} | grid), ONCE, earlier)


def invented(slowness=(40, 90, 1.5), added=0.02, disturbed=False):
    """Data in which pynufft takes these multiples of finufft's time, and a transform adds `added` × tol to a price."""
    cells = []
    for count, backend, tol in itertools.product((10, 100), ("finufft", "pynufft"), (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)):
        floor, factors = (1e-14, (1, 1, 1)) if backend == "finufft" else (1e-6, slowness)
        error, seconds = added * max(tol, floor), 1e-4 * (1.5 if tol == 1e-10 else 1)
        row = {"case": "BS", "terms": 64, "strikes": count, "backend": backend, "tol": tol, "skipped": None}
        row |= dict(zip((NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT), np.multiply(factors, seconds), strict=True))
        cells.append(row | {"floor": floor, "met": tol >= floor, "transform_error": 0.0, "from_transform": error})
        cells[-1]["disturbed"] = disturbed
    return {"cells": cells}


def test_the_answer_gives_two_leads_the_accuracy_and_the_tolerance():
    speed, accuracy, tolerance = report.answer(invented())
    assert speed.startswith("finufft is faster than pynufft.")
    assert "40× as long with nothing kept" in speed
    assert "1.50× as long with the points kept" in speed
    assert "90×" not in speed
    assert "finufft adds at most 2e-12" in accuracy
    assert "pynufft at most 2e-08" in accuracy
    assert "only its default" in accuracy
    assert "Ask finufft for a nufft_tol equal to the accuracy wanted in the price, down to 1e-10." in tolerance
    assert "1.50× as long at 1e-10 as at 1e-02" in tolerance


@pytest.mark.parametrize(
    ("slowness", "verdict"),
    [
        ((0.5, 0.5, 0.5), "pynufft is faster than finufft. A whole call through finufft takes 2.0×"),
        ((40, 90, 0.5), "Whether finufft or pynufft is faster depends on what is kept"),
        ((40, 0.5, 2), "Whether finufft or pynufft is faster depends on what is kept"),
        ((40, 90, 1.05), "finufft is faster than pynufft or level with it"),
        ((1, 1.05, 0.95), "finufft and pynufft are about as fast"),
    ],
)
def test_the_verdict_follows_the_data(slowness, verdict):
    assert report.answer(invented(slowness))[0].startswith(verdict)


def test_disturbed_samples_rank_nothing():
    speed = report.answer(invented(disturbed=True))[0]
    assert speed.startswith("The samples were disturbed, so finufft and pynufft are not ranked")
    assert "faster" not in speed


def test_times_at_a_tolerance_that_one_side_missed_rank_nothing_and_are_marked():
    data = {"cells": where(invented()["cells"], tol=1e-8)}
    assert "pynufft missed every one that was asked for. So the times that follow" in report.answer(data)[0]
    assert report.keeping(data["cells"]).caption.endswith("That tolerance was missed by pynufft.")


@pytest.mark.parametrize(
    ("settings", "advised"),
    [
        ({1e-4: (105, 1e-7), 1e-6: (100, 1e-7), 1e-8: (99, 1e-7)}, 1e-4),  # a near tie
        ({1e-4: (120, 1e-7), 1e-6: (100, 1e-7), 1e-8: (99, 1e-7)}, 1e-6),
        ({1e-4: (50, 2e-6), 1e-6: (130, 1e-7), 1e-8: (99, 1e-7)}, 1e-8),
        ({1e-4: (50, 2e-6)}, None),
    ],
)
def test_among_the_fastest_that_are_enough_the_loosest_is_advised(settings, advised):
    rows = [{"tol": tol, PLAN_KEPT: seconds, "price_error": error} for tol, (seconds, error) in settings.items()]
    best = backend_verdicts.advised(rows, 1e-6)
    assert (best and best["tol"]) == advised


def test_a_back_end_that_waits_is_charged_for_it_and_so_its_rivals_get_elapsed_time():
    waiting = like_matrix(transform=lambda self, modes: time.sleep(0.004) or Matrix.transform(self, modes))
    rival, own = measured(backends=["finufft", waiting])
    assert min(own[way] for way in (*backends.WAYS, "execute")) > 0.003  # no load can shorten a sleep
    assert rival["clock"] == own["clock"] == "elapsed"


def test_a_back_end_that_waits_only_in_some_calls_is_charged_for_it():
    calls = itertools.count(1)

    def transform(self, modes):
        if next(calls) % 20 == 0:
            time.sleep(0.02)
        return Matrix.transform(self, modes)

    own = one(measured(backends=[like_matrix(transform=transform)]))
    assert (own["clock"], own[PLAN_KEPT] > 0.0005) == ("elapsed", True)  # no load can shorten a sleep


def test_a_back_end_that_is_right_only_once_meets_no_tolerance():
    assert not one(measured(backends=[Accumulates]))["met"]


@pytest.mark.parametrize("most_plans", [256, 1])
def test_no_timed_call_tries_a_plan_or_makes_one_that_it_should_keep(monkeypatch, most_plans):
    """The pricer may have too little room for all the plans of a cell."""
    for module in (plans, backends):
        monkeypatch.setattr(module, "MOST_PLANS", most_plans)
    events, samples = [], []

    def sample(self, job, calls):
        events.clear()
        job()
        samples.append(list(events))
        return clocks.Sample(1.0, 1.0, "cpu")

    def plan(self, terms, tol):
        events.append("plan")
        Matrix.__init__(self, terms, tol)

    def transform(self, modes):
        events.append(len(self.waves))
        return Matrix.transform(self, modes)

    monkeypatch.setattr(clocks.Clocks, "sample", sample)
    monkeypatch.setattr(backends, "PATIENCE", 9)
    grid = Grid(cases=[LOGNORMAL.but(name="another")], tolerances=[1e-10])  # so that no steps are timed
    backend = like_matrix(__init__=plan, transform=transform)
    backends.measure_cell(LOGNORMAL, 20, replace(grid, backends=[backend]), ONCE)
    assert samples[-3:] == [["plan", 20], [20], [20]]


def test_each_timing_is_stored_under_its_own_name(monkeypatch):
    seconds = {"plan": 1, "set_points": 2, "execute": 3, NOTHING_KEPT: 4, PLAN_KEPT: 5, POINTS_KEPT: 6}
    state = {"spread": 0.5, "clock": "elapsed", "disturbed": True}
    monkeypatch.setattr(
        backends, "compare", lambda jobs, _: {key: {"seconds": seconds[key[1]]} | state for key in jobs}
    )
    assert (seconds | state).items() <= one(measured(backends=["finufft"])).items()


def test_the_slower_library_is_given_the_problems_that_it_wins():
    data = invented((40, 90, 3))
    for row in where(data["cells"], backend="pynufft", strikes=100):
        row[POINTS_KEPT] /= 4
    assert "With points kept, pynufft is the faster in 1 of them, at 100 strikes." in report.answer(data)[0]


@given(added=st.floats(1e-4, 1e3), backend=st.sampled_from(["finufft", "pynufft"]))
def test_a_recommended_tolerance_is_the_loosest_that_is_enough(added, backend):
    rows = where(invented(added=added)["cells"], backend=backend)
    advised = {each.accuracy: each.tol for each in backend_verdicts.recommendations(rows, backend)}
    for accuracy in backend_verdicts.ACCURACIES:
        enough = [row["tol"] for row in rows if row["from_transform"] <= accuracy]
        assert advised.get(accuracy) == max(enough, default=None)


def test_every_library_is_timed_in_three_ways():
    for row in measured(backends=["finufft", "pynufft", Matrix], tolerances=[1e-4]):
        assert min(row[way] for way in (NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT)) > 0


@pytest.mark.parametrize(
    ("changes", "tol", "limit"),
    [
        ({"terms": 12}, 1e-10, "terms"),
        ({"truncation": 3}, 1e-10, "range"),
        ({}, 1e-2, "transform"),
        ({"truncation": 12, "terms": 128}, 1e-14, "rounding"),
    ],
)
def test_the_limit_is_named(changes, tol, limit):
    row = one(measured(LOGNORMAL.but(**changes), backends=["finufft"], tolerances=[tol]))
    assert backend_verdicts.limit(row) == limit
    if limit != "rounding":
        assert row[f"from_{limit}"] == pytest.approx(row["price_error"], rel=0.01)


def test_an_error_at_one_strike_of_many_is_found():
    def transform(self, modes):
        values = Matrix.transform(self, modes)
        values[703:704] += 1e-4
        return values

    backend, strikes = like_matrix(transform=transform), LOGNORMAL.strikes(1000)
    errors = LOGNORMAL.job(LOGNORMAL.pricer(backend), strikes)() - black_scholes("put", strikes, 1.0, 0.3, 1.0)[0]
    rows = measured(count=1000, backends=[backend])
    assert one(rows)["price_error"] == pytest.approx((abs(errors) / np.maximum(1, strikes)).max())
    assert "Mine states a floor of 1e-13, but missed its tolerance in 1 of 1" in " ".join(
        report.answer({"cells": rows})
    )


def test_a_class_that_is_wrong_only_with_its_points_kept_is_found_out():
    def transform(self, modes):
        values, self.waves = self.waves @ modes, self.waves / 2
        return values

    assert one(measured(backends=[like_matrix(transform=transform)]))["price_error"] > 1e-3


@pytest.mark.parametrize("calls_before", [0, 6, 13])
def test_a_fault_at_any_stage_costs_only_that_back_end(calls_before):
    calls = itertools.count()

    def transform(self, modes):
        return Matrix.transform(self, modes) if next(calls) < calls_before else 1 / 0

    sound, failed = measured(backends=["finufft", like_matrix(transform=transform)])
    assert sound["met"]
    assert failed["failed"]
    assert failed["skipped"] == "Mine.transform raised ZeroDivisionError: division by zero"


def test_a_slow_outsider_is_not_tried_on_larger_problems(monkeypatch):
    monkeypatch.setattr(backends, "PATIENCE", -1)
    small = measured(backends=[Matrix])
    assert one(small)["skipped"] == backends.TOO_SLOW
    monkeypatch.undo()
    assert one(measured(count=30, earlier=small, backends=[Matrix]))["skipped"] == backends.TOO_SLOW
    assert one(measured(count=10, earlier=small, backends=[Matrix]))["skipped"] is None


def test_two_classes_may_not_share_a_name():
    with pytest.raises(ValueError, match="two called Mine"):
        measured(backends=[like_matrix(), like_matrix()])


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_formats_get_the_answer_that_their_data_allow(version):
    data = store.load(DATA / f"format_{version}" / "backends.json")["data"]
    page = " ".join(block for block in report.blocks(data) if isinstance(block, str))
    assert page.startswith("finufft is faster than pynufft")
    assert "Ask finufft" not in page
    assert len(backends.lacks(data)) == 2
    assert backend_advice.limits(backends.measured(data)) == []
    assert "nothing kept" not in page
    assert "misses" not in page
    assert {"backend_steps", "backend_tolerances"} <= {
        block.name for block in (*report.blocks(data), *report.appendix(data)) if isinstance(block, Table)
    }
    rows = where(data["cells"], skipped=None)
    assert len(distinct(rows, "backend")) > 2
    legend = backend_figures.libraries(rows).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["finufft", "pynufft"]
