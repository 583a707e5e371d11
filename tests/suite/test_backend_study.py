"""The back-end study's measurements, and the answer that is computed from them."""

import itertools
import time
import weakref
from dataclasses import replace

import finufft
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outsiders import Accumulates, Matrix, like_matrix
from support import DATA, black_scholes

from paper_repro.engine.backends import BACKENDS, plans
from paper_repro.engine.backends.pynufft import Pynufft, _plan_class
from paper_repro.suite.exhibits.blocks import Table
from paper_repro.suite.measuring import clocks
from paper_repro.suite.measuring.cases import Case
from paper_repro.suite.measuring.rows import distinct, one, where
from paper_repro.suite.measuring.timing import Effort
from paper_repro.suite.results import store
from paper_repro.suite.studies.backends import advice as backend_advice
from paper_repro.suite.studies.backends import experiment as backends
from paper_repro.suite.studies.backends import figures as backend_figures
from paper_repro.suite.studies.backends import page as report
from paper_repro.suite.studies.backends import verdicts as backend_verdicts
from paper_repro.suite.studies.backends.contenders import own_arguments, reason_to_skip
from paper_repro.suite.studies.backends.experiment import CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT, Grid

ONCE = Effort(1, 1e-6)
LOGNORMAL = Case("BS", "black_scholes", {"sigma": 0.3}, 1.0, 1.0, 0.0, (0.6, 1.5), 64, 10)


def measured(case=LOGNORMAL, count=20, earlier=(), **grid):
    return backends.measure_problem(case, count, Grid(cases=[case], **{"tolerances": [1e-10]} | grid), ONCE, earlier)


def invented(slowness=(40, 90, 1.5), added=0.02, disturbed=False, counts=(10, 100)):
    """Data in which pynufft takes these multiples of finufft's time, and a transform adds `added` × tol to a price."""
    cells = []
    for count, backend, tol in itertools.product(counts, ("finufft", "pynufft"), (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)):
        floor, factors = (1e-14, (1, 1, 1)) if backend == "finufft" else (1e-6, slowness)
        error, seconds = added * max(tol, floor), 1e-4 * (1.5 if tol == 1e-10 else 1)
        row = {"case": "BS", "terms": 64, "strikes": count, "backend": backend, "tol": tol, "skipped": None}
        row |= dict(
            zip((CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT), np.multiply(factors, seconds), strict=True)
        )
        cells.append(row | {"floor": floor, "met": tol >= floor, "transform_error": 0.0, "from_transform": error})
        cells[-1]["disturbed"] = disturbed
    return {"cells": cells}


def test_the_answer_gives_each_lead_the_accuracy_and_the_tolerance():
    speed, finufft_advice, pynufft_advice = report.answer(invented())
    opening, nothing, plan, points = speed.splitlines()
    assert opening.endswith("at nufft_tol=1e-06.")
    assert "as in the paper, finufft is faster: pynufft takes 40× as long as finufft at 10 strikes" in nothing
    assert plan.startswith("- With the plan kept, finufft is faster: pynufft takes 90× as long")
    assert points.startswith("- With the points kept")
    assert points.endswith("1.50× as long as finufft at 10 strikes, and 1.50× at 100.")
    assert "finufft adds up to 2.0e-12" in finufft_advice
    assert "Set nufft_tol to the error that it may add, as a share of max(F, K), down to 1e-10." in finufft_advice
    assert "nufft_tol=1e-10 is `eps=1.25e-11, upsampfac=2.0`" in finufft_advice
    assert "pynufft adds up to 2.0e-08" in pynufft_advice
    assert "down to 1e-06. In your own code, nufft_tol=1e-06 is `Nd=(N,), Kd=(3 * N,), Jd=(7,)`." in pynufft_advice
    assert "Set nufft_tol to 1e-10 to keep what it adds within 1e-08." in report.answer(invented(added=2))[1]


def test_the_cost_of_a_tolerance_is_given_at_few_strikes_and_at_many():
    data = invented(counts=(10, 100, 1000))
    one(data["cells"], backend="finufft", strikes=1000, tol=1e-10)[CALL_PLAN_KEPT] *= 2
    assert "1.50× as long as one with 1e-02 at 10 strikes, and 3.0× at 1000." in report.answer(data)[1]
    line = next(line for line in report.what_to_ask(data["cells"]).rows if str(line[2]) == "1e-10")
    assert [cell.value for cell in line[-2:]] == pytest.approx([1.5, 3])


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ((2, 2, 2, 1.2), "finufft is faster:"),
        ((0.5, 0.5, 0.5, 0.8), "pynufft is faster:"),
        ((1, 1.05, 0.95, 1), "neither is faster:"),
        ((2, 2, 2, 0.7), "finufft is faster up to 1000 strikes, and pynufft is faster at 10000:"),
        ((2, 2, 0.8, 0.7), "finufft is faster up to 100 strikes, but not at 1000, and pynufft is faster at 10000:"),
        ((2, 2, 1.0, 0.7), "finufft is faster up to 100 strikes, but not at 1000, and pynufft is faster at 10000:"),
        ((2, 0.5, 2, 2), "finufft is faster up to 10 strikes, but not at 100, and finufft is faster at 10000:"),
    ],
)
def test_the_verdict_follows_the_data_at_each_count_of_strikes(ratios, verdict):
    counts = 10, 100, 1000, 10_000
    data = invented((40, 90, 1), counts=counts)
    for row in where(data["cells"], backend="pynufft"):
        row[CALL_POINTS_KEPT] *= ratios[counts.index(row["strikes"])]
    assert f"range, {verdict}" in report.answer(data)[0].splitlines()[-1]


@pytest.mark.parametrize("disturbed", [False, True])
def test_the_fastest_library_is_named_for_each_way_of_keeping(disturbed):
    data = invented((40, 90, 0.6), disturbed=disturbed)
    factors = dict(zip(backends.WAYS, (0.7, 0.95, 0.8), strict=True))
    for row in where(data["cells"], backend="finufft"):
        data["cells"].append(row | {"backend": "ducc"} | {way: row[way] * factors[way] for way in factors})
    leaders = "is ducc with nothing kept, finufft or ducc with the plan kept, and pynufft with the points kept."
    assert report.answer(data)[1].endswith(leaders) != disturbed


def library_sums(backend, arguments, modes, angles):
    """Σ modes[M + k] e^{ikθ}, as a reader would call the library with the advised arguments."""
    named = eval(f"dict({arguments})", {"N": modes.size})
    if backend == "finufft":
        return finufft.nufft1d2(angles, modes, isign=1, nthreads=1, **named)
    plan = _plan_class()()
    plan.plan(-angles[:, None], **named)
    return plan.forward(modes)


@pytest.mark.parametrize(
    ("backend", "tol"), [("finufft", 1e-4), ("finufft", 1e-9), ("pynufft", 1e-4), ("pynufft", 1e-6)]
)
def test_a_librarys_own_arguments_do_what_its_back_end_does(backend, tol):
    M, angles = 64, np.linspace(-3, 3, 501)
    highest = np.eye(M, dtype=complex)[-1]
    sums = library_sums(
        backend, own_arguments(BACKENDS[backend], tol), np.concatenate([np.zeros(M), highest]), angles
    ).real
    assert abs(sums - np.cos((M - 1) * angles)).max() <= tol
    assert abs(sums - BACKENDS[backend](M, tol).sums_at(highest, angles)).max() <= max(
        tol / 1000, BACKENDS[backend].floor / 2
    )


def test_disturbed_samples_rank_nothing():
    speed = report.answer(invented(disturbed=True))[0]
    assert "The samples were disturbed, so the two are not ranked" in speed
    assert "faster" not in speed


def test_times_at_a_tolerance_that_one_side_missed_rank_nothing_and_are_marked():
    data = {"cells": where(invented()["cells"], tol=1e-8)}
    assert "did not both meet nufft_tol=1e-08, so their times do not rank them" in report.answer(data)[0]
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
    rows = [{"tol": tol, CALL_PLAN_KEPT: seconds, "price_error": error} for tol, (seconds, error) in settings.items()]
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
    assert (own["clock"], own[CALL_PLAN_KEPT] > 0.0005) == ("elapsed", True)  # no load can shorten a sleep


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
    backends.measure_problem(LOGNORMAL, 20, replace(grid, backends=[backend]), ONCE)
    assert samples[-3:] == [["plan", 20], [20], [20]]


def test_each_timing_is_stored_under_its_own_name(monkeypatch):
    seconds = {"plan": 1, "set_points": 2, "execute": 3, CALL_NOTHING_KEPT: 4, CALL_PLAN_KEPT: 5, CALL_POINTS_KEPT: 6}
    state = {"spread": 0.5, "clock": "elapsed", "disturbed": True}
    monkeypatch.setattr(
        backends, "compare", lambda jobs, _: {key: {"seconds": seconds[key[1]]} | state for key in jobs}
    )
    assert (seconds | state).items() <= one(measured(backends=["finufft"])).items()


def test_pynufft_is_measured_at_many_strikes_but_plans_as_seldom_as_it_can(monkeypatch):
    monkeypatch.setattr(backends, "MANY_FOR_PYNUFFT", 19)
    plans_made, set_points = [], Pynufft.set_points
    monkeypatch.setattr(Pynufft, "set_points", lambda self, angles: plans_made.append(set_points(self, angles)))
    ticks = itertools.count()
    effort = Effort(5, 1e-6, lambda: len(plans_made) + 1e-3 * next(ticks))  # a plan takes a second
    row = one(
        backends.measure_problem(LOGNORMAL, 20, Grid([LOGNORMAL], tolerances=[1e-6], backends=["pynufft"]), effort)
    )
    assert [round(row[name]) for name in (*backends.WAYS, "set_points", "execute")] == [1, 1, 0, 1, 0]
    assert len(plans_made) == 7
    assert reason_to_skip("pynufft", max(backends.FULL_GRID.terms), 1_000_000) is None


def test_large_trials_are_held_a_few_at_a_time_and_leave_no_plan_behind(monkeypatch):
    alive, most_alive = weakref.WeakSet(), []

    def set_points(self, angles):
        Matrix.set_points(self, angles)
        alive.add(self)
        most_alive.append(len({plan.tol for plan in alive}))

    grid = {"backends": [like_matrix(set_points=set_points)], "tolerances": [1e-2, 1e-4, 1e-6, 1e-8, 1e-10]}
    together = measured(count=30, **grid)
    assert (max(most_alive), len(alive)) == (5, 0)
    most_alive.clear()
    monkeypatch.setattr(backends, "MOST_TERMS", 2 * (64 + 30 * backends.TERMS_A_STRIKE))
    apart = measured(count=30, **grid)
    assert max(most_alive) == 3  # two, and the one that was watched for waits
    assert [(row["tol"], row["price_error"]) for row in apart] == [(row["tol"], row["price_error"]) for row in together]


@given(added=st.floats(1e-4, 1e3), backend=st.sampled_from(["finufft", "pynufft"]))
def test_a_recommended_tolerance_is_the_loosest_that_is_enough(added, backend):
    rows = where(invented(added=added)["cells"], backend=backend)
    advised = {each.accuracy: each.tol for each in backend_verdicts.recommendations(rows, backend)}
    for accuracy in backend_verdicts.ACCURACIES:
        enough = [row["tol"] for row in rows if row["from_transform"] <= accuracy]
        assert advised.get(accuracy) == max(enough, default=None)


def test_every_library_is_timed_in_three_ways():
    for row in measured(backends=["finufft", "pynufft", Matrix], tolerances=[1e-4]):
        assert min(row[way] for way in (CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT)) > 0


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


@pytest.mark.parametrize("way", backends.WAYS)
def test_the_errors_are_the_worst_of_the_three_ways_over_the_discounted_forward_or_strike(monkeypatch, way):
    case, whole_calls = LOGNORMAL.but(spot=100.0, rate=0.1, strike_range=(60, 150)), backends._Trial.whole_calls
    slip = np.where(np.arange(20) == 19, 0.015, 0)

    def with_a_slip(trial):
        calls = whole_calls(trial)
        return calls | {way: lambda: calls[way]() + slip}

    monkeypatch.setattr(backends._Trial, "whole_calls", with_a_slip)
    row = one(measured(case, backends=["finufft"]))
    assert [row["from_transform"], row["price_error"]] == pytest.approx([1e-4 * np.exp(0.1)] * 2, rel=1e-4)


@pytest.mark.parametrize(("slip", "met"), [(0.9e-6, True), (1.1e-6, False)])
def test_the_transforms_error_is_over_the_sum_of_the_coefficients_sizes(slip, met):
    backend = like_matrix(transform=lambda self, modes: Matrix.transform(self, modes) - slip * abs(modes).sum())
    row = one(measured(backends=[backend], tolerances=[1e-6]))
    assert (row["transform_error"], row["met"]) == (pytest.approx(slip), met)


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
    assert "With the plan kept, finufft is faster: pynufft takes" in page
    assert "Set nufft_tol" not in page
    assert len(backends.lacks(data)) == 2
    assert backend_advice.limits(backends.measured(data)) == []
    assert "nothing kept" not in page
    assert "missed its tolerance" not in page
    assert {"backend_steps", "backend_tolerances"} <= {
        block.name for block in (*report.blocks(data), *report.appendix(data)) if isinstance(block, Table)
    }
    rows = where(data["cells"], skipped=None)
    assert len(distinct(rows, "backend")) > 2
    legend = backend_figures.libraries(rows).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["finufft", "pynufft"]
