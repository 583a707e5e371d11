"""Back ends against tolerances: what each achieves, and what a whole call and each step of it cost."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from ..backends import BACKENDS
from ..backends.keeping import planned_in_each_call, with_points_kept
from ..backends.library import BackendError, LibraryBackend
from ..native.jit import Reals
from .backend_contenders import Contender, Entry, contenders, reason_to_skip
from .backend_errors import Judge, enough_terms, transform_inputs
from .cases import HESTON_CASES, VG_CASES, Case
from .rows import Data, Row, Rows
from .timing import Effort, Progress, beyond_floors, compare, rough_cost, silently

EFFORT, QUICK_EFFORT = Effort(5, 0.0005), Effort(3, 0.0003)
STEP_ROUNDS = 3  # the steps explain a verdict, but none rests on them
NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT = "call_nothing_kept", "call", "call_points_kept"
TIMES = ("plan", "set_points", "execute", NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT)
# Nobody knows in advance what a back end from outside costs. It gets this long a call, in seconds.
PATIENCE, PATIENCE_A_POINT = 0.25, 2e-6
TOO_SLOW = f"a call of this size or smaller took over {PATIENCE:g} s"

Job = Callable[[], Any]


@dataclass(frozen=True)
class Grid:
    """Every combination of the first five is measured."""

    cases: Sequence[Case] = (HESTON_CASES[0].but(name="Heston"), VG_CASES[1])
    terms: Sequence[int] = (64, 256, 1024, 8192)
    strikes: Sequence[int] = (10, 100, 1000, 10_000, 100_000)
    tolerances: Sequence[float] = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 1e-14, 1e-16)
    backends: Sequence[Entry] = tuple(BACKENDS)
    wanted: float | None = None  # the accuracy in the price for which to give advice

    def with_enough_terms(self) -> "Grid":
        """Add the fewest terms that reach the wanted accuracy, so that the advice is not held to a coarse grid."""
        if self.wanted is None:
            return self
        added = [terms for case in self.cases for terms in enough_terms(case, max(self.strikes), self.wanted)]
        return replace(self, terms=tuple(sorted({*self.terms, *added})))


FULL_GRID = Grid()
QUICK_GRID = Grid(terms=(64, 256), strikes=(10, 1000), tolerances=(1e-4, 1e-8, 1e-16))


class _Trial:
    """One back end at one tolerance, on one problem. A library's fault ends this trial and no other."""

    def __init__(self, contender: Contender, tol: float, case: Case, strikes: Reals) -> None:
        self.contender, self.tol, self.case, self.strikes = contender, tol, case, strikes
        self.fault: str | None = None
        self.calls: dict[str, Job] = {}
        self.steps: dict[str, Job] = {}

    def guarded(self, job: Job) -> Job:
        def attempt() -> Any:
            try:
                return None if self.fault else job()
            except (BackendError, MemoryError) as error:
                self.fault = str(error) if isinstance(error, BackendError) else f"MemoryError: {error}"
                return None

        return attempt if issubclass(self.contender.plan_class, LibraryBackend) else job

    def whole_calls(self) -> dict[str, Job]:
        name, backend = self.contender
        ways: dict[str, Any] = {PLAN_KEPT: name}
        if issubclass(backend, LibraryBackend):
            ways = {
                NOTHING_KEPT: planned_in_each_call(backend),
                PLAN_KEPT: backend,
                POINTS_KEPT: with_points_kept(backend),
            }
        return {way: self.case.job(self.case.pricer(choice, self.tol), self.strikes) for way, choice in ways.items()}

    def prepare(self) -> None:
        """Make the jobs, and the sums and prices that are to be judged. Our own back ends set no points."""
        coefficients, angles = transform_inputs(self.case, self.strikes)
        new_plan = partial(self.contender.plan_class, coefficients.size, self.tol)
        plan, calls = new_plan(), self.whole_calls()
        if isinstance(plan, LibraryBackend):
            self.sums = plan.sums_at(coefficients, angles).copy()
            steps: dict[str, Job] = {
                "set_points": partial(plan.place, angles),
                "execute": partial(plan.execute, coefficients),
            }
            calls[POINTS_KEPT]()  # so that the prices that are judged come from points that were kept
        else:
            self.sums = angles.copy()
            plan.evaluate(coefficients, self.sums, 0.0)
            steps = {"execute": lambda: plan.evaluate(coefficients, angles.copy(), 0.0)}
        self.price_sets = [call() for call in calls.values()]
        self.calls, self.steps = calls, {"plan": new_plan} | steps


def _too_slow(contender: Contender, case: Case, count: int, tol: float, earlier: Rows, effort: Effort) -> bool:
    given_up = (row for row in earlier if (row["backend"], row["skipped"]) == (contender.name, TOO_SLOW))
    if any(row["terms"] <= case.terms and row["strikes"] <= count for row in given_up):
        return True
    trial = _Trial(contender, contender.setting(tol), case, case.strikes(count))
    call = trial.guarded(trial.whole_calls()[PLAN_KEPT])
    call()  # it may import or compile
    return rough_cost(call, effort) > PATIENCE + PATIENCE_A_POINT * (count + case.terms)


def _results(trials: list[_Trial], case: Case, strikes: Reals, effort: Effort, with_steps: bool) -> dict[_Trial, Row]:
    """Errors and times, for the trials that end without a fault."""
    for trial in trials:
        trial.guarded(trial.prepare)()
    calls = {(trial, name): trial.guarded(job) for trial in trials for name, job in trial.calls.items()}
    timings = compare(calls, effort)
    if with_steps:
        steps = {(trial, name): trial.guarded(job) for trial in trials for name, job in trial.steps.items()}
        timings |= compare(steps, effort._replace(rounds=min(effort.rounds, STEP_ROUNDS)))
    sound = [trial for trial in trials if not trial.fault]
    judge = Judge(case, strikes, (prices for trial in sound for prices in trial.price_sets))
    results = {}
    for trial in sound:
        errors = judge.errors(trial.sums, trial.price_sets)
        if all(map(math.isfinite, errors.values())):
            times = {name: timings[trial, name]["seconds"] if (trial, name) in timings else None for name in TIMES}
            results[trial] = times | errors | {"spread": timings[trial, PLAN_KEPT]["spread"]}
        else:
            trial.fault = f"{trial.contender.plan_class.__name__} gave prices that are not finite"
    return results


def measure_cell(case: Case, count: int, grid: Grid, effort: Effort, earlier: Sequence[Row] = ()) -> Rows:
    """Every back end and tolerance, on one case with its terms and one count of strikes.

    `earlier` are the rows measured so far, which show what has proved too slow.
    """
    strikes, entered = case.strikes(count), contenders(grid.backends)
    skipped = {each: reason_to_skip(each.name, case.terms, count) for each in entered}
    with beyond_floors():
        for each in entered:
            if each.from_outside and _too_slow(each, case, count, max(grid.tolerances), list(earlier), effort):
                skipped[each] = TOO_SLOW
        requests = list(itertools.product(entered, grid.tolerances))
        settings = dict.fromkeys((each, each.setting(tol)) for each, tol in requests if not skipped[each])
        trials = {setting: _Trial(*setting, case, strikes) for setting in settings}
        with_steps = case.name == grid.cases[0].name  # they do not depend on the model
        results = _results(list(trials.values()), case, strikes, effort, with_steps)

    def row(contender: Contender, tol: float) -> Row:
        key = {"case": case.name, "terms": case.terms, "strikes": count, "backend": contender.name, "tol": tol}
        if skipped[contender]:
            return key | {"skipped": skipped[contender]}
        trial = trials[contender, contender.setting(tol)]
        if trial.fault:
            return key | {"skipped": trial.fault, "failed": True}
        verdict = {"floor": float(contender.plan_class.floor), "met": results[trial]["transform_error"] <= tol}
        return key | {"skipped": None} | results[trial] | verdict

    return [row(*request) for request in requests]


def measure(quick: bool = False, progress: Progress = silently, grid: Grid | None = None) -> Data:
    grid = grid or (QUICK_GRID if quick else FULL_GRID)
    problems = list(itertools.product(grid.cases, grid.terms, grid.strikes))
    cells: Rows = []
    for case, terms, count in progress(problems, "Back ends"):
        cells += measure_cell(case.but(terms=terms), count, grid, QUICK_EFFORT if quick else EFFORT, cells)
    advice = {} if grid.wanted is None else {"wanted": [{"tol": grid.wanted}]}
    return {"cases": [asdict(case) for case in grid.cases], "cells": cells} | advice
