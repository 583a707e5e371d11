"""What the maintainer's scripts ask of git, and how they end."""

import argparse
import os
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "results" / "asv"
PACKAGE, PINS = "paper_repro", "constraints.txt"  # all that is measured of a commit
NO_LOSS, LOSS, NO_VERDICT = 0, 1, 2  # the exit statuses
# git sets these for its hooks. They hold paths that are relative to the hook's folder, or belong to a commit under way.
SET_FOR_HOOKS = ("GIT_DIR", "GIT_COMMON_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX")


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


def environment(**settings: str) -> dict[str, str]:
    """For a child process, which must not take a hook's repository for its own."""
    return {name: value for name, value in os.environ.items() if name not in SET_FOR_HOOKS} | settings


def git(*arguments: str, **settings: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    try:
        done = subprocess.run(
            command, cwd=ROOT, env=environment(**settings), capture_output=True, encoding="utf-8", errors="replace"
        )
    except FileNotFoundError:
        raise NoVerdict("This command reads commits with git, which is not installed.") from None
    if done.returncode:
        raise NoVerdict(f"git {' '.join(arguments)}: {done.stderr.strip()}")
    return done.stdout.rstrip()


def need_clone() -> None:
    if not (ROOT / ".git").exists():
        raise NoVerdict("This folder has no commits, as in a zip download. Get the project with `git clone` instead.")


def arguments_from(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """How each command that times commits begins."""
    parser.add_argument("--only", default="", help="a cell's label, or a regular expression for the cells to run")
    arguments = parser.parse_args()
    if sys.platform == "win32":
        raise NoVerdict("Commits are timed only on Linux or macOS, as the limits may not hold on Windows. Use WSL.")
    return arguments


def has(commit: str) -> bool:
    return bool(git("rev-list", "--ignore-missing", "--max-count=1", commit, "--"))


def is_shallow() -> bool:
    return git("rev-parse", "--is-shallow-repository") == "true"


def absence(name: str) -> NoVerdict:
    if is_shallow():
        return NoVerdict(f"This clone is shallow, and lacks {name}. Run `git fetch --unshallow`, and try again.")
    return NoVerdict(f"This repository has no commit {name}. Check the name, or get a whole copy with `git clone`.")


def resolve(name: str) -> str:
    """The full hash of a commit."""
    need_clone()
    git("rev-parse", "--git-dir")  # so that a repository which git refuses is not reported as a missing commit
    try:
        return git("rev-parse", "--verify", f"{name}^{{commit}}")
    except NoVerdict:
        raise absence(name) from None


def logged(placeholder: str, *revisions: str) -> dict[str, str]:
    """A field of each commit, oldest first. `git log` would add whatever the user's settings ask for."""
    options = "--date-order", "--reverse", "--encoding=UTF-8", f"--format=%H {placeholder}"
    lines = git("rev-list", *options, *revisions, "--").split("\n")
    return {commit: field for commit, _, field in (line.partition(" ") for line in lines) if commit != "commit"}


def headline(commit: str) -> str:
    return f"{commit[:7]} ({logged('%s', '-1', commit)[commit]})"


def text_at(commit: str, path: str) -> str:
    """Empty if the commit has no such file."""
    return git("cat-file", "blob", f"{commit}:{path}") if git("ls-tree", commit, path) else ""


def working_tree() -> str:
    """git's tree for HEAD with the uncommitted changes, new files included. The user's index is not touched."""
    with tempfile.TemporaryDirectory() as folder:
        index = str(Path(folder, "index"))
        git("read-tree", "HEAD", GIT_INDEX_FILE=index)
        measured = [name for name in (PACKAGE, PINS) if (ROOT / name).exists()]
        git("add", "--all", "--", *measured, GIT_INDEX_FILE=index)
        return git("write-tree", GIT_INDEX_FILE=index)


def mention_uncommitted() -> None:
    if changes := git("status", "--porcelain", "--untracked-files=normal", "--", PACKAGE, PINS):
        print(f"These uncommitted changes are NOT measured. `make regress WORKTREE=1` judges them.\n{changes}")
