"""asv's own commands leave the history whole, and a benchmark's version follows its work."""

import importlib
import inspect
import itertools
import json
import re
import shutil
import subprocess
import sys

import asv_results
import numpy as np
import pytest
from cells import OTHER_LIMIT, TIME_LIMITS, select
from history_figure import ERROR_PANEL, SPEED_PANELS
from repository import RESULTS, git
from support import ROOT

from paper_repro import reference

RELEASES = {"4a6d774": 12, "56ddf6e": 15, "f37867c": 22}  # and the commits for which each stored results
ON_THE_PAPERS_CASES = {
    "ReferenceWholeCall",
    "PaperTables",
    "PlannedInEachCall",
    "Reference",
    "PaperErrors",
    "ReferenceErrors",
}
ERRORS = {"ReferenceFunctions", "PaperErrors", "ReferenceErrors", "TransformErrors", "StatedTolerance"}
_copies = itertools.count()


@pytest.fixture
def suite():
    from worker import discover

    return discover()


def versions(folder, monkeypatch, file="speed.py", old="", new=""):
    """Each benchmark's version, in a copy of the suite with one edit."""
    package = shutil.copytree(ROOT / "benchmarks", folder / f"suite_{next(_copies)}")
    if not (folder / "tests").exists():
        (folder / "tests").symlink_to(ROOT / "tests")
        (folder / "results").symlink_to(ROOT / "results")
    source = (package / file).read_text(encoding="utf-8")
    assert old in source
    (package / file).write_text(source.replace(old, new, 1), encoding="utf-8")
    monkeypatch.syspath_prepend(folder)
    return {
        f"{module}.{name}.{method}": getattr(group, method).version
        for module in ("accuracy", "memory", "speed")
        for name, group in vars(importlib.import_module(f"{package.name}.{module}")).items()
        if isinstance(group, type) and not name.startswith("_")
        for method in dir(group)
        if method.startswith(("time", "track_", "peakmem_"))
    }


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("speed.py", "CosPricer(), 100, name", "CosPricer(), 100_000, name", {"Models"}),
        ("speed.py", "call(Heston(", "call(Bates(", {"FlatChain", "Shapes", "ImpliedVols", "Sensitivities"}),
        ("inputs.py", "rate=0.1, terms=128", "rate=0.1, terms=512", ON_THE_PAPERS_CASES),
        ("inputs.py", "(-1.1, 17.0)", "(-1.0, 17.0)", {"OwnFormula", "OwnFormulaSamples"}),
        ("accuracy.py", "NOISE = 1e-12", "NOISE = 1e-10", ERRORS),
        ("functions.py", "POINTS = 50", "POINTS = 60", {"ReferenceFunctions"}),
        ("functions.py", '    "nudft":', '    "another": _transform,\n    "nudft":', set()),
        ("inputs.py", '"Kou": (0.15,', '"Kou": (0.25,', {"Models"}),
        ("inputs.py", '    "Kou":', '    "Meixner": (0.3, -0.5, 1.0),\n    "Kou":', set()),
        ("inputs.py", '    "Heston 256":', '    "Heston 64": _heston(terms=64),\n    "Heston 256":', set()),
        ("speed.py", "[1, 100, 10_000,", "[1, 7, 100, 10_000,", set()),
        ("common.py", '"""The whole job, from', '# A comment.\n    """All of the job, from', set()),
    ],
)
def test_the_version_follows_the_work(tmp_path, monkeypatch, file, old, new, changed):
    before, after = versions(tmp_path, monkeypatch), versions(tmp_path, monkeypatch, file, old, new)
    assert {name.split(".")[1] for name in before if before[name] != after[name]} == changed


INDIRECT = '''
import functools
BOUND, COUNTS, SIZES = functools.partial(pow, exp=111), range(111), {"Heston": 111}
JOBS = {
    "small": lambda: 111,
    "large": lambda: 2,
}
def _listed(): return 111
LISTED = [_listed]
class _Helper:
    def go(self): return 111
class _Base(Versioned):
    def setup(self): self.count = 111
class Inherited(_Base):
    def setup(self): super().setup()
    def time_super(self): self.count
class Indirect(Versioned):
    params = ["small"]
    @property
    def count(self): return 111
    def time_partial(self, _): BOUND(2)
    def time_range(self, _): sum(COUNTS)
    def time_computed_key(self, name): SIZES[name.replace(name, "heston").title()]
    def time_lambda(self, name): JOBS[name]()
    def time_list(self, _): LISTED[0]()
    def time_class(self, _): _Helper().go()
    def time_property(self, _): self.count
    def timeraw_text(self, _): return """
print(111)
"""
class FirstPrice('''


def test_the_version_follows_work_that_is_reached_indirectly(tmp_path, monkeypatch):
    before, again, after = (
        versions(tmp_path, monkeypatch, old="class FirstPrice(", new=INDIRECT.replace("111", size))
        for size in ("111", "111", "999")
    )
    added = {name for name in before if name.split(".")[1] in ("Inherited", "Indirect")}
    assert before == again
    assert len(added) == 9
    assert {name for name in before if before[name] != after[name]} == added


def test_the_stored_results_are_of_todays_work(suite):
    """If this fails, see "When a benchmark changes" in docs/benchmarking.md."""
    stored = asv_results.listed(RESULTS)
    now = {entry["name"]: entry["version"] for entry in suite if entry["name"] in stored}
    assert now
    assert now == {name: stored[name]["version"] for name in now}


def test_the_benchmarks_take_no_input_from_the_studies():
    for path in (ROOT / "benchmarks").glob("*.py"):
        assert not re.search(r"\b(study|report)\b", path.read_text(encoding="utf-8")), path.name


def test_every_function_of_the_reference_has_its_time_and_error_watched(suite):
    """If this fails, add the function to `CALLS` in benchmarks/functions.py."""
    functions = inspect.getmembers(reference, inspect.isfunction)
    names = [name for name, function in functions if function.__module__ == reference.__name__ and name[0] != "_"]
    assert {"cumulants", "alternative_sum", "density_nufft"} <= {*names}
    labels = {cell.label for cell in select(suite, "", "history")}
    for name in names:
        assert {f"ReferenceFunctions({name})", f"ReferenceFunctions.track_max({name})"} <= labels


def test_a_fault_in_any_function_of_the_reference_is_a_loss(suite, monkeypatch):
    errors = sys.modules["benchmarks.accuracy"].ReferenceFunctions()

    def error(name):
        errors.setup(name)
        return errors.track_max(name)

    def spoilt(result):
        return (*result[:-1], result[-1] * (1 + 1e-5)) if isinstance(result, tuple) else result * (1 + 1e-5)

    for name in errors.params[0]:
        assert error(name) < (1e-6 if name == "pynufft" else 1e-9), name
        with monkeypatch.context() as patch:
            function = getattr(reference, name)
            patch.setattr(reference, name, lambda *arguments, function=function: spoilt(function(*arguments)))
            assert error(name) > 5e-6, name


def test_the_true_prices_agree_with_the_studies(suite):
    from paper_repro.study.cases import TIMED_CASES

    truth = sys.modules["benchmarks.truth"]
    for case in (case for case in TIMED_CASES if case.name in truth.CASES):
        np.testing.assert_allclose(truth.prices(case.name, 7), case.truth(case.strikes(7)), rtol=0, atol=1e-12)


@pytest.mark.usefixtures("whole_clone")
def test_every_released_point_is_published(tmp_path):
    subprocess.run([sys.executable, "-m", "asv", "publish", "--html-dir", tmp_path], cwd=ROOT, check=True)
    index = json.loads((tmp_path / "index.json").read_text(encoding="utf-8"))
    revisions = {commit: int(number) for number, commit in index["revision_to_hash"].items()}
    files = [
        (release, path)
        for release in RELEASES
        for path in git("ls-tree", "-r", "--name-only", release, "results/asv").split()
        if "-py3" in path
    ]
    assert len(files) == sum(RELEASES.values())
    for release, path in files:
        released = json.loads(git("show", f"{release}:{path}"))
        for name, (values, params, version, *_) in released["results"].items():
            if index["benchmarks"][name]["version"] != version:
                name = asv_results.retired_name({"name": name, "version": version})
            (graph,) = tmp_path.glob(f"graphs/*/*/machine-{released['params']['machine']}/*/*/{name}.json")
            point = dict(json.loads(graph.read_text(encoding="utf-8"))).get(revisions[released["commit_hash"]])
            cells = itertools.product(*index["benchmarks"][name]["params"])
            shown = dict(zip(cells, point if isinstance(point, list) else itertools.repeat(point), strict=False))
            for cell, value in zip(itertools.product(*params), values, strict=True):
                assert shown[cell] == (value if value == value else None), (path, name, cell)


def test_the_history_covers_the_paper_the_figure_and_past_losses(suite):
    labels = {cell.label for cell in select(suite, "", "history")}
    for case, backend in itertools.product(("VG 1", "Heston 256"), ("termwise", "finufft", "pynufft")):
        assert f"PaperTables({case}, {backend}, 2500)" in labels
    assert {label for panel in (*SPEED_PANELS, ERROR_PANEL) for label in panel.lines.values()} <= labels
    assert {
        "SharpStrip(1e-12, 2500)",
        "DefaultTolerance(1000000)",
        "OwnFormula(unknown, 100)",
        "OwnFormula(declared, 100)",
        "PaperTables(Heston 256, finufft, 100)",
    } <= labels


def test_a_browser_can_read_every_entry(suite):
    """asv copies a method's attributes into the site's index, and JavaScript reads no infinity or NaN there."""
    assert "track_excess" in json.dumps(suite, allow_nan=False)


def test_asvs_own_pages_have_the_gates_limits():
    thresholds = json.loads((ROOT / "asv.conf.json").read_text(encoding="utf-8"))["regressions_thresholds"]
    limits = [TIME_LIMITS["timeraw"], TIME_LIMITS["time"], OTHER_LIMIT]
    assert [1 + threshold for threshold in thresholds.values()] == pytest.approx(limits)


@pytest.mark.usefixtures("whole_clone")
def test_no_stored_folder_is_named_after_a_host():
    for path in git("ls-files", "results/asv/*/machine.json").split():
        assert set(json.loads((ROOT / path).read_text(encoding="utf-8"))) == {"cpu", "machine", "os", "version"}
        assert path.endswith("-cores/machine.json")


def test_a_quick_run_leaves_the_results_alone(toy):
    toy.asv("machine", "--yes")
    before = toy.files()
    toy.asv("run", "--quick", "--python=same", "--set-commit-hash=HEAD", "--bench=just-discover")
    assert (toy.root / ".asv" / "rough" / "benchmarks.json").exists()
    assert toy.files() == before


def test_a_plain_run_hides_no_graph_and_shows_git_no_host(toy):
    (toy.root / "benchmarks" / "speed.py").write_text("def track_one(): return 1", encoding="utf-8")
    shutil.copy(RESULTS / "benchmarks.json", toy.results)
    toy.commit("")
    toy.asv("machine", "--yes")
    assert toy.asv("run", "--python=same", "--set-commit-hash=HEAD").returncode == 0
    before, after = (
        json.loads((folder / "benchmarks.json").read_text(encoding="utf-8")) for folder in (RESULTS, toy.results)
    )
    assert set(after) == {*before, "speed.track_one"}
    assert list(toy.results.glob("*/machine.json"))
    assert toy.git("status", "--porcelain") == "M results/asv/benchmarks.json"


def test_continuous_compares_in_turns(toy):
    toy.commit("def price(): return 2e-8")
    assert toy.asv("continuous", "--bench=Errors", "HEAD", "HEAD").returncode == 0
    done = toy.asv("continuous", "--bench=Errors", "HEAD")
    assert done.returncode == 1
    assert "2 worse" in done.stdout
