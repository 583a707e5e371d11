"""Finding what a user names as MODULE:NAME."""

import importlib
import os
import sys
import traceback


def _place(error: BaseException, module_name: str) -> str:
    """The last line of the user's own module that ran, if any did."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_globals.get("__name__") == module_name]
    return f" (line {lines[-1]})" if lines else ""


def imported(entry: str, noun: str) -> object:
    """The module may be a file in the working directory. `noun` says what is sought, for the error."""
    module_name, _, name = entry.partition(":")
    if module_name.endswith(".py"):
        raise ValueError(f"cannot import {module_name!r} for {entry}: write {module_name.removesuffix('.py')}:{name}")
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())  # as `python -m` does, and an installed command does not
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:  # it is the user's code that runs
        fault = f"{type(error).__name__}: {error}{_place(error, module_name)}"
        raise ValueError(f"cannot import {module_name!r} for {entry}: {fault}") from None
    if not hasattr(module, name):
        raise ValueError(f"cannot enter {entry}: the module {module_name} has no {noun} {name!r}")
    return getattr(module, name)
