"""What each stored format of the paper's study has, and what stands in for that which it lacks."""

import itertools
from collections.abc import Iterator, Sequence

from ...measuring import printed
from ...measuring.cases import NUFFT_TOL, STRIKE_COUNTS, TIGHTEST_TOL, TIMED_IN_THE_PAPER, Case
from ...measuring.rows import distinct, where
from ...measuring.schema import Damage, require_row
from .contenders import LIKE_FOR_LIKE, METHODS, PLAN_KEPT, REFERENCE, TUNED, Pair
from .experiment import VARIANTS, VARIED_METHODS, BatchErrorRow, PaperData, ThroughputRow, vg_settings

OF_FORMAT_1 = Pair(TUNED.classic, PLAN_KEPT.nufft)


def measured(rows: Sequence[ThroughputRow], pair: Pair) -> bool:
    return bool(where(rows, method=pair.nufft, rival=pair.classic))


def pair_for_errors(rows: Sequence[BatchErrorRow]) -> Pair:
    """The reference, or else the engine's nearest pair."""
    methods = set(distinct(rows, "method"))
    return next((pair for pair in (REFERENCE, PLAN_KEPT, OF_FORMAT_1) if methods >= set(pair)), REFERENCE)


def covers_the_range(data: PaperData) -> bool:
    return set(distinct(data["range"], "case")) >= printed.CASES.keys()


def lacks(data: PaperData) -> Iterator[str]:
    rows = data["throughput"]
    if not where(rows, method=LIKE_FOR_LIKE.classic):
        yield "the paper's plain sum, for which our far cheaper tuned sum stands in"
    if not measured(rows, LIKE_FOR_LIKE):
        yield "a transform planned in each call, as the author's is, without which most claims on speed get no verdict"
    if not measured(rows, REFERENCE):
        yield "the reference, so that their errors are the engine's"
    if not covers_the_range(data):
        yield "the two formulas' errors in most cases, without which claim 1 gets no verdict"
    if not all("missing" in row for row in data["vg_errors"]):
        yield "the share of the strikes that miss the VG bound"
    if "slow_phi" not in data:
        yield "a slow φ, without which claim 14 gets no verdict, and the samples for `timings.csv`"


def _check_methods(data: PaperData, timed: Sequence[str], hestons: Sequence[str]) -> None:
    methods = distinct(data["throughput"], "method")
    if unknown := [method for method in methods if method not in METHODS]:
        raise Damage(f"data.throughput has the unknown method {unknown[0]!r}")
    methods = list({*methods, *TUNED, *distinct(data["methods"], "method"), *pair_for_errors(data["heston_errors"])})
    for case in timed:
        rows = where(data["throughput"], case=case)
        for method, count in itertools.product(methods, STRIKE_COUNTS):
            require_row(rows, "throughput", case=case, method=method, strikes=count)
    for case, method, tol in itertools.product(hestons, methods, (NUFFT_TOL, TIGHTEST_TOL)):
        require_row(data["heston_errors"], "heston_errors", case=case, method=method, nufft_tol=tol)
    for case, method in itertools.product(set(timed) - set(hestons), methods) if "vg_batch_errors" in data else ():
        require_row(data["vg_batch_errors"], "vg_batch_errors", case=case, method=method, nufft_tol=NUFFT_TOL)
    for method, variant in itertools.product(set(methods) & set(VARIED_METHODS), VARIANTS):
        require_row(data["variations"], "variations", method=method, variant=variant)


def check(data: PaperData) -> None:
    """Every row that the tables and the claims look up must be there."""
    for name in printed.CASES:
        require_row(data["cases"], "cases", name=name)
    timed = {*distinct(data["throughput"], "case"), *(case.name for case in TIMED_IN_THE_PAPER)}
    for case in TIMED_IN_THE_PAPER if "plateau" in data else ():
        require_row(data["plateau"], "plateau", case=case.name)
    if "slow_phi" in data and not measured(data["throughput"], LIKE_FOR_LIKE):
        raise Damage("data.throughput lacks the author's pair")
    _check_methods(data, sorted(timed), distinct(where(data["cases"], model_name="heston"), "name"))
    for case in map(Case.from_row, where(data["cases"], model_name="variance_gamma")):
        for (M, L), place in itertools.product(vg_settings(case), ("quoted", "batch")):
            if place == "batch" or case.quoted_strikes:
                require_row(data["vg_errors"], "vg_errors", case=case.name, terms=M, truncation=L, where=place)
