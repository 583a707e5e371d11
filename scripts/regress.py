"""Compare a commit with a base on the asv suite. Exits 1 on a loss of speed or accuracy, and 2 if it cannot compare."""

import argparse
import os
from dataclasses import replace
from typing import TextIO

from gate import comparison_tables as tables
from gate import concessions
from gate.builds import build_of, changed_libraries, idle_pins
from gate.cells import select
from gate.comparison import compare
from gate.pairing import Runner
from gate.repository import (
    NoVerdict,
    exit_with,
    headline,
    mention_uncommitted,
    need_linux_or_macos,
    resolve,
    working_tree,
)


def regress(arguments: argparse.Namespace, summary: TextIO) -> int:
    def announce(line: str) -> None:
        print(line, flush=True)
        print(f"- {tables.literal(line)}", file=summary)

    base_commit = resolve(arguments.base or ("HEAD" if arguments.worktree else "HEAD^"))
    announce(f"Base: {headline(base_commit)}")
    if arguments.worktree:
        head_tree = working_tree()
        announce("Head: the working tree, with its uncommitted changes")
    else:
        head_tree = resolve(arguments.head or "HEAD")
        announce(f"Head: {headline(head_tree)}")
        mention_uncommitted()
    base, head = build_of(base_commit), build_of(head_tree)
    if libraries := changed_libraries(base, head):
        announce(f"Each side runs on its own libraries: {', '.join(libraries)}")
    if idle := idle_pins(base_commit, head_tree):
        announce(f"These new pins name no installed library, so they are NOT tried: {', '.join(idle)}")
    acceptances = concessions.acceptances_since(base_commit)
    with Runner() as runner:
        cells = select(runner.discover(head), arguments.only)
        print("Compiling.", flush=True)
        comparison = compare(runner, base, head, cells)
        for change in concessions.loosened_since(base_commit, runner, cells, arguments.only):
            announce(change)
    reasons = concessions.accepted(comparison, acceptances)
    for cell, reason in reasons.items():
        announce(f"The loss in {cell.label} is accepted: {reason}")
    comparison = replace(comparison, accepted=reasons)
    tables.print_changes(comparison)
    print(tables.last_line(comparison))
    print(f"\n{tables.markdown(comparison)}\n", file=summary)
    return comparison.status


def opened(path: str) -> TextIO:
    """GitHub has each step add to the job's summary."""
    try:
        return open(path, "a", encoding="utf-8")
    except OSError as error:
        raise NoVerdict(f"--summary {path!r} cannot be written: {error.strerror}") from None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", nargs="?", help="by default HEAD^, or HEAD with --worktree")
    heads = parser.add_mutually_exclusive_group()
    heads.add_argument("head", nargs="?", help="by default HEAD")
    heads.add_argument("--worktree", action="store_true", help="judge the uncommitted changes")
    parser.add_argument("--only", default="", help="a regular expression for the benchmarks to run")
    parser.add_argument("--summary", default=os.devnull, help="a file to add the result to, as one Markdown table")
    arguments = parser.parse_args()
    need_linux_or_macos()
    with opened(arguments.summary) as summary:
        print("## Speed and accuracy against the base\n", file=summary)
        try:
            return regress(arguments, summary)
        except NoVerdict as reason:
            print(f"\nNothing was compared. {tables.literal(str(reason))}\n", file=summary)
            raise


if __name__ == "__main__":
    exit_with(main)
