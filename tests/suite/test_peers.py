"""Peers are given the right option, do the whole job, and are tuned as stated."""

import itertools
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

from paper_repro import cli
from paper_repro.suite.measuring.rows import one, where
from paper_repro.suite.measuring.timing import Effort
from paper_repro.suite.results import store
from paper_repro.suite.studies.peers import experiment as peers
from paper_repro.suite.studies.peers import page as report
from paper_repro.suite.studies.peers.pricers import PEERS, Peer

ONCE = Effort(1, 1e-6)


def test_a_missing_failing_or_inaccurate_peer_is_a_skipped_row(monkeypatch):
    others = (
        Peer("absent", "absent_library", ("heston",), None),
        Peer("failing", "math", ("heston",), lambda *_: 1 / 0),
        Peer("wrong", "math", ("heston",), lambda _, strikes, N: lambda: strikes, "N", has_defaults=False),
    )
    monkeypatch.setattr(peers, "PEERS", (*others, PEERS[-1]))
    rows = peers.measure_batch(peers.CASES[0], 10, ONCE)
    assert "not installed" in one(rows, pricer="absent")["skipped"]
    assert "ZeroDivisionError" in one(rows, pricer="failing")["skipped"]
    assert "no setting" in one(rows, pricer="wrong")["skipped"]
    assert one(rows, pricer="nufft-cos")["error"] < 1e-8
    assert one(rows, pricer="reference.py")["error"] < 1.4e-5


def test_a_peer_is_tuned_no_finer_than_the_accuracy_over_the_discounted_forward_or_strike(monkeypatch):
    def job(case, strikes, N):
        prices = case.truth(strikes)
        prices[-1] -= 0.99e-6 * case.discount * strikes[-1] * 64 / N
        return lambda: prices

    monkeypatch.setattr(peers, "PEERS", (Peer("slips", "math", ("variance_gamma",), job, "N", has_defaults=False),))
    row = one(peers.measure_batch(peers.CASES[1], 4, ONCE), pricer="slips")
    assert (row["chosen"], row["error"]) == ({"N": 64}, pytest.approx(0.99e-6))


@pytest.mark.parametrize("case", peers.CASES[:2], ids=lambda case: case.name)
def test_each_installed_peer_is_given_the_right_option(case):
    for row in peers.measure_batch(case, 5, ONCE):
        bound = 1e-6 if row["setting"] == "tuned" else 1e-3
        assert "not installed" in row["skipped"] if row["skipped"] else row["error"] <= bound, row


@pytest.mark.parametrize("peer", [peer for peer in PEERS if peer.module == "QuantLib"], ids=lambda peer: peer.name)
def test_quantlib_computes_again_on_every_call(peer):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its bindings' own
        ql = pytest.importorskip("QuantLib")
    case = next(case for case in peers.CASES if case.model_name in peer.models)
    job, computed = peer.job(case, case.strikes(3)), []
    job()
    options = next(cell.cell_contents for cell in job.__closure__ if isinstance(cell.cell_contents, list))
    observer = ql.Observer(lambda: computed.append("stale"))
    observer.registerWith(options[0])
    job()
    assert computed


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=5))
def test_the_search_finds_the_smallest_accurate_size(needs):
    peer = Peer("", "", (), None, "N", {"need": needs}, largest=2048)
    found = peers.search(peer, 10, lambda settings: 0 if settings["N"] >= settings["need"] else 1)
    assert (found and found["N"]) == min((size for size in peers.SIZES if min(needs) <= size <= 2048), default=None)


def test_the_command_measures_the_peers_that_are_installed_and_names_the_others(monkeypatch, tmp_path, capsys):
    here = Peer("here", "math", ("heston",), lambda case, strikes: partial(np.copy, case.truth(strikes)))
    monkeypatch.setattr(peers, "PEERS", (Peer("Absent FFT", "absent_library", ("heston",), None), here))
    monkeypatch.setattr(peers, "CASES", peers.CASES[:1])
    assert cli.main(["peers", "--quick", "--out", str(tmp_path)]) == 0
    pages = [(tmp_path / name).read_text(encoding="utf-8") for name in ("README.md", "peers.md")]
    for text in (" ".join(capsys.readouterr().out.split()), *pages):
        assert "not installed, so they were not measured: absent_library." in text
        assert "earlier release" not in text
    assert one(store.load(tmp_path / "peers.json")["data"]["cells"], pricer="here")["seconds"] > 0


@pytest.mark.parametrize("slow", [0, 9], ids=["among the slow", "among the fast"])
def test_a_peers_gain_is_over_the_engine(monkeypatch, slow):
    monkeypatch.setattr(peers, "PEERS", PEERS[-1:])
    monkeypatch.setattr(peers, "SLOW", slow)
    ticks = itertools.accumulate(itertools.count(1))  # each sample seems longer than the one before
    ours, peer = peers.measure_batch(peers.CASES[0], 10, Effort(1, 1e-9, lambda: 1e-3 * next(ticks)))
    assert ours["gain"] == 1 > peer["gain"]


def test_a_lead_on_disturbed_samples_is_called_flattering():
    rows = peers.timed(store.load(DATA / "format_3" / "peers.json")["data"])
    assert "flatters" not in report.headline(rows)
    rows[1]["disturbed"] = True
    assert "flatters" in report.headline(rows)


def test_the_least_flattering_lead_is_named_and_inaccurate_peers_do_not_count():
    rows = where(store.load(DATA / "format_2" / "peers.json")["data"]["cells"], skipped=None)
    one(rows, case="VG 1", strikes=10, pricer="PyFENG FFT", setting="tuned")["gain"] = 50
    one(rows, case="Heston", strikes=10, pricer="PyFENG COS", setting="default")["gain"] = 100
    assert "is 0.02 to 18× as fast" in report.headline(rows)
