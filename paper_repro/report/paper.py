"""The paper's claims, tables and figure, as its author ran them; then our own findings."""

import statistics
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..study import accuracy_claims, printed, speed_claims
from ..study.cases import NUFFT_TOL
from ..study.contenders import (
    LIKE_FOR_LIKE,
    OF_THE_REFERENCE,
    PLAN_KEPT,
    PYNUFFT,
    REFERENCE,
    TUNED,
    Pair,
)
from ..study.paper import BATCH
from ..study.rows import Data, Rows, distinct, one, per_second, where
from ..study.speed_claims import span
from ..study.verdicts import Claim
from . import paper_figures, verdicts
from .blocks import Block, Figure, Heading, Report
from .paper_tables import crossovers, heston, like_the_paper, tuned_throughput, vg_cases, vg_errors, vg_throughput
from .style import ROUNDING

TITLE = "The paper's tables, figure and claims"
ELSEWHERE = (
    "The paper's timings come from another machine and another language (Julia, with NFFT.jl), so compare the shape "
    "of the rows, not their level."
)


def _claims(data: Data) -> list[Claim]:
    return accuracy_claims.claims(data) + speed_claims.claims(data)


def _basis(rows: Rows) -> str:
    """What the verdicts rest on."""
    if speed_claims.measured(rows, LIKE_FOR_LIKE):
        return (
            "The verdicts on errors rest on the reference, which is plain NumPy. Those on speed rest on two rows of "
            "the compiled engine: termwise, the plain sum, and finufft. As in the author's code, every transform in "
            "the paper's tables is planned inside the timed call, unless its row says otherwise."
        )
    text = (
        "These results come from an earlier release. Their finufft kept its plan, while the author's code plans in "
        "each call, and their errors are the engine's. A claim that needs a row they lack has no verdict."
    )
    if not speed_claims.measured(rows, PLAN_KEPT):
        text += ' Their "Classic, ours" is direct, which is far cheaper than the paper\'s plain sum.'
    return text


def _our_findings(rows: Rows) -> Iterator[str]:
    def finding(condition: str, pair: Pair) -> str:
        at = [speed_claims.crossover(rows, case, pair).value for case in distinct(rows, "case")]
        gains = [gain.value for gain in speed_claims.gains_at(rows, pair, BATCH).values()]
        return f"{condition}, the NUFFT overtakes at {span(at)} strikes, and is {span(gains, '×')} as fast at {BATCH}."

    for condition, pair in (("With its plan kept", PLAN_KEPT), ("With both sides tuned", TUNED)):
        if speed_claims.measured(rows, pair):
            yield finding(condition, pair)


def _findings_in_short(rows: Rows) -> str:
    return " ".join(["These findings are our own, and are not in the paper's score.", *_our_findings(rows)])


def _notes(data: Data) -> Iterator[str]:
    """What a reader should know, but is no claim of the paper's."""
    errors, rows = data["heston_errors"], data["throughput"]
    row = one(errors, case="Heston 256", method=accuracy_claims.judged_pair(errors).classic, nufft_tol=NUFFT_TOL)
    yield (
        f'The Heston table calls its "MAE" a mean, and prints {printed.HESTON_ERRORS["Heston 256"]["Classic"][1]:.2e} '
        f"for 256 terms. Our mean error is {row['mean']:.2e} and our maximum is {row['max']:.2e}, so the tables "
        "here set it beside the maximum."
    )
    yield (
        f"The VG table's 2T/ν is a division, which the table here repeats. The paper prints "
        f"{', '.join(f'{shape:g}' for shape in printed.VG_SHAPE.values())}."
    )
    lower = accuracy_claims.worst_errors(data["range"], lambda position: position < accuracy_claims.END)
    better = sum(alternative < classic for alternative, classic in lower.values())
    yield (
        f"At the range's lower end alone, the alternative formula is the more accurate in {better} of {len(lower)} "
        f"cases. Neither formula errs there by more than {max(map(max, lower.values())):.0e} of the forward."
    )
    yield "The paper's cost of a tighter tolerance is NFFT.jl's. Ours is FINUFFT's, which need not be the same."
    yield (
        "Both methods evaluate φ once, so a costlier φ adds the same time to each. That brings their speeds closer "
        "on few strikes, as the paper's conclusion says, but it cannot move the count at which they cross."
    )
    if speed_claims.measured(rows, PLAN_KEPT):
        ours = per_second(one(rows, case="Heston 1024", method=LIKE_FOR_LIKE.classic, strikes=BATCH))
        theirs = 1e3 * printed.THROUGHPUT["Heston 1024"]["Classic"][-1]
        yield (
            f"Classic takes {1e9 / 1024 / ours:.0f} ns for each term and strike here, and {1e9 / 1024 / theirs:.0f} ns "
            "in the paper. The slower it is, the sooner the NUFFT overtakes it."
        )


def _figure(name: str, subject: str, rows: Rows, methods: Sequence[str]) -> Figure:
    caption = f"{subject}: Heston with M = 256 and L = 8."
    return Figure(name, caption, partial(paper_figures.throughput, rows, methods))


def _papers_figure(rows: Rows) -> Figure:
    methods = [method for method in like_the_paper(rows) if method not in (PYNUFFT, *OF_THE_REFERENCE)]
    return _figure("heston_throughput", "The paper's figure", rows, methods)


def _references_figure(rows: Rows) -> list[Figure]:
    if not speed_claims.measured(rows, REFERENCE):
        return []
    return [_figure("reference_throughput", "The same figure by the reference", rows, OF_THE_REFERENCE)]


def _checks(data: Data) -> list[Block]:
    accuracy, speed = accuracy_claims.claims(data), speed_claims.claims(data)
    on_speed = "Claims about speed, on this machine"
    return [
        verdicts.METHOD,
        verdicts.in_full("claims_accuracy", "Claims about accuracy", accuracy, 1, accuracy_claims.unjudged(data)),
        verdicts.in_full("claims_speed", on_speed, speed, len(accuracy) + 1, speed_claims.unjudged(data)),
        verdicts.further([*accuracy_claims.further_checks(data), *speed_claims.further_checks(data)]),
    ]


def blocks(data: Data) -> list[Block]:
    rows = data["throughput"]
    spreads = [row["spread"] for row in rows]
    return [
        _basis(rows),
        f"{ELSEWHERE} Ours are medians of the whole call, from model parameters to prices, with the classic formula "
        "and a transform tolerance of 1e-9. PyNUFFT has to plan in every call, and works in single precision. "
        f"The middle half of a timing's samples typically spans {statistics.median(spreads):.0%} of its median, and "
        f"at most {max(spreads):.0%}.",
        Heading("Verdicts"),
        verdicts.overview(_claims(data)),
        "These notes do not count in the score.",
        "\n".join(f"- {note}" for note in _notes(data)),
        Heading("Variance Gamma"),
        vg_cases(data["cases"]),
        vg_throughput(rows),
        vg_errors(data["vg_errors"]),
        Figure(
            "vg_error",
            "Error against strike, with the paper's M and L.",
            partial(paper_figures.vg_error, data["vg_curves"], data["cases"]),
        ),
        Heading("Heston"),
        heston(rows, data["heston_errors"]),
        _papers_figure(rows),
        *_references_figure(rows),
        Heading("The classic and the alternative formula"),
        Figure(
            "formulas",
            f"The two formulas from one end of the range to the other. Errors below {ROUNDING:g} are drawn at that.",
            partial(paper_figures.formulas, data["range"]),
        ),
        Heading("The checks behind each verdict"),
        *_checks(data),
        Heading("Our own findings: a kept plan, and both sides tuned"),
        "Nothing here counts for or against the paper. A NUFFT's plan depends only on the number of terms and the "
        "tolerance, so it can be kept between calls. The tuned pair is direct, which sums by Horner's rule in vector "
        "registers, and fftw, our own NUFFT with real output and a kept plan.",
        " ".join(_our_findings(rows)),
        crossovers(rows),
        tuned_throughput(rows),
        _figure("tuned_throughput", "Both sides tuned", rows, TUNED),
        verdicts.in_full("claims_tuned", "The paper's rules on direct and fftw", speed_claims.when_tuned(data)),
    ]


def _without(rows: Rows, methods: Container[str]) -> Rows:
    """For a short table. The paper gives VG 2 and 5 one row, so VG 2 stands for both."""
    return [row for row in rows if row["case"] != "VG 5" and row["method"] not in methods]


def answer(data: Data) -> list[Block]:
    rows = data["throughput"]
    short = _without(rows, [PYNUFFT])
    return [
        verdicts.overview(_claims(data)),
        f"{_basis(rows)} {ELSEWHERE}",
        vg_throughput(short),
        heston(short, data["heston_errors"]),
        _papers_figure(rows),
        _findings_in_short(rows),
    ]


def summary(data: Data) -> list[Block]:
    rows = data["throughput"]
    as_the_author = speed_claims.measured(rows, LIKE_FOR_LIKE)
    kept = [PLAN_KEPT.nufft] if as_the_author else []
    short = _without(rows, [PYNUFFT, *OF_THE_REFERENCE, *kept])
    return [
        replace(vg_throughput(short), caption="Variance Gamma: options a second, by the number of strikes"),
        replace(heston(short, data["heston_errors"]), caption="Heston: the same, and the errors"),
        verdicts.in_lines(_claims(data)),
        *([] if as_the_author else [_basis(rows)]),
        _findings_in_short(rows),
    ]


def findings(data: Data) -> dict[str, str]:
    found = {claim.text: claim.verdict for claim in _claims(data)}
    found |= {f"Tuned: {claim.text}": claim.verdict for claim in speed_claims.when_tuned(data)}
    for row in where(data["heston_errors"], nufft_tol=NUFFT_TOL):
        found[f"{row['case']}, {row['method']}"] = f"{row['rmse']:.2e}, {row['max']:.2e}"
    for case, M, L, _ in printed.VG_BOUNDS:
        for row in where(data["vg_errors"], case=case, terms=M, truncation=L):
            found[f"{case}, M = {M}, {row['where']} strikes"] = f"{row['max']:.1e}"
    return found


REPORT = Report(
    title=TITLE,
    files=(
        *("claims", "claims_accuracy", "claims_speed", "claims_tuned", "further_checks", "crossovers"),
        *("vg_cases", "vg_throughput", "vg_errors", "vg_error", "heston", "formulas"),
        *("heston_throughput", "reference_throughput", "tuned_throughput"),
    ),
    answer=answer,
    blocks=blocks,
    summary=summary,
    findings=findings,
)
