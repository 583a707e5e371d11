"""The paper's figure, and two that test its claims about accuracy."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...exhibits import blocks, style
from ...exhibits.plotting import Figure
from ...exhibits.style import ROUNDING
from ...measuring import printed
from ...measuring.cases import TIMED_IN_THE_PAPER, Case, CaseRow
from ...measuring.rows import distinct, one, per_second, where
from .contenders import LIKE_FOR_LIKE, PLAN_KEPT, PYNUFFT, REFERENCE, REFERENCE_PYNUFFT, TUNED
from .crossovers import printed_rates
from .experiment import FIGURE_CASE, CurveRow, RangeRow, ThroughputRow
from .tables import TimedRun

AXES = ("strikes in one call", "options per millisecond")
# Each method's label, the back end whose colour and marker it takes, and its line.
LOOKS = {
    LIKE_FOR_LIKE.classic: ("Classic, termwise", "termwise", "-"),
    LIKE_FOR_LIKE.nufft: ("NUFFT, finufft planned in each call", "finufft", "-"),
    PLAN_KEPT.nufft: ("NUFFT, finufft with its plan kept", "finufft", "--"),
    PYNUFFT: ("NUFFT, pynufft", "pynufft", "--"),
    REFERENCE.classic: ("Classic, reference", "termwise", "-"),
    REFERENCE.nufft: ("NUFFT, reference on finufft", "finufft", "-"),
    REFERENCE_PYNUFFT: ("NUFFT, reference on pynufft", "pynufft", "-"),
    TUNED.classic: ("Tuned sum, direct", "direct", "-"),
    TUNED.nufft: ("Tuned NUFFT, fftw", "fftw", "-"),
}


def _curve(axes: Any, rows: Sequence[ThroughputRow], case: str, method: str, **look: Any) -> None:
    points = sorted(where(rows, case=case, method=method), key=lambda row: row["strikes"])
    axes.loglog([row["strikes"] for row in points], [per_second(row) / 1e3 for row in points], **look)


def _of_each_method(run: TimedRun, case: str) -> Figure:
    figure, ((axes,),) = style.panels()
    for method in run.methods:
        place = where(run.methods, backend=method["backend"]).index(method)
        line = (0, (5, 1.5) + (1, 1.5) * (place - 1)) if place else "-"  # solid, dashed, and then with ever more dots
        look = style.of(method["backend"]) | {"label": run.label(method), "linestyle": line}
        _curve(axes, run.throughput, case, method["method"], **look)
    return style.finish(figure, *AXES, columns=2)


def as_in_the_paper(run: TimedRun, case: Case) -> blocks.Figure:
    """The paper's own figure, or the same for another case."""
    name, opening = ("figure1", "As the paper's Figure 1. ") if case.name == FIGURE_CASE else ("own_figure", "")
    subject = "Heston" if case.name == FIGURE_CASE else case.name if case.printed else case.model_name
    caption = (
        f"{opening}Options a millisecond against the number of strikes: {subject} with M = {case.terms} and "
        f"L = {case.truncation:g}."
    )
    return blocks.Figure(name, caption, partial(_of_each_method, run, case.name), timed=True, suffixes=blocks.FOR_PRINT)


def throughput(
    rows: Sequence[ThroughputRow], methods: Sequence[str], case: str = FIGURE_CASE, beside_printed: bool = True
) -> Figure:
    """Any of the study's methods, and the values in the paper's table if it has the case."""
    figure, ((axes,),) = style.panels()
    for method in methods:
        label, backend, line = LOOKS[method]
        _curve(axes, rows, case, method, **style.of(backend) | {"label": label, "linestyle": line})
    axes.set_title(case)
    known = next((each for each in TIMED_IN_THE_PAPER if each.name == case), None)
    if known and beside_printed:
        for name, rates, marker in zip(("Classic", "NUFFT"), printed_rates(known), "so", strict=True):
            look = {"marker": marker, "color": "black", "markerfacecolor": "white", "label": f"{name}, paper's table"}
            axes.loglog(list(rates), [rate / 1e3 for rate in rates.values()], ":", **look)
        axes.set_title(f"{case}. The paper's points are from another machine, in Julia")
    return style.finish(figure, *AXES, columns=2)


def _panel_each(names: Sequence[str], columns: int, **sharing: bool) -> tuple[Figure, Iterator[tuple[Any, str]]]:
    columns = min(columns, len(names))
    figure, grid = style.panels(math.ceil(len(names) / columns), columns, **sharing)
    for spare in grid.flat[len(names) :]:
        spare.remove()
    return figure, zip(grid.flat, names, strict=False)


def vg_error(curves: Sequence[CurveRow], cases: Sequence[CaseRow]) -> Figure:
    figure, panels = _panel_each(distinct(curves, "case"), columns=2)
    for axes, name in panels:
        rows, case = where(curves, case=name), Case.from_row(one(cases, name=name))
        errors = [max(row["error"], ROUNDING) for row in rows]
        axes.semilogy([row["strike"] for row in rows], errors, color=style.ORANGE, label="largest error nearby")
        if case.printed:
            bound = printed.TIMED_VG_BOUND if case.printed.throughput else case.printed.bounds[0].error
            axes.axhline(bound, color="black", linestyle="--", linewidth=1, label="the paper's bound")
            for strike in case.quoted_strikes:
                axes.axvline(strike, color=style.GREY, linestyle=":", linewidth=1, label="the author's test strikes")
        axes.set_title(f"{name}: T = {case.maturity:g}, M = {rows[0]['terms']}, spot {case.spot:g}")
    return style.finish(figure, "strike", "absolute error of the price")


def formulas(rows: Sequence[RangeRow]) -> Figure:
    figure, panels = _panel_each(distinct(rows, "case"), columns=3, sharey=True)
    for axes, name in panels:
        own = where(rows, case=name)
        x = [row["x"] for row in own]
        classic, alternative = [row["classic"] for row in own], [row["alternative"] for row in own]
        for formula, errors, colour in (("classic", classic, "black"), ("alternative", alternative, style.SKY)):
            axes.semilogy(x, [max(error, ROUNDING) for error in errors], color=colour, label=f"{formula} formula")
        axes.set_title(name)
    return style.finish(figure, "ln(K / F), from a to b", "error / max(F, K)")
