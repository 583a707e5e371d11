"""`paper-repro run` on a user's own case or model object."""

import itertools
import re
import sys

import numpy as np
import pytest
from golden import assert_golden, curves, figures, frame, tables, text_of
from support import DATA, black_scholes

from paper_repro import BlackScholes, CosPricer, CustomModel
from paper_repro.suite.measuring import timing
from paper_repro.suite.measuring.cases import HESTON_256
from paper_repro.suite.measuring.rows import distinct, one, where
from paper_repro.suite.results import document, store
from paper_repro.suite.studies.paper import contenders, own_experiment
from paper_repro.suite.studies.paper import experiment as paper
from paper_repro.suite.studies.paper import own_page as own_run

MINE = """
from paper_repro import CustomModel, Kou

def log_cf(z, T):
    return -0.045 * T * (z * z + 1j * z)

model = CustomModel(log_cf)
real = CustomModel(lambda z, T: log_cf(z.real, T))
kou = Kou(0.15, 3.0, 0.2, 25.0, 10.0)
fragile = CustomModel(lambda z, T: log_cf(z, T) if T <= 1 else z.nothing)
"""
COUNTING = """
from paper_repro import CustomModel

points = []
model = CustomModel(lambda z, T: points.append(z.size) or -0.045 * T * (z * z + 1j * z))
"""


@pytest.fixture
def run(command, tmp_path):
    (tmp_path / "mine.py").write_text(MINE, encoding="utf-8")
    return command


def stored(folder):
    return store.load(folder / "results" / "own" / "run.json")


@pytest.fixture
def sample():
    return store.load(DATA / "format_4" / "own" / "run.json")


@pytest.mark.parametrize("model", ["black_scholes --params sigma=0.3", "mine:model"])
def test_the_errors_are_those_of_the_users_case(run, tmp_path, model):
    status, screen = run(f"run --quick --model {model} --maturity 0.7 --terms 16 --truncation 9 --forward 50")
    K = np.linspace(20, 80, 2500)
    pricer = CosPricer(terms=16, truncation=9, formula="classic")
    errors = pricer.price(BlackScholes(0.3), K, 0.7, forward=50, kind="put") - black_scholes("put", K, 0.7, 0.3, 50)[0]
    assert status == 0
    for row in stored(tmp_path)["data"]["errors"]:
        assert (row["rmse"], row["max"]) == pytest.approx((np.sqrt(np.mean(errors**2)), abs(errors).max()), rel=0.02)
    assert re.search(r"overtakes? Classic", " ".join(screen.splitlines()[-2:]))
    assert not re.search("claim|holds|fails", screen)
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["own"]


def test_every_count_and_number_of_terms_gets_its_place(run, tmp_path):
    assert run("run --quick --model mine:kou --terms 64,32 --strikes 7 3000")[0] == 0
    table = tables(stored(tmp_path))["own_throughput"]
    assert table.header == ["M", "Method", "7 strikes", "3000 strikes", "RMSE", "MAE"]
    assert [row[:2] for row in table.rows] == [[M, name] for M in ("32", "64") for name in ("Classic", "NUFFT")]
    assert table.rows[0][-1].value > table.rows[2][-1].value


def test_each_back_end_tolerance_and_formula_gets_a_row_with_its_own_errors(run, tmp_path, monkeypatch):
    monkeypatch.setattr(own_experiment, "SWEEP_WORK", 0)
    flags = "--backends finufft pynufft --tolerances 1e-2 1e-8 --formula alternative --formula classic --terms 1024"
    assert run(f"run --quick --strikes 10 {flags}")[0] == 0
    table = tables(stored(tmp_path))["own_throughput"]
    largest = {row[1]: row[-1].value for row in table.rows}
    transforms = itertools.product(("finufft", "pynufft"), ("1e-02", "1e-08"), ("alternative", "classic"))
    assert list(largest) == ["Alternative", "Classic", *(f"NUFFT, {', '.join(words)}" for words in transforms)]
    assert largest["Classic"] == pytest.approx(6.06e-10, rel=1e-3) != largest["Alternative"]
    for formula in ("classic", "alternative"):
        assert largest[f"NUFFT, finufft, 1e-08, {formula}"] < 1e-8 < largest[f"NUFFT, pynufft, 1e-08, {formula}"] < 1e-6
        assert largest[f"NUFFT, finufft, 1e-02, {formula}"] > 1e-5
    assert all(f"({words}" in table.caption for words in ("eps=0.01,", "eps=1e-08,", "Nd=(N,), Kd=(2 * N,), Jd=(4,)"))
    assert "meets no tolerance below 1e-06" in table.caption


def test_the_page_gives_the_share_of_a_users_formula(run, tmp_path):
    (tmp_path / "mine.py").write_text(COUNTING, encoding="utf-8")
    assert run("run --quick --model mine:model --strikes 10 2500")[0] == 0
    mine, (few, many) = sys.modules["mine"], stored(tmp_path)["data"]["formula"]
    mine.points.clear()
    CosPricer(terms=256, truncation=10, formula="classic").price(mine.model, 1.0, 1.0, forward=1.0)
    assert few["points"] == many["points"] == sum(mine.points)
    page = (tmp_path / "results" / "own" / "paper.md").read_text(encoding="utf-8")
    assert f"{min(few['share'], 1):.0%} at 10 strikes and {min(many['share'], 1):.0%} at 2500" in page


def test_the_share_is_the_formulas_time_over_the_whole_calls(monkeypatch):
    now = [0.0]

    def log_cf(z, T):
        now[0] += 1e-5 * z.size
        return -0.045 * T * (z * z + 1j * z)

    def job(case, method, strikes):
        whole = contenders.job(case, method, strikes)
        return lambda: (whole(), now.__setitem__(0, now[0] + 1e-4 * strikes.size))

    monkeypatch.setattr(own_experiment, "job", job)
    monkeypatch.setattr(timing.clocks, "probe", lambda seconds: timing.Probe(seconds, 0))
    case = HESTON_256.but(model_name="mine", model_object=CustomModel(log_cf))
    effort = timing.Effort(1, 1e-6, lambda: now[0])
    (row,) = own_experiment._formula_costs(case, contenders.Method("finufft"), [100], effort)
    assert row["share"] == pytest.approx(row["points"] / (row["points"] + 1000))


@pytest.mark.parametrize(
    ("flags", "has_an_oracle"),
    [
        ("cgmy --params C=0.1077 G=5.5 M=25.7 Y=0.2 --maturity 0.25", True),
        ("merton --params sigma=0 intensity=2 jump_mean=-0.1 jump_std=0", False),
    ],
)
def test_the_page_says_so_where_no_oracle_serves(run, tmp_path, flags, has_an_oracle):
    status, screen = run(f"run --quick --strikes 10 --terms 64 --model {flags}")
    assert status == 0, screen
    page = (tmp_path / "results" / "own" / "README.md").read_text(encoding="utf-8")
    assert ("taken against the engine's own prices" not in page) == has_an_oracle


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--formula tilted", "--formula must be one of classic, alternative; got 'tilted'"),
        ("--backends cuda", "--backends must be one of"),
        ("--tolerances 2", "--tolerances must be between 0 and 1, got 2"),
        ("--part kou", "--part must be one of vg, heston"),
        ("--part vg --maturity 2", "cannot go with --maturity"),
    ],
)
def test_a_bad_choice_of_methods_is_refused(run, flags, words):
    status, screen = run(f"run {flags}")
    assert status == 1
    assert words in screen


def test_many_counts_split_the_table_and_keep_each_number_whole(run):
    screen = run("run --quick --terms 32 --strikes 10 20 30 40 50 100 200 1000 5000")[1]
    assert len(re.findall(r"^32 +(?:Classic|NUFFT) .*k +\d\.\d\de.\d\d +\d\.\d\de.\d\d$", screen, re.MULTILINE)) == 4


def test_a_plain_report_points_to_an_own_run(run):
    run("run --quick --terms 32")
    assert "`paper-repro report results/own`" in run("report")[1].replace("\\", "/")


@pytest.mark.parametrize("study", ["run", "backends --backends direct --strikes 20"])
def test_a_users_model_draws_again_without_its_file(run, tmp_path, study):
    assert run(f"{study} --quick --model mine:model --terms 64")[0] == 0
    landing = tmp_path / "results" / "own" / "README.md"
    before = landing.read_bytes()
    for path in (tmp_path / "mine.py", landing):
        path.unlink()
    del sys.modules["mine"]
    status, screen = run("report results/own --full")
    assert (status, landing.read_bytes()) == (0, before)
    assert "mine:model" in screen


@pytest.mark.parametrize("study", ["run", "backends"])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--model yours:model", "No module named 'yours'"),
        ("--model mine", "write mine:model"),
        ("--model mine.py:model", "write mine:model"),
        ("--model mine:modle", "the module mine has no object 'modle'"),
        ("--model mine:log_cf", "must be a model object, such as CustomModel(log_cf)"),
        ("--model mine:Kou", "must be a model object"),
        ("--model mine:real", "cannot price with mine:real: log_cf has no cumulants"),
        ("--model mine:fragile --maturity 2", "cannot price with mine:fragile: AttributeError"),
        ("--model mine:model --params sigma=1", "--params cannot change mine:model"),
        ("--model kou --params sigma=0.2", "--params for kou lacks"),
        ("--terms 1", "--terms must be between"),
        ("--strikes ,", "--strikes needs a value"),
    ],
)
def test_a_bad_flag_module_or_object_is_refused_before_anything_is_measured(run, tmp_path, study, flags, words):
    status, screen = run(f"{study} {flags}")
    (line,) = screen.splitlines()
    assert status == 1
    assert words in line
    assert not (tmp_path / "results").exists()


def test_an_error_in_the_users_file_names_its_line(run, tmp_path):
    (tmp_path / "slip.py").write_text("x = 1\nmodel = y\n", encoding="utf-8")
    assert "NameError: name 'y' is not defined (line 2)" in run("run --model slip:model")[1]


def test_a_classic_sum_that_would_take_minutes_is_refused(run):
    assert "--terms 1000000 is too slow for the classic sum at 2500 strikes" in run("run --terms 1e6")[1]


def test_two_cases_of_the_papers_study_may_not_share_a_name(monkeypatch):
    monkeypatch.setattr(paper, "PAPER_CASES", paper.PAPER_CASES + paper.HESTON_CASES[:1])
    with pytest.raises(ValueError, match="two are called 'Heston 256'"):
        paper.measure()


def test_the_page(sample):
    assert_golden("own_run.md", text_of(document.blocks(sample)))


def test_the_table_and_the_figure_have_the_measured_rates(sample):
    data = sample["data"]
    first = distinct(data["throughput"], "case")[0]
    (axes,) = figures(sample)["own_figure"].draw().axes
    assert frame(axes) == ("log", "log", "strikes in one call", "options per millisecond")
    for line, method in zip(tables(sample)["own_throughput"].rows, ("termwise", "finufft"), strict=False):
        rates = {
            row["strikes"]: row["strikes"] / row["seconds"]
            for row in where(data["throughput"], case=first, method=method)
        }
        assert [cell.value for cell in line[2:-2]] == [rates[count] for count in (10, 25, 100, 500, 2500)]
        assert line[-1].value == one(data["errors"], case=first, method=method)["max"]
        assert curves(axes)[line[1]] == (list(rates), pytest.approx([rate / 1000 for rate in rates.values()]))


@pytest.mark.parametrize(
    ("at", "words"),
    [
        (140, "overtakes Classic at 140 strikes (133 to 14"),
        (0.5, "overtakes Classic at 1 strike: it is the faster at every count"),
        (1e6, "does not overtake Classic up to 10000 strikes"),
    ],
)
def test_the_run_ends_with_the_count_at_which_the_nufft_overtakes(sample, at, words):
    for row in where(sample["data"]["throughput"], method="finufft"):
        row |= {"seconds": 1e-4} | dict.fromkeys(("gain", "gain_low", "gain_high"), row["strikes"] / at)
    assert words in own_run.closing(sample["data"])[-1].words
