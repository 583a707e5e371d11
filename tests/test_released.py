"""The old names of modules, and what the notebooks of version 0.3 import by them, called as they call it."""

import importlib
import sys
from dataclasses import asdict

import pytest
from matplotlib.figure import Figure
from paper_repro.report import backend_advice, backend_figures, backend_tables, paper_figures, style, verdicts
from paper_repro.report import backends as backend_report
from paper_repro.report import paper as tables
from paper_repro.study import accuracy_claims, backends, oracle, paper, speed_claims, timing
from paper_repro.study.cases import HESTON_CASES, TIMED_VG_CASES, VG_CASES
from paper_repro.study.paper import experiment
from paper_repro.study.rows import where

import paper_repro
from paper_repro import CosPricer, _released

ONCE = timing.Effort(rounds=1, seconds=1e-6)


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    """The calls are what is held here, and not the figures."""
    series = experiment._series
    monkeypatch.setattr(experiment, "_series", lambda case, strikes: series(case.but(terms=64), strikes))
    monkeypatch.setattr(experiment, "SWEEP", experiment.STRIKE_COUNTS)
    monkeypatch.setattr(experiment, "FIGURE_COUNTS", ())
    monkeypatch.setattr(experiment, "BATCH", experiment.STRIKE_COUNTS[-2])


@pytest.mark.parametrize("old", [*_released.MOVED, "cos.engine", "cos.choose.paper", "study.paper.tables"])
def test_an_old_name_gives_the_very_module_that_has_the_new_one(old):
    module = importlib.import_module(f"paper_repro.{old}")
    assert module.__name__.startswith(("paper_repro.engine.", "paper_repro.suite."))
    assert module is sys.modules[module.__name__] and module.__spec__.name == module.__name__
    package, _, name = f"paper_repro.{old}".rpartition(".")
    assert getattr(__import__(package, fromlist=[name]), name) is module  # as `from package import name` does


@pytest.mark.parametrize("name", ["nothing", "cos.nothing", "study.nothing"])
def test_a_module_that_never_was_is_not_found(name):
    with pytest.raises(ModuleNotFoundError, match=f"paper_repro.{name}"):
        importlib.import_module(f"paper_repro.{name}")
    assert not hasattr(paper_repro, name)


def shown(table):
    return table._repr_markdown_()


def test_the_method_and_the_smiles():
    assert timing.compare({"job": int}, timing.Effort(2, 1e-6))["job"]["seconds"] >= 0
    assert timing.QUICK.rounds < timing.FULL.rounds
    figure, ((top,), (bottom,)) = style.panels(2, 1, sharex=True)
    for colour in (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.VERMILION, style.SKY, style.GREY):
        top.plot([1], color=colour)
    bottom.plot([1], **style.of("fftw"))
    assert style.finish(figure, "x", "y", columns=3) is figure


def test_variance_gamma():
    cases, case = [asdict(case) for case in VG_CASES], VG_CASES[1].but(terms=64, truncation=10)
    assert "Algebraic blow-up" in shown(tables.vg_cases(cases))
    assert "NUFFT, finufft" in shown(tables.vg_throughput(paper.throughput(TIMED_VG_CASES[:1], ONCE)))
    errors = [row for case in VG_CASES for row in paper.errors_by_terms(case, paper.vg_settings(case))]
    assert "2. VG 1, 2 and 5" in shown(verdicts.in_full("claims", "VG", list(accuracy_claims.vg_errors(errors))))
    assert "65536" in shown(tables.vg_errors(errors))
    curve = paper.error_curve(case)
    assert max(curve, key=lambda row: row["error"])["strike"] > 60
    assert isinstance(paper_figures.vg_error(curve, cases), Figure)
    strikes = case.strikes(3)
    assert case.job(CosPricer(tol=1e-8), strikes)() == pytest.approx(case.truth(strikes), abs=1e-5)
    assert oracle.puts(case.model(), strikes / case.forward, case.maturity).shape == (len(case.quoted_strikes),)


def test_heston():
    throughput = paper.throughput(HESTON_CASES, ONCE)
    errors = [row for case in HESTON_CASES for row in paper.batch_errors(case)]
    assert "Classic, termwise" in shown(tables.heston(throughput, errors))
    assert "5. The Heston" in shown(verdicts.in_full("claims", "Heston", list(accuracy_claims.heston_errors(errors))))
    methods = [*paper.LIKE_FOR_LIKE, paper.PLAN_KEPT.nufft, *paper.TUNED]
    assert isinstance(paper_figures.throughput(throughput, methods), Figure)
    for pair in (paper.LIKE_FOR_LIKE, paper.PLAN_KEPT, paper.TUNED):
        at, low, high = speed_claims.crossover(throughput, HESTON_CASES[0].name, pair)
        assert low <= at <= high
    assert isinstance(paper_figures.formulas(paper.across_the_range(HESTON_CASES[1])), Figure)
    own = HESTON_CASES[0].but(parameters=HESTON_CASES[0].parameters | {"v0": 0.04}, maturity=0.5)
    assert own.pricer().settings(own.model(), own.maturity).terms == 256


def test_back_ends():
    names = ("finufft", "pynufft", "fftw", "direct")
    grid = backends.Grid(terms=(128,), strikes=(10,), tolerances=(1e-2, 1e-6), backends=names, wanted=1e-3)
    data = backends.measure(quick=True, grid=grid)
    rows = where(data["cells"], skipped=None)
    advice = [each.markdown() for each in backend_advice.advice(data)]
    assert "CosPricer(" in "\n\n".join([*backend_report.answer(data), *backend_advice.limits(rows), *advice])
    for table in ("keeping", "steps", "what_to_ask", "tolerances"):
        assert "finufft" in shown(getattr(backend_tables, table)(rows))
    for figure in ("libraries", "achieved", "winners", "throughput", "time_against_error"):
        assert isinstance(getattr(backend_figures, figure)(rows), Figure)
