"""Digests of all that a kernel's machine code depends on.

A kernel's code is read from the loaded functions, not from their files. So a comment changes nothing, an edit changes
only the kernels that reach it, and a file that was edited or reloaded since cannot mislead.

There is no digest, and so no caching, for code that reaches anything whose effect cannot be read here.
"""

import dis
import enum
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, get_args, get_origin

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import _Intrinsic, is_jitted

from . import extensions
from .extensions import NATIVE, is_library, is_within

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
LOADS_A_CONSTANT = frozenset(dis.hasconst)
START, NOTHING = (bytes([dis.opmap[name], 0]) for name in ("RESUME", "NOP"))  # a dropped docstring leaves a NOP


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _settings() -> str:
    numba.config.reload_config()  # as the compiler is about to
    return digest([getattr(numba.config, name, None) for name in SETTINGS])


# This folder says how everything else is compiled, in ways that no function's own code shows.
_MACHINERY = digest([file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))])
_FIRST_SETTINGS = _settings()
# numba keeps the helpers that it has compiled. After a change in mid-process they are a mixture of old and new, which
# no digest describes.
_first_readings: dict[FunctionType, "_Reading"] = {}


def of_surroundings() -> str | None:
    """The versions, the CPU and numba's settings."""
    if _settings() != _FIRST_SETTINGS:
        return None
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    return digest(versions, cpu_target.target_context.codegen().magic_tuple(), _FIRST_SETTINGS)


def of_code(*values: object) -> str | None:
    """These values, and every function and constant that they reach."""
    start, reached = _read_all(values)
    changed = [key for key, reading in reached.items() if reading != _first_readings.setdefault(key, reading)]
    readings = [start, *reached.values()]
    if changed or not all(reading.is_whole for reading in readings):
        return None
    numbers = {function: number for number, function in enumerate(reached)}
    return digest(_MACHINERY, [(text, [numbers[callee] for callee in callees]) for text, callees, _ in readings])


def functions_reached(*values: object) -> list[FunctionType]:
    _, reached = _read_all(values)
    return list(reached)


class _Reading(NamedTuple):
    text: str  # the same in every process, with a blank for each function
    callees: list[FunctionType]  # what fills the blanks
    is_whole: bool  # whether nothing else can change the machine code


def _read_all(values: tuple[object, ...]) -> tuple[_Reading, dict[FunctionType, _Reading]]:
    outside = extensions.from_outside()
    start, reached = _read(values), dict[FunctionType, _Reading]()
    found = list(start.callees)
    for function in found:  # which grows as they are read
        if function not in reached:
            reached[function] = _read_function(function, outside)
            found += reached[function].callees
    return start, reached


def _read_function(function: FunctionType, outside: extensions.Extensions) -> _Reading:
    names = frozenset(_names_in(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    marks, used = tuple(vars(function).items()), _members(function.__globals__, names)
    defaults = function.__defaults__, _options(function.__kwdefaults__), _options(outside.jitable.get(function))
    reading = _read((function.__code__, defaults, enclosed, marks, used), names)
    if outside.may_change(function):
        return reading._replace(is_whole=False)
    if is_within(NATIVE, function.__module__):  # the text of its file stands for whatever was not read
        return reading._replace(is_whole=True)
    return reading


def _read(values: tuple[object, ...], names: frozenset[str] = frozenset()) -> _Reading:
    """Of a module, only the attributes with these names count."""
    callees: list[FunctionType] = []
    unread: list[object] = []

    def describe(value: Any, names: frozenset[str]) -> object:
        match value:
            case None | str() | float() | int():  # the commonest, and so the first
                return value
            case FunctionType() if not is_library(value.__module__):
                callees.append(value)
                return ...
            case ModuleType() if is_library(value.__name__):
                return value.__name__
            case ModuleType():  # leaving out each name once it is followed ends a cycle of imports
                if "__getattr__" in vars(value):
                    unread.append(value)
                return [(name, describe(member, names - {name})) for name, member in _members(vars(value), names)]
            case CodeType():
                variables = value.co_argcount, value.co_varnames, value.co_freevars, value.co_names
                instructions, constants = _without_docstring(value)
                return instructions, variables, describe(constants, names)
            case tuple():
                return getattr(value, "_fields", ()), [describe(item, names) for item in value]
            case frozenset():
                return sorted(map(repr, value))
            case np.ndarray():
                return value.dtype, value.shape, value.tobytes()
            case type() | types.Type() if _is_plain_type(value):
                return _layout(value)
            case _Intrinsic():
                if not is_within(NATIVE, value.__module__) and not is_library(value.__module__):
                    unread.append(value)  # it runs Python of any kind to make its code
                return describe(value._defn, names)
            case _ if is_jitted(value):
                given_signatures = () if value._can_compile else tuple(map(str, value.nopython_signatures))
                options = _options(value.targetoptions), _options(value.locals), given_signatures
                return describe((value.py_func, options), names)
            case _ if _is_told_by_its_repr(value):
                return repr(value)
        unread.append(value)
        return None

    text = ADDRESS.sub("", repr(describe(values, names)))
    return _Reading(text, callees, not unread)


def _is_plain_type(kind: Any) -> bool:
    """Unlike a `jitclass`, say, whose methods are code."""
    if isinstance(kind, types.Type):
        return is_library(type(kind).__module__) or is_within(NATIVE, type(kind).__module__)
    is_built_in = is_library(kind.__module__) and type(kind) is type
    return is_built_in or issubclass(kind, tuple | enum.Enum | BaseException)


def _is_told_by_its_repr(value: Any) -> bool:
    if isinstance(value, FunctionType | BuiltinFunctionType | type(np.sum)):
        return is_library(value.__module__)
    if isinstance(value, np.ufunc):
        return getattr(np, value.__name__, None) is value
    constants = complex | bytes | slice | enum.Enum | np.generic | np.dtype
    return value is ... or isinstance(value, constants) or is_within(NATIVE, type(value).__module__)


def _options(options: dict[str, Any] | None) -> tuple[tuple[str, Any], ...]:
    return tuple((name, frozenset(value) if type(value) is set else value) for name, value in (options or {}).items())


@cache
def _without_docstring(code: CodeType) -> tuple[bytes, tuple[Any, ...]]:
    """The instructions, and the constants in the order of their use. These are the same under `python -OO`."""
    if len(code.co_consts) > 256:  # their numbers would not fit in an instruction's second byte
        return code.co_code, code.co_consts
    instructions, constants = bytearray(code.co_code), []
    for at, operation in enumerate(code.co_code[::2]):
        if operation in LOADS_A_CONSTANT:
            constants.append(code.co_consts[instructions[2 * at + 1]])
            instructions[2 * at + 1] = 0
    return bytes(instructions).replace(START + NOTHING, START, 1), tuple(constants)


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


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
