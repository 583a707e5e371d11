"""Finding what a user names as MODULE:NAME."""

import importlib
import os
import sys


def imported(entry: str, noun: str) -> object:
    """The module may be a file in the working directory. `noun` says what is sought, for the error."""
    module_name, _, name = entry.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())  # as `python -m` does, and an installed command does not
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:  # it is the user's code that runs
        raise ValueError(f"cannot import {module_name!r} for {entry}: {type(error).__name__}: {error}") from None
    if not hasattr(module, name):
        raise ValueError(f"cannot enter {entry}: the module {module_name} has no {noun} {name!r}")
    return getattr(module, name)
