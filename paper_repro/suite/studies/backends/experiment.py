"""Back ends against tolerances: what each achieves, and what a whole call and each step of it cost."""

import itertools
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Final, Literal, NotRequired, TypedDict, cast

import numpy as np
from threadpoolctl import threadpool_limits

from paper_repro.engine.backends import BACKENDS
from paper_repro.engine.backends.base import Backend
from paper_repro.engine.backends.fftw import Fftw
from paper_repro.engine.backends.keeping import planned_in_each_call, with_points_kept
from paper_repro.engine.backends.library import BackendError, LibraryBackend
from paper_repro.engine.backends.plans import MOST_PLANNED_TERMS, MOST_PLANS
from paper_repro.engine.cos.driver import BLOCK
from paper_repro.engine.cos.workspace import this_thread
from paper_repro.engine.native.jit import Reals

from ...measuring.cases import HESTON_256, VG_2, Case, CaseRow
from ...measuring.clocks import Clock
from ...measuring.schema import Count, NotNegative, Positive
from ...measuring.timing import (
    Effort,
    Progress,
    Rounds,
    Timing,
    beyond_floors,
    compare,
    rough_cost,
    silently,
    with_long_enough_samples,
)
from .contenders import Candidate, Contender, Entry, contenders, ladders, own_arguments, reason_to_skip
from .errors import BackendErrors, ErrorJudge, series_prices, transform_inputs

EFFORT, QUICK_EFFORT = Effort(5, 0.0005), Effort(3, 0.0003)
RANKING_EFFORT, QUICKLY_RANKED = Effort(35, 0.0005), 2**17  # for a problem of up to so many terms and strikes together
STEP_ROUNDS = 3  # no ranking rests on the steps
# The ways of calling a library, each named by the column that holds its time.
Way = Literal["call_nothing_kept", "call", "call_points_kept"]
CALL_NOTHING_KEPT: Final = "call_nothing_kept"
CALL_PLAN_KEPT: Final = "call"
CALL_POINTS_KEPT: Final = "call_points_kept"
# Nobody knows in advance what a back end from outside costs. It gets this long a call, in seconds.
PATIENCE, PATIENCE_A_POINT = 0.25, 2e-6
TOO_SLOW = f"a call of this size or smaller took over {PATIENCE:g} s"
# pynufft plans for 10 ms or more. Its jobs that plan get few samples, and above so many strikes only one.
PLANNING_JOBS, PLANNING_SAMPLES, MANY_FOR_PYNUFFT = (CALL_NOTHING_KEPT, CALL_PLAN_KEPT, "set_points"), 3, 20_000
# To fit in 3 GB, the trials held at once have at most so many terms in all. A strike counts as 1.5, for pynufft's sake.
MOST_TERMS, TERMS_A_STRIKE = 2**22, 1.5
# The libraries are ranked at this error unless another is wanted, and at the grid's nearest to these terms.
USUAL_ERROR, USUAL_TERMS = 1e-6, 1024

Job = Callable[[], Any]


class BackendKey(TypedDict):
    case: str
    terms: Count
    strikes: Count
    backend: str
    tol: Positive


class SkippedRow(BackendKey):
    skipped: str  # why
    failed: NotRequired[bool]  # whether that was a fault of the back end


class BackendTimes(TypedDict):
    """Seconds. Our own back ends are called in one way only, and the steps are timed on the first case only."""

    plan: Positive | None
    set_points: Positive | None
    execute: Positive | None
    call_nothing_kept: Positive | None
    call: Positive
    call_points_kept: Positive | None
    spread: NotNegative  # this and the next two are those of `call`
    clock: Clock
    disturbed: bool


class BackendRow(BackendKey, BackendTimes, BackendErrors):
    skipped: None
    met: bool  # whether the transform's error is within `tol`
    floor: NotNegative  # the smallest `tol` that the back end says it can meet
    block: NotRequired[Count]  # the most strikes that one transform took, since version 0.6
    arguments: NotRequired[str]  # of a library that was tuned, whose `tol` is then the error wanted


Outcome = tuple[BackendTimes, BackendErrors] | str  # of a trial, or the fault that ended it


class Wanted(TypedDict):
    tol: Positive  # the accuracy in the price for which to give advice


class BackendsData(TypedDict):
    cases: list[CaseRow]
    cells: list[BackendRow | SkippedRow]  # a row for each combination of the grid. Released files use this name
    wanted: NotRequired[list[Wanted]]
    tuned: NotRequired[list[BackendRow]]  # since version 0.6, on the first case at the usual terms


def measured(data: BackendsData) -> list[BackendRow]:
    return [cast(BackendRow, row) for row in data["cells"] if row["skipped"] is None]


def wanted_accuracy(data: BackendsData) -> float | None:
    return data["wanted"][0]["tol"] if "wanted" in data else None


def lacks(data: BackendsData) -> list[str]:
    if all(row["from_transform"] is not None for row in measured(data)):
        return []
    return [
        "the times with nothing kept and with the points kept",
        "what is needed to advise a tolerance or name a limit",
    ]


def usual_terms(terms: Iterable[int]) -> int:
    return min(sorted(terms), key=lambda count: abs(math.log(count / USUAL_TERMS)))


def ends_and_middle(values: Sequence[int]) -> list[int]:
    return sorted({min(values), statistics.median_high(values), max(values)})


@dataclass(frozen=True)
class Grid:
    """Every combination of the first five is measured."""

    cases: Sequence[Case] = (HESTON_256.but(name="Heston"), VG_2)
    terms: Sequence[int] = (64, 256, 1024, 8192)
    strikes: Sequence[int] = (10, 100, 1000, 2500, 10_000, 100_000)
    tolerances: Sequence[float] = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 1e-14, 1e-16)
    backends: Sequence[Entry] = tuple(BACKENDS)
    wanted: float | None = None  # the accuracy in the price for which to give advice

    def ranks_on(self, case: Case, terms: int, count: int) -> bool:
        is_usual = case.name == self.cases[0].name and terms == usual_terms(self.terms)
        return is_usual and count in ends_and_middle(self.strikes)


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
        ways: dict[str, Any] = {CALL_PLAN_KEPT: name}
        if issubclass(backend, LibraryBackend):
            ways = {
                CALL_NOTHING_KEPT: planned_in_each_call(backend),
                CALL_PLAN_KEPT: backend,
                CALL_POINTS_KEPT: with_points_kept(backend),
            }
        return {way: self.case.job(self.case.pricer(choice, self.tol), self.strikes) for way, choice in ways.items()}

    def prepare(self) -> None:
        """Make the jobs, and the sums and prices that are to be judged. Our own back ends set no points."""
        coefficients, angles = transform_inputs(self.case, self.strikes)
        new_plan = partial(self.contender.plan_class, coefficients.size, self.tol)
        plan, calls = new_plan(), self.whole_calls()
        if isinstance(plan, LibraryBackend):
            first = plan.sums_at(coefficients, angles).copy()
            self.sums = np.array([first, plan.execute(coefficients)])  # a plan must serve more than once
            steps: dict[str, Job] = {
                "set_points": partial(plan.place, angles),
                "execute": partial(plan.execute, coefficients),
            }
            calls[CALL_POINTS_KEPT]()  # so that the prices that are judged come from points that were kept
        else:
            self.sums = angles.copy()
            plan.evaluate(coefficients, self.sums, 0.0)
            steps = {"execute": lambda: plan.evaluate(coefficients, angles.copy(), 0.0)}
        self.price_sets = [call() for call in calls.values()]
        self.calls, self.steps = calls, {"plan": new_plan} | steps


def _too_slow(
    name: str, call: Job, terms: int, count: int, earlier: Sequence[BackendRow | SkippedRow], effort: Effort
) -> bool:
    given_up = (row for row in earlier if (row["backend"], row["skipped"]) == (name, TOO_SLOW))
    if any(row["terms"] <= terms and row["strikes"] <= count for row in given_up):
        return True
    call()  # it may import or compile
    return rough_cost(call, effort) > PATIENCE + PATIENCE_A_POINT * (count + terms)


def _side_by_side(jobs: dict[tuple[_Trial, str], Job], count: int, effort: Effort) -> dict[tuple[_Trial, str], Timing]:
    slow = [(trial, name) for trial, name in jobs if trial.contender.name == "pynufft" and name in PLANNING_JOBS]
    timings = compare({key: job for key, job in jobs.items() if key not in slow}, effort)
    laps = range(1 if count > MANY_FOR_PYNUFFT else min(PLANNING_SAMPLES, effort.rounds))
    for key in slow:
        other = next(iter(timings.values()))  # whose clock it must share
        seconds = {lap: effort.meter().sample(jobs[key], 1).on(other["clock"]) for lap in laps}
        timings[key] = Rounds({key: seconds}, other["clock"], other["disturbed"]).timing(key)
    return timings


def _timings(
    trials: list[_Trial], terms: int, count: int, effort: Effort, with_steps: bool
) -> dict[tuple[_Trial, str], Timing]:
    calls = {(trial, name): trial.guarded(job) for trial in trials for name, job in trial.calls.items()}
    if len(calls) > MOST_PLANS or len(calls) * terms > MOST_PLANNED_TERMS:
        effort = effort._replace(warm_below=math.inf)  # the pricer cannot keep them all, so each must plan untimed
    timings = _side_by_side(calls, count, effort)
    if with_steps:
        steps = {(trial, name): trial.guarded(job) for trial in trials for name, job in trial.steps.items()}
        timings |= _side_by_side(steps, count, effort._replace(rounds=min(effort.rounds, STEP_ROUNDS)))
    return timings


def _times(trial: _Trial, timings: dict[tuple[_Trial, str], Timing]) -> BackendTimes:
    seconds = {name: timing["seconds"] for (owner, name), timing in timings.items() if owner is trial}
    call = timings[trial, CALL_PLAN_KEPT]
    return BackendTimes(
        plan=seconds.get("plan"),
        set_points=seconds.get("set_points"),
        execute=seconds.get("execute"),
        call_nothing_kept=seconds.get(CALL_NOTHING_KEPT),
        call=call["seconds"],
        call_points_kept=seconds.get(CALL_POINTS_KEPT),
        spread=call["spread"],
        clock=call["clock"],
        disturbed=call["disturbed"],
    )


def _outcomes(
    candidates: Sequence[Candidate], case: Case, strikes: Reals, effort: Effort, with_steps: bool
) -> dict[Candidate, Outcome]:
    trials = {candidate: _Trial(*candidate, case, strikes) for candidate in candidates}
    for trial in trials.values():
        trial.guarded(trial.prepare)()
    timings = _timings(list(trials.values()), case.terms, strikes.size, effort, with_steps)
    this_thread.plans.clear()  # the pricer would keep them, and their points
    for trial in trials.values():
        trial.steps.clear()  # they hold a plan too
    judge = ErrorJudge(
        case, strikes, (each for trial in trials.values() if not trial.fault for each in trial.price_sets)
    )

    def outcome(trial: _Trial) -> Outcome:
        if trial.fault:
            return trial.fault
        errors = judge.errors(trial.sums, trial.price_sets)
        if not math.isfinite(errors["price_error"] + errors["transform_error"]):
            return f"{trial.contender.plan_class.__name__} gave prices that are not finite"
        return _times(trial, timings), errors

    return {candidate: outcome(trial) for candidate, trial in trials.items()}


def _tuned(libraries: Iterable[Contender], case: Case, strikes: Reals, wanted: float) -> list[Candidate]:
    """From each of the libraries' ladders, the first setting that adds no more than `wanted` to any price.

    That must hold in the pricer, and also on the paper's own modes, which a reader will give to the bare library.
    """
    series, allowed = series_prices(case, strikes), wanted * case.scale(strikes)
    coefficients, angles = transform_inputs(case, strikes)

    def paper_prices(plan: Backend) -> Reals:
        plan.evaluate(coefficients, sums := angles.copy(), 0.0)
        return case.discount * strikes * sums

    exact = paper_prices(Fftw(case.terms, Fftw.floor))

    def reaches(candidate: Candidate) -> bool:
        trial = _Trial(*candidate, case, strikes)
        bare = trial.guarded(lambda: paper_prices(trial.contender.plan_class(case.terms, trial.tol)))
        checks = (bare, exact), (trial.guarded(trial.whole_calls()[CALL_NOTHING_KEPT]), series)
        return all((prices := job()) is not None and (abs(prices - true) <= allowed).all() for job, true in checks)

    firsts = (next(filter(reaches, ladder), None) for each in libraries for ladder in ladders(each, wanted))
    return [candidate for candidate in firsts if candidate]


def measure_problem(
    case: Case, count: int, grid: Grid, effort: Effort, earlier: Sequence[BackendRow | SkippedRow] = ()
) -> list[BackendRow | SkippedRow]:
    """Every back end and tolerance, on one case with its terms and one count of strikes. Then any that were tuned.

    `earlier` are the rows measured so far, which show what has proved too slow.
    """
    strikes, entered, wanted = case.strikes(count), contenders(grid.backends), grid.wanted or USUAL_ERROR
    reasons = {each: reason_to_skip(each.name, case.terms, count) for each in entered}
    # Idle BLAS threads spin for a while after their work, and would be taken for a contender's own.
    with beyond_floors(), threadpool_limits(1):
        for each in (each for each in entered if each.from_outside):
            trial = _Trial(each, each.setting(max(grid.tolerances)), case, strikes)
            call = trial.guarded(trial.whole_calls()[CALL_PLAN_KEPT])
            if _too_slow(each.name, call, case.terms, count, earlier, effort):
                reasons[each] = TOO_SLOW
            else:
                effort = with_long_enough_samples(call, effort)
        requests = list(itertools.product(entered, grid.tolerances))
        entries = [(each, each.setting(tol)) for each, tol in requests if not reasons[each]]
        is_first = case.name == grid.cases[0].name  # the steps are timed on it alone, as they depend on no model
        running = [each for each in entered if not reasons[each]]
        tuned = _tuned(running, case, strikes, wanted) if grid.ranks_on(case, case.terms, count) else []
        candidates = list(dict.fromkeys([*tuned, *sorted(entries, key=lambda entry: entry[1])]))  # rivals stay together
        at_once = max(1, int(MOST_TERMS / (case.terms + TERMS_A_STRIKE * count)))
        outcomes: dict[Candidate, Outcome] = {}
        for start in range(0, len(candidates), at_once):
            outcomes |= _outcomes(candidates[start : start + at_once], case, strikes, effort, with_steps=is_first)

    def row(contender: Contender, tol: float, candidate: Candidate) -> Any:
        request = BackendKey(case=case.name, terms=case.terms, strikes=count, backend=contender.name, tol=tol)
        if reason := reasons.get(contender):
            return SkippedRow(**request, skipped=reason)
        if isinstance(outcome := outcomes[candidate], str):
            return SkippedRow(**request, skipped=outcome, failed=True)
        times, errors = outcome
        floor, met = float(contender.plan_class.floor), errors["transform_error"] <= tol
        return BackendRow(**request, skipped=None, **times, **errors, floor=floor, met=met, block=BLOCK)

    return [row(each, tol, (each, each.setting(tol))) for each, tol in requests] + [
        row(each, wanted, (each, tol)) | {"arguments": own_arguments(each.plan_class, tol) or f"nufft_tol={tol:g}"}
        for each, tol in tuned
        if not isinstance(outcomes[each, tol], str)
    ]


def measure(quick: bool = False, progress: Progress = silently, grid: Grid | None = None) -> BackendsData:
    grid = grid or (QUICK_GRID if quick else FULL_GRID)
    problems = list(itertools.product(grid.cases, grid.terms, grid.strikes))
    rows: list[BackendRow | SkippedRow] = []
    for case, terms, count in progress(problems, "Back ends"):
        effort = RANKING_EFFORT if grid.ranks_on(case, terms, count) and terms + count <= QUICKLY_RANKED else EFFORT
        rows += measure_problem(case.but(terms=terms), count, grid, QUICK_EFFORT if quick else effort, rows)
    asked = [row for row in rows if "arguments" not in row]
    data = BackendsData(cases=[case.row() for case in grid.cases], cells=asked)
    if tuned := [cast(BackendRow, row) for row in rows if "arguments" in row]:
        data["tuned"] = tuned
    if grid.wanted is not None:
        data["wanted"] = [Wanted(tol=grid.wanted)]
    return data
