"""The engine's stages one at a time, from Python. They run compiled or plain, as everything else does."""

from typing import NamedTuple

import numpy as np

from paper_repro.engine.cos import options
from paper_repro.engine.cos.evaluate.absolute import make_absolute
from paper_repro.engine.cos.evaluate.plan import evaluate
from paper_repro.engine.cos.payoffs import PayoffKernel
from paper_repro.engine.cos.plan import Chooser, Levels, Plan, Series, Span
from paper_repro.engine.cos.problem import Problem, Target
from paper_repro.engine.cos.sums import Completion, Sums, Verdict
from paper_repro.engine.cos.workspace import Tools, Workspace, this_thread
from paper_repro.engine.models.law import Law
from paper_repro.engine.native.annotations import Reference
from paper_repro.engine.native.calls import entry
from paper_repro.engine.native.jit import Kernel, Reals
from paper_repro.engine.native.memory import Shared, load
from paper_repro.engine.native.scratch import take, take_table


class Question(NamedTuple):
    problem: Problem
    choose: Chooser


@entry
def _choose(reference: Reference, x: Reals) -> Plan:
    question = load(reference, Question)
    return question.choose(question.problem, x)


@entry
def _evaluate(problem: Reference, plan: Reference, workspace: Reference, x: Reals, out: Reals) -> float:
    tools = load(workspace, Tools)
    values, scratch = take_table(tools.scratch, 1, x.size)
    errors, scratch = take_table(scratch, 1, x.size)
    completions, scratch = take(scratch, 1, Completion)
    verdicts, scratch = take(scratch, 1, Verdict)
    sums = Sums(x, values, errors, completions, verdicts)
    evaluate(load(problem, Problem), load(plan, Plan), sums, Tools(scratch, tools.plans))
    make_absolute(load(problem, Problem), load(plan, Plan), sums)
    for j in range(x.size):
        out[j] = values[0, j] + completions[0].constant + completions[0].per_forward * np.expm1(-x[j])
    return verdicts[0].excess


for made in (_choose, _evaluate):  # they are no part of the package
    del Kernel.registry[made.name]


def problem(model, T, kernel: PayoffKernel, tol=1e-8, **arguments):
    given = dict.fromkeys(("terms", "truncation", "formula", "nufft_tol", "max_terms")) | {"backend": "auto"}
    numerics = options.checked(tol=None if "terms" in arguments else tol, **given | arguments).numerics()
    law = Law(model.routines.value, None, T, np.frombuffer(model.packed).copy())
    target = Target(kernel, tol, tol, 0.0, against_forward=False, differenced=False, variable=0, step=0.0)
    return Problem(law, [target], spread=1.0, point_error=0.0, numerics=numerics)


def choose(chooser, problem, x):
    question = Shared(Question(problem, chooser))
    return _choose.run(question.reference, np.array(x, float))


def plain_plan(series: Series, contours=(-np.inf, np.inf)):
    """A plan made by hand, for points between the series' `low` and `high`."""
    levels = Levels(filtered=False, further=0, terms=0, q_squared=0.0, complete=True)
    return Plan(series, levels, Span(series.low, series.high), Span(*contours), 0.0, 0.0, fits_all=True)


def values(problem, plan, x):
    """The target at the points, and the bound on its errors over what is allowed."""
    shared, workspace, out = (Shared(problem), Shared(plan)), Workspace(this_thread.plans), np.empty(len(x))
    excess = _evaluate.run(shared[0].reference, shared[1].reference, workspace.reference, np.array(x, float), out)
    return out, excess
