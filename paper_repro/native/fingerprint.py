"""Digests of all that a kernel's machine code depends on.

A kernel's code is read from the loaded functions, not from their files. So a comment changes nothing, an edit changes
only the kernels that reach it, and a file that was edited or reloaded since cannot mislead.
"""

import hashlib
import inspect
import re
import sys
import uuid
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, get_args, get_origin

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import _Intrinsic, is_jitted

LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}  # their versions stand for their code
# Those of numba's settings that change machine code. Its own cache ignores them.
SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "ENABLE_AVX",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _settings() -> str:
    numba.config.reload_config()  # as the compiler is about to
    return digest([getattr(numba.config, name, None) for name in SETTINGS])


# This folder says how everything else is compiled, in ways that no function's own code shows.
_MACHINERY = digest([file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))])
_FIRST_SETTINGS = _settings()
# numba keeps the helpers that it has compiled. After a change in mid-process they are a mixture of old and new, so
# the digest is then a random one, which no other process will ask for.
_first_readings: dict[FunctionType, "_Reading"] = {}


def of_surroundings() -> str:
    """The versions, the CPU and numba's settings."""
    if _settings() != _FIRST_SETTINGS:
        return digest(uuid.uuid4())
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    return digest(versions, cpu_target.target_context.codegen().magic_tuple(), _FIRST_SETTINGS)


def of_code(*values: object) -> str:
    """These values, and every function and constant that they reach."""
    readings, numbers = [_read(values)], dict[FunctionType, int]()
    for reading in readings:  # which grows as functions are found
        for function in reading.callees:
            if function not in numbers:
                numbers[function] = len(readings)
                readings.append(_read_function(function))
                if readings[-1] != _first_readings.setdefault(function, readings[-1]):
                    return digest(uuid.uuid4())
    return digest(_MACHINERY, [(text, [numbers[callee] for callee in callees]) for text, callees in readings])


class _Reading(NamedTuple):
    text: str  # the same in every process, with a blank for each function
    callees: list[FunctionType]  # what fills the blanks


def _read_function(function: FunctionType) -> _Reading:
    names = frozenset(_names_in(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    marks, used = tuple(vars(function).items()), _members(function.__globals__, names)
    return _read((function.__code__, function.__defaults__, enclosed, marks, used), names)


def _read(values: tuple[object, ...], names: frozenset[str] = frozenset()) -> _Reading:
    """Of a module, only the attributes with these names count."""
    callees: list[FunctionType] = []

    def describe(value: Any, names: frozenset[str]) -> object:
        match value:
            case None | str() | float() | int():  # the commonest, and so the first
                return value
            case FunctionType() if not _is_library(value.__module__):
                callees.append(value)
                return ...
            case ModuleType() if _is_library(value.__name__):
                return value.__name__
            case ModuleType():  # leaving out each name once it is followed ends a cycle of imports
                return [(name, describe(member, names - {name})) for name, member in _members(vars(value), names)]
            case CodeType():
                variables = value.co_argcount, value.co_varnames, value.co_freevars, value.co_names
                return value.co_code, variables, describe(value.co_consts, names)
            case tuple():
                return getattr(value, "_fields", ()), [describe(item, names) for item in value]
            case frozenset():
                return sorted(map(repr, value))
            case np.ndarray():
                return value.dtype, value.shape, value.tobytes()
            case type() | types.Type():
                return _layout(value)
            case _Intrinsic():
                return describe(value._defn, names)
            case _ if is_jitted(value):
                return describe(value.py_func, names)
            case list() | dict() | set():  # compiled code cannot read these
                return None
        return repr(value)

    return _Reading(ADDRESS.sub("", repr(describe(values, names))), callees)


@lru_cache(maxsize=None, typed=True)
def _layout(kind: Any) -> str:
    """Of a class, an annotation or one of numba's types. Their own names leave out a NamedTuple's fields."""
    if isinstance(kind, tuple):
        return digest(*map(_layout, kind))
    if isinstance(kind, types.Type):
        return digest(type(kind).__name__, _layout(kind.key))
    if origin := get_origin(kind):  # the arguments of a `Callable` come as a list
        return _layout((origin, *(tuple(part) if isinstance(part, list) else part for part in get_args(kind))))
    if hasattr(kind, "_fields"):
        hints = tuple(inspect.get_annotations(kind).values())
        return digest(repr(kind), kind._fields, ADDRESS.sub("", repr(kind._field_defaults)), _layout(hints))
    return ADDRESS.sub("", repr((kind, getattr(kind, "__members__", None))))


def _members(namespace: dict[str, Any], names: frozenset[str]) -> tuple[tuple[str, Any], ...]:
    return tuple((name, namespace[name]) for name in sorted(names & namespace.keys()))


def _is_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
