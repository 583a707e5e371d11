"""What the maintainer's scripts ask of git."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def git(*arguments: str) -> str:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        print(f"git {' '.join(arguments)}: {done.stderr.strip()}", file=sys.stderr)
        sys.exit(2)
    return done.stdout.strip()


def mention_uncommitted() -> None:
    if changes := git("status", "--porcelain", "--", "paper_repro", "pyproject.toml"):
        print(f"Only commits are measured. These uncommitted changes are NOT:\n {changes}", flush=True)
