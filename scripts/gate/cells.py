"""A cell is a benchmark at one choice of its parameters. It knows how much it may change."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from gate.repository import NoVerdict

Entry = dict[str, Any]  # a benchmark, as in asv's benchmarks.json
Params = list[list[str]]  # as asv lists them: each value's repr
TIME_LIMITS, OTHER_LIMIT = {"time": 1.15, "timeraw": 1.3}, 1.1  # unless a benchmark has a `limit` of its own


class Cell(NamedTuple):
    name: str
    parameters: tuple[str, ...]
    kind: str  # "timeraw", or asv's type
    unit: str
    limit: float  # the ratio that counts as a change

    @property
    def timed(self) -> bool:
        return self.kind in TIME_LIMITS

    @property
    def arguments(self) -> str:
        return "({})".format(", ".join(value.strip("'") for value in self.parameters)) if self.parameters else ""

    @property
    def label(self) -> str:
        """The name for a reader, without the usual modules and method."""
        return re.sub(r"^(speed|accuracy|memory)\.|\.time_call$", "", self.name) + self.arguments


def cells_of(entry: Entry, params: Params | None) -> list[Cell]:
    if params is None:
        return []
    kind = "timeraw" if re.search(r"(^|\.)(timeraw_|Timeraw[A-Z_])\w+$", entry["name"]) else entry["type"]
    limit = entry.get("limit", TIME_LIMITS.get(kind, OTHER_LIMIT))
    return [Cell(entry["name"], row, kind, entry["unit"], limit) for row in itertools.product(*params)]


def matching(suite: Sequence[Entry], pattern: str, among: str = "params") -> list[Cell]:
    """The cells that match a regular expression, among each benchmark's "params" or its "history"."""
    try:
        search = re.compile(pattern).search
    except re.error as error:
        raise NoVerdict(f"--only {pattern!r} is not a regular expression: {error}") from None
    every = [cell for entry in suite for cell in cells_of(entry, entry[among])]
    return [cell for cell in every if search(cell.label) or search(cell.name) or search(cell.name + cell.arguments)]


def select(suite: Sequence[Entry], pattern: str, among: str = "params") -> list[Cell]:
    if not (cells := matching(suite, pattern, among)):
        raise NoVerdict(f"No benchmark matches {pattern!r}.")
    return cells
