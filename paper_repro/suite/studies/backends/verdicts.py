"""What the back-end study shows: who is faster, which tolerance is enough, and what limits a price."""

import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...measuring.rows import distinct, where
from .experiment import CALL_PLAN_KEPT, WAYS, BackendRow, Way

TIE = 1.1  # a smaller ratio of times is within the noise
ACCURACIES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)  # in the price
NEAR_ROUNDING = 1e-13  # below it, an error says little about its cause, and meeting a tolerance is luck
Ratios = dict[int, list[float]]  # of two times, by the count of strikes: one for each case and number of terms


def problem_of(row: BackendRow) -> tuple[str, int, int]:
    return row["case"], row["terms"], row["strikes"]


def ways_of(rows: Sequence[BackendRow]) -> list[Way]:
    return [way for way in WAYS if any(row[way] for row in rows)]


def time_ratios(rows: Sequence[BackendRow], others: Sequence[BackendRow], way: Way) -> Ratios:
    """The time of each row over that of the other row of the same problem."""
    other_times = {problem_of(row): row[way] for row in others}
    ratios: Ratios = {}
    for row in rows:
        if (seconds := row[way]) and (other_seconds := other_times.get(problem_of(row))):
            ratios.setdefault(row["strikes"], []).append(seconds / other_seconds)
    return ratios


def faster_of(ratios: Sequence[float], rival: str, base: str) -> str:
    """From the rival's times over the base's."""
    median = statistics.median(ratios)
    return base if median > TIE else rival if median < 1 / TIE else "neither"


def is_beaten(rows: Sequence[BackendRow], backend: str, way: Way) -> bool:
    """Whether another is clearly faster, by the geometric mean over the problems that both ran."""
    for rival in distinct(rows, "backend"):
        by_count = time_ratios(where(rows, backend=backend), where(rows, backend=rival), way)
        if by_count and statistics.geometric_mean(ratio for ratios in by_count.values() for ratio in ratios) > TIE:
            return True
    return False


def _worst_by_tolerance(errors: Iterable[tuple[float, float | None]]) -> dict[float, float]:
    """From pairs of a tolerance and an error, the worst measured at each tolerance, with the loosest first."""
    measured = [(tol, error) for tol, error in errors if error is not None]
    return dict(sorted(measured, key=lambda pair: (-pair[0], pair[1])))


def added_errors(rows: Sequence[BackendRow], backend: str) -> dict[float, float]:
    """The most that the transform added to the error of any price."""
    return _worst_by_tolerance((row["tol"], row["from_transform"]) for row in where(rows, backend=backend))


def transform_errors(rows: Sequence[BackendRow], backend: str) -> dict[float, float]:
    return _worst_by_tolerance((row["tol"], row["transform_error"]) for row in where(rows, backend=backend))


def promised(row: BackendRow) -> float:
    """The tolerance that a row was really held to."""
    return max(row["tol"], row["floor"])


def excess(row: BackendRow) -> float:
    """The transform's error over what its back end promised."""
    return row["transform_error"] / max(promised(row), NEAR_ROUNDING)


class Recommendation(NamedTuple):
    accuracy: float  # in the price
    tol: float
    error: float  # the most that the transform added to a price's error


def recommendations(rows: Sequence[BackendRow], backend: str) -> list[Recommendation]:
    """For each accuracy within reach, the loosest tolerance that kept to it in every problem."""
    errors, floor = added_errors(rows, backend), where(rows, backend=backend)[0]["floor"]
    found = []
    for accuracy in ACCURACIES:
        if enough := [tol for tol, error in errors.items() if error <= accuracy]:
            found.append(Recommendation(accuracy, max(enough[0], floor), errors[enough[0]]))
    return found


def cost_of_tightening(rows: Sequence[BackendRow], backend: str, tol: float) -> Ratios:
    """The times at `tol` over those at the loosest tolerance measured, with the plan kept."""
    own = where(rows, backend=backend)
    loosest = where(own, tol=max(distinct(own, "tol")))
    return time_ratios([row for row in own if promised(row) == tol], loosest, CALL_PLAN_KEPT)


def parts(row: BackendRow) -> dict[str, float]:
    """The measured parts of a price's error, by their causes."""
    errors = {"terms": row["from_terms"], "range": row["from_range"], "transform": row["from_transform"]}
    return {cause: error for cause, error in errors.items() if error is not None}


def limit(row: BackendRow) -> str:
    """What causes most of a price's error."""
    if row["price_error"] < NEAR_ROUNDING:
        return "rounding"
    return max(parts(row), key=parts(row).__getitem__, default="unknown")


def most_exact(rows: Sequence[BackendRow]) -> BackendRow:
    """Where the parts of the error are smallest. By luck, two large ones can cancel in the price."""
    return min(rows, key=lambda row: sum(parts(row).values()))


def advised(rows: Sequence[BackendRow], wanted: float) -> BackendRow | None:
    """Of the rows that reach the accuracy and are level with the fastest to do so, the one of loosest tolerance."""
    if not (enough := [row for row in rows if row["price_error"] <= wanted]):
        return None
    least = min(row[CALL_PLAN_KEPT] for row in enough)
    level = [row for row in enough if row[CALL_PLAN_KEPT] <= TIE * least]
    return min(level, key=lambda row: (-row["tol"], row[CALL_PLAN_KEPT]))
