"""The whole report, as files beside the measurements: a landing page, and a page for each study.

Each study has a section: a module with

- `TITLE`;
- `answer(data)`: its part of the landing page, which has 120 lines for all the studies. Any figure in it must be
  among its blocks too;
- `blocks(data)`: all that it reports, for its own page;
- `summary(data)`: one screen of 80 columns, 60 lines at most. Where several studies share the screen its tables are
  left out, so its sentences must stand alone, in about 10 lines;
- `findings(data)`: its verdicts and error figures as text, by name. They are compared when a run replaces another.
"""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

import matplotlib

from ..study import store
from ..study.rows import Row
from ..study.store import ResultsError, reading
from . import backends, methods, paper, peers
from .blocks import Block, Figure, Heading, Table

SECTIONS: dict[str, ModuleType] = {"run": paper, "backends": backends, "peers": peers, "methods": methods}
LANDING = "README.md"
PAGES = {"run": "paper.md", "backends": "backends.md", "peers": "peers.md", "methods": "methods.md"}
HISTORY = "history.md"  # drawn by `make history`, from asv's results
MARK = "<!-- Drawn by `paper-repro report` from the JSON files beside it. -->"


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, or in which a page would replace someone's own file."""
    store.prepare(folder)
    for page in (folder / name for name in (LANDING, *PAGES.values())):
        if page.exists() and not (page.is_file() and page.read_bytes().startswith(MARK.encode())):
            raise ResultsError(f"{page} is not a report, and would be replaced: choose another folder")


def _origin(results: Row) -> str:
    p = results["provenance"]
    commit = (
        f"commit {p['commit'][:10]}{' with uncommitted changes' if p['dirty'] else ''}"
        if p["commit"]
        else "an unknown commit"
    )
    quick = "QUICK RUN: few samples, so the timings are rough. " if results["quick"] else ""
    return f"{quick}Measured on {p['date'][:10]} at {commit}, on {p['threads']} thread of {p['cpu']}."


def _versions(results: Row) -> str:
    p = results["provenance"]
    libraries = ", ".join(f"{name} {version}" for name, version in p["libraries"].items())
    return f"It used Python {p['python']}, {libraries}."


def blocks(results: Row) -> list[Block]:
    with reading(results):
        return [f"{_origin(results)} {_versions(results)}", *SECTIONS[results["study"]].blocks(results["data"])]


def _pictures(block: Figure) -> Iterator[tuple[str, bytes]]:
    # No dates and no random identifiers: the same data give the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "nufft-cos"}):
        figure = block.draw()
        for suffix, metadata in (("png", {"Software": None}), ("svg", {"Date": None, "Creator": None})):
            picture = io.BytesIO()
            figure.savefig(picture, format=suffix, dpi=150, metadata=metadata)
            yield f"figures/{block.name}.{suffix}", picture.getvalue()


def _markdown(block: Block) -> str:
    if isinstance(block, Table):
        return block.markdown()
    if isinstance(block, Figure):
        return f"{block.caption}\n\n![{block.caption}](figures/{block.name}.png)"
    return f"## {block.text}" if isinstance(block, Heading) else block


def _page(title: str, content: Sequence[Block]) -> bytes:
    return ("\n\n".join([MARK, f"# {title}", *map(_markdown, content)]) + "\n").encode()


def _study_files(results: Row) -> Iterator[tuple[str, bytes]]:
    """A study's page, and a file for each of its tables and figures in each format."""
    study, content = results["study"], blocks(results)
    yield PAGES[study], _page(SECTIONS[study].TITLE, [f"[All results]({LANDING})", *content])
    for block in content:
        if isinstance(block, Table):
            for suffix, text in (("md", block.markdown() + "\n"), ("csv", block.csv()), ("tex", block.latex())):
                yield f"tables/{block.name}.{suffix}", text.encode()
        elif isinstance(block, Figure):
            yield from _pictures(block)


def _landing(stored: Sequence[Row], folder: Path) -> Iterator[Block]:
    yield "`tables/` holds each table as Markdown, CSV and LaTeX, and `figures/` each figure as PNG and SVG."
    for results in stored:
        study = results["study"]
        yield Heading(SECTIONS[study].TITLE)
        with reading(results):
            yield from SECTIONS[study].answer(results["data"])
        yield f"**[The whole study]({PAGES[study]}).** {_origin(results)}"
    if (folder / HISTORY).exists():
        yield Heading("Speed and accuracy, commit by commit")
        figure = "figures/history.png"
        link = f", with [its figure]({figure})" if (folder / figure).exists() else ""
        yield f"**[The history]({HISTORY})** is drawn from asv's stored results{link}."


def draw(folder: Path) -> list[Row]:
    """Draw from the measurements in `folder`, and return them. Nothing is written unless all can be drawn."""
    stored = [store.load(path) for study in SECTIONS if (path := folder / f"{study}.json").exists()]
    if not stored:
        raise ResultsError(f"no measurements in {folder}: make some with `paper-repro run`")
    check_folder(folder)
    files: dict[str, bytes] = {}
    for results in stored:
        with reading(results):
            files.update(_study_files(results))
    files[LANDING] = _page("Results", list(_landing(stored, folder)))
    for name, content in files.items():
        store.write(folder / name, content)
    return stored
