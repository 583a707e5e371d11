"""What a change asks the gate to overlook: accepted losses, raised limits and deleted cells."""

import re
import tempfile
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path

from gate.builds import build_of, unpack
from gate.cells import UNLOADABLE, Cell, matching
from gate.comparison import WORSE, Comparison
from gate.pairing import Runner
from gate.repository import ROOT, NoVerdict, text_at

ACCEPTED = "benchmarks/accepted.toml"
Acceptance = tuple[list[str], float, str]  # the cells' labels, the largest ratio and the reason


def _acceptances(text: str) -> Iterator[Acceptance]:
    try:
        losses = tomllib.loads(text).get("loss", [])
    except tomllib.TOMLDecodeError as error:
        raise NoVerdict(f"{ACCEPTED} cannot be read: {error}") from None
    for loss in losses:
        match loss:
            case {"cells": list(cells), "up_to": int(up_to) | float(up_to), "reason": str(reason)}:
                yield cells, up_to, reason
            case _:
                raise NoVerdict(f"In {ACCEPTED}, a [[loss]] needs a list of cells, up_to and a reason, got {loss}.")


def acceptances_since(base: str) -> list[Acceptance]:
    """One that the base has too would excuse the same loss a second time."""
    path, spent = ROOT / ACCEPTED, list(_acceptances(text_at(base, ACCEPTED)))
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    return [acceptance for acceptance in _acceptances(text) if acceptance not in spent]


def accepted(comparison: Comparison, acceptances: Sequence[Acceptance]) -> dict[Cell, str]:
    """The reason for each loss that is accepted."""
    return {
        cell: reason
        for cell in comparison.ranked(WORSE)
        for labels, up_to, reason in acceptances
        if cell.label in labels and comparison.ratio(cell) <= up_to
    }


def cells_at(base: str, runner: Runner, pattern: re.Pattern[str]) -> list[Cell]:
    """Both sides run the checkout's benchmarks, so only the base's own can show what is no longer asked."""
    with tempfile.TemporaryDirectory() as folder:
        unpack(base, Path(folder))
        return matching(runner.discover(build_of(base), Path(folder, "benchmarks")), pattern)


def loosened(before: Sequence[Cell], cells: Sequence[Cell]) -> list[str]:
    limits = {(cell.name, cell.parameters): cell.limit for cell in cells}
    changes: dict[str, list[str]] = {}
    for cell in before:
        if (limit := limits.get((cell.name, cell.parameters))) is None:
            changes.setdefault("DELETED since the base", []).append(cell.label)
        elif limit > cell.limit:
            changes.setdefault(f"LIMIT RAISED from {cell.limit:g} to {limit:g}", []).append(cell.label)
    return [f"{change}: {', '.join(labels)}" for change, labels in changes.items()]


def shut_out(before: Sequence[Cell], comparison: Comparison) -> bool:
    """Whether the base has a cell, but cannot import the file in which the checkout has it."""
    unloadable = {cell.name for cell, failure in comparison.skipped.items() if UNLOADABLE in str(failure)}
    return any(cell.name in unloadable for cell in before)
