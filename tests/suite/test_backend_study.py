"""The back-end study's measurements, and the answer that is computed from them."""

import itertools
import json
import re
import time
import weakref
from dataclasses import replace

import golden
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outsiders import Accumulates, Matrix, like_matrix
from support import DATA, INSTALLED, black_scholes

from paper_repro import suite
from paper_repro.engine.backends import BACKENDS, plans
from paper_repro.engine.backends.finufft import Finufft
from paper_repro.engine.backends.pynufft import Pynufft, _plan_class
from paper_repro.engine.cos.driver import BLOCK
from paper_repro.suite.measuring import clocks, timing
from paper_repro.suite.measuring.cases import Case
from paper_repro.suite.measuring.rows import distinct, one, where
from paper_repro.suite.measuring.timing import Effort
from paper_repro.suite.results import store
from paper_repro.suite.studies.backends import advice as backend_advice
from paper_repro.suite.studies.backends import experiment as backends
from paper_repro.suite.studies.backends import figures as backend_figures
from paper_repro.suite.studies.backends import page as report
from paper_repro.suite.studies.backends import verdicts as backend_verdicts
from paper_repro.suite.studies.backends.contenders import contender, ladders, own_arguments, reason_to_skip
from paper_repro.suite.studies.backends.errors import transform_inputs
from paper_repro.suite.studies.backends.experiment import CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT, Grid
from paper_repro.suite.studies.backends.ranking import HOW_TO_CALL, Ranking
from paper_repro.suite.studies.backends.tables import what_to_ask

LIBRARIES = [name for name in ("finufft", "pynufft", "ducc") if name in INSTALLED]
HESTON = backends.FULL_GRID.cases[0].but(terms=1024)
WAYS = CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT
ONCE = Effort(1, 1e-6)
LOGNORMAL = Case("BS", "black_scholes", {"sigma": 0.3}, 1.0, 1.0, 0.0, (0.6, 1.5), 64, 10)


@pytest.fixture(autouse=True)
def short_watch(monkeypatch):
    """An outsider is watched for occasional waits, which is most of what a small problem costs."""
    monkeypatch.setattr(timing, "WATCHED_CALLS", 45)


def measured(case=LOGNORMAL, count=20, earlier=(), **grid):
    return backends.measure_problem(case, count, Grid(cases=[case], **{"tolerances": [1e-10]} | grid), ONCE, earlier)


def invented_row(backend, seconds, added, tol=1e-6, strikes=10, **more):
    """`seconds` are those of the three ways, and `added` is what the transform adds to a price's error."""
    row = {"case": "BS", "terms": 64, "strikes": strikes, "backend": backend, "tol": tol, "skipped": None}
    row |= {"floor": BACKENDS[backend].floor, "met": tol >= BACKENDS[backend].floor, "disturbed": False}
    row |= {"transform_error": 0.0, "from_transform": added, "price_error": 0.1}
    return row | dict(zip(WAYS, np.multiply(seconds, 1e-6), strict=True)) | more


def invented(added=0.02, counts=(10, 100)):
    """Data in which a transform adds `added` × tol to a price. finufft takes longer at 1e-10, and pynufft at 1e-6."""
    rows = []
    for count, tol in itertools.product(counts, (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)):
        rows.append(invented_row("finufft", [150 if tol == 1e-10 else 100] * 3, added * tol, tol, count))
        rows.append(invented_row("pynufft", [900 if tol <= 1e-6 else 400] * 3, added * max(tol, 1e-6), tol, count))
    return {"cells": rows}


def test_each_library_is_ranked_at_its_fastest_setting_that_reaches_the_error():
    tuned = [
        invented_row("pynufft", (8000, 9000, 90), 3e-7, arguments="small grid"),
        invented_row("pynufft", (6000, 9500, 40), 8e-7, arguments="large grid"),
        invented_row("finufft", (200, 120, 80), 2e-7, arguments="2.0"),
        invented_row("finufft", (300, 100, 90), 4e-7, arguments="1.25"),
        invented_row("finufft", (1, 1, 1), 1.1e-6, arguments="too loose"),
    ]
    table = Ranking(invented(counts=[10]) | {"tuned": tuned}).table()
    assert table.header[2:4] == ["pynufft / finufft", "Fastest"]
    assert [list(line.values()) for line in table.records()] == [
        pytest.approx(["nothing kept", 10, 30, "finufft", 200, 2e-7, "2.0"]),
        pytest.approx(["plan kept", 10, 90, "finufft", 100, 4e-7, "1.25"]),
        pytest.approx(["points kept", 10, 0.5, "pynufft", 40, 8e-7, "large grid"]),
    ]
    assert "disturbed" not in table.caption
    tuned[0]["disturbed"] = True
    assert "disturbed" in Ranking(invented(counts=[10]) | {"tuned": tuned}).table().caption


@pytest.mark.parametrize(
    ("wanted", "ratio", "fastest", "arguments"),
    [
        (1e-5, 4, "finufft", "eps=1.25e-05, upsampfac=2.0"),
        (1e-6, 9, "finufft", "eps=1.25e-07, upsampfac=2.0"),
        (1e-9, None, "finufft", "eps=1.25e-09, upsampfac=2.0"),
        (1e-13, None, "none", None),
    ],
)
def test_a_run_that_tuned_nothing_is_ranked_among_its_own_tolerances(wanted, ratio, fastest, arguments):
    table = Ranking(invented() | {"wanted": [{"tol": wanted}]}).table()
    found = {(line["Fastest"], line["Own arguments"]) for line in table.records()}
    assert (found, table.records()[0]["pynufft / finufft"]) == ({(fastest, arguments)}, pytest.approx(ratio))
    assert "the loosest nufft_tol measured" in table.caption
    assert ("did not reach" in table.caption) == (ratio is None)


def bare_sums(backend, arguments, modes, angles):
    """The page's own line for this library, with the arguments as they are printed."""
    _plan_class()  # which imports pynufft without its warnings
    module = BACKENDS[backend].library
    (line,) = re.findall(rf"(?m)^\w+ = {module}\..*", HOW_TO_CALL)
    exec(f"import {module}\n{line.replace('...', arguments)}", names := {"x": angles, "modes": modes, "N": modes.size})
    return names["sums"].real


def bare_error(backend, arguments, case, count):
    """What the bare library adds to a put's error, over max(F, K)."""
    strikes = case.strikes(count)
    coefficients, angles = transform_inputs(case, strikes)
    sums = bare_sums(backend, arguments, np.concatenate([np.zeros(case.terms), coefficients]), angles)
    exact = np.polyval(coefficients[::-1], np.exp(1j * angles)).real
    return (strikes * abs(sums - exact) / np.maximum(1, strikes)).max()  # a put is the strike times its sum


@pytest.fixture(scope="module")
def heston_rows():
    grid = Grid(cases=[HESTON], strikes=[2500], tolerances=[1e-4], backends=LIBRARIES)
    return backends.measure_problem(HESTON, 2500, grid, ONCE)


@pytest.mark.parametrize("backend", LIBRARIES)
def test_the_ranked_arguments_reach_the_error_in_the_pricer_and_in_the_bare_library(heston_rows, backend):
    tuned = [row for row in where(heston_rows, backend=backend) if "arguments" in row]
    assert len(tuned) == {"finufft": 2, "pynufft": 3, "ducc": 1}[backend]  # one for each oversampling that can do it
    for row in tuned:
        assert 1e-6 / 20 < bare_error(backend, row["arguments"], HESTON, 2500) <= 1e-6
        assert 1e-6 / 20 < row["from_transform"] <= 1e-6
        assert min(row[way] for way in WAYS) > 0


@pytest.mark.parametrize("backend", LIBRARIES)
def test_the_setting_before_a_ranked_one_misses_the_error(heston_rows, backend):
    ranked = {row.get("arguments") for row in where(heston_rows, backend=backend)} - {None}
    steps = (
        [own_arguments(each.plan_class, tol) for each, tol in ladder] for ladder in ladders(contender(backend), 1e-6)
    )
    cheaper = [before for ladder in steps for before, step in itertools.pairwise(ladder) if step in ranked]
    assert len(cheaper) == len(ranked)
    assert min(bare_error(backend, arguments, HESTON, 2500) for arguments in cheaper) > 1e-6


def test_a_setting_that_is_enough_only_in_the_pricer_is_not_ranked():
    """The pricer rearranges the series. With eps=2e-05 it errs by 4.4e-7 here, and the paper's modes by 6.8e-7."""
    for each, tol in backends._tuned([contender("finufft")], HESTON, HESTON.strikes(10), 5.5e-7):
        assert bare_error("finufft", own_arguments(each.plan_class, tol), HESTON, 10) <= 5.5e-7


@pytest.mark.parametrize("terms", backends.FULL_GRID.terms)
@pytest.mark.parametrize("backend", LIBRARIES)
def test_the_arguments_for_each_tolerance_run_in_the_bare_library_and_meet_it(backend, terms):
    plan_class, angles = BACKENDS[backend], np.arange(-96, 97) / 32  # whose multiples are exact
    highest = np.zeros(2 * terms, complex)
    highest[-1] = 1
    for tol in {max(tol, plan_class.floor) for tol in backends.FULL_GRID.tolerances}:
        sums = bare_sums(backend, own_arguments(plan_class, tol), highest, angles)
        rounding = 2e-15 * terms  # of an angle, inside the library
        assert abs(sums - np.cos((terms - 1) * angles)).max() <= tol + rounding, tol


def test_every_setting_that_finufft_may_be_tuned_to_runs_in_the_bare_library():
    for each, tol in itertools.chain(*ladders(contender("finufft"), 1e-9), *ladders(contender("finufft"), 1e-13)):
        assert bare_sums("finufft", own_arguments(each.plan_class, tol), np.ones(2048, complex), np.zeros(1)) > 0


def test_a_back_end_from_outside_is_tuned_as_finely_as_ours():
    def transform(self, modes):
        return Matrix.transform(self, modes) + self.tol / 40

    grid = Grid([LOGNORMAL], [64], [20], [1e-2], ["fftw", like_matrix(transform=transform)], wanted=1e-8)
    data = backends.measure(quick=True, grid=grid)
    assert [(row["backend"], row["arguments"]) for row in data["tuned"]] == [("Mine", "nufft_tol=3e-07")]
    assert distinct(data["cells"], "tol") == [1e-2]


@pytest.mark.parametrize(
    ("stored", "count", "block"),
    [(BLOCK, BLOCK, None), (BLOCK, BLOCK + 1, BLOCK), (None, 20_000, None), (None, 100_000, 20_000)],
)
def test_a_strip_that_was_not_one_transform_is_pointed_out(stored, count, block):
    data = {"cells": [row | ({"block": stored} if stored else {}) for row in invented(counts=(10, count))["cells"]]}
    found = re.findall(r"more than (\d+) strikes was priced in blocks", " ".join(report.answer(data)))
    assert found == ([str(block)] if block else [])


@pytest.mark.parametrize(("version", "in_blocks"), [(1, False), (2, True)])
def test_only_the_first_release_priced_a_long_strip_whole(version, in_blocks, tmp_path):
    results = json.loads((DATA / f"format_{version}" / "backends.json").read_bytes())
    for row in results["data"]["cells"]:
        row["strikes"] *= 100
    (tmp_path / "backends.json").write_text(json.dumps(results), encoding="utf-8")
    assert ("in blocks" in " ".join(report.answer(store.load(tmp_path / "backends.json")["data"]))) == in_blocks


def test_the_stored_block_is_the_longest_strip_that_takes_one_transform(heston_rows, monkeypatch):
    (block,), sizes = distinct(heston_rows, "block"), []
    pricer, set_points = LOGNORMAL.pricer("finufft", 1e-2), Finufft.set_points
    LOGNORMAL.job(pricer, LOGNORMAL.strikes(10))()  # in which the new plan is tried
    monkeypatch.setattr(Finufft, "set_points", lambda self, x: sizes.append(x.size) or set_points(self, x))
    for count in (block, block + 1):
        LOGNORMAL.job(pricer, LOGNORMAL.strikes(count))()
    assert sizes[0] == block > max(sizes[1:])
    assert block >= max(backends.FULL_GRID.strikes)


def test_the_cost_of_a_tolerance_is_given_at_few_strikes_and_at_many():
    rows = invented(counts=(10, 100, 1000))["cells"]
    one(rows, backend="finufft", strikes=1000, tol=1e-10)[CALL_PLAN_KEPT] *= 2
    line = one(what_to_ask(rows).records(), nufft_tol=1e-10)
    assert [line["Time, 10 strikes"], line["Time, 1000 strikes"]] == pytest.approx([1.5, 3])


def test_times_at_a_tolerance_that_was_missed_show_what_the_library_was_given():
    table = report.keeping(where(invented()["cells"], tol=1e-8))
    assert [line[-1] for line in table.rows[:2]] == ["eps=1.25e-09, upsampfac=2.0", "Nd=(N,), Kd=(3 * N,), Jd=(7,)"]


@pytest.mark.parametrize(
    ("found", "advised"),
    [
        ({1e-4: (105, 1e-7), 1e-6: (100, 1e-7), 1e-8: (99, 1e-7)}, 1e-4),  # a near tie
        ({1e-4: (120, 1e-7), 1e-6: (100, 1e-7), 1e-8: (99, 1e-7)}, 1e-6),
        ({1e-4: (50, 2e-6), 1e-6: (130, 1e-7), 1e-8: (99, 1e-7)}, 1e-8),
        ({1e-4: (50, 2e-6)}, None),
    ],
)
def test_among_the_fastest_that_are_enough_the_loosest_is_advised(found, advised):
    rows = [{"tol": tol, CALL_PLAN_KEPT: seconds, "price_error": error} for tol, (seconds, error) in found.items()]
    best = backend_verdicts.advised(rows, 1e-6)
    assert (best and best["tol"]) == advised


def test_a_back_end_that_waits_is_charged_for_it_and_so_its_rivals_get_elapsed_time():
    waiting = like_matrix(transform=lambda self, modes: time.sleep(0.004) or Matrix.transform(self, modes))
    rival, own = measured(backends=["finufft", waiting])
    assert min(own[way] for way in (*WAYS, "execute")) > 0.003  # no load can shorten a sleep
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
    """The pricer may have too little room for all the plans of a problem."""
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


@pytest.mark.parametrize(("many", "samples"), [(19, 1), (20, 3)])
def test_pynufft_is_measured_at_many_strikes_but_plans_as_seldom_as_it_can(monkeypatch, many, samples):
    monkeypatch.setattr(backends, "MANY_FOR_PYNUFFT", many)
    plans_made, set_points = [], Pynufft.set_points
    monkeypatch.setattr(Pynufft, "set_points", lambda self, angles: plans_made.append(set_points(self, angles)))
    ticks = itertools.count()
    effort = Effort(5, 1e-6, lambda: len(plans_made) + 1e-3 * next(ticks))  # a plan takes a second
    row = one(
        backends.measure_problem(LOGNORMAL, 20, Grid([LOGNORMAL], tolerances=[1e-6], backends=["pynufft"]), effort)
    )
    assert [round(row[name]) for name in (*WAYS, "set_points", "execute")] == [1, 1, 0, 1, 0]
    assert len(plans_made) == 4 + 3 * samples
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


@settings(max_examples=20)
@given(added=st.floats(1e-4, 1e3), backend=st.sampled_from(["finufft", "pynufft"]))
def test_a_recommended_tolerance_is_the_loosest_that_is_enough(added, backend):
    rows = where(invented(added=added)["cells"], backend=backend)
    for line in what_to_ask(rows).records():
        enough = [row["tol"] for row in rows if row["from_transform"] <= line["Wanted"]]
        assert line["nufft_tol"] == max(enough, default="not reached")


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
    assert "Mine missed a tolerance that its floor allows" in " ".join(report.answer({"cells": rows}))


def test_what_a_transform_adds_at_one_strike_is_found_where_the_series_errs_more():
    slip = np.where(np.arange(1000) == 703, 1e-7, 0)
    backend = like_matrix(transform=lambda self, modes: Matrix.transform(self, modes) + slip[: len(self.waves)])
    row = one(measured(LOGNORMAL.but(terms=12), count=1000, backends=[backend]))
    assert row["from_terms"] > 1e-4
    assert row["from_transform"] == pytest.approx(1e-7, rel=1e-3)


@pytest.mark.parametrize("way", WAYS)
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


@pytest.mark.parametrize("names", [("Mine", "Mine"), ("Mine", "finufft")])
def test_classes_that_share_a_name_are_refused_before_anything_is_measured(names, monkeypatch):
    monkeypatch.delattr(backends, "measure_problem")
    with pytest.raises(ValueError, match=f"different names, got .* called {names[1]}"):
        suite.run("backends", backends=[type(name, (Matrix,), {}) for name in names])


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_formats_get_the_answer_that_their_data_allow(version):
    results = golden.stored("backends", version)
    tables, rows = golden.tables(results), backends.measured(results["data"])
    assert "keeps the error of the transform within 1e-06" in tables["backend_ranking"].caption
    assert distinct(tables["backend_ranking"].records(), "Between calls") == ["plan kept"]
    assert "backend_nufft_tol" not in tables
    assert len(backends.lacks(results["data"])) == 2
    assert backend_advice.limits(rows) == []
    assert "missed a tolerance" not in " ".join(report.answer(results["data"]))
    assert backend_figures.time_against_error(rows).axes[0].get_xlabel() == "measured error of the transform"
