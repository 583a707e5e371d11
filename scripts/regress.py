"""Compare a commit with a base on the asv suite. Exits 1 on a loss of speed or accuracy, and 2 if it cannot compare."""

import argparse
import os
from dataclasses import replace
from typing import TextIO

from gate import comparison_tables as tables
from gate import concessions, repository
from gate.builds import build_of, changed_libraries, idle_pins
from gate.cells import IMPORT_LATER, expression, select
from gate.comparison import compare
from gate.pairing import Runner
from gate.repository import NoVerdict, headline, resolve


def regress(arguments: argparse.Namespace, summary: TextIO) -> int:
    def announce(line: str) -> None:
        print(line, flush=True)
        print(f"- {tables.literal(line)}", file=summary)

    base_commit = resolve(arguments.base or ("HEAD" if arguments.worktree else "HEAD^"))
    announce(f"Base: {headline(base_commit)}")
    if arguments.worktree:
        head_tree = repository.working_tree()
        announce("Head: the working tree, with its uncommitted changes")
    else:
        head_tree = resolve(arguments.head or "HEAD")
        announce(f"Head: {headline(head_tree)}")
        repository.mention_uncommitted()
    base, head = build_of(base_commit), build_of(head_tree)
    if libraries := changed_libraries(base, head):
        announce(f"Each side runs on its own libraries: {', '.join(libraries)}")
    if idle := idle_pins(base_commit, head_tree):
        announce(f"These new pins name no installed library, so they are NOT tried: {', '.join(idle)}")
    acceptances = concessions.acceptances_since(base_commit)
    with Runner() as runner:
        suite = runner.discover(head)
        cells = select(suite, arguments.only)
        print("Compiling, which can take two minutes.", flush=True)
        comparison = compare(runner, base, head, cells)
        try:
            before = concessions.cells_at(base_commit, runner, expression(suite, arguments.only))
        except NoVerdict as fault:
            announce(f"Raised limits and deleted cells are NOT looked for, since the base has this fault. {fault}")
            before = []
    for change in concessions.loosened(before, cells):
        announce(change)
    if blind := concessions.shut_out(before, comparison):
        announce(f"The base can no longer run some of its own benchmarks. {IMPORT_LATER}")
    reasons = concessions.accepted(comparison, acceptances)
    for cell, reason in reasons.items():
        announce(f"The loss in {cell.label} is accepted: {reason}")
    comparison = replace(comparison, accepted=reasons, blind=blind)
    tables.print_changes(comparison)
    if not arguments.worktree:
        repository.mention_uncommitted()  # again, so that nobody takes the verdict to cover those changes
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
    parser.add_argument("--summary", default=os.devnull, help="a file to add the result to, as one Markdown table")
    arguments = repository.arguments_from(parser)
    with opened(arguments.summary) as summary:
        print("## Speed and accuracy against the base\n", file=summary)
        try:
            return regress(arguments, summary)
        except NoVerdict as reason:
            print(f"\nNothing was compared. {tables.literal(str(reason))}\n", file=summary)
            raise


if __name__ == "__main__":
    repository.exit_with(main)
