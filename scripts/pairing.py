"""Measure two commits in turns. A shared machine's speed wanders by half within seconds, but the ratio holds."""

import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from rehearsal import Outcomes, rehearse
from repository import NoVerdict
from worker import Cell, Failure, Suite, Worker, discover, sample, set_up

CELL_SECONDS, LEAST_ROUNDS = 0.12, 6


class Reading(NamedTuple):
    base: float
    head: float
    ratio: float


def median(readings: Iterable[Reading]) -> Reading:
    return Reading(*map(statistics.median, zip(*readings, strict=True)))


def ask_both(base: Worker, head: Worker, function: Callable[..., Any], *arguments: Any) -> list[Any]:
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda worker: worker.ask(function, *arguments), (base, head)))


def take_turns(base: Worker, head: Worker, cell: Cell, seconds: float = CELL_SECONDS) -> Reading:
    """Each side goes first in every other round, since the second finds the core as the first left it."""

    def one_round(first: Worker, second: Worker) -> Reading:
        values = {worker: worker.ask(sample, cell) for worker in (first, second)}
        return Reading(values[base], values[head], values[head] / values[base])

    if cell.kind == "timeraw":  # a whole process is too long for a turn, so both run at once and the system deals them
        before, after = ask_both(base, head, sample, cell)
        return Reading(before, after, after / before)
    rounds: list[Reading] = []
    end = time.monotonic() + seconds
    while len(rounds) < LEAST_ROUNDS or time.monotonic() < end:
        rounds += one_round(base, head), one_round(head, base)
    return median(rounds)


class Bench:
    """Starts the workers, and keeps what they print."""

    def __init__(self, cell_seconds: float = CELL_SECONDS) -> None:
        self.cell_seconds = cell_seconds
        self.log = tempfile.TemporaryFile("a+b")  # noqa: SIM115

    def discover(self, tree: Path) -> Suite:
        with Worker(tree, self.log) as worker:
            try:
                return worker.ask(discover)
            except Failure as failure:
                raise NoVerdict(f"The benchmarks cannot be loaded: {failure}") from None

    def rehearse(self, suite: Suite, cells: Mapping[Path, Sequence[Cell]]) -> dict[Path, Outcomes]:
        """Each tree's cells, a tree to a core."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            outcomes = pool.map(lambda tree: rehearse(tree, cells[tree], suite, self.log), cells)
            return dict(zip(cells, outcomes, strict=True))

    def one_pass(self, base: Path, head: Path, cells: Sequence[Cell]) -> dict[Cell, Reading]:
        """Two new processes set up at once, then share a core. Their layout in memory adds a few per cent of bias."""
        with Worker(base, self.log) as before, Worker(head, self.log) as after:
            ask_both(before, after, set_up, cells)
            before.pin()
            after.pin()
            return {cell: take_turns(before, after, cell, self.cell_seconds) for cell in cells}

    def passes(
        self, base: Path, head: Path, cells: Sequence[Cell], enough: Callable[[Cell, Sequence[Reading]], bool]
    ) -> dict[Cell, list[Reading]]:
        """Time each cell in pass after pass, until it has enough readings."""
        readings: dict[Cell, list[Reading]] = {cell: [] for cell in cells}
        while cells:
            print(f"  Timing {len(cells)} {'cell' if len(cells) == 1 else 'cells'}.", flush=True)
            for cell, reading in self.one_pass(base, head, cells).items():
                readings[cell].append(reading)
            cells = [cell for cell in cells if not enough(cell, readings[cell])]
        return readings

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, _: object, error: object, __: object) -> None:
        with self.log:
            self.log.seek(0)
            for line in folded(self.log.read().decode(errors="replace")):
                print(line)
        if isinstance(error, Failure):
            raise NoVerdict(f"A benchmark ran at first, and then failed: {error}")


def folded(log: str) -> list[str]:
    """One line for all those that differ only in their numbers."""
    alike: dict[str, list[str]] = {}
    for line in filter(str.strip, log.splitlines()):
        alike.setdefault(re.sub(r"\d[\d.,e+-]*", "", line), []).append(line)
    return [f"{len(lines)} × {lines[0]}" for lines in alike.values()]
