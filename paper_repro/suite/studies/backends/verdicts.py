"""What the back-end study shows: which tolerance is enough, and what limits a price."""

from collections.abc import Callable, Sequence

from ...measuring.rows import where
from .experiment import CALL_PLAN_KEPT, BackendRow

TIE = 1.1  # a smaller ratio of times is within the noise
NEAR_ROUNDING = 1e-13  # below it, an error says little about its cause, and meeting a tolerance is luck


def added(row: BackendRow) -> float:
    """What the transform added to a price's error. Where that was not stored, its own error stands in."""
    return row["transform_error"] if row["from_transform"] is None else row["from_transform"]


def name_of_added(rows: Sequence[BackendRow]) -> str:
    return "error of the transform" if rows[0]["from_transform"] is None else "error added to a price"


def worst_by_tolerance(
    rows: Sequence[BackendRow], backend: str, error: Callable[[BackendRow], float] = lambda row: row["transform_error"]
) -> dict[float, float]:
    """With the loosest tolerance first."""
    pairs = [(row["tol"], error(row)) for row in where(rows, backend=backend)]
    return dict(sorted(pairs, key=lambda pair: (-pair[0], pair[1])))


def loosest_enough(rows: Sequence[BackendRow], wanted: float) -> list[BackendRow]:
    """For each back end and problem, the row of the loosest tolerance that adds no more than `wanted`, if any does."""
    enough = sorted((row for row in rows if added(row) <= wanted), key=lambda row: row["tol"])
    return list({(row["case"], row["terms"], row["strikes"], row["backend"]): row for row in enough}.values())


def promised(row: BackendRow) -> float:
    """The tolerance that a row was really held to."""
    return max(row["tol"], row["floor"])


def parts(row: BackendRow) -> dict[str, float]:
    """The measured parts of a price's error, by their causes."""
    errors = {"terms": row["from_terms"], "range": row["from_range"], "transform": row["from_transform"]}
    return {cause: error for cause, error in errors.items() if error is not None}


def limit(row: BackendRow) -> str:
    """What causes most of a price's error."""
    if row["price_error"] < NEAR_ROUNDING:
        return "rounding"
    return max(parts(row), key=parts(row).__getitem__, default="unknown")


def advised(rows: Sequence[BackendRow], wanted: float) -> BackendRow | None:
    """Of the rows that reach the accuracy and are level with the fastest to do so, the one of loosest tolerance."""
    if not (enough := [row for row in rows if row["price_error"] <= wanted]):
        return None
    least = min(row[CALL_PLAN_KEPT] for row in enough)
    level = [row for row in enough if row[CALL_PLAN_KEPT] <= TIE * least]
    return min(level, key=lambda row: (-row["tol"], row[CALL_PLAN_KEPT]))
