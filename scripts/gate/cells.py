"""A cell is a benchmark at one choice of its parameters. It knows how much it may change."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from gate.repository import NoVerdict

Entry = dict[str, Any]  # a benchmark, as in asv's benchmarks.json
Params = list[list[str]]  # the names of each parameter's values
TIME_LIMITS, OTHER_LIMIT = {"time": 1.15, "timeraw": 1.3}, 1.1  # unless a benchmark has a `limit` of its own
UNLOADABLE = "the benchmark's file cannot be imported"
IMPORT_LATER = "Import what is new inside the benchmark that needs it, and not at the top of its file."
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+| from '[^']*'(?=>)")  # of an object in memory, or of a module on disk


class Cell(NamedTuple):
    name: str
    parameters: tuple[str, ...]
    kind: str  # "timeraw", or asv's type
    unit: str
    limit: float  # the ratio that counts as a change
    axes: tuple[tuple[str, ...], ...]  # all of the benchmark's parameters

    @property
    def timed(self) -> bool:
        return self.kind in TIME_LIMITS

    @property
    def arguments(self) -> str:
        values = (" ".join(value.strip("'").split()) for value in self.parameters)
        return f"({', '.join(values)})" if self.parameters else ""

    @property
    def label(self) -> str:
        """The name for a reader, without the usual modules and method."""
        return re.sub(r"^(speed|accuracy|memory)\.|\.time_call$", "", self.name) + self.arguments


def lasting(params: Params) -> Params:
    """asv names a value by its repr, which may hold an address that the next process does not share."""
    axes = [[ADDRESS.sub("", name) for name in axis] for axis in params]
    return [
        [f"{name} ({axis[:place].count(name)})" if axis.count(name) > 1 else name for place, name in enumerate(axis)]
        for axis in axes
    ]


def cells_of(entry: Entry, params: Params | None) -> list[Cell]:
    if params is None:
        return []
    kind = "timeraw" if re.search(r"(^|\.)(timeraw_|Timeraw[A-Z_])\w+$", entry["name"]) else entry["type"]
    limit, axes = entry.get("limit", TIME_LIMITS.get(kind, OTHER_LIMIT)), tuple(map(tuple, entry["params"]))
    return [Cell(entry["name"], row, kind, entry["unit"], limit, axes) for row in itertools.product(*params)]


def expression(suite: Sequence[Entry], only: str) -> re.Pattern[str]:
    """A user's regular expression, in which a cell's label stands for itself, whatever signs it holds."""
    cells = [cell for entry in suite for cell in cells_of(entry, entry["params"]) if cell.parameters]
    labels = [label for cell in cells for label in (cell.label, cell.name + cell.arguments) if label in only]
    pasted = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    try:
        return re.compile(re.sub(pasted, lambda label: f"^{re.escape(label[0])}$", only.strip()) if labels else only)
    except re.error as error:
        raise NoVerdict(f"--only {only!r} is neither a cell's label nor a regular expression: {error}") from None


def matching(suite: Sequence[Entry], pattern: re.Pattern[str], among: str = "params") -> list[Cell]:
    """Among each benchmark's "params" or its "history"."""
    every = [cell for entry in suite for cell in cells_of(entry, entry[among])]
    return [cell for cell in every if any(map(pattern.search, (cell.label, cell.name, cell.name + cell.arguments)))]


def select(suite: Sequence[Entry], only: str, among: str = "params") -> list[Cell]:
    if not (cells := matching(suite, expression(suite, only), among)):
        raise NoVerdict(f"No cell in any benchmark's `{among}` matches {only!r}.")
    return cells
