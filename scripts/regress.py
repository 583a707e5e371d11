"""Compare a commit with a base on the asv suite. Exits 1 on a loss of speed or accuracy, and 2 if it cannot compare."""

import argparse
import os
from typing import TextIO

import comparison_tables as tables
from comparison import compare, select
from pairing import Bench
from repository import NoVerdict, exit_with, headline, mention_uncommitted, resolve, unpack


def regress(base: str, head: str, pattern: str, summary: TextIO) -> int:
    mention_uncommitted()
    print(f"Base: {headline(base)}\nHead: {headline(head)}", flush=True)
    print(f"- Base: {tables.literal(headline(base))}\n- Head: {tables.literal(headline(head))}\n", file=summary)
    with Bench() as bench:
        suite = bench.discover(unpack(head))
        cells = select(suite, pattern)
        print("Compiling.", flush=True)
        comparison = compare(bench, suite, unpack(base), unpack(head), cells)
    tables.print_changes(comparison)
    tables.print_all_ratios(comparison)
    print(tables.counts(comparison))
    print(tables.markdown(comparison), end="\n\n", file=summary)
    return comparison.status


def opened(path: str) -> TextIO:
    """GitHub has each step add to the job's summary."""
    try:
        return open(path, "a", encoding="utf-8")
    except OSError as error:
        raise NoVerdict(f"--summary {path!r} cannot be written: {error.strerror}") from None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", nargs="?", default="HEAD^")
    parser.add_argument("head", nargs="?", default="HEAD")
    parser.add_argument("--only", default="", help="a regular expression for the benchmarks to run")
    parser.add_argument("--summary", default=os.devnull, help="a file to add the result to, as one Markdown table")
    arguments = parser.parse_args()
    with opened(arguments.summary) as summary:
        print("## Speed and accuracy against the base\n", file=summary)
        try:
            return regress(resolve(arguments.base), resolve(arguments.head), arguments.only, summary)
        except NoVerdict as reason:
            print(f"Nothing was compared. {tables.literal(str(reason))}\n", file=summary)
            raise


if __name__ == "__main__":
    exit_with(main)
