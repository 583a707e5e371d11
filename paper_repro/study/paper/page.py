"""The paper's tables, figure and claims, as its author ran them; then the long tables, and our own findings."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ...report.blocks import Block, Figure, Heading, Report, Table
from ...report.style import ROUNDING
from ..cases import HESTON_256, NUFFT_TOL, Case
from ..rows import where
from . import accuracy_claims, claim_tables, figures, speed_claims
from .claims import Claim
from .contenders import OF_THE_REFERENCE, PYNUFFT, REFERENCE, REFERENCE_PYNUFFT, TUNED
from .experiment import PaperData, ThroughputRow
from .formats import measured, pair_for_speed
from .long_tables import crossovers, heston, like_the_paper, tuned_throughput, vg_cases, vg_errors, vg_throughput
from .notes import notes, our_findings, variation
from .tables import methods_in_words, table1, table2, table3

FIGURE_CASE = f"Heston with M = {HESTON_256.terms} and L = {HESTON_256.truncation}"


def _claims(data: PaperData) -> list[Claim]:
    return accuracy_claims.claims(data) + speed_claims.claims(data)


def _cases(data: PaperData) -> list[Case]:
    return [Case.from_row(row) for row in data["cases"]]


def _figure(name: str, subject: str, rows: Sequence[ThroughputRow], methods: Sequence[str]) -> Figure:
    return Figure(name, f"{subject}: {FIGURE_CASE}.", partial(figures.throughput, rows, methods))


def _as_in_the_paper(data: PaperData) -> list[Block]:
    rows, pair = data["throughput"], pair_for_speed(data["throughput"])
    compiled = [method for method in like_the_paper(rows) if method not in (PYNUFFT, *OF_THE_REFERENCE)]
    return [
        table1(data, beside_printed=True),
        table2(data, beside_printed=True),
        table3(data, beside_printed=True),
        f'{methods_in_words(pair)} What is marked "paper" is printed there. Its timings come from another machine and '
        "another language (Julia, with NFFT.jl), so compare the shape of the rows, not their level. `table1`, "
        "`table2` and `table3` in `tables/` have our rows alone.",
        Figure(
            "figure1",
            f"As the paper's Figure 1. Options a millisecond against the number of strikes: {FIGURE_CASE}.",
            partial(figures.two_curves, rows, HESTON_256.name, pair),
        ),
        _figure("heston_throughput", "Figure 1 again, with the paper's values and with the plan kept", rows, compiled),
    ]


def _with_one_pynufft(data: PaperData) -> PaperData:
    """PyNUFFT's time is nearly all planning, so its rows through the engine repeat those through the reference."""
    if not where(data["throughput"], method=REFERENCE_PYNUFFT):
        return data
    return data | {
        "throughput": [row for row in data["throughput"] if row["method"] != PYNUFFT],
        "heston_errors": [row for row in data["heston_errors"] if row["method"] != PYNUFFT],
    }


def _every_method(data: PaperData) -> Iterator[Block]:
    rows, cases = data["throughput"], _cases(data)
    spreads = [row["spread"] for row in rows]
    yield Heading("Every case and method")
    yield (
        "The reference is plain NumPy, and the other methods are compiled. A transform is planned inside the timed "
        "call, unless its row says otherwise. PyNUFFT works in single precision. A time is the median of whole calls, "
        "from model parameters to prices, with the classic formula and a transform tolerance of 1e-9. The middle half "
        f"of its samples typically spans {statistics.median(spreads):.0%} of it, and at most {max(spreads):.0%}."
    )
    yield from (f"This case is not in the paper. {case.described()}" for case in cases if not case.printed)
    yield vg_throughput(rows, cases)
    yield heston(rows, data["heston_errors"], cases)
    if measured(rows, REFERENCE):
        yield _figure("reference_throughput", "The paper's figure by the reference", rows, OF_THE_REFERENCE)


def _errors(data: PaperData) -> Iterator[Block]:
    yield Heading("Where the errors lie")
    yield vg_errors(data["vg_errors"], _cases(data))
    yield Figure(
        "vg_error",
        "Error against strike, with each case's M and L.",
        partial(figures.vg_error, data["vg_curves"], data["cases"]),
    )
    yield Figure(
        "formulas",
        f"The two formulas from one end of the range to the other. Errors below {ROUNDING:g} are drawn at that.",
        partial(figures.formulas, data["range"]),
    )


def _further_checks(data: PaperData) -> Table:
    return claim_tables.further(list(accuracy_claims.further_checks(data)))


def _checks(data: PaperData) -> Iterator[Block]:
    yield Heading("The checks behind each verdict")
    yield claim_tables.METHOD
    yield claim_tables.in_full("claims_accuracy", "Claims about accuracy", accuracy_claims.claims(data))
    yield claim_tables.in_full("claims_speed", "Claims about speed, on this machine", speed_claims.claims(data))
    yield _further_checks(data)


def _beyond_the_paper(data: PaperData) -> Iterator[Block]:
    rows, cases = data["throughput"], _cases(data)
    yield Heading("Our own findings: a kept plan, and both sides tuned")
    yield (
        "Nothing here counts for or against the paper. A NUFFT's plan depends only on the number of terms and the "
        "tolerance, so it can be kept between calls. The tuned pair is direct, which sums by Horner's rule in vector "
        "registers, and fftw, our own NUFFT with real output and a kept plan."
    )
    on_log_strikes = f"The throughput on log-strikes, over that on uniform ones, is {variation(data, 'log-strikes')}."
    yield " ".join([*our_findings(rows), on_log_strikes])
    yield crossovers(rows, cases)
    yield tuned_throughput(rows, cases)
    yield _figure("tuned_throughput", "Both sides tuned", rows, TUNED)


def blocks(data: PaperData) -> list[Block]:
    data = _with_one_pynufft(data)
    return [
        *_as_in_the_paper(data),
        Heading("Verdicts"),
        claim_tables.overview(_claims(data)),
        "These notes do not count in the score.",
        "\n".join(f"- {note}" for note in notes(data)),
        *_every_method(data),
        *_errors(data),
        *_checks(data),
        *_beyond_the_paper(data),
    ]


def appendix(data: PaperData) -> list[Table]:
    rows, cases = data["throughput"], _cases(data)
    return [
        *(table(data) for table in (table1, table2, table3)),
        vg_cases(data["cases"]),
        vg_throughput(rows, cases),
        heston(rows, data["heston_errors"], cases),
        _further_checks(data),
        claim_tables.in_full("claims_tuned", "The paper's rules on direct and fftw", speed_claims.when_tuned(data)),
    ]


def _findings_in_short(data: PaperData) -> str:
    opening = "These findings are our own, and are not in the paper's score."
    return " ".join([opening, *our_findings(data["throughput"])])


def answer(data: PaperData) -> list[Block]:
    return [*_as_in_the_paper(data), claim_tables.overview(_claims(data)), _findings_in_short(data)]


def summary(data: PaperData) -> list[Block]:
    return [
        replace(
            table2(data, beside_printed=True),
            caption="Table 2. Variance Gamma: options a second, by the number of strikes",
        ),
        replace(table3(data, beside_printed=True), caption="Table 3. Heston: the same, and the errors"),
        claim_tables.in_lines(_claims(data)),
        _findings_in_short(data),
    ]


def findings(data: PaperData) -> dict[str, str]:
    found = {f"{claim.statement.number}. {claim.text}": claim.verdict for claim in _claims(data)}
    for row in where(data["heston_errors"], nufft_tol=NUFFT_TOL):
        found[f"{row['case']}, {row['method']}"] = f"{row['rmse']:.2e}, {row['max']:.2e}"
    for case in _cases(data):
        bounds = case.printed.bounds if case.printed else ()
        for M, L in ((case.terms, case.truncation), *((bound.terms, bound.truncation) for bound in bounds)):
            for errors in where(data["vg_errors"], case=case.name, terms=M, truncation=L):
                found[f"{case.name}, M = {M}, {errors['where']} strikes"] = f"{errors['max']:.1e}"
    return found


REPORT = Report(
    title="The paper's tables, figure and claims",
    files=(
        *("table1", "table2", "table3", "figure1", "vg_cases_beside_paper", "vg_beside_paper", "heston_beside_paper"),
        *("claims", "claims_accuracy", "claims_speed", "claims_tuned", "further_checks", "crossovers"),
        *("vg_cases", "vg_throughput", "vg_errors", "vg_error", "heston", "formulas"),
        *("heston_throughput", "reference_throughput", "tuned_throughput"),
    ),
    answer=answer,
    blocks=blocks,
    summary=summary,
    findings=findings,
    appendix=appendix,
)
