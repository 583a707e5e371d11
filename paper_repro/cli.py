"""The `paper-repro` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

from . import suite
from .engine import ahead
from .suite.exhibits.files import ResultsError, expanded
from .suite.measuring.flags import Refusal, refusing_bad_input
from .suite.measuring.progress import with_a_bar
from .suite.results import document, screen, store
from .suite.studies import STUDIES
from .suite.studies.record import Study

RESULTS = Path("results")
FULL = "print every table, not a summary"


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
    own = ", results/own with choices of your own" if study.flags else ""
    default = f"default: results, results/quick with --quick{own}. A run elsewhere is compared with that in results"
    command.add_argument("--out", type=expanded, action=_Once, metavar="DIR", help=default)
    command.add_argument("--full", action="store_true", help=FULL)
    if study.flags:
        group = command.add_argument_group("your own choices", "Separate the items of a list by spaces or commas.")
        for name, placeholder, words, many in study.flags:
            repeating: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {"action": _Once}
            group.add_argument(name, dest=name, metavar=placeholder, help=words, **repeating)


def _choices(arguments: argparse.Namespace, study: Study) -> dict[str, str]:
    typed = {flag: getattr(arguments, flag.name) for flag in study.flags}
    return {flag.keyword: " ".join(words) if flag.many else words for flag, words in typed.items() if words is not None}


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="paper-repro", description='Reproduce "NUFFT for the Fast COS Method" (arXiv:2507.13186).')
    parser.add_argument("--version", action="version", version=f"paper-repro {_version()}")
    commands = parser.add_subparsers(dest="command", required=True)
    for study in STUDIES.values():
        _add_study(
            commands.add_parser(study.name, help=study.words, description=study.words, allow_abbrev=False), study
        )
    report = commands.add_parser("report", help="draw everything again from stored measurements")
    report.add_argument("folder", nargs="?", type=expanded, default=RESULTS, metavar="DIR", help="default: results")
    report.add_argument("--full", action="store_true", help=FULL)
    words = "compile every kernel ahead of time, for an image or a CI job"
    commands.add_parser("compile", help=words, description=words)
    return parser


def _run_study(study: Study, arguments: argparse.Namespace) -> None:
    choices, quick = _choices(arguments, study), arguments.quick
    folder = arguments.out or (RESULTS / "own" if choices else RESULTS / "quick" if quick else RESULTS)
    earlier = store.to_be_replaced(folder, study.name)
    results = suite.run(study.name, quick=quick, out=folder, progress=True, **choices).stored
    screen.show([results], folder, arguments.full, RESULTS, replaced=earlier)
    _, unread = document.read(folder)
    if failures := [*document.report_of(results).failures(results["data"]), *map(str, unread.values())]:
        raise ResultsError(f"{'. '.join(failures)}. All that did not fail is stored and drawn.")


def _compile() -> None:
    if not (steps := ahead.steps()):
        print("There is nothing to compile: with NUMBA_DISABLE_JIT set, the kernels run as plain Python.")
        return
    for _, build in with_a_bar(steps, "Compiling kernels"):
        build()
    print(f"All {len(steps)} kernels are compiled.")


def _run(arguments: argparse.Namespace) -> None:
    if arguments.command == "compile":
        with refusing_bad_input():
            _compile()
    elif arguments.command == "report":
        screen.show(document.draw(arguments.folder), arguments.folder, arguments.full, RESULTS)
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
    except (Refusal, ResultsError) as error:  # whose first argument names flags as they are typed
        print("paper-repro:", error.args[0], *getattr(error, "__notes__", ()), file=sys.stderr)
        return 1
    except KeyboardInterrupt as error:
        print("paper-repro: interrupted.", *getattr(error, "__notes__", ["No stored result is lost."]), file=sys.stderr)
        return 130
    return 0
