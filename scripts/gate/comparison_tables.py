"""A comparison as tables for the terminal, and as one table in Markdown. Losses come first in both."""

import re
from collections.abc import Iterator, Mapping

from tabulate import tabulate

from gate.cells import Cell
from gate.comparison import ACCEPTED, BETTER, SAME, WORSE, Comparison
from gate.pairing import CellFailure
from gate.repository import LOSS, NO_LOSS, NO_VERDICT

FIGURES = ["right"] * 3
OPENINGS = {NO_LOSS: "Passed", LOSS: "Failed", NO_VERDICT: "No verdict"}


def _value(value: float, unit: str) -> str:
    if unit == "seconds":
        return f"{value * 1e6:.1f} µs" if value < 1e-3 else f"{value * 1e3:.1f} ms"
    if unit == "bytes":
        return f"{value / 1e3:.0f} kB" if value < 1e6 else f"{value / 1e6:.1f} MB"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def _rows(comparison: Comparison, verdict: str) -> Iterator[list[str]]:
    for cell in comparison.ranked(verdict):
        base, head, ratio, of_means = comparison.readings[cell]
        shown = f"{ratio:.2f}" if 0.1 <= ratio < 100 else f"{ratio:.3g}"
        shown += " on average" if of_means else ""
        yield [cell.label, _value(base, cell.unit), _value(head, cell.unit), shown]


def print_failures(title: str, failures: Mapping[Cell, CellFailure]) -> None:
    """Each reason once, and under it the labels of its cells."""
    reasons: dict[str, list[str]] = {}
    for cell, failure in failures.items():
        reasons.setdefault(str(failure), []).append(cell.label)
    for reason, labels in reasons.items():
        print(f"{title}: {reason}", *labels, sep="\n  ")


def last_line(comparison: Comparison) -> str:
    worse, better, same = (len(comparison.ranked(verdict)) for verdict in (WORSE, BETTER, SAME))
    broken, skipped = len(comparison.broken), len(comparison.skipped)
    counts = f"{worse} worse, {broken} broken, {better} better, {same} same, {skipped} skipped"
    accepted = f", and {len(comparison.accepted)} accepted as worse" if comparison.accepted else ""
    return f"{OPENINGS[comparison.status]}: {counts}{accepted}."


def print_changes(comparison: Comparison) -> None:
    print_failures("NOT COMPARED, for want of the base's value", comparison.skipped)
    print_failures("BROKEN", comparison.broken)
    for verdict, title in ((WORSE, "WORSE"), (ACCEPTED, "Worse, but accepted"), (BETTER, "Better")):
        if rows := list(_rows(comparison, verdict)):
            table = tabulate(rows, [title, "base", "head", "ratio"], disable_numparse=True, colalign=["left", *FIGURES])
            print(f"\n{table}\n")


def literal(text: str) -> str:
    """Markdown that shows any text as it is, on one line, in a table or out of one."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))


def markdown(comparison: Comparison) -> str:
    """A row for each cell that changed, or was not compared."""
    rows = [["**broken**", literal(f"{cell.label}: {why}"), "", "", ""] for cell, why in comparison.broken.items()]
    for verdict, shown in ((WORSE, "**worse**"), (ACCEPTED, ACCEPTED), (BETTER, BETTER)):
        rows += [[shown, literal(name), *figures] for name, *figures in _rows(comparison, verdict)]
    rows += [["skipped", literal(f"{cell.label}: {why}"), "", "", ""] for cell, why in comparison.skipped.items()]
    if not rows:
        return last_line(comparison)
    header = ["verdict", "benchmark", "base", "head", "head / base"]
    table = tabulate(rows, header, "pipe", disable_numparse=True, colalign=["left", "left", *FIGURES])
    return f"{last_line(comparison)} Each cell is a time, an error or another cost, so lower is better.\n\n{table}"
