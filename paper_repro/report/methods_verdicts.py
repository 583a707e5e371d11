"""The paper's premise, contest by contest: is a type-2 method faster than the best type-3 method, at the same error?"""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from ..study.methods import COMPILED
from ..study.rivals import COS, FILTERED
from ..study.rows import Data, Rows, distinct, where
from ..study.verdicts import FAILS, HOLDS, INCONCLUSIVE, Estimate, gain
from ..study.wording import listed

WINS, TIES, LOSES, NEITHER = "wins", "ties", "loses", "both miss"
SEARCH_SLACK = 1.15  # a lead this small may be the search's luck: see docs/rivals.md


class Contest(NamedTuple):
    case: str
    strikes: int
    target: float
    # The other side's time over ours: 0 or infinite if one side misses the target, and None if both do.
    lead: Estimate | None

    @property
    def verdict(self) -> str:
        if self.lead is None:
            return NEITHER
        return {HOLDS: WINS, INCONCLUSIVE: TIES, FAILS: LOSES}[self.lead.within(1, math.inf)]

    @property
    def factor(self) -> float:
        """The slower side's time over the faster's."""
        return max(self.lead.value, 1 / self.lead.value) if self.lead and self.lead.value else math.inf

    def __str__(self) -> str:
        if self.verdict in (TIES, NEITHER):
            return self.verdict
        if math.isinf(self.factor):
            return "wins alone" if self.verdict == WINS else "misses"
        return f"{self.verdict} {self.factor:.1f}×"


def targets(data: Data) -> list[float]:
    return list(data["search"][0]["targets"])


def cells(data: Data) -> list[tuple[str, int]]:
    return [
        (case, strikes) for strikes in distinct(data["cells"], "strikes") for case in distinct(data["cells"], "case")
    ]


def _best(rows: Rows) -> Estimate:
    """The greatest gain among the rows, which share a rival. With no rows it is 0."""
    return Estimate(*map(max, zip(*map(gain, rows), strict=True))) if rows else Estimate(0, 0, 0)


def _contest(place: tuple[str, int, float], ours: Rows, theirs: Rows) -> Contest:
    value, low, high = _best(ours).over(_best(theirs))
    return Contest(*place, Estimate(value, low / SEARCH_SLACK, high * SEARCH_SLACK) if ours or theirs else None)


def _fields(data: Data, kept: bool) -> Iterator[tuple[tuple[str, int, float], Rows]]:
    """For each case, number of strikes and target, the plain methods that meet it."""
    plain = [row for row in where(data["cells"], kept=kept) if row["method"] != COMPILED]
    for (case, strikes), target in itertools.product(cells(data), targets(data)):
        yield (case, strikes, target), where(plain, case=case, strikes=strikes, target=target)


def contests(data: Data, methods: Container[str], kept: bool = False) -> list[Contest]:
    """The best of `methods` against the best type-3 method."""
    return [
        _contest(place, [row for row in rows if row["method"] in methods], where(rows, transform="type 3"))
        for place, rows in _fields(data, kept)
    ]


def leaders(data: Data) -> Iterator[tuple[str, Contest]]:
    """The fastest plain method, and its contest with all the others. COS is one method, filtered or not."""
    for place, rows in _fields(data, kept=False):
        rows = [row | {"method": COS.name} if row["method"] == FILTERED.name else row for row in rows]
        first = max(rows, key=lambda row: row["gain"])["method"] if rows else "none"
        yield first, _contest(place, where(rows, method=first), [row for row in rows if row["method"] != first])


def score(results: Sequence[Contest]) -> str:
    count = Counter(contest.verdict for contest in results)
    return f"wins {count[WINS]}, ties {count[TIES]} and loses {count[LOSES]}"


def _span(figures: Sequence[float], form: str) -> str:
    return " to ".join(dict.fromkeys(form.format(end(figures)) for end in (min, max)))


def wins(results: Sequence[Contest]) -> str:
    won = [contest for contest in results if contest.verdict == WINS]
    if not (factors := [contest.factor for contest in won if math.isfinite(contest.factor)]):
        return "COS is never clearly the faster where both sides reach the target."
    return f"Where COS wins, it is {_span(factors, '{:.1f}×')} as fast."


def losses(results: Sequence[Contest]) -> str:
    if not (lost := [contest for contest in results if contest.verdict == LOSES]):
        return "It loses no contest."
    loosest = {contest.case: contest.target for contest in sorted(lost, key=lambda contest: contest.target)}
    places = (
        f"on {listed(sorted(case for case in loosest if loosest[case] == target))} at {target:.0e} or tighter"
        for target in sorted(set(loosest.values()), reverse=True)
    )
    factors = [contest.factor for contest in lost if math.isfinite(contest.factor)]
    ways = [f"takes {_span(factors, '{:.1f}×')} as long"] if factors else []
    if len(factors) < len(lost):
        ways.append("misses the target")
    return f"It loses only {', and '.join(places)}. There it {', or '.join(ways)}."


def most_often_fastest(data: Data, strikes: int) -> str:
    found = [(method, contest) for method, contest in leaders(data) if contest.strikes == strikes]
    if not (clear := Counter(method for method, contest in found if contest.verdict == WINS)):
        return f"At {strikes} strikes, no method is clearly the fastest in any contest."
    (first, count), *others = clear.most_common()
    rest = "".join(f", and {method} in {times}" for method, times in others)
    return f"At {strikes} strikes, {first} is clearly the fastest method in {count} of {len(found)} contests{rest}."


def samples(data: Data) -> str:
    """COS's samples of φ over the fewest that a type-3 method takes. Overheads hide them from the times."""
    ratios = [
        cos["samples"] / min(row["samples"] for row in theirs)
        for _, rows in _fields(data, kept=False)
        if (theirs := where(rows, transform="type 3"))
        for cos in where(rows, method=COS.name)
    ]
    return f"a median of {statistics.median(ratios):.1f}×" if ratios else "an unknown number of times"
