"""The paper's claims about errors. Their verdicts are the same on any machine."""

from collections.abc import Callable, Iterator, Sequence

from ...exhibits.wording import listed
from ...measuring import printed
from ...measuring.cases import HESTON_256, HESTON_1024, NUFFT_TOL, TIGHTEST_TOL, VG_1, VG_2, VG_4, VG_5, Case
from ...measuring.printed import Bound
from ...measuring.rows import distinct, one, where
from ...measuring.verdicts import HOLDS, exactly
from . import claims as paper_claims
from .claims import Check, Claim
from .contenders import LIKE_FOR_LIKE, SUMS, TUNED
from .experiment import BATCH, BatchErrorRow, PaperData, RangeRow, SeriesErrorRow
from .formats import covers_the_range, pair_for_errors

END = 0.1  # the share of the range that counts as near each of its ends
HIGH_ACCURACY = 1e-8


def _digits(*errors: float) -> str:
    return ", ".join(f"{error:.2e}" for error in errors)


def _errors(rows: Sequence[BatchErrorRow], case: Case, method: str, tol: float = NUFFT_TOL) -> tuple[float, float]:
    row = one(rows, case=case.name, method=method, nufft_tol=tol)
    return row["rmse"], row["max"]


def _as_printed(rows: Sequence[BatchErrorRow], method: str, is_sum: bool) -> Iterator[Check]:
    for case in (HESTON_256, HESTON_1024):
        both, ours = printed.CASES[case.name].errors, _errors(rows, case, method)
        assert both
        theirs = both.classic if is_sum else both.nufft
        if theirs == both.classic:
            rule, holds = "equal to 3 digits", _digits(*ours) == _digits(*theirs)
        else:
            rule = "within 2×, as the print holds NFFT.jl's own error"
            holds = all(0.5 <= error / figure <= 2 for error, figure in zip(ours, theirs, strict=True))
        subject = f"M = {case.terms}, {method}: RMSE, maximum"
        yield Check(subject, _digits(*theirs), _digits(*ours), rule, exactly(holds))


def _at_tightest(rows: Sequence[BatchErrorRow], method: str) -> Check:
    classic = _digits(*_errors(rows, HESTON_1024, pair_for_errors(rows).classic))
    ours = _digits(*_errors(rows, HESTON_1024, method, TIGHTEST_TOL))
    subject = f"M = {HESTON_1024.terms}, {method} at {TIGHTEST_TOL:g}"
    return Check(subject, "identical", ours, "our Classic's, to 3 digits", exactly(ours == classic))


def heston_errors(rows: Sequence[BatchErrorRow]) -> Iterator[Claim]:
    classic, nufft = pair_for_errors(rows)
    checks = [*_as_printed(rows, classic, is_sum=True), *_as_printed(rows, nufft, is_sum=False)]
    few, many = (_errors(rows, case, classic)[0] for case in (HESTON_256, HESTON_1024))
    gist = f"Classic's RMSE is {few:.2e} with 256 terms, and {many:.2e} with 1024."
    yield Claim(paper_claims.HESTON_ERRORS, gist, checks)

    ours, theirs = _errors(rows, HESTON_1024, nufft, TIGHTEST_TOL), _errors(rows, HESTON_1024, classic)
    gist = f"Its largest Heston error is {ours[1]:.2e}, and Classic's is {theirs[1]:.2e}."
    yield Claim(paper_claims.SAME_ERRORS, gist, [_at_tightest(rows, nufft)])


def _power(terms: int) -> str:
    return str(terms) if terms < 2**20 else f"2^{terms.bit_length() - 1}"


def _bounded(rows: Sequence[SeriesErrorRow], case: Case, bound: Bound, place: str) -> tuple[SeriesErrorRow, Check]:
    row = one(rows, case=case.name, terms=bound.terms, truncation=bound.truncation, where=place)
    count = BATCH if place == "batch" else len(case.quoted_strikes)
    subject = f"{case.name}, M = {_power(bound.terms)}, L = {bound.truncation}, {count} strikes"
    measured = f"{row['max']:.1e} at K = {row['at']:.5g}"
    return row, Check(subject, f"< {bound.error:.0e}", measured, "maximum below it", exactly(row["max"] < bound.error))


def _against_references(rows: Sequence[SeriesErrorRow], place: str) -> list[tuple[SeriesErrorRow, Check]]:
    bounds = [(case, bound) for case in (VG_4, VG_5) if case.printed for bound in case.printed.bounds]
    return [_bounded(rows, case, bound, place) for case, bound in sorted(bounds, key=lambda each: each[1].terms)]


def _timed_bound(rows: Sequence[SeriesErrorRow]) -> Claim:
    """The paper states it for the batches that it times."""
    found = [
        _bounded(rows, case, Bound(case.terms, case.truncation, printed.TIMED_VG_BOUND), place)
        for case in (VG_1, VG_2, VG_5)
        for place in ("quoted", "batch")
    ]
    quoted, batches = (where((row for row, _ in found), where=place) for place in ("quoted", "batch"))
    worst = max(batches, key=lambda row: row["max"])
    gist = (
        f"The error reaches {worst['max']:.1e}, in {worst['case']}. "
        f"At the author's test strikes, no case errs by more than {max(row['max'] for row in quoted):.1e}."
    )
    if shares := [f"{row['missing']:.1%} in {row['case']}" for row in batches if row.get("missing")]:
        gist = f"Of {BATCH} strikes, {listed(shares)} miss the bound. {gist}"
    return Claim(paper_claims.VG_BOUND, gist, [check for _, check in found])


def vg_errors(rows: Sequence[SeriesErrorRow]) -> Iterator[Claim]:
    yield _timed_bound(rows)

    found = _against_references(rows, "quoted")
    many = max(row["max"] for row, _ in found if row["terms"] == 2**20)
    gist = f"With 2^20 terms, they err by at most {many:.1e} at the author's test strikes."
    yield Claim(paper_claims.TRACTABLE, gist, [check for _, check in found])

    last = max(where(rows, case=VG_2.name, where="batch"), key=lambda row: (row["terms"], row["truncation"]))
    subject, error = f"M = {last['terms']}, L = {last['truncation']}, {BATCH} strikes", f"{last['max']:.1e}"
    check = Check(subject, "no figure", error, f"still above {HIGH_ACCURACY:g}", exactly(last["max"] > HIGH_ACCURACY))
    gist = f"Its error is still {error} with {last['terms']} terms and L = {last['truncation']}."
    yield Claim(paper_claims.MANY_TERMS, gist, [check])


def _end_checks(rows: Sequence[RangeRow], place: str, lies_there: Callable[[float], bool]) -> Iterator[Check]:
    for case in printed.CASES:
        if near := [row for row in where(rows, case=case) if lies_there(row["position"])]:
            alternative, classic = max(row["alternative"] for row in near), max(row["classic"] for row in near)
            subject = f"{case}: worst error / max(F, K) in the range's {place}"
            measured = f"{alternative:.1e}, and classic {classic:.1e}"
            yield Check(subject, "more accurate", measured, "below classic's", exactly(alternative < classic))


def boundaries(rows: Sequence[RangeRow]) -> Claim:
    """A formula is as good as its worst error, at whichever end that lies."""
    checks = list(_end_checks(rows, "outer tenths", lambda position: not END < position < 1 - END))
    better = sum(check.verdict == HOLDS for check in checks)
    gist = f"Its worst error there is below the classic formula's in {better} of {len(checks)} cases."
    return Claim(paper_claims.BOUNDARIES, gist, checks)


def claims(data: PaperData) -> list[Claim]:
    at_the_ends = [boundaries(data["range"])] if covers_the_range(data) else []
    return [*at_the_ends, *vg_errors(data["vg_errors"]), *heston_errors(data["heston_errors"])]


def further_checks(data: PaperData) -> Iterator[Check]:
    """The same rules where the paper claims nothing: on other methods, at more strikes, and at one end alone."""
    rows = data["heston_errors"]
    others = [method for method in distinct(rows, "method") if method not in pair_for_errors(rows)]
    for method in (*LIKE_FOR_LIKE, *TUNED):
        if method in others:
            yield from _as_printed(rows, method, is_sum=method in SUMS)
    yield from (_at_tightest(rows, method) for method in others if method not in SUMS)
    yield from (check for _, check in _against_references(data["vg_errors"], "batch"))
    yield from _end_checks(data["range"], "lowest tenth alone", lambda position: position < END)
