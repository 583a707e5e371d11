"""What a kernel's annotations mean in machine code.

A kernel's values are numbers, arrays, tuples and NamedTuples of values, and the four kinds below. In plain Python each
is simply what its annotation says.

| annotation | in machine code |
| --- | --- |
| `list[Row]` | an array of the NamedTuple `Row` |
| `Callable[...]` | a pointer to a `deferred` function |
| `Handle[Class]` | a Python object, which a kernel can only hand back to an `interpreted` function |
| `Reference` | a pointer to a `memory.Shared` value |
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model
from numpy.typing import NDArray

from .jit import COMPLEXES, FLAG, INTEGER, REAL, REALS, Complexes, Reals

Value = TypeVar("Value")
Handle = Annotated[Value, INTEGER, "handle"]
Reference = Annotated[Any, INTEGER, "reference"]
Table = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
Integers = Annotated[NDArray[np.int64], numba.int64[::1]]
ReadOnlyReals = Annotated[NDArray[np.float64], REALS.copy(readonly=True)]
Bytes = Annotated[bytes, numba.typeof(b"")]
SIMPLE: dict[Any, Any] = {float: REAL, int: INTEGER, bool: FLAG, Reals: REALS, Complexes: COMPLEXES}
SIMPLE[None] = SIMPLE[type(None)] = types.none


class RoutineType(types.Callable):
    """The type of a `deferred` function. `calls` has the code that calls one."""

    def __init__(self, result: Any, arguments: tuple[Any, ...]) -> None:
        self.result, self.arguments = result, arguments
        super().__init__(f"routine{arguments} -> {result}")

    @property
    def key(self) -> Any:
        return self.result, self.arguments

    def get_call_type(self, context: Any, given: Any, keywords: Any) -> Any:
        if keywords or len(given) != len(self.arguments):
            return None
        if any(context.can_convert(*pair) is None for pair in zip(given, self.arguments, strict=True)):
            return None
        return self.result(*self.arguments).replace(recvr=self)

    def get_call_signatures(self) -> Any:
        return [self.result(*self.arguments)], False

    def get_impl_key(self, signature: Any) -> Any:
        return RoutineType


@register_model(RoutineType)
class _RoutineModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.IntType(64).as_pointer())


def is_marked(hint: Any, mark: str) -> bool:
    return get_origin(hint) is Annotated and get_args(hint)[2:] == (mark,)


def members_of(hint: Any) -> list[Any]:
    """The annotations of a tuple's or a NamedTuple's members."""
    return list(get_args(hint) if get_origin(hint) is tuple else hint.__annotations__.values())


def numba_type(hint: Any) -> Any:
    origin = get_origin(hint)
    if origin is Annotated:
        return get_args(hint)[1]
    if origin is list:
        return types.Array(numba_type(get_args(hint)[0]), 1, "C")
    if origin is Callable:
        arguments, result = get_args(hint)
        return RoutineType(numba_type(result), tuple(map(numba_type, arguments)))
    if hint in SIMPLE:
        return SIMPLE[hint]
    members = list(map(numba_type, members_of(hint)))
    return types.BaseTuple.from_types(members, None if origin is tuple else hint)


def signature_of(function: Callable[..., Any]) -> tuple[Any, tuple[Any, ...]]:
    """The types of the result and of the arguments."""
    *arguments, result = map(numba_type, function.__annotations__.values())
    return result, tuple(arguments)
