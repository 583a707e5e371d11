"""Contracts as people bring them, made into what the kernels of `chain` take.

The kernels check the values on their way through them. Only if they object does `check` look for the words.
"""

import math
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import FINITE, NOT_NEGATIVE, POSITIVE
from .cautions import EARLIEST_DATE, of_dates, of_labels
from .contracts import AT_X, FROM_FORWARD, FROM_SPOT
from .kinds import KINDS, codes
from .request import Request

Array = NDArray[Any]
Rows = tuple[Any, ...]  # a book's columns, flat and cut to one block
NAMES = {
    FROM_FORWARD: ("strikes", "maturity", "forward", "discount", "dividend", "kind"),
    FROM_SPOT: ("strikes", "maturity", "spot", "rate", "dividend", "kind"),
    AT_X: ("x", "maturity", "forward", "discount", "dividend", "kind"),
}
CODES = {kind: code for code, kind in enumerate(KINDS)}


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


def _number_or_array(name: str, value: Any) -> float | Array:
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 1e300:
        return float(value)
    array = checks.real_array(name, value)
    return array if array.ndim else array.item()


def _book(given_as: int, K: Any, T: Any, S: Any, r: Any, d: Any, kind: Any) -> Book:
    names = NAMES[given_as]
    strikes = checks.real_array(names[0], K)
    if type(T) is type(S) is type(r) is type(d) is float and type(kind) is str and kind in CODES and T < EARLIEST_DATE:
        return Book(given_as, (strikes, T, S, r, d, CODES[kind]), strikes.shape, strikes.size, True)
    columns: tuple[Any, ...] = strikes, *map(_number_or_array, names[1:], (T, S, r, d)), codes(kind)
    shapes = [column.shape for column in columns if type(column) is np.ndarray]
    try:
        shape = shapes[0] if shapes.count(shapes[0]) == len(shapes) else np.broadcast_shapes(*shapes)
    except ValueError:
        named = zip(names, columns, strict=True)
        listed = ", ".join(f"{name} {np.shape(column)}" for name, column in named if np.ndim(column))
        raise ValueError(f"the shapes do not broadcast together: {listed}") from None
    is_strip, cautions = len(shapes) == 1, of_dates(columns[1])
    if not is_strip:
        cautions += of_labels(names, (K, T, S, r, d, kind))
    return Book(given_as, columns, shape, math.prod(shape), is_strip, cautions)


def _flat(column: Array, book: Book, start: int, stop: int) -> Array:
    if column.size == book.size and column.flags.c_contiguous:
        return column.ravel()[start:stop]
    if stop - start == book.size:
        whole = np.empty(book.shape, column.dtype)
        whole[...] = column
        return whole.ravel()
    # A copy of the whole would take as much memory as the result. `flat` copies a part, but slowly.
    flags: Any = ["external_loop", "buffered", "ranged", "delay_bufalloc"]
    rows: Any = np.nditer(np.broadcast_to(column, book.shape), flags, order="C", buffersize=stop - start)
    rows.iterrange = start, stop
    return np.concatenate([piece.copy() for piece in rows])


def rows_of(book: Book, start: int, stop: int) -> Rows:
    """Flat columns for these rows. In a strip, numbers stay as they are; in a chain, they become arrays of one."""
    strikes, *others = book.columns
    if not book.is_strip:
        others = [
            _flat(column, book, start, stop)
            if type(column) is np.ndarray and column.size > 1
            else np.array(column, np.int8 if type(column) is int else None).ravel()
            for column in others
        ]
    return _flat(strikes, book, start, stop), *others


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
        with np.errstate(over="ignore", under="ignore"):
            forward, discount = underlying * _exp((rate - dividend) * T), _exp(-rate * T)
        try:
            checks.array_in("spot × exp((rate - dividend) × maturity)", forward, POSITIVE)
            checks.array_in("exp(-rate × maturity)", discount, POSITIVE)
        except ValueError as error:
            raise refusal(book, str(error)) from None


def refusal(book: Book, words: str) -> ValueError:
    """An overflow, with its likely cause."""
    return ValueError(". ".join((words, *book.cautions)))


def _exp(x: Array) -> Array:
    """Overflows no later than the kernel's does."""
    return np.exp(np.where(abs(x) < 708, x, 2 * x))
