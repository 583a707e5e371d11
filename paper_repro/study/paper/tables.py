"""The paper's three tables as it has them, and the same beside its printed values."""

import itertools
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from ...report.blocks import Number, PaperTable, number
from ..cases import NUFFT_TOL, STRIKE_COUNTS, Case
from ..rows import one
from ..wording import listed
from .accuracy_claims import printed_errors
from .contenders import LIKE_FOR_LIKE, PLAN_KEPT, TUNED, Pair
from .crossovers import printed_rates
from .experiment import BATCH, BatchErrorRow, PaperData, ThroughputRow
from .formats import pair_for_speed

# What the paper's tables call a method, and what it is. Only results of earlier releases need the last two.
LABELS = {
    LIKE_FOR_LIKE.classic: ("Classic", "a compiled term-by-term sum"),
    LIKE_FOR_LIKE.nufft: ("NUFFT", "FINUFFT, planned in each call"),
    PLAN_KEPT.nufft: ("NUFFT, plan kept", "FINUFFT, planned once"),
    TUNED.classic: ("Classic, tuned", "our vectorised sum"),
}
PRINTED_LABELS = ("Classic, paper", "NUFFT, paper")
VG_COLUMNS = ["Case", "T", "θ", "ν", "σ", "r", "2T/ν", "PDF at origin"]

Line = list[Any]


def thousands(rate: float) -> Number:
    return Number(rate, f"{rate / 1e3:.{0 if rate >= 1e4 else 1 if rate >= 100 else 3}f}k")


def rates(
    rows: Sequence[ThroughputRow], cases: Sequence[Case], method: str, counts: Iterable[int] = STRIKE_COUNTS
) -> list[Number]:
    """Options a second at each count of strikes, from the mean time of the cases."""

    def seconds(count: int) -> float:
        return statistics.fmean(one(rows, case=case.name, method=method, strikes=count)["seconds"] for case in cases)

    return [thousands(count / seconds(count)) for count in counts]


def errors(rows: Sequence[BatchErrorRow], case: Case, method: str) -> list[Number | str]:
    row = one(rows, case=case.name, method=method, nufft_tol=NUFFT_TOL)
    return [number(row["rmse"], ".2e"), number(row["max"], ".2e")]


def printed_cells(case: Case) -> list[Line]:
    """The figures of the paper's Classic row and of its NUFFT row."""
    lines: list[Line] = [[thousands(rate) for rate in row.values()] for row in printed_rates(case)]
    if case.printed and case.printed.errors:
        for line, figures in zip(lines, printed_errors(case), strict=True):
            line += (number(error, ".2e") for error in figures)
    return lines


def label(case: Case) -> str:
    return case.printed.label if case.printed else case.name


def setting(cases: Sequence[Case], symbol: str, field: str) -> str:
    """One of the cases' fields, for a caption: "L = 10", or "M = 128 for VG 1; M = 1024 for VG 2 and VG 5"."""
    names: dict[float, list[str]] = {}
    for case in cases:
        names.setdefault(getattr(case, field), []).append(case.name)
    if len(names) == 1:
        return f"{symbol} = {next(iter(names)):g}"
    return "; ".join(f"{symbol} = {value:g} for {listed(group)}" for value, group in names.items())


def methods_in_words(pair: Pair) -> str:
    return f"Classic is {LABELS[pair.classic][1]}, and NUFFT is {LABELS[pair.nufft][1]}, at a tolerance of 1e-9."


def printed_cases(data: PaperData, model_name: str) -> list[Case]:
    return [case for case in map(Case.from_row, data["cases"]) if case.printed and case.model_name == model_name]


def vg_line(case: Case) -> Line:
    parameters = case.parameters
    shape = round(2 * case.maturity / parameters["nu"], 5)
    density = "Smooth" if shape > 1 else "Logarithmic blow-up" if shape == 1 else "Algebraic blow-up"
    values = (case.maturity, parameters["theta"], parameters["nu"], parameters["sigma"], case.rate, shape)
    return [label(case), *(number(value, "g") for value in values), density]


def table1(data: PaperData, beside_printed: bool = False) -> PaperTable:
    cases = printed_cases(data, "variance_gamma")
    caption = (
        f"The four Variance Gamma cases, with {setting(cases, 'spot', 'spot')}. The ratio 2T/ν decides whether the "
        "density has a pole."
    )
    header, lines = list(VG_COLUMNS), [vg_line(case) for case in cases]
    if not beside_printed:
        return PaperTable("table1", caption, header, lines)
    header.insert(-1, "2T/ν, paper")
    for line, case in zip(lines, cases, strict=True):
        line.insert(-1, number(case.printed.shape if case.printed else None, "g"))
    return PaperTable("vg_cases_beside_paper", f"As the paper's Table 1. {caption}", header, lines)


def _lines(data: PaperData, cases: Sequence[Case], with_errors: bool, beside_printed: bool) -> Iterable[Line]:
    """The Classic and the NUFFT line that these cases share."""
    first = listed([label(case) for case in cases])
    pair = pair_for_speed(data["throughput"])
    for method, printed_label, printed in zip(pair, PRINTED_LABELS, printed_cells(cases[0]), strict=True):
        accuracy = errors(data["heston_errors"], cases[0], method) if with_errors else []
        yield [first, LABELS[method][0], *rates(data["throughput"], cases, method), *accuracy]
        if beside_printed:
            yield [first, printed_label, *printed]


def table2(data: PaperData, beside_printed: bool = False) -> PaperTable:
    cases = [case for case in printed_cases(data, "variance_gamma") if case.printed and case.printed.throughput]
    groups = [list(group) for _, group in itertools.groupby(cases, key=printed_rates)]
    lines = [line for group in groups for line in _lines(data, group, False, beside_printed)]
    caption = (
        f"Variance Gamma: options a second, by the number of strikes in a call. {setting(cases, 'L', 'truncation')}. "
        f"{setting(cases, 'M', 'terms')}, whose times are averaged."
    )
    return _throughput_table(data, 2, "vg", caption, ["Case", "Method", *STRIKE_COUNTS], lines, beside_printed)


def table3(data: PaperData, beside_printed: bool = False) -> PaperTable:
    cases = printed_cases(data, "heston")
    lines = [line for case in cases for line in _lines(data, [case], True, beside_printed)]
    caption = (
        f"Heston: options a second, by the number of strikes in a call. {setting(cases, 'L', 'truncation')}. The "
        f"errors are over {BATCH} strikes, and MAE is the maximum absolute error."
    )
    header = ["M", "Method", *STRIKE_COUNTS, "RMSE", "MAE"]
    return _throughput_table(data, 3, "heston", caption, header, lines, beside_printed)


def _throughput_table(
    data: PaperData, place: int, model: str, caption: str, header: Line, lines: list[Line], beside_printed: bool
) -> PaperTable:
    if beside_printed:
        return PaperTable.by_strikes(f"{model}_beside_paper", f"As the paper's Table {place}. {caption}", header, lines)
    methods = methods_in_words(pair_for_speed(data["throughput"]))
    return PaperTable.by_strikes(f"table{place}", f"{caption} {methods}", header, lines)
