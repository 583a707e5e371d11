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


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and a Unix shell")
def test_make_peers_goes_on_without_a_peer_that_cannot_be_installed(tmp_path):
    (tmp_path / "bin").mkdir()
    stubs = {"pip": f'case "$*" in *pyfeng*) exit 1;; esac; echo "$*" >>{tmp_path}/installed', "paper-repro": "echo $1"}
    for name, body in stubs.items():
        (stub := tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n", encoding="utf-8")
        stub.chmod(0o755)
    command = ["make", "--silent", "--no-print-directory", "peers", f"VENV={tmp_path}"]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | {"MAKEFLAGS": ""}, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stdout) == (0, "peers\n")
    assert re.findall(r"Could not install (\w+)", done.stderr) == ["pyfeng"]
    installed = (tmp_path / "installed").read_text(encoding="utf-8")
    assert "QuantLib" in installed and "fourier-option-pricer" in installed
