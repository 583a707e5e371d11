"""The paper's figure, and two that test its claims about accuracy."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...exhibits import blocks, style
from ...exhibits.plotting import Figure
from ...exhibits.style import ROUNDING
from ...measuring import printed
from ...measuring.cases import HESTON_256, Case, CaseRow
from ...measuring.rows import distinct, one, per_second, where
from .contenders import SUMS
from .crossovers import printed_rates
from .experiment import FIGURE_CASE, CurveRow, RangeRow, ThroughputRow
from .tables import TimedRun, largest_error

AXES = ("strikes in one call", "options per millisecond")


def _curve(axes: Any, rows: Sequence[ThroughputRow], case: str, method: str, **look: Any) -> None:
    points = sorted(where(rows, case=case, method=method), key=lambda row: row["strikes"])
    axes.loglog([row["strikes"] for row in points], [per_second(row) / 1e3 for row in points], **look)


def title(case: Case) -> str:
    subject = case.model_name if not case.printed else "Heston" if case.model_name == "heston" else case.name
    return f"{subject} with M = {case.terms} and L = {case.truncation:g}"


def _of_each_method(run: TimedRun, cases: Sequence[Case], with_errors: bool) -> Figure:
    """A panel for each case. An error is that of one case, so each panel then has a legend of its own."""
    figure, grid = style.panels(len(cases), sharex=True, sharey=True)
    markers = [style.of(method["backend"])["marker"] for method in run.methods]
    for axes, case in zip(grid.flat, cases, strict=True):
        for index, method in enumerate(run.methods):
            alike = markers[:index].count(markers[index])
            line = (0, (5, 1.5) + (1, 1.5) * (alike - 1)) if alike else "-"  # solid, dashed, then with ever more dots
            label = run.label(method) + f": {largest_error(run.errors, case, method['method'])}" * with_errors
            look = style.of(method["backend"]) | {"label": style.literal(label), "linestyle": line}
            _curve(axes, run.throughput, case.name, method["method"], **look)
        axes.set_title(style.literal(title(case)))
        if with_errors:
            beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 4, "frameon": False}
            axes.legend(title="method: largest error", fontsize="x-small", title_fontsize="small", **beside)
    return style.finish(figure, *AXES, columns=2)


def by_strikes(name: str, run: TimedRun, cases: Sequence[Case], with_errors: bool) -> blocks.Figure:
    """The paper's Figure 1, or the same for other cases."""
    caption = f"Options a millisecond against the number of strikes: {'; '.join(map(title, cases))}."
    caption = "As the paper's Figure 1. " * (name == "figure1") + f"{caption} {run.methods_in_words()}"
    draw = partial(_of_each_method, run, cases, with_errors)
    return blocks.Figure(name, caption, draw, timed=True, suffixes=blocks.FOR_PRINT)


def throughput(rows: Sequence[ThroughputRow], methods: Sequence[str]) -> Figure:
    """The study's methods on the case of the paper's figure, beside the values in its table."""
    figure, ((axes,),) = style.panels()
    for method in methods:
        backend, _, kept = method.partition(", ")
        look = {"label": f"{'Classic' if method in SUMS else 'NUFFT'}, {method}", "linestyle": "--" if kept else "-"}
        _curve(axes, rows, FIGURE_CASE, method, **style.of(backend) | look)
    for name, rates, marker in zip(("Classic", "NUFFT"), printed_rates(HESTON_256), "so", strict=True):
        look = {"marker": marker, "color": "black", "markerfacecolor": "white", "label": f"{name}, paper's table"}
        axes.loglog(list(rates), [rate / 1e3 for rate in rates.values()], ":", **look)
    axes.set_title(f"{FIGURE_CASE}. The paper's points are from another machine, in Julia")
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
