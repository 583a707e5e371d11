"""A version for each benchmark that follows its work. asv's own sees only the method and `setup`.

A benchmark's work has parts: its methods, and the suite's functions, constants and table entries that they reach.
asv stores their digests with the results. The stored version holds until one of the stored parts changes.
"""

import ast
import functools
import hashlib
import inspect
import json
import re
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

KINDS = ("time", "timeraw", "track", "mem", "peakmem")
STEPS = ("setup_cache", "setup", "teardown")
NOT_WORK = ("beyond_reach", "params", "history", "_jobs")
DATA = dict | list | tuple | set | frozenset | range | str | int | float | complex | np.ndarray | functools.partial
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
LISTING = Path(__file__).resolve().parents[1] / "results" / "asv" / "benchmarks.json"
STORED = json.loads(LISTING.read_text(encoding="utf-8")) if LISTING.exists() else {}


class _Code(NamedTuple):
    """What one function says, and what it names."""

    tokens: list[str]
    literals: list[Any]
    named: dict[str, Any]  # the suite's functions and constants
    tables: dict[str, dict[Any, Any]]  # the dictionaries in which it looks something up
    attributes: list[str]  # those of `self`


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


def _in_suite(thing: Any) -> bool:
    return getattr(inspect.getmodule(thing), "__package__", None) == __package__


def _is_helper(thing: Any) -> bool:
    return (inspect.isfunction(inspect.unwrap(thing)) or inspect.isclass(thing)) and _in_suite(thing)


@functools.cache
def _definitions(module: types.ModuleType) -> list[Any]:
    nodes = ast.walk(ast.parse(inspect.getsource(module)))
    return [node for node in nodes if isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef)]


def _source(helper: Any) -> ast.Module:
    """Its definition, from its module's tree: its own lines need not parse by themselves."""
    named = [node for node in _definitions(sys.modules[helper.__module__]) if _name(node) == helper.__name__]
    if inspect.isclass(helper):
        return ast.Module(named, [])
    line = inspect.unwrap(helper).__code__.co_firstlineno
    return ast.Module([node for node in named if _first_line(node) == line], [])


def _name(definition: Any) -> str:
    return getattr(definition, "name", "<lambda>")


def _first_line(definition: Any) -> int:
    return min(node.lineno for node in (definition, *getattr(definition, "decorator_list", ())))


@functools.cache
def _read(function: Callable[..., Any]) -> _Code:
    tree, scope = _source(function), vars(sys.modules[function.__module__])
    nodes = list(ast.walk(tree))
    subscripted = [node.value for node in nodes if isinstance(node, ast.Subscript)]
    code = _Code(list(_tokens(tree)), [node.value for node in nodes if isinstance(node, ast.Constant)], {}, {}, [])
    for node in nodes:
        match node:
            case ast.Attribute(ast.Name("self"), name):
                code.attributes.append(name)
                continue
            case ast.Attribute(ast.Name(module), name) if inspect.ismodule(scope.get(module)):
                home = vars(scope[module]) if _in_suite(scope[module]) else {}
            case ast.Name(name):
                home = scope
            case _:
                continue
        value: Any = home.get(name)
        if isinstance(value, DATA) or _is_helper(value):
            found = code.tables if isinstance(value, dict) and node in subscripted else code.named
            found[f"{home['__name__'].partition('.')[2]}.{name}"] = value
    return code


def _members(group: type, name: str) -> dict[str, Any]:
    """A class's attribute, and those of its bases that it may reach through `super`."""
    found: dict[str, Any] = {}
    for base in (base for base in group.__mro__ if name in vars(base)):
        member = vars(base)[name]
        member = member.fget if isinstance(member, property) else getattr(member, "__func__", member)
        if not (isinstance(member, DATA) or _is_helper(member)):
            break
        found[f"{base.__name__}.{name}" if found else name] = member
        if not (_is_helper(member) and "'super'" in _read(member).tokens):
            break
    return found


def _entries(table: dict[Any, Any], keys: list[Any]) -> dict[Any, Any]:
    """Those whose keys are among the benchmark's parameters, or written in its code.

    If there are none, the benchmark must compute its keys. Then every entry counts.
    """
    return {key: entry for key, entry in table.items() if key in keys} or table


def _helpers_in(part: Any) -> Iterator[Any]:
    if _is_helper(part):
        yield part
    for item in _items(part):
        yield from _helpers_in(item)


def _items(part: Any) -> list[Any]:
    if isinstance(part, functools.partial):
        return [part.func, part.args, part.keywords]
    return [*part.items()] if isinstance(part, dict) else [*part] if isinstance(part, list | tuple) else []


def _parts(group: type, method: str) -> dict[str, Any]:
    params = getattr(group, "params", [])
    choices = [value for axis in params for value in (axis if isinstance(axis, list | tuple) else [axis])]
    parts: dict[str, Any] = dict.fromkeys(STEPS)
    for step in (method, *STEPS):
        parts |= _members(group, step)
    while True:
        codes = [_read(helper) for part in parts.values() for helper in _helpers_in(part)]
        keys = choices + [literal for code in codes for literal in code.literals]
        reached: dict[str, Any] = {}
        for code in codes:
            reached |= code.named
            for name, table in code.tables.items():
                reached |= {f"{name}[{key}]": entry for key, entry in _entries(table, keys).items()}
            for name in (name for name in code.attributes if name not in NOT_WORK):
                reached |= _members(group, name)
        if reached.keys() <= parts.keys():
            return parts
        parts |= reached


def _digest(part: Any) -> str:
    """The same in every process."""
    if _is_helper(part):
        text = repr(_read(part).tokens)
    else:
        value = part.tolist() if isinstance(part, np.ndarray) else part
        text = ADDRESS.sub("", repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value))
        text += "".join(map(_digest, _helpers_in(part)))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _version(name: str, work: dict[str, str]) -> str:
    if name in STORED and all(
        work.get(part, digest) == digest for part, digest in STORED[name].get("work", {}).items()
    ):
        return STORED[name]["version"]
    return _digest(sorted(work.items()))


class Versioned:
    """Gives each benchmark of a subclass its `work` and its `version`."""

    def __init_subclass__(cls) -> None:
        for name, method in inspect.getmembers(cls, inspect.isfunction):
            if name.split("_")[0] in KINDS:
                work = {part: _digest(content) for part, content in _parts(cls, name).items()}
                version = _version(f"{cls.__module__.partition('.')[2]}.{cls.__name__}.{name}", work)
                # A copy, since classes that inherit one method need a version each.
                own = types.FunctionType(
                    method.__code__, method.__globals__, name, method.__defaults__, method.__closure__
                )
                vars(own).update(vars(method), work=work, version=version)
                setattr(cls, name, own)
