"""Whose code a function is, and what other code than ours has taught numba.

`overload` and its kin attach a body to a function from afar. Nothing in the function itself leads to that body.
"""

import os
import sys
from collections.abc import Iterator
from functools import cache, lru_cache
from types import FunctionType
from typing import Any, NamedTuple

from numba.core.imputils import builtin_registry as lowering
from numba.core.typing.templates import builtin_registry as typing
from numba.extending import register_jitable

PACKAGE, _, _ = __name__.partition(".")
NATIVE, _, _ = __name__.rpartition(".")


@cache
def is_library(module: str | None) -> bool:
    """Whether a version number stands for this module's code."""
    top, _, _ = str(module).partition(".")
    if top in sys.stdlib_module_names:  # unless a user's file has taken its name
        file = getattr(sys.modules.get(top), "__file__", None) or ""
        return not file.endswith(".py") or file.startswith(os.path.dirname(os.__file__))
    return top in ("numba", "llvmlite", "numpy")


def is_within(package: str, module: str | None) -> bool:
    return f"{module}.".startswith(f"{package}.")


class Extensions(NamedTuple):
    replaced: set[FunctionType]  # in compiled code, these have another body than their own
    jitable: dict[FunctionType, dict[str, Any]]  # the options of those that `register_jitable` marked
    overloaders: set[str]  # the modules that gave a new body to an operator, a method or a library's function

    def may_change(self, function: FunctionType) -> bool:
        """No name need lead to an operator or a method. But the package relies on none that is defined outside it."""
        if function in self.replaced:
            return True
        if is_within(PACKAGE, function.__module__):
            return any(is_within(PACKAGE, module) for module in self.overloaders)
        return bool(self.overloaders)


def from_outside() -> Extensions:
    return _read_registries(
        len(typing.globals), len(typing.attributes), len(lowering.getattrs), len(lowering.functions)
    )


@lru_cache(maxsize=1)
def _read_registries(*sizes: int) -> Extensions:
    """The registries only grow, so their sizes tell when to read them again."""
    replaced, jitable, overloaders = set(), {}, set()
    for target, body, options in _registered():
        author = getattr(body, "__module__", None)
        if is_within(NATIVE, author):
            continue
        if isinstance(target, FunctionType) and not is_library(target.__module__):
            if author == register_jitable.__module__:
                jitable[target] = options
            else:
                replaced.add(target)
        elif author and not is_library(author):  # some of numba's own are made by `exec`, and have no module
            overloaders.add(author)
    return Extensions(replaced, jitable, overloaders)


def _registered() -> Iterator[tuple[Any, Any, dict[str, Any]]]:
    """What was extended, the function that gives its body, and the options that it is compiled with."""
    for target, kind in typing.globals:
        for template in getattr(kind, "templates", ()):
            if hasattr(template, "_overload_func"):
                yield target, template._overload_func, template._jit_options
    for template in typing.attributes:
        if hasattr(template, "_overload_func"):
            yield template.key, template._overload_func, {}
    for body, target, _ in (*lowering.functions, *lowering.getattrs):
        yield target, body, {}
