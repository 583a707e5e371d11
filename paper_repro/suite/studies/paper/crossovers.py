"""Where the NUFFT overtakes the sum, and by how much it then leads: as measured, and as the paper's tables imply."""

import math
from collections.abc import Mapping, Sequence

from ...measuring.cases import STRIKE_COUNTS, Case
from ...measuring.printed import Both
from ...measuring.rows import one, where
from ...measuring.verdicts import Interval, gain
from .contenders import Pair
from .experiment import ThroughputRow


def _break_even(savings: Mapping[int, float]) -> float:
    """The strikes from which the NUFFT keeps saving time: 0 if it always does, infinite if never.

    Both times are close to linear in the strikes, and are interpolated so.
    """
    points = sorted(savings.items())
    behind = [index for index, (_, seconds) in enumerate(points) if seconds < 0]
    if not behind or behind[-1] == len(points) - 1:
        return math.inf if behind else 0
    (few, lost), (many, saved) = points[behind[-1] : behind[-1] + 2]
    return few + (many - few) * lost / (lost - saved)


def crossover(rows: Sequence[ThroughputRow], case: str, pair: Pair) -> Interval:
    """The count of strikes at which the NUFFT overtakes the sum."""
    found = where(rows, case=case, method=pair.nufft, rival=pair.classic)
    value, high, low = (
        _break_even({row["strikes"]: row["seconds"] * (gain(row)[end] - 1) for row in found}) for end in range(3)
    )
    return Interval(value, low, high)


def lead(rows: Sequence[ThroughputRow], case: str, pair: Pair, count: int) -> Interval:
    """How many times as fast as the sum the NUFFT is."""
    return gain(one(rows, case=case, method=pair.nufft, rival=pair.classic, strikes=count))


def printed_rates(case: Case) -> Both[dict[int, float]]:
    """Options a second, by the count of strikes. There are none for a case that the paper does not time."""
    rows = (case.printed and case.printed.throughput) or ((), ())
    return Both(*({count: 1e3 * rate for count, rate in zip(STRIKE_COUNTS, row, strict=False)} for row in rows))


def printed_lead(case: Case, count: int) -> float:
    classic, nufft = printed_rates(case)
    return nufft[count] / classic[count]


def printed_crossover(case: Case) -> float:
    classic, nufft = printed_rates(case)
    return _break_even({count: count / classic[count] - count / nufft[count] for count in STRIKE_COUNTS})


def as_count(strikes: float) -> str:
    return "never" if strikes == math.inf else f"{strikes:.{0 if strikes >= 9.95 else 1}f}"
