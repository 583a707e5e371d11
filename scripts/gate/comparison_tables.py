"""A comparison as tables for the terminal, and as one table in Markdown. Losses come first in both."""

import re
from collections.abc import Iterator, Mapping

from tabulate import tabulate

from gate.cells import Cell
from gate.comparison import ACCEPTED, BETTER, SAME, WORSE, Comparison
from gate.pairing import CellFailure, is_fault
from gate.repository import LOSS, NO_LOSS, NO_VERDICT

NAME_WIDTH = 51  # leaves room for the figures in 80 columns
FIGURES = ["right"] * 3
OPENINGS = {NO_LOSS: "Passed", LOSS: "Failed", NO_VERDICT: "Nothing could be compared"}


def _value(value: float, unit: str) -> str:
    if unit == "seconds":
        return f"{value * 1e6:.1f} µs" if value < 1e-3 else f"{value * 1e3:.1f} ms"
    if unit == "bytes":
        return f"{value / 1e3:.0f} kB" if value < 1e6 else f"{value / 1e6:.1f} MB"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def _ratio(ratio: float) -> str:
    return f"{ratio:.2f}" if 0.1 <= ratio < 100 else f"{ratio:.3g}"


def _rows(comparison: Comparison, verdict: str) -> Iterator[list[str]]:
    for cell in comparison.ranked(verdict):
        base, head, ratio, of_means = comparison.readings[cell]
        name = f"{cell.label}, on average" if of_means else cell.label
        yield [name, _value(base, cell.unit), _value(head, cell.unit), _ratio(ratio)]


def _by_reason(failures: Mapping[Cell, CellFailure]) -> Iterator[str]:
    reasons: dict[str, list[Cell]] = {}
    for cell, failure in failures.items():
        reasons.setdefault(str(failure), []).append(cell)
    for reason, (first, *others) in reasons.items():
        yield f"{first.label} and {len(others)} more: {reason}" if others else f"{first.label}: {reason}"


def last_line(comparison: Comparison) -> str:
    worse, better, same = (len(comparison.ranked(verdict)) for verdict in (WORSE, BETTER, SAME))
    broken, skipped = len(comparison.broken), len(comparison.skipped)
    counts = f"{worse} worse, {broken} broken, {better} better, {same} same, {skipped} skipped"
    accepted = f", and {len(comparison.accepted)} accepted as worse" if comparison.accepted else ""
    return f"{OPENINGS[comparison.status]}: {counts}{accepted}."


def print_changes(comparison: Comparison) -> None:
    for fault in _by_reason(comparison.broken):
        print(f"BROKEN: {fault}")
    for verdict, title in ((WORSE, "WORSE"), (ACCEPTED, "Worse, but accepted"), (BETTER, "Better")):
        if rows := list(_rows(comparison, verdict)):
            header, widths = [title, "base", "head", "ratio"], [NAME_WIDTH, None, None, None]
            table = tabulate(rows, header, disable_numparse=True, colalign=["left", *FIGURES], maxcolwidths=widths)
            print(f"\n{table}\n")
    for fault in _by_reason({cell: failure for cell, failure in comparison.skipped.items() if is_fault(failure)}):
        print(f"Not compared, as the base fails: {fault}")


def literal(text: str) -> str:
    """Markdown that shows any text as it is, on one line, in a table or out of one."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))


def markdown(comparison: Comparison) -> str:
    """A row for each cell that changed."""
    rows = [["**broken**", literal(fault), "", "", ""] for fault in _by_reason(comparison.broken)]
    for verdict, shown in ((WORSE, "**worse**"), (ACCEPTED, ACCEPTED), (BETTER, BETTER)):
        rows += [[shown, literal(name), *figures] for name, *figures in _rows(comparison, verdict)]
    if not rows:
        return last_line(comparison)
    header = ["verdict", "benchmark", "base", "head", "head / base"]
    table = tabulate(rows, header, "pipe", disable_numparse=True, colalign=["left", "left", *FIGURES])
    return f"{last_line(comparison)} Each cell is a time, an error or another cost, so lower is better.\n\n{table}"
