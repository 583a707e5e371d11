"""The paper's tables, and the verdicts on its claims."""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

from ..study import claims, printed
from ..study.cases import NUFFT_TOL, STRIKE_COUNTS
from ..study.rows import Data, Rows, distinct, one, per_second, where
from . import paper_figures
from .blocks import Block, Figure, Heading, Number, Table, number

TITLE = "The paper's tables, figure and claims"
COUNTS = [str(count) for count in STRIKE_COUNTS]


def _thousands(rate: float) -> Number:
    return Number(rate, f"{rate / 1e3:.{0 if rate >= 1e4 else 1}f}k")


def _throughput(rows: Rows, case: str) -> Iterator[tuple[str, str, list[Number]]]:
    """A case's lines in the paper's order: the label, the method or the printed row's name, and the rates."""
    methods = distinct(rows, "method")
    for name, ours in (("Classic", methods[:1]), ("NUFFT", methods[1:])):
        yield f"{name}, paper", name, [_thousands(1e3 * rate) for rate in printed.THROUGHPUT[case][name]]
        for method in ours:
            cells = (one(rows, case=case, method=method, strikes=count) for count in STRIKE_COUNTS)
            yield (
                f"{name}, {'ours' if method == 'direct' else method}",
                method,
                [_thousands(per_second(cell)) for cell in cells],
            )


def vg_cases(cases: Rows) -> Table:
    rows = []
    for case in where(cases, model_name="variance_gamma"):
        p = case["parameters"]
        shape = round(2 * case["maturity"] / p["nu"], 5)
        density = "Smooth" if shape > 1 else "Logarithmic blow-up" if shape == 1 else "Algebraic blow-up"
        values = (case["maturity"], p["theta"], p["nu"], p["sigma"], case["rate"], shape)
        rows.append([case["name"].split()[1], *(number(value, "g") for value in values), density])
    header = ["Case", "T", "θ", "ν", "σ", "r", "2T/ν", "PDF at origin"]
    return Table("vg_cases", "Variance Gamma cases. The spot is 100.", header, rows)


def vg_throughput(throughput: Rows) -> Table:
    cases = [case for case in distinct(throughput, "case") if case.startswith("VG")]
    rows = [[case.split()[1], label, *rates] for case in cases for label, _, rates in _throughput(throughput, case)]
    caption = "Variance Gamma: options a second, by the number of strikes. L = 10; M = 128 in case 1, else 1024."
    return Table("vg_throughput", caption, ["Case", "Method", *COUNTS], rows)


def vg_errors(errors: Rows) -> Table:
    batch, cases = where(errors, where="batch", truncation=10), distinct(errors, "case")
    rows: list[list[Any]] = [
        [M, *(number(one(batch, case=case, terms=M)["max"], ".1e") for case in cases)] for M in distinct(batch, "terms")
    ]
    caption = "Variance Gamma: maximum error over 2500 strikes, L = 10. A floor is the range's error."
    return Table("vg_errors", caption, ["M", *cases], rows)


def heston(throughput: Rows, errors: Rows) -> Table:
    rows = []
    for case in distinct(errors, "case"):
        figures = printed.HESTON_ERRORS[case] | {
            row["method"]: (row["rmse"], row["max"]) for row in where(errors, case=case, nufft_tol=NUFFT_TOL)
        }
        for label, method, rates in _throughput(throughput, case):
            rows.append([case.split()[1], label, *rates, *(number(error, ".2e") for error in figures[method])])
    caption = "Heston: options a second, by the number of strikes, and errors over 2500 strikes. L = 8."
    return Table("heston", caption, ["M", "Method", *COUNTS, "RMSE", "Max"], rows)


def verdicts(name: str, subject: str, found: list[claims.Claim]) -> Table:
    caption = f"Claims about {subject}: {sum(claim.holds for claim in found)} of {len(found)} checks hold."
    rows = [[*claim[:-1], "holds" if claim.holds else "fails"] for claim in found]
    return Table(name, caption, ["Claim", "Printed", "Measured", "Rule", "Verdict"], rows)


def blocks(data: Data) -> list[Block]:
    spreads = [row["spread"] for row in data["throughput"]]
    return [
        "The paper's timings come from another machine and another language (Julia, with NFFT.jl): compare the shape "
        "of the rows, not their level. Ours are medians of the whole call, from model parameters to prices, with the "
        "classic formula and a transform tolerance of 1e-9. PyNUFFT has to plan on every call. "
        f"The spread of a timing is typically {statistics.median(spreads):.0%}, and at most {max(spreads):.0%}.",
        Heading("Variance Gamma"),
        vg_cases(data["cases"]),
        vg_throughput(data["throughput"]),
        vg_errors(data["vg_errors"]),
        Figure(
            "vg_error",
            "Error against strike, with the paper's M and L.",
            partial(paper_figures.vg_error, data["vg_curves"], data["cases"]),
        ),
        Heading("Heston"),
        heston(data["throughput"], data["heston_errors"]),
        Figure(
            "heston_throughput",
            "The paper's figure: Heston with M = 256 and L = 8.",
            partial(paper_figures.throughput, data["throughput"]),
        ),
        Figure(
            "formulas",
            "The two formulas from one end of the range to the other.",
            partial(paper_figures.formulas, data["range"]),
        ),
        Heading("Verdicts"),
        verdicts("claims_accuracy", "accuracy", claims.accuracy(data)),
        verdicts("claims_speed", "speed, on this machine", claims.speed(data)),
    ]
