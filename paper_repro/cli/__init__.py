"""The `paper-repro` command."""

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from .. import ahead
from ..study import backends, methods, paper, peers, store
from ..study.provenance import provenance
from ..study.rows import Data, Row, where
from . import own_case

STUDIES: dict[str, tuple[Any, str]] = {
    "run": (paper.measure, "measure the paper's tables, figure and claims"),
    "backends": (backends.measure, "compare the back ends across tolerances"),
    "peers": (peers.measure, "time other Python pricers side by side"),
    "methods": (methods.measure, "race COS against rival methods: time against error"),
}
RESULTS = Path("results")
FULL = "print every table, not a summary"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"paper-repro: {message}\n")


def _version() -> str:
    try:
        return metadata.version("nufft-cos")
    except metadata.PackageNotFoundError:
        return "(not installed, so of no known version)"


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="paper-repro", description='Reproduce "NUFFT for the Fast COS Method" (arXiv:2507.13186).')
    parser.add_argument("--version", action="version", version=f"paper-repro {_version()}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (_, words) in STUDIES.items():
        command = commands.add_parser(name, help=words, description=words, allow_abbrev=False)
        command.add_argument("--quick", action="store_true", help="fewer samples and sizes, for a rough look")
        own = ", results/own for your own case" if name == "backends" else ""
        command.add_argument(
            "--out", type=Path, metavar="DIR", help=f"default: results, results/quick with --quick{own}"
        )
        command.add_argument("--full", action="store_true", help=FULL)
        if name == "backends":
            own_case.add_flags(command)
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


def _changes(path: Path, results: Row) -> list[str]:
    """What a run changes in the one that it replaces. Only the back-end study can be given another case."""
    from ..report import backends, screen

    if results["study"] == "backends":
        with suppress(store.ResultsError), store.reading(results):  # `screen` has the words for an unreadable run
            stored = store.load(path)
            if difference := backends.difference(stored["data"], results["data"]):
                return [f"Replaced the run of {stored['provenance']['date'][:10]}. {difference}"]
    return screen.changes(path, results)


def _advise(stored: Sequence[Row]) -> None:
    """Last on the screen, and with its code unwrapped, so that it can be pasted."""
    from ..report.backend_advice import advice

    console = Console(markup=False, highlight=False)
    for results in where(list(stored), study="backends"):
        for words, code in advice(results["data"]):
            console.print(f"\n{words}")
            for line in code:
                console.print(line, style="bold", soft_wrap=True)


def run_study(study: str, measure: Callable[..., Data], folder: Path, quick: bool = False, full: bool = False) -> None:
    """Measure, store, draw and show."""
    from ..report import document, screen  # they load matplotlib, which --help can do without
    from ..report.backends import faults

    document.check_folder(folder)
    origin = provenance()
    results = store.record(study, quick, measure(quick, _progress), origin)
    changes = _changes(folder / f"{study}.json", results)
    store.save(results, folder)
    document.draw(folder)
    screen.show([results], folder, full, changes)
    _advise([results])
    if study == "backends" and (failures := faults(results["data"])):
        raise ValueError(f"{'. '.join(failures)}. All that did not fail is stored.")


def _compile() -> None:
    if not (steps := ahead.steps()):
        print("There is nothing to compile: with NUMBA_DISABLE_JIT set, the kernels run as plain Python.")
        return
    for _, build in _progress(steps, "Compiling kernels"):
        build()
    print(f"All {len(steps)} kernels are compiled.")


def _run(arguments: argparse.Namespace) -> None:
    if arguments.command == "compile":
        _compile()
        return
    if arguments.command == "report":
        from ..report import document, screen

        stored = document.draw(arguments.folder)
        screen.show(stored, arguments.folder, arguments.full)
        _advise(stored)
        return
    measure, folder = STUDIES[arguments.command][0], RESULTS / "quick" if arguments.quick else RESULTS
    if arguments.command == "backends" and (
        grid := own_case.grid(arguments, backends.QUICK_GRID if arguments.quick else backends.FULL_GRID)
    ):
        measure, folder = partial(measure, grid=grid), RESULTS / "own"
    run_study(arguments.command, measure, arguments.out or folder, arguments.quick, arguments.full)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # Greek letters must not end a run on a narrow code page
    try:
        _run(arguments)
    except ValueError as error:
        print(f"paper-repro: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("paper-repro: interrupted; no stored result is lost", file=sys.stderr)
        return 130
    return 0
