"""A call's arguments, made into what the kernels of `chain` take.

The kernels check the values on their way through them. Only if they meet a bad one does `check` look for it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import DOUBLE, FINITE, NOT_NEGATIVE, POSITIVE
from .cautions import EARLIEST_DATE, of_dates, of_labels
from .contracts import AT_X, FROM_FORWARD, FROM_SPOT, is_digital
from .kinds import KINDS, codes
from .task import Request

Array = NDArray[Any]
Rows = Sequence[Any]  # a book's columns, flat and cut to one block
NAMES = {
    FROM_FORWARD: ("strikes", "maturity", "forward", "discount", "dividend", "kind"),
    FROM_SPOT: ("strikes", "maturity", "spot", "rate", "dividend", "kind"),
    AT_X: ("x", "maturity", "forward", "discount", "dividend", "kind"),
}
CODES = {kind: code for code, kind in enumerate(KINDS)}
ONE_KIND = [np.array([code], np.int8) for code in CODES.values()]


@dataclass(slots=True)
class Book:
    """A call's contracts. The arrays may be the user's own: never write to them."""

    given_as: int
    columns: tuple[Any, ...]  # as in `NAMES`. The first is an array, and each other an array or a number
    shape: tuple[int, ...]  # to which they broadcast
    size: int
    is_strip: bool  # whether only the first is an array
    cautions: tuple[str, ...] = ()  # about the inputs, for the call's one warning


def _refuse_contradictions(**market: Any) -> NoReturn:
    for first, second in (("spot", "forward"), ("rate", "forward"), ("dividend", "forward"), ("discount", "spot")):
        if market[first] is not None and market[second] is not None:
            raise ValueError(
                f"{first}={market[first]!r} contradicts {second}={market[second]!r}: "
                "give forward and discount, or spot, rate and dividend"
            )
    raise ValueError("give either forward or spot; got neither")


def contracts(
    strikes: Any, maturity: Any, forward: Any, discount: Any, spot: Any, rate: Any, dividend: Any, kind: Any
) -> Book:
    if forward is not None and spot is None and rate is None and dividend is None:
        return _book(FROM_FORWARD, strikes, maturity, forward, 1.0 if discount is None else discount, 0.0, kind)
    if spot is not None and forward is None and discount is None:
        rate, dividend = 0.0 if rate is None else rate, 0.0 if dividend is None else dividend
        return _book(FROM_SPOT, strikes, maturity, spot, rate, dividend, kind)
    _refuse_contradictions(forward=forward, discount=discount, spot=spot, rate=rate, dividend=dividend)


def points(x: Any, maturity: Any) -> Book:
    return _book(AT_X, x, maturity, 1.0, 1.0, 0.0, "put")


def _book(given_as: int, K: Any, T: Any, S: Any, r: Any, d: Any, kind: Any) -> Book:
    strikes = K if type(K) is np.ndarray and K.dtype is DOUBLE else checks.real_array(NAMES[given_as][0], K)
    if type(T) is type(S) is type(r) is type(d) is float and type(kind) is str and kind in CODES and T < EARLIEST_DATE:
        return Book(given_as, (strikes, T, S, r, d, CODES[kind]), strikes.shape, strikes.size, True)
    names = NAMES[given_as]
    columns: list[Any] = [strikes]
    for column in (T, S, r, d):
        if type(column) is int and abs(column) < 1e300:
            column = float(column)
        elif type(column) is not float:
            column = checks.real_array(names[len(columns)], column)
            column = column if column.ndim else column.item()
        columns.append(column)
    columns.append(codes(kind))
    shapes = [column.shape for column in columns if type(column) is np.ndarray]
    try:
        shape = shapes[0] if shapes.count(shapes[0]) == len(shapes) else np.broadcast(*columns).shape
    except ValueError:
        named = zip(names, columns, strict=True)
        listed = ", ".join(f"{name} {np.shape(column)}" for name, column in named if np.ndim(column))
        raise ValueError(f"the shapes do not broadcast together: {listed}") from None
    cautions = of_dates(columns[1]) + of_labels(names, (K, T, S, r, d, kind))
    return Book(given_as, tuple(columns), shape, math.prod(shape), len(shapes) == 1, cautions)


def all_rows(book: Book) -> Rows:
    """In a strip, numbers stay as they are. In a chain, they become arrays of one."""
    if book.is_strip:
        K, T, S, r, d, kind = book.columns
        return K.ravel(), T, S, r, d, kind
    rows: list[Array] = []
    for column in book.columns:
        if type(column) is not np.ndarray:
            rows.append(ONE_KIND[column] if type(column) is int else np.array([column]))
        elif column.size == book.size or (column.size == 1 and rows):  # the strikes are always written out
            rows.append(column.ravel())
        else:
            whole = np.empty(book.shape, column.dtype)
            whole[...] = column
            rows.append(whole.ravel())
    return rows


def _part(column: Array, book: Book, start: int, stop: int) -> Array:
    if column.size == book.size and column.flags.c_contiguous:
        return column.ravel()[start:stop]
    # A copy of the whole would take as much memory as the result. `flat` copies a part, but slowly.
    flags: Any = ["external_loop", "buffered", "ranged", "delay_bufalloc"]
    rows: Any = np.nditer(np.broadcast_to(column, book.shape), flags, order="C", buffersize=stop - start)
    rows.iterrange = start, stop
    return np.concatenate([piece.copy() for piece in rows])


def some_rows(book: Book, start: int, stop: int) -> Rows:
    strikes, *others = book.columns
    for place, column in enumerate(others):
        if type(column) is np.ndarray and column.size > 1:
            others[place] = _part(column, book, start, stop)
    columns = _part(strikes, book, start, stop), *others
    return all_rows(Book(book.given_as, columns, (stop - start,), stop - start, book.is_strip))


def check(book: Book, request: Request) -> None:
    """Name the first bad value."""
    domains = {
        "strikes": NOT_NEGATIVE if request.allows_zero_strike else POSITIVE,
        "maturity": NOT_NEGATIVE if request.allows_zero_maturity else POSITIVE,
        "x": FINITE,
        "rate": FINITE,
        "dividend": FINITE,
    }
    _, T, underlying, rate, dividend = (
        checks.array_in(name, value, domains.get(name, POSITIVE))
        for name, value in zip(NAMES[book.given_as][:-1], book.columns[:-1], strict=True)
    )
    if book.given_as == FROM_SPOT:
        forward, discount = _from_spot(T, underlying, rate, dividend)
        try:
            checks.array_in("spot × exp((rate - dividend) × maturity)", forward, POSITIVE)
            checks.array_in("exp(-rate × maturity)", discount, POSITIVE)
        except ValueError as error:
            raise refusal(book, str(error)) from None


def _from_spot(T: Array, spot: Array, rate: Array, dividend: Array) -> tuple[Array, Array]:
    """The forward and the discount."""
    with np.errstate(over="ignore", under="ignore"):
        return spot * _exp((rate - dividend) * T), _exp(-rate * T)


def units(book: Book, rows: Rows) -> Array:
    """The unit of error of each row's price: discount × max(forward, strike), or a digital's discount."""
    K, T, underlying, rate, dividend, kind = rows
    forward, discount = _from_spot(T, underlying, rate, dividend) if book.given_as == FROM_SPOT else (underlying, rate)
    if book.is_strip and not is_digital(kind):  # the usual call, spared NumPy's slow `where`
        return np.maximum(forward, K) * discount
    return discount * np.where(is_digital(kind), 1.0, np.maximum(forward, K))


def refusal(book: Book, words: str) -> ValueError:
    """An overflow, with its likely cause."""
    return ValueError(". ".join((words, *book.cautions)))


def _exp(x: Array) -> Array:
    """Overflows no later than the kernel's does."""
    return np.exp(np.where(abs(x) < 708, x, 2 * x))
