"""Checks of arguments, with errors that name the argument and its value; and the package's one warning."""

import math
import numbers
import sys
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from .native.jit import Reals

# What each kind of number must be, in words, and the open interval that says the same.
FINITE = ("finite", -math.inf, math.inf)
POSITIVE = ("positive and finite", 0.0, math.inf)
NOT_NEGATIVE = ("finite and not negative", -math.ulp(0), math.inf)
FRACTION = ("between 0 and 1", 0.0, 1.0)
Domain = tuple[str, float, float]
DOUBLE = np.dtype(np.float64)
PLAIN = frozenset((float, int, np.float64))


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked for. The message gives the worst estimated error, and a remedy."""


def warn(doubts: list[str], cautions: Sequence[str] = ()) -> None:
    """Give one `AccuracyWarning` at the user's own line: the cautions about the inputs, and the first two doubts."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("paper_repro."):
        level, frame = level + 1, frame.f_back
    warnings.warn(" ".join([*cautions, *list(dict.fromkeys(doubts))[:2]]), AccuracyWarning, stacklevel=level)


def place(position: int, shape: tuple[int, ...]) -> str:
    """Words for where an entry lies, given its position in C order; none for a scalar."""
    return f" at index {', '.join(map(str, np.unravel_index(position, shape)))}" if shape else ""


@cache
def is_real(kind: type) -> bool:
    """Python counts a boolean as an integer, and NumPy a time span; neither is what a user means by a number."""
    return issubclass(kind, numbers.Real | Decimal) and not issubclass(kind, bool | np.timedelta64)


def _to_float(name: str, value: Any, wanted: str, position: int = 0, shape: tuple[int, ...] = ()) -> float:
    if not is_real(value.__class__):
        advice = "; give the time to expiry in years, such as days / 365" if name == "maturity" else ""
        raise TypeError(f"{name} must be {wanted}, got {value!r}{place(position, shape)}{advice}")
    try:
        return math.nan if isinstance(value, Decimal) and value.is_snan() else float(value)
    except OverflowError:
        raise ValueError(f"{name} must fit in a float, got {Decimal(int(value)):.3e}{place(position, shape)}") from None


def number(name: str, value: Any, domain: Domain = FINITE) -> float:
    if type(value) is not float:
        value = _to_float(name, value, "a real number")
    if not domain[1] < value < domain[2]:
        raise ValueError(f"{name} must be {domain[0]}, got {value!r}")
    return value


def within(name: str, value: Any, low: float, high: float) -> float:
    if not low <= (value := number(name, value)) <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, got {value!r}")
    return value


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be between {low} and {high}, got {value!r}")
    return int(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """One of `choices`, in any letter case."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, got {value!r}")
    if value.lower() not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {str(value)!r}")
    return value.lower()


def unwrapped(column: Any) -> Any:
    """The array inside a pandas column, which NumPy is slow to find; anything else as it is."""
    return getattr(column, "_values", column)  # `values` warns for some types, and `to_numpy` may copy


def real_array(name: str, values: Any) -> Reals:
    """`values` as doubles, copied only if they are something else. The values themselves are not checked."""
    if type(values) is np.ndarray and values.dtype is DOUBLE:
        return values
    if (listed := isinstance(values, list | tuple)) and PLAIN.issuperset(map(type, values)):
        with suppress(OverflowError):
            return np.fromiter(values, DOUBLE, len(values))
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} must have no masked entries, got {np.ma.count_masked(values)}")
    try:
        array = np.asarray(unwrapped(values))
    except ValueError as error:
        raise ValueError(f"{name} must form a regular array: {error}") from None
    if array.dtype.kind in "fiu" and not listed:
        return array.astype(DOUBLE, copy=False)
    # NumPy gives a list's entries one type, which would hide a boolean and misplace a string.
    entries = np.array(values, object) if array.dtype.kind not in "mM" else array
    types = set(map(type, entries.flat))
    if all(map(is_real, types)) or (array.dtype.kind in "fiu" and types.isdisjoint((bool, np.bool_))):
        with suppress(OverflowError, ValueError):
            return entries.astype(DOUBLE)
    floats = [_to_float(name, value, "real numbers", n, array.shape) for n, value in enumerate(entries.flat)]
    return np.reshape(floats, array.shape)


def array_in(name: str, values: Any, domain: Domain = FINITE) -> Reals:
    array = real_array(name, values)
    words, low, high = domain
    if array.size and not low < array.min() <= array.max() < high:
        first = int(np.argmin((low < array) & (array < high)))
        raise ValueError(f"{name} must be {words}, got {array.item(first)!r}{place(first, array.shape)}")
    return array
