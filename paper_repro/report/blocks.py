"""What a report is made of, and how each piece is written in each format."""

import csv
import io
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Self, TypeVar

import matplotlib.figure
import numpy as np
import rich.box
import rich.table
import rich.text
from tabulate import tabulate

from ..study.wording import ratio
from . import latex

WORDY = 44  # a table with longer entries is ruled on the terminal, as they wrap


class Number(NamedTuple):
    """A cell that is rounded for readers, and written in full to CSV."""

    value: float
    text: str

    def __str__(self) -> str:
        return self.text


def number(value: float | None, form: str, unit: str = "") -> Number | str:
    return "" if value is None else Number(value, format(value, form) + unit)


def tolerance(value: float) -> Number:
    """With every digit that it was given."""
    return Number(value, np.format_float_scientific(value, trim="-"))


def times(value: float | None) -> Number | str:
    """A ratio, as a cell."""
    return "" if value is None else Number(value, ratio(value))


def coloured(text: str) -> rich.text.Text:
    """For the terminal: a verdict that starts a line stands out."""
    styled = rich.text.Text(text)
    for verdict, style in (("holds", "green"), ("fails", "bold red"), ("inconclusive", "yellow")):
        styled.highlight_regex(rf"(?m)^{verdict}\b", style)
    return styled


def in_groups(counts: Sequence[int], size: int) -> list[Sequence[int]]:
    """For the screen, where each group of columns gets a table of its own."""
    return [counts[start : start + size] for start in range(0, len(counts), size)]


def microseconds(seconds: float | None) -> Number | str:
    return "" if seconds is None else number(seconds * 1e6, ".1f" if seconds < 1e-3 else ".0f")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[[], matplotlib.figure.Figure]


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    headings: Container[int] = ()  # the rows that stand out, as they head those below

    def _texts(self) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self.rows]

    def _alignment(self) -> list[str]:
        columns = zip(self.header, *self.rows, strict=True)
        return ["right" if any(isinstance(cell, Number | int) for cell in column) else "left" for column in columns]

    def markdown(self) -> str:
        rows = [
            [f"**{cell}**" if cell and index in self.headings else cell for cell in row]
            for index, row in enumerate(self._texts())
        ]
        body = tabulate(rows, self.header, "pipe", disable_numparse=True, colalign=self._alignment())
        return f"{self.caption}\n\n{body}"

    __repr__ = _repr_markdown_ = markdown  # for notebooks

    def csv(self) -> str:
        text = io.StringIO()
        rows = ([cell.value if isinstance(cell, Number) else cell for cell in row] for row in self.rows)
        csv.writer(text, lineterminator="\n").writerows([self.header, *rows])
        return text.getvalue()

    def latex(self) -> str:
        return f"% {self.caption}\n{latex.tabulars(self.header, self._texts(), self._alignment(), self.headings)}"

    def terminal(self) -> rich.table.Table:
        wordy = any(len(cell) > WORDY for row in self._texts() for cell in row)
        box = rich.box.HORIZONTALS if wordy else rich.box.SIMPLE_HEAD
        table = rich.table.Table(box=box, show_lines=wordy, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, side in zip(self.header, self._alignment(), strict=True):
            table.add_column(name, justify="right" if side == "right" else "left", overflow="fold")
        for index, row in enumerate(self._texts()):
            table.add_row(*map(coloured, row), style="bold" if index in self.headings else None)
        return table


@dataclass(frozen=True, repr=False)
class PaperTable(Table):
    """A short table in the paper's manner. Its LaTeX is a whole `table`, with one heading over the strikes."""

    counts: Sequence[str] = ()  # of strikes, which head the columns from the third on

    @classmethod
    def by_strikes(cls, name: str, caption: str, header: Sequence[str | int], rows: Sequence[Sequence[Any]]) -> Self:
        """Each whole number in the header is a count of strikes."""
        words = [f"{each} strike{'s' * (each != 1)}" if isinstance(each, int) else each for each in header]
        return cls(name, caption, words, rows, counts=[str(each) for each in header if isinstance(each, int)])

    def latex(self) -> str:
        return latex.whole_table(self.name, self.caption, self.header, self._texts(), self._alignment(), self.counts)

    def terminal(self) -> rich.table.Table:
        table = super().terminal()
        for column, count in zip(table.columns[2:], self.counts, strict=False):
            column.header = count  # the word would not fit, so the caption has it
        return table


Block = Heading | Table | Figure | str
Tables = TypeVar("Tables")


class Closing(NamedTuple):
    """Words for the very end of the screen, and lines that follow them unwrapped, so that they can be pasted."""

    words: str
    code: tuple[str, ...] = ()

    def markdown(self) -> str:
        return "\n".join([self.words, "", "```python", *self.code, "```"]) if self.code else self.words


@dataclass(frozen=True)
class Report(Generic[Tables]):
    """How a study's tables are presented."""

    title: str
    # Every table and figure that it may draw, or that a release ever drew. Those that a run does not draw are removed.
    files: Sequence[str]
    # Its part of the landing page. A table or a figure in it must be among its `blocks` too.
    answer: Callable[[Tables], Sequence[Block]]
    # Its own page.
    blocks: Callable[[Tables], Sequence[Block]]
    # One screen of 80 columns and 60 lines. Where studies share the screen, only its sentences are shown.
    summary: Callable[[Tables], Sequence[Block]]
    # Its verdicts and error figures by name, which are compared when a run replaces another.
    findings: Callable[[Tables], Mapping[str, str]]
    # Why the findings of an earlier and a later run cannot be compared, if they cannot.
    difference: Callable[[Tables, Tables], str | None] = lambda before, after: None
    closing: Callable[[Tables], Sequence[Closing]] = lambda data: ()
    # Sentences on what failed. If there are any, the command exits with 1 once all is stored and drawn.
    failures: Callable[[Tables], Sequence[str]] = lambda data: ()
    # Tables that are written as files, but that no page shows. One may be the whole of a page's table of its name.
    appendix: Callable[[Tables], Sequence[Table]] = lambda data: ()
