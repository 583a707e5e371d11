"""Name the first commit of a range that lost speed or accuracy. Exits 1 if one did, and 2 if it cannot tell."""

import argparse
import functools
import tempfile
from collections.abc import Callable
from pathlib import Path

import comparison_tables as tables
from comparison import WORSE, Comparison, compare, select
from pairing import Bench
from repository import LOSS, ROOT, NoVerdict, exit_with, git, headline, mention_uncommitted, resolve, unpack

ONLY_SKIPPED_LEFT = 2  # a status of git bisect
MEANINGS = {"good": "no loss yet", "bad": "has the loss", "skip": "cannot be measured"}


def ends(span: str) -> tuple[str, str]:
    start, dots, end = span.partition("..")
    if not (start and dots) or end.startswith("."):
        raise NoVerdict(f"The range must have the form GOOD..BAD, such as HEAD~8..HEAD, got {span!r}.")
    good, bad = resolve(start), resolve(end or "HEAD")
    if good not in git("rev-list", "--first-parent", bad).split()[1:]:
        raise NoVerdict(f"In the range {span!r}, {start} is not among the first parents of {end or 'HEAD'}.")
    return good, bad


def bisect(good: str, bad: str, judge: Callable[[str], str]) -> list[str]:
    """The first bad commit, or those that may be it, oldest first. git works in a clone, which has no files."""
    with tempfile.TemporaryDirectory() as folder:
        git("clone", "--bare", "--shared", str(ROOT), folder)
        in_clone = functools.partial(git, folder=Path(folder), statuses=(0, ONLY_SKIPPED_LEFT))
        in_clone("bisect", "start", "--no-checkout", "--first-parent", bad, good)
        judged = {bad}
        while True:
            suspects = in_clone("rev-list", "--first-parent", "bisect/bad", "--not", "--glob=bisect/good-*").split()
            if judged.issuperset(suspects):
                return suspects[::-1]
            commit = in_clone("rev-parse", "BISECT_HEAD")
            in_clone("bisect", judge(commit), commit)
            judged.add(commit)


def mark(found: Comparison, sought: Comparison) -> str:
    """git's word for a commit. One that breaks a cell in passing says nothing of the loss that is sought."""
    if found.ranked(WORSE) or found.broken.keys() & sought.broken.keys():
        return "bad"
    return "skip" if found.broken else "good"


def search(bench: Bench, good: str, bad: str, pattern: str) -> int:
    suite = bench.discover(unpack(good))
    cells = select(suite, pattern)
    print(f"Comparing the ends of the range, {good[:7]} and {bad[:7]}.", flush=True)
    sought = compare(bench, suite, unpack(good), unpack(bad), cells)
    if not sought.losses:
        print(f"{'There is no loss to look for' if sought.readings else 'Nothing could be compared'}.")
        print(tables.counts(sought))
        return sought.status

    @functools.cache  # commits that leave the package alone share a tree
    def between(base: Path, head: Path) -> Comparison:
        return compare(bench, suite, base, head, sought.losses)

    def judge(commit: str) -> str:
        word = mark(between(unpack(good), unpack(commit)), sought)
        print(f"{headline(commit)}: {MEANINGS[word]}", flush=True)
        return word

    print(f"Cells with a loss: {len(sought.losses)}. Comparing commits with {good[:7]} on those.", flush=True)
    suspects = bisect(good, bad, judge)
    if len(suspects) > 1:
        listing = "".join(f"\n  {headline(commit)}" for commit in suspects)
        raise NoVerdict(f"Some commits cannot be measured, so the first loss is in one of these:{listing}")
    (first,) = suspects
    step = between(unpack(f"{first}^"), unpack(first))
    if step.losses:
        print("Against its parent:")
        tables.print_changes(step)
    else:
        print(f"The loss is within the limit against its parent, so it built up in steps. Against {good[:7]}:")
        tables.print_changes(between(unpack(good), unpack(first)))
    print(f"The first commit with a loss is {headline(first)}.")
    return LOSS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("range", help="GOOD..BAD, such as HEAD~8..HEAD")
    parser.add_argument("--only", default="", help="a regular expression for the benchmarks to run")
    arguments = parser.parse_args()
    good, bad = ends(arguments.range)
    mention_uncommitted()
    with Bench() as bench:
        return search(bench, good, bad, arguments.only)


if __name__ == "__main__":
    exit_with(main)
