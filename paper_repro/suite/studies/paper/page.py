"""The paper's tables, figure and verdicts for the landing page, and a page of what they rest on."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...exhibits.blocks import FOR_PRINT, Block, Figure, Heading, Report, Table
from ...exhibits.style import ROUNDING
from ...exhibits.wording import FROM_THE_PAPER, PAIRED, listed, ratio
from ...measuring import printed
from ...measuring.cases import HESTON_256, NUFFT_TOL, STRIKE_COUNTS, Case
from ...measuring.rows import distinct, where
from . import accuracy_claims, claim_tables, figures, speed_claims
from .claims import Claim
from .contenders import LIKE_FOR_LIKE
from .experiment import BatchErrorRow, PaperData
from .formats import measured
from .long_tables import crossovers, heston, tuned_throughput, vg_cases, vg_errors, vg_throughput
from .tables import TimedRun, table1

NOISE = 1e-12  # a smaller error of a VG price is mostly rounding, whose digits differ between machines
SHAPES = (
    "Our Classic is flatter than the paper's, which rises up to threefold with the strikes, because our φ is "
    "vectorised and leaves a call little fixed cost. On the machines that we have tried, our gain on many strikes "
    "matches the paper's partly because both our rows are slower."
)


def _claims(data: PaperData) -> list[Claim]:
    return accuracy_claims.claims(data) + speed_claims.claims(data)


def _cases(data: PaperData) -> list[Case]:
    return [Case.from_row(row) for row in data["cases"]]


def _batch_errors(data: PaperData) -> list[BatchErrorRow]:
    return [*where(data["heston_errors"], nufft_tol=NUFFT_TOL), *data.get("vg_batch_errors", ())]


def _run(data: PaperData) -> TimedRun:
    """As in the paper, only Heston's speeds have errors beside them."""
    errors = where(data["heston_errors"], nufft_tol=NUFFT_TOL)
    return TimedRun(_cases(data), data["methods"], STRIKE_COUNTS, data["throughput"], errors)


def _every_method(data: PaperData) -> Iterator[Block]:
    rows, cases = data["throughput"], _cases(data)
    yield Heading("Every case and method")
    yield (
        "The reference is plain NumPy, and the other methods are compiled. A library plans its transform inside the "
        "timed call, unless its row says otherwise. A sum like the paper's Classic is called termwise. Our own tuned "
        "pair is direct, a sum in vector registers, and fftw, a NUFFT that keeps its plan. A time is the median of "
        "whole calls, from model parameters to prices."
    )
    yield from (f"This case is not in the paper. {case.described()}" for case in cases if not case.printed)
    yield vg_throughput(rows, cases, data.get("vg_batch_errors", ()))
    yield heston(rows, data["heston_errors"], cases)
    words = _run(data).methods_in_words()
    caption = f"Figure 1 beside the paper's table: {figures.title(HESTON_256)}. {words} {FROM_THE_PAPER}"
    draw = partial(figures.throughput, rows, distinct(data["methods"], "method"))
    yield Figure("heston_throughput", caption, draw, FOR_PRINT, timed=True)


def _errors(data: PaperData) -> Iterator[Block]:
    yield Heading("Where the errors lie")
    yield vg_errors(data["vg_errors"], _cases(data))
    caption = "Error against strike, with each case's M and L."
    yield Figure("vg_error", caption, partial(figures.vg_error, data["vg_curves"], data["cases"]))
    caption = f"The two formulas from one end of the range to the other. Errors below {ROUNDING:g} are drawn at that."
    yield Figure("formulas", caption, partial(figures.formulas, data["range"]))


def _checks(data: PaperData) -> Iterator[Block]:
    yield Heading("The checks behind each verdict")
    yield claim_tables.METHOD
    yield claim_tables.in_full("claims_accuracy", "Claims about accuracy", accuracy_claims.claims(data))
    yield replace(claim_tables.in_full("claims_speed", "Claims about speed", speed_claims.claims(data)), timed=True)
    yield "[Further checks](tables/further_checks.md) apply the same rules where the paper claims nothing."
    tightest = [f"{ratio(row['gain'])} ({row['method']})" for row in where(data["variations"], variant="tightest")]
    yield (
        f"The paper also says that a tolerance of 1e-16 costs {printed.TIGHTEST_LOSS:.0%} of the throughput. That is a "
        "figure about NFFT.jl, which we do not run, so it gets no verdict. Here the throughput at 1e-16, over that at "
        f"1e-9, is {listed(tightest)}. {claim_tables.AT_THE_TIGHTEST}"
    )


def blocks(data: PaperData) -> list[Block]:
    return [
        "[The first page](README.md) has the paper's tables and figure, and the verdicts. This is what they rest on.",
        *_checks(data),
        *_every_method(data),
        *_errors(data),
        Heading("Our own findings: a kept plan, and both sides tuned"),
        "Nothing here counts for or against the paper. A NUFFT's plan depends only on the number of terms and the "
        "tolerance, so it can be kept between calls.",
        crossovers(data["throughput"], _cases(data)),
    ]


def appendix(data: PaperData) -> list[Table]:
    run, with_errors = _run(data), replace(_run(data), errors=_batch_errors(data))
    return [
        table1(run.cases, beside_printed=False),
        *run.papers_tables(beside_printed=False),
        *with_errors.timings(),
        vg_cases(data["cases"]),
        tuned_throughput(with_errors),
        claim_tables.further(list(accuracy_claims.further_checks(data))),
        claim_tables.in_full("claims_tuned", "The paper's rules on direct and fftw", speed_claims.when_tuned(data)),
    ]


def answer(data: PaperData) -> list[Block]:
    run = _run(data)
    return [
        table1(run.cases, beside_printed=True),
        *run.papers_tables(beside_printed=True),
        "M is the number of terms, and L sets the width of the range of integration. `table1`, `table2` and `table3` "
        "in `tables/` have our rows alone.",
        *[SHAPES] * measured(run.throughput, LIKE_FOR_LIKE),
        figures.by_strikes("figure1", run, [HESTON_256], with_errors=False),
        claim_tables.overview(_claims(data)),
        PAIRED,
    ]


def summary(data: PaperData) -> list[Block]:
    run = _run(data)
    vg, heston = run.table2(beside_printed=True), run.table3(beside_printed=True)
    return [
        replace(vg, caption="Table 2. Variance Gamma: options a second, by the number of strikes"),
        replace(heston, caption="Table 3. Heston: the same, and the errors"),
        claim_tables.in_lines(_claims(data)),
    ]


def findings(data: PaperData) -> dict[str, str]:
    found = {f"{claim.statement.number}. {claim.statement.text}": claim.verdict for claim in _claims(data)}
    for row in _batch_errors(data):
        found[f"{row['case']}, {row['method']}"] = f"{row['rmse']:.2e}, {row['max']:.2e}"
    for case in _cases(data):
        bounds = case.printed.bounds if case.printed else ()
        for M, L in ((case.terms, case.truncation), *((bound.terms, bound.truncation) for bound in bounds)):
            for errors in where(data["vg_errors"], case=case.name, terms=M, truncation=L):
                figure = f"{errors['max']:.1e}" if errors["max"] >= NOISE else f"below {NOISE:g}"
                found[f"{case.name}, M = {M}, {errors['where']} strikes"] = figure
    return found


REPORT = Report(
    title="The paper's tables, figure and claims",
    files=(
        *("table1", "table2", "table3", "figure1", "vg_cases_beside_paper", "vg_beside_paper", "heston_beside_paper"),
        *("claims", "claims_accuracy", "claims_speed", "claims_tuned", "further_checks", "crossovers"),
        *("vg_cases", "vg_throughput", "vg_errors", "vg_error", "heston", "formulas"),
        *("heston_throughput", "reference_throughput", "tuned_throughput", "timings"),
    ),
    answer=answer,
    blocks=blocks,
    summary=summary,
    findings=findings,
    appendix=appendix,
)
