import math
import platform
import re
import subprocess
import sys
from pathlib import Path

import comparison_tables
import pytest
from comparison import BETTER, SAME, WORSE, Comparison, time_cells, verdict
from hypothesis import given
from hypothesis import strategies as st
from pairing import Bench, Reading, folded, take_turns
from support import ROOT
from worker import LIMITS, Benchmark, Cell, Failure, discover, sample

CALL = Cell("speed.Old.time_call", (1,))
SUITE = {CALL.name: Benchmark({}, [], [], LIMITS["time"])}


class Scripted(Bench):
    """A bench whose passes give these ratios."""

    def __init__(self, ratios):
        self.ratios = iter(ratios)

    def one_pass(self, base, head, cells):
        return {cell: Reading(1.0, 1.0, next(self.ratios)) for cell in cells}


def judged(ratios):
    return verdict(SUITE, CALL, time_cells(Scripted(ratios), SUITE, Path(), Path(), [CALL])[CALL].ratio)


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ([1.1], SAME),
        ([1.25, 1.2, 1.3], WORSE),
        ([1.5, 1.5, 1.02], SAME),
        ([0.5, 0.6, 0.5], BETTER),
        ([0.5, 0.98], SAME),
        ([0.5, 2.0], SAME),
    ],
)
def test_a_change_must_show_in_every_pass(ratios, expected):
    assert judged(ratios) == expected


@given(st.lists(st.integers(-100, 100), min_size=3, max_size=3))
def test_gains_and_losses_are_judged_alike(percents):
    opposite = {SAME: SAME, WORSE: BETTER, BETTER: WORSE}
    assert judged([1.01**n for n in percents]) == opposite[judged([1.01**-n for n in percents])]


@pytest.mark.parametrize(
    ("base", "head", "fails"),
    [(1e-12, 9e-9, False), (9.9e-9, 1.01e-8, True), (3e-8, 4e-8, True), (3e-8, 2e-8, False), (1e-9, math.nan, True)],
)
def test_an_error_may_grow_up_to_the_stated_tolerance(monkeypatch, base, head, fails):
    monkeypatch.syspath_prepend(ROOT)
    suite, verdicts = discover(), []
    for method in ("track_max", "track_excess"):
        cell, values = Cell(f"accuracy.StatedTolerance.{method}", ("Heston", 1e-8)), []
        for error in (base, head):
            monkeypatch.setattr("benchmarks.accuracy.StatedTolerance.track_max", lambda *_, error=error: error)
            values.append(sample(cell))
        verdicts.append(verdict(suite, cell, values[1] / values[0]))
    assert (WORSE in verdicts) == fails
    assert verdict(suite, Cell("accuracy.PaperErrors.track_max", ()), 1.2) == WORSE


def test_going_first_costs_each_side_alike():
    turns = []

    class Side:
        def ask(self, *_):
            turns.append(self)
            return 1.0 if len(turns) % 2 else 1.02

    assert take_turns(Side(), Side(), CALL).ratio == pytest.approx(1, abs=1e-3)


FAULTS_OF_A_LATER_CALL = """
import resource, worker
worker.set_up([])
for _ in range(3):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    [bytearray(10**7) for _ in range(3)]
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="concerns glibc's allocator")
def test_a_timed_call_reuses_its_memory_whatever_ran_before():
    """Page faults on one side alone can make identical code look 1.3 times slower."""
    assert int(subprocess.check_output([sys.executable, "-c", FAULTS_OF_A_LATER_CALL], cwd=ROOT / "scripts")) < 10


def mixed():
    name = "accuracy.StatedTolerance.track_max"
    suite = {name: Benchmark({"unit": "error"}, [], [], 1.1)}
    errors = {"Kou": 2e-10, "VarianceGamma": 3e-8, "NIG": math.nan, "Bates": 9e-10, "CGMY": 1e-12, "Merton": 1e-10}
    readings = {Cell(name, (model, 1e-8)): Reading(1e-10, error, error / 1e-10) for model, error in errors.items()}
    broken = {Cell(name, ("Heston", 1e-8)): Failure("ValueError: |rho| <b>must</b>\nbe small")}
    return Comparison(suite, readings, broken, [])


def test_tables_fit_80_columns_with_the_worst_first(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    comparison_tables.print_changes(mixed())
    text = capsys.readouterr().out
    order = ["BROKEN", "WORSE", "(NIG, 1e-08)", "(VarianceGamma, 1e-08)", "(Bates", "(Kou", "Better", "(CGMY"]
    assert sorted(order, key=text.index) == order
    assert "Merton" not in text
    assert "…" not in text


def test_the_summary_is_one_table_with_losses_first():
    counts, table = comparison_tables.markdown(mixed()).split("\n\n")
    assert "4 worse, 1 broken, 1 better, 1 same" in counts
    rows = [[entry.strip() for entry in re.split(r"(?<!\\)\|", line)[1:-1]] for line in table.splitlines()[2:]]
    assert {len(row) for row in rows} == {5}
    assert [row[0] for row in rows] == ["**broken**", *["**worse**"] * 4, "better", "same"]
    assert [row[-1] for row in rows] == ["", "nan", "300", "9.00", "2.00", "0.01", "1.00"]
    assert r"\|rho\| \<b\>must\</b\> be small" in rows[0][1]


def test_repeated_warnings_fold():
    log = "Warning: error 1.5e-08 at 10\n\nother\nWarning: error 3e-11 at 2,500\n"
    assert folded(log) == ["2 × Warning: error 1.5e-08 at 10", "1 × other"]


@pytest.mark.parametrize(
    ("source", "status", "said"),
    [
        ("def price(): return 1e-8  # the same", 0, "0 worse, 0 broken, 0 better, 2 same, 1 skipped"),
        ("def price(): return 2e-8", 1, "2 worse"),
        ("def price(): return float('nan')", 1, "2 worse"),
        ("def price(): return 1e-9", 0, "2 better"),
        ("def price(): raise KeyError('v0')", 1, "and 1 more: KeyError: 'v0'"),
        ("def price(): raise NotImplementedError('gone')", 1, "2 broken"),
        ("import os\ndef price(): os._exit(7)", 1, "died with status 7"),
        ("def price(:", 2, "cannot be loaded: SyntaxError"),
    ],
)
def test_verdicts(toy, source, status, said):
    toy.commit(source)
    done = toy.python("scripts/regress.py", "--only=Errors|New")
    assert done.returncode == status
    assert said in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["nowhere"], "nowhere"),
        (["HEAD", "--only=("], "'('"),
        (["HEAD", "--only=Hestno"], "'Hestno'"),
        (["HEAD", "--summary=no/such.md"], "'no/such.md'"),
    ],
)
def test_bad_arguments(toy, arguments, said):
    done = toy.python("scripts/regress.py", *arguments)
    assert done.returncode == 2
    assert said in done.stderr


def test_a_crash_is_not_a_loss(toy):
    toy.commit("def price(): return 1e-8  # the same")
    (toy.root / ".asv").write_text("a file where the folder belongs", encoding="utf-8")
    done = toy.python("scripts/regress.py")
    assert done.returncode == 2
    assert "NotADirectoryError" in done.stderr


def test_a_commit_is_rehearsed_once_for_each_version_of_a_benchmark(toy):
    calls = toy.root.parent / "calls"
    toy.commit(f"def price(): return open({str(calls)!r}, 'a').write('.') * 1e-8")

    def calls_so_far():
        assert toy.python("scripts/regress.py", "--only=Errors").returncode == 0
        return len(calls.read_text(encoding="utf-8"))

    assert calls_so_far() == calls_so_far() == 2
    suite = toy.root / "benchmarks" / "speed.py"
    suite.write_text(
        suite.read_text(encoding="utf-8").replace("return paper_repro.price()", "return 2 * paper_repro.price()"),
        encoding="utf-8",
    )
    assert calls_so_far() == 4
    for kept in toy.root.glob(".asv/trees/*/*.pickle"):
        kept.write_bytes(kept.read_bytes()[:20])
    assert calls_so_far() == 6
