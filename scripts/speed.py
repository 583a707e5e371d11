"""Three ratios that no asv benchmark gives. Each compares two things in the same rounds."""

import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import finufft
import numpy as np

from paper_repro import CosPricer, reference
from paper_repro.suite.measuring.cases import HESTON_256, HESTON_1024, STRIKE_COUNTS, VG_1, VG_2, Case
from paper_repro.suite.measuring.timing import Effort, sample

Job = Callable[[], Any]
EFFORT, BY_THE_WALL_CLOCK = Effort(15, 0.002), Effort(5, 0.002, time.perf_counter)


def ratio(top: Job, bottom: Job, effort: Effort = EFFORT) -> float:
    return sample({0: top, 1: bottom}, effort).against(1, 0)["gain"]


def plain_job(case: Case, count: int) -> Job:
    """reference.py on FINUFFT, spared its range and its plan."""
    a, b, M, _ = case.pricer().settings(case.model(), case.maturity)
    plan = finufft.Plan(2, (2 * M,), eps=1e-9, isign=-1, nthreads=1, spread_sort=0, upsampfac=2.0)
    log_cf = partial(getattr(reference, case.model_name), T=case.maturity, **case.parameters)

    def transform(modes: Any, points: Any) -> Any:
        plan.setpts(2 * np.pi * points)
        return plan.execute(modes)

    return partial(reference.classic_nufft, log_cf, case.strikes(count) / case.forward, a, b, M, transform)


def against_plain_numpy() -> Iterator[str]:
    cells = itertools.product((VG_1, VG_2, HESTON_256, HESTON_1024), STRIKE_COUNTS)
    gains = [ratio(plain_job(case, J), case.job(case.pricer("auto"), case.strikes(J))) for case, J in cells]
    yield f"gain over NumPy + FINUFFT: geometric mean {statistics.geometric_mean(gains):.1f}, least {min(gains):.1f}"


def auto() -> Iterator[str]:
    losses = {}
    for M, J in itertools.product(2 ** np.arange(5, 17), (1, 10, 30, 60, 100, 200, 300, 1000, 10**4, 10**6)):
        case = HESTON_256.but(terms=M)
        rivals = ["fftw", "finufft", *(["direct"] if M * J < 1e8 else [])]
        ours, *others = (case.job(case.pricer(name), case.strikes(J)) for name in ("auto", *rivals))
        losses[M, J] = max(ratio(ours, other) for other in others)
    (M, J), worst = max(losses.items(), key=lambda item: item[1])
    yield f"auto over the best back end: at most {worst:.2f}, at {M} terms and {J} strikes"


def two_threads() -> Iterator[str]:
    def batch(job: Job, size: int) -> None:
        for _ in range(size):
            job()

    def in_two(job: Job, size: int) -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(batch, [job] * 2, [size // 2] * 2))

    for J, strips in ((100, 30_000), (2500, 20_000), (100_000, 3000)):
        job = HESTON_256.job(CosPricer(), HESTON_256.strikes(J))
        gain = ratio(partial(batch, job, strips), partial(in_two, job, strips), BY_THE_WALL_CLOCK)
        yield f"gain from two threads, strips of {J} strikes: {gain:.2f}"


if __name__ == "__main__":
    for measure in (against_plain_numpy, auto, two_threads):
        print(*measure(), sep="\n", flush=True)
