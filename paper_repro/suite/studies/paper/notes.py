"""What a reader of the paper should know, and what we found ourselves. None of it counts in the paper's score."""

from collections.abc import Iterator, Sequence

from ...exhibits.wording import listed, ratio, span
from ...measuring import printed
from ...measuring.cases import HESTON_256, HESTON_1024, NUFFT_TOL, TIMED_IN_THE_PAPER, VG_1
from ...measuring.rows import one, per_second, where
from . import accuracy_claims
from .contenders import PLAN_KEPT, TUNED
from .crossovers import as_count, crossover, lead, printed_crossover, printed_rates
from .experiment import BATCH, PaperData, ThroughputRow
from .formats import measured, pair_for_errors


def variation(data: PaperData, variant: str) -> str:
    rows = where(data["variations"], variant=variant)
    return listed([f"{ratio(row['gain'])} ({row['method']})" for row in rows])


def notes(data: PaperData) -> Iterator[str]:
    yield (
        "Both methods evaluate φ once, so a costlier φ adds the same time to each. That brings their speeds closer "
        "(claim 14), but it cannot move the count at which they cross (claim 11). The paper's tables "
        f"cross at {as_count(printed_crossover(HESTON_256))} strikes on Heston and at "
        f"{as_count(printed_crossover(VG_1))} on VG 1, but there Heston has twice the terms."
    )
    yield (
        f"The paper says that a tolerance of 1e-16 costs {printed.TIGHTEST_LOSS:.0%} of the throughput. That is a "
        "figure about NFFT.jl, which we do not run. Here the throughput at 1e-16, over that at 1e-9, is "
        f"{variation(data, 'tightest')}."
    )
    errors = data["heston_errors"]
    row = one(errors, case=HESTON_256.name, method=pair_for_errors(errors).classic, nufft_tol=NUFFT_TOL)
    _, mae = accuracy_claims.printed_errors(HESTON_256).classic
    yield (
        f'The paper calls its "MAE" a mean, and prints {mae:.2e} for 256 terms. Our mean error is {row["mean"]:.2e} '
        f"and our maximum is {row['max']:.2e}, so the tables here set it beside the maximum."
    )
    lower = accuracy_claims.worst_errors(data["range"], lambda position: position < accuracy_claims.END)
    if lower:
        better = sum(alternative < classic for alternative, classic in lower.values())
        yield (
            f"At the range's lower end alone, the alternative formula is the more accurate in {better} of {len(lower)} "
            f"cases. Neither formula errs there by more than {max(map(max, lower.values())):.0e} of the forward."
        )
    if measured(data["throughput"], PLAN_KEPT):
        timed = one(data["throughput"], case=HESTON_1024.name, method=PLAN_KEPT.classic, strikes=BATCH)
        rates = per_second(timed), printed_rates(HESTON_1024).classic[BATCH]
        ours, theirs = (1e9 / HESTON_1024.terms / rate for rate in rates)
        yield (
            f"Classic takes {ours:.0f} ns for each term and strike here, and {theirs:.0f} ns in the paper. The slower "
            "it is, the sooner the NUFFT overtakes it."
        )


def our_findings(rows: Sequence[ThroughputRow]) -> Iterator[str]:
    for condition, pair in (("With its plan kept", PLAN_KEPT), ("With our own faster code for both methods", TUNED)):
        if measured(rows, pair):
            at = span((crossover(rows, case.name, pair).value for case in TIMED_IN_THE_PAPER), as_count)
            leads = span(lead(rows, case.name, pair, BATCH).value for case in TIMED_IN_THE_PAPER)
            yield f"{condition}, the NUFFT overtakes at {at} strikes, and is {leads} as fast at {BATCH}."
