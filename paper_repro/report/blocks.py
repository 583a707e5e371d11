"""What a report is made of, and how each piece is written in each format."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib.figure
import rich.box
import rich.table
import rich.text
from tabulate import tabulate

LATEX = str.maketrans(
    {
        "×": r"$\times$",
        "→": r"$\to$",
        "≥": r"$\ge$",
        "ν": r"$\nu$",
        "φ": r"$\phi$",
        "θ": r"$\theta$",
        "σ": r"$\sigma$",
        "µ": r"$\mu$",
        '"': "",
    }
)
WORDY = 22  # a column with longer entries is wrapped


class Number(NamedTuple):
    """A cell that is rounded for readers, and written in full to CSV."""

    value: float
    text: str

    def __str__(self) -> str:
        return self.text


def number(value: float | None, form: str, unit: str = "") -> Number | str:
    return "" if value is None else Number(value, format(value, form) + unit)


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

    def _texts(self) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self.rows]

    def _alignment(self) -> list[str]:
        columns = zip(self.header, *self.rows, strict=True)
        return ["right" if any(isinstance(cell, Number | int) for cell in column) else "left" for column in columns]

    def _widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(self.header, *self._texts(), strict=True)]

    def _tabulate(self, style: str) -> str:
        return tabulate(self._texts(), self.header, style, disable_numparse=True, colalign=self._alignment())

    def markdown(self) -> str:
        return f"{self.caption}\n\n{self._tabulate('pipe')}"

    __repr__ = _repr_markdown_ = markdown  # for notebooks

    def csv(self) -> str:
        text = io.StringIO()
        rows = ([cell.value if isinstance(cell, Number) else cell for cell in row] for row in self.rows)
        csv.writer(text, lineterminator="\n").writerows([self.header, *rows])
        return text.getvalue()

    def latex(self) -> str:
        """A `tabular` for the booktabs package."""
        widths = self._widths()
        columns = "".join(
            f"p{{{0.8 * width / sum(widths):.2f}\\linewidth}}" if width > WORDY else side[0]
            for width, side in zip(widths, self._alignment(), strict=True)
        )
        body = self._tabulate("latex_booktabs").split("\n", 1)[1].translate(LATEX)
        return f"% {self.caption}\n\\begin{{tabular}}{{{columns}}}\n{body}\n"

    def terminal(self) -> rich.table.Table:
        wordy = max(self._widths()) > 2 * WORDY
        box = rich.box.HORIZONTALS if wordy else rich.box.SIMPLE_HEAD
        table = rich.table.Table(box=box, show_lines=wordy, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, side in zip(self.header, self._alignment(), strict=True):
            table.add_column(name, justify="right" if side == "right" else "left", overflow="fold")
        styles = {"holds": "green", "fails": "bold red"}
        for row in self._texts():
            table.add_row(*(rich.text.Text(cell, styles.get(cell, "")) for cell in row))
        return table


Block = Heading | Table | Figure | str
