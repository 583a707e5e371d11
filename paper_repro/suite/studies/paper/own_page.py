"""The paper's experiment as a user chose it: its table, its errors, and where the NUFFT overtakes."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from ...exhibits.blocks import Block, Figure, Number, PaperTable, Report, Table, in_groups, times
from ...exhibits.wording import FROM_THE_PAPER, listed
from ...measuring.cases import Case
from ...measuring.rows import distinct, one, where
from . import figures
from .contenders import Pair, StoredMethod
from .crossovers import crossover, lead
from .experiment import BATCH
from .own_experiment import OwnData
from .tables import Cells, TimedRun, errors, given, largest_error

SCREEN_COLUMNS = 5  # of counts of strikes. More go into a further table
ROUGH = 1e-4  # an error above this share of the forward gets a word of advice
UNSTORED_BLOCK = 20_000  # strikes, in the versions that did not store it


def _run(data: OwnData) -> TimedRun:
    cases, counts = [Case.from_row(row) for row in data["cases"]], distinct(data["columns"], "strikes")
    return TimedRun(cases, data["methods"], counts, data["throughput"], data["errors"])


def _described(data: OwnData) -> str:
    """A user's cases differ only in their terms."""
    cases = _run(data).cases
    if cases[0].printed:
        return f"These are the paper's cases {listed([case.name for case in cases])}."
    return cases[0].but(name=cases[0].model_name).described()


def _tables(run: TimedRun) -> list[PaperTable]:
    """Those to show. A table of the paper's cases has its printed values."""
    if run.cases[0].printed:
        return run.papers_tables(beside_printed=True)
    caption = f"{run.cases[0].model_name}: options a second, by the number of strikes in a call."
    return [run.table("own_throughput", caption, "M", [[case] for case in run.cases], beside_printed=False)]


def _opening(case: Case) -> str:
    return f"On {case.name}" if case.printed else f"With M = {case.terms}"


def _overtaking(run: TimedRun, case: Case, method: StoredMethod) -> Cells:
    rows = where(run.throughput, case=case.name, method=method["method"])
    pair, most = Pair(rows[0]["rival"], method["method"]), max(row["strikes"] for row in rows)
    counts = [max(1, count) for count in crossover(rows, case.name, pair)]
    cells = [Number(count, f">{most}" if count == math.inf else f"{count:.0f}") for count in counts]
    return [*cells, times(lead(rows, case.name, pair, max(run.counts)).value)]


def _crossovers(run: TimedRun, with_arguments: bool) -> Iterator[Table]:
    by_name, rows = bool(run.cases[0].printed), []
    for case, method in itertools.product(run.cases, run.transforms):
        measured = [*_overtaking(run, case, method), largest_error(run.errors, case, method["method"])]
        arguments = [given(method)] * with_arguments
        rows.append([case.name if by_name else str(case.terms), run.label(method), *measured, *arguments])
    caption = (
        "The number of strikes from which each NUFFT is faster than the term-by-term sum of its formula, with the ends "
        f"of its interval. The gain over that sum is at {max(run.counts)} strikes, and MAE is the maximum absolute "
        f"error over {BATCH}."
    )
    header = ["Case" if by_name else "M", "Method", "Crossover", "Low", "High", "Gain", "MAE"]
    if rows:
        yield Table("own_crossovers", caption, header + ["Arguments"] * with_arguments, rows, timed=True)


def _notes(data: OwnData) -> Iterator[str]:
    run = _run(data)
    if max(run.counts) > (block := data["columns"][0].get("block", UNSTORED_BLOCK)):
        yield f"A call on more than {block} strikes goes in blocks, and each samples φ and has a transform of its own."
    for case in run.cases:
        if rows := where(data.get("formula", ()), case=case.name):
            whose = run.label(one(run.methods, method=rows[0]["method"]))
            shares = listed([f"{min(row['share'], 1):.0%} at {row['strikes']} strikes" for row in rows])
            yield (
                f"{_opening(case)}, a call samples your formula at {rows[0]['points']} points. "
                f'Your formula\'s share of the time of "{whose}" is {shares}.'
            )
    of_the_series = where(run.errors, method=run.methods[0]["method"])
    if min(row["max"] for row in of_the_series) > ROUGH * run.cases[0].forward:
        yield "More --terms or a larger --truncation may lower the error: `paper-repro backends` says which."


def blocks(data: OwnData) -> list[Block]:
    run = _run(data)
    figure = figures.by_strikes("own_figure", run, run.cases, with_errors=True)
    return [_described(data), *_tables(run), *_crossovers(run, with_arguments=True), *_notes(data), figure]


def appendix(data: OwnData) -> Iterator[Table | Figure]:
    run = _run(data)
    yield from (*run.papers_tables(beside_printed=False), *run.timings())
    if papers := [case for case in run.cases if case.name == figures.FIGURE_CASE]:
        yield figures.by_strikes("figure1", run, papers, with_errors=True)


def summary(data: OwnData) -> list[Block]:
    run = _run(data)
    caption = f"Options a second, by the number of strikes, and the errors over {BATCH} strikes"
    groups = in_groups(run.counts, SCREEN_COLUMNS)
    tables = [replace(table, caption=caption) for some in groups for table in _tables(replace(run, counts=some))]
    rows = run.methods_in_words() + f" {FROM_THE_PAPER}" * bool(run.cases[0].printed)
    return [_described(data), *tables, rows, *_crossovers(run, with_arguments=False), *_notes(data)]


def findings(data: OwnData) -> dict[str, str]:
    run, found = _run(data), {}
    for case, method in itertools.product(run.cases, run.methods):
        rmse, largest = errors(run.errors, [case], method["method"])
        found[f"{_opening(case)}, {run.label(method)}"] = f"{rmse}, {largest}"
    return found


def difference(before: OwnData, after: OwnData) -> str | None:
    if _described(before) != _described(after):
        return f"It was of a different case, so nothing is compared. That was {_described(before)}"
    if findings(before).keys().isdisjoint(findings(after)):
        return "It had different terms or methods, so nothing is compared."
    return None


REPORT = Report(
    title="The paper's experiment, as you chose it",
    files=(
        *("own_throughput", "own_crossovers", "own_figure", "timings"),
        *("table2", "table3", "figure1", "vg_beside_paper", "heston_beside_paper"),
    ),
    answer=blocks,
    blocks=blocks,
    summary=summary,
    findings=findings,
    difference=difference,
    appendix=appendix,
)
