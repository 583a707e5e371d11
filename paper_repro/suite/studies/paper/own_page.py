"""The paper's experiment as a user chose it: its table, its errors, and where the NUFFT overtakes."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...exhibits.blocks import Block, Closing, Figure, PaperTable, Report, Table, in_groups
from ...exhibits.wording import listed, ratio
from ...measuring.cases import Case
from ...measuring.rows import distinct, one, where
from . import figures
from .contenders import MethodRow, Pair
from .crossovers import crossover, lead
from .experiment import BATCH
from .own_experiment import OwnData
from .tables import ERROR_WORDS, TimedRun, errors

SCREEN_COLUMNS = 5  # of counts of strikes. More go into a further table
ROUGH = 1e-4  # an error above this share of the forward gets a word of advice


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
    lines = [line for case in run.cases for line in run.lines(str(case.terms), [case], True, False)]
    caption = (
        f"{run.cases[0].model_name}: options a second, by the number of strikes in a call. {ERROR_WORDS} "
        f"{run.methods_in_words()}"
    )
    return [PaperTable.by_strikes("own_throughput", caption, ["M", "Method", *run.counts, "RMSE", "MAE"], lines)]


def _accuracy(run: TimedRun, case: Case) -> str:
    rows = [one(run.errors, case=case.name, method=method["method"]) for method in run.transforms or run.methods]
    row = min(rows, key=lambda row: row["max"])
    subject = "the NUFFT's largest error" if len(run.transforms) == 1 else "the most accurate row's largest error"
    words = f"{_opening(case)}, {subject} is {row['max']:.1e}, at the strike {row['at']:.5g}."
    of_the_series = one(run.errors, case=case.name, method=run.methods[0]["method"])["max"]
    if of_the_series > ROUGH * case.forward:
        words += " More --terms or a larger --truncation may lower it: `paper-repro backends` says which."
    return words


def _opening(case: Case) -> str:
    return f"On {case.name}" if case.printed else f"With M = {case.terms}"


def _overtaking(run: TimedRun, case: Case, method: MethodRow) -> str:
    rows = where(run.throughput, case=case.name, method=method["method"])
    pair, most = Pair(rows[0]["rival"], method["method"]), max(row["strikes"] for row in rows)
    rival = run.label(one(run.methods, method=pair.classic))
    at, low, high = crossover(rows, case.name, pair)
    if at == math.inf:
        words = f"does not overtake {rival} up to {most} strikes, the most that were timed"
    elif at == 0:
        words = f"overtakes {rival} at 1 strike: it is the faster at every count"
    else:
        upper = f"over {most}" if high == math.inf else math.ceil(high)
        words = f"overtakes {rival} at {at:.0f} strikes ({max(1, math.floor(low))} to {upper}, allowing for noise)"
    subject = "the NUFFT" if len(run.transforms) == 1 else f'"{run.label(method)}"'
    gain = ratio(lead(rows, case.name, pair, max(run.counts)).value)
    return f"{_opening(case)}, {subject} {words}. It is {gain} as fast at {max(run.counts)}."


def _formulas_share(data: OwnData, case: Case) -> Iterator[str]:
    if rows := where(data.get("formula", ()), case=case.name):
        whose = _run(data).label(one(data["methods"], method=rows[0]["method"]))
        shares = listed([f"{min(row['share'], 1):.0%} at {row['strikes']} strikes" for row in rows])
        yield (
            f"{_opening(case)}, a call samples your formula at {rows[0]['points']} points. "
            f'Your formula\'s share of the time of "{whose}" is {shares}.'
        )


def _sentences(data: OwnData, case: Case) -> list[str]:
    run = _run(data)
    overtaking = [_overtaking(run, case, method) for method in run.transforms]
    return [*_formulas_share(data, case), _accuracy(run, case), *overtaking]


def closing(data: OwnData) -> list[Closing]:
    return [Closing("\n".join(_sentences(data, case))) for case in _run(data).cases]


def _figure(run: TimedRun) -> Figure:
    case = next((case for case in run.cases if case.name == figures.FIGURE_CASE), run.cases[0])
    return figures.as_in_the_paper(run, case)


def blocks(data: OwnData) -> list[Block]:
    run = _run(data)
    methods = [run.methods_in_words()] if run.cases[0].printed else []  # a user's table has these in its caption
    findings = ["\n".join(f"- {sentence}" for sentence in _sentences(data, case)) for case in run.cases]
    return [_described(data), *_tables(run), *methods, *findings, _figure(run)]


def appendix(data: OwnData) -> Sequence[Table]:
    run = _run(data)
    return [*run.papers_tables(beside_printed=False), *run.timings()]


def summary(data: OwnData) -> list[Block]:
    run = _run(data)
    tables = [table for some in in_groups(run.counts, SCREEN_COLUMNS) for table in _tables(replace(run, counts=some))]
    caption = f"Options a second, by the number of strikes, and the errors over {BATCH} strikes"
    return [_described(data), *(table if run.cases[0].printed else replace(table, caption=caption) for table in tables)]


def findings(data: OwnData) -> dict[str, str]:
    run, found = _run(data), {}
    for case, method in itertools.product(run.cases, run.methods):
        rmse, largest = errors(run.errors, case, method["method"], method["nufft_tol"])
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
        *("own_throughput", "own_figure", "timings"),
        *("table2", "table3", "figure1", "vg_beside_paper", "heston_beside_paper"),
    ),
    answer=blocks,
    blocks=blocks,
    summary=summary,
    findings=findings,
    difference=difference,
    closing=closing,
    appendix=appendix,
)
