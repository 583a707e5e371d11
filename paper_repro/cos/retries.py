"""The two methods that may run a block of rows more than once, and keep its best result."""

import struct
from typing import NamedTuple

import numpy as np

from ..models import Model
from ..models.base import Sampler
from ..native.jit import Reals
from . import requests
from .contracts import FROM_SPOT
from .differences import STEPS
from .doubts import Doubts, Shortfall, shortfall_words, shortfalls, warn_of
from .driver import Driver, in_blocks, run_block, shaped
from .market import Book, Rows
from .options import Options
from .settings import USUAL_CAP
from .sums import DIFFERENCES

# Fractions of a variable's size, tried in turn. A difference's error goes as the cube, and rounding as the inverse.
FRACTIONS = (5e-5, 2e-6, 5e-4, 1e-7, 2e-8, 2e-9)


def _steps(model: Model, fraction: float) -> dict[str, float]:
    """The maturity steps down, as time passes. A term structure may end there, or have a kink."""
    return {"maturity": -fraction} | model.steps(fraction, STEPS)


def sensitivities(driver: Driver, model: Model, book: Book) -> dict[str, Reals]:
    from_spot = book.given_as == FROM_SPOT
    task = driver.task(requests.sensitivities_at_spot if from_spot else requests.sensitivities_at_forward, model)
    request, sampler, steps = task.value.request, model.sampler(), _steps(model, FRACTIONS[0])
    doubts: Doubts = []

    def attempt(rows: Rows, out: Reals) -> tuple[int, Doubts, Shortfall | None]:
        """The terms that the present steps took, their doubts, and the worst shortfall among those."""
        found: Doubts = []
        packed = struct.pack(f"{len(steps)}d", *steps.values())
        terms = run_block(task, model, sampler, book, found, rows, out, packed)
        return terms, found, max(shortfalls(found), default=None)

    def solve(rows: Rows, out: Reals) -> int:
        """While a variable's difference is the worst doubt, its step is changed."""
        terms, kept, worst = attempt(rows, out)
        least_excess = worst.excess if worst else 0.0
        tries = dict.fromkeys(steps, 1)
        while worst and worst.cause == DIFFERENCES:  # each round uses up a fraction
            name = next(name for name in steps if requests.sensitivity_subject(name) == worst.subject)
            if tries[name] == len(FRACTIONS):
                break
            steps[name] = _steps(model, FRACTIONS[tries[name]])[name]
            tries[name] += 1
            trial = np.empty_like(out)
            terms, found, worst = attempt(rows, trial)
            excess = worst.excess if worst else 0.0
            if excess < least_excess:
                out[:], kept, least_excess = trial, found, excess
        doubts.extend(kept)
        return terms

    out = in_blocks(book, request, request.results, solve).reshape(request.results, *book.shape)
    if doubts or sampler.flaws or book.cautions:
        words = shortfall_words(doubts, driver.options, sampler, requests.SENSITIVITY)
        warn_of(doubts, driver.options, sampler, words, book.cautions)
    found = dict(zip([*steps, "rate", "dividend"], out, strict=False))
    return {name: found[name] for name in (*model.parameter_names, "maturity", "rate", "dividend") if name in found}


class _Misses(NamedTuple):
    """The volatilities of one block that cannot be vouched for."""

    excess: float  # of the worst, over what is allowed
    strike: float
    maturity: float
    number: int


def _excess(table: Reals, options: Options) -> Reals:
    vols, errors = table
    return errors / (options.tol * np.maximum(vols, 1.0)) if options.has_tolerance else np.where(vols >= 0, 0.0, np.inf)


def _miss_words(misses: list[_Misses], size: int, options: Options, model: Model, sampler: Sampler) -> str:
    worst, number = max(misses), sum(each.number for each in misses)
    where = f"{number} of {size} strikes, such as {worst.strike:g} at maturity {worst.maturity:g}"
    if not options.has_tolerance:
        return f"The raw series has no implied volatility at {where}: those are NaN. Use tol, not terms."
    remedies = [remedy] if (remedy := sampler.remedy(worst.maturity)) else []
    if options.terms < USUAL_CAP or options.nufft_tol or options.backend == "pynufft":
        remedies.append("max_terms, nufft_tol or the back end may be the limit.")
    if not requests.can_tilt(options, model):
        remedies.append(
            "With formula=, or a CustomModel with no moments, a price below 1e-14 / tol has too few digits."
        )
    claim = f"Cannot vouch for tol={options.tol:g} on implied volatilities at {where}"
    estimate = f"the estimated error is {worst.excess * options.tol:.1e}."
    return " ".join((f"{claim}: {estimate}", *remedies[:1], "Raise tol, or leave those strikes out."))


def implied_vols(driver: Driver, model: Model, book: Book) -> Reals:
    """A first run guesses how far the prices lie below their bounds. If that fails, a second spares no effort."""
    task, options, sampler = driver.task(requests.vols, model), driver.options, model.sampler()
    doubts: Doubts = []
    misses: list[_Misses] = []

    def solve(rows: Rows, out: Reals) -> int:
        table = np.empty((2, out.size))
        terms = run_block(task, model, sampler, book, doubts, rows, table.ravel())
        out[:] = table[0]
        if options.has_tolerance and table[1].max() <= options.tol:
            return terms
        excess = _excess(table, options)
        if options.has_tolerance and excess.max() > 1:
            exact = driver.task(requests.vols_at_full_precision, model)
            run_block(exact, model, sampler, book, doubts, rows, table.ravel())
            better = (excess > 1) & (excess >= (again := _excess(table, options)))
            out[better], excess[better] = table[0, better], again[better]
        if number := int(np.count_nonzero(excess > 1)):
            worst = int(excess.argmax())
            strike, maturity = (np.broadcast_to(column, out.shape)[worst] for column in rows[:2])
            misses.append(_Misses(excess[worst], strike, maturity, number))
        return terms

    out = in_blocks(book, task.value.request, 1, solve)
    if doubts or misses or sampler.flaws or book.cautions:
        # A price's own shortfall matters only through a miss.
        words = [_miss_words(misses, book.size, options, model, sampler)] if misses else []
        warn_of(doubts, options, sampler, words, book.cautions)
    return shaped(out, 1, book)
