"""Hands a request, a model and a book of contracts to the kernels, a block of rows at a time."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..models import Model
from ..models.base import Sampler
from ..native.calls import handle
from ..native.jit import Reals
from ..native.memory import Shared
from . import market
from .chain import run_chain, run_strip
from .choose.moments import OutOfRange
from .contracts import BadContract
from .doubts import Doubts, shortfall_words, shortfalls, warn_of
from .market import Book, Rows
from .options import Options
from .sums import NOISE, ROUNDING, TRANSFORM
from .task import Request, Task
from .workspace import Workspace, this_thread

Builder = Callable[[Options, Model], Request]
BLOCK = 2**17  # rows. Up to this many are priced together, so a strip takes one series and one transform
# A longer chain goes in blocks of at least this many rows, so that the work takes less memory than the result.
# So do volatilities and sensitivities, whose many columns would leave the CPU's cache.
SHORT_BLOCK = 20_000


def block_length(book: Book, terms: int) -> int:
    """Every block pays for its series, so many terms call for long blocks."""
    has_one_maturity = type(book.columns[1]) is float
    return max(SHORT_BLOCK, min(256 * terms, book.size // 16, BLOCK), 4 * terms if has_one_maturity else 0)


def shaped(out: Reals, results: int, book: Book) -> Reals:
    return out.reshape(book.shape)[()] if results == 1 else out.reshape(results, *book.shape)


class Driver:
    def __init__(self, options: Options) -> None:
        self.options = options
        self._tasks: dict[tuple[Builder, Any], Shared[Task]] = {}

    def task(self, builder: Builder, model: Model) -> Shared[Task]:
        """A request depends only on the options and the model's class, so it is built once."""
        if not isinstance(model, Model):
            raise TypeError(f"model must be a model such as Heston(...) or CustomModel(log_cf), got {model!r}")
        key = builder, model.routines
        if (task := self._tasks.get(key)) is None:
            task = Shared(Task(builder(self.options, model), self.options.numerics(), model.routines.value))
            self._tasks[key] = task
        return task

    def patient(self) -> "Driver":
        """The driver for a second try, which sums directly where `fftw` lacks the digits, even if that is slower."""
        return driver_for(self.options._replace(is_patient=True))

    def _may_gain_by_patience(self, doubts: Doubts) -> bool:
        """A second try may sum directly. It also knows the noise that the first found, and so tilts less."""
        can_sum_directly = self.options.backend == "auto" and not self.options.nufft_tol
        causes = (TRANSFORM, ROUNDING, NOISE) if can_sum_directly else (NOISE,)
        return not self.options.is_patient and any(doubt.cause in causes for doubt in shortfalls(doubts))

    def run(self, builder: Builder, model: Model, book: Book, sampler: Sampler | None = None) -> Reals:
        """The results in the book's shape, after the call's one warning. If there are several, they make axis 0.

        A second try passes on the `sampler` of the first.
        """
        task = self.task(builder, model)
        doubts: Doubts = []
        request, sampler = task.value.request, sampler or model.sampler()
        if 0 < book.size <= BLOCK:  # the usual call, spared the making of a `partial`
            out = np.empty(request.results * book.size)
            run_block(task, model, sampler, book, doubts, market.all_rows(book), out)
        else:
            out = in_blocks(book, request, request.results, partial(run_block, task, model, sampler, book, doubts))
        if doubts and self._may_gain_by_patience(doubts):
            return self.patient().run(builder, model, book, sampler)
        if doubts or sampler.flaws or book.cautions:
            words = shortfall_words(doubts, self.options, sampler)
            warn_of(doubts, self.options, sampler, words, book.cautions)
        return out if request.results == len(book.shape) == 1 else shaped(out, request.results, book)


@lru_cache(maxsize=64)
def driver_for(options: Options) -> Driver:
    """Laying out a request costs as much as ten small calls, so pricers with the same options share theirs."""
    return Driver(options)


def run_block(
    task: Shared[Task],
    model: Model,
    sampler: Sampler,
    book: Book,
    doubts: Doubts,
    rows: Rows,
    out: Reals,
    steps: bytes = b"",
) -> int:
    """Fill `out` for some rows of the book, one result after another. Returns the terms that it took."""
    idle = this_thread.idle
    space = idle.pop() if idle else Workspace(this_thread.plans)
    run, (K, T, S, r, d, kind) = (run_strip if book.is_strip else run_chain).run, rows
    try:
        owner, log = handle(sampler), handle(doubts)
        return run(
            task.reference, owner, model.packed, steps, log, space.reference, book.given_as, K, T, S, r, d, kind, out
        )
    except BadContract:
        pass  # named below, so that the user sees one error
    except OutOfRange as error:
        raise market.refusal(book, f"{model!r} at maturity {error} is beyond the range of floating point") from None
    finally:
        if space.arena.lent:
            space.arena.settle()
        if space.misses:
            doubts.append(max(space.misses))
            space.misses.clear()
        idle.append(space)
    market.check(book, task.value.request)
    raise AssertionError("a kernel refused a contract that the checks allow")


def in_blocks(book: Book, request: Request, results: int, solve: Callable[[Rows, Reals], int]) -> Reals:
    """The results, one after another in a flat array. `solve(rows, out)` does a block, as `run_block` does."""
    out = np.empty(results * book.size)
    if 0 < book.size <= SHORT_BLOCK:
        solve(market.all_rows(book), out)
        return out
    if not book.size:
        market.check(book, request)
    start, length = 0, SHORT_BLOCK
    while start < book.size:
        stop = min(start + length, book.size)
        part = out[start:stop] if results == 1 else np.empty(results * (stop - start))
        terms = solve(market.some_rows(book, start, stop), part)
        if results > 1:
            out.reshape(results, -1)[:, start:stop] = part.reshape(results, -1)
        start, length = stop, block_length(book, terms)
    return out
