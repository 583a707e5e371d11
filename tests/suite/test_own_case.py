"""`paper-repro backends` with a user's own case, accuracy or class."""

import re
import sys

import golden
import numpy as np
import pytest
from matplotlib.text import Text
from support import ROOT, black_scholes

from paper_repro import BlackScholes, CosPricer, cli
from paper_repro.suite.exhibits.blocks import Figure, Table
from paper_repro.suite.measuring.cases import Case
from paper_repro.suite.measuring.rows import distinct, where
from paper_repro.suite.results import document, store

EXAMPLE = re.findall(r"```python\n([^`]*class Spline[^`]*)```", (ROOT / "docs" / "backends.md").read_text("utf-8"))[0]
LOGNORMAL = "--model black_scholes --params sigma=0.3 --strikes 300"


@pytest.fixture
def run(command, tmp_path):
    """`backends`, beside the docs' example."""
    (tmp_path / "mine.py").write_text(EXAMPLE, encoding="utf-8")
    return lambda flags: command(f"backends --quick {flags}")


def unwrapped(screen):
    return " ".join(screen.split())


def stored(folder):
    return store.load(folder / "results" / "own" / "backends.json")


@pytest.mark.parametrize("backend", ["finufft", "direct", "mine:Spline"])
def test_the_run_ends_with_a_line_that_reaches_the_accuracy(run, backend):
    status, screen = run(f"{LOGNORMAL} --backends {backend} --tol 1e-9")
    *imports, line = screen.rsplit(":\n", 1)[1].splitlines()
    names = {"CosPricer": CosPricer}
    exec("\n".join(imports), names)
    strikes = np.linspace(0.4, 1.6, 300)
    prices = eval(line, names).price(BlackScholes(0.3), strikes, 1.0, forward=1.0)
    assert status == 0
    assert (abs(prices - black_scholes("call", strikes, 1.0, 0.3, 1.0)[0]) <= 1e-9 * np.maximum(1, strikes)).all()


def test_the_advice_is_the_fastest_of_those_that_are_enough(run, tmp_path):
    screen = run(f"{LOGNORMAL} --backends finufft fftw --tol 1e-9")[1]
    cells = stored(tmp_path)["data"]["cells"]
    enough = [row for row in cells if row["price_error"] <= 1e-9]
    level = [row for row in enough if row["call"] <= 1.1 * min(row["call"] for row in enough)]
    assert any(re.search(rf'terms={row["terms"]}, .*"{row["backend"]}"', screen.splitlines()[-1]) for row in level)
    assert min(distinct(cells, "terms")) == 48  # added to the grid, as 32 are too few


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--backends finufft --terms 16", "The limit is too few terms"),
        ("--backends finufft --truncation 3", "The limit is the range"),
        ("--backends pynufft --terms 64", "The limit is the transform"),
    ],
)
def test_the_run_says_why_no_setting_is_enough(run, flags, cause):
    status, screen = run(f"{LOGNORMAL} {flags} --tol 1e-10")
    assert status == 0
    assert cause in unwrapped(screen).split("no setting that was measured reaches 1e-10")[1]
    assert "CosPricer(" not in screen


@pytest.mark.parametrize("fixed", ["", "--terms 16384"])
def test_the_range_is_widened_until_the_line_to_paste_is_accurate(run, tmp_path, fixed):
    status, screen = run(f"--model vg --maturity 0.02 --strikes 500 --backends finufft --tol 1e-6 {fixed}")
    case = Case.from_row(stored(tmp_path)["data"]["cases"][0])
    strikes = case.strikes(500)
    prices = case.job(eval(screen.splitlines()[-1], {"CosPricer": CosPricer}), strikes)()
    assert (status, case.truncation > 10) == (0, True)
    assert (abs(prices - case.truth(strikes)) <= 1e-6 * case.scale(strikes)).all()
    assert "raise --" not in unwrapped(screen)


def test_an_accuracy_out_of_reach_gets_the_true_limit_and_the_best_error(run):
    screen = unwrapped(run("--model heston --strikes 50 --backends finufft --tol 1e-10 --truncation 8")[1])
    assert "The limit is the range" in screen
    assert 1e-10 < float(re.search(r"The least error is (\S+)\.", screen)[1]) < 1e-9


def test_no_limit_is_named_for_a_row_that_meets_the_accuracy(run, tmp_path):
    screen = run(f"{LOGNORMAL} --terms 64 --backends finufft --tolerances 1e-2 1e-8 --tol 1e-7")[1]
    table = golden.tables(stored(tmp_path))["backend_tolerances"]
    assert [line["Limit"] for line in table.records()] == ["transform", None]
    assert "The limit is" not in unwrapped(screen)
    assert stored(tmp_path)["data"]["cases"][0]["truncation"] == 10  # it was wide enough


def test_more_terms_than_fit_in_memory_are_refused_at_once(run, tmp_path):
    status, screen = run("--terms 64 4194305")
    assert (status, (tmp_path / "results").exists()) == (1, False)
    assert all(words in screen for words in ("--terms", "4194304", "4194305"))


def test_the_advice_gives_the_librarys_own_arguments(run):
    screen = unwrapped(run(f"{LOGNORMAL} --terms 64 --backends finufft --tolerances 1e-8 --tol 1e-7")[1])
    assert "safety margin, finufft itself gets `eps=1.25e-09, upsampfac=2.0`:" in screen


def test_every_count_of_strikes_is_shown(run, tmp_path):
    counts = ["10", "20", "30", "40", "50", "60", "70", "5000"]
    screen = run(f"{LOGNORMAL} --terms 32 --backends finufft --tolerances 1e-6 --strikes {' '.join(counts)}")[1]
    for name in ("backend_keeping", "backend_calls"):
        assert set(counts) <= set(golden.tables(stored(tmp_path))[name].header)
    assert set(counts) <= {word for line in screen.splitlines() if line.startswith("Back end") for word in line.split()}


def test_a_model_of_ones_own_gets_its_advice_and_draws_without_its_file(run, tmp_path, capsys):
    source = "from paper_repro import CustomModel\nmodel = CustomModel(lambda z, T: -0.045 * T * z * (z + 1j))\n"
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    status, screen = run("--model mine:model --strikes 30 --backends finufft direct --tol 1e-9")
    line, strikes = screen.splitlines()[-1], np.linspace(0.4, 1.6, 30)
    prices = eval(line, {"CosPricer": CosPricer}).price(sys.modules.pop("mine").model, strikes, 1.0, forward=1.0)
    assert status == 0
    assert (abs(prices - black_scholes("call", strikes, 1.0, 0.3, 1.0)[0]) <= 1e-9 * np.maximum(1, strikes)).all()
    (tmp_path / "mine.py").unlink()
    assert cli.main(["report", "results/own"]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == line
    assert "mine" not in sys.modules


def test_too_few_terms_are_named_without_being_asked(run):
    screen = run("--model vg --maturity 0.02 --strikes 500 --backends finufft")[1]
    assert re.search(r"(?m)^finufft .* terms ", screen)  # in the column "Limit"


def test_a_run_says_when_it_replaces_one_that_it_cannot_be_compared_with(run):
    def screen(flags):
        return unwrapped(run(f"{LOGNORMAL} --terms 64 --backends direct {flags}")[1])

    assert "Replaced" not in screen("")
    assert "None of 3 verdicts" in screen("")
    assert "different case, so nothing is compared. That was BlackScholes: sigma = 0.3; T = 1," in screen(
        "--maturity 2"
    )
    assert "different terms or strikes" in screen("--maturity 2 --terms 32")


def test_the_docs_example_is_in_every_table_and_figure_and_draws_without_its_module(run, tmp_path):
    assert run(f"{LOGNORMAL} --terms 64 --backends finufft mine:Spline fftw")[0] == 0
    (tmp_path / "mine.py").unlink()
    del sys.modules["mine"]
    assert cli.main(["report", "results/own"]) == 0
    shown = [block for block in document.with_appendix(stored(tmp_path)) if isinstance(block, Table | Figure)]
    assert len(shown) == 10
    for block in shown:
        text = block.csv() if isinstance(block, Table) else [each.get_text() for each in block.draw().findobj(Text)]
        assert "mine:Spline" in text, block.name


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-8])
def test_the_docs_example_meets_its_floor_on_the_highest_mode(tol):
    exec(EXAMPLE, names := {})
    angles = np.linspace(-7, 7, 999)
    sums = names["Spline"](64, tol).sums_at(np.eye(64, dtype=complex)[-1], angles)
    assert abs(sums - np.cos(63 * angles)).max() <= tol


@pytest.mark.parametrize(
    ("result", "fault"),
    [("modes", "must return shape (300,)"), ("self.positions * np.nan", "returned nan"), ("1 / 0", "raised Zero")],
)
def test_a_fault_is_named_and_the_others_results_are_stored(run, tmp_path, result, fault):
    source = f"{EXAMPLE}\nclass Faulty(Spline):\n    def transform(self, modes):\n        return {result}\n"
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    status, screen = run(f"{LOGNORMAL} --terms 64 --backends mine:Faulty finufft")
    assert status == 1
    assert f"mine:Faulty failed in 3 of 3 measurements: Faulty.transform {fault}" in screen.splitlines()[-1]
    assert distinct(where(stored(tmp_path)["data"]["cells"], skipped=None), "backend") == ["finufft"]
    status, screen = run(f"{LOGNORMAL} --terms 64 --backends mine:Faulty --tol 1e-6")
    assert status == 1
    assert "every back end was skipped or failed" in unwrapped(screen)


@pytest.mark.parametrize(
    ("source", "entry", "words"),
    [
        (EXAMPLE.replace("def transform", "def transfrom"), "mine:Spline", "Spline must define transform"),
        (EXAMPLE, "mine:Splines", "the module mine has no class 'Splines'"),
        (EXAMPLE, "mine:np", "np is not a subclass of paper_repro.LibraryBackend"),
        (EXAMPLE, "yours:Spline", "No module named 'yours'"),
        ("class (", "mine:Spline", "SyntaxError"),
        ("raise SystemExit", "mine:Spline", "SystemExit"),
    ],
    ids=["method", "class", "subclass", "module", "syntax", "exit"],
)
def test_a_class_that_cannot_enter_is_refused_before_anything_is_measured(run, tmp_path, source, entry, words):
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    status, screen = run(f"--backends finufft {entry}")
    (line,) = screen.splitlines()
    assert status == 1
    assert entry in line
    assert words in line
    assert not (tmp_path / "results").exists()


def test_the_answer_names_a_library_that_is_not_installed(run, tmp_path, monkeypatch):
    monkeypatch.setattr("paper_repro.engine.backends.ducc.Ducc.library", "absent_library")
    assert run("--backends direct ducc --terms 16 --strikes 5 --tolerances 1e-4")[0] == 0
    assert "pip install absent_library" in (tmp_path / "results" / "own" / "README.md").read_text(encoding="utf-8")
