"""asv's own commands leave the history whole, and a benchmark's version follows its work."""

import importlib
import itertools
import json
import shutil
import subprocess
import sys

import pytest
from repository import git
from support import ROOT
from worker import discover

from paper_repro.report import history_data
from paper_repro.report.history_figure import ERROR_PANEL, SPEED_PANELS

RELEASES = {"4a6d774": 12, "56ddf6e": 15}  # and the commits for which each stored results
RESULTS = ROOT / "results" / "asv"
ON_THE_PAPERS_CASES = {
    "ReferenceWholeCall",
    "PaperTables",
    "PlannedInEachCall",
    "Reference",
    "PaperErrors",
    "ReferenceErrors",
}
ERRORS = {"ReferenceFunctionErrors", "PaperErrors", "ReferenceErrors", "TransformErrors", "StatedTolerance"}
_copies = itertools.count()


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


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_benchmarks_keep_their_work(tmp_path, monkeypatch, release):
    """If this fails, put the new work under a new name, or vouch for it in benchmarks/same_work.json."""
    released = json.loads(git("show", f"{release}:results/asv/benchmarks.json"))
    now = {name: version for name, version in versions(tmp_path, monkeypatch).items() if name in released}
    assert now
    assert now == {name: released[name]["version"] for name in now}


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
        for name, (values, params, *_) in released["results"].items():
            (graph,) = tmp_path.glob(f"graphs/*/*/machine-{released['params']['machine']}/*/*/{name}.json")
            point = dict(json.loads(graph.read_text(encoding="utf-8"))).get(revisions[released["commit_hash"]])
            cells = itertools.product(*index["benchmarks"][name]["params"])
            shown = dict(zip(cells, point if isinstance(point, list) else itertools.repeat(point), strict=False))
            for cell, value in zip(itertools.product(*params), values, strict=True):
                assert shown[cell] == (value if value == value else None), (path, name, cell)


def test_the_history_covers_the_paper_and_every_stored_ratio(monkeypatch):
    """The `relative` graphs show only the cells in a class's `history`, so it may grow but not shrink."""
    monkeypatch.syspath_prepend(ROOT)
    cells = {cell for benchmark in discover().values() for cell in benchmark.cells(benchmark.history)}
    labels = {cell.label for cell in cells}
    for case, backend in itertools.product(("VG 1", "Heston 256"), ("termwise", "finufft", "pynufft")):
        assert f"PaperTables({case}, {backend}, 2500)" in labels
    stored = {
        cell for machine in history_data.load(RESULTS).machines for row in machine.points.values() for cell in row
    }
    ratios = {cell for cell in stored if cell.benchmark.startswith("relative.")}
    drawn = {cell for panel in (*SPEED_PANELS, ERROR_PANEL) for cell in panel.lines.values()}
    assert ratios
    assert {(name.replace("relative.", "speed."), parameters) for name, parameters in ratios | drawn} <= cells


def test_a_browser_can_read_every_entry(monkeypatch):
    """asv copies a method's attributes into the site's index, and JavaScript reads no infinity or NaN there."""
    monkeypatch.syspath_prepend(ROOT)
    entries = [benchmark.entry for benchmark in discover().values()]
    assert "track_excess" in json.dumps(entries, allow_nan=False)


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
