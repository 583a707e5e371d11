"""The paper's experiment as a user chooses it: the cases, back ends, tolerances, formulas and strikes."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np

from paper_repro.engine import checks
from paper_repro.engine.backends import BACKENDS, missing
from paper_repro.engine.backends.library import BackendError
from paper_repro.engine.cos.driver import BLOCK
from paper_repro.engine.cos.settings import MOST_TERMS
from paper_repro.engine.models import CustomModel

from ...measuring import case_flags, flags
from ...measuring.cases import HESTON_256, HESTON_1024, NUFFT_TOL, STRIKE_COUNTS, VG_1, VG_2, VG_5, Case, CaseRow
from ...measuring.flags import Flag, Given
from ...measuring.rows import distinct
from ...measuring.schema import Count, Positive
from ...measuring.timing import FULL, QUICK, Effort, Progress, sample
from ..backends.contenders import chosen, contender, contenders
from . import experiment
from .contenders import FORMULAS, LIKE_FOR_LIKE, METHODS, SUMS, Method, StoredMethod, job
from .experiment import BatchErrorRow, ThroughputRow, TimedCall
from .formats import require_rows

# Classic's work is its terms × strikes, and 1e8 of them take a second or two.
MOST_WORK = 400_000_000  # in one call
SWEEP_WORK = 10_000_000  # in a call that was not asked for, and only helps to find the crossover
PATIENCE = 2_000_000_000  # in all the rounds together

PARTS = {"vg": (VG_1, VG_2, VG_5), "heston": (HESTON_256, HESTON_1024)}
FLAGS = (
    *case_flags.FLAGS,
    Flag("--part", "NAME", "in place of a case of your own, the paper's: vg for Table 2, heston for Table 3", True),
    Flag("--backends", "NAME", f"any of {', '.join(BACKENDS)}, or MODULE:CLASS; default: finufft", many=True),
    Flag("--tolerances", "TOL", f"tolerances to give the transform; default: the paper's {NUFFT_TOL:g}", many=True),
    Flag("--formula", "NAME", "classic, which is the default, or alternative, or both", many=True),
)


class ColumnRow(TypedDict):
    strikes: Count
    block: NotRequired[Count]  # the most strikes that one transform took


class FormulaRow(TypedDict):
    """What a user's own formula costs within a call."""

    case: str
    points: Count  # at which it is sampled
    strikes: Count
    method: str
    share: Positive  # of the call's time


class OwnData(TypedDict):
    cases: list[CaseRow]
    methods: list[StoredMethod]
    columns: list[ColumnRow]  # the counts that the table shows
    errors: list[BatchErrorRow]
    throughput: list[ThroughputRow]
    formula: NotRequired[list[FormulaRow]]


def _counts(case: Case, asked: Sequence[int]) -> list[int]:
    sweep = (count for count in (*experiment.SWEEP, *experiment.FIGURE_COUNTS) if count * case.terms <= SWEEP_WORK)
    return sorted({1, *sweep, *asked})


def _formula_costs(case: Case, method: Method, counts: Sequence[int], effort: Effort) -> list[FormulaRow]:
    """Note what one call asks of the formula, and then time that alone beside the whole call."""
    if not isinstance(model := case.model(), CustomModel):
        return []
    formula, asked = model._function, []

    def noting(z: Any, maturity: float) -> Any:
        asked.append(z.copy())
        return formula(z, maturity)

    watched = job(case.but(model_object=CustomModel(noting, model._moments)), method, case.strikes(counts[0]))
    asked.clear()  # making a model tries its formula
    watched()
    points = sum(z.size for z in asked)
    jobs: dict[int | str, Callable[[], Any]] = {count: job(case, method, case.strikes(count)) for count in counts}
    jobs["formula"] = lambda: [formula(z, case.maturity) for z in asked]
    samples = sample(jobs, effort)
    shares = {count: samples.against(count, "formula")["gain"] for count in counts}
    return [FormulaRow(case=case.name, points=points, strikes=J, method=method.name, share=shares[J]) for J in counts]


def _try_out(method: Method) -> None:
    """A loose transform is timed, with its error beside it. One that computes another sum is not."""
    (name, plan_class), angles = contender(method.backend), np.linspace(-3, 3, 12)
    plan_class(16, method.tol).evaluate(1j * np.eye(16)[1], sums := angles.copy(), 0.0)
    if (error := abs(sums + np.sin(angles)).max()) > max(0.5, method.tol):
        raise BackendError(f"{name} errs by {error:.1f} on the one mode i e^{{iθ}}: check its sign, order and scale")


def _against_the_sum(call: TimedCall) -> TimedCall:
    return call._replace(method=Method(LIKE_FOR_LIKE.classic, formula=call.method.formula))


def _measure(
    cases: Sequence[Case], methods: Sequence[Method], strikes: Sequence[int], quick: bool, progress: Progress
) -> OwnData:
    errors = []
    for case in progress(cases, "Errors"):  # a comprehension would keep the bar open after a failure
        errors += experiment.errors_of(case, methods)
    calls = [TimedCall(case, method, count) for case in cases for count in _counts(case, strikes) for method in methods]
    work = sum(case.terms * count for case, method, count in calls if method.backend == LIKE_FOR_LIKE.classic)
    effort = QUICK if quick else FULL._replace(rounds=min(FULL.rounds, max(QUICK.rounds, PATIENCE // work)))
    data = OwnData(
        cases=[case.row() for case in cases],
        methods=[method.row() for method in methods],
        columns=[{"strikes": count, "block": BLOCK} for count in strikes],
        errors=errors,
        throughput=experiment.timed(calls, _against_the_sum, effort, progress, with_samples=methods),
    )
    transform = next((method for method in methods if method.backend not in SUMS), methods[0])
    ends = sorted({min(strikes), max(strikes)})
    if costs := [row for case in cases for row in _formula_costs(case, transform, ends, effort)]:
        data["formula"] = costs
    return data


def _methods(given: Given) -> list[Method]:
    """The plain sum by each formula, and then a method for each combination that the flags ask for."""
    backends = [chosen(entry) for entry in flags.items(given, "--backends", [LIKE_FOR_LIKE.nufft])]
    for name in (each.name for each in contenders(backends)):
        if name in METHODS and name not in BACKENDS:
            raise ValueError(f"--backends cannot take a class called {name}, which is the name of one of our rows")
        if name in BACKENDS and (reason := missing(name)):
            raise ValueError(f"--backends {name} {reason}")
    tolerances = [flags.fraction("--tolerances", text) for text in flags.items(given, "--tolerances", [NUFFT_TOL])]
    formulas: list[str] = []
    for text in flags.items(given, "--formula", ["classic"]):
        formulas += FORMULAS if checks.choice("--formula", text, (*FORMULAS, "both")) == "both" else [text]
    methods = []
    for backend, tol, formula in itertools.product([LIKE_FOR_LIKE.classic, *backends], tolerances, formulas):
        methods.append(Method(backend, NUFFT_TOL if backend in SUMS else tol, formula))  # a sum takes no tolerance
    return list(dict.fromkeys(methods))


def _papers_cases(given: Given) -> list[Case]:
    if clashing := [flag.name for flag in case_flags.FLAGS if flag.name in given and flag.name != "--strikes"]:
        raise ValueError(f"--part takes the paper's cases as they are, so it cannot go with {clashing[0]}")
    parts = [checks.choice("--part", text, PARTS) for text in flags.items(given, "--part")]
    return [case for part, cases in PARTS.items() if part in parts for case in cases]


def _own_cases(given: Given) -> list[Case]:
    terms = flags.counts(given, "--terms", 2, MOST_TERMS)
    case = case_flags.case(given)
    if len(terms) > 1:
        return [case.but(name=f"{case.name}, M = {M}", terms=M) for M in terms]
    return [case.but(terms=terms[0]) if terms else case]


def measurement(given: Given, quick: bool) -> Callable[[bool, Progress], OwnData]:
    strikes, methods = case_flags.strikes(given, STRIKE_COUNTS), _methods(given)
    cases = _papers_cases(given) if "--part" in given else _own_cases(given)  # last, since it prices
    most_terms = max(case.terms for case in cases)
    largest = max(*strikes, experiment.BATCH)  # the errors are taken over the paper's largest batch
    if most_terms * largest > MOST_WORK:
        raise ValueError(
            f"--terms {most_terms} is too slow for the classic sum at {largest} strikes: "
            f"terms × strikes may be at most {MOST_WORK:.0e}"
        )

    def measure(quick: bool, progress: Progress) -> OwnData:
        try:
            for method in (method for method in methods if method.backend not in BACKENDS):
                _try_out(method)
            return _measure(cases, methods, strikes, quick, progress)
        except BackendError as error:
            raise ValueError(f"a back end failed, so nothing is stored: {error}") from error

    return measure


def check(data: OwnData) -> None:
    cases, methods = distinct(data["cases"], "name"), distinct(data["methods"], "method")
    require_rows(data, "errors", case=cases, method=methods)
    require_rows(data, "throughput", case=cases, method=methods, strikes=distinct(data["columns"], "strikes"))
