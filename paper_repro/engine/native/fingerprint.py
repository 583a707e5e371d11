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
LOAD_GLOBAL, LOAD_ATTR, EXTENDED_ARG, CACHE = map(dis.opmap.get, ("LOAD_GLOBAL", "LOAD_ATTR", "EXTENDED_ARG", "CACHE"))
LOADS_AN_ATTRIBUTE = LOAD_ATTR, dis.opmap.get("LOAD_METHOD")
HAS_A_FLAG = (LOAD_GLOBAL, LOAD_ATTR) if sys.version_info >= (3, 12) else (LOAD_GLOBAL,)  # in its argument's last bit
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


def changed_since_compiled(*values: object) -> list[FunctionType]:
    """The functions reached whose code, helpers or constants are no longer those that were first read."""
    _, reached = _read_all(values)
    firsts = {function: _first_readings.get(function, reading) for function, reading in reached.items()}
    return [function for function, reading in reached.items() if not reading.has_code_of(firsts[function])]


class _Reading(NamedTuple):
    text: str  # the same in every process, with a blank for each function
    callees: list[FunctionType]  # what fills the blanks
    is_whole: bool  # whether nothing else can change the machine code

    def has_code_of(self, other: "_Reading") -> bool:
        """`is_whole` does not count, since any library may end it by registering an overload."""
        return self.text == other.text and self.callees == other.callees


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
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    marks, used = tuple(vars(function).items()), tuple(_globals_of(function))
    defaults = function.__defaults__, _options(function.__kwdefaults__), _options(outside.jitable.get(function))
    reading = _read((function.__code__, defaults, enclosed, marks, used))
    if outside.may_change(function):
        return reading._replace(is_whole=False)
    if is_within(NATIVE, function.__module__):  # the text of its file stands for whatever was not read
        return reading._replace(is_whole=True)
    return reading


def _read(values: tuple[object, ...]) -> _Reading:
    callees: list[FunctionType] = []
    unread: list[object] = []

    def describe(value: Any) -> object:
        match value:
            case None | str() | float() | int():  # the commonest, and so the first
                return value
            case FunctionType() if not is_library(value.__module__):
                callees.append(value)
                return ...
            case ModuleType() if is_library(value.__name__):  # any other may be handed on, to be read anywhere
                return value.__name__
            case CodeType():
                arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags & inspect.CO_VARARGS
                names = value.co_varnames, value.co_cellvars, value.co_freevars, value.co_names
                instructions, constants = _without_docstring(value)
                return instructions, _try_blocks(value), arguments, names, describe(constants)
            case tuple():
                return getattr(value, "_fields", ()), [describe(item) for item in value]
            case frozenset():
                return sorted(map(repr, value))
            case np.ndarray():
                return value.dtype, value.shape, value.tobytes()
            case type() | types.Type() if _is_plain_type(value):
                return _layout(value)
            case _Intrinsic():
                if not is_within(NATIVE, value.__module__) and not is_library(value.__module__):
                    unread.append(value)  # it runs Python of any kind to make its code
                return describe(value._defn)
            case _ if is_jitted(value):
                given_signatures = () if value._can_compile else tuple(map(str, value.nopython_signatures))
                options = _options(value.targetoptions), _options(value.locals), given_signatures
                return describe((value.py_func, options))
            case _ if _is_told_by_its_repr(value):
                return repr(value)
        unread.append(value)
        return None

    text = ADDRESS.sub("", repr(describe(values)))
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


def _try_blocks(code: CodeType) -> list[list[int]]:
    """No instruction shows where a `try` starts or ends. Places count from the end, which `python -OO` leaves alone."""
    blocks = dis.Bytecode(code).exception_entries if code.co_exceptiontable else []  # type: ignore[attr-defined]
    return [[len(code.co_code) - place for place in (block.start, block.end, block.target)] for block in blocks]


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


def _globals_of(function: FunctionType) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each global value that it names. A dotted name is followed through any modules but the libraries'."""
    for name, *attributes in _dotted_names(function.__code__):
        if name in function.__globals__:
            path, value = [name], function.__globals__[name]
            for attribute in attributes:
                if not isinstance(value, ModuleType) or is_library(value.__name__) or attribute not in vars(value):
                    break
                path, value = [*path, attribute], vars(value)[attribute]
            yield tuple(path), value


@cache
def _dotted_names(code: CodeType) -> list[tuple[str, ...]]:
    """Such as ("real", "exp"). `dis.get_instructions` would add 40 ms to the start of every process."""
    found: list[list[str]] = []
    argument, is_open = 0, False
    for operation, byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == CACHE:
            continue
        argument |= byte
        if operation == EXTENDED_ARG:
            argument <<= 8
            continue
        if operation == LOAD_GLOBAL:
            found.append([])
        is_open = operation == LOAD_GLOBAL or (is_open and operation in LOADS_AN_ATTRIBUTE)
        if is_open:
            found[-1].append(code.co_names[argument // 2 if operation in HAS_A_FLAG else argument])
        argument = 0
    nested = (name for inner in code.co_consts if isinstance(inner, CodeType) for name in _dotted_names(inner))
    return sorted({*map(tuple, found), *nested})
