"""The `paper-repro` command."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from . import own_case
from .study import backends, paper, peers, store
from .study.provenance import provenance

STUDIES: dict[str, tuple[Any, str]] = {
    "run": (paper.measure, "measure the paper's tables, figure and claims"),
    "backends": (backends.measure, "compare the back ends across tolerances"),
    "peers": (peers.measure, "time other Python pricers side by side"),
}
RESULTS = Path("results")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"paper-repro: {message}\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="paper-repro", description='Reproduce "NUFFT for the Fast COS Method" (arXiv:2507.13186).')
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (_, words) in STUDIES.items():
        command = commands.add_parser(name, help=words, description=words, allow_abbrev=False)
        command.add_argument("--quick", action="store_true", help="fewer samples and sizes, for a rough look")
        own = ", results/own for your own case" if name == "backends" else ""
        command.add_argument(
            "--out", type=Path, metavar="DIR", help=f"default: results, results/quick with --quick{own}"
        )
        if name == "backends":
            own_case.add_flags(command)
    report = commands.add_parser("report", help="draw everything again from stored measurements")
    report.add_argument("folder", nargs="?", type=Path, default=RESULTS, metavar="DIR", help="default: results")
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


def _run(arguments: argparse.Namespace) -> None:
    from .report import document  # loads matplotlib, which --help can do without

    console = Console(markup=False, highlight=False)
    if arguments.command == "report":
        folder = arguments.folder
        stored = document.draw(folder)
    else:
        measure, folder = STUDIES[arguments.command][0], RESULTS / "quick" if arguments.quick else RESULTS
        if arguments.command == "backends" and (
            grid := own_case.grid(arguments, backends.QUICK_GRID if arguments.quick else backends.FULL_GRID)
        ):
            measure, folder = partial(measure, grid=grid), RESULTS / "own"
        folder = arguments.out or folder
        document.check_folder(folder)
        origin = provenance()
        stored = [store.record(arguments.command, arguments.quick, measure(arguments.quick, _progress), origin)]
        store.save(stored[0], folder)
        document.draw(folder)
    for results in stored:
        document.show(results, console)
    console.print(f"The report is {folder / 'README.md'}", soft_wrap=True)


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
