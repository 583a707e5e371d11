"""What a report is made of, and how each piece is written in each format."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
import rich.box
import rich.table
import rich.text

from paper_repro.engine import checks

from ..measuring.provenance import Provenance
from . import latex, ledger
from .wording import FROM_THE_PAPER, ratio

if TYPE_CHECKING:
    import matplotlib.figure

WORDY = 44  # a table with longer entries is ruled on the terminal, as they wrap
# No dates, so that the same data give the same bytes.
PICTURE_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
FOR_PRINT = tuple(PICTURE_METADATA)
# What could end a cell, or start code, mathematics, a tag, an entity, a link, an emphasis, a heading or a list.
MARKUP = re.compile(r"[|\\`$~]|<(?=[^\s\d=])|&(?=#?\w+;)|\](?=\()|\*(?=\S)|(?<![^\W_])_|^[#>*+-](?=[ #])")
FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.]*(?:[eE][+-]?\d+)?$))")  # to a spreadsheet. A number is none


class Markdown(str):
    """A cell whose markup is meant. Any other is shown as it reads."""

    def __str__(self) -> "Markdown":
        return self


def in_markdown(text: str) -> str:
    if isinstance(text, Markdown):
        return text.replace("|", r"\|")
    return MARKUP.sub(lambda sign: "&lt;" if sign[0] == "<" else f"\\{sign[0]}", " ".join(text.split()))


def _in_csv(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


class Number(NamedTuple):
    """A cell of a `Table` that is rounded for readers, and written in full to CSV.

    Arguments:
        value: the number itself.
        text: how it is shown.
    """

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
    for verdict, look in (("holds", "green"), ("fails", "bold red"), ("inconclusive", "yellow")):
        styled.highlight_regex(rf"(?m)^{verdict}\b", look)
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
class Exhibit(ABC):
    """A table or a figure. Its name is that of its files."""

    name: str
    caption: str
    _: KW_ONLY
    timed: bool = False  # whether it shows times, and so must name the machine

    @abstractmethod
    def content(self, suffix: str) -> bytes:
        """The bytes of its file with this `suffix`."""

    def measured_on(self, origin: Provenance) -> Self:
        """With the machine of `origin` named, if that matters."""
        timed = "Ours were timed" if FROM_THE_PAPER in self.caption else "Timed"
        caption = f"{self.caption} {timed} on one thread of {origin['cpu']}."
        return replace(self, caption=caption) if self.timed else self

    def save(self, path: str | PathLike[str]) -> None:
        """Write it to `path`, in the format of that suffix. A file that we did not write is refused, not replaced."""
        path = Path(path)
        ledger.update(path.parent, {path.name: self.content(path.suffix.removeprefix("."))})


@dataclass(frozen=True, repr=False)
class Figure(Exhibit):
    """A figure, which a notebook shows as it is. `save` writes PNG, SVG or PDF.

    Arguments:
        name: of its files.
        caption: what it shows.
        draw: makes it as a matplotlib figure, for you to change.
        suffixes: those of its files in a folder of results.
        timed: whether it shows times, in which case a study's results add the CPU to its caption.
    """

    draw: Callable[[], "matplotlib.figure.Figure"]
    suffixes: Sequence[str] = ("png", "svg")

    def content(self, suffix: str) -> bytes:
        from . import style  # which loads matplotlib, and `paper-repro --help` need not wait for that

        metadata = PICTURE_METADATA[checks.choice("a figure's suffix", suffix, PICTURE_METADATA)]
        picture = io.BytesIO()
        with style.own_settings():
            self.draw().savefig(picture, format=suffix, dpi=150, metadata=metadata)
        return picture.getvalue()

    def __repr__(self) -> str:
        return f"<Figure {self.name}: {self.caption}>"

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = self.content("png")
        pixels = int.from_bytes(picture[16:20])  # its width, from the PNG's header
        return picture, {"width": 2 * pixels // 3}  # from the 150 dots an inch that it has to a screen's 100


@dataclass(frozen=True, repr=False)
class Table(Exhibit):
    """A table, which prints, and which a notebook shows as it is. `save` writes Markdown, CSV or LaTeX.

    Arguments:
        name: of its files.
        caption: what it shows.
        header: the name of each column.
        rows: a sequence of cells for each row.
        headings: the places of the rows that stand out, as they head those below.
        suffixes: those of its files in a folder of results.
        timed: whether it shows times, in which case a study's results add the CPU to its caption.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    headings: Container[int] = ()
    suffixes: Sequence[str] = ("md", "csv", "tex")

    def content(self, suffix: str) -> bytes:
        forms = {"md": lambda: self.markdown() + "\n", "csv": self.csv, "tex": self.latex}
        return forms[checks.choice("a table's suffix", suffix, forms)]().encode()

    def _values(self) -> list[list[Any]]:
        return [[cell.value if isinstance(cell, Number) else cell for cell in row] for row in self.rows]

    def records(self) -> list[dict[str, Any]]:
        """A dictionary for each row, as `pandas.DataFrame` takes them. No number is rounded, and a blank is None."""
        rows = ([None if cell == "" else cell for cell in row] for row in self._values())
        return [dict(zip(self.header, row, strict=True)) for row in rows]

    def _names(self) -> list[str]:
        return [str(name) for name in self.header]

    def _texts(self) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self.rows]

    def _alignment(self) -> list[str]:
        columns = zip(self.header, *self.rows, strict=True)
        return ["right" if any(isinstance(cell, Number | int) for cell in column) else "left" for column in columns]

    def markdown(self) -> str:
        from tabulate import tabulate  # `paper-repro --help` need not wait for it

        rows = [
            [f"**{cell}**" if cell and index in self.headings else cell for cell in map(in_markdown, row)]
            for index, row in enumerate(self._texts())
        ]
        header = [in_markdown(name) for name in self._names()]
        body = tabulate(rows, header, "pipe", disable_numparse=True, colalign=self._alignment())
        return f"{in_markdown(self.caption)}\n\n{body}"

    __repr__ = _repr_markdown_ = markdown  # for notebooks

    def csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_in_csv, row) for row in (self.header, *self._values()))
        return text.getvalue()

    def latex(self) -> str:
        return latex.tabulars(self.caption, self._names(), self._texts(), self._alignment(), self.headings)

    def terminal(self) -> rich.table.Table:
        wordy = any(len(cell) > WORDY for row in self._texts() for cell in row)
        box = rich.box.HORIZONTALS if wordy else rich.box.SIMPLE_HEAD
        table = rich.table.Table(box=box, show_lines=wordy, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, side in zip(self._names(), self._alignment(), strict=True):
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
        counts = [str(each) for each in header if isinstance(each, int)]
        return cls(name, caption, words, rows, counts=counts, timed=True)

    def latex(self) -> str:
        return latex.whole_table(self.name, self.caption, self.header, self._texts(), self._alignment(), self.counts)

    def terminal(self) -> rich.table.Table:
        table = super().terminal()
        for column, count in zip(table.columns[2:], self.counts, strict=False):
            column.header = count  # the word would not fit, so the caption has it
        return table


@dataclass(frozen=True, repr=False)
class SampleTable(Table):
    """Too long to read, and so only a CSV file. Each row names its machine, so that several runs' files combine."""

    suffixes: Sequence[str] = ("csv",)

    def measured_on(self, origin: Provenance) -> Self:
        machine = {"cpu": origin["cpu"], "system": origin["system"], "date": origin["date"], "commit": origin["commit"]}
        return replace(self, header=[*self.header, *machine], rows=[[*row, *machine.values()] for row in self.rows])

    def _repr_markdown_(self) -> str:
        return f"{replace(self, rows=self.rows[:5]).markdown()}\n\nThese are the first of {len(self.rows)} rows."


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
    # Its part of the landing page.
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
    # What is written as files, whether or not a page shows it.
    appendix: Callable[[Tables], Iterable[Table | Figure]] = lambda data: ()
