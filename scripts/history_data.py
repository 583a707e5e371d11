"""What the history's page and figure are drawn from. scripts/history_page.py reads it from asv's results."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

# By the cell's label: a time over that of its anchor, or any other cell's value. NaN is a cell that gave none.
Points = dict[str, float]


class Change(NamedTuple):
    """A cell between two commits, as `make regress` would judge it."""

    label: str
    timed: bool
    limit: float
    ratio: float  # the later value over the earlier, and infinite if there is no later one
    worse: bool
    better: bool


@dataclass(frozen=True)
class Machine:
    """One of asv's folders, under one version of Python."""

    name: str
    python: str
    points: dict[str, Points]  # by commit


@dataclass(frozen=True)
class History:
    machines: list[Machine]
    subjects: dict[str, str]  # of the commits that git has, oldest first
    anchors: list[str]
    releases: dict[str, str]  # the version of each released commit
    judge: Callable[[str, float, float], Change]  # from a label, and the earlier and later values

    def measured(self, machine: Machine) -> list[str]:
        """Oldest first."""
        return [commit for commit in self.subjects if commit in machine.points]

    def latest_first(self) -> list[Machine]:
        """The machine that measured the newest commit leads."""
        places, shown = list(self.subjects), [machine for machine in self.machines if self.measured(machine)]
        return sorted(shown, key=lambda machine: (-places.index(self.measured(machine)[-1]), -len(machine.points)))

    def changes(self, before: Points, after: Points) -> list[Change]:
        """Of the cells that both have, the worst first."""
        labels = [label for label in after if not math.isnan(before.get(label, math.nan))]
        found = [self.judge(label, before[label], after[label]) for label in labels]
        return sorted(found, key=lambda change: (-change.ratio, change.label))
