"""Inputs that can be priced as they stand, but are unlikely to mean what they say."""

from collections.abc import Hashable, Iterable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..native.jit import Reals

EARLIEST_DATE = 1900.0  # a calendar year. Spreadsheet days, 20270319 and epoch times are all larger
UNLABELLED = frozenset((np.ndarray, float, int, str, list))


class Axis(NamedTuple):
    dimension: Hashable | None  # pandas names none
    labels: Any  # a pandas Index, or None for a dimension without coordinates


def of_dates(maturity: float | Reals) -> tuple[str, ...]:
    if not isinstance(maturity, float):
        maturity = maturity.item(maturity.argmax()) if maturity.size else 0.0  # far quicker than `max` on a short array
    if not maturity >= EARLIEST_DATE:
        return ()
    advice = "give the time to expiry, such as days / 365"
    return (f"The maturity {maturity:.15g} looks like a date, but was taken as years: {advice}.",)


def _axes(column: Any) -> list[Axis]:
    """Those of an xarray or a pandas object, known by its attributes so that neither library is imported."""
    if isinstance(dimensions := getattr(column, "dims", None), tuple):
        indexes = getattr(column, "indexes", {})
        return [Axis(dimension, indexes.get(dimension)) for dimension in dimensions]
    axes = getattr(column, "axes", None)
    return [Axis(None, labels) for labels in axes if hasattr(labels, "equals")] if isinstance(axes, list) else []


def _mismatch(first: list[Axis], second: list[Axis]) -> str | None:
    for one, other in zip(reversed(first), reversed(second), strict=False):  # as NumPy pairs them
        are_named = one.dimension is not None and other.dimension is not None
        if are_named and one.dimension != other.dimension:
            return f"dimensions ({one.dimension!r} and {other.dimension!r})"
        are_paired = one.labels is not None and other.labels is not None and len(one.labels) == len(other.labels)
        if are_paired and not one.labels.equals(other.labels):
            return f"coordinates along {one.dimension!r}" if are_named else "indexes"
    return None


def of_labels(names: Iterable[str], columns: tuple[Any, ...]) -> tuple[str, ...]:
    """pandas and xarray pair entries by their labels, and their users expect that. We pair them by position."""
    if UNLABELLED.issuperset(map(type, columns)):
        return ()
    named = zip(names, columns, strict=True)
    labelled = [(name, _axes(column)) for name, column in named if type(column) not in UNLABELLED]
    for (first, first_axes), (second, second_axes) in combinations(labelled, 2):
        if mismatch := _mismatch(first_axes, second_axes):
            advice = "align or broadcast them first, or pass .to_numpy() if that is what you mean"
            return (f"{first} and {second} have different {mismatch}, but were paired by position: {advice}.",)
    return ()
