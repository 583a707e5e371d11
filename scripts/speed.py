"""Measure how the pricer scales on this machine. Each ratio compares two things in the same rounds."""

import itertools
import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import finufft
import numpy as np

from paper_repro import CosPricer, reference
from paper_repro.study.cases import HESTON_256, HESTON_1024, STRIKE_COUNTS, VG_1, VG_2, Case
from paper_repro.study.timing import Effort, compare

Job = Callable[[], Any]
HESTON = HESTON_256
EFFORT, BY_THE_WALL_CLOCK = Effort(15, 0.002), Effort(5, 0.002, time.perf_counter)


def ratio(top: Job, bottom: Job, effort: Effort = EFFORT) -> float:
    return compare({0: top, 1: bottom}, effort, rival=lambda _: 0)[1]["gain"]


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


def per_strike() -> Iterator[str]:
    ordered = HESTON.strikes(100_000)
    for name, strikes in (("sorted", ordered), ("shuffled", np.random.default_rng(0).permutation(ordered))):
        logs = ratio(HESTON.job(HESTON.pricer("auto", formula="alternative"), strikes), partial(np.log, strikes))
        yield f"100,000 {name} strikes over np.log: {logs:.1f}"


def choosing_settings() -> Iterator[str]:
    for case in (HESTON.but(name="Heston"), VG_1):
        cost = ratio(case.job(CosPricer(), case.strikes(10)), case.job(case.pricer("auto"), case.strikes(10)))
        yield f"tol=1e-8 over the paper's M and L, {case.name}, 10 strikes: {cost:.2f}"


def auto() -> Iterator[str]:
    losses = {}
    for M, J in itertools.product(2 ** np.arange(5, 17), (1, 10, 30, 60, 100, 200, 300, 1000, 10**4, 10**6)):
        case = HESTON.but(terms=M)
        rivals = ["fftw", "finufft", *(["direct"] if M * J < 1e8 else [])]
        ours, *others = (case.job(case.pricer(name), case.strikes(J)) for name in ("auto", *rivals))
        losses[M, J] = max(ratio(ours, other) for other in others)
    (M, J), worst = max(losses.items(), key=lambda item: item[1])
    yield f"auto over the best back end: at most {worst:.2f}, at {M} terms and {J} strikes"


def growth() -> Iterator[str]:
    def job(M: int, J: int) -> Job:
        return HESTON.but(terms=M).job(HESTON.but(terms=M).pricer("auto"), HESTON.strikes(J))

    timings = compare({M: job(M, 1000) for M in (2**10, 2**12, 2**14, 2**16, 2**18, 2**20)}, Effort(7, 0.002))
    yield "ns / (M log2 M): " + ", ".join(
        f"{M}: {1e9 * row['seconds'] / (M * math.log2(M)):.1f}" for M, row in timings.items()
    )
    timings = compare({J: job(256, J) for J in (10**4, 10**5, 10**6, 10**7)}, Effort(7, 0.002))
    yield "ns a strike: " + ", ".join(f"{J}: {1e9 * row['seconds'] / J:.1f}" for J, row in timings.items())


def two_threads() -> Iterator[str]:
    def batch(job: Job, size: int) -> None:
        for _ in range(size):
            job()

    def in_two(job: Job, size: int) -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(batch, [job] * 2, [size // 2] * 2))

    for J, strips in ((100, 30_000), (2500, 20_000), (100_000, 3000)):
        job = HESTON.job(CosPricer(), HESTON.strikes(J))
        gain = ratio(partial(batch, job, strips), partial(in_two, job, strips), BY_THE_WALL_CLOCK)
        yield f"gain from two threads, strips of {J} strikes: {gain:.2f}"


def first_price() -> Iterator[str]:
    price = "import paper_repro as p; p.CosPricer().price(p.Heston(.1, 1, .1, 1, -.9), range(50, 550), 2, forward=100)"
    ours, floor = (
        partial(subprocess.run, [sys.executable, "-c", code], check=True) for code in (price, "import numba, pyfftw")
    )
    yield f"first price in a new process over importing numba and pyFFTW: {ratio(ours, floor, BY_THE_WALL_CLOCK):.1f}"


if __name__ == "__main__":
    for measure in (against_plain_numpy, per_strike, choosing_settings, auto, growth, two_threads, first_price):
        print(*measure(), sep="\n", flush=True)
