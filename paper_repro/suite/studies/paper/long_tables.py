"""Every case and every method of the paper's study. `cases` describe the rows, and default to those of the study."""

from collections.abc import Sequence

from ...exhibits.blocks import Number, Table, number
from ...exhibits.wording import FROM_THE_PAPER, span
from ...measuring.cases import NUFFT_TOL, PAPER_CASES, STRIKE_COUNTS, Case, CaseRow
from ...measuring.printed import Both
from ...measuring.rows import AnyRow, distinct, one, where
from .contenders import LIKE_FOR_LIKE, METHODS, PLAN_KEPT, REFERENCE, SUMS, TUNED
from .crossovers import as_count, crossover, lead, printed_crossover, printed_lead
from .experiment import BATCH, VG_TERMS, BatchErrorRow, SeriesErrorRow, ThroughputRow
from .formats import measured
from .tables import VG_COLUMNS, Cells, TimedRun, label, largest_error, rates, setting, vg_line

COUNTS = [str(count) for count in STRIKE_COUNTS]
PAIRS = {"Plan in each call": LIKE_FOR_LIKE, "Reference": REFERENCE, "Plan kept": PLAN_KEPT, "Both tuned": TUNED}


def _cases_of(rows: Sequence[AnyRow], cases: Sequence[Case]) -> list[Case]:
    by_name = {case.name: case for case in cases}
    if unknown := [name for name in distinct(rows, "case") if name not in by_name]:
        raise ValueError(f"cases must include the Case of every row, and lacks {unknown[0]!r}")
    return [by_name[name] for name in distinct(rows, "case")]


def _of_every_method(
    name: str, model: str, cases: Sequence[Case], throughput: Sequence[ThroughputRow], errors: Sequence[BatchErrorRow]
) -> Table:
    by_terms = model == "Heston" and all(case.printed for case in cases)  # the paper's cases differ in M alone
    methods = sorted(distinct(throughput, "method"), key=METHODS.index)
    sums = {method: f"Classic, {method}" for method in methods if method in SUMS}
    labels = Both(sums, {method: f"NUFFT, {method}" for method in methods if method not in SUMS})
    run = TimedRun(cases, (), STRIKE_COUNTS, throughput, errors)
    rows = [[label(case), *line] for case in cases for line in run.lines([case], labels, beside_printed=True)]
    caption = (
        f"{model}: options a second, by the number of strikes{f', and errors over {BATCH} strikes' if errors else ''}. "
        f"{setting(cases, 'L', 'truncation')}. {setting(cases, 'M', 'terms')}. {FROM_THE_PAPER}"
    )
    header = ["M" if by_terms else "Case", "Method", *COUNTS, *(["RMSE", "Max"] if errors else [])]
    return Table(name, caption, header, rows, timed=True)


def vg_cases(cases: Sequence[CaseRow]) -> Table:
    shown = [Case.from_row(row) for row in where(cases, model_name="variance_gamma")]
    caption = f"Variance Gamma cases, with {setting(shown, 'spot', 'spot')}."
    return Table("vg_cases", caption, VG_COLUMNS, [vg_line(case) for case in shown])


def vg_throughput(
    throughput: Sequence[ThroughputRow], cases: Sequence[Case] = PAPER_CASES, errors: Sequence[BatchErrorRow] = ()
) -> Table:
    shown = [case for case in _cases_of(throughput, cases) if case.model_name == "variance_gamma"]
    return _of_every_method("vg_throughput", "Variance Gamma", shown, throughput, errors)


def vg_errors(errors: Sequence[SeriesErrorRow], cases: Sequence[Case] = PAPER_CASES) -> Table:
    shown, batch = _cases_of(errors, cases), where(errors, where="batch")

    def largest(case: Case, M: int) -> Number | str:
        return number(one(batch, case=case.name, terms=M, truncation=case.truncation)["max"], ".1e")

    rows = [[M, *(largest(case, M) for case in shown)] for M in VG_TERMS if where(batch, terms=M)]
    caption = (
        f"Variance Gamma: the largest error over {BATCH} strikes, with {setting(shown, 'L', 'truncation')}. "
        "Where a column stops falling, more terms cannot help: the range is too narrow, or only rounding is left."
    )
    return Table("vg_errors", caption, ["M", *(case.name for case in shown)], rows)


def heston(
    throughput: Sequence[ThroughputRow], errors: Sequence[BatchErrorRow], cases: Sequence[Case] = PAPER_CASES
) -> Table:
    shown = _cases_of(errors, cases)
    return _of_every_method("heston", "Heston", shown, throughput, where(errors, nufft_tol=NUFFT_TOL))


def tuned_throughput(run: TimedRun) -> Table:
    rows = [
        [case.name, method, *rates(run.throughput, [case], method), largest_error(run.errors, case, method)]
        for case in _cases_of(run.throughput, run.cases)
        for method in TUNED
    ]
    caption = f"Both sides tuned: options a second, by the number of strikes, and the largest error over {BATCH}."
    return Table("tuned_throughput", caption, ["Case", "Method", *COUNTS, "Max"], rows, timed=True)


def crossovers(throughput: Sequence[ThroughputRow], cases: Sequence[Case] = PAPER_CASES) -> Table:
    def cell(count: float) -> Number:
        return Number(count, as_count(count))

    shown = _cases_of(throughput, cases)
    implied = [cell(printed_crossover(case)) if case.printed else "" for case in shown]
    rows: list[Cells] = [
        ["Paper's tables", *implied, span(printed_lead(case, BATCH) for case in shown if case.printed)]
    ]
    for name, pair in PAIRS.items():
        if measured(throughput, pair):
            counts = [cell(crossover(throughput, case.name, pair).value) for case in shown]
            rows.append([name, *counts, span(lead(throughput, case.name, pair, BATCH).value for case in shown)])
    caption = (
        "The number of strikes from which the NUFFT is faster than Classic, and how many times as fast it is at "
        f"{BATCH}. The first row is our interpolation of the paper's tables. {FROM_THE_PAPER}"
    )
    return Table("crossovers", caption, ["Pair", *(case.name for case in shown), f"Gain at {BATCH}"], rows, timed=True)
