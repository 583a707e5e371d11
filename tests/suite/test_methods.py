import json

import finufft
import pytest

from paper_repro.suite.measuring.rows import distinct, one, where
from paper_repro.suite.measuring.timing import Effort, Rounds
from paper_repro.suite.studies.methods import experiment as methods
from paper_repro.suite.studies.methods import page as report
from paper_repro.suite.studies.methods.page import cell
from paper_repro.suite.studies.methods.rivals import RIVALS
from paper_repro.suite.studies.methods.search import Budget, TrialJudge
from paper_repro.suite.studies.methods.verdicts import contests

TRANSFORMS = {rival.name: rival.transform for rival in RIVALS} | {methods.COMPILED: "its own"}


def contest(disturbed=False, **gains):
    """One contest, from each method's least, median and greatest gain."""
    rows = [
        {"case": "A", "strikes": 10, "target": 1e-8, "kept": False, "method": name, "transform": TRANSFORMS[name]}
        | {"samples": 600 if name == "COS" else 50, "disturbed": disturbed}
        | dict(zip(("gain_low", "gain", "gain_high"), figures, strict=True))
        for name, figures in ({methods.COMPILED: (99, 99, 99), "contour": (9, 9, 9)} | gains).items()
    ]
    return {"search": [{"targets": [1e-8]}], "cells": rows}


@pytest.mark.parametrize(
    ("gains", "expected"),
    [
        ({"COS": (1, 1, 1), "Parseval": (0.45, 0.5, 0.55), "CDF": (0.1, 0.1, 0.1)}, "wins 2.0×"),
        ({"COS": (1, 1, 1), "Parseval": (0.45, 0.5, 0.55), "CDF": (2.5, 3, 3.5)}, "loses 3.0×"),
        ({"COS": (1, 1, 1), "Parseval": (0.4, 0.5, 1.1)}, "ties"),  # noisy
        ({"COS": (1, 1, 1), "Parseval": (0.9, 0.9, 0.9)}, "ties"),  # steady, but too close
        ({"COS": (1, 1, 1)}, "wins alone"),
        ({"density": (1, 1, 1), "multi-level": (5, 5, 5)}, "misses"),
        ({}, "both miss"),
    ],
)
def test_the_verdict_follows_the_data(gains, expected):
    assert [cell(result) for result in contests(contest(**gains), ["COS"])] == [expected]


@pytest.mark.parametrize(
    ("gains", "expected"),
    [
        ({"COS": (1, 1, 1), "CDF": (3, 3, 3)}, "disturbed"),
        ({"COS": (3, 3, 3), "CDF": (1, 1, 1)}, "disturbed"),
        ({"CDF": (1, 1, 1)}, "misses"),  # that rests on no timing
    ],
)
def test_disturbed_samples_decide_no_contest(gains, expected):
    data = contest(disturbed=True, **gains)
    assert [cell(result) for result in contests(data, ["COS"])] == [expected]
    assert ("wins 0, ties 0 and loses 0, with 1 left undecided" in report.verdict(data)) == (expected == "disturbed")


def test_each_score_is_that_of_its_own_race():
    words = report.verdict(contest(COS=(1, 1, 1), Parseval=(3, 3, 3), **{"multi-level": (5, 5, 5)}))
    assert "the paper's COS wins 0, ties 0 and loses 1" in words
    assert "between calls, COS wins 0, ties 0 and loses 0" in words
    assert "type 2 wins 1, ties 0 and loses 0" in words


@pytest.mark.parametrize(
    ("gains", "leader"),
    [
        ({"COS": (1, 1, 1)}, "contour"),
        ({"COS": (8, 8, 8)}, "contour*"),
        ({"COS": (20, 20, 20), "filtered COS": (21, 21, 21)}, "COS"),
    ],
)
def test_the_fastest_plain_method_is_starred_unless_its_lead_is_clear(gains, leader):
    assert report.fastest(contest(**gains)).rows == [["A", 10, leader]]


def test_an_error_is_the_largest_over_the_discounted_forward_or_strike():
    case = methods.CASES[0]
    strikes = case.strikes(3)
    error = TrialJudge(case, strikes).error(case.truth(strikes) - [0, 0, 0.14])
    assert error == pytest.approx(1e-3 / case.discount)


def test_only_the_rows_that_say_so_keep_their_points(monkeypatch):
    monkeypatch.setattr(methods, "RIVALS", RIVALS[:1])
    points_set, set_points, counts = [], finufft.Plan.setpts, []
    monkeypatch.setattr(finufft.Plan, "setpts", lambda plan, **points: points_set.append(set_points(plan, **points)))

    def sample(jobs, _):
        for index in sorted(jobs):
            jobs[index]()
            points_set.clear()
            jobs[index]()
            counts.append(len(points_set))
        return Rounds({index: {0: 1.0} for index in jobs}, "cpu", False)

    monkeypatch.setattr(methods, "sample", sample)
    rows = methods.measure_batch(methods.CASES[0], 12, Budget((1e-3,), 1, 2e4), Effort(1, 1e-4))
    assert [(row["kept"], count) for row, count in zip(rows[:2], counts, strict=False)] == [(False, 1), (True, 0)]


def test_a_batch_is_measured_stored_and_reported():
    budget = Budget((1e-3, 1e-6), 1, 2e4)
    rows = methods.measure_batch(methods.CASES[0], 12, budget, Effort(1, 1e-4))
    data = json.loads(json.dumps({"search": [budget._asdict()], "cells": rows}, allow_nan=False))
    assert distinct(rows, "method") == list(TRANSFORMS)
    assert all(0 < row["error"] <= row["target"] for row in rows)
    for row in where(rows, target=1e-6):
        cos = one(rows, method="COS", target=1e-6, kept=row["kept"])
        assert row["gain"] == pytest.approx(cos["seconds"] / row["seconds"])
    assert report.blocks(data)
    times = next(table for table in report.appendix(data) if table.name == "methods_times_12")
    assert sorted(line[1] for line in times.rows) == sorted(TRANSFORMS)
    assert len(report.findings(data)) == 2
