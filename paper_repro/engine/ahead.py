"""Compile every kernel ahead of its first use, for an image or a CI job."""

import importlib
import pkgutil
from collections.abc import Callable
from functools import partial

from . import backends, cos, models
from .native import sources
from .native.jit import PLAIN, Kernel


def _make_every_kernel() -> None:
    """A kernel is made when its module is imported."""
    for package in (models, backends, cos):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)


def _refuse(reason: str) -> None:
    raise ValueError(reason)


def steps() -> list[tuple[str, Callable[[], object]]]:
    """Each kernel's name, and a function that compiles it into the disk cache unless it is there already.

    That function raises a `ValueError`, which names the folders, if the kernel cannot be saved.
    """
    if PLAIN:
        return []
    if not sources.FILES:
        _refuse(f"compiled kernels cannot be saved without their source: {sources.ENGINE} is not a folder of .py files")
    _make_every_kernel()
    prefix = f"{__package__}."
    ours = {name: kernel for name, kernel in Kernel.registry.items() if name.startswith(prefix)}
    return [(name.removeprefix(prefix), partial(kernel.build, _refuse)) for name, kernel in ours.items()]
