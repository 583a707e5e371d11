"""What one build lost and gained against another."""

import math
import statistics
from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass

from gate.builds import Build
from gate.cells import Cell
from gate.pairing import CellFailure, CellSkipped, PairedTimes, Reading, Runner, median
from gate.repository import LOSS, NO_LOSS, NO_VERDICT, NoVerdict

PASSES = 3
MEAN_SLACK = 1.3  # a mean time scatters more than a typical one, so its limit is this much higher
WORSE, ACCEPTED, BETTER, SAME = "worse", "accepted", "better", "same"


def verdict(cell: Cell, ratio: float) -> str:
    return WORSE if not ratio <= cell.limit else BETTER if ratio < 1 / cell.limit else SAME


def growth(before: float, after: float) -> float:
    """after / before, for tracked values that may also be zero or negative. Lower is always better."""
    if before == after:
        return 1.0
    if before > 0:
        return after / before
    return 1 + (after - before) / -before if before else after * math.inf


def least_change(passes: Sequence[Reading]) -> Reading:
    """The ratio that every pass bears out, and what it makes of the base's time."""
    base, ratios = median(passes).base, [reading.ratio for reading in passes]
    ratio = statistics.median([min(ratios), 1.0, max(ratios)])
    return Reading(base, base * ratio, ratio)


def borne_out(cell: Cell, passes: Sequence[PairedTimes]) -> Reading:
    """The change in a typical call, unless the mean has lost much more."""
    typical, mean = (least_change(readings) for readings in zip(*passes, strict=True))
    return mean._replace(of_means=True) if mean.ratio > MEAN_SLACK * max(cell.limit, typical.ratio) else typical


def time_cells(runner: Runner, base: Build, head: Build, cells: Sequence[Cell]) -> dict[Cell, Reading]:
    """A change in time, either way, must show in every pass."""
    passes: dict[Cell, list[PairedTimes]] = {cell: [] for cell in cells}
    for _ in range(PASSES):
        for cell, timing in runner.one_pass(base, head, cells).items():
            if isinstance(timing, CellFailure):
                raise NoVerdict(f"{cell.label}: {timing}")
            passes[cell].append(timing)
        cells = [cell for cell in cells if verdict(cell, borne_out(cell, passes[cell]).ratio) != SAME]
    return {cell: borne_out(cell, timings) for cell, timings in passes.items()}


@dataclass(frozen=True)
class Comparison:
    readings: dict[Cell, Reading]
    broken: dict[Cell, CellFailure]  # the cells that raise at the head, or that only the base can run
    skipped: dict[Cell, CellFailure]  # those that the base cannot run
    accepted: Collection[Cell] = ()  # those whose loss is deliberate
    blind: bool = False  # whether the change keeps the base from running a cell that it had

    def ratio(self, cell: Cell) -> float:
        """Infinite for a cell that gave no value."""
        return self.readings[cell].ratio if cell in self.readings else math.inf

    def ranked(self, wanted: str) -> list[Cell]:
        """The cells with this verdict, the worst first."""
        verdicts = {cell: verdict(cell, self.ratio(cell)) for cell in self.readings}
        verdicts |= dict.fromkeys(self.accepted, ACCEPTED)
        return sorted((cell for cell in verdicts if verdicts[cell] == wanted), key=self.ratio, reverse=True)

    def only(self, cells: Container[Cell]) -> "Comparison":
        readings = {cell: reading for cell, reading in self.readings.items() if cell in cells}
        return Comparison(readings, {cell: fault for cell, fault in self.broken.items() if cell in cells}, {})

    @property
    def losses(self) -> list[Cell]:
        return [*self.broken, *self.ranked(WORSE)]

    @property
    def status(self) -> int:
        return LOSS if self.losses else NO_LOSS if self.readings and not self.blind else NO_VERDICT


def compare(runner: Runner, base: Build, head: Build, cells: Sequence[Cell]) -> Comparison:
    outcomes = runner.rehearse({base: cells, head: cells})
    readings, broken, skipped, timed = {}, {}, {}, []
    for cell in cells:
        match outcomes[base][cell], outcomes[head][cell]:
            case CellFailure() as failure, float() | CellSkipped():
                skipped[cell] = failure
            case _, CellFailure() as failure:
                broken[cell] = failure
            case _ if cell.timed:
                timed.append(cell)
            case float(before), float(after):
                readings[cell] = Reading(before, after, growth(before, after))
    return Comparison(readings | time_cells(runner, base, head, timed), broken, skipped)
