"""`paper_repro.suite`, as a notebook uses it."""

import time
from functools import partial

import matplotlib.image
import numpy as np
import pandas
import pytest
from support import DATA, black_scholes

from paper_repro import BlackScholes, CosPricer, CustomModel, Kou, reference, suite
from paper_repro.engine.backends.finufft import Finufft
from paper_repro.suite.exhibits.blocks import Figure
from paper_repro.suite.measuring import oracle, timing
from paper_repro.suite.results import document
from paper_repro.suite.studies import STUDIES
from paper_repro.suite.studies.paper import own_experiment

STORED = sorted(DATA.glob("format_*/**/*.json"))


def test_every_flag_is_explained_as_a_keyword():
    for flag in (flag for study in STUDIES.values() for flag in study.flags):
        assert flag.keyword in suite.run.__doc__


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.relative_to(DATA).as_posix())
def test_every_stored_run_is_presented_without_measuring_and_pandas_takes_its_tables(path, monkeypatch):
    for owner, name in ((timing, "_take_samples"), (timing, "_rough_cost"), (CosPricer, "__init__"), (oracle, "puts")):
        monkeypatch.setattr(owner, name, None)
    for name in ("cumulants", "spectrum"):
        monkeypatch.setattr(reference, name, None)
    results = suite.load(path)
    assert repr(results)
    for exhibit in document.exhibits(results.stored).values():
        if isinstance(exhibit, Figure):
            assert exhibit.draw().axes
        elif exhibit.rows:
            assert pandas.DataFrame(exhibit.records()).shape == (len(exhibit.rows), len(exhibit.header)), exhibit.name


def test_a_table_and_a_figure_by_their_files_names(tmp_path):
    results = suite.load(DATA / "format_4")
    table = results.table("tables/table3.tex")
    assert pandas.DataFrame(table.records())["RMSE"][0] == pytest.approx(5.623e-6, rel=1e-3)
    for name in ("table.tex", "table.csv", "table.tex"):
        table.save(tmp_path / name)
    assert (tmp_path / "table.tex").read_text(encoding="utf-8") == table.latex()
    for name in ("figure.pdf", "figure.png"):
        results.figure("figure1").save(tmp_path / name)
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert list(matplotlib.image.imread(tmp_path / "figure.png")[0, 0]) == [1, 1, 1, 1]  # readable in a dark theme
    (tmp_path / "mine.tex").write_text("mine", encoding="utf-8")
    with pytest.raises(ValueError, match=r"mine\.tex would be replaced, but paper-repro did not write"):
        table.save(tmp_path / "mine.tex")
    with pytest.raises(ValueError, match="suffix must be one of md, csv, tex; got 'xlsx'"):
        table.save(tmp_path / "table.xlsx")
    with pytest.raises(ValueError, match=r"table's name must be one of .*table2.*; got 'table9'"):
        results.table("table9")


@pytest.mark.parametrize("version", [1, 4])
def test_old_results_can_be_saved_elsewhere_and_read_the_same(tmp_path, version, monkeypatch):
    monkeypatch.setattr(Figure, "content", lambda *_: b"picture")
    for study in ("paper", "backends", "peers"):
        results = suite.load(DATA / f"format_{version}", study)
        results.save(tmp_path)
        assert repr(suite.load(tmp_path, study)) == repr(results)


def test_one_models_part_has_the_papers_table_with_a_row_for_each_choice(tmp_path, monkeypatch):
    monkeypatch.setattr(own_experiment, "SWEEP_WORK", 0)
    monkeypatch.setattr(own_experiment, "QUICK", timing.Effort(1, 1e-6, warm_below=0))
    monkeypatch.chdir(tmp_path)
    results = suite.run(part="heston", backends=["finufft", "fftw"], tolerances=1e-12, strikes=[7, 100], quick=True)
    table = pandas.DataFrame(results.table("heston_beside_paper").records()).set_index(["M", "Method"])
    assert list(table.loc["1024"].index) == [
        *("Classic", "Classic, paper"),
        *("NUFFT, finufft, 1e-12", "NUFFT, fftw, 1e-12, plan kept", "NUFFT, paper"),
    ]
    assert table.loc["256", "MAE"].tolist() == pytest.approx([1.31e-5] * 5, rel=1e-3)
    assert table.loc[("256", "NUFFT, paper"), "100 strikes"] == 812e3
    assert np.isnan(table.loc[("256", "NUFFT, paper"), "7 strikes"])
    assert (results.figures, "table2" in results.tables) == (["own_figure", "figure1"], False)
    assert not list(tmp_path.iterdir())


class Mine(Finufft):
    pass


@pytest.mark.parametrize("study", ["paper", "backends"])
@pytest.mark.parametrize("model", [Kou(0.15, 3, 0.2, 25, 10), CustomModel(partial(reference.black_scholes, sigma=0.2))])
def test_a_model_object_and_a_back_ends_class_are_taken_as_they_are(tmp_path, monkeypatch, study, model):
    monkeypatch.setattr(Figure, "content", lambda *_: b"picture")
    choices = {"backends": Mine, "tolerances": [1e-8], "terms": 32, "strikes": np.array([10]), "strike_range": (0.9, 1)}
    results = suite.run(study, model=model, quick=True, out=tmp_path, **choices)
    assert "Mine" in repr(results)
    assert repr(suite.load(tmp_path, study)) == repr(results)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"study": "tables"}, ValueError, "study must be one of paper, "),
        ({"strike_range": (2, 1)}, ValueError, r"^strike_range takes the lowest and then the highest"),
        ({"params": {"rho": "high"}}, ValueError, "^params rho must be a number, got 'high'"),
        ({"terms": [[8]]}, ValueError, r"^terms must be a number, got \[8\]"),
        ({"model": np.sin}, ValueError, "must be a model object"),
        ({"backend": "fftw"}, TypeError, "has no choice 'backend'. Its choices are: model, "),
        ({"study": "peers", "terms": 8}, TypeError, "Its choices are: none"),
    ],
)
def test_a_bad_argument_is_named(arguments, error, words):
    with pytest.raises(error, match=words):
        suite.run(**arguments)


def test_printed_values():
    assert suite.printed("table2").records()[-1] == {
        **{"Case": "2 and 5", "Method": "NUFFT", "10 strikes": 43e3, "25 strikes": 107e3},
        **{"100 strikes": 422e3, "500 strikes": 1988e3, "2500 strikes": 7795e3},
    }
    assert suite.printed("table3").records()[2]["MAE"] == 6.06e-10
    assert suite.printed("table1").records()[3]["θ"] == 1.5


def test_each_function_gets_its_own_seconds(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(timing.clocks, "of_this_machine", lambda: timing.Clocks(lambda: now[0]))
    monkeypatch.setattr(timing.clocks, "probe", lambda seconds: timing.Probe(seconds, 0))
    calls = {cost: partial(lambda cost: now.__setitem__(0, now[0] + cost), cost) for cost in (0.002, 0.03)}
    assert suite.time_calls(calls, quick=True) == pytest.approx({0.002: 0.002, 0.03: 0.03})
    monkeypatch.setattr(timing.clocks, "probe", lambda seconds: timing.Probe(seconds, lost=seconds))
    with pytest.warns(RuntimeWarning, match="The machine was busy") as caught:
        suite.time_calls(calls, quick=True)
    assert caught[0].filename == __file__
    with pytest.raises(TypeError, match="calls must be a dictionary of functions"):
        suite.time_calls({"a result, and not a function": time.time()})


@pytest.mark.parametrize("kind", ["put", "call"])
def test_true_prices_are_black_and_scholes(kind):
    K, market = np.array([[80.0, 100.0], [120.0, 300.0]]), {"kind": kind, "forward": 105, "discount": 0.9}
    expected = 0.9 * black_scholes(kind, K, 0.7, 0.3, 105)[0]
    assert suite.true_prices(BlackScholes(0.3), K, 0.7, **market) == pytest.approx(expected, abs=1e-11)
    log_cf = partial(reference.black_scholes, T=0.7, sigma=0.3)
    assert suite.true_prices(log_cf, K, **market) == pytest.approx(expected, abs=1e-11)
    with pytest.raises(ValueError, match="φ"):
        suite.true_prices(lambda z: np.exp(log_cf(z)), K, **market)
    with pytest.raises(TypeError, match="maturity must be a real number, got None"):
        suite.true_prices(BlackScholes(0.3), K, **market)
