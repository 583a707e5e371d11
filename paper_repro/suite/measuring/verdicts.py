"""How a measurement and a rule become a verdict."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .rows import AnyRow

HOLDS, INCONCLUSIVE, FAILS = "holds", "inconclusive", "fails"
# A ratio of times moves by about this factor from one process to the next, which no one run can see.
DRIFT = 1.05


class Interval(NamedTuple):
    """A figure that rests on timings, and the interval in which another run would put it."""

    value: float
    low: float
    high: float

    def times(self, factor: float) -> "Interval":
        return Interval(*(factor * figure for figure in self))

    def over(self, other: "Interval") -> "Interval":
        """Either may be 0 or infinite. Where both are, the ratio could be anything."""

        def ratio(top: float, bottom: float, unknown: float) -> float:
            return unknown if top == bottom and top in (0, math.inf) else top / bottom if bottom else math.inf

        return Interval(
            ratio(self.value, other.value, 1), ratio(self.low, other.high, 0), ratio(self.high, other.low, math.inf)
        )

    def within(self, low: float, high: float) -> str:
        """The verdict of a rule with these edges: inconclusive if one lies inside the interval."""
        if self.high < low or self.low > high:
            return FAILS
        return HOLDS if low <= self.low and self.high <= high else INCONCLUSIVE


def gain(row: AnyRow) -> Interval:
    """How many times faster than its rival a timed row is."""
    return Interval(row["gain"], row["gain_low"] / DRIFT, row["gain_high"] * DRIFT)


def exactly(holds: bool) -> str:
    return HOLDS if holds else FAILS


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=(HOLDS, INCONCLUSIVE, FAILS).index)
