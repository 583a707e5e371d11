import itertools
import math
import platform
import re
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import pytest
from gate import comparison_tables, pairing, repository
from gate.cells import cells_of, select
from gate.comparison import BETTER, SAME, WORSE, Comparison, growth, time_cells, verdict
from gate.pairing import CellFailure, PairedTimes, Reading, Runner, folded, take_turns
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

(CALL,) = cells_of({"name": "speed.Old.time_call", "type": "time", "unit": "seconds", "params": []}, [["1"]])


class Scripted(Runner):
    """A runner whose passes give these ratios."""

    def __init__(self, ratios):
        self.ratios = iter(ratios)

    def one_pass(self, base, head, cells):
        reading = Reading(1.0, 1.0, next(self.ratios, None))
        return {cell: PairedTimes(reading, reading) for cell in cells}


def judged(ratios):
    return verdict(CALL, time_cells(Scripted(ratios), None, None, [CALL])[CALL].ratio)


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
    from gate import worker

    suite, verdicts = {entry["name"]: entry for entry in worker.discover()}, []
    errors = sys.modules["benchmarks.accuracy"].StatedTolerance
    for method in ("track_max", "track_excess"):
        values = []
        for error in (base, head):
            monkeypatch.setattr(errors, "track_max", lambda *_, error=error: error)
            values.append(getattr(errors(), method)("Heston", 1e-8))
        (cell,) = cells_of(suite[f"accuracy.StatedTolerance.{method}"], [])
        verdicts.append(verdict(cell, growth(*values)))
    assert (WORSE in verdicts) == fails
    assert verdict(*cells_of(suite["accuracy.PaperErrors.track_max"], []), 1.2) == WORSE


@given(st.integers(-3, 3), st.integers(-3, 3))
def test_a_tracked_value_may_be_zero_or_negative(before, after):
    assert verdict(CALL, growth(before, after)) == (WORSE if after > before else BETTER if after < before else SAME)


def test_going_first_costs_each_side_alike():
    turns = []

    class Side:
        def sample(self, _):
            turns.append(self)
            return [1.0 if len(turns) % 2 else 1.02]

    assert take_turns(Side(), Side(), CALL).typical.ratio == pytest.approx(1, abs=1e-3)


class Periodic:
    """A worker whose calls take these times, over and over."""

    def __init__(self, seconds, calls_a_sample):
        self.seconds, self.count = itertools.cycle(seconds), calls_a_sample

    def sample(self, _):
        return list(itertools.islice(self.seconds, self.count))


@pytest.mark.parametrize("calls_a_sample", [1, 16])
@pytest.mark.parametrize(
    ("passes", "ratio", "of_means"),
    [
        ([[1, 1, 16]] * 3, 6, True),
        ([[1, 1, 1, 1, 1, 7]] * 3, 2, True),
        ([[1.2, 1.2, 9.6]] * 3, 4, True),  # or accepting the small loss would hide the large one
        ([[2, 2, 2]] * 3, 2, False),
        ([[1, 1, 1, 2]], 1, False),
        ([[1, 1, 16], [1, 1, 16], [1]], 1, False),
    ],
)
def test_a_cost_that_only_some_calls_pay_is_a_loss(monkeypatch, calls_a_sample, passes, ratio, of_means):
    monkeypatch.setattr(pairing, "CELL_SECONDS", 0)
    heads = (Periodic(seconds, calls_a_sample) for seconds in passes)

    def one_pass(base, head, cells):
        return {cell: take_turns(Periodic([1], calls_a_sample), next(heads), cell) for cell in cells}

    reading = time_cells(SimpleNamespace(one_pass=one_pass), None, None, [CALL])[CALL]
    assert (reading.ratio, reading.of_means) == (pytest.approx(ratio, rel=0.1), of_means)
    assert (" on average" in comparison_tables.markdown(Comparison({CALL: reading}, {}, {}))) == of_means


FAULTS_OF_A_LATER_CALL = """
import resource
from gate import worker
worker.reuse_memory()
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
    entry = {"name": "accuracy.StatedTolerance.track_max", "type": "track", "unit": "error", "params": []}
    errors = {"Kou": 2e-10, "VarianceGamma": 3e-8, "NIG": math.inf, "Bates": 9e-10, "CGMY": 1e-12, "Merton": 1e-10}
    *cells, heston = cells_of(entry, [[*map(repr, errors), "'Heston'"], ["1e-08"]])
    readings = {cell: Reading(1e-10, error, error / 1e-10) for cell, error in zip(cells, errors.values(), strict=True)}
    return Comparison(readings, {heston: CellFailure("ValueError: |rho| <b>must</b>\nbe small")}, {})


def test_tables_fit_80_columns_with_the_worst_first(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    comparison_tables.print_changes(mixed())
    text = capsys.readouterr().out
    order = ["BROKEN", "WORSE", "(NIG, 1e-08)", "(VarianceGamma, 1e-08)", "(Bates", "(Kou", "Better", "(CGMY"]
    assert sorted(order, key=text.index) == order
    assert "Merton" not in text
    assert "…" not in text
    assert max(len(line) for line in text.splitlines() if "BROKEN" not in line) <= 80


def test_the_summary_is_one_table_with_losses_first():
    counts, table = comparison_tables.markdown(mixed()).split("\n\n")
    assert "4 worse, 1 broken, 1 better, 1 same" in counts
    rows = [[entry.strip() for entry in re.split(r"(?<!\\)\|", line)[1:-1]] for line in table.splitlines()[2:]]
    assert {len(row) for row in rows} == {5}
    assert [row[0] for row in rows] == ["**broken**", *["**worse**"] * 4, "better"]
    assert [row[-1] for row in rows] == ["", "inf", "300", "9.00", "2.00", "0.01"]
    assert r"\|rho\| \<b\>must\</b\> be small" in rows[0][1]


def test_repeated_warnings_fold():
    log = "Warning: error 1.5e-08 at 10\n\nother\nWarning: error 3e-11 at 2,500\n"
    assert folded(log) == ["2 × Warning: error 1.5e-08 at 10", "1 × other"]


@pytest.mark.parametrize(
    ("source", "status", "said"),
    [
        ("def price(): return 1e-8  # the same", 0, "0 worse, 0 broken, 0 better, 2 same, 1 skipped"),
        ("def price(): return 2e-8", 1, "2 worse"),
        ("def price(): return float('nan')", 1, "BROKEN: the benchmark gives NaN"),
        ("def price(): return 1e-9", 0, "2 better"),
        ("def price(): raise KeyError('v0')", 1, "'v0'\n  Errors.track_max(1e-09)\n  Errors.track_max(1e-06)\n"),
        ("def price(): raise NotImplementedError('gone')", 1, "2 broken"),
        ("import os\ndef price(): os._exit(7)", 1, "died with status 7"),
        ("def price(:", 2, "cannot be loaded: SyntaxError"),
    ],
)
def test_verdicts(toy, source, status, said):
    toy.commit(source)
    done = toy.script("regress", "--only=Errors|New")
    assert done.returncode == status
    last_line = (done.stdout + done.stderr).splitlines()[-1]
    assert last_line.startswith(["Passed: ", "Failed: ", "The benchmarks cannot"][status])
    assert said in done.stdout + done.stderr
    assert "1.00" not in done.stdout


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
    done = toy.script("regress", *arguments)
    assert done.returncode == 2
    assert said in done.stderr


def test_a_raised_limit_and_a_deleted_cell_are_named(toy, tmp_path):
    toy.edit_suite("[[1e-9, 1e-6]]", "[[1e-6, 1e-3]]\n    limit = 2.5")
    toy.commit("def price(): return 2e-8")
    done = toy.script("regress", "--only=Errors", f"--summary={tmp_path / 'summary.md'}")
    assert done.returncode == 0
    assert "DELETED since the base: Errors.track_max(1e-09)\n" in done.stdout
    assert "LIMIT RAISED from 1.1 to 2.5: Errors.track_max(1e-06)\n" in done.stdout
    assert "LIMIT RAISED" in (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert not re.search("DELETED|RAISED|NOT", toy.script("regress", "HEAD", "--only=Errors").stdout)


ACCEPTANCE = """
[[loss]]
cells = ["Errors.track_max(1e-09)", "Errors.track_max(1e-06)"]
up_to = 2.5
reason = "Half the terms."
"""


def test_a_deliberate_loss_is_accepted_once(toy):
    toy.write("benchmarks/accepted.toml", ACCEPTANCE)
    toy.commit("def price(): return 2e-8")
    done = toy.script("regress", "--only=Errors")
    assert done.returncode == 0
    assert "The loss in Errors.track_max(1e-06) is accepted: Half the terms.\n" in done.stdout
    assert re.search(r"Worse, but accepted(.|\n)*1e-08 +2e-08 +2.00", done.stdout)
    assert done.stdout.endswith("0 same, 0 skipped, and 2 accepted as worse.\n")
    toy.commit("def price(): return 4e-8")
    assert toy.script("regress", "--only=Errors").returncode == 1


@pytest.mark.parametrize(
    ("old", "new", "status", "said"),
    [
        ("2.5", "1.9", 1, "2 worse"),
        ("1e-09", "1e-08", 1, "1 worse"),
        ("reason", "why", 2, "accepted.toml, a [[loss]] needs"),
        ("[[loss]]", "[[loss]", 2, "accepted.toml cannot be read"),
    ],
)
def test_no_more_is_accepted_than_is_written(toy, old, new, status, said):
    toy.write("benchmarks/accepted.toml", ACCEPTANCE.replace(old, new))
    toy.commit("def price(): return 2e-8")
    done = toy.script("regress", "--only=Errors")
    assert (done.returncode, said in done.stdout + done.stderr) == (status, True)


def test_a_crash_is_not_a_loss(toy):
    toy.commit("def price(): return 1e-8  # the same")
    (toy.root / ".asv").write_text("a file where the folder belongs", encoding="utf-8")
    done = toy.script("regress")
    assert done.returncode == 2
    assert "NotADirectoryError" in done.stderr


def test_uncommitted_changes_are_judged_only_when_asked_for(toy):
    toy.commit("def price(): return 2e-8")
    toy.commit("def price(): return 4e-8")
    toy.write("paper_repro/__init__.py", "from .new import price")
    toy.write("paper_repro/new.py", "def price(): return 8e-8")
    toy.install()
    before = toy.git("status", "--porcelain")
    for settings, figures in [
        (["WORKTREE=1"], "4e-08 +8e-08"),
        (["WORKTREE=1", "BASE=HEAD^"], "2e-08 +8e-08"),
        (["WORKTREE=0"], "NOT measured(.|\n)*2e-08 +4e-08(.|\n)*NOT measured"),
    ]:
        assert re.search(figures, toy.run("make", "regress", "ONLY=Errors", *settings).stdout)
    assert toy.git("status", "--porcelain") == before


def offer_mpmath(folder, version, error):
    """A wheel that stands in for another version of an installed library. Returns the settings that find it."""
    details = f"mpmath-{version}.dist-info"
    with zipfile.ZipFile(folder / f"mpmath-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr("mpmath/__init__.py", f"ERROR = {error}")
        wheel.writestr(f"{details}/METADATA", f"Metadata-Version: 2.1\nName: mpmath\nVersion: {version}\n")
        wheel.writestr(f"{details}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{details}/RECORD", "")
    return {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(folder), "UV_OFFLINE": "1", "UV_FIND_LINKS": str(folder)}


def test_each_side_runs_on_its_own_pins(toy, tmp_path):
    installed = pytest.importorskip("mpmath").__version__
    offline = offer_mpmath(tmp_path, "99.0", 5e-8)
    source = "import mpmath\ndef price(): return getattr(mpmath, 'ERROR', 1e-8)"
    toy.write("constraints.txt", f"# Pins\nmpmath=={installed}\nnot-installed==1\n")
    start = toy.commit(source)
    toy.write("constraints.txt", "mpmath==99.0  # new\nnot-installed==2\n")
    done = toy.script("regress", "--worktree", "--only=Errors", **offline)
    assert done.returncode == 1, done.stderr
    assert f"libraries: mpmath {installed} → 99.0\n" in done.stdout
    assert "NOT tried: not-installed==2\n" in done.stdout
    assert "5.00" in done.stdout

    newer = toy.commit(source, "Take a newer library")
    toy.commit(source + "  # the same")
    assert toy.script("regress", newer, start, "--only=Errors", **offline).stdout.count("0.20") == 2
    found = toy.script("first_loss", f"{start}..HEAD", "--only=Errors", **offline).stdout
    assert found.endswith(f"→ 99.0.\nThe first commit with a loss is {newer[:7]} (Take a newer library).\n")

    for pin in ("mpmath==98.0", "mpmath=98"):
        toy.write("constraints.txt", pin)
        done = toy.script("regress", "--worktree", "--only=Errors", **offline)
        assert done.returncode == 2
        assert re.search(f"{pin}.* cannot be installed", done.stderr.splitlines()[-1])


ORDINARY = """
import os, time
from asv_runner.benchmarks.mark import SkipNotImplemented, skip_benchmark, skip_for_params
import paper_repro

def time_function(): paper_repro.price()
def track_function(): return paper_repro.price()
def track_zero(): return 0
def mem_list(): return [0] * 100
def timeraw_process(): return "paper_repro.price()", "import paper_repro"

@skip_benchmark
def time_never(): raise KeyError

class Flat:
    params = [10, 100]
    def time_bare(self, n): sum(range(n))
    def track_size(self, n): return n * paper_repro.price()
    @skip_for_params([(10,)])
    def track_skipped(self, n): return 1 / (n - 10)
    def track_late(self, n): raise SkipNotImplemented

class Objects:
    params = [[len, object(), None]]
    def track_any(self, thing): return 1

class Fresh:
    params = [{"one", "two", "three", "four"}, 2]
    def setup_cache(self): return []
    def track_alone(self, cache, thing):
        cache.append(thing)
        assert len(cache) == 1
        return 1

class Hooks:
    limit = 100
    def setup_cache(self):
        with open(os.environ["CALLS"], "a") as calls: calls.write("cache ")
        with open("left.txt", "w") as file: file.write("3")
        return paper_repro.price()
    def setup(self, cache):
        os.mkdir(f"held-{os.getpid()}")
        self.stack = [cache]
    def teardown(self, cache): os.rmdir(f"held-{os.getpid()}")
    def time_pop(self, cache): self.stack.pop()
    def track_cached(self, cache):
        with open("left.txt") as file: return cache * int(file.read())
    track_cached.limit = 1.5
"""


def test_ordinary_asv_benchmarks_work(toy, tmp_path):
    toy.shadow.unlink()
    # Their times are too short to judge here.
    toy.write(
        "benchmarks/ordinary.py",
        ORDINARY + "time_function.limit = Flat.time_bare.limit = 100\ntimeraw_process.limit = 1e9",
    )
    toy.commit("def price(): return 2e-8")
    done = toy.script("regress", "--only=ordinary", CALLS=str(tmp_path / "calls"))
    assert done.stdout.endswith("Failed: 4 worse, 0 broken, 0 better, 13 same, 3 skipped.\n"), done.stdout + done.stderr
    assert re.search(r"Hooks.track_cached +3e-08 +6e-08", done.stdout)
    assert re.search(r"Flat.track_size\(100\) +1e-06 +2e-06", done.stdout)
    assert (tmp_path / "calls").read_text(encoding="utf-8") == "cache cache "
    assert re.search(r"NOT COMPARED.*\n  ordinary.Flat.track_late\(10\)\n", done.stdout)


UNSTEADY_NAMES = """
import os
from functools import partial
import paper_repro

class Numbered:
    def __repr__(self): return f"job {os.getpid()}"

def scaled(factor): return factor * paper_repro.price()
def track_it(thing): return thing() if callable(thing) else scaled(1)
track_it.params = [[partial(scaled, 2), partial(scaled, factor=3), (scaled, 1), {0: object()}, paper_repro, Numbered()]]
"""


def test_a_parameter_is_measured_whatever_its_repr(toy):
    toy.write("benchmarks/more.py", UNSTEADY_NAMES)
    toy.commit("def price(): return 1e-7")
    done = toy.script("regress", "--only=more")
    assert done.stdout.endswith("Failed: 6 worse, 0 broken, 0 better, 0 same, 0 skipped.\n")
    assert not re.search(r"0x|\.asv", done.stdout)
    (label,) = re.findall(r"^(.*?) +3e-08 +3e-07", done.stdout, re.MULTILINE)
    toy.install()
    assert "Failed: 1 worse, 0 broken" in toy.run("make", "regress", f"ONLY={label}").stdout


def test_a_label_selects_its_own_cell_alone():
    params = [["'a+b'", "'it's $1'", "(1, [2])", "1", "10", "'*'"], ["1e-08"]]
    suite = [{"name": f"speed.{name}.time_call", "type": "time", "unit": "", "params": params} for name in ("A", "BA")]
    first, *_, last = every = select(suite, "")
    assert [select(suite, cell.label) for cell in every] == [[cell] for cell in every]
    assert select(suite, f"{first.label}|{last.label}") == [first, last]
    assert len(select(suite, r"A\(10?,")) == 4


def test_a_change_that_shuts_the_base_out_of_its_benchmarks_gets_no_verdict(toy):
    toy.write("benchmarks/more.py", "def track_one(): return 1")
    toy.commit("def price(): return 1e-8")
    toy.edit_suite("import warnings", "import warnings\nfrom paper_repro import smile")
    toy.commit("def price(): return 1e-7\ndef smile(): pass")
    done = toy.script("regress", "--only=Errors|more")
    assert (done.returncode, "can no longer run" in done.stdout) == (2, True)


def test_a_shallow_clone_names_the_remedy(toy, tmp_path):
    toy.commit("def price(): return 1e-8  # the same")
    toy.git("clone", "--depth=1", toy.root.as_uri(), str(tmp_path / "shallow"))
    for command in (["regress"], ["first_loss", "HEAD^..HEAD"]):
        done = toy.script(*command, folder=tmp_path / "shallow")
        assert done.returncode == 2
        assert "git fetch --unshallow" in done.stderr


@pytest.mark.parametrize("script", ["regress", "first_loss", "history"])
def test_windows_is_told_why_not(monkeypatch, script):
    main = __import__(script).main
    monkeypatch.setattr(sys, "argv", [script, "HEAD"])
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(repository.NoVerdict, match="only on Linux or macOS"):
        main()
