"""The reproduction itself."""

import finufft
import numpy as np
import pytest

from paper_repro import CosPricer
from paper_repro.suite.measuring import timing
from paper_repro.suite.measuring.cases import HESTON_CASES, PAPER_CASES, VG_CASES
from paper_repro.suite.measuring.rows import one
from paper_repro.suite.studies.paper import contenders, slow_heston
from paper_repro.suite.studies.paper import experiment as paper
from paper_repro.suite.studies.paper import own_experiment as own_run
from paper_repro.suite.studies.paper.contenders import (
    LIKE_FOR_LIKE,
    OF_THE_REFERENCE,
    PLAN_KEPT,
    REFERENCE,
    TUNED,
    Method,
)


@pytest.mark.parametrize(
    ("case", "expected"), [(HESTON_CASES[0], "5.62e-06 1.31e-05"), (HESTON_CASES[1], "3.07e-10 6.06e-10")]
)
def test_the_reference_and_the_engine_give_the_papers_heston_errors(case, expected):
    for row in paper.batch_errors(case, [*REFERENCE, *LIKE_FOR_LIKE, *TUNED], [1e-16]):
        assert f"{row['rmse']:.2e} {row['max']:.2e}" == expected, row["method"]


@pytest.mark.parametrize(("name", "M", "L"), [(case.name, case.terms, case.truncation) for case in VG_CASES])
def test_the_engine_gives_the_references_vg_errors(name, M, L):
    case = next(case for case in VG_CASES if case.name == name).but(terms=M, truncation=L)
    strikes = case.strikes(paper.BATCH)
    row = one(paper.errors_by_terms(case, [(M, L)]), where="batch")
    engine = paper.error_figures(case.job(case.pricer(), strikes)(), case.truth(strikes), strikes)
    assert (engine["rmse"], engine["max"]) == pytest.approx((row["rmse"], row["max"]), rel=1e-4, abs=5e-13)


@pytest.mark.parametrize("case", PAPER_CASES, ids=lambda case: case.name)
def test_the_engine_gives_the_references_errors_across_the_range(case):
    rows = paper.across_the_range(case, points=20)
    strikes = case.forward * np.exp([row["x"] for row in rows])
    for formula in ("classic", "alternative"):
        errors = abs(case.job(case.pricer(formula=formula), strikes)() - case.truth(strikes)) / case.scale(strikes)
        assert errors == pytest.approx([row[formula] for row in rows], rel=1e-4, abs=1e-14)


def test_the_references_figures_owe_nothing_to_the_engine(monkeypatch):
    case = VG_CASES[0]
    monkeypatch.setattr(CosPricer, "__init__", None)
    monkeypatch.setattr(type(case.model()), "cumulants", None)
    monkeypatch.setattr(type(case.model()), "log_cf", None)
    assert one(paper.errors_by_terms(case, [(128, 10)]), where="batch")["max"] == pytest.approx(2.0e-6, rel=0.02)
    assert max(row["error"] for row in paper.error_curve(case)) == pytest.approx(2.0e-6, rel=0.02)
    assert max(row["alternative"] for row in paper.across_the_range(case, points=20)) < 1e-7
    strikes = case.strikes(5)
    for method in OF_THE_REFERENCE:
        assert contenders.job(case, Method(method), strikes)() == pytest.approx(case.truth(strikes), abs=1e-4)


@pytest.mark.parametrize(("method", "plans"), [(LIKE_FOR_LIKE.nufft, 3), (REFERENCE.nufft, 3), (PLAN_KEPT.nufft, 0)])
def test_the_papers_rows_plan_in_each_call(monkeypatch, method, plans):
    job, made, plan = contenders.job(VG_CASES[0], Method(method), VG_CASES[0].strikes(10)), [], finufft.Plan.__init__
    job()
    monkeypatch.setattr(finufft.Plan, "__init__", lambda *given, **named: made.append(plan(*given, **named)))
    for _ in range(3):
        job()
    assert len(made) == plans


@pytest.mark.parametrize(("case", "error", "strike"), [(VG_CASES[1], 6.0e-4, 102.35), (VG_CASES[3], 8.8e-4, 77.61)])
def test_the_vg_bound_holds_at_three_strikes_and_fails_at_the_pole(case, error, strike):
    rows = paper.errors_by_terms(case, [(1024, 10), (4096, 10)])
    worst = one(rows, where="batch", terms=1024)
    assert (worst["max"], worst["at"]) == (pytest.approx(error, rel=0.01), pytest.approx(strike, abs=0.01))
    assert one(rows, where="quoted", terms=1024)["max"] < 1e-4
    assert one(rows, where="batch", terms=4096)["max"] < 1e-4


@pytest.mark.parametrize(
    ("case", "low", "high"), [(VG_CASES[0], 0, 0), (VG_CASES[1], 0.005, 0.015), (VG_CASES[3], 0.08, 0.1)]
)
def test_the_share_of_the_strikes_that_miss_the_vg_bound(case, low, high):
    strikes = case.strikes(2500)
    by_the_engine = (abs(case.job(case.pricer(), strikes)() - case.truth(strikes)) > 1e-4).sum()
    share = one(paper.errors_by_terms(case, [(case.terms, 10)]), where="batch")["missing"]
    assert low <= share <= high
    assert share == by_the_engine / 2500


def test_the_error_figures_are_what_their_names_say():
    found = paper.error_figures(np.array([1.0, -2.0, 7.0]), np.array([2.0, 2.0, 7.0]), np.array([10.0, 20.0, 30.0]))
    assert found == pytest.approx({"rmse": (17 / 3) ** 0.5, "max": 4, "mean": 5 / 3, "at": 20})


@pytest.fixture
def known_costs(monkeypatch):
    """A clock that only the jobs move: a sum by its terms × strikes, and a NUFFT by their total."""
    now = [0.0]

    def job(case, method, strikes):
        backend, tol, _ = method
        is_sum = backend in ("termwise", "direct", "reference")
        cost = 1e-3 * (case.terms * strikes.size if is_sum else case.terms + strikes.size) * (2 if tol < 1e-9 else 1)
        cost *= 3 if strikes.size > 2 and not np.allclose(np.diff(strikes, 2), 0, atol=1e-12) else 1
        return lambda: now.__setitem__(0, now[0] + cost)

    monkeypatch.setattr(paper, "job", job)
    monkeypatch.setattr(timing.clocks, "probe", lambda seconds: timing.Probe(seconds, 0))
    return timing.Effort(1, 1e-6, lambda: now[0])


def test_each_timed_row_has_its_own_time_and_its_gain_over_the_rival_that_it_names(known_costs):
    rows = paper.throughput([VG_CASES[0], HESTON_CASES[1]], known_costs)
    for case, M in (("VG 1", 128), ("Heston 1024", 1024)):
        for method, rival in (("finufft", "termwise"), ("fftw", "direct"), ("reference finufft", "reference")):
            row = one(rows, case=case, method=method, strikes=500, rival=rival)
            assert (row["seconds"], row["gain"]) == pytest.approx((1e-3 * (M + 500), M * 500 / (M + 500)))
        assert one(rows, case=case, method="finufft", strikes=25)["samples"] == pytest.approx([1e-3 * (M + 25)])
    assert paper.plateau(VG_CASES[0], known_costs)["gain"] == pytest.approx(100 / 2500)
    assert paper.with_a_slow_phi(known_costs)["gain"] == pytest.approx(256 * 10 / (256 + 10))


def test_each_variation_varies_what_it_says(known_costs):
    gains = {row["variant"]: row["gain"] for row in paper.variations(HESTON_CASES[1], known_costs)}
    assert gains == pytest.approx({"table": 1, "tightest": 1 / 2, "log-strikes": 1 / 3})


def test_a_users_nufft_is_set_against_the_sum_of_the_same_terms(known_costs, monkeypatch):
    monkeypatch.setattr(own_run, "QUICK", known_costs)
    monkeypatch.setattr(paper, "errors_of", lambda *_: [])
    rows = own_run.measurement({"--terms": "16 64"}, True)(True, timing.silently)["throughput"]
    for M in (16, 64):
        row = one(rows, case=f"Heston, M = {M}", method="finufft", strikes=25)
        assert row["gain"] == pytest.approx(M * 25 / (M + 25))


def test_each_of_a_users_rows_is_timed_with_its_own_settings_against_the_sum_by_its_formula(known_costs, monkeypatch):
    monkeypatch.setattr(own_run, "QUICK", known_costs)
    monkeypatch.setattr(paper, "errors_of", lambda *_: [])
    given = {"--tolerances": "1e-4 1e-12", "--formula": "classic alternative", "--strikes": "25"}
    rows = own_run.measurement(given, True)(True, timing.silently)["throughput"]
    row = one(rows, method="finufft, 1e-12, alternative", strikes=25)
    assert (row["rival"], row["seconds"]) == ("termwise, alternative", pytest.approx(2e-3 * (256 + 25)))
    assert one(rows, method="finufft, 0.0001", strikes=25)["rival"] == "termwise"


@pytest.mark.parametrize("tol", [1e-9, 1e-4])
@pytest.mark.parametrize("method", [LIKE_FOR_LIKE.nufft, PLAN_KEPT.nufft, REFERENCE.nufft])
def test_finufft_is_given_the_tolerance_that_the_caption_states(monkeypatch, method, tol):
    given, plan = [], finufft.Plan.__init__

    def noting(self, kind, modes, n_trans=1, eps=None, *rest, **named):
        given.append(eps)
        plan(self, kind, modes, n_trans, eps, *rest, **named)

    monkeypatch.setattr(finufft.Plan, "__init__", noting)
    case = HESTON_CASES[0].but(terms=250)  # for which no other test has left a plan
    contenders.job(case, Method(method, tol), case.strikes(10))()
    assert set(given) == {tol}
    assert Method("finufft", tol).row()["arguments"].startswith(f"eps={tol!r}, upsampfac=2.0")


def test_claim_14_is_timed_with_the_slow_phi(monkeypatch):
    sizes, log_cf = [], slow_heston.log_cf
    monkeypatch.setattr(
        slow_heston, "log_cf", lambda z, *rest, **named: sizes.append(z.size) or log_cf(z, *rest, **named)
    )
    paper.with_a_slow_phi(timing.Effort(1, 1e-6))
    assert sum(size >= 255 for size in sizes) >= 2 * 3  # the series, for each method in each round


def test_the_slow_phi_is_hestons():
    slow, case = slow_heston.case(), HESTON_CASES[0]
    strikes = case.strikes(10)
    for method in map(Method, LIKE_FOR_LIKE):
        closed_form = contenders.job(case, method, strikes)()
        assert contenders.job(slow, method, strikes)() == pytest.approx(closed_form, abs=1e-7)


def test_the_error_curve_keeps_the_peak_at_the_pole():
    peak = max(paper.error_curve(VG_CASES[3]), key=lambda row: row["error"])
    assert (peak["error"], peak["strike"]) == (pytest.approx(8.8e-4, rel=0.01), pytest.approx(77.61, abs=0.01))
