"""The pull request's workflow, run on the toy as GitHub would run it, and the statuses that make passes on."""

import re
import shutil
import subprocess

import pytest
from support import ROOT

WORKFLOWS = ROOT / ".github" / "workflows"
(COMMAND,) = re.findall(r"- run: (.*)", (WORKFLOWS / "regress.yml").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def gnu_make_4():
    if not shutil.which("make") or "GNU Make 3" in subprocess.check_output(["make", "--version"], encoding="utf-8"):
        pytest.skip("needs GNU Make 4")


@pytest.mark.parametrize(
    ("proposed", "status", "said"),
    [
        ("def price(): return 2e-8  # as the base has it now", 0, "0 worse, 0 broken, 0 better, 2 same"),
        ("def price(): return 6e-8", 1, r"\*\*worse\*\* .* 2e-08 .* 6e-08 .* 3\.00"),
        ("def price(:", 2, "Nothing was compared. The benchmarks cannot be loaded"),
    ],
)
def test_a_pull_request_is_compared_with_its_base(toy, proposed, status, said):
    toy.install(pip='test -z "$MAKEFLAGS"')  # pip may run make itself, which must then build
    base = toy.commit("def price(): return 2e-8")
    head = toy.commit(proposed)
    merge = toy.git("commit-tree", "-p", base, "-p", head, "-m", "Merge", "HEAD^{tree}")
    toy.git("checkout", "--detach", merge)
    (summary := toy.root.parent / "summary.md").write_text("An earlier step.\n", encoding="utf-8")
    done = toy.run("bash", "-ec", COMMAND, GITHUB_STEP_SUMMARY=str(summary), ONLY="Errors")
    assert done.returncode == status, done.stderr
    assert summary.read_text(encoding="utf-8").startswith("An earlier step.\n")
    assert re.search(said, summary.read_text(encoding="utf-8"))


def test_a_failed_installation_is_not_a_loss(toy):
    toy.install(pip="exit 1")
    assert toy.run("make", "regress").returncode == 2


def test_a_dry_run_of_make_runs_nothing(toy):
    toy.install(pip="exit 1")
    done = toy.run("make", "-n", "bisect", "RANGE=a..b", "ONLY=Old$|New")
    assert done.returncode == 0
    assert "first_loss.py 'a..b' --only 'Old$|New'" in done.stdout


@pytest.mark.parametrize("path", sorted(WORKFLOWS.glob("*.yml")), ids=lambda path: path.name)
def test_no_workflow_can_write_or_needs_a_secret(path):
    text = path.read_text(encoding="utf-8")
    assert "permissions:\n  contents: read\n" in text
    assert not re.search("write|secrets|pull_request_target", text)


@pytest.mark.skipif(not shutil.which("actionlint"), reason="needs actionlint")
def test_actionlint_accepts_the_workflows():
    done = subprocess.run(["actionlint", *WORKFLOWS.glob("*.yml")], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("target", ["regress", "bisect", "history"])
def test_make_tells_windows_why_not(toy, target):
    done = toy.run("make", target, OS="Windows_NT")
    assert done.returncode == 2
    assert "only on Linux or macOS" in done.stderr


def test_trying_a_pin_leaves_the_environment_alone(toy):
    toy.install()
    assert toy.run("make", "regress", "BASE=HEAD", "ONLY=Errors").returncode == 0
    toy.write(".venv/bin/pip", "#!/bin/sh\nexit 1\n")
    toy.write("constraints.txt", "not-installed==2")
    assert toy.run("make", "regress", "WORKTREE=1", "ONLY=Errors").returncode == 0
