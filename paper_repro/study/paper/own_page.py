"""The paper's experiment on a user's own case: its table, its errors, and where the NUFFT overtakes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...report.blocks import Block, Closing, Figure, PaperTable, Report, in_groups
from ..cases import Case
from ..rows import distinct, one, where
from ..wording import ratio
from . import figures
from .contenders import LIKE_FOR_LIKE
from .crossovers import crossover, lead
from .experiment import BATCH
from .own_experiment import OwnData
from .tables import LABELS, errors, methods_in_words, rates

SCREEN_COLUMNS = 5  # of counts of strikes. More go into a further table
ROUGH = 1e-4  # an error above this share of the forward gets a word of advice


def _cases(data: OwnData) -> list[Case]:
    return [Case.from_row(row) for row in data["cases"]]


def _described(data: OwnData) -> str:
    return _cases(data)[0].but(name=data["cases"][0]["model_name"]).described()


def table(data: OwnData, counts: Sequence[int]) -> PaperTable:
    lines = []
    for case, method in itertools.product(_cases(data), LIKE_FOR_LIKE):
        figures = [*rates(data["throughput"], [case], method, counts), *errors(data["errors"], case, method)]
        lines.append([str(case.terms), LABELS[method][0], *figures])
    caption = (
        f"{data['cases'][0]['model_name']}: options a second, by the number of strikes in a call. The errors are over "
        f"{BATCH} strikes, and MAE is the maximum absolute error. {methods_in_words(LIKE_FOR_LIKE)}"
    )
    return PaperTable.by_strikes("own_throughput", caption, ["M", "Method", *counts, "RMSE", "MAE"], lines)


def _accuracy(data: OwnData, case: Case) -> str:
    row = one(data["errors"], case=case.name, method=LIKE_FOR_LIKE.nufft)
    words = f"With M = {case.terms}, the NUFFT's largest error is {row['max']:.1e}, at the strike {row['at']:.5g}."
    if row["max"] > ROUGH * case.forward:
        words += " More --terms or a larger --truncation may lower it: `paper-repro backends` says which."
    return words


def _overtaking(data: OwnData, case: Case) -> str:
    rows = data["throughput"]
    at, low, high = crossover(rows, case.name, LIKE_FOR_LIKE)
    most = max(row["strikes"] for row in where(rows, case=case.name))
    if at == math.inf:
        words = f"does not overtake Classic up to {most} strikes, the most that were timed"
    elif at == 0:
        words = "overtakes Classic at 1 strike: it is the faster at every count"
    else:
        upper = f"over {most}" if high == math.inf else math.ceil(high)
        words = f"overtakes Classic at {at:.0f} strikes ({max(1, math.floor(low))} to {upper}, allowing for noise)"
    shown = max(distinct(data["columns"], "strikes"))
    gain = ratio(lead(rows, case.name, LIKE_FOR_LIKE, shown).value)
    return f"With M = {case.terms}, the NUFFT {words}. It is {gain} as fast at {shown}."


def closing(data: OwnData) -> list[Closing]:
    return [Closing(f"{_accuracy(data, case)}\n{_overtaking(data, case)}") for case in _cases(data)]


def blocks(data: OwnData) -> list[Block]:
    case = _cases(data)[0]
    figure = Figure(
        "own_figure",
        f"Options a millisecond against the number of strikes, with M = {case.terms}.",
        partial(figures.two_curves, data["throughput"], case.name, LIKE_FOR_LIKE),
    )
    throughput = table(data, distinct(data["columns"], "strikes"))
    return [_described(data), throughput, *(each.markdown() for each in closing(data)), figure]


def summary(data: OwnData) -> list[Block]:
    caption = f"Options a second, by the number of strikes, and the errors over {BATCH} strikes"
    columns = in_groups(distinct(data["columns"], "strikes"), SCREEN_COLUMNS)
    return [_described(data), *(replace(table(data, some), caption=caption) for some in columns)]


def findings(data: OwnData) -> dict[str, str]:
    return {
        f"M = {case.terms}, {LABELS[method][0]}": ", ".join(map(str, errors(data["errors"], case, method)))
        for case in _cases(data)
        for method in LIKE_FOR_LIKE
    }


def difference(before: OwnData, after: OwnData) -> str | None:
    if _described(before) != _described(after):
        return f"It was of a different case, so nothing is compared. That was {_described(before)}"
    if findings(before).keys().isdisjoint(findings(after)):
        return "It had different terms, so nothing is compared."
    return None


REPORT = Report(
    title="The paper's experiment on your case",
    files=("own_throughput", "own_figure"),
    answer=blocks,
    blocks=blocks,
    summary=summary,
    findings=findings,
    difference=difference,
    closing=closing,
)
