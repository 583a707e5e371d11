"""Each verdict follows from the data, and each rule can fail."""

import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

from paper_repro.suite.measuring.cases import TIMED_IN_THE_PAPER
from paper_repro.suite.measuring.rows import one, where
from paper_repro.suite.measuring.verdicts import FAILS, HOLDS, INCONCLUSIVE, Interval
from paper_repro.suite.results import store
from paper_repro.suite.studies.paper import accuracy_claims, claims, crossovers, speed_claims
from paper_repro.suite.studies.paper.contenders import LIKE_FOR_LIKE, REFERENCE


@pytest.fixture(scope="module")
def pickled():
    return pickle.dumps(store.load(DATA / "format_3" / "run.json")["data"])


@pytest.fixture
def data(pickled):
    return pickle.loads(pickled)


def verdicts(judged):
    return {claim.statement.text: claim.verdict for claim in judged}


def set_gain(row, gain, doubt=1.0):
    row |= {"gain": gain, "gain_low": gain / doubt, "gain_high": gain * doubt}


def overtaking(data, at, doubt=1.0):
    """Make Classic's time proportional to the strikes, and the NUFFT's constant."""
    for row in where(data["throughput"], method="finufft"):
        row["seconds"] = 1e-4
        set_gain(row, row["strikes"] / at(row["case"]), doubt)
    return verdicts(speed_claims.claims(data))


def test_a_verdict_on_accuracy_follows_its_measurement(data):
    before = verdicts(accuracy_claims.claims(data))
    for case in ("VG 2", "VG 5"):
        one(data["vg_errors"], case=case, terms=1024, where="batch")["max"] = 9e-5
    one(data["heston_errors"], case="Heston 256", method="reference", nufft_tol=1e-9)["rmse"] *= 1.01
    assert dict(verdicts(accuracy_claims.claims(data)).items() - before.items()) == {
        "VG 1, 2 and 5 as timed err by under 1e-4": HOLDS,
        "The Heston errors are as printed": FAILS,
    }


def test_errors_are_judged_on_the_reference_and_speed_on_the_authors_pair(data):
    before = accuracy_claims.claims(data), speed_claims.claims(data)
    for table, pair in (("heston_errors", REFERENCE), ("throughput", LIKE_FOR_LIKE), ("variations", LIKE_FOR_LIKE)):
        data[table] = [row for row in data[table] if row["method"] in pair]
    assert (accuracy_claims.claims(data), speed_claims.claims(data)) == before


def test_only_the_papers_own_claims_are_scored(data):
    judged = accuracy_claims.claims(data) + speed_claims.claims(data)
    assert all(claim.statement.section[0] in "456" for claim in judged)
    assert not [
        claim.statement.text for claim in judged if any(word in claim.statement.text for word in ("MAE", "2T/ν", "20%"))
    ]
    assert [claim.statement.number for claim in judged] == list(range(1, 14))


@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize("case", ["VG 4", "Heston 256"])
def test_the_alternative_formula_is_judged_by_its_worst_error_near_either_end(data, case, end):
    assert accuracy_claims.boundaries(data["range"]).verdict == HOLDS
    where(data["range"], case=case)[end]["alternative"] = 1e-3
    assert accuracy_claims.boundaries(data["range"]).verdict == FAILS


@pytest.mark.parametrize(("version", "judged"), [(1, []), (2, [claims.LEVELS_OFF.text])])
def test_older_results_get_no_verdict_that_needs_a_row_they_lack(version, judged):
    old = store.load(DATA / f"format_{version}" / "run.json")["data"]
    assert not any(row.get("method") == "finufft" for rows in old.values() for row in rows)
    assert list(verdicts(speed_claims.claims(old))) == judged
    assert [claim.statement.number for claim in accuracy_claims.claims(old)] == [2, 3, 4, 5, 6]
    assert verdicts(accuracy_claims.claims(old))["The Heston errors are as printed"] == HOLDS


@pytest.mark.parametrize(("at", "expected"), [(140, 140), (0.5, 0), (1e6, math.inf)])
def test_the_crossover_is_interpolated(data, at, expected):
    overtaking(data, lambda _: at)
    assert crossovers.crossover(data["throughput"], "VG 1", LIKE_FOR_LIKE).value == pytest.approx(expected)


def test_the_papers_tables_imply_their_own_crossovers():
    assert [round(crossovers.printed_crossover(case)) for case in TIMED_IN_THE_PAPER] == [53, 13, 13, 34, 15]


@pytest.mark.parametrize(("at", "doubt", "verdict"), [(60, 1, HOLDS), (20, 1, FAILS), (20, 2, INCONCLUSIVE)])
def test_an_edge_inside_the_interval_is_inconclusive(data, at, doubt, verdict):
    assert overtaking(data, lambda _: at, doubt)[claims.THRESHOLD.text] == verdict


@pytest.mark.parametrize(("with_many_terms", "verdict"), [(12, HOLDS), (100, HOLDS), (500, FAILS)])
def test_more_terms_may_lower_the_threshold_but_not_raise_it(data, with_many_terms, verdict):
    found = overtaking(data, lambda case: 100 if case in ("VG 1", "Heston 256") else with_many_terms)
    assert found[claims.THRESHOLD.text] == verdict


@pytest.mark.parametrize(("ratio", "verdict"), [(0.78, HOLDS), (0.9, INCONCLUSIVE), (1.1, FAILS)])
@pytest.mark.parametrize("case", ["VG 2", "Heston 1024"])
def test_more_terms_must_lower_the_crossover_of_each_model(data, case, ratio, verdict):
    at = {"VG 1": 60, "VG 2": 20, "VG 5": 20, "Heston 256": 60, "Heston 1024": 20} | {case: 60 * ratio}
    assert overtaking(data, at.get)[claims.MORE_TERMS.text] == verdict


@pytest.mark.parametrize("doubt", [1, 1.1])
@pytest.mark.parametrize(
    ("ratio", "verdict"), [(0.45, HOLDS), (34 / 53, INCONCLUSIVE), (0.88, FAILS), (1, FAILS), (1.12, FAILS)]
)
def test_heston_must_lead_by_the_gap_that_the_paper_shows_so_a_tie_always_fails(data, ratio, doubt, verdict):
    at = {"VG 1": 140, "VG 2": 24, "VG 5": 24, "Heston 256": 80, "Heston 1024": 24 * ratio}
    assert overtaking(data, at.get, doubt)[claims.COSTLIER.text] == verdict


@pytest.mark.parametrize(("share", "verdict"), [(0.3, HOLDS), (0.25, INCONCLUSIVE), (0.2, FAILS)])
@pytest.mark.parametrize(("case", "printed"), [("VG 1", 14874 / 797), ("Heston 1024", 6071 / 102)])
def test_much_faster_is_a_quarter_of_the_papers_own_gain_in_each_case(data, case, printed, share, verdict):
    set_gain(one(data["throughput"], case=case, method="finufft", strikes=2500), share * printed)
    assert verdicts(speed_claims.claims(data))[claims.MUCH_FASTER.text] == verdict


def judged_with(data, at, growth, spacing):
    for row in data["plateau"]:
        set_gain(row, growth / 25)
    set_gain(one(data["variations"], method="finufft", variant="log-strikes"), spacing)
    return overtaking(data, at.get)


SOONER = {"VG 1": 120, "VG 2": 40, "VG 5": 40, "Heston 256": 80, "Heston 1024": 20}
CONTRARY = dict.fromkeys(SOONER, 2000) | {"VG 1": 0.5}


@pytest.mark.parametrize(("growth", "spacing"), [(2, 1.5), (0.6, 0.7)])
def test_every_claim_about_speed_can_hold_and_can_fail(data, growth, spacing):
    assert set(judged_with(data, SOONER, 1, 1).values()) == {HOLDS}
    assert set(judged_with(data, CONTRARY, growth, spacing).values()) == {FAILS}


def test_no_claim_about_speed_fails_on_disturbed_samples(data):
    for row in data["throughput"] + data["variations"] + data["plateau"]:
        row |= {"clock": "elapsed", "disturbed": True}
    assert set(judged_with(data, SOONER, 1, 1).values()) == {HOLDS}
    assert set(judged_with(data, CONTRARY, 2, 1.5).values()) == {INCONCLUSIVE}
    assert FAILS not in verdicts(speed_claims.when_tuned(data)).values()
    assert verdicts(accuracy_claims.claims(data))[claims.VG_BOUND.text] == FAILS


@pytest.mark.parametrize(("gain", "verdict"), [(0.98, HOLDS), (0.8, INCONCLUSIVE), (0.5, FAILS)])
def test_a_slow_phi_must_bring_the_nufft_near_classic_on_few_strikes(gain, verdict):
    data = store.load(DATA / "format_5" / "run.json")["data"]
    set_gain(data["slow_phi"][0], gain)
    last = speed_claims.claims(data)[-1]
    assert (last.statement.number, last.verdict) == (14, verdict)
    assert f"{gain:.2f}× as fast as Classic at 10 strikes" in last.gist


def test_claim_3_quotes_only_the_error_that_it_speaks_of(data):
    (claim,) = (claim for claim in accuracy_claims.claims(data) if claim.statement.number == 3)
    assert [float(word) < 1e-12 for word in claim.gist.split() if "e-" in word] == [True]


@given(st.lists(st.floats(0.1, 10), min_size=7, max_size=7))
def test_runs_whose_intervals_overlap_never_contradict_each_other(figures):
    shared, a, b, c, d, *edges = figures
    runs = (Interval(shared, min(shared, *ends), max(shared, *ends)) for ends in ((a, b), (c, d)))
    assert {run.within(*sorted(edges)) for run in runs} != {HOLDS, FAILS}


def test_the_rule_on_levelling_off_parts_the_papers_level_rows_from_its_rising_ones():
    for case in TIMED_IN_THE_PAPER:
        rates = crossovers.printed_rates(case).classic
        assert rates[2500] / rates[100] < speed_claims.LEVEL < rates[100] / rates[10]
