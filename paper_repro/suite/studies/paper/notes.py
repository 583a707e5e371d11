"""What a reader of the paper should know. None of it counts in the paper's score."""

from collections.abc import Iterator, Sequence

from ...exhibits.wording import listed, ratio
from ...measuring import printed
from ...measuring.cases import TIMED_IN_THE_PAPER
from ...measuring.rows import one, per_second, where
from . import accuracy_claims
from .contenders import LIKE_FOR_LIKE, FinufftAsAsked
from .crossovers import printed_rates
from .experiment import BATCH, PaperData, ThroughputRow
from .formats import measured


def notes(data: PaperData) -> Iterator[str]:
    tightest = [f"{ratio(row['gain'])} ({row['method']})" for row in where(data["variations"], variant="tightest")]
    yield (
        f"The paper says that a tolerance of 1e-16 costs {printed.TIGHTEST_LOSS:.0%} of the throughput. That is a "
        "figure about NFFT.jl, which we do not run. Here the throughput at 1e-16, over that at 1e-9, is "
        f"{listed(tightest)}. For 1e-16, finufft is given eps={FinufftAsAsked.floor:g}. Claim 6 has the errors."
    )
    lower = accuracy_claims.worst_errors(data["range"], lambda position: position < accuracy_claims.END)
    if lower:
        better = sum(alternative < classic for alternative, classic in lower.values())
        yield (
            f"At the range's lower end alone, the alternative formula is the more accurate in {better} of {len(lower)} "
            f"cases. Neither formula errs there by more than {max(map(max, lower.values())):.0e} of the forward."
        )


def shapes(rows: Sequence[ThroughputRow]) -> Iterator[str]:
    """Why our rows differ from the paper's."""
    if measured(rows, LIKE_FOR_LIKE):
        words = (
            "Our Classic is flatter than the paper's, which rises up to threefold with the strikes, because our φ is "
            "vectorised and leaves a call little fixed cost."
        )
        if all(
            per_second(one(rows, case=case.name, method=method, strikes=BATCH)) < theirs[BATCH]
            for case in TIMED_IN_THE_PAPER
            for method, theirs in zip(LIKE_FOR_LIKE, printed_rates(case), strict=True)
        ):
            words += f" Our gain at {BATCH} strikes matches the paper's partly because both our rows are slower."
        yield words
