"""What one commit lost and gained against another."""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pairing import Bench, Reading, median
from repository import LOSS, NO_LOSS, NO_VERDICT, NoVerdict
from worker import Cell, Failure, Lacking, Suite

PASSES = 3
WORSE, BETTER, SAME = "worse", "better", "same"


def select(suite: Suite, pattern: str) -> list[Cell]:
    """The cells whose benchmark or parameters match a regular expression."""
    try:
        search = re.compile(pattern).search
    except re.error as error:
        raise NoVerdict(f"--only {pattern!r} is not a regular expression: {error}") from None
    every = [cell for benchmark in suite.values() for cell in benchmark.cells(benchmark.params)]
    cells = [cell for cell in every if search(str(cell)) or search(cell.label) or search(cell.name)]
    if not cells:
        raise NoVerdict(f"No benchmark matches {pattern!r}.")
    return cells


def verdict(suite: Suite, cell: Cell, ratio: float) -> str:
    limit = suite[cell.name].limit
    return WORSE if not ratio <= limit else BETTER if ratio < 1 / limit else SAME


def least_change(passes: Sequence[Reading]) -> Reading:
    """The ratio that every pass bears out, and what it makes of the base's time."""
    base, ratios = median(passes).base, [reading.ratio for reading in passes]
    ratio = statistics.median([min(ratios), 1.0, max(ratios)])
    return Reading(base, base * ratio, ratio)


def time_cells(bench: Bench, suite: Suite, base: Path, head: Path, cells: Sequence[Cell]) -> dict[Cell, Reading]:
    """A change in time, either way, must show in every pass."""

    def enough(cell: Cell, passes: Sequence[Reading]) -> bool:
        return len(passes) == PASSES or verdict(suite, cell, least_change(passes).ratio) == SAME

    return {cell: least_change(passes) for cell, passes in bench.passes(base, head, cells, enough).items()}


@dataclass(frozen=True)
class Comparison:
    suite: Suite
    readings: dict[Cell, Reading]
    broken: dict[Cell, Failure]  # the cells that raise at the head, or that only the base can run
    skipped: list[Cell]  # those that the base cannot run

    def ranked(self, *verdicts: str) -> list[Cell]:
        """The cells with any of these verdicts, the worst first."""
        ratios = {cell: reading.ratio for cell, reading in self.readings.items()}
        cells = [cell for cell, ratio in ratios.items() if verdict(self.suite, cell, ratio) in verdicts]
        return sorted(cells, key=lambda cell: math.inf if math.isnan(ratios[cell]) else ratios[cell], reverse=True)

    @property
    def losses(self) -> list[Cell]:
        return [*self.broken, *self.ranked(WORSE)]

    @property
    def status(self) -> int:
        return LOSS if self.losses else NO_LOSS if self.readings else NO_VERDICT


def compare(bench: Bench, suite: Suite, base: Path, head: Path, cells: Sequence[Cell]) -> Comparison:
    outcomes = bench.rehearse(suite, {base: cells, head: cells})
    readings, broken, skipped, timed = {}, {}, [], []
    for cell in cells:
        match outcomes[base][cell], outcomes[head][cell]:
            case Failure(), Lacking() | float():
                skipped.append(cell)
            case _, Failure() as failure:
                broken[cell] = failure
            case _ if cell.timed:
                timed.append(cell)
            case float(before), float(after):
                readings[cell] = Reading(before, after, after / before)
    return Comparison(suite, readings | time_cells(bench, suite, base, head, timed), broken, skipped)
