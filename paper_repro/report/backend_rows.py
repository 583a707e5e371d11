"""What the back-end report computes from the study's rows. All of it takes rows that were not skipped.

Formats 1 and 2 timed whole calls only with the plan kept, and did not split a price's error into its parts.
"""

import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

from ..study.backends import NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT
from ..study.rows import Row, Rows, distinct, where

WAYS = {NOTHING_KEPT: "nothing kept", PLAN_KEPT: "plan kept", POINTS_KEPT: "points kept"}
EXACT = ("direct", "termwise")  # they take no tolerance
CONTEXT = (*EXACT, "fftw", "ducc")
ACCURACIES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)  # in the price
NEAR_ROUNDING = 1e-13  # below it, an error says little about its cause, and meeting a tolerance is luck
PARTS = {"terms": "from_terms", "range": "from_range", "transform": "from_transform"}


def featured(rows: Rows) -> list[str]:
    """The back ends that the answer is about: finufft first, pynufft, and any from outside. Failing those, all."""
    names = sorted(distinct(rows, "backend"), key=lambda name: (name != "finufft", name in EXACT))
    return [name for name in names if name not in CONTEXT] or names


def has_parts(rows: Rows) -> bool:
    return "from_transform" in rows[0]


def ways_of(rows: Rows) -> list[str]:
    return [way for way in WAYS if any(row.get(way) for row in rows)]


def _nearest(values: Iterable[float], aim: float) -> float:
    return min(values, key=lambda value: abs(math.log(value / aim)))


def typical(rows: Rows) -> tuple[str, int, float]:
    """The case, terms and tolerance shown where there is room for only one: the nearest to the paper's."""
    case = rows[0]["case"]
    terms = int(_nearest(distinct(where(rows, case=case), "terms"), 1024))
    return case, terms, _nearest(distinct(where(rows, case=case, terms=terms), "tol"), 2e-9)


def level_field(rows: Rows) -> tuple[str, int, float]:
    """Like `typical`, but where the most back ends meet the tolerance, so that their times can be compared."""
    case = rows[0]["case"]

    def merit(setting: tuple[int, float]) -> tuple[float, ...]:
        terms, tol = setting
        cells = where(rows, case=case, terms=terms, tol=tol)
        entered, met = (len(distinct(some, "backend")) for some in (cells, where(cells, met=True)))
        return entered, met, -abs(math.log(terms / 1024)), -abs(math.log(tol / 1e-6))

    terms, tol = max(dict.fromkeys((row["terms"], row["tol"]) for row in where(rows, case=case)), key=merit)
    return case, terms, tol


def fastest(rows: Rows) -> Row | None:
    return min(where(rows, met=True), key=lambda row: row[PLAN_KEPT], default=None)


class Problem(NamedTuple):
    case: str
    terms: int
    strikes: int


def _problem(row: Row) -> Problem:
    return Problem(row["case"], row["terms"], row["strikes"])


def time_ratios(rows: Rows, backend: str, base: str, way: str) -> dict[Problem, float]:
    """For each problem, `backend`'s time over `base`'s: the median over the tolerances that both meet."""
    usable = [row for row in rows if row["met"] and row.get(way)]
    base_times = {(_problem(row), row["tol"]): row[way] for row in where(usable, backend=base)}
    ratios: dict[Problem, list[float]] = {}
    for row in where(usable, backend=backend):
        if base_time := base_times.get((_problem(row), row["tol"])):
            ratios.setdefault(_problem(row), []).append(row[way] / base_time)
    return {problem: statistics.median(each) for problem, each in ratios.items()}


def worst_errors(rows: Rows, backend: str, error: str = "from_transform") -> dict[float, float]:
    """For each tolerance, from the loosest to the tightest, the worst error over all problems."""
    own = where(rows, backend=backend)
    return {tol: max(row[error] for row in where(own, tol=tol)) for tol in sorted(distinct(own, "tol"), reverse=True)}


class Recommendation(NamedTuple):
    accuracy: float  # in the price
    tol: float
    error: float  # the most that the transform added to a price's error


def recommendations(rows: Rows, backend: str) -> list[Recommendation]:
    """For each accuracy within reach, the loosest tolerance that kept to it in every problem."""
    errors, floor = worst_errors(rows, backend), where(rows, backend=backend)[0]["floor"]
    found = []
    for accuracy in ACCURACIES:
        if enough := [tol for tol, error in errors.items() if error <= accuracy]:
            found.append(Recommendation(accuracy, max(enough[0], floor), errors[enough[0]]))
    return found


def cost_of_tightening(rows: Rows, backend: str, tol: float, way: str = PLAN_KEPT) -> list[float]:
    """For each problem, the time at `tol` over that at the loosest tolerance measured."""
    own = [row for row in where(rows, backend=backend) if row.get(way)]
    loosest = max(distinct(own, "tol"), default=tol)
    base_times = {_problem(row): row[way] for row in where(own, tol=loosest)}
    at_tol = {_problem(row): row[way] for row in own if max(row["tol"], row["floor"]) == tol}
    return [seconds / base_times[problem] for problem, seconds in at_tol.items() if problem in base_times]


def limit(row: Row) -> str:
    """What causes most of a price's error: the terms, the range, the transform, or only rounding."""
    if row["price_error"] < NEAR_ROUNDING:
        return "rounding"
    return max(PARTS, key=lambda part: row[PARTS[part]])
