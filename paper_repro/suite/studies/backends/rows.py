"""Which of the back-end study's rows a report shows, where it has no room for all, and what it calls them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...exhibits.blocks import tolerance
from ...measuring.rows import distinct, where
from .experiment import CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT, BackendRow, Way
from .verdicts import added_errors

WAY_NAMES: dict[Way, str] = {
    CALL_NOTHING_KEPT: "nothing kept",
    CALL_PLAN_KEPT: "plan kept",
    CALL_POINTS_KEPT: "points kept",
}
EXACT = ("direct", "termwise")  # they take no tolerance
CONTEXT = (*EXACT, "fftw", "ducc")


class Setting(NamedTuple):
    case: str
    terms: int
    tol: float

    def __str__(self) -> str:
        return f"{self.case}, M = {self.terms}, nufft_tol = {tolerance(self.tol)}"

    def among(self, rows: Sequence[BackendRow]) -> list[BackendRow]:
        return where(rows, **self._asdict())


def featured(rows: Sequence[BackendRow]) -> list[str]:
    """The back ends that the answer is about: finufft first, pynufft, and any from outside. Failing those, all."""
    names = sorted(distinct(rows, "backend"), key=lambda name: (name != "finufft", name in EXACT))
    return [name for name in names if name not in CONTEXT] or names


def with_other_libraries(rows: Sequence[BackendRow]) -> list[str]:
    """The featured back ends, and then any other that was timed in all three ways."""
    return list(dict.fromkeys([*featured(rows), *(row["backend"] for row in rows if row[CALL_POINTS_KEPT])]))


def with_a_tolerance(rows: Sequence[BackendRow]) -> list[str]:
    """Those for which a tolerance can be advised."""
    return [backend for backend in featured(rows) if backend not in EXACT and added_errors(rows, backend)]


def shown_setting(rows: Sequence[BackendRow]) -> Setting:
    """Of the first case, where the most back ends meet the tolerance. Of those, the nearest to M = 1024 and 1e-6."""

    def merit(setting: Setting) -> tuple[float, ...]:
        cells = setting.among(rows)
        entered, met = (len(distinct(some, "backend")) for some in (cells, where(cells, met=True)))
        return entered, met, -abs(math.log(setting.terms / 1024)), -abs(math.log(setting.tol / 1e-6))

    own = where(rows, case=rows[0]["case"])
    return max(dict.fromkeys(Setting(row["case"], row["terms"], row["tol"]) for row in own), key=merit)


def comparable(rows: Sequence[BackendRow]) -> list[BackendRow]:
    """The rows of every problem that meet the shown tolerance, so that their times are for one accuracy."""
    return where(rows, tol=shown_setting(rows).tol, met=True)
