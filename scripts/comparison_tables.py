"""A comparison as tables for the terminal, and as one table in Markdown. Losses come first in both."""

import re
import statistics
from collections.abc import Iterable

from comparison import BETTER, SAME, WORSE, Comparison
from rich import box
from rich.console import Console
from rich.table import Column, Table
from tabulate import tabulate
from worker import Cell


def _value(value: float, unit: str) -> str:
    if unit == "seconds":
        return f"{value * 1e6:.1f} µs" if value < 1e-3 else f"{value * 1e3:.1f} ms"
    if unit == "bytes":
        return f"{value / 1e6:.1f} MB"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def _ratio(ratio: float) -> str:
    return f"{ratio:.2f}" if 0.1 <= ratio < 100 else f"{ratio:.3g}"


def _figures(comparison: Comparison, cell: Cell) -> list[str]:
    base, head, ratio = comparison.readings[cell]
    unit = comparison.suite[cell.name].entry["unit"]
    return [_value(base, unit), _value(head, unit), _ratio(ratio)]


def _ratios_by_benchmark(comparison: Comparison, cells: Iterable[Cell]) -> dict[str, list[float]]:
    ratios: dict[str, list[float]] = {}
    for cell in cells:
        ratios.setdefault(cell.benchmark, []).append(comparison.readings[cell].ratio)
    return ratios


def _faults(comparison: Comparison) -> list[tuple[str, str]]:
    """The cells that each fault broke, and its message."""
    reasons: dict[str, list[Cell]] = {}
    for cell, failure in comparison.broken.items():
        reasons.setdefault(str(failure), []).append(cell)
    return [
        (f"{first.label} and {len(others)} more" if others else first.label, reason)
        for reason, (first, *others) in reasons.items()
    ]


def counts(comparison: Comparison) -> str:
    worse, better, same = (len(comparison.ranked(verdict)) for verdict in (WORSE, BETTER, SAME))
    broken, skipped = len(comparison.broken), len(comparison.skipped)
    return f"{worse} worse, {broken} broken, {better} better, {same} same, {skipped} skipped"


def _table(title: str, *headers: str) -> Table:
    figures = (Column(header, justify="right", no_wrap=True) for header in headers)
    names = Column(title, overflow="fold")
    return Table(names, *figures, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def _print(table: Table) -> None:
    if table.rows:
        Console(markup=False, highlight=False).print(table)


def print_changes(comparison: Comparison) -> None:
    for cells, reason in _faults(comparison):
        print(f"BROKEN: {cells}: {reason}")
    for verdict, title in ((WORSE, "WORSE"), (BETTER, "Better")):
        table = _table(title, "base", "head", "ratio")
        for cell in comparison.ranked(verdict):
            table.add_row(cell.label, *_figures(comparison, cell))
        _print(table)


def print_all_ratios(comparison: Comparison) -> None:
    table = _table("All ratios, head / base", "cells", "worst", "median", "best")
    for name, ratios in _ratios_by_benchmark(comparison, comparison.ranked(WORSE, SAME, BETTER)).items():
        table.add_row(name, str(len(ratios)), *map(_ratio, (ratios[0], statistics.median(ratios), ratios[-1])))
    _print(table)


def literal(text: str) -> str:
    """Markdown that shows any text as it is, on one line, in a table or out of one."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))


def markdown(comparison: Comparison) -> str:
    """A row for each cell that changed, and one for each benchmark's other cells."""
    rows = [["**broken**", literal(f"{cells}: {reason}"), "", "", ""] for cells, reason in _faults(comparison)]
    for verdict, shown in ((WORSE, "**worse**"), (BETTER, BETTER)):
        rows += [[shown, literal(cell.label), *_figures(comparison, cell)] for cell in comparison.ranked(verdict)]
    for name, ratios in _ratios_by_benchmark(comparison, comparison.ranked(SAME)).items():
        cells = "1 cell" if len(ratios) == 1 else f"{len(ratios)} cells"
        span = " to ".join(dict.fromkeys(map(_ratio, (ratios[-1], ratios[0]))))
        rows.append([SAME, literal(f"{name}, {cells}"), "", "", span])
    if not rows:
        return f"Nothing could be compared: {counts(comparison)}."
    header, sides = ["verdict", "benchmark", "base", "head", "head / base"], ["left"] * 2 + ["right"] * 3
    table = tabulate(rows, header, "pipe", disable_numparse=True, colalign=sides)
    return f"Cells: {counts(comparison)}. Each is a time, an error or another cost, so lower is better.\n\n{table}"
