"""Which of the back-end study's rows a report shows, where it has no room for all."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...report.blocks import tolerance
from ..rows import distinct, where
from .experiment import NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT, Measured, Way, split
from .verdicts import added_errors, transform_errors

WAY_NAMES: dict[Way, str] = {NOTHING_KEPT: "nothing kept", PLAN_KEPT: "plan kept", POINTS_KEPT: "points kept"}
EXACT = ("direct", "termwise")  # they take no tolerance
CONTEXT = (*EXACT, "fftw", "ducc")


class Setting(NamedTuple):
    case: str
    terms: int
    tol: float

    def __str__(self) -> str:
        return f"{self.case}, M = {self.terms}, tolerance {tolerance(self.tol)}"

    def among(self, rows: Sequence[Measured]) -> list[Measured]:
        return where(rows, **self._asdict())


def featured(rows: Sequence[Measured]) -> list[str]:
    """The back ends that the answer is about: finufft first, pynufft, and any from outside. Failing those, all."""
    names = sorted(distinct(rows, "backend"), key=lambda name: (name != "finufft", name in EXACT))
    return [name for name in names if name not in CONTEXT] or names


def with_a_tolerance(rows: Sequence[Measured]) -> list[str]:
    return [backend for backend in featured(rows) if backend not in EXACT]


def _nearest(values: Iterable[float], aim: float) -> float:
    return min(values, key=lambda value: abs(math.log(value / aim)))


def typical(rows: Sequence[Measured]) -> Setting:
    """The first case, with the terms and the tolerance nearest to the paper's."""
    case = rows[0]["case"]
    terms = int(_nearest(distinct(where(rows, case=case), "terms"), 1024))
    return Setting(case, terms, _nearest(distinct(where(rows, case=case, terms=terms), "tol"), 2e-9))


def level_field(rows: Sequence[Measured]) -> Setting:
    """Like `typical`, but where the most back ends meet the tolerance, so that their times can be compared."""

    def merit(setting: Setting) -> tuple[float, ...]:
        cells = setting.among(rows)
        entered, met = (len(distinct(some, "backend")) for some in (cells, where(cells, met=True)))
        return entered, met, -abs(math.log(setting.terms / 1024)), -abs(math.log(setting.tol / 1e-6))

    own = where(rows, case=rows[0]["case"])
    return max(dict.fromkeys(Setting(row["case"], row["terms"], row["tol"]) for row in own), key=merit)


class Errors(NamedTuple):
    """How the featured back ends' accuracy is shown."""

    label: str
    unit: str
    by_backend: dict[str, dict[float, float]]  # the worst at each tolerance


def worst_errors(rows: Sequence[Measured]) -> Errors:
    """The transform's part of a price's error if the rows have it, and otherwise the transform's own error."""
    if parted := split(rows):
        added = {backend: added_errors(parted, backend) for backend in featured(rows)}
        return Errors("added to a price / max(F, K)", "× max(F, K) to a price's error", added)
    own = {backend: transform_errors(rows, backend) for backend in featured(rows)}
    return Errors("transform error", "× the sum of the coefficients' sizes to the series", own)
