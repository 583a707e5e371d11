"""The back-end study's measurements, and the answer that is computed from them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outsiders import Matrix, like_matrix
from support import DATA, black_scholes

from paper_repro.report import backend_figures, backend_rows
from paper_repro.report import backends as report
from paper_repro.report.blocks import Table
from paper_repro.study import backends, store
from paper_repro.study.backends import NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT, Grid
from paper_repro.study.cases import Case
from paper_repro.study.rows import distinct, one, where
from paper_repro.study.timing import Effort

ONCE = Effort(1, 1e-6)
LOGNORMAL = Case("BS", "black_scholes", {"sigma": 0.3}, 1.0, 1.0, 0.0, (0.6, 1.5), 64, 10)


def measured(case=LOGNORMAL, count=20, earlier=(), **grid):
    return backends.measure_cell(case, count, Grid(cases=[case], **{"tolerances": [1e-10]} | grid), ONCE, earlier)


def invented(slowness=(40, 90, 1.5), added=0.02):
    """Data in which pynufft takes these multiples of finufft's time, and a transform adds `added` × tol to a price."""
    cells = []
    for count, backend, tol in itertools.product((10, 100), ("finufft", "pynufft"), (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)):
        floor, factors = (1e-14, (1, 1, 1)) if backend == "finufft" else (1e-6, slowness)
        error, seconds = added * max(tol, floor), 1e-4 * (1.5 if tol == 1e-10 else 1)
        row = {"case": "BS", "terms": 64, "strikes": count, "backend": backend, "tol": tol, "skipped": None}
        row |= dict(zip((NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT), np.multiply(factors, seconds), strict=True))
        cells.append(row | {"floor": floor, "met": tol >= floor, "transform_error": 0.0, "from_transform": error})
    return {"cells": cells}


def test_the_answer_gives_the_lead_in_each_way_the_accuracy_and_the_tolerance():
    speed, accuracy, tolerance = report.answer(invented())
    assert speed.startswith("finufft is faster than pynufft.")
    for words in ("40 times (40 to 40) as long with nothing", "90 times (90 to 90) as long with the plan", "1.5 times"):
        assert words in speed
    assert "finufft adds at most 2e-12" in accuracy
    assert "pynufft at most 2e-08" in accuracy
    assert "only its default" in accuracy
    assert "Ask finufft for a nufft_tol equal to the accuracy wanted in the price, down to 1e-10." in tolerance
    assert "1.5 times as long at 1e-10 as at 1e-02" in tolerance


@pytest.mark.parametrize(
    ("slowness", "verdict"),
    [
        ((0.5, 0.5, 0.5), "pynufft is faster than finufft. A whole call through finufft takes 2.0 times"),
        ((40, 90, 0.5), "Whether finufft or pynufft is faster depends on what is kept"),
        ((40, 90, 1.05), "finufft is faster than pynufft or level with it"),
        ((1, 1.05, 0.95), "finufft and pynufft are about as fast"),
    ],
)
def test_the_verdict_follows_the_data(slowness, verdict):
    assert report.answer(invented(slowness))[0].startswith(verdict)


def test_the_slower_library_is_given_the_problems_that_it_wins():
    data = invented((40, 90, 3))
    for row in where(data["cells"], backend="pynufft", strikes=100):
        row[POINTS_KEPT] /= 4
    assert "With points kept, pynufft is the faster in 1 of them, at 100 strikes." in report.answer(data)[0]


@given(added=st.floats(1e-4, 1e3), backend=st.sampled_from(["finufft", "pynufft"]))
def test_a_recommended_tolerance_is_the_loosest_that_is_enough(added, backend):
    rows = where(invented(added=added)["cells"], backend=backend)
    advised = {each.accuracy: each.tol for each in backend_rows.recommendations(rows, backend)}
    for accuracy in backend_rows.ACCURACIES:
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
    assert backend_rows.limit(row) == limit
    if limit != "rounding":
        assert row[backend_rows.PARTS[limit]] == pytest.approx(row["price_error"], rel=0.01)


def test_an_error_at_one_strike_of_many_is_found():
    def transform(self, modes):
        values = Matrix.transform(self, modes)
        values[703] += 1e-4
        return values

    backend, strikes = like_matrix(transform=transform), LOGNORMAL.strikes(1000)
    errors = LOGNORMAL.job(LOGNORMAL.pricer(backend), strikes)() - black_scholes("put", strikes, 1.0, 0.3, 1.0)[0]
    rows = measured(count=1000, backends=[backend])
    assert one(rows)["price_error"] == pytest.approx((abs(errors) / np.maximum(1, strikes)).max())
    assert "Mine states a floor of 1e-13, but missed its tolerance in 1 of 1" in " ".join(report.conclusions(rows))


def test_a_class_that_is_wrong_only_with_its_points_kept_is_found_out():
    def transform(self, modes):
        values, self.waves = self.waves @ modes, self.waves / 2
        return values

    assert one(measured(backends=[like_matrix(transform=transform)]))["price_error"] > 1e-3


@pytest.mark.parametrize("calls_before", [0, 5, 12])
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
    assert "too little to recommend a tolerance" in page
    assert "nothing kept" not in page
    assert "misses" not in page
    assert {"backend_steps", "backend_tolerances"} <= {b.name for b in report.blocks(data) if isinstance(b, Table)}
    rows = where(data["cells"], skipped=None)
    assert len(distinct(rows, "backend")) > 2
    legend = backend_figures.libraries(rows).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["finufft", "pynufft"]
