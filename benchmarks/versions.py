"""A version for each benchmark that follows its workload. asv's own sees only the method and `setup`."""

import ast
import functools
import hashlib
import inspect
import json
import textwrap
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

KINDS = ("time", "timeraw", "track", "peakmem")
# For each benchmark, the digests whose work is that of results stored under another version.
SAME_WORK = json.loads(Path(__file__).with_name("same_work.json").read_text(encoding="utf-8"))


def _tokens(node: Any) -> Iterator[str]:
    """The code without its comments, docstrings, annotations and layout, alike in every version of Python."""
    if isinstance(node, list):
        for item in node:
            yield from _tokens(item)
    elif not isinstance(node, ast.AST):
        yield repr(node)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        yield type(node).__name__
        for field, value in ast.iter_fields(node):
            if field not in ("annotation", "returns") and value is not None:
                yield from _tokens(value)
        yield "end"


@functools.cache
def _read(function: Callable[..., Any]) -> tuple[list[str], list[Callable[..., Any]]]:
    """A function's code and the public constants that it names, and the suite's functions that it names."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    work, scope = list(_tokens(tree)), function.__globals__
    helpers: list[Callable[..., Any]] = []
    for node in ast.walk(tree):
        match node:
            case ast.Name(name):
                value = scope.get(name)
            case ast.Attribute(ast.Name(module), name) if inspect.ismodule(scope.get(module)):
                value = getattr(scope[module], name) if _in_suite(scope[module]) else None
            case _:
                continue
        if inspect.isfunction(value) and _in_suite(value):
            helpers.append(value)
        elif isinstance(value, dict | list | tuple | str | int | float) and not name.startswith("_"):
            work.append(repr(value))
    return work, helpers


def _digest(functions: list[Callable[..., Any]]) -> str:
    for function in functions:  # the list grows until it holds every helper
        functions.extend(helper for helper in _read(function)[1] if helper not in functions)
    return hashlib.sha256(repr([_read(function)[0] for function in functions]).encode()).hexdigest()[:16]


def _in_suite(thing: Any) -> bool:
    return getattr(inspect.getmodule(thing), "__package__", None) == __package__


class Versioned:
    """Gives each benchmark of a subclass a digest of its method, `setup`, `prepare` and all that they use."""

    def __init_subclass__(cls) -> None:
        for name, method in inspect.getmembers(cls, inspect.isfunction):
            if name.split("_")[0] in KINDS:
                steps = (getattr(cls, step, None) for step in (name, "setup", "prepare", *method.__code__.co_names))
                digest = _digest([step for step in steps if inspect.isfunction(step)])
                # A copy, since classes that inherit one method need a version each.
                own = types.FunctionType(method.__code__, method.__globals__, name, None, method.__closure__)
                version = SAME_WORK.get(f"{cls.__name__}.{name}", {}).get(digest, digest)
                vars(own).update(vars(method), version=version)
                setattr(cls, name, own)
