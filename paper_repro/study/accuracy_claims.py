"""The paper's claims about errors. Their verdicts are the same on any machine."""

from collections.abc import Callable, Iterator, Sequence

from . import printed
from .cases import NUFFT_TOL, PAPER_CASES, TIGHTEST_TOL
from .contenders import LIKE_FOR_LIKE, PLAN_KEPT, REFERENCE, TUNED, Pair
from .paper import BATCH
from .rows import Data, Row, Rows, distinct, one, where
from .verdicts import HOLDS, Check, Claim, exactly

SAME_DIGITS = "equal to 3 digits"
END = 0.1  # the share of the range that counts as near each of its ends
BOUNDARIES = "The alternative formula is more accurate near the range's ends"


def _digits(*errors: float) -> str:
    return ", ".join(f"{error:.2e}" for error in errors)


def _errors(rows: Rows, case: str, method: str, tol: float = NUFFT_TOL) -> tuple[float, float]:
    row = one(rows, case=case, method=method, nufft_tol=tol)
    return row["rmse"], row["max"]


def judged_pair(rows: Rows) -> Pair:
    """The reference. Results from before it was measured have only the engine's sums and transform."""
    pairs = (REFERENCE, PLAN_KEPT, Pair(TUNED.classic, PLAN_KEPT.nufft))
    methods = set(distinct(rows, "method"))
    return next((pair for pair in pairs if methods >= set(pair)), REFERENCE)


def _as_printed(rows: Rows, name: str, method: str) -> Iterator[Check]:
    for case, figures in printed.HESTON_ERRORS.items():
        ours, theirs = _errors(rows, case, method), figures[name]
        if theirs == figures["Classic"]:
            rule, holds = SAME_DIGITS, _digits(*ours) == _digits(*theirs)
        else:
            rule = "within 2×, as the print holds NFFT.jl's own error"
            holds = all(0.5 <= error / figure <= 2 for error, figure in zip(ours, theirs, strict=True))
        subject = f"M = {case.split()[1]}, {method}: RMSE, maximum"
        yield Check(subject, _digits(*theirs), _digits(*ours), rule, exactly(holds))


def _at_tightest(rows: Rows, method: str) -> Check:
    classic = _digits(*_errors(rows, "Heston 1024", judged_pair(rows).classic))
    ours = _digits(*_errors(rows, "Heston 1024", method, TIGHTEST_TOL))
    subject = f"M = 1024, {method} at 1e-16"
    return Check(subject, "identical", ours, "our Classic's, to 3 digits", exactly(ours == classic))


def heston_errors(rows: Rows) -> Iterator[Claim]:
    classic, nufft = judged_pair(rows)
    checks = [*_as_printed(rows, "Classic", classic), *_as_printed(rows, "NUFFT", nufft)]
    few, many = (_errors(rows, case, classic)[0] for case in printed.HESTON_ERRORS)
    gist = f"Classic's RMSE is {few:.2e} with 256 terms, and {many:.2e} with 1024."
    yield Claim("The Heston errors are as printed", "5.2", gist, checks)

    ours, theirs = _errors(rows, "Heston 1024", nufft, TIGHTEST_TOL), _errors(rows, "Heston 1024", classic)
    gist = f"Its largest Heston error is {ours[1]:.2e}, and Classic's is {theirs[1]:.2e}."
    yield Claim("At tolerance 1e-16, the NUFFT errs as Classic does", "5.2", gist, [_at_tightest(rows, nufft)])


def _power(terms: int) -> str:
    return str(terms) if terms < 2**20 else f"2^{terms.bit_length() - 1}"


def _bounded(rows: Rows, bounds: Sequence[printed.Bound], *places: str) -> Iterator[tuple[Row, Check]]:
    for case, M, L, bound in bounds:
        for place in places:
            row = one(rows, case=case, terms=M, truncation=L, where=place)
            subject = f"{case}, M = {_power(M)}, L = {L}, {BATCH if place == 'batch' else 3} strikes"
            measured = f"{row['max']:.1e} at K = {row['at']:.5g}"
            yield row, Check(subject, f"< {bound:.0e}", measured, "maximum below it", exactly(row["max"] < bound))


def vg_errors(rows: Rows) -> Iterator[Claim]:
    """A bound is judged where the paper states it: on the batches that it times, or at its reference prices."""
    found, checks = zip(*_bounded(rows, printed.TIMED_BOUNDS, "quoted", "batch"), strict=True)
    quoted, batch = (max(where(list(found), where=at), key=lambda row: row["max"]) for at in ("quoted", "batch"))
    gist = (
        f"The error reaches {batch['max']:.1e} in the batch of {batch['case']}, "
        f"and {quoted['max']:.1e} at the author's test strikes."
    )
    yield Claim("VG 1, 2 and 5 as timed err by under 1e-4", "5.1", gist, checks)

    found, checks = zip(*_bounded(rows, printed.REFERENCE_BOUNDS, "quoted"), strict=True)
    few, many = (max(row["max"] for row in where(list(found), terms=M)) for M in (2**10, 2**20))
    gist = f"At the author's test strikes, they err by {few:.1e} with 1024 terms and {many:.1e} with 2^20."
    yield Claim("VG 4 and 5 are tractable, to 1e-12 with enough terms", "5.1", gist, checks)

    last = max(where(rows, case="VG 2", where="batch"), key=lambda row: (row["terms"], row["truncation"]))
    subject, error = f"M = {last['terms']}, L = {last['truncation']}, {BATCH} strikes", f"{last['max']:.1e}"
    check = Check(subject, "no figure", error, "still above 1e-08", exactly(last["max"] > 1e-8))
    gist = f"Its error is still {error} with {last['terms']} terms."
    yield Claim("VG 2 needs very many terms for high accuracy", "5.1", gist, [check])


def worst_errors(rows: Rows, counts: Callable[[float], bool]) -> dict[str, tuple[float, float]]:
    """By case, the alternative and the classic formula's worst errors over the positions in the range that count."""
    found = {}
    for case in distinct(rows, "case"):
        near = [row for row in where(rows, case=case) if counts(row["position"])]
        found[case] = max(row["alternative"] for row in near), max(row["classic"] for row in near)
    return found


def _end_checks(rows: Rows) -> Iterator[Check]:
    """A formula is as good as its worst error, at whichever end that lies."""
    for case, (alternative, classic) in worst_errors(rows, lambda position: not END < position < 1 - END).items():
        subject = f"{case}: worst error / max(F, K) in the range's outer tenths"
        measured = f"{alternative:.1e}, and classic {classic:.1e}"
        yield Check(subject, "more accurate", measured, "below classic's", exactly(alternative < classic))


def boundaries(rows: Rows) -> Claim:
    checks = list(_end_checks(rows))
    better = sum(check.verdict == HOLDS for check in checks)
    gist = f"Its worst error there is below the classic formula's in {better} of {len(checks)} cases."
    return Claim(BOUNDARIES, "4", gist, checks)


def _has_every_case(rows: Rows) -> bool:
    return set(distinct(rows, "case")) >= {case.name for case in PAPER_CASES}


def claims(data: Data) -> list[Claim]:
    at_the_ends = [boundaries(data["range"])] if _has_every_case(data["range"]) else []
    return [*at_the_ends, *vg_errors(data["vg_errors"]), *heston_errors(data["heston_errors"])]


def unjudged(data: Data) -> list[str]:
    return [] if _has_every_case(data["range"]) else [BOUNDARIES]


def further_checks(data: Data) -> Iterator[Check]:
    """The same rules where the paper claims nothing: on the engine, on other transforms, and at more strikes."""
    rows = data["heston_errors"]
    others = [method for method in distinct(rows, "method") if method not in judged_pair(rows)]
    for pair in (LIKE_FOR_LIKE, TUNED):
        for name, method in zip(("Classic", "NUFFT"), pair, strict=True):
            if method in others:
                yield from _as_printed(rows, name, method)
    sums = (LIKE_FOR_LIKE.classic, TUNED.classic)
    yield from (_at_tightest(rows, method) for method in others if method not in sums)
    yield from (check for _, check in _bounded(data["vg_errors"], printed.REFERENCE_BOUNDS, "batch"))
    if not _has_every_case(data["range"]):
        yield from _end_checks(data["range"])
