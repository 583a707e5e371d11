"""The ways to set the project up agree with each other."""

import os
import re
import shutil
import subprocess

import pytest
from support import ROOT


def test_the_workflow_runs_the_commands_of_the_readme():
    commands = re.findall(r"^uv .*", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    workflow = (ROOT / ".github" / "workflows" / "ci.yml").read_text(encoding="utf-8")
    assert len(commands) == 2
    assert all("-c constraints.txt" in command and command in workflow for command in commands)


needs_make = pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and a Unix shell")


def stub(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n", encoding="utf-8")
    path.chmod(0o755)


def make(target, venv, **settings):
    command = [shutil.which("make"), "--silent", "--no-print-directory", target, f"VENV={venv}", "PYTHON=false"]
    settings = os.environ | {"MAKEFLAGS": ""} | settings
    return subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, encoding="utf-8")


@needs_make
@pytest.mark.parametrize("owner", [ROOT, ROOT / "tests", ROOT / "moved"], ids=["its own", "copied", "moved"])
def test_make_refuses_an_environment_that_runs_another_checkout(tmp_path, owner):
    for name in ("python", "pip", "paper-repro"):
        stub(tmp_path / "bin" / name, f"echo {name}")
    (packages := tmp_path / "lib" / "python3.11" / "site-packages").mkdir(parents=True)
    (packages / "_editable_impl_nufft_cos.pth").write_text(str(owner), encoding="utf-8")
    done = make("reproduce", tmp_path)
    assert (done.returncode, done.stdout) == ((0, "python\npaper-repro\n") if owner == ROOT else (2, ""))
    assert (f"runs the code in {owner}," in done.stderr) == (owner != ROOT)


@needs_make
def test_make_fills_an_environment_without_pip_through_uv_or_leaves_it(tmp_path):
    venv, tools = tmp_path / "venv", tmp_path / "tools"
    for path in (venv / "bin" / "python", venv / "bin" / "paper-repro"):
        stub(path, "")
    refused = make("reproduce", venv, PATH=str(tools))
    assert (refused.returncode, "has no pip" in refused.stderr, os.listdir(venv)) == (2, True, ["bin"])
    stub(tools / "uv", 'echo "$*"')
    done = make("reproduce", venv, PATH=f"{tools}:{os.environ['PATH']}")
    assert (done.returncode, done.stdout.startswith(f"pip install --python {venv}/bin/python ")) == (0, True)


@needs_make
def test_make_peers_goes_on_without_a_peer_that_cannot_be_installed(tmp_path):
    stub(tmp_path / "bin" / "python", f'case "$*" in *pyfeng*) exit 1;; esac; echo "$*" >>{tmp_path}/installed')
    stub(tmp_path / "bin" / "pip", "")
    stub(tmp_path / "bin" / "paper-repro", "echo $1")
    done = make("peers", tmp_path)
    assert (done.returncode, done.stdout) == (0, "peers\n")
    assert re.findall(r"Could not install (\w+)", done.stderr) == ["pyfeng"]
    installed = (tmp_path / "installed").read_text(encoding="utf-8")
    assert "QuantLib" in installed and "fourier-option-pricer" in installed
