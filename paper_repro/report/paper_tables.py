"""The paper's tables, with our rows beside its own."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..study import printed, speed_claims
from ..study.cases import NUFFT_TOL, STRIKE_COUNTS
from ..study.contenders import LIKE_FOR_LIKE, METHODS, PLAN_KEPT, REFERENCE, TUNED
from ..study.paper import BATCH
from ..study.rows import Rows, distinct, one, per_second, where
from ..study.speed_claims import span
from .blocks import Number, Table, number

COUNTS = [str(count) for count in STRIKE_COUNTS]
SUMS = (LIKE_FOR_LIKE.classic, REFERENCE.classic, TUNED.classic)
PAIRS = {"Plan in each call": LIKE_FOR_LIKE, "Reference": REFERENCE, "Plan kept": PLAN_KEPT, "Both tuned": TUNED}


def _thousands(rate: float) -> Number:
    return Number(rate, f"{rate / 1e3:.{0 if rate >= 1e4 else 1}f}k")


def _rates(rows: Rows, case: str, method: str) -> list[Number]:
    return [_thousands(per_second(one(rows, case=case, method=method, strikes=count))) for count in STRIKE_COUNTS]


def like_the_paper(rows: Rows) -> list[str]:
    """The methods for the paper's tables. Results that lack its Classic show all that they have."""
    methods = sorted(distinct(rows, "method"), key=METHODS.index)
    return [method for method in methods if method not in TUNED] if LIKE_FOR_LIKE.classic in methods else methods


def _throughput(rows: Rows, case: str) -> Iterator[tuple[str, str, list[Number]]]:
    """A case's lines in the paper's order: the label, the method or the printed row's name, and the rates."""
    for name in ("Classic", "NUFFT"):
        yield f"{name}, paper", name, [_thousands(1e3 * rate) for rate in printed.THROUGHPUT[case][name]]
        for method in like_the_paper(rows):
            if (method in SUMS) == (name == "Classic"):
                yield f"{name}, {'ours' if method == TUNED.classic else method}", method, _rates(rows, case, method)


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
    caption = (
        "Variance Gamma: the largest error over 2500 strikes, with L = 10. "
        "Where a column stops falling, more terms cannot help: the range is too narrow, or only rounding is left."
    )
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


def tuned_throughput(throughput: Rows) -> Table:
    rows = [
        [case, method, *_rates(throughput, case, method)] for case in distinct(throughput, "case") for method in TUNED
    ]
    caption = "Both sides tuned: options a second, by the number of strikes."
    return Table("tuned_throughput", caption, ["Case", "Method", *COUNTS], rows)


def crossovers(throughput: Rows) -> Table:
    cases = distinct(throughput, "case")
    rows: list[Sequence[Any]] = []

    def add(name: str, counts: Sequence[float], gains: Sequence[float]) -> None:
        rows.append([name, *(Number(count, span([count])) for count in counts), span(gains, "×")])

    implied = [speed_claims.printed_crossover(case) for case in cases]
    add("Paper's tables", implied, [speed_claims.printed_gain(case, BATCH) for case in cases])
    for name, pair in PAIRS.items():
        if speed_claims.measured(throughput, pair):
            gains = [gain.value for gain in speed_claims.gains_at(throughput, pair, BATCH).values()]
            add(name, [speed_claims.crossover(throughput, case, pair).value for case in cases], gains)
    caption = (
        "The number of strikes from which the NUFFT is faster than Classic, and how many times as fast it is at "
        f"{BATCH}. The first row is our interpolation of the paper's tables."
    )
    return Table("crossovers", caption, ["Pair", *cases, f"Gain at {BATCH}"], rows)
