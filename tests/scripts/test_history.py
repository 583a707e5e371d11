import json
import math
import shutil

import pytest
from support import ROOT

SMILE = "def price(): return 1e-8\ndef smile(): pass"


def results_of(toy, commit):
    (path,) = toy.results.glob(f"*/{commit[:8]}-*.json")
    return {name: row[0] for name, row in json.loads(path.read_text(encoding="utf-8"))["results"].items()}


def test_a_new_benchmark_is_anchored_where_it_first_runs(toy):
    second, third = toy.commit(SMILE), toy.commit(SMILE + "\n")
    done = toy.python("scripts/history.py", f"{third}^!", second)
    assert done.returncode == 0, done.stderr
    assert (toy.results / "anchors.txt").read_text(encoding="utf-8").split() == [toy.first, second]
    assert math.isnan(*results_of(toy, toy.first)["relative.New.time_call"])
    last = results_of(toy, third)
    assert last["speed.Errors.track_max"] == [1e-8, 1e-8]
    for group in ("speed", "relative"):
        assert [value > 0 for value in last[f"{group}.Old.time_call"] + last[f"{group}.New.time_call"]] == [True] * 3
    assert done.stdout.count("is small") == 1
    assert "-cores/machine.json" in toy.git("status", "--porcelain", "--untracked-files=all")

    before = toy.files()
    (page := toy.results.parent / "history.md").unlink()
    assert toy.python("scripts/history.py", "HEAD").stdout.count("has its results already") == 3
    assert toy.files() == before
    assert page.read_text(encoding="utf-8").count("| A change") == 3


def test_a_wider_history_keeps_the_stored_points(toy):
    toy.python("scripts/history.py", "HEAD")
    one, three = results_of(toy, toy.first)["speed.Old.time_call"]
    suite = toy.root / "benchmarks" / "speed.py"
    suite.write_text(suite.read_text(encoding="utf-8").replace("[[1, 3]]", "[[1, 2, 3]]"), encoding="utf-8")

    before = toy.files()
    prepared = toy.python("scripts/history.py", "HEAD", "--prepare")
    assert (prepared.returncode, toy.files()) == (0, before)
    assert "size 2 is small" in prepared.stdout
    assert "Timing" not in prepared.stdout

    assert toy.python("scripts/history.py", "HEAD").returncode == 0
    times = results_of(toy, toy.first)["speed.Old.time_call"]
    assert times[:2] == [one, three]
    assert times[2] > 0


def test_no_edit_of_the_suite_hides_a_stored_point(toy):
    """One benchmark does other work, one loses a parameter, and one is deleted."""
    toy.commit(SMILE)
    toy.python("scripts/history.py", "HEAD^!")
    stored = results_of(toy, toy.git("rev-parse", "HEAD"))
    suite = (toy.root / "benchmarks" / "speed.py").read_text(encoding="utf-8")
    for old, new in [("paper_repro.price()\n", "2 * paper_repro.price()\n"), ("class New", "class _New")]:
        suite = suite.replace(old, new, 1)
    toy.write("benchmarks/speed.py", suite.replace("[[1e-9, 1e-6]]", "[[1e-6]]"))
    assert toy.python("scripts/history.py", "HEAD^!").returncode == 0

    names = toy.published("index.json")["benchmarks"]
    graphs = {name: next(toy.root.glob(f".asv/html/graphs/*/*/machine-*/**/{name}.json")) for name in names}
    shown = {name: json.loads(path.read_text(encoding="utf-8"))[-1][1] for name, path in graphs.items()}
    (retired,) = (name for name in names if name.startswith("relative.Old.time_call_was_"))
    assert shown[retired] == stored["relative.Old.time_call"] != shown["relative.Old.time_call"]
    assert shown[retired.replace("relative", "speed")][::2] == stored["speed.Old.time_call"]
    assert [shown["relative.New.time_call"]] == stored["relative.New.time_call"]
    assert shown["speed.Errors.track_max"] == [1e-8, 1e-8]


def test_ordinary_benchmarks_have_a_history(toy):
    toy.write("benchmarks/more.py", "def time_sum(n): sum(range(n))\ntime_sum.params = [10, 100]")
    assert toy.python("scripts/history.py", "HEAD", "--only=more").returncode == 0
    stored = results_of(toy, toy.first)
    assert {name: len(values) for name, values in stored.items()} == {"more.time_sum": 2, "relative.more.time_sum": 2}


def test_a_checkout_without_the_commits_loses_nothing(toy, tmp_path):
    toy.commit(SMILE)
    toy.python("scripts/history.py", "HEAD", "--only=Errors")
    toy.commit(SMILE, "Store the history")
    toy.git("clone", "--depth=2", toy.root.as_uri(), str(tmp_path / "shallow"))
    shutil.copytree(toy.root, tmp_path / "zip", ignore=shutil.ignore_patterns(".git"))
    for folder, remedy in ((tmp_path / "shallow", "git fetch --unshallow"), (tmp_path / "zip", "git clone")):
        for command in (["scripts/history_page.py"], ["scripts/history.py", "HEAD^!"]):
            done = toy.python(*command, folder=folder)
            assert (done.returncode, remedy in done.stderr) == (2, True)
        files = {path.relative_to(folder): path.read_bytes() for path in folder.glob("results/**/*.*")}
        assert files == {path.relative_to(toy.root): content for path, content in toy.files().items()}


def test_a_broken_commit_fails_and_is_tried_again(toy):
    toy.commit("def price(): raise KeyError('v0')")
    for _ in range(2):
        done = toy.python("scripts/history.py", "HEAD^!")
        assert done.returncode == 1
        assert "KeyError: 'v0'" in done.stdout


def test_a_broken_anchor_stores_nothing(toy):
    (toy.results / "anchors.txt").write_text(toy.commit("def price(): raise KeyError('v0')"), encoding="utf-8")
    toy.commit(SMILE)
    before = toy.files()
    done = toy.python("scripts/history.py", "HEAD^!")
    assert done.returncode == 2
    assert "cannot run Old(1)" in done.stderr
    assert toy.files() == before


@pytest.mark.parametrize(
    ("group", "rise", "listed"), [("relative", 1.25, True), ("relative", 1.1, False), ("speed", 2, False)]
)
def test_regressions_rest_on_the_ratio(toy, group, rise, listed):
    """Five commits at one level and then one at another, as a stored result with its values replaced."""
    name, commits = f"{group}.Chain.time_call", [toy.first, *(toy.commit("") for _ in range(5))]
    source = ROOT / "results" / "asv" / "amd-epyc-znver4-2-cores"
    (folder := toy.results / source.name).mkdir()
    shutil.copy(source / "machine.json", folder)
    entry = {"name": name, "params": [], "param_names": [], "unit": "", "version": None}
    (toy.results / "benchmarks.json").write_text(json.dumps({name: entry, "version": 2}), encoding="utf-8")
    template = json.loads((source / "17c8edae-virtualenv-py3.11.json").read_text(encoding="utf-8"))
    for commit, value in zip(commits, [1.012, 1.002, 1.007, 0.998, 0.969, rise], strict=True):
        made = template | {"commit_hash": commit, "results": {name: [[value], []]}}
        (folder / f"{commit[:8]}.json").write_text(json.dumps(made), encoding="utf-8")
    found = toy.published("regressions.json")["regressions"]
    revisions = json.loads((toy.root / ".asv" / "html" / "index.json").read_text(encoding="utf-8"))["revision_to_hash"]
    assert [(row[0], revisions[str(row[-1][0][1])]) for row in found] == [(name, commits[-1])] * listed
