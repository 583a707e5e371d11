import json
import math
import re
import shutil

import pytest
from support import ROOT

SMILE = "def price(): return 1e-8\ndef smile(): pass"


def results_of(toy, commit):
    (path,) = toy.results.glob(f"*/{commit[:8]}-*.json")
    return {name: row[0] for name, row in json.loads(path.read_text(encoding="utf-8"))["results"].items()}


def test_a_new_benchmark_is_anchored_where_it_first_runs(toy):
    second, third = toy.commit(SMILE), toy.commit(SMILE + "\n")
    done = toy.script("history", f"{third}^!", second)
    assert done.returncode == 0, done.stderr
    assert results_of(toy, second)["relative.New.time_call"] == [1]
    assert math.isnan(*results_of(toy, toy.first)["relative.New.time_call"])
    last = results_of(toy, third)
    assert last["speed.Errors.track_max"] == [1e-8, 1e-8]
    for group in ("speed", "relative"):
        assert [value > 0 for value in last[f"{group}.Old.time_call"] + last[f"{group}.New.time_call"]] == [True] * 3
    assert done.stdout.count("is small") == 1
    assert "-cores/machine.json" in toy.git("status", "--porcelain", "--untracked-files=all")

    before = toy.files()
    (page := toy.results.parent / "history.md").unlink()
    assert toy.script("history", "HEAD").stdout.count("has its results already") == 3
    assert toy.files() == before
    assert page.read_text(encoding="utf-8").count(f"## {third[:7]} on ") == 1


def test_a_wider_history_keeps_the_stored_points(toy):
    toy.script("history", "HEAD")
    one, three = results_of(toy, toy.first)["speed.Old.time_call"]
    suite = toy.root / "benchmarks" / "speed.py"
    suite.write_text(suite.read_text(encoding="utf-8").replace("[[1, 3]]", "[[1, 2, 3]]"), encoding="utf-8")

    before = toy.files()
    prepared = toy.script("history", "HEAD", "--prepare")
    assert (prepared.returncode, toy.files()) == (0, before)
    assert "size 2 is small" in prepared.stdout
    assert "Timing" not in prepared.stdout

    assert toy.script("history", "HEAD").returncode == 0
    times = results_of(toy, toy.first)["speed.Old.time_call"]
    assert times[:2] == [one, three]
    assert times[2] > 0


def test_no_edit_of_the_suite_hides_a_stored_point(toy):
    """One benchmark does other work, one loses a parameter, and one is deleted."""
    toy.commit(SMILE)
    toy.script("history", "HEAD^!")
    stored = results_of(toy, toy.git("rev-parse", "HEAD"))
    suite = original = (toy.root / "benchmarks" / "speed.py").read_text(encoding="utf-8")
    for old, new in [("paper_repro.price()\n", "2 * paper_repro.price()\n"), ("class New", "class _New")]:
        suite = suite.replace(old, new, 1)
    toy.write("benchmarks/speed.py", suite.replace("[[1e-9, 1e-6]]", "[[1e-6]]"))
    assert toy.script("history", "HEAD^!").returncode == 0

    names = toy.published("index.json")["benchmarks"]
    shown = {name: toy.graph(name)[-1] for name in names}
    (earlier,) = (name for name in names if name.startswith("earlier.speed.Old.time_call_"))
    assert shown[earlier] == stored["speed.Old.time_call"] != shown["speed.Old.time_call"][::2]
    assert shown[earlier.replace("speed", "relative")] == stored["relative.Old.time_call"]
    assert [shown["relative.New.time_call"]] == stored["relative.New.time_call"]
    assert shown["speed.Errors.track_max"] == [1e-8, 1e-8]

    toy.write("benchmarks/speed.py", original)
    assert "has its results already" in toy.script("history", "HEAD^!").stdout
    toy.published("index.json")
    assert toy.graph("speed.Old.time_call")[-1][::2] == stored["speed.Old.time_call"]


def set_ratio(toy, commit, ratio):
    (path,) = toy.results.glob(f"*/{commit[:8]}-*.json")
    stored = json.loads(path.read_bytes())
    stored["results"]["relative.New.time_call"][0] = [ratio]
    path.write_text(json.dumps(stored), encoding="utf-8")


@pytest.mark.parametrize("listed", [False, True], ids=["found anchor", "listed anchor"])
def test_a_squashed_commit_costs_only_its_own_points(toy, listed):
    toy.git("switch", "--create", "feature")
    gone = toy.commit(SMILE)
    if listed:
        toy.write("results/asv/anchors.txt", f"{toy.first}\n{gone}\n")
    toy.write("results/asv/releases.txt", f"{gone} 9.0\n")
    toy.script("history", "HEAD^!", "--only=New")
    toy.commit(SMILE)
    toy.git("switch", "main")
    toy.git("merge", "--squash", "feature")
    toy.git("branch", "--delete", "--force", "feature")
    squashed = toy.commit(SMILE, "Add the smile")
    toy.script("history", "HEAD^!", "--only=New")  # here, where the anchor is still to be had
    set_ratio(toy, squashed, 3.0)
    later = toy.commit(SMILE)

    fresh = toy.clone(toy.root, "fresh")
    assert fresh.run("git", "cat-file", "-e", gone).returncode
    assert fresh.script("history_page").returncode == 0
    done = fresh.script("history", "HEAD^!", "--only=New")
    assert done.returncode == 0, done.stderr
    assert f"not in this branch: {gone[:7]}." in (fresh.results.parent / "history.md").read_text(encoding="utf-8")
    assert list(fresh.published("index.json")["revision_to_hash"].values()) == [squashed, later]
    assert fresh.graph("relative.New.time_call") == [3.0, 3.0]


def test_a_merged_branch_keeps_its_points(toy):
    toy.git("switch", "--create", "feature")
    toy.commit("def price(): return 5e-9")
    toy.script("history", "HEAD^!", "--only=Errors")
    toy.git("switch", "main")
    toy.git("merge", "--no-ff", "--no-edit", "feature")
    toy.published("index.json")
    assert toy.graph("speed.Errors.track_max") == [[5e-9, 5e-9]]


@pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="needs ssh-keygen")
def test_the_users_settings_change_nothing(toy, tmp_path):
    toy.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", str(key := tmp_path / "key"))
    (signers := tmp_path / "signers").write_bytes(b"signer@example.com " + key.with_suffix(".pub").read_bytes())
    signing = {"gpg.format": "ssh", "user.signingKey": key, "gpg.ssh.allowedSignersFile": signers, "commit.gpgSign": 1}
    showing = {"log.showSignature": 1, "i18n.logOutputEncoding": "UTF-16", "core.abbrev": 12, "color.ui": "always"}
    for name, value in (signing | showing | {"status.showUntrackedFiles": "no", "column.ui": "always"}).items():
        toy.git("config", name, str(value))
    toy.write("paper_repro/__init__.py", "def price(): return 3e-8")
    if toy.run("git", "-c", "user.name=A", "-c", "user.email=a@example.com", "commit", "-qam", "Lose φ").returncode:
        pytest.skip("needs a git that signs with ssh")
    head = toy.git("rev-parse", "HEAD")[:7]
    toy.write("paper_repro/untracked.py", "")
    done = toy.python("scripts/history.py", "HEAD", "--only=Errors", MPLBACKEND="of a notebook")
    assert done.returncode == 0, done.stderr
    assert f"Measuring {head} (Lose φ).\n" in done.stdout
    assert "untracked.py" in done.stdout
    page = (toy.results.parent / "history.md").read_text(encoding="utf-8")
    assert re.search(rf"\| {head} +\| Lose φ +\|", page)
    assert "signer" not in page
    assert len(toy.published("index.json")["revision_to_hash"]) == 2


@pytest.mark.parametrize("name", ["history.md", "figures/history.png", "asv/benchmarks.json", "asv/mine/machine.json"])
def test_someone_elses_file_is_named_before_measuring_and_kept(toy, name):
    (path := toy.results.parent / name).parent.mkdir(exist_ok=True)
    path.write_text('{"version": 3}', encoding="utf-8")
    before = toy.files()
    done = toy.script("history", "HEAD", "--series=mine")
    assert (done.returncode, str(path) in done.stderr, "Compiling" in done.stdout) == (2, True, False)
    if name == "history.md":
        assert str(path) in toy.script("history_page").stderr
    assert toy.files() == before


def test_ordinary_benchmarks_have_a_history(toy):
    source = "from functools import partial\ndef time_it(job): job()\n"
    toy.write("benchmarks/more.py", source + "time_it.params = [partial(lambda n: n, 1), partial(lambda n: -n, 1)]")
    assert toy.script("history", "HEAD", "--only=more").returncode == 0
    stored = {name: [value > 0 for value in values] for name, values in results_of(toy, toy.first).items()}
    assert stored == {"more.time_it": [True, True], "relative.more.time_it": [True, True]}
    assert "has its results already" in toy.script("history", "HEAD", "--only=more").stdout


def test_a_checkout_without_the_commits_loses_nothing(toy, tmp_path):
    toy.commit(SMILE)
    toy.script("history", "HEAD", "--only=Errors")
    toy.commit(SMILE, "Store the history")
    toy.git("clone", "--depth=2", toy.root.as_uri(), str(tmp_path / "shallow"))
    shutil.copytree(toy.root, tmp_path / "zip", ignore=shutil.ignore_patterns(".git"))
    for folder, remedy in ((tmp_path / "shallow", "git fetch --unshallow"), (tmp_path / "zip", "git clone")):
        for command in (["history_page"], ["history", "HEAD^!"]):
            done = toy.script(*command, folder=folder)
            assert (done.returncode, remedy in done.stderr) == (2, True)
        files = {path.relative_to(folder): path.read_bytes() for path in folder.glob("results/**/*.*")}
        assert files == {path.relative_to(toy.root): content for path, content in toy.files().items()}


def test_a_broken_commit_fails_and_is_tried_again(toy):
    toy.commit("def price(): raise KeyError('v0')")
    for _ in range(2):
        done = toy.script("history", "HEAD^!")
        assert done.returncode == 1
        assert "KeyError: 'v0'" in done.stdout


FICKLE = """
import os, paper_repro
def time_new(): paper_repro.smile()
def time_old(): paper_repro.price()
def time_never(): raise KeyError("v0")
def time_once(): os.mkdir("once")
def track_nothing(): return float("nan")
"""


def test_no_cells_failure_costs_another_its_point(toy):
    second = toy.commit(SMILE.replace("pass", "print('a call at the second anchor', flush=True)"))
    toy.write("results/asv/anchors.txt", f"{toy.first}\n{second}\n")
    toy.write("benchmarks/more.py", FICKLE)
    head = toy.commit(SMILE)
    done = toy.script("history", "HEAD^!", "--only=more")
    stored = results_of(toy, head)
    assert {name for name in stored if "relative" in name} == {"relative.more.time_new", "relative.more.time_old"}
    assert re.search(r"\d\d × a call at the second anchor", done.stdout)
    assert done.returncode == 1
    for named in (
        "BROKEN .*'v0'\n  more.time_never",
        "BROKEN .*\n  more.time_once",
        "SKIPPED .*\n  more.track_nothing",
    ):
        assert re.search(named, done.stdout)


def test_a_cell_keeps_its_scale_when_its_anchor_can_no_longer_run_it(toy):
    second = toy.commit(SMILE)
    toy.write("results/asv/anchors.txt", f"{toy.first}\n{second}\n")
    toy.script("history", "HEAD^!", "--only=New")
    set_ratio(toy, second, 3.0)
    toy.write("benchmarks/__init__.py", "from paper_repro import smile")
    third = toy.commit(SMILE)
    assert toy.script("history", "HEAD^!", "--only=New").returncode == 0
    assert results_of(toy, third)["relative.New.time_call"] == [3.0]


@pytest.mark.parametrize(
    ("group", "rise", "listed"), [("relative", 1.25, True), ("relative", 1.1, False), ("speed", 2, False)]
)
def test_regressions_rest_on_the_ratio(toy, group, rise, listed):
    """Five commits at one level and then one at another, as a stored result with its values replaced."""
    name, commits = f"{group}.Chain.time_call", [toy.first, *(toy.commit("") for _ in range(5))]
    source = ROOT / "results" / "asv" / "amd-epyc-znver4-2-cores"
    (folder := toy.results / source.name).mkdir()
    shutil.copy(source / "machine.json", folder)
    entry = {"name": name, "params": [], "param_names": [], "unit": "", "version": "1"}
    (toy.results / "benchmarks.json").write_text(json.dumps({name: entry, "version": 2}), encoding="utf-8")
    template = json.loads((source / "17c8edae-virtualenv-py3.11.json").read_text(encoding="utf-8"))
    for commit, value in zip(commits, [1.012, 1.002, 1.007, 0.998, 0.969, rise], strict=True):
        made = template | {"commit_hash": commit, "results": {name: [[value], [], "1"]}}
        (folder / f"{commit[:8]}-py3.11.json").write_text(json.dumps(made), encoding="utf-8")
    found = toy.published("regressions.json")["regressions"]
    revisions = json.loads((toy.root / ".asv" / "html" / "index.json").read_text(encoding="utf-8"))["revision_to_hash"]
    assert [(row[0], revisions[str(row[-1][0][1])]) for row in found] == [(name, commits[-1])] * listed
