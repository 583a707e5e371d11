"""The paper's premise, contest by contest: is a type-2 method faster than the best type-3 method, at the same error?"""

import itertools
import math
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from ...measuring.rows import distinct, where
from ...measuring.verdicts import FAILS, HOLDS, INCONCLUSIVE, Interval, gain
from .experiment import COMPILED, MethodRow, MethodsData
from .rivals import COS, FILTERED

WINS, TIES, LOSES, NEITHER, DISTURBED = "wins", "ties", "loses", "both miss", "disturbed"
SEARCH_SLACK = 1.15  # a lead this small may be the search's luck: see docs/rivals.md


class Contest(NamedTuple):
    case: str
    strikes: int
    target: float
    # The other side's time over ours: 0 or infinite if one side misses the target, and None if both do.
    lead: Interval | None
    disturbed: bool  # whether it rests on disturbed samples. A miss rests on none

    @property
    def verdict(self) -> str:
        if self.lead is None:
            return NEITHER
        if self.disturbed:
            return DISTURBED
        return {HOLDS: WINS, INCONCLUSIVE: TIES, FAILS: LOSES}[self.lead.within(1, math.inf)]

    @property
    def factor(self) -> float:
        """The slower side's time over the faster's."""
        return max(self.lead.value, 1 / self.lead.value) if self.lead and self.lead.value else math.inf


def targets(data: MethodsData) -> list[float]:
    return list(data["search"][0]["targets"])


def batches(data: MethodsData) -> list[tuple[str, int]]:
    return [
        (case, strikes) for strikes in distinct(data["cells"], "strikes") for case in distinct(data["cells"], "case")
    ]


def _best(rows: Sequence[MethodRow]) -> Interval:
    """The greatest gain among the rows, which share a rival. With no rows it is 0."""
    return Interval(*map(max, zip(*map(gain, rows), strict=True))) if rows else Interval(0, 0, 0)


def _contest(place: tuple[str, int, float], ours: Sequence[MethodRow], theirs: Sequence[MethodRow]) -> Contest:
    value, low, high = _best(ours).over(_best(theirs))
    lead = Interval(value, low / SEARCH_SLACK, high * SEARCH_SLACK) if ours or theirs else None
    return Contest(*place, lead, bool(ours and theirs) and any(row["disturbed"] for row in (*ours, *theirs)))


def _fields(data: MethodsData, kept: bool) -> Iterator[tuple[tuple[str, int, float], list[MethodRow]]]:
    """For each case, number of strikes and target, the plain methods that meet it."""
    plain = [row for row in where(data["cells"], kept=kept) if row["method"] != COMPILED]
    for (case, strikes), target in itertools.product(batches(data), targets(data)):
        yield (case, strikes, target), where(plain, case=case, strikes=strikes, target=target)


def contests(data: MethodsData, methods: Container[str], kept: bool = False) -> list[Contest]:
    """The best of `methods` against the best type-3 method."""
    return [
        _contest(place, [row for row in rows if row["method"] in methods], where(rows, transform="type 3"))
        for place, rows in _fields(data, kept)
    ]


def _family(row: MethodRow) -> str:
    """COS is one method, filtered or not."""
    return COS.name if row["method"] == FILTERED.name else row["method"]


def leaders(data: MethodsData) -> Iterator[tuple[str, Contest]]:
    """The fastest plain method, and its contest with all the others."""
    for place, rows in _fields(data, kept=False):
        first = _family(max(rows, key=lambda row: row["gain"])) if rows else "none"
        ours, others = [row for row in rows if _family(row) == first], [row for row in rows if _family(row) != first]
        yield first, _contest(place, ours, others)
