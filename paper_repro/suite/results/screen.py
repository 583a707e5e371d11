"""The report on the terminal: about one screen, or all of it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.console import Console

from ..exhibits.blocks import Block, Table, coloured
from ..exhibits.ledger import KEPT
from . import origin, store
from .document import report_of, with_appendix
from .store import ResultsError, StoredRun, contents_of

MOST_CHANGES = 6


def _compared(heading: str, other: StoredRun, results: StoredRun, full: bool) -> Block:
    """A table of the verdicts and errors that differ between two runs, or else a sentence."""
    report = report_of(results)
    if contents_of(other) is not contents_of(results):
        return f"{heading} It was of a different case, so nothing is compared."
    if difference := report.difference(other["data"], results["data"]):
        return f"{heading} {difference}"
    theirs, ours = report.findings(other["data"]), report.findings(results["data"])
    rows = [[name, theirs[name], ours[name]] for name in ours if name in theirs and theirs[name] != ours[name]]
    caption = f"{heading} {len(rows) or 'None'} of {len(ours.keys() & theirs.keys())} verdicts and errors changed."
    if unshared := len(ours.keys() ^ theirs.keys()):
        caption += f" Only one of the runs has {unshared} more."
    if not full and len(rows) > MOST_CHANGES:
        rows, caption = rows[:MOST_CHANGES], f"{caption} These are the first, and --full lists all."
    caption += " A quick run is rough, which alone can change some." * (other["quick"] or results["quick"])
    return Table("changes", caption, ["Verdict or error", "That run", "This run"], rows) if rows else caption


def _against_home(home: Path, results: StoredRun, folder: Path, full: bool) -> Iterator[Block]:
    """The run in `home` is named by its date and CPU, since the user may have replaced the published one."""
    path = home / f"{results['study']}.json"
    if path.exists() and not home.samefile(folder) and not results.get("own"):
        try:
            other = store.load_study(home, results["study"])
        except ResultsError as error:
            yield f"Nothing is compared with {home}, as {error}."
        else:
            date, cpu = other["provenance"]["date"][:10], other["provenance"]["cpu"]
            yield _compared(f"Compared with {path}, of {date} on {cpu}.", other, results, full)


def _print(console: Console, block: Block) -> None:
    if isinstance(block, Table):
        console.print(block.caption, style="bold")
    console.print(block.terminal() if isinstance(block, Table) else coloured(str(block)))


def show(stored: Sequence[StoredRun], folder: Path, full: bool, home: Path, replaced: StoredRun | None = None) -> None:
    """The runs in `folder`, and then how they differ from the one `replaced` and from those in `home`."""
    console, alone = Console(markup=False, highlight=False, emoji=False), len(stored) == 1
    for results in stored:
        console.rule(report_of(results).title + " (QUICK RUN: rough timings)" * results["quick"])
        summary = [*report_of(results).summary(results["data"]), *origin.cautions(results)]
        for block in with_appendix(results) if full else summary:
            if isinstance(block, str) or (isinstance(block, Table) and (full or alone)):
                _print(console, block)
                console.line(full or alone)
    hint = "" if full else "; --full prints all its tables"
    console.print(f"The full report is {folder / 'README.md'}{hint}", soft_wrap=True)
    for kept in sorted(folder.glob(KEPT.format("*"))):
        console.print(f"Copies of the files that were replaced are in {kept}", soft_wrap=True)
    if replaced:
        heading = f"Replaced the run of {replaced['provenance']['date'][:10]}."
        _print(console, _compared(heading, replaced, stored[0], full))
    for results in stored:
        for block in _against_home(home, results, folder, full):
            _print(console, block)
        for words, code in report_of(results).closing(results["data"]):
            console.print(f"\n{words}")
            for line in code:
                console.print(line, style="bold", soft_wrap=True)
