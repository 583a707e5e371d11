"""COS beside the methods that the paper answers: time and achieved error, each at the best settings found for it."""

import itertools
from collections.abc import Callable, Iterator
from typing import NotRequired, TypedDict

from paper_repro.engine.cos.pricer import CosPricer
from paper_repro.reference import Array

from ...measuring.cases import HESTON_256, VG_1, VG_2, VG_4, VG_5, Case, CaseRow
from ...measuring.schema import Count, NotNegative, Positive
from ...measuring.timing import Effort, PairedTiming, Progress, beyond_floors, sample, silently
from .bench import Bench
from .rivals import RIVALS
from .search import Budget, TrialJudge, job, search

COMPILED = "compiled pricer"
CASES = (VG_1, VG_2, VG_4, VG_5, HESTON_256.but(name="Heston"))
COUNTS = (10, 2500)
BUDGET, QUICK_BUDGET = Budget((1e-4, 1e-6, 1e-8, 1e-10, 1e-12), 5, 6e4), Budget((1e-4, 1e-8), 2, 6e4)
EFFORT, QUICK_EFFORT = Effort(15, 0.001), Effort(5, 0.0005)


class Entrant(TypedDict):
    """A method at the settings found for a target. The compiled pricer chooses its own."""

    case: str
    strikes: Count
    method: str
    transform: str  # "type 2", "type 3", "none" or "its own"
    target: Positive
    samples: NotRequired[Count]  # of φ
    variant: NotRequired[str]
    knobs: NotRequired[dict[str, float]]
    nufft: NotRequired[dict[str, float] | None]
    kept: bool  # whether the transforms' points are kept between calls


class MethodRow(Entrant, PairedTiming):
    """Its gain is over the first method that meets the same target."""

    error: NotNegative  # the largest, over max(F, K)


class BudgetRow(TypedDict):
    """A `Budget`, as it is stored."""

    targets: list[Positive]
    trials: Count
    most_work: Positive
    seed: int


class MethodsData(TypedDict):
    cases: list[CaseRow]
    search: list[BudgetRow]  # one row
    cells: list[MethodRow]


def _entries(judge: TrialJudge, budget: Budget) -> Iterator[tuple[Entrant, Callable[[], Array]]]:
    case, strikes = judge.case, judge.strikes

    def entry(method: str, transform: str, target: float, kept: bool) -> Entrant:
        return Entrant(
            case=case.name, strikes=strikes.size, method=method, transform=transform, target=target, kept=kept
        )

    for rival in RIVALS:
        has_transform = rival.transform != "none"
        for target, (setting, _, samples, _) in search(judge, rival, budget).items():
            for kept in (False, True) if has_transform else (False,):
                row = entry(rival.name, rival.transform, target, kept)
                row["samples"], row["variant"], row["knobs"] = samples, setting.variant, setting.knobs
                row["nufft"] = setting.nufft._asdict() if has_transform else None
                yield row, job(rival, setting, Bench(case, strikes, setting.nufft, keep_points=kept))
    for target in budget.targets:
        yield entry(COMPILED, "its own", target, kept=False), case.job(CosPricer(tol=target), strikes)


def measure_batch(case: Case, count: int, budget: Budget, effort: Effort) -> list[MethodRow]:
    """A row for each method and target that it meets."""
    judge = TrialJudge(case, case.strikes(count))
    entries = list(_entries(judge, budget))
    rows, jobs = [row for row, _ in entries], [prices for _, prices in entries]
    races = [(row["target"], row["kept"]) for row in rows]
    # Those that are compared run one after another, so that a change in the machine's speed hits them alike.
    in_turn = {index: jobs[index] for index in sorted(range(len(jobs)), key=races.__getitem__)}
    samples = sample(in_turn, effort)
    timings = [samples.against(index, races.index(race)) for index, race in enumerate(races)]
    with beyond_floors():  # the errors are those of calls like the timed ones, with their plans made
        return [MethodRow(**row, error=judge.error(jobs[index]()), **timings[index]) for index, row in enumerate(rows)]


def measure(quick: bool = False, progress: Progress = silently) -> MethodsData:
    budget, effort = (QUICK_BUDGET, QUICK_EFFORT) if quick else (BUDGET, EFFORT)
    batches = progress(list(itertools.product(CASES, COUNTS)), "Methods")
    targets, trials, most_work, seed = budget
    return {
        "cases": [case.row() for case in CASES],
        "search": [BudgetRow(targets=list(targets), trials=trials, most_work=most_work, seed=seed)],
        "cells": [row for case, count in batches for row in measure_batch(case, count, budget, effort)],
    }
