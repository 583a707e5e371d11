"""Measure commits with asv, under a machine name that is made from the CPU and says nothing of the host."""

import os
import platform
import re
import subprocess
import sys

from asv.machine import Machine
from repository import ROOT, git, mention_uncommitted

from paper_repro.study.provenance import cpu


def asv(*arguments: str) -> int:
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run([sys.executable, "-m", "asv", *arguments], cwd=ROOT, env=os.environ | threads).returncode


def main(commits: str) -> int:
    git("rev-list", commits)
    mention_uncommitted()
    name = re.sub(r"[^a-z0-9]+", "-", f"{cpu()} {os.cpu_count()} cores".lower())
    facts = Machine.get_defaults() | {"machine": name, "cpu": cpu(), "os": platform.system()}
    flags = (f"--{fact}={value}" for fact, value in facts.items())
    return asv("machine", *flags) or asv(
        "run", f"--machine={name}", "--skip-existing-successful", "--show-stderr", commits
    )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
