"""Holding tables to their expected text, and reading figures back as data.

To alter a table on purpose, run its test with UPDATE_GOLDEN=1, and read the diff of tests/data/golden.
"""

import os
from typing import NamedTuple

from support import DATA

from paper_repro.suite.exhibits.blocks import Figure, Heading, Table
from paper_repro.suite.results import document, store


def stored(study, version=3):
    """A fresh copy of a fixed stored run."""
    return store.load(DATA / f"format_{version}" / f"{study}.json")


def text_of(blocks):
    """Every table and sentence, and the name and caption of every figure."""

    def text(block):
        if isinstance(block, Table):
            return f"[table {block.name}] {block.markdown()}"
        if isinstance(block, Figure):
            return f"[figure {block.name}] {block.caption}"
        return f"## {block.text}" if isinstance(block, Heading) else block

    return "\n\n".join(map(text, blocks)) + "\n"


def assert_golden(name, text):
    path = DATA / "golden" / name
    if os.environ.get("UPDATE_GOLDEN"):
        store.write(path, text.encode())
    assert text == path.read_text(encoding="utf-8")


def tables(results):
    return {each.name: each for each in document.exhibits(results).values() if isinstance(each, Table)}


def figures(results):
    """By name. Call `draw()` on one to get its matplotlib figure."""
    return {each.name: each for each in document.exhibits(results).values() if isinstance(each, Figure)}


class Curve(NamedTuple):
    x: list
    y: list


def curves(axes):
    """The lines of a panel, by label."""
    return {line.get_label(): Curve(list(line.get_xdata()), list(line.get_ydata())) for line in axes.get_lines()}


def frame(axes):
    """A panel's scales and the labels of its axes."""
    return axes.get_xscale(), axes.get_yscale(), axes.get_xlabel(), axes.get_ylabel()
