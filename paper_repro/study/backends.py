"""Back ends against tolerances: what each achieves, and what each step of it costs."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import reference
from ..backends import BACKENDS, missing
from ..backends.library import LibraryBackend
from ..native.jit import Complexes, Reals
from .cases import HESTON_CASES, VG_CASES, Case
from .rows import Data, Row, Rows
from .timing import Effort, Progress, beyond_floors, compare, silently

CHECKED_STRIKES = 100  # errors are taken at this many strikes, spread over the batch
EFFORT, QUICK_EFFORT = Effort(6, 0.0005), Effort(3, 0.0003)
PHASES = ("plan", "set_points", "execute", "call")


@dataclass(frozen=True)
class Grid:
    """Every combination of these is measured."""

    cases: Sequence[Case] = (HESTON_CASES[0].but(name="Heston"), VG_CASES[1])
    terms: Sequence[int] = (64, 256, 1024, 8192)
    strikes: Sequence[int] = (10, 100, 1000, 10_000, 100_000)
    tolerances: Sequence[float] = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 1e-14, 1e-16)
    backends: Sequence[str] = tuple(BACKENDS)


FULL_GRID = Grid()
QUICK_GRID = Grid(terms=(64, 256), strikes=(10, 1000), tolerances=(1e-4, 1e-8, 1e-16))


def reason_to_skip(backend: str, terms: int, strikes: int) -> str | None:
    if backend == "direct" and terms * strikes > 2e9:
        return "over 2e9 terms × strikes is too slow"
    if backend == "termwise" and terms * strikes > 3e6:
        return "over 3e6 terms × strikes is too slow"
    if backend == "pynufft" and max(terms, strikes) > 20_000:
        return "over 20000 strikes or terms is too slow"
    return missing(backend)


def exact_sum(coefficients: Complexes, angles: Reals) -> Reals:
    """Horner's rule, in extended precision where the machine has it."""
    return np.polynomial.polynomial.polyval(np.exp(1j * angles.astype(np.longdouble)), coefficients).real


def _steps(backend: str, tol: float, c: Complexes, angles: Reals) -> tuple[dict[str, Callable[[], Any]], Reals]:
    """A back end's steps as jobs, and its sums. Our own back ends have no step for setting the points."""
    new_plan = partial(BACKENDS[backend], c.size, tol)
    plan, sums = new_plan(), angles.copy()
    plan.evaluate(c, sums, 0.0)
    if isinstance(plan, LibraryBackend):
        plan.place(angles)
        return {
            "plan": new_plan,
            "set_points": partial(plan.set_points, angles),
            "execute": partial(plan.execute, c),
        }, sums
    return {"plan": new_plan, "execute": lambda: plan.evaluate(c, angles.copy(), 0.0)}, sums


def measure_cell(case: Case, count: int, grid: Grid, effort: Effort) -> Rows:
    """Every back end and tolerance, on one case with its terms and one count of strikes."""
    model, strikes = case.model(), case.strikes(count)
    a, b, *_ = case.pricer().settings(model, case.maturity)
    c = reference.classic_modes(lambda z: model.log_cf(z, case.maturity), a, b, case.terms)
    angles = np.clip(np.log(strikes / case.forward), a, b) * (-np.pi / (b - a))
    checked = np.unique(np.linspace(0, count - 1, CHECKED_STRIKES).astype(int))
    exact, truth = exact_sum(c, angles[checked]), case.truth(strikes[checked])
    scale = case.scale(strikes[checked])

    # A back end does the same work for all tolerances below its floor, and the direct sum for all: measure it once.
    requests = list(itertools.product(grid.backends, grid.tolerances))
    skipped = {backend: reason_to_skip(backend, case.terms, count) for backend in grid.backends}
    setting = {
        (name, tol): (name, max(tol, BACKENDS[name].floor) if BACKENDS[name].floor else 0.5) for name, tol in requests
    }
    jobs: dict[tuple[str, float, str], Callable[[], Any]] = {}
    results: dict[tuple[str, float], Row] = {}
    for backend, tol in dict.fromkeys(setting[request] for request in requests if not skipped[request[0]]):
        steps, sums = _steps(backend, tol, c, angles)
        steps["call"] = case.job(case.pricer(backend, tol), strikes)
        jobs |= {(backend, tol, phase): job for phase, job in steps.items()}
        with beyond_floors():
            prices = steps["call"]()
        results[backend, tol] = dict.fromkeys(PHASES) | {
            "transform_error": float(abs(sums[checked] - exact).max() / abs(c).sum()),
            "price_error": float((abs(prices[checked] - truth) / scale).max()),
        }
    for (backend, tol, phase), timing in compare(jobs, effort).items():
        results[backend, tol][phase] = timing["seconds"]
        if phase == "call":
            results[backend, tol]["spread"] = timing["spread"]

    def row(backend: str, tol: float) -> Row:
        key = {
            "case": case.name,
            "terms": case.terms,
            "strikes": count,
            "backend": backend,
            "tol": tol,
            "skipped": skipped[backend],
        }
        if skipped[backend]:
            return key
        result = results[setting[backend, tol]]
        return key | result | {"met": result["transform_error"] <= tol}

    return [row(*request) for request in requests]


def measure(quick: bool = False, progress: Progress = silently, grid: Grid | None = None) -> Data:
    grid = grid or (QUICK_GRID if quick else FULL_GRID)
    cells = list(itertools.product(grid.cases, grid.terms, grid.strikes))
    effort = QUICK_EFFORT if quick else EFFORT
    return {
        "cases": [asdict(case) for case in grid.cases],
        "cells": [
            row
            for case, M, count in progress(cells, "Back ends")
            for row in measure_cell(case.but(terms=M), count, grid, effort)
        ],
    }
