"""The workflows, run on the toy as GitHub would run them, and the statuses that make passes on."""

import json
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


def test_the_make_of_macos_is_not_run_under_question(toy):
    """It would end with 1 after any command."""
    toy.install()
    toy.write("scripts/regress.py", "raise SystemExit(1)")
    assert [toy.run("make", "regress", f"MAKE_VERSION={version}").returncode for version in ("4.3", "3.81")] == [1, 2]


def test_only_the_history_can_write_and_no_workflow_needs_a_secret():
    granted = {}
    for path in WORKFLOWS.glob("*.yml"):
        assert not re.search("secrets|pull_request_target", path.read_text(encoding="utf-8"))
        assert workflow(path.name)["permissions"] == {"contents": "read"}
        jobs = workflow(path.name)["jobs"]
        granted |= {name: job["permissions"] for name, job in jobs.items() if "permissions" in job}
    assert granted == {"measure": {"contents": "write"}, "publish": {"pages": "write", "id-token": "write"}}


def workflow(name):
    return pytest.importorskip("yaml").safe_load((WORKFLOWS / name).read_text(encoding="utf-8"))


def test_each_push_adds_to_one_series_whatever_the_cpu(toy, tmp_path):
    job, origin = workflow("history.yml")["jobs"]["measure"], tmp_path / "origin.git"
    toy.git("init", "--bare", "--initial-branch=main", str(origin))
    for cpu, source in (("one", "return 2e-8"), ("broken", "raise KeyError"), ("another", "return 3e-8")):
        commit = toy.commit(f"def price(): {source}\ndef smile(): pass")
        toy.git("push", str(origin), "main")
        runner, failed = toy.clone(origin, cpu), False
        runner.install()
        settings = job["env"] | {"GITHUB_SHA": commit, "NUMBA_CPU_NAME": cpu, "ONLY": "Errors|New"}
        for step in job["steps"]:
            if "run" in step and (not failed or "if" in step) and (cpu, step["run"]) != ("one", "make site"):
                done = runner.run("bash", "-ec", step["run"], **settings)
                failed |= done.returncode != 0
                assert not done.returncode or (cpu, step["run"]) == ("broken", "make history"), done.stderr
        assert toy.git("-C", str(origin), "rev-parse", "main") == commit
    assert len(toy.git("-C", str(origin), "ls-tree", "asv-results").splitlines()) == 4
    assert len({json.loads(path.read_bytes())["params"]["cpu"] for path in runner.results.glob("*/*-py*")}) == 3
    assert (runner.root / job["steps"][-1]["with"]["path"] / "index.html").exists()
    assert runner.graph("speed.Errors.track_max") == [[2e-8, 2e-8], [3e-8, 3e-8]]
    assert len(runner.graph("relative.New.time_call")) == 3


@pytest.mark.skipif(not shutil.which("actionlint"), reason="needs actionlint")
def test_actionlint_accepts_the_workflows():
    done = subprocess.run(["actionlint"], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("target", ["regress", "bisect", "history"])
def test_make_tells_windows_why_not(toy, target):
    done = toy.run("make", target, OS="Windows_NT")
    assert done.returncode == 2
    assert "only on Linux or macOS" in done.stderr


def test_trying_a_pin_leaves_the_environment_alone(toy):
    toy.install()
    assert toy.run("make", ".venv/with-bench", ".venv/with-ducc").returncode == 0
    toy.write(".venv/bin/python", (toy.root / ".venv/bin/python").read_text(encoding="utf-8").replace("true", "exit 1"))
    toy.write("constraints.txt", "not-installed==2")
    assert toy.run("make", "regress", "WORKTREE=1", "ONLY=Errors").returncode == 0
