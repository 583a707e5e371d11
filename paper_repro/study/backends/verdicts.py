"""What the back-end study shows: who is faster, which tolerance is enough, and what limits a price."""

import statistics
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from ..rows import distinct, where
from .experiment import PLAN_KEPT, WAYS, Measured, Split, Way

TIE = 1.1  # a smaller ratio of times is within the noise
ACCURACIES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)  # in the price
NEAR_ROUNDING = 1e-13  # below it, an error says little about its cause, and meeting a tolerance is luck
Limit = Literal["terms", "range", "transform", "rounding"]


class Problem(NamedTuple):
    case: str
    terms: int
    strikes: int


def problem_of(row: Measured) -> Problem:
    return Problem(row["case"], row["terms"], row["strikes"])


def ways_of(rows: Sequence[Measured]) -> list[Way]:
    return [way for way in WAYS if any(row[way] for row in rows)]


def fastest(rows: Iterable[Measured]) -> Measured | None:
    return min(where(rows, met=True), key=lambda row: row[PLAN_KEPT], default=None)


class Race(NamedTuple):
    """One back end against another, in one way of keeping."""

    ratios: dict[Problem, float]  # its time over the other's: the median over the tolerances that both meet
    disturbed: bool

    @property
    def median(self) -> float:
        return statistics.median(self.ratios.values())

    @property
    def outcome(self) -> Literal["slower", "level", "faster"]:
        return "slower" if self.median > TIE else "faster" if self.median < 1 / TIE else "level"

    def won(self) -> list[Problem]:
        return [problem for problem, ratio in self.ratios.items() if ratio < 1 / TIE]


def races(rows: Sequence[Measured], backend: str, base: str) -> dict[Way, Race]:
    """`backend` against `base`, in each way in which both met a tolerance."""
    bases = {(problem_of(row), row["tol"]): row for row in where(rows, backend=base, met=True)}
    pairs = [
        (row, other)
        for row in where(rows, backend=backend, met=True)
        if (other := bases.get((problem_of(row), row["tol"])))
    ]
    disturbed, found = any(row["disturbed"] for pair in pairs for row in pair), {}
    for way in WAYS:
        ratios: dict[Problem, list[float]] = {}
        for row, other in pairs:
            if (seconds := row[way]) and (base_seconds := other[way]):
                ratios.setdefault(problem_of(row), []).append(seconds / base_seconds)
        if ratios:
            found[way] = Race({problem: statistics.median(each) for problem, each in ratios.items()}, disturbed)
    return found


def worst_by_tolerance(errors: Iterable[tuple[float, float]]) -> dict[float, float]:
    """From pairs of a tolerance and an error, the worst error at each tolerance, from the loosest to the tightest."""
    return dict(sorted(errors, key=lambda pair: (-pair[0], pair[1])))


def added_errors(rows: Sequence[Split], backend: str) -> dict[float, float]:
    """The most that the transform added to the error of any price."""
    return worst_by_tolerance((row["tol"], row["from_transform"]) for row in where(rows, backend=backend))


def transform_errors(rows: Sequence[Measured], backend: str) -> dict[float, float]:
    return worst_by_tolerance((row["tol"], row["transform_error"]) for row in where(rows, backend=backend))


def promised(row: Split) -> float:
    """The tolerance that a row was really held to."""
    return max(row["tol"], row["floor"])


def excess(row: Split) -> float:
    """The transform's error over what its back end promised."""
    return row["transform_error"] / max(promised(row), NEAR_ROUNDING)


class Recommendation(NamedTuple):
    accuracy: float  # in the price
    tol: float
    error: float  # the most that the transform added to a price's error


def recommendations(rows: Sequence[Split], backend: str) -> list[Recommendation]:
    """For each accuracy within reach, the loosest tolerance that kept to it in every problem."""
    errors, floor = added_errors(rows, backend), where(rows, backend=backend)[0]["floor"]
    found = []
    for accuracy in ACCURACIES:
        if enough := [tol for tol, error in errors.items() if error <= accuracy]:
            found.append(Recommendation(accuracy, max(enough[0], floor), errors[enough[0]]))
    return found


def cost_of_tightening(rows: Sequence[Split], backend: str, tol: float, way: Way = PLAN_KEPT) -> float | None:
    """The time at `tol` over that at the loosest tolerance measured: the median over the problems."""
    own = where(rows, backend=backend)
    base_times = {problem_of(row): row[way] for row in where(own, tol=max(distinct(own, "tol")))}
    times = {problem_of(row): row[way] for row in own if promised(row) == tol}
    ratios = [seconds / base for problem, seconds in times.items() if seconds and (base := base_times.get(problem))]
    return statistics.median(ratios) if ratios else None


def parts(row: Split) -> dict[Limit, float]:
    return {"terms": row["from_terms"], "range": row["from_range"], "transform": row["from_transform"]}


def limit(row: Split) -> Limit:
    """What causes most of a price's error."""
    return "rounding" if row["price_error"] < NEAR_ROUNDING else max(parts(row), key=parts(row).__getitem__)


def most_exact(rows: Sequence[Split]) -> Split:
    """Where the parts of the error are smallest. By luck, two large ones can cancel in the price."""
    return min(rows, key=lambda row: sum(parts(row).values()))


def advised(rows: Sequence[Split], wanted: float) -> Split | None:
    """Of the rows that reach the accuracy and are level with the fastest to do so, the one of loosest tolerance."""
    if not (enough := [row for row in rows if row["price_error"] <= wanted]):
        return None
    least = min(row[PLAN_KEPT] for row in enough)
    level = [row for row in enough if row[PLAN_KEPT] <= TIE * least]
    return min(level, key=lambda row: (-row["tol"], row[PLAN_KEPT]))
