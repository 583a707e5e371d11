"""asv's own commands leave the history whole, and its site shows every stored point."""

import hashlib
import inspect
import itertools
import json
import mmap
import os
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from archive.history_figure import ERROR_LINES, SPEED_PANELS
from gate.cells import OTHER_LIMIT, TIME_LIMITS, select
from gate.repository import git, text_at
from support import ROOT

from paper_repro import reference

# And the number of commits for which each stored results.
RELEASES = {"4a6d774": 12, "56ddf6e": 15, "f37867c": 22, "603d1bd": 26, "3fefd1b": 31}
SUITE_DIGEST = "b0e620b76a3b"


@pytest.fixture(scope="module")
def suite():
    from gate.worker import discover

    return discover()


def test_whoever_edits_a_benchmark_thinks_of_its_version():
    sources = (path.read_text(encoding="utf-8") for path in sorted((ROOT / "benchmarks").glob("*.py")))
    digest = hashlib.sha256("".join(sources).encode()).hexdigest()[:12]
    assert digest == SUITE_DIGEST, (
        "benchmarks/ has changed. If a benchmark now does other work, give it a new `version`. "
        f'In any case, set SUITE_DIGEST = "{digest}" in this file.'
    )


def test_the_site_gets_the_source_of_the_work(suite):
    (entry,) = (entry for entry in suite if entry["name"] == "speed.Models.time_call")
    assert "strip(CosPricer(), 100, name)" in entry["code"]


@pytest.mark.parametrize("native", [False, True], ids=["in Python", "in C"])
def test_a_leak_is_a_loss(suite, monkeypatch, native):
    if native and sys.platform != "linux":
        pytest.skip("only Linux tells the memory that a process holds")
    memory, kept = sys.modules["benchmarks.memory"], []

    def leak(*_, **__):
        if native:
            kept.append(mmap.mmap(-1, 8192))
            kept[-1].write(b"x" * 8192)
        else:
            kept.append(bytes(200))

    def measured(price):
        monkeypatch.setattr(memory.common, "pricer", lambda _: SimpleNamespace(price=price))
        return memory.RepeatedCalls().track_kept("Heston", "auto")

    assert measured(lambda *_, **__: bytes(10**5)) == memory.LEAST_KEPT
    assert measured(leak) > (10**6 if native else 2 * memory.LEAST_KEPT)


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
    from paper_repro.suite.measuring.cases import TIMED_CASES

    truth = sys.modules["benchmarks.truth"]
    for case in (case for case in TIMED_CASES if case.name in truth.CASES):
        np.testing.assert_allclose(truth.prices(case.name, 7), case.truth(case.strikes(7)), rtol=0, atol=1e-12)


@pytest.fixture(scope="module")
def site(whole_clone, tmp_path_factory):
    command = [sys.executable, "-m", "asv", "publish", "--html-dir", folder := tmp_path_factory.mktemp("site")]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"HISTORY_ALONE": "1"}, check=True)
    return folder, json.loads((folder / "index.json").read_text(encoding="utf-8"))


def test_the_site_opens_on_what_can_be_trusted(site):
    folder, index = site
    groups = [group for group, _ in itertools.groupby(name.split(".")[0] for name in index["benchmarks"])]
    assert [group for group in groups if group != "earlier"] == ["relative", "accuracy", "memory", "speed"]
    marks = {index["revision_to_hash"][str(revision)][:7]: tag for tag, revision in index["tags"].items()}
    assert marks.items() >= {"4a6d774": "0.1.0", "56ddf6e": "0.2.0", "21f9535": "0.4.0"}.items()
    rows = [row for path in folder.glob("graphs/**/summary.json") for row in json.loads(path.read_bytes())]
    assert {row["name"].split(".")[0] for row in rows} == {"relative", "accuracy", "memory"}
    assert None not in {row["last_value"] for row in rows}
    # pynufft's far larger errors joined this benchmark late, and no error changed up to release 0.4.0.
    thumbnail = json.loads((folder / "graphs" / "summary" / "accuracy.ReferenceErrors.track_max.json").read_bytes())
    assert [level for _, level in thumbnail[:14]] == pytest.approx([1] * 14, rel=0.05)


def test_a_thumbnail_moves_only_when_a_line_does():
    from archive.asv_site import thumbnail

    one_machine, another, joining = [4, None, 2, None, None], [90, None, None, None, 45], [None, None, 1e6, 1e6, None]
    assert thumbnail(one_machine, another, joining) == pytest.approx([1, None, 0.5, 0.5, 0.5])


def test_every_released_point_is_published(site):
    folder, index = site
    revisions = {commit: int(number) for number, commit in index["revision_to_hash"].items()}
    files = [
        (release, path)
        for release in RELEASES
        for path in git("ls-tree", "-r", "--name-only", release, "results/asv").split()
        if "-py3" in path
    ]
    assert len(files) == sum(RELEASES.values())
    for release, path in files:
        released = json.loads(text_at(release, path))
        for name, (values, params, version, *_) in released["results"].items():
            if index["benchmarks"].get(name, {}).get("version") != version:
                name = f"earlier.{name}_{version[:8]}"
            (graph,) = folder.glob(f"graphs/*/machine-{released['params']['machine']}/*/{name}.json")
            point = dict(json.loads(graph.read_text(encoding="utf-8"))).get(revisions[released["commit_hash"]])
            cells = itertools.product(*index["benchmarks"][name]["params"])
            shown = dict(zip(cells, point if isinstance(point, list) else itertools.repeat(point), strict=False))
            for cell, value in zip(itertools.product(*params), values, strict=True):
                assert shown[cell] == (value if value == value else None), (path, name, cell)


def test_the_history_covers_the_paper_the_figure_and_past_losses(suite):
    labels = {cell.label for cell in select(suite, "", "history")}
    for case, backend in itertools.product(("VG 1", "Heston 256"), ("termwise", "finufft", "pynufft")):
        assert f"PaperTables({case}, {backend}, 2500)" in labels
    assert {label for lines in (*SPEED_PANELS.values(), ERROR_LINES) for label in lines.values()} <= labels
    assert {
        "SharpStrip(1e-12, 2500)",
        "DefaultTolerance(100000)",
        "DefaultTolerance(1000000)",
        "OwnFormula(unknown, 100)",
        "OwnFormula(declared, 100)",
        "OwnFormulaFixedTerms",
        "OwnFormulaFixedTerms.track_samples",
        "RepeatedCalls.track_kept(CustomModel, auto)",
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


def test_plain_results_show_beside_the_history_but_reach_neither_git_nor_make_site(toy):
    toy.script("history", "HEAD", "--only=Errors")
    toy.write("benchmarks/speed.py", "def track_renamed(_): return 7\ntrack_renamed.params = [[(lambda: 0,)]]")
    toy.commit("")
    before = toy.files()
    toy.asv("machine", "--machine=private-host")
    run = "run", "--machine=private-host", "--python=same", "--set-commit-hash=HEAD"
    for command in (run, ("update",), ("rm", "-y", "benchmark=speed.Errors.*")):
        assert toy.asv(*command).returncode == 0, command
    assert (toy.files(), toy.git("status", "--porcelain")) == (before, "")

    assert "private-host" in toy.published("index.json")["params"]["machine"]
    assert (toy.graph("speed.track_renamed"), toy.graph("speed.Errors.track_max")) == ([[7]], [[1e-8, 1e-8]])

    shutil.copytree(toy.root / ".asv/results/private-host", toy.results / "private-host")  # as up to release 0.4.0
    toy.install()
    assert toy.run("make", "site").returncode == 0
    assert list(json.loads((toy.root / ".asv/html/index.json").read_bytes())["benchmarks"]) == [
        "speed.Errors.track_max"
    ]
    for path in (toy.root / ".asv" / "html").rglob("*"):
        assert "private-host" not in str(path)
        assert path.is_dir() or b"private-host" not in path.read_bytes()
