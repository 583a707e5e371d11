"""The reproduction itself, and that each verdict follows from the data."""

import math

import pytest
from support import DATA

from paper_repro.study import claims, paper, store
from paper_repro.study.cases import HESTON_CASES, VG_CASES
from paper_repro.study.rows import one, where


@pytest.fixture
def data():
    return store.load(DATA / "format_1" / "run.json")["data"]


def verdicts(found):
    return {(claim.claim, claim.printed): claim.holds for claim in found}


@pytest.mark.parametrize(
    ("case", "expected"), [(HESTON_CASES[0], "5.62e-06 1.31e-05"), (HESTON_CASES[1], "3.07e-10 6.06e-10")]
)
def test_the_heston_errors_are_the_papers(case, expected):
    row = one(paper.batch_errors(case), method="direct", nufft_tol=1e-9)
    assert f"{row['rmse']:.2e} {row['max']:.2e}" == expected


@pytest.mark.parametrize(("case", "error", "strike"), [(VG_CASES[1], 6.0e-4, 102.35), (VG_CASES[3], 8.8e-4, 77.61)])
def test_the_vg_bound_holds_at_three_strikes_and_fails_at_the_pole(case, error, strike):
    rows = paper.errors_by_terms(case, [(1024, 10), (4096, 10)])
    worst = one(rows, where="batch", terms=1024)
    assert (worst["max"], worst["at"]) == (pytest.approx(error, rel=0.01), pytest.approx(strike, abs=0.01))
    assert one(rows, where="quoted", terms=1024)["max"] < 1e-4
    assert one(rows, where="batch", terms=4096)["max"] < 1e-4


def test_a_verdict_on_accuracy_follows_its_measurement(data):
    before = verdicts(claims.accuracy(data))
    one(data["vg_errors"], case="VG 2", terms=1024, where="batch")["max"] = 9e-5
    one(data["heston_errors"], case="Heston 256", method="direct", nufft_tol=1e-9)["rmse"] *= 1.01
    changed = {claim: holds for (claim, _), holds in verdicts(claims.accuracy(data)).items() - before.items()}
    assert changed == {"VG 2, M = 1024, L = 10: 2500 strikes": True, "Heston, M = 256, Classic: RMSE, maximum": False}


@pytest.mark.parametrize(("at", "expected"), [(140, 140), (2, 10), (1e6, math.inf)])
def test_the_crossover_is_interpolated(data, at, expected):
    rows = [row for row in data["throughput"] if row["strikes"] >= 10]
    for row in where(rows, method="fftw"):
        row["gain"] = math.sqrt(row["strikes"] / at)
    assert claims.crossover(rows, "VG 1", "fftw") == pytest.approx(expected)
    holds = verdicts(claims.nufft_speed(rows, "fftw"))
    assert holds["fftw overtakes Classic near 100 strikes", "about 100"] == (at == 140)
    assert not holds["fftw's crossover falls as M grows", "falls"]
