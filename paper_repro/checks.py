"""Checks of arguments, with errors that name the argument and its value; and the package's one warning."""

import math
import numbers
import sys
import warnings
from collections.abc import Collection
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


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked for."""


def warn(doubts: list[str]) -> None:
    """Give one `AccuracyWarning` for a call's doubts, pointing at the user's own line."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        level, frame = level + 1, frame.f_back
    first, *others = dict.fromkeys(doubts)
    more = f" ({len(others)} more of the kind in this call.)" if others else ""
    warnings.warn(first + more, AccuracyWarning, stacklevel=level)


def number(name: str, value: Any, domain: Domain = FINITE) -> float:
    if type(value) is not float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a real number, got {value!r}")
        value = float(value)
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


def real_array(name: str, values: Any) -> Reals:
    """`values` as doubles, copied only if they are something else. The values themselves are not checked."""
    if type(values) is np.ndarray and values.dtype is DOUBLE:
        return values
    if np.ma.is_masked(values):
        raise ValueError(f"{name} must have no masked entries, got {np.ma.count_masked(values)}")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must form a regular array: {error}") from None
    if array.dtype.kind not in "fiu":
        for value in array.flat:  # a column of Python objects may still be all numbers
            if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
                raise TypeError(f"{name} must be real numbers, got {value!r}")
    return array.astype(np.float64, copy=False)


def array_in(name: str, values: Any, domain: Domain = FINITE) -> Reals:
    array = real_array(name, values)
    words, low, high = domain
    if array.size and not low < array.min() <= array.max() < high:
        index = np.unravel_index(np.argmin((low < array) & (array < high)), array.shape)
        place = f" at index {', '.join(map(str, index))}" if index else ""
        raise ValueError(f"{name} must be {words}, got {float(array[index])!r}{place}")
    return array
