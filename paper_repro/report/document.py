"""The whole report, as files beside the measurements: a landing page, and a page for each study."""

import importlib
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..study import store
from ..study.record import Study
from ..study.store import Results, ResultsError, study_of
from ..study.studies import STUDIES
from . import ledger, origin, style
from .blocks import Block, Figure, Heading, Report, Table

LANDING = "README.md"
HISTORY = "history.md"  # drawn by `make history`, from asv's results
FORMS = ("tables/{}.md", "tables/{}.csv", "tables/{}.tex", "figures/{}.png", "figures/{}.svg")


def _report(study: Study) -> Report[Any]:
    return importlib.import_module(study.report).REPORT


def report_of(results: Results) -> Report[Any]:
    return _report(study_of(results))


def blocks(results: Results) -> list[Block]:
    """A study's page."""
    measured = f"{origin.measured(results)} {origin.versions(results)}"
    return [measured, *origin.cautions(results), *report_of(results).blocks(results["data"])]


def with_appendix(results: Results) -> list[Block]:
    """The page with each table whole, and then the tables that it leaves out."""
    appendix = {table.name: table for table in report_of(results).appendix(results["data"])}
    page = [appendix.pop(block.name, block) if isinstance(block, Table) else block for block in blocks(results)]
    return [*page, *appendix.values()]


def _pictures(block: Figure) -> Iterator[tuple[str, bytes]]:
    # No dates: the same data give the same bytes.
    with style.own_settings():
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
    return ("\n\n".join([ledger.MARK, f"# {title}", *map(_markdown, content)]) + "\n").encode()


def _files(block: Table | Figure) -> Iterator[tuple[str, bytes]]:
    if isinstance(block, Figure):
        yield from _pictures(block)
    else:
        for suffix, text in (("md", block.markdown() + "\n"), ("csv", block.csv()), ("tex", block.latex())):
            yield f"tables/{block.name}.{suffix}", text.encode()


def _study_files(results: Results) -> dict[str, bytes]:
    """A study's page, and a file for each of its tables and figures in each format."""
    report = report_of(results)
    files = {study_of(results).page: _page(report.title, [f"[All results]({LANDING})", *blocks(results)])}
    for block in with_appendix(results):
        if isinstance(block, Table | Figure):
            if block.name not in report.files:
                raise LookupError(f"{block.name} is not among its report's `files`, so it could go stale")
            files.update(_files(block))
    return files


def _landing(stored: Sequence[Results], unread: Iterable[str], folder: Path) -> Iterator[Block]:
    for results in stored:
        report = report_of(results)
        yield Heading(report.title)
        yield from origin.cautions(results)
        yield from report.answer(results["data"])
        yield f"**[The whole study]({study_of(results).page}).** {origin.measured(results)}"
    for name in unread:
        yield f"**`{name}.json` could not be read, so its study is left out.** `paper-repro report` says why."
    if (folder / HISTORY).exists():
        yield Heading("Speed and accuracy, commit by commit")
        figure = "figures/history.png"
        link = f", with [its figure]({figure})" if (folder / figure).exists() else ""
        yield f"**[The history]({HISTORY})** is drawn from asv's stored results{link}."
    yield "`tables/` holds each table as Markdown, CSV and LaTeX, and `figures/` each figure as PNG and SVG."


def _drawn_for(study: Study) -> list[str]:
    """Every file that a run of the study may draw, on the paper's cases or on a user's."""
    names = [name for each in (study, study.own) if each for name in _report(each).files]
    return [*(form.format(name) for name in names for form in FORMS), study.page]


def check_folder(folder: Path, studies: Iterable[str]) -> None:
    """Refuse a folder that cannot be written, or in which drawing these studies would replace someone's own file."""
    store.prepare(folder)
    ledger.refuse_strangers(folder, [LANDING, *(name for study in studies for name in _drawn_for(STUDIES[study]))])


def withdraw(study: Study, folder: Path) -> None:
    """Remove all that shows a study's earlier run, so that none of it is left if drawing the new one fails."""
    ledger.update(folder, {}, outdated=[LANDING, *_drawn_for(study)])


def read(folder: Path) -> tuple[list[Results], dict[str, ResultsError]]:
    """The measurements in `folder`, and by study why any others cannot be read."""
    stored, unread = [], {}
    for name in STUDIES:
        if (path := folder / f"{name}.json").exists():
            try:
                stored.append(store.load(path))
            except ResultsError as error:
                unread[name] = error
    return stored, unread


def draw_study(results: Results, folder: Path) -> None:
    ledger.update(folder, _study_files(results), outdated=_drawn_for(STUDIES[results["study"]]))


def draw_landing(stored: Sequence[Results], unread: Iterable[str], folder: Path) -> None:
    """Also remove what was drawn from a file that is now gone."""
    gone = [study for study in STUDIES.values() if not (folder / f"{study.name}.json").exists()]
    outdated = [name for study in gone if (folder / study.page).exists() for name in _drawn_for(study)]
    ledger.update(folder, {LANDING: _page("Results", list(_landing(stored, unread, folder)))}, outdated)


def draw(folder: Path) -> list[Results]:
    """Draw from the measurements in `folder`, and return them. Nothing is written unless all can be read."""
    stored, unread = read(folder)
    if unread:
        raise ResultsError("; ".join(map(str, unread.values())))
    if not stored:
        inner = sorted({path.parent for name in STUDIES for path in folder.glob(f"*/{name}.json")})
        remedy = f"try `paper-repro report {inner[0]}`" if inner else "make some with `paper-repro run`"
        raise ResultsError(f"no measurements in {folder}: {remedy}")
    check_folder(folder, [results["study"] for results in stored])
    for results in stored:
        draw_study(results, folder)
    draw_landing(stored, unread, folder)
    return stored
