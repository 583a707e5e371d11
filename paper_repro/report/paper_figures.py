"""The paper's figure, and two that test its claims about accuracy."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ..study import printed
from ..study.cases import STRIKE_COUNTS
from ..study.contenders import LIKE_FOR_LIKE, PLAN_KEPT, PYNUFFT, REFERENCE, REFERENCE_PYNUFFT, TUNED
from ..study.paper import FIGURE_CASE
from ..study.rows import Rows, distinct, one, per_second, where
from . import style
from .style import ROUNDING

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


def throughput(rows: Rows, methods: Sequence[str], case: str = FIGURE_CASE) -> Figure:
    figure, ((axes,),) = style.panels()
    for method in methods:
        cells = where(rows, case=case, method=method)
        label, backend, line = LOOKS[method]
        axes.loglog(
            [row["strikes"] for row in cells],
            [per_second(row) / 1e3 for row in cells],
            **style.of(backend) | {"label": label, "linestyle": line},
        )
    for (name, rates), marker in zip(printed.THROUGHPUT[case].items(), "so", strict=True):
        axes.loglog(
            STRIKE_COUNTS,
            rates,
            ":",
            marker=marker,
            color="black",
            markerfacecolor="white",
            label=f"{name}, paper's table",
        )
    axes.set_title(f"{case.replace(' ', ', M = ')}. The paper's points are from another machine, in Julia")
    return style.finish(figure, "strikes in one call", "options per millisecond", columns=2)


def vg_error(curves: Rows, cases: Rows) -> Figure:
    names = distinct(curves, "case")
    figure, grid = style.panels(*((2, len(names) // 2) if len(names) % 2 == 0 else (1, len(names))), sharex=True)
    for axes, name in zip(grid.flat, names, strict=True):
        rows, case = where(curves, case=name), one(cases, name=name)
        errors = [max(row["error"], ROUNDING) for row in rows]
        axes.semilogy(
            [row["strike"] for row in rows], errors, color=style.of("direct")["color"], label="largest error nearby"
        )
        bound = max(bound for claimed, _, _, bound in printed.VG_BOUNDS if claimed == name)
        axes.axhline(bound, color="black", linestyle="--", linewidth=1, label="the paper's bound")
        for strike in case["quoted_strikes"]:
            axes.axvline(strike, color=style.GREY, linestyle=":", linewidth=1, label="the author's test strikes")
        axes.set_title(f"{name}: T = {case['maturity']:g}, M = {rows[0]['terms']}")
    return style.finish(figure, "strike (spot = 100)", "absolute error of the call")


def formulas(rows: Rows) -> Figure:
    names = distinct(rows, "case")
    columns = 3 if len(names) % 3 == 0 else len(names)
    figure, grid = style.panels(len(names) // columns, columns, sharey=True)
    for axes, name in zip(grid.flat, names, strict=True):
        own = where(rows, case=name)
        for formula, colour in (("classic", "black"), ("alternative", style.SKY)):
            errors = [max(row[formula], ROUNDING) for row in own]
            axes.semilogy([row["x"] for row in own], errors, color=colour, label=f"{formula} formula")
        axes.set_title(name.replace("Heston ", "Heston, M = "))
    return style.finish(figure, "ln(K / F), from a to b", "error / max(F, K)")
