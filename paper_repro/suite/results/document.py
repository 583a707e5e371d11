"""The whole report, as files beside the measurements: a landing page, and a page for each study."""

import importlib
import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..exhibits import ledger
from ..exhibits.blocks import Block, Exhibit, Figure, Heading, Report, Table, in_markdown
from ..exhibits.files import ResultsError, prepare, remove
from ..studies import STUDIES
from ..studies.record import Contents, Study
from . import origin, store
from .store import StoredRun, contents_of

LANDING = "README.md"
MARK = "<!-- Drawn by `paper-repro report` from the JSON files beside it. -->"  # the first line of every page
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
        return f"{in_markdown(block.caption)}\n\n![{block.name}](figures/{block.name}.png)"
    return f"## {block.text}" if isinstance(block, Heading) else block


def _page(title: str, content: Sequence[Block]) -> bytes:
    return ("\n\n".join([MARK, f"# {title}", *map(markdown, content)]) + "\n").encode()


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
        yield f"**[The history]({HISTORY})** is drawn from asv's stored results."
    yield "`tables/` holds each table as Markdown, CSV and LaTeX, and `figures/` each figure as PNG and SVG."


def _drawn_for(study: Study) -> list[str]:
    """Every file that a run of the study may draw, on the paper's cases or on a user's."""
    names = [name for each in (study.contents, study.own_contents) if each for name in _report(each).files]
    return [*(form.format(name) for name in names for form in FORMS), study.page]


def read(folder: Path) -> tuple[list[StoredRun], dict[str, ResultsError]]:
    """The measurements in `folder`, and by study why any others cannot be read."""
    stored, unread = [], {}
    for name in STUDIES:
        if (folder / f"{name}.json").exists():
            try:
                stored.append(store.load_study(folder, name))
            except ResultsError as error:
                unread[name] = error
    return stored, unread


def _inherited(folder: Path, stored: Sequence[StoredRun], names: Iterable[str]) -> list[str]:
    """The files with these names that may be ours or the user's, and so may go only once a copy is kept.

    There are such files beside a run whose page the ledger does not list: an earlier release drew it, or it was copied.
    """
    if not ledger.unlisted(folder, (STUDIES[results["study"]].page for results in stored)):
        return []
    unlisted = sorted(ledger.unlisted(folder, names))
    return [name for name in unlisted if (folder / name).is_file() and os.access(folder / name, os.R_OK)]


def _names(stored: Sequence[StoredRun], *more: str) -> list[str]:
    """Of every file that may be drawn for the stored runs, and for more studies."""
    studies = dict.fromkeys([*more, *(results["study"] for results in stored)])
    return [LANDING, *(name for study in studies for name in _drawn_for(STUDIES[study]))]


def _refuse_strangers(folder: Path, stored: Sequence[StoredRun], names: Sequence[str]) -> None:
    prepare(folder)
    inherited = _inherited(folder, stored, names)
    ledger.refuse_strangers(folder, [name for name in names if name not in inherited])


def check_folder(folder: Path, study: str) -> None:
    """Refuse a folder that cannot be written, or in which a run of the study would replace someone's own file."""
    store.to_be_replaced(folder, study)
    stored, _ = read(folder)
    _refuse_strangers(folder, stored, _names(stored, study))


def _draw(folder: Path, inherited: Iterable[str], new: str | None = None) -> None:
    """Draw every run that can be read, and remove what was drawn from a file that is now gone."""
    for name in inherited:
        remove(folder / name)
    if new:
        ledger.update(folder, {}, outdated=_names([], new))  # none of the old run's may stay if drawing fails
    stored, unread = read(folder)
    for results in sorted(stored, key=lambda results: results["study"] != new):  # the new one first
        ledger.update(folder, _study_files(results), outdated=_drawn_for(STUDIES[results["study"]]))
    gone = [study for study in STUDIES.values() if not (folder / f"{study.name}.json").exists()]
    outdated = [name for study in gone if (folder / study.page).exists() for name in _drawn_for(study)]
    ledger.update(folder, {LANDING: _page("Results", list(_landing(stored, unread, folder)))}, outdated)


def publish(results: StoredRun, folder: Path) -> None:
    """Store a run in a folder that has been checked, and then draw. It is safe on disk before drawing can fail."""
    study, (earlier, _) = results["study"], read(folder)
    inherited = _inherited(folder, earlier, _names(earlier, study))
    is_new_to_us = inherited or not (folder / ledger.LEDGER).exists()
    earlier_run = _inherited(folder, earlier, [f"{study}.json"]) if is_new_to_us else []
    with ledger.keeping_copies(folder, [*earlier_run, *inherited]):
        store.save(results, folder)
        try:
            _draw(folder, inherited, new=study)
        except BaseException as error:
            command = f"paper-repro report {shlex.quote(folder.as_posix())}"
            error.add_note(f"The new run is stored, but its pages are not all drawn. `{command}` draws them.")
            raise


def draw(folder: Path) -> list[StoredRun]:
    """Draw from the measurements in `folder`, and return them. Nothing is written unless all can be read."""
    stored, unread = read(folder)
    if unread:
        raise ResultsError("; ".join(map(str, unread.values())))
    if not stored:
        inner = sorted({path.parent for name in STUDIES for path in folder.glob(f"*/{name}.json")})
        remedy = f"try `paper-repro report {inner[0]}`" if inner else "make some with `paper-repro run`"
        raise ResultsError(f"no measurements in {folder}: {remedy}")
    _refuse_strangers(folder, stored, _names(stored))
    inherited = _inherited(folder, stored, _names(stored))
    with ledger.keeping_copies(folder, inherited):
        _draw(folder, inherited)
    return stored
