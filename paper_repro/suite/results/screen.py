"""The report on the terminal: about one screen, or all of it."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import Console

from ..exhibits.blocks import Block, Table, coloured
from . import origin
from .document import report_of, with_appendix
from .store import StoredRun, contents_of

MOST_CHANGES = 6


def changes(earlier: StoredRun, results: StoredRun) -> list[str]:
    """A heading, and how the verdicts and error figures differ from those of the run that was replaced."""
    report, heading = report_of(results), f"Replaced the run of {earlier['provenance']['date'][:10]}."
    if contents_of(earlier) is not contents_of(results):
        return [f"{heading} It was of a different case, so nothing is compared."]
    if difference := report.difference(earlier["data"], results["data"]):
        return [f"{heading} {difference}"]
    before, after = report.findings(earlier["data"]), report.findings(results["data"])
    shared = [name for name in after if name in before]
    changed = [f"  {name}: {before[name]} → {after[name]}" for name in shared if before[name] != after[name]]
    count = f"{len(changed) or 'None'} of {len(shared)} verdicts and errors changed"
    new = f"; {len(after) - len(shared)} new" if len(after) > len(shared) else ""
    return [f"{heading} {count}{new}{':' if changed else '.'}", *changed]


def _summary(results: StoredRun, alone: bool) -> list[Block]:
    summary = [*report_of(results).summary(results["data"]), *origin.cautions(results)]
    return [block for block in summary if alone or isinstance(block, str)]


def show(stored: Sequence[StoredRun], folder: Path, full: bool, changed: Sequence[str] = ()) -> None:
    console, alone = Console(markup=False, highlight=False, emoji=False), len(stored) == 1
    for results in stored:
        console.rule(report_of(results).title + " (QUICK RUN: rough timings)" * results["quick"])
        for block in with_appendix(results) if full else _summary(results, alone):
            if isinstance(block, Table):
                console.print(block.caption, style="bold")
                console.print(block.terminal())
            elif isinstance(block, str):
                console.print(coloured(block))
            else:
                continue
            if full or alone:
                console.print()
    if not full and len(changed) > MOST_CHANGES + 2:
        changed = [*changed[: MOST_CHANGES + 1], f"  and {len(changed) - MOST_CHANGES - 1} more"]
    for line in changed:
        console.print(line)
    hint = "" if full else "; --full prints all its tables"
    console.print(f"The full report is {folder / 'README.md'}{hint}", soft_wrap=True)
    for results in stored:
        for words, code in report_of(results).closing(results["data"]):
            console.print(f"\n{words}")
            for line in code:
                console.print(line, style="bold", soft_wrap=True)
