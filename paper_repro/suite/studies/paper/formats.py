"""What each stored format of the paper's study has, and what stands in for that which it lacks."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...measuring import printed
from ...measuring.cases import NUFFT_TOL, STRIKE_COUNTS, TIGHTEST_TOL, TIMED_IN_THE_PAPER, Case
from ...measuring.rows import distinct, where
from ...measuring.schema import Damage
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


def require_rows(data: Mapping[str, Any], table: str, **columns: Iterable[Any]) -> None:
    """The table must have one row for each combination of the columns' values."""
    for values in itertools.product(*map(sorted, columns.values())):
        wanted = dict(zip(columns, values, strict=True))
        if (count := len(where(data[table], **wanted))) != 1:
            raise Damage(f"data.{table} must have one row with {wanted}, and has {count}")


def check(data: PaperData) -> None:
    """Every row that the tables and the claims look up must be there."""
    papers = [case.name for case in TIMED_IN_THE_PAPER]
    timed, methods = {*distinct(data["throughput"], "case"), *papers}, {*distinct(data["throughput"], "method")}
    if unknown := methods.difference(METHODS):
        raise Damage(f"data.throughput has the unknown method {min(unknown)!r}")
    if "slow_phi" in data and not measured(data["throughput"], LIKE_FOR_LIKE):
        raise Damage("data.throughput lacks the author's pair")
    methods |= {*TUNED, *distinct(data["methods"], "method"), *pair_for_errors(data["heston_errors"])}
    hestons = {*distinct(where(data["cases"], model_name="heston"), "name")}
    require_rows(data, "cases", name=printed.CASES)
    require_rows(data, "throughput", case=timed, method=methods, strikes=STRIKE_COUNTS)
    require_rows(data, "heston_errors", case=hestons, method=methods, nufft_tol=(NUFFT_TOL, TIGHTEST_TOL))
    require_rows(data, "variations", method=methods.intersection(VARIED_METHODS), variant=VARIANTS)
    if "plateau" in data:
        require_rows(data, "plateau", case=papers)
    if "vg_batch_errors" in data:
        require_rows(data, "vg_batch_errors", case=timed - hestons, method=methods)
    for case in map(Case.from_row, where(data["cases"], model_name="variance_gamma")):
        places = ("quoted", "batch") if case.quoted_strikes else ("batch",)
        for M, L in vg_settings(case):
            require_rows(data, "vg_errors", case=[case.name], terms=[M], truncation=[L], where=places)
