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


class _Once(argparse.Action):
    """argparse would keep the last of a repeated flag, and drop the others without a word."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        if (earlier := getattr(namespace, self.dest)) is not None:
            parser.error(f"{flag} takes one value, and was given {earlier} and then {values}")
        setattr(namespace, self.dest, values)


def _version() -> str:
    try:
        return metadata.version("nufft-cos")
    except metadata.PackageNotFoundError:
        return "(not installed, so of no known version)"


def _add_study(command: argparse.ArgumentParser, study: Study) -> None:
    command.add_argument("--quick", action="store_true", help="fewer samples and sizes, for a rough look")
    own = ", results/own for your own case" if study.flags else ""
    default = f"default: results, results/quick with --quick{own}"
    command.add_argument("--out", type=Path, action=_Once, metavar="DIR", help=default)
    command.add_argument("--full", action="store_true", help=FULL)
    if study.flags:
        group = command.add_argument_group("your own case", "Separate the items of a list by spaces or commas.")
        for name, placeholder, words, many in study.flags:
            repeating: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {"action": _Once}
            group.add_argument(name, dest=name, metavar=placeholder, help=words, **repeating)


def _given(arguments: argparse.Namespace, study: Study) -> Given:
    typed = {flag: getattr(arguments, flag.name) for flag in study.flags}
    return {flag.name: " ".join(words) if flag.many else words for flag, words in typed.items() if words is not None}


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
    earlier, origin = store.to_be_replaced(path), provenance()
    document.check_folder(folder, {study.name, *(results["study"] for results in document.read(folder)[0])})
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

    screen.show([results], folder, arguments.full, screen.changes(earlier, results) if earlier else ())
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
