"""The key of a kernel in the disk cache: the engine's source, the versions, the CPU and numba's settings.

The source does not show which formulas a kernel was made from, or a constant that was patched. So the key also has the
values that the kernel's functions name. A kernel that reaches a function from outside the engine has no key.
"""

import dis
import hashlib
import re
import sys
from collections import defaultdict
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target

from . import sources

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
LIBRARIES = ("numba", "numpy", "typing")  # a version number stands for their functions
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
# numba keeps the helpers that it has compiled, so after any change it holds a mixture that no key describes.
_settings_seen: set[str] = set()
_uses_seen: defaultdict[FunctionType, set[object]] = defaultdict(set)


def digest(*parts: object) -> str:
    return hashlib.sha256(ADDRESS.sub("", repr(parts)).encode()).hexdigest()[:16]


def _note_settings() -> None:
    numba.config.reload_config()  # as the compiler is about to
    _settings_seen.add(repr([getattr(numba.config, name, None) for name in SETTINGS]))


_note_settings()


def of_surroundings() -> str:
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    return digest(versions, cpu_target.target_context.codegen().magic_tuple(), _settings_seen)


def of_code(*values: object) -> str | None:
    """Of the source, these values and all that they reach. It is None if their machine code must not be cached."""
    _note_settings()
    reached = functions_reached(values)
    is_ours = all(sources.holds(function.__code__.co_filename) for function in reached)
    if not is_ours or not sources.are_untouched() or len(_settings_seen) > 1 or any(map(has_changed, reached)):
        return None
    return digest(sources.DIGEST, _described(values, []), [_uses_seen[function] for function in reached])


def functions_reached(values: tuple[object, ...]) -> list[FunctionType]:
    """It also notes what each of them uses now, for `has_changed`."""
    reached: list[FunctionType] = []
    _described(values, reached)
    for function in reached:  # which grows as they are read
        _uses_seen[function].add(_described(_used_by(function), reached))
    return reached


def has_changed(function: FunctionType) -> bool:
    return len(_uses_seen[function]) > 1


def _described(value: Any, reached: list[FunctionType]) -> object:
    """A hashable record of a value. Its functions are added to `reached`."""
    match value := getattr(value, "__wrapped__", value):  # numba's decorators keep the function there
        case FunctionType() if str(value.__module__).partition(".")[0] not in LIBRARIES:
            if value not in reached:
                reached.append(value)
            return value.__module__, value.__code__.co_firstlineno, value
        case tuple():
            return tuple(_described(item, reached) for item in value)
        case np.ndarray():
            return value.dtype, value.shape, value.tobytes()
        case ModuleType():
            return value.__name__
    return repr(value)


def _used_by(function: FunctionType) -> tuple[object, ...]:
    """Its names are looked up in its globals, and in the engine's modules among those."""
    names = _names_in(function.__code__)
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [vars(value) for value in named if isinstance(value, ModuleType)]
    ours = [module for module in modules if sources.holds(module.get("__file__"))]
    members = [module[name] for module in ours for name in names if name in module]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return *named, *members, *enclosed, function.__defaults__


def _names_in(code: CodeType) -> list[str]:
    """In a notebook, `math.gamma` must not count as a use of a variable `gamma`. For the engine, `dis` is too slow."""
    nested = [name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names_in(inner)]
    if sources.holds(code.co_filename):
        return [*code.co_names, *nested]
    return [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"] + nested
