"""`paper-repro run` on a user's own case or model object."""

import itertools
import math
import re
import sys

import numpy as np
import pytest
from golden import assert_golden, curves, figures, frame, tables, text_of
from outsiders import Matrix
from support import DATA, black_scholes

from paper_repro import BlackScholes, CosPricer, CustomModel, suite
from paper_repro.engine.backends.finufft import Finufft
from paper_repro.suite.measuring import oracle, timing
from paper_repro.suite.measuring.cases import HESTON_256, PAPER_CASES
from paper_repro.suite.measuring.rows import distinct, one, where
from paper_repro.suite.results import document, store
from paper_repro.suite.studies.paper import contenders, own_experiment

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


TRUE_PUTS = {}  # by the oracle, which would otherwise be a third of these tests' time


def puts_once(model, strikes, T, puts=oracle.puts):
    if isinstance(model, CustomModel):
        return puts(model, strikes, T)
    if (key := (repr(model), strikes.tobytes(), T)) not in TRUE_PUTS:
        TRUE_PUTS[key] = puts(model, strikes, T)
    return TRUE_PUTS[key]


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    """No test here reads a real time, so one short round on few counts of strikes will do."""
    monkeypatch.setattr(own_experiment, "QUICK", timing.Effort(1, 1e-6, warm_below=0))
    monkeypatch.setattr(own_experiment, "SWEEP_WORK", 0)
    monkeypatch.setattr(timing, "_rough_cost", lambda *_: 1.0)
    monkeypatch.setattr(oracle, "puts", puts_once)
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
    assert re.search(r"^M +Method +Crossover +Low +High", screen, re.MULTILINE)
    assert not re.search("claim|holds|fails", screen)
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["own"]


def test_every_count_and_number_of_terms_gets_its_place(run, tmp_path):
    assert run("run --quick --model mine:kou --terms 64,32 --strikes 7 3000")[0] == 0
    table = tables(stored(tmp_path))["own_throughput"]
    assert table.header == ["M", "Method", "7 strikes", "3000 strikes", "RMSE", "MAE"]
    assert [row[:2] for row in table.rows] == [[M, name] for M in ("32", "64") for name in ("Classic", "NUFFT")]
    assert table.rows[0][-1].value > table.rows[2][-1].value


def test_each_back_end_tolerance_and_formula_gets_a_row_with_its_own_errors(run, tmp_path):
    flags = "--backends finufft pynufft --tolerances 1e-2 1e-8 --formula alternative both --terms 1024"
    status, screen = run(f"run --quick --strikes 10 {flags}")
    assert status == 0
    table = tables(stored(tmp_path))["own_throughput"]
    largest = {row[1]: row[-1].value for row in table.rows}
    transforms = itertools.product(("finufft", "pynufft"), ("1e-02", "1e-08"), ("alternative", "classic"))
    assert list(largest) == ["Alternative", "Classic", *(f"NUFFT, {', '.join(words)}" for words in transforms)]
    assert largest["Classic"] == pytest.approx(6.06e-10, rel=1e-3) != largest["Alternative"]
    for formula in ("classic", "alternative"):
        assert largest[f"NUFFT, finufft, 1e-08, {formula}"] < 1e-8 < largest[f"NUFFT, pynufft, 1e-08, {formula}"] < 1e-6
        assert largest[f"NUFFT, finufft, 1e-02, {formula}"] > 1e-5
    for shown in (table.caption, " ".join(screen.split())):
        assert "(eps=0.01, upsampfac=2.0) for a tolerance of 1e-02 and (eps=1e-08," in shown
        assert re.search(r"Jd=\(\d,\)\) for a tolerance of 1e-08, though it meets none below 1e-06", shown)
    samples = tables(stored(tmp_path))["timings"].records()
    assert {row["method"]: row["max_error"] for row in samples} == largest
    assert {row["arguments"] for row in where(samples, backend="finufft", nufft_tol=0.01)} == {
        "eps=0.01, upsampfac=2.0"
    }


@pytest.mark.parametrize(("strikes", "with_papers_rows"), [(10, True), (7, False)])
def test_no_speed_in_a_users_table_2_lacks_its_error(run, tmp_path, strikes, with_papers_rows):
    screen = run(f"run --quick --part vg --tolerances 1e-3 --strikes {strikes}")[1]
    results = stored(tmp_path)
    assert re.search(r"^1 +NUFFT, 1e-03 .*k .* 9\.5\de-03$", screen, re.MULTILINE)
    for name in ("table2", "vg_beside_paper"):
        rows = tables(results)[name].records()
        assert one(rows, Case="2 and 5", Method="Classic")["MAE"] == pytest.approx(8.8e-4, rel=0.01)  # VG 5's
    assert bool(where(rows, Method="NUFFT, paper")) == with_papers_rows
    assert ("Julia" in tables(results)["vg_beside_paper"].caption) == with_papers_rows


@pytest.mark.parametrize(
    ("result", "fault"),
    [
        ("modes", "Faulty.transform must return shape"),
        ("super().transform(modes) * np.nan", "Faulty.transform returned nan"),
        ("super().transform(modes) if len(self.waves) != 7 else 1 / 0", "Faulty.transform raised ZeroDivisionError"),
        ("self.waves.conj() @ modes", "mine:Faulty errs by 2.0 on"),
        ("super().transform(np.fft.fftshift(modes))", "check its sign, order and scale"),
    ],
)
def test_a_back_ends_fault_is_named_in_one_line(run, tmp_path, result, fault):
    source = "import numpy as np\nfrom outsiders import Matrix\nclass Faulty(Matrix):\n"
    (tmp_path / "mine.py").write_text(f"{source}    def transform(self, modes):\n        return {result}\n", "utf-8")
    status, screen = run("run --quick --terms 16 --strikes 7 --backends mine:Faulty")
    assert status == 1
    assert fault in screen.splitlines()[-1]
    assert not list(tmp_path.rglob("*.json"))


@pytest.mark.parametrize("names", [["Mine", "Mine"], ["reference"], ["termwise"], ["finufft"]])
def test_a_class_may_not_share_its_name_with_another_row(tmp_path, names):
    with pytest.raises(ValueError, match=names[0]):
        suite.run("paper", backends=[type(name, (Matrix,), {}) for name in names], terms=16, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_name_with_dollars_is_drawn_as_it_reads(run):
    classes = [type(name, (Matrix,), {}) for name in ("a$x_$b", "Other")]
    figure = suite.run(backends=classes, terms=16, strikes=5, quick=True).figure("own_figure").draw()
    figure.draw_without_rendering()
    assert r"NUFFT, a\$x_\$b" in figure.axes[0].get_legend().get_texts()[1].get_text()
    _, first, second = figure.axes[0].get_lines()
    assert first.get_linestyle() != second.get_linestyle()


@pytest.mark.parametrize("strikes", [2**17, 2**17 + 1])
def test_the_page_says_when_a_call_is_more_than_one_transform(run, monkeypatch, strikes):
    sizes, set_points = [], Finufft.set_points
    monkeypatch.setattr(Finufft, "set_points", lambda plan, x: sizes.append(x.size) or set_points(plan, x))
    page = repr(suite.run(terms=4, strikes=strikes, quick=True))
    assert ("more than 131072 strikes goes in blocks" in page) == (strikes not in sizes) == (strikes > 2**17)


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


@pytest.mark.parametrize("has_an_oracle", [True, False])
def test_the_page_says_so_where_no_oracle_serves(run, tmp_path, monkeypatch, has_an_oracle):
    def give_up(*_):
        raise oracle.OutOfReach("too slow")

    if not has_an_oracle:
        monkeypatch.setattr(oracle, "puts", give_up)
    assert run("run --quick --strikes 10")[0] == 0
    page = (tmp_path / "results" / "own" / "README.md").read_text(encoding="utf-8")
    assert ("taken against the engine's own prices" not in page) == has_an_oracle
    assert stored(tmp_path)["data"]["errors"][0]["max"] == pytest.approx(1.31e-5, rel=0.01)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--formula tilted", "--formula must be one of classic, alternative, both; got 'tilted'"),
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


@pytest.mark.parametrize("study", ["run", "backends --backends direct --strikes 20 --tolerances 0.1"])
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


def test_no_two_cases_of_the_papers_study_share_a_name():
    assert len({case.name for case in PAPER_CASES}) == len(PAPER_CASES)


def test_the_page(sample):
    assert_golden("own_run.md", text_of(document.blocks(sample)))


def test_the_table_and_the_figure_have_the_measured_rates_and_errors_of_every_m(sample):
    data, lines = sample["data"], iter(tables(sample)["own_throughput"].rows)
    panels = figures(sample)["own_figure"].draw().axes
    assert [axes.get_title() for axes in panels] == ["kou with M = 64 and L = 9", "kou with M = 200 and L = 9"]
    assert frame(panels[-1]) == ("log", "log", "strikes in one call", "options per millisecond")
    for axes, case in zip(panels, distinct(data["cases"], "name"), strict=True):
        for method, line in zip(("termwise", "finufft"), lines, strict=False):
            rows = where(data["throughput"], case=case, method=method)
            rates = {row["strikes"]: row["strikes"] / row["seconds"] for row in rows}
            error = one(data["errors"], case=case, method=method)["max"]
            assert [cell.value for cell in line[2:-2]] == [rates[count] for count in (10, 25, 100, 500, 2500)]
            assert line[-1].value == error
            curve = curves(axes)[f"{line[1]}: {error:.2e}"]
            assert curve == (list(rates), pytest.approx([rate / 1000 for rate in rates.values()]))


@pytest.mark.parametrize(
    ("at", "counts", "shown"),
    [(140, [140, 140 / 1.05 / 1.2, 140 * 1.05 * 1.1], "140"), (0.5, [1] * 3, "1"), (1e6, [math.inf] * 3, ">10000")],
)
def test_the_table_of_crossovers_has_each_count_with_its_interval(sample, at, counts, shown):
    for row in where(sample["data"]["throughput"], method="finufft"):
        gain = row["strikes"] / at
        row |= {"seconds": 1e-4, "gain": gain, "gain_low": gain / 1.1, "gain_high": gain * 1.2}
    table = tables(sample)["own_crossovers"]
    row = one(table.records(), M="200")
    assert [row["Crossover"], row["Low"], row["High"], row["Gain"]] == pytest.approx([*counts, 2500 / at])
    assert (row["MAE"], row["Arguments"]) == (sample["data"]["errors"][-1]["max"], "eps=1.25e-10")
    assert str(table.rows[-1][2]) == shown
