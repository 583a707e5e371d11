"""The paper's three tables as it has them, the same beside its printed values, and the samples behind them."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from paper_repro.engine.backends import BACKENDS

from ...exhibits.blocks import Number, PaperTable, SampleTable, number, tolerance
from ...exhibits.wording import FROM_THE_PAPER, listed
from ...measuring import printed
from ...measuring.cases import HESTON_256, HESTON_1024, NUFFT_TOL, STRIKE_COUNTS, VG_1, VG_2, VG_5, VG_CASES, Case
from ...measuring.printed import Both
from ...measuring.rows import distinct, one, where
from .contenders import LIKE_FOR_LIKE, SUMS, TUNED, StoredMethod
from .crossovers import printed_rates
from .experiment import BATCH, BatchErrorRow, ThroughputRow

PRINTED_LABELS = ("Classic, paper", "NUFFT, paper")
ERROR_COLUMNS = ["RMSE", "MAE"]
VG_COLUMNS = ["Case", "T", "θ", "ν", "σ", "r", "2T/ν", "PDF at origin"]
SUM_WORDS = {LIKE_FOR_LIKE.classic: "a compiled term-by-term sum", TUNED.classic: "our vectorised sum"}
ERROR_WORDS = f"The errors are over {BATCH} strikes, and MAE is the maximum absolute error."

Cells = list[Any]


def thousands(rate: float) -> Number:
    return Number(rate, f"{rate / 1e3:.{0 if rate >= 1e4 else 1 if rate >= 100 else 3}f}k")


def rates(
    rows: Sequence[ThroughputRow], cases: Sequence[Case], method: str, counts: Sequence[int] = STRIKE_COUNTS
) -> list[Number]:
    """Options a second at each count of strikes, from the mean time of the cases."""

    def seconds(count: int) -> float:
        return statistics.fmean(one(rows, case=case.name, method=method, strikes=count)["seconds"] for case in cases)

    return [thousands(count / seconds(count)) for count in counts]


def errors(rows: Sequence[BatchErrorRow], cases: Sequence[Case], method: str) -> Cells:
    """The RMSE and the maximum, each of the case in which it is the larger."""
    found = [one(rows, case=case.name, method=method) for case in cases]
    return [number(max(row["rmse"] for row in found), ".2e"), number(max(row["max"] for row in found), ".2e")]


def largest_error(rows: Sequence[BatchErrorRow], case: Case, method: str) -> Number | str:
    """It is blank for VG in the paper's study up to version 0.5, which did not measure each method's."""
    return errors(rows, [case], method)[1] if where(rows, case=case.name) else ""


def printed_cells(case: Case, counts: Sequence[int], with_errors: bool) -> list[Cells]:
    """The figures of the paper's Classic row and of its NUFFT row, with a blank for what it does not print."""
    lines: list[Cells] = [[thousands(row[J]) if J in row else "" for J in counts] for row in printed_rates(case)]
    if with_errors:
        both = case.printed and case.printed.errors
        for line, figures in zip(lines, both or [(None, None)] * 2, strict=True):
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


def of_the_paper(cases: Sequence[Case], model_name: str) -> list[Case]:
    return [case for case in cases if case.printed and case.model_name == model_name]


def vg_line(case: Case) -> Cells:
    parameters = case.parameters
    shape = round(2 * case.maturity / parameters["nu"], 5)
    density = "Smooth" if shape > 1 else "Logarithmic blow-up" if shape == 1 else "Algebraic blow-up"
    values = (case.maturity, parameters["theta"], parameters["nu"], parameters["sigma"], case.rate, shape)
    return [label(case), *(number(value, "g") for value in values), density]


def table1(cases: Sequence[Case], *, beside_printed: bool) -> PaperTable:
    cases = of_the_paper(cases, "variance_gamma")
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


def is_sum(method: StoredMethod) -> bool:
    return method["backend"] in SUMS


def given(method: StoredMethod) -> str:
    """The arguments that stood for a transform's tolerance: its library's, or else our own."""
    return "" if is_sum(method) else method["arguments"] or f"nufft_tol={tolerance(method['nufft_tol'])}"


def _settings_in_words(rows: Sequence[StoredMethod]) -> str:
    """How one back end was planned, and what it was given at each of its tolerances."""
    name = rows[0]["backend"]
    settings = list(dict.fromkeys(f"({given(row)}) for a tolerance of {tolerance(row['nufft_tol'])}" for row in rows))
    words = f"{name}, planned {'once' if rows[0]['plan_kept'] else 'in each call'}, with {listed(settings)}"
    if name == "pynufft" and min(distinct(rows, "nufft_tol")) < BACKENDS[name].floor:
        words += f", though it meets none below {tolerance(BACKENDS[name].floor)}"
    return words


@dataclass(frozen=True)
class TimedRun:
    """What a table of throughput shows, whether the run was of the paper's choices or of a user's."""

    cases: Sequence[Case]
    methods: Sequence[StoredMethod]
    counts: Sequence[int]
    throughput: Sequence[ThroughputRow]
    errors: Sequence[BatchErrorRow]  # one row for a case and a method, or none for the case

    @property
    def sums(self) -> list[StoredMethod]:
        return [method for method in self.methods if is_sum(method)]

    @property
    def transforms(self) -> list[StoredMethod]:
        return [method for method in self.methods if not is_sum(method)]

    def label(self, method: StoredMethod) -> str:
        """The paper's word for it, and whatever the run did not have as the paper has it."""
        if is_sum(method):
            return method["formula"].capitalize() + (", tuned" if method["backend"] == TUNED.classic else "")
        parts = ["NUFFT"]
        if distinct(self.transforms, "backend") != [LIKE_FOR_LIKE.nufft]:
            parts.append(method["backend"])
        if distinct(self.transforms, "nufft_tol") != [NUFFT_TOL]:
            parts.append(str(tolerance(method["nufft_tol"])))
        if method["plan_kept"]:
            parts.append("plan kept")
        if distinct(self.transforms, "formula") != ["classic"]:
            parts.append(method["formula"])
        return ", ".join(parts)

    def methods_in_words(self) -> str:
        sentences = [f'Our "{self.label(row)}" is {SUM_WORDS[row["backend"]]}.' for row in self.sums]
        backends = [where(self.transforms, backend=name) for name in distinct(self.transforms, "backend")]
        if "alternative" in distinct(self.methods, "formula"):
            sentences.append("A row that says so uses the paper's alternative formula.")
        if backends:
            sentences.append(f'Our "NUFFT" is {"; or ".join(map(_settings_in_words, backends))}.')
        return " ".join(sentences)

    def lines(self, cases: Sequence[Case], labels: Both[dict[str, str]], beside_printed: bool) -> Iterator[Cells]:
        """One for each method that has a label, from the mean time of the cases. The paper's follow ours of a kind."""
        with_errors = bool(where(self.errors, case=cases[0].name))
        for kind, of_this_kind in enumerate(labels):
            for method, words in of_this_kind.items():
                accuracy = errors(self.errors, cases, method) if with_errors else []
                yield [words, *rates(self.throughput, cases, method, self.counts), *accuracy]
            if beside_printed and set(self.counts) & set(printed_rates(cases[0])[kind]):
                yield [PRINTED_LABELS[kind], *printed_cells(cases[0], self.counts, with_errors)[kind]]

    def table(
        self, name: str, caption: str, first: str, groups: Sequence[Sequence[Case]], beside_printed: bool
    ) -> PaperTable:
        """The lines of each group of cases."""
        with_errors, rows = bool(where(self.errors, case=groups[0][0].name)), []
        labels = Both(*({row["method"]: self.label(row) for row in kind} for kind in (self.sums, self.transforms)))
        for cases in groups:
            group = str(cases[0].terms) if first == "M" else listed([*map(label, cases)])
            rows += [[group, *line] for line in self.lines(cases, labels, beside_printed)]
        sentences = [caption, *[ERROR_WORDS] * with_errors, self.methods_in_words()]
        if any(row[1] in PRINTED_LABELS for row in rows):
            sentences.append(FROM_THE_PAPER)
        header: Cells = [first, "Method", *self.counts, *ERROR_COLUMNS * with_errors]
        return PaperTable.by_strikes(name, " ".join(sentences), header, rows)

    def _timed(self, model_name: str) -> list[Case]:
        return [case for case in of_the_paper(self.cases, model_name) if where(self.throughput, case=case.name)]

    def table2(self, *, beside_printed: bool) -> PaperTable:
        cases = self._timed("variance_gamma")
        groups = [list(group) for _, group in itertools.groupby(cases, key=printed_rates)]
        caption = (
            "As the paper's Table 2. Variance Gamma: options a second, by the number of strikes in a call. "
            f"{setting(cases, 'L', 'truncation')}. {setting(cases, 'M', 'terms')}, whose times are averaged."
        )
        if where(self.errors, case=cases[0].name):
            caption += f" Their errors are the larger of the two. The paper's bound is {printed.TIMED_VG_BOUND:.0e}."
        return self.table("vg_beside_paper" if beside_printed else "table2", caption, "Case", groups, beside_printed)

    def table3(self, *, beside_printed: bool) -> PaperTable:
        cases = self._timed("heston")
        low, high = cases[0].strike_range
        caption = (
            "As the paper's Table 3. Heston: options a second, by the number of strikes in a call. "
            f"{setting(cases, 'L', 'truncation')}. The forward of {cases[0].forward:g} and the puts struck from "
            f"{low:g} to {high:g} are inferred, as the paper gives neither."
        )
        name = "heston_beside_paper" if beside_printed else "table3"
        return self.table(name, caption, "M", [[case] for case in cases], beside_printed)

    def papers_tables(self, *, beside_printed: bool) -> list[PaperTable]:
        """Those of Tables 2 and 3 whose cases the run has."""
        by_model = {"variance_gamma": self.table2, "heston": self.table3}
        return [table(beside_printed=beside_printed) for model, table in by_model.items() if self._timed(model)]

    def timings(self) -> Iterator[SampleTable]:
        """Every sample of the methods that the tables show. Versions up to 0.4 stored none."""
        header = ["case", "model", "terms", "method", "backend", "formula", "nufft_tol", "strikes"]
        header += ["sample", "clock", "seconds_per_call", "options_per_second", "arguments", "max_error"]
        lines = []
        for case, method in itertools.product(self.cases, self.methods):
            tol = "" if is_sum(method) else method["nufft_tol"]
            what = [case.name, case.model_name, case.terms, self.label(method), method["backend"], method["formula"]]
            accuracy = [given(method), largest_error(self.errors, case, method["method"])]
            for row in where(self.throughput, case=case.name, method=method["method"]):
                for place, seconds in enumerate(row.get("samples", ()), start=1):
                    timing = [row["strikes"], place, row["clock"], seconds, row["strikes"] / seconds]
                    lines.append([*what, tol, *timing, *accuracy])
        if lines:
            yield SampleTable("timings", "Every timed sample behind the tables, one to a row.", header, lines)


def as_printed() -> Iterator[PaperTable]:
    """The paper's own three tables."""
    vg_cases = of_the_paper(VG_CASES, "variance_gamma")
    yield PaperTable("table1", "Table 1, as the paper prints it.", VG_COLUMNS, [*map(vg_line, vg_cases)])
    for place, first, last, groups in (
        (2, "Case", [], [[VG_1], [VG_2, VG_5]]),
        (3, "M", ERROR_COLUMNS, [[HESTON_256], [HESTON_1024]]),
    ):
        lines = []
        for group in groups:
            name, (classic, nufft) = listed([*map(label, group)]), printed_cells(group[0], STRIKE_COUNTS, bool(last))
            lines += [[name, "Classic", *classic], [name, "NUFFT", *nufft]]
        caption = f"Table {place}, as the paper prints it: options a second, by the number of strikes in a call."
        yield PaperTable.by_strikes(f"table{place}", caption, [first, "Method", *STRIKE_COUNTS, *last], lines)
