"""The `paper-repro` command."""

import argparse
import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from .. import ahead
from ..study import store
from ..study.flags import Given
from ..study.provenance import provenance
from ..study.record import Study
from ..study.store import Results, ResultsError
from ..study.studies import STUDIES

RESULTS = Path("results")
FULL = "print every table, not a summary"


class Refusal(Exception):
    """The command cannot do what it was asked. The message is for the user."""


@contextmanager
def _refusing_bad_input() -> Iterator[None]:
    """Where a user's flags or code are at work, a `ValueError` is about them. Anywhere else it is a bug."""
    try:
        yield
    except ValueError as error:
        raise Refusal(error) from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"paper-repro: {message}\n")


def _version() -> str:
    try:
        return metadata.version("nufft-cos")
    except metadata.PackageNotFoundError:
        return "(not installed, so of no known version)"


def _add_study(command: argparse.ArgumentParser, study: Study) -> None:
    command.add_argument("--quick", action="store_true", help="fewer samples and sizes, for a rough look")
    own = ", results/own for your own case" if study.flags else ""
    command.add_argument("--out", type=Path, metavar="DIR", help=f"default: results, results/quick with --quick{own}")
    command.add_argument("--full", action="store_true", help=FULL)
    if study.flags:
        group = command.add_argument_group("your own case", "Separate the items of a list by spaces or commas.")
        for name, placeholder, words, many in study.flags:
            group.add_argument(name, dest=name, metavar=placeholder, help=words, nargs="+" if many else 1)


def _given(arguments: argparse.Namespace, study: Study) -> Given:
    return {flag.name: " ".join(words) for flag in study.flags if (words := getattr(arguments, flag.name))}


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="paper-repro", description='Reproduce "NUFFT for the Fast COS Method" (arXiv:2507.13186).')
    parser.add_argument("--version", action="version", version=f"paper-repro {_version()}")
    commands = parser.add_subparsers(dest="command", required=True)
    for study in STUDIES.values():
        _add_study(
            commands.add_parser(study.name, help=study.words, description=study.words, allow_abbrev=False), study
        )
    report = commands.add_parser("report", help="draw everything again from stored measurements")
    report.add_argument("folder", nargs="?", type=Path, default=RESULTS, metavar="DIR", help="default: results")
    report.add_argument("--full", action="store_true", help=FULL)
    words = "compile every kernel ahead of time, for an image or a CI job"
    commands.add_parser("compile", help=words, description=words)
    return parser


def _progress(steps: Sequence[Any], description: str) -> Any:
    # Drawn between the steps only: a refreshing thread would disturb the timings.
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task(description.ljust(22), total=len(steps))
        for step in steps:
            bar.refresh()
            yield step
            bar.advance(task)


def _stored_at(path: Path) -> Results | None:
    try:
        return store.load(path)
    except ResultsError:
        return None


def _just_saved(path: Path) -> Results:
    try:
        return store.load(path)
    except ResultsError as error:
        raise RuntimeError(f"a bug: the run is saved in {path}, but does not fit its study's types") from error


def _run_study(study: Study, arguments: argparse.Namespace) -> None:
    """Measure, save, load, judge and present. Nothing that could fail stands between the first two."""
    from ..report import document, screen  # they load matplotlib, which --help can do without

    given, quick = _given(arguments, study), arguments.quick
    folder = arguments.out or (RESULTS / "own" if given else RESULTS / "quick" if quick else RESULTS)
    path = folder / f"{study.name}.json"
    with _refusing_bad_input():
        measure = study.from_flags(given, quick) if given and study.from_flags else study.measure
    document.check_folder(folder)
    replacing, earlier, origin = path.exists(), _stored_at(path), provenance()
    with _refusing_bad_input():
        data = measure(quick, _progress)
    store.save(store.record(study.name, quick, data, origin, own=bool(given)), folder)
    document.withdraw(study, folder)

    results = _just_saved(path)
    document.draw_study(results, folder)
    stored, unread = document.read(folder)
    for other in stored:
        if other["study"] != study.name:
            document.draw_study(other, folder)
    document.draw_landing(stored, unread, folder)

    changes = ["Replaced a stored run that could not be read."] if replacing else []
    screen.show([results], folder, arguments.full, screen.changes(earlier, results) if earlier else changes)
    if failures := [*document.report_of(results).failures(results["data"]), *map(str, unread.values())]:
        raise Refusal(f"{'. '.join(failures)}. All that did not fail is stored and drawn.")


def _report(arguments: argparse.Namespace) -> None:
    from ..report import document, screen

    screen.show(document.draw(arguments.folder), arguments.folder, arguments.full)


def _compile() -> None:
    if not (steps := ahead.steps()):
        print("There is nothing to compile: with NUMBA_DISABLE_JIT set, the kernels run as plain Python.")
        return
    for _, build in _progress(steps, "Compiling kernels"):
        build()
    print(f"All {len(steps)} kernels are compiled.")


def _run(arguments: argparse.Namespace) -> None:
    if arguments.command == "compile":
        with _refusing_bad_input():
            _compile()
    elif arguments.command == "report":
        _report(arguments)
    else:
        _run_study(STUDIES[arguments.command], arguments)


def _keep_every_letter() -> None:
    """Windows gives a pipe or a file a code page that has no φ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")


def main(argv: Sequence[str] | None = None) -> int:
    _keep_every_letter()
    arguments = _parser().parse_args(argv)
    try:
        _run(arguments)
    except (Refusal, ResultsError) as error:
        print(f"paper-repro: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("paper-repro: interrupted; no stored result is lost", file=sys.stderr)
        return 130
    return 0
