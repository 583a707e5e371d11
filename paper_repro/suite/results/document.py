"""The whole report, as files beside the measurements: a landing page, and a page for each study."""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..exhibits import ledger
from ..exhibits.blocks import Block, Exhibit, Figure, Heading, Report, Table
from ..exhibits.files import ResultsError, prepare
from ..studies import STUDIES
from ..studies.record import Contents, Study
from . import origin, store
from .store import StoredRun, contents_of

LANDING = "README.md"
HISTORY = "history.md"  # drawn by `make history`, from asv's results
FORMS = ("tables/{}.md", "tables/{}.csv", "tables/{}.tex", "figures/{}.png", "figures/{}.svg", "figures/{}.pdf")


def _report(contents: Contents) -> Report[Any]:
    return importlib.import_module(contents.report).REPORT


def report_of(results: StoredRun) -> Report[Any]:
    return _report(contents_of(results))


def _naming_the_machine(content: Iterable[Block], results: StoredRun) -> list[Block]:
    return [block.measured_on(results["provenance"]) if isinstance(block, Exhibit) else block for block in content]


def answer(results: StoredRun) -> list[Block]:
    """A study's part of the landing page."""
    return _naming_the_machine([*origin.cautions(results), *report_of(results).answer(results["data"])], results)


def blocks(results: StoredRun) -> list[Block]:
    """A study's page."""
    measured = f"{origin.measured(results)} {origin.versions(results)}"
    content = [measured, *origin.cautions(results), *report_of(results).blocks(results["data"])]
    return _naming_the_machine(content, results)


def exhibits(results: StoredRun) -> dict[str, Table | Figure]:
    """Every table and figure, by its place among the results, such as "tables/table2"."""
    appendix = _naming_the_machine(report_of(results).appendix(results["data"]), results)
    return {
        f"{'tables' if isinstance(block, Table) else 'figures'}/{block.name}": block
        for block in (*answer(results), *blocks(results), *appendix)
        if isinstance(block, Table | Figure)
    }


def with_appendix(results: StoredRun) -> list[Block]:
    """The page, and then the tables that it leaves out, if they are for reading."""
    page = blocks(results)
    shown = [block.name for block in page if isinstance(block, Table)]
    return [*page, *(each for each in exhibits(results).values() if "md" in each.suffixes and each.name not in shown)]


def markdown(block: Block) -> str:
    if isinstance(block, Table):
        return block.markdown()
    if isinstance(block, Figure):
        return f"{block.caption}\n\n![{block.name}](figures/{block.name}.png)"
    return f"## {block.text}" if isinstance(block, Heading) else block


def _page(title: str, content: Sequence[Block]) -> bytes:
    return ("\n\n".join([ledger.MARK, f"# {title}", *map(markdown, content)]) + "\n").encode()


def _study_files(results: StoredRun) -> dict[str, bytes]:
    """A study's page, and a file for each of its tables and figures in each format."""
    report = report_of(results)
    files = {STUDIES[results["study"]].page: _page(report.title, [f"[All results]({LANDING})", *blocks(results)])}
    for place, exhibit in exhibits(results).items():
        if exhibit.name not in report.files:
            raise LookupError(f"{exhibit.name} is not among its report's `files`, so it could go stale")
        files |= {f"{place}.{suffix}": exhibit.content(suffix) for suffix in exhibit.suffixes}
    return files


def _landing(stored: Sequence[StoredRun], unread: Iterable[str], folder: Path) -> Iterator[Block]:
    for results in stored:
        yield Heading(report_of(results).title)
        yield from answer(results)
        yield f"**[The whole study]({STUDIES[results['study']].page}).** {origin.measured(results)}"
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
    names = [name for each in (study.contents, study.own_contents) if each for name in _report(each).files]
    return [*(form.format(name) for name in names for form in FORMS), study.page]


def _refuse_strangers(folder: Path, studies: Iterable[str]) -> None:
    prepare(folder)
    ledger.refuse_strangers(folder, [LANDING, *(name for study in studies for name in _drawn_for(STUDIES[study]))])


def read(folder: Path) -> tuple[list[StoredRun], dict[str, ResultsError]]:
    """The measurements in `folder`, and by study why any others cannot be read."""
    stored, unread = [], {}
    for name in STUDIES:
        if (path := folder / f"{name}.json").exists():
            try:
                stored.append(store.load(path))
            except ResultsError as error:
                unread[name] = error
    return stored, unread


def _draw_study(results: StoredRun, folder: Path) -> None:
    ledger.update(folder, _study_files(results), outdated=_drawn_for(STUDIES[results["study"]]))


def _draw_landing(stored: Sequence[StoredRun], unread: Iterable[str], folder: Path) -> None:
    """Also remove what was drawn from a file that is now gone."""
    gone = [study for study in STUDIES.values() if not (folder / f"{study.name}.json").exists()]
    outdated = [name for study in gone if (folder / study.page).exists() for name in _drawn_for(study)]
    ledger.update(folder, {LANDING: _page("Results", list(_landing(stored, unread, folder)))}, outdated)


def check_folder(folder: Path, study: str) -> None:
    """Refuse a folder that cannot be written, or in which a run of the study would replace someone's own file."""
    store.to_be_replaced(folder / f"{study}.json")
    others, _ = read(folder)
    _refuse_strangers(folder, {study, *(results["study"] for results in others)})


def publish(results: StoredRun, folder: Path) -> None:
    """Store a run in a folder that has been checked, and then draw. It is safe on disk before anything can fail."""
    name = results["study"]
    store.save(results, folder)
    ledger.update(folder, {}, outdated=[LANDING, *_drawn_for(STUDIES[name])])  # none may stay if drawing fails
    stored, unread = read(folder)
    if name in unread:
        raise RuntimeError("a bug: the run is saved, but does not fit its study's types") from unread[name]
    for each in sorted(stored, key=lambda each: each["study"] != name):  # the new one first
        _draw_study(each, folder)
    _draw_landing(stored, unread, folder)


def draw(folder: Path) -> list[StoredRun]:
    """Draw from the measurements in `folder`, and return them. Nothing is written unless all can be read."""
    stored, unread = read(folder)
    if unread:
        raise ResultsError("; ".join(map(str, unread.values())))
    if not stored:
        inner = sorted({path.parent for name in STUDIES for path in folder.glob(f"*/{name}.json")})
        remedy = f"try `paper-repro report {inner[0]}`" if inner else "make some with `paper-repro run`"
        raise ResultsError(f"no measurements in {folder}: {remedy}")
    _refuse_strangers(folder, [results["study"] for results in stored])
    for results in stored:
        _draw_study(results, folder)
    _draw_landing(stored, unread, folder)
    return stored
