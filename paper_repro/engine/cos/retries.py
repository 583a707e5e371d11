"""Sensitivities and implied volatilities, which may run a block of rows more than once, and keep its best result."""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..models import Model
from ..models.base import Sampler
from ..native.calls import entry
from ..native.jit import Reals
from ..native.memory import Shared
from . import market, requests
from .contracts import FROM_SPOT
from .differences import STEPS
from .doubts import Doubts, Shortfall, formulas_remedy, noise_words, shortfall_words, shortfalls, warn_of
from .driver import Driver, in_blocks, run_block, shaped
from .market import Book, Rows
from .options import Options
from .settings import MOST_TERMS
from .sums import DIFFERENCES
from .task import Task

# Fractions of a variable's size, tried in turn. A difference's error goes as the cube, and noise as the inverse.
FRACTIONS = (5e-5, 2e-6, 5e-4, 1e-5, 1.6e-4, 1e-7, 2e-8, 2e-9)
SECOND_OPINION = 0.7  # times a step
AGREEMENT = 0.5  # of the promised accuracy, between the results of two steps
PLAIN_ROUNDING = 3e-15  # in ln φ. A formula that is no noisier cannot be improved
LEAST_PRICE_ERROR = 1e-14  # of the paper's series, however many terms it has
NEAR_THE_CAP = 0.7  # of max_terms
TOO_SMALL = "With formula=, or a CustomModel with no moments, a price below 1e-14 / tol has too few digits."

Steps = dict[str, float]


def _step(model: Model, name: str, fraction: float) -> float:
    """The maturity steps down, as time passes. A term structure may end there, or have a kink."""
    return -fraction if name == "maturity" else model.steps(fraction, STEPS, [name])[name]


class _Attempt(NamedTuple):
    """The sensitivities of one block, by one step for each variable."""

    steps: Steps
    table: Reals  # a row for each variable, and then any others
    terms: int
    doubts: Doubts

    def worst(self) -> Shortfall | None:
        return max(shortfalls(self.doubts), default=None)

    def excess(self) -> float:
        return worst.excess if (worst := self.worst()) else 0.0


@entry
def _widest_gap(one: Reals, other: Reals, units: Reals) -> tuple[float, int]:
    """Relative to the result or to its unit, and the row that has it. A NaN counts as an infinite gap."""
    widest, row = 0.0, 0
    for j in range(one.size):
        gap = abs(one[j] - other[j]) / max(units[j], abs(one[j]))
        if not gap <= widest:
            widest, row = gap if gap > widest else math.inf, j
    return widest, row


def _disagreements(one: _Attempt, other: _Attempt, book: Book, rows: Rows) -> Doubts:
    """A shortfall for each variable whose two steps give results that are too far apart."""
    units, found = market.units(book, rows), Doubts()
    for place, name in enumerate(one.steps):
        if one.steps[name] == other.steps[name]:
            continue
        gap, worst = _widest_gap.run(one.table[place], other.table[place], units)
        excess = gap / (AGREEMENT * requests.SENSITIVITY)
        if excess > 1:
            maturity, subject = np.broadcast_to(rows[1], units.shape)[worst], requests.sensitivity_subject(name)
            found.append(Shortfall(excess, subject, maturity, DIFFERENCES))
    return found


@dataclass(slots=True)
class _SensitivityCall:
    """One call, which gathers the `doubts` of its blocks."""

    task: Shared[Task]
    model: Model
    sampler: Sampler
    book: Book
    usual_steps: Steps
    doubts: Doubts

    def solve(self, rows: Rows, out: Reals) -> int:
        kept = first = self._attempt(rows, self.usual_steps, out)
        if first.doubts:
            kept = self._confirmed(rows, self._least_doubted(rows, first), first)
            out[:] = kept.table.ravel()
        self.doubts.extend(kept.doubts)
        return kept.terms

    def _attempt(self, rows: Rows, steps: Steps, out: Reals) -> _Attempt:
        doubts: Doubts = []
        packed = struct.pack(f"{len(steps)}d", *steps.values())
        terms = run_block(self.task, self.model, self.sampler, self.book, doubts, rows, out, packed)
        return _Attempt(steps, out.reshape(self.task.value.request.results, -1), terms, doubts)

    def _least_doubted(self, rows: Rows, first: _Attempt) -> _Attempt:
        """While a variable's difference is the worst doubt, try its next step."""
        names = {requests.sensitivity_subject(name): name for name in first.steps}
        untried = {name: list(FRACTIONS[1:]) for name in first.steps}
        best = latest = first
        while (worst := latest.worst()) and worst.cause == DIFFERENCES and untried[name := names[worst.subject]]:
            step = _step(self.model, name, untried[name].pop(0))
            latest = self._attempt(rows, latest.steps | {name: step}, np.empty(first.table.size))
            best = min(best, latest, key=_Attempt.excess)
        return best

    def _confirmed(self, rows: Rows, best: _Attempt, first: _Attempt) -> _Attempt:
        """Among many steps, one may have a small estimate by luck. So it is doubted unless another agrees with it."""
        if best is first or not _disagreements(best, first, self.book, rows):
            return best
        nearby = {name: step * SECOND_OPINION for name, step in best.steps.items() if step != first.steps[name]}
        second = self._attempt(rows, best.steps | nearby, np.empty(first.table.size))
        return best._replace(doubts=best.doubts + _disagreements(best, second, self.book, rows))


def sensitivities(driver: Driver, model: Model, book: Book) -> dict[str, Reals]:
    from_spot = book.given_as == FROM_SPOT
    task = driver.task(requests.sensitivities_at_spot if from_spot else requests.sensitivities_at_forward, model)
    request, sampler, doubts = task.value.request, model.sampler(), Doubts()
    usual = {"maturity": _step(model, "maturity", FRACTIONS[0])} | model.steps(FRACTIONS[0], STEPS)
    call = _SensitivityCall(task, model, sampler, book, usual, doubts)
    out = in_blocks(book, request, request.results, call.solve).reshape(request.results, *book.shape)
    if doubts or sampler.flaws or book.cautions:
        words = shortfall_words(doubts, driver.options, sampler, requests.SENSITIVITY)
        warn_of(doubts, driver.options, sampler, words, book.cautions)
    found = dict(zip([*usual, "rate", "dividend"], out, strict=False))
    return {name: found[name] for name in (*model.parameter_names, "maturity", "rate", "dividend") if name in found}


class _Misses(NamedTuple):
    """The volatilities of one block that cannot be vouched for."""

    excess: float  # of the worst, over what is allowed
    strike: float
    maturity: float
    number: int
    is_capped: bool  # whether the block's series together took about as many terms as one may
    price_error: float  # at the worst's maturity, as a fraction of max(F, K). It is 0 where none was noted


def _excess(table: Reals, options: Options) -> Reals:
    vols, errors = table
    return errors / (options.tol * np.maximum(vols, 1.0)) if options.has_tolerance else np.where(vols >= 0, 0.0, np.inf)


def _remedies_in_options(worst: _Misses, options: Options, model: Model) -> list[str]:
    remedies, is_tilted = [], requests.can_tilt(options, model)
    if worst.is_capped:
        remedy = "raise that" if options.terms < MOST_TERMS else "no more are allowed"
        remedies.append(f"The likely limit is max_terms={options.terms}: {remedy}.")
        if not is_tilted:
            remedies.append("Fewer terms are needed with no formula=, and with a CustomModel's moments declared.")
    if options.nufft_tol or options.backend == "pynufft":
        return [*remedies, "nufft_tol or the back end may be the limit."]
    more_terms_suffice = worst.is_capped and worst.excess * LEAST_PRICE_ERROR < worst.price_error
    if not (is_tilted or more_terms_suffice):
        remedies.append(TOO_SMALL)
    return remedies


def _miss_words(misses: list[_Misses], size: int, options: Options, model: Model, sampler: Sampler) -> str:
    worst, number = max(misses), sum(each.number for each in misses)
    where = f"{number} of {size} strikes, such as {worst.strike:g} at maturity {worst.maturity:g}"
    if not options.has_tolerance:
        return f"The raw series has no implied volatility at {where}: those are NaN. Use tol, not terms."
    bearable_noise = max(PLAIN_ROUNDING, options.tol / requests.BOUND_OVER_PRICE)
    own = formulas_remedy(sampler, worst.maturity, bearable_noise, follows_tol=False)
    remedies = [own] if own else _remedies_in_options(worst, options, model)
    if not own and sampler.solver_error(worst.maturity):  # however slight, it can swamp a small price
        remedies.insert(0, noise_words(sampler, worst.maturity, follows_tol=False))
    claim = f"Cannot vouch for tol={options.tol:g} on implied volatilities at {where}"
    estimate = f"the estimated error is {worst.excess * options.tol:.1e}."
    return " ".join((f"{claim}: {estimate}", *remedies, "Raise tol, or leave those strikes out."))


def _misses(excess: Reals, rows: Rows, is_capped: bool, of_prices: Doubts) -> _Misses:
    worst, number = int(excess.argmax()), int(np.count_nonzero(excess > 1))
    strike, maturity = (np.broadcast_to(column, excess.shape)[worst] for column in rows[:2])
    at_maturity = [doubt.excess for doubt in shortfalls(of_prices) if doubt.maturity == maturity]
    price_error = requests.FULL_PRECISION * max(at_maturity, default=0.0)
    return _Misses(excess[worst], strike, maturity, number, is_capped, price_error)


@dataclass(slots=True)
class _VolatilityCall:
    """One call, which gathers the `doubts` and the `misses` of its blocks."""

    driver: Driver
    task: Shared[Task]
    model: Model
    sampler: Sampler
    book: Book
    doubts: Doubts
    misses: list[_Misses]

    def solve(self, rows: Rows, out: Reals) -> int:
        """A first run guesses how far the prices lie below their bounds. If that fails, a second spares no effort."""
        options, table = self.driver.options, np.empty((2, out.size))
        terms = run_block(self.task, self.model, self.sampler, self.book, self.doubts, rows, table.ravel())
        out[:] = table[0]
        if options.has_tolerance and table[1].max() <= options.tol:
            return terms
        excess, most_terms, of_prices = _excess(table, options), terms, Doubts()
        if options.has_tolerance and excess.max() > 1:
            exact = self.driver.patient().task(requests.vols_at_full_precision, self.model)
            most_terms = run_block(exact, self.model, self.sampler, self.book, of_prices, rows, table.ravel())
            self.doubts.extend(of_prices)
            again = _excess(table, options)
            better = (excess > 1) & (excess >= again)
            out[better], excess[better] = table[0, better], again[better]
        if np.any(excess > 1):
            self.misses.append(_misses(excess, rows, most_terms > NEAR_THE_CAP * options.terms, of_prices))
        return terms


def implied_vols(driver: Driver, model: Model, book: Book) -> Reals:
    task, options, sampler = driver.task(requests.vols, model), driver.options, model.sampler()
    doubts: Doubts = []
    misses: list[_Misses] = []
    call = _VolatilityCall(driver, task, model, sampler, book, doubts, misses)
    out = in_blocks(book, task.value.request, 1, call.solve)
    if doubts or misses or sampler.flaws or book.cautions:
        # A price's own shortfall matters only through a miss.
        words = [_miss_words(misses, book.size, options, model, sampler)] if misses else []
        warn_of(doubts, options, sampler, words, book.cautions)
    return shaped(out, 1, book)
