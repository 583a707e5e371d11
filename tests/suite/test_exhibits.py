"""A user's text stays text in every format, and bare LaTeX tables go wherever a user puts them."""

import csv
import html
import io
import re
import shutil
import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from paper_repro.suite import Number, Table
from paper_repro.suite.exhibits import style
from paper_repro.suite.exhibits.blocks import Markdown

PIECES = [*"ab1 |\\`*_~<>&;#[]()!$/\n", "<b>", "&amp;", "[a](b)", "**"]
texts = st.lists(st.sampled_from(PIECES), max_size=8).map("".join)


def rendered(table):
    page = MarkdownIt().enable(["table", "strikethrough"]).render(table.markdown())
    return re.findall(r"<t[hd](?: [^>]*)?>(.*?)</t[hd]>", page)


@settings(max_examples=60)
@given(texts, texts)
@example("max |error|", "a|b")
@example("<b>", "__init__ *a*")
def test_markdown_shows_a_heading_and_a_cell_as_they_read(name, cell):
    shown = rendered(Table("mine", "Mine.", [name, 10], [[cell, 5]]))
    assert "<" not in "".join(shown)
    assert [html.unescape(text) for text in shown] == [" ".join(name.split()), "10", " ".join(cell.split()), "5"]


@pytest.mark.parametrize("caption", ["# of strikes", "- a\n\n<b>", "> 1e-4", "* is a tie"])
def test_a_caption_is_one_plain_paragraph(caption):
    page = MarkdownIt().enable("table").render(Table("mine", caption, ["a"], [[1]]).markdown())
    assert page.startswith(f"<p>{html.escape(' '.join(caption.split()))}</p>")


def test_markup_that_is_meant_is_kept():
    table = Table("ours", "", ["a", "b"], [[Markdown("`a|b`"), Number(2, Markdown("**2**"))]])
    assert rendered(table)[2:] == ["<code>a|b</code>", "<strong>2</strong>"]


def test_csv_has_no_formula_and_keeps_its_negative_numbers():
    formulas, numbers = ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\t=1"], [-1, Number(-0.5, "-50%"), "-2.5e-3", "+1", "a=b"]
    table = Table("mine", "", formulas, [formulas, numbers])
    *texts, last = csv.reader(io.StringIO(table.csv()))
    assert texts == [[f"'{formula}" for formula in formulas]] * 2
    assert last == ["-1", "-0.5", "-2.5e-3", "+1", "a=b"]
    assert list(table.records()[0].values()) == formulas


def test_a_legend_keeps_a_name_that_starts_with_an_underscore():
    figure, ((axes,),) = style.panels()
    axes.plot([1], **style.of("_Mine"))
    (legend,) = style.finish(figure, "x", "y").legends
    assert [text.get_text().strip() for text in legend.get_texts()] == ["_Mine"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_bare_tabulars_stack_and_fit_inside_a_users_table(tmp_path):
    rows = [["Δ of a\n\nb " + "wide " * 9, 1], ["*starred", 2]]
    Table("mine", "First line.\n\\undefined", ['"name"', 10], rows).save(tmp_path / "mine.tex")
    places = [
        r"Words. \input{mine}\input{mine} \input{mine} More words.",
        r"\begin{table}\centering\input{mine}\caption{A}\end{table}",
        r"\begin{table}\caption{A}\centerline{\input{mine}}\end{table}",
        r"\begin{table}\resizebox{\textwidth}{!}{\input{mine}}\end{table}",
    ]
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([head, *places, r"\end{document}"]), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True).stdout
    assert re.findall(r"(?:Over|Under)full.*", log) == []
