"""Checking parsed JSON against the types that describe it."""

import functools
import reprlib
import types
import typing
from collections.abc import Iterable
from typing import Annotated, Any, Literal

Positive = Annotated[float, "positive"]
NotNegative = Annotated[float, "not negative"]
Count = Annotated[int, "positive"]
CONDITIONS = {"positive": lambda value: value > 0, "not negative": lambda value: value >= 0}


class Damage(Exception):
    """Stored data are not what any release would have written."""


@functools.cache
def _fields(kind: Any) -> dict[str, Any]:
    return typing.get_type_hints(kind, include_extras=True)


def _require(holds: bool, value: object, place: str, expected: str) -> None:
    if not holds:
        raise Damage(f"{place} must be {expected}, got {reprlib.repr(value)}")


def _check_fields(value: Any, kind: Any, place: str) -> None:
    _require(isinstance(value, dict), value, place, "an object")
    for name, field in _fields(kind).items():
        if name in value:
            check(value[name], field, f"{place}.{name}")
        elif name in kind.__required_keys__:
            raise Damage(f"{place} lacks {name!r}")


def _check_either(value: Any, kinds: Iterable[Any], place: str) -> None:
    faults = []
    for kind in kinds:
        try:
            return check(value, kind, place)
        except Damage as fault:
            faults.append(str(fault))
    raise Damage(", or ".join(dict.fromkeys(faults)))


def check(value: Any, kind: Any, place: str) -> None:
    """Raise `Damage`, naming the place, unless `value` is the JSON of a `kind`. A `TypedDict` may have further keys."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any:
        return
    if typing.is_typeddict(kind):
        _check_fields(value, kind, place)
    elif origin in (typing.Required, typing.NotRequired):
        check(value, arguments[0], place)
    elif origin is Annotated:
        check(value, arguments[0], place)
        _require(CONDITIONS[arguments[1]](value), value, place, arguments[1])
    elif origin in (typing.Union, types.UnionType):
        _check_either(value, arguments, place)
    elif origin is Literal:
        _require(value in arguments, value, place, f"one of {arguments}")
    elif origin is dict:
        _require(isinstance(value, dict), value, place, "an object")
        for name, item in value.items():
            check(item, arguments[1], f"{place}.{name}")
    elif origin in (list, tuple):
        _require(isinstance(value, list), value, place, "a list")
        kinds = arguments if origin is tuple and ... not in arguments else arguments[:1] * len(value)
        _require(len(value) == len(kinds), value, place, f"a list of {len(kinds)}")
        for index, (item, item_kind) in enumerate(zip(value, kinds, strict=True)):
            check(item, item_kind, f"{place}[{index}]")
    else:
        allowed = (int, float) if kind is float else (kind,)
        _require(type(value) in allowed, value, place, "null" if kind is types.NoneType else f"of type {kind.__name__}")
