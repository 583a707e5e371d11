"""What the maintainer's scripts ask of git, and how they end."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import traceback
from collections.abc import Callable, Container, Iterable
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results" / "asv"
NO_LOSS, LOSS, NO_VERDICT = 0, 1, 2  # the exit statuses


class NoVerdict(Exception):
    """Why a script cannot do its job."""


def exit_with(main: Callable[[], int]) -> NoReturn:
    """Python would end a crash with status 1, which here stands for a loss."""
    try:
        sys.exit(main())
    except NoVerdict as reason:
        print(reason, file=sys.stderr)
    except Exception:
        traceback.print_exc()
    sys.exit(NO_VERDICT)


def _git(*arguments: str, folder: Path = ROOT, statuses: Container[int] = (0,)) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True)
    if done.returncode not in statuses:
        raise NoVerdict(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def git(*arguments: str, folder: Path = ROOT, statuses: Container[int] = (0,)) -> str:
    return _git(*arguments, folder=folder, statuses=statuses).decode().strip()


def resolve(name: str) -> str:
    """The full hash of a commit."""
    return git("rev-parse", "--verify", f"{name}^{{commit}}")


def headline(commit: str) -> str:
    return git("log", "-1", "--format=%h (%s)", commit)


def oldest_first(commits: Iterable[str]) -> list[str]:
    return sorted(commits, key=lambda commit: (int(git("rev-list", "--count", commit)), commit))


def mention_uncommitted() -> None:
    if changes := git("status", "--porcelain", "--", "paper_repro", "pyproject.toml"):
        print(f"Only commits are measured. These uncommitted changes are NOT:\n {changes}", flush=True)


def unpack(commit: str) -> Path:
    """A folder with the package as committed. It is kept, and with it the compiled kernels."""
    tree = ROOT / ".asv" / "trees" / git("rev-parse", f"{commit}:paper_repro")
    if not tree.exists():
        tree.parent.mkdir(parents=True, exist_ok=True)
        with tarfile.open(fileobj=io.BytesIO(_git("archive", commit, "paper_repro"))) as files:
            files.extractall(draft := tempfile.mkdtemp(dir=tree.parent), filter="data")
        os.rename(draft, tree)
        compileall.compile_dir(tree, quiet=2)  # as pip would
    return tree
