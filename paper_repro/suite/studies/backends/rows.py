"""Which of the back-end study's rows a report shows, where it has no room for all, and what it calls them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from paper_repro.engine.backends import BACKENDS

from ...exhibits.blocks import tolerance
from ...measuring.rows import distinct, where
from .contenders import own_arguments
from .experiment import CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT, USUAL_ERROR, BackendRow, Way, usual_terms
from .verdicts import promised

WAY_NAMES: dict[Way, str] = {
    CALL_NOTHING_KEPT: "nothing kept",
    CALL_PLAN_KEPT: "plan kept",
    CALL_POINTS_KEPT: "points kept",
}
EXACT = ("direct", "termwise")  # they take no tolerance
OURS = (*EXACT, "fftw")


class Setting(NamedTuple):
    case: str
    terms: int
    tol: float

    def __str__(self) -> str:
        return f"{self.case}, M = {self.terms}, nufft_tol = {tolerance(self.tol)}"

    def among(self, rows: Sequence[BackendRow]) -> list[BackendRow]:
        return where(rows, **self._asdict())


def ways_of(rows: Sequence[BackendRow]) -> list[Way]:
    return [way for way in WAY_NAMES if any(row[way] for row in rows)]


def library_names(rows: Sequence[BackendRow]) -> list[str]:
    """With finufft first, since the others are set against the first."""
    return sorted((name for name in distinct(rows, "backend") if name not in OURS), key=lambda name: name != "finufft")


def given(row: BackendRow) -> str:
    """The row's tolerance in its library's own arguments. Other back ends take `nufft_tol` as it is."""
    return row.get("arguments") or own_arguments(BACKENDS.get(row["backend"]), promised(row))


def shown_setting(rows: Sequence[BackendRow]) -> Setting:
    """The first case at the usual terms. Of the tolerances that the most back ends meet, the nearest to the usual."""
    own = where(rows, case=rows[0]["case"])
    own = where(own, terms=usual_terms(distinct(own, "terms")))

    def merit(tol: float) -> tuple[int, float]:
        return len(distinct(where(own, tol=tol, met=True), "backend")), -abs(math.log(tol / USUAL_ERROR))

    return Setting(own[0]["case"], own[0]["terms"], max(distinct(own, "tol"), key=merit))
