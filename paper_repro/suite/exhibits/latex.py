"""Tables that fit the page of a default LaTeX `article`, and need no package but booktabs."""

import re
import textwrap
import unicodedata
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple


class Font(NamedTuple):
    command: str
    em: float
    leading: float


FONTS, TINY = (Font("footnotesize", 8.5, 9.5), Font("scriptsize", 8.0, 8.0)), Font("tiny", 6.8, 6.0)
SMALL = Font("small", 9.25, 11.0)
WIDTH, HEIGHT = 340, 500  # points: the page's text is 345 by 550, and a caption needs room
GAP, WIDE_GAP = 6, 8  # between columns, in a long table and in a short one
SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"×": r"$\times$", "→": r"$\to$", "≥": r"$\ge$", "≤": r"$\le$", "±": r"$\pm$", "µ": r"$\mu$"},
    **{"∞": r"$\infty$", "*": "{*}", "“": "``", '"': "''"},
    **{"−": "$-$", "–": "--", "^": r"\^{}", "~": r"$\sim$", "\\": r"$\backslash$", "[": "{[}"},
}


def _symbol(letter: str) -> str:
    if letter in SYMBOLS:
        return SYMBOLS[letter]
    if "α" <= letter <= "ω" or letter in "ΓΔΘΛΞΠΣΥΦΨΩ":
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name if letter.islower() else name.title()}$"
    return letter


def _with_minus_signs(text: str) -> str:
    """In place of a hyphen that starts a number or its exponent."""
    return re.sub(r"(?<![\w-])-(?=\d)|(?<=\de)-(?=\d)", "−", text)


def _escaped(text: str) -> str:
    with_opening_quotes = re.sub(r'(?<![^ (])"', "“", " ".join(text.split()))
    return "".join(map(_symbol, _with_minus_signs(with_opening_quotes)))


def _ems(text: str) -> float:
    """A little more than the width of a text in Computer Modern."""
    narrow, wide = " .,:;()'-ijlft", "mwMW%→"
    return sum(
        0.36 if c in narrow else 1.0 if c in wide else 0.54 if c.isascii() and (c.islower() or c.isdigit()) else 0.78
        for c in _with_minus_signs(text)
    )


def _longest_word(column: Sequence[str]) -> float:
    return max(_ems(word) for cell in column for word in cell.split(" "))


def _widths(columns: Sequence[Sequence[str]], room: float) -> list[float]:
    """Each column gets its longest word, and a share of the rest by how much more it wants."""
    least = [_longest_word(column) for column in columns]
    wanted = [max(map(_ems, column)) - width for column, width in zip(columns, least, strict=True)]
    share = min(1, max(0, room - sum(least)) / sum(wanted)) if any(wanted) else 0
    return [width + share * more for width, more in zip(least, wanted, strict=True)]


def _line_count(cell: str, width: float) -> int:
    letters = round(len(cell) * width / _ems(cell)) if cell else 1  # that fit on a line
    return len(textwrap.wrap(cell, max(letters, 1), break_long_words=False)) or 1


def _pages(heights: Sequence[int], most: float) -> Iterator[slice]:
    start = 0
    for end in range(1, len(heights)):
        if sum(heights[start : end + 1]) > most:
            yield slice(start, end)
            start = end
    yield slice(start, None)


def _fitting(fonts: Sequence[Font], widths: Sequence[float], gap: int) -> list[Font]:
    """The fonts in which columns of these widths fit the page."""
    return [font for font in fonts if sum(widths) * font.em + gap * (len(widths) - 1) <= WIDTH] or [TINY]


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + (" \\tabularnewline\n" if "\\ragged" in cells[-1] else " \\\\\n")  # which redefines \\


def _tabular(font: Font, gap: int, kinds: str, head: str, lines: Iterable[str]) -> str:
    return (
        f"{{\\{font.command}\\setlength{{\\tabcolsep}}{{{gap / 2:g}pt}}%\n\\begin{{tabular}}{{@{{}}{kinds}@{{}}}}\n"
        f"\\toprule\n{head}\\midrule\n{''.join(lines)}\\bottomrule\n\\end{{tabular}}}}"
    )


def _set(
    header: Sequence[str], rows: Sequence[Sequence[str]], sides: Sequence[str], headings: Container[int], font: Font
) -> list[str]:
    """A `tabular` for each page that the table needs in this font. A heading spans all columns but the last.

    Each is a paragraph of its own. In a box, such as that of `resizebox`, the commands for that do nothing.
    """
    blank = [""] * (len(header) - 1)
    cells = [[*blank, row[-1]] if index in headings else row for index, row in enumerate(rows)]
    columns = list(zip(header, *cells, strict=True))
    widths = _widths(columns, (WIDTH - GAP * (len(columns) - 1)) / font.em)
    wrapped = [width + 1e-9 < max(map(_ems, column)) for width, column in zip(widths, columns, strict=True)]
    layout = list(zip(widths, wrapped, sides, strict=True))
    kinds = "".join(f"p{{{width * font.em:.1f}pt}}" if wraps else side[0] for width, wraps, side in layout)
    ragged = [("\\raggedleft " if side == "right" else "\\raggedright ") * wraps for _, wraps, side in layout]
    spanned = sum(widths[:-1]) + GAP / font.em * (len(blank) - 1)  # the width of a heading

    def line(row: Sequence[str], heading: bool = False) -> str:
        texts = [start + _escaped(cell) for start, cell in zip(ragged, row, strict=True)]
        if heading:
            texts = [
                f"\\multicolumn{{{len(blank)}}}{{@{{}}p{{{spanned * font.em:.1f}pt}}}}"
                f"{{\\raggedright\\itshape {_escaped(row[0])}}}",
                f"\\itshape {texts[-1]}",
            ]
        return _line(texts)

    lines = [line(row, index in headings) for index, row in enumerate(rows)]
    head = max(map(_line_count, header, widths))
    heights = [
        _line_count(row[0], spanned) if index in headings else max(map(_line_count, row, widths))
        for index, row in enumerate(rows)
    ]
    pages = _pages(heights, HEIGHT / font.leading - head)
    return [f"\\par\\noindent{_tabular(font, GAP, kinds, line(header), lines[page])}\\par\\medskip\n" for page in pages]


def tabulars(
    caption: str, header: Sequence[str], rows: Sequence[Sequence[str]], sides: Sequence[str], headings: Container[int]
) -> str:
    """The table in the largest font that is narrow enough and needs the fewest pages. Its caption is a comment."""
    fonts = _fitting(FONTS, [*map(_longest_word, zip(header, *rows, strict=True))], GAP)
    pages = min((_set(header, rows, sides, headings, font) for font in fonts), key=len)
    return f"% {' '.join(caption.split())}\n{''.join(pages)}"


def _with_symbols(text: str) -> str:
    """The paper's one-letter symbols are set as mathematics."""
    return re.sub(r"(?<![A-Za-z\\])([LMTr](?: = \d+(?:\.\d+)?)?)(?![A-Za-z])", r"$\1$", _escaped(text))


def whole_table(
    name: str,
    caption: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    sides: Sequence[str],
    counts: Sequence[str],
) -> str:
    """A `table` with its caption and label. The `counts` of strikes share a heading, from the third column on."""
    before, after = ([_with_symbols(cell) for cell in part] for part in (header[:2], header[2 + len(counts) :]))
    head = _line([*before, *[rf"\multicolumn{{{len(counts)}}}{{c}}{{Number of strikes}}"] * bool(counts), *after])
    if counts:
        head += f"\\cmidrule(lr){{3-{2 + len(counts)}}}\n" + _line(["", "", *counts, *[""] * len(after)])
    columns = zip([*header[:2], *counts, *header[2 + len(counts) :]], *rows, strict=True)
    font, *_ = _fitting((SMALL, *FONTS), [max(map(_ems, column)) for column in columns], WIDE_GAP)
    lines = (_line([_escaped(cell) for cell in row]) for row in rows)
    return (
        f"\\begin{{table}}[htbp]\n\\centering\n\\caption{{{_with_symbols(caption)}}}\n\\label{{tab:{name}}}\n"
        f"\\smallskip{_tabular(font, WIDE_GAP, ''.join(side[0] for side in sides), head, lines)}\n\\end{{table}}\n"
    )
