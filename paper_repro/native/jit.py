"""Compile kernels on first use, load them from the disk cache, or run the same bodies as plain Python."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload, register_jitable
from numpy.typing import NDArray

from .cache import SOURCES, CheckedCache
from .helpers import Helper

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Function = TypeVar("Function", bound=Callable[..., Any])

PLAIN = bool(numba.config.DISABLE_JIT)  # set by NUMBA_DISABLE_JIT=1
# "reassoc" would break argument reduction, and "nnan" would delete the checks for NaN.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
# `warnings.catch_warnings` swaps the whole process's filters, and two threads inside it can leave the wrong ones for
# good. numba enters it while compiling, so whatever else of ours enters it holds numba's lock too.
FILTERS_LOCK = global_compiler_lock


def _helper(function: Function, **options: Any) -> Function:
    return register_jitable(pipeline_class=Helper, no_cfunc_wrapper=True, **OPTIONS | options)(function)


def inline(function: Function) -> Function:
    """Mark a helper for kernels. Only inlined code lets the loop around it vectorise."""
    return _helper(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Mark a helper that holds a loop of its own."""
    return _helper(function)


def unrolled(function: Function) -> Function:
    """Like `inline`, for a helper with a short, fixed loop: that must be gone before the loop around it vectorises."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def summation(function: Function) -> Function:
    """Mark a helper whose loop adds numbers up, in whatever order is quickest."""
    return _helper(function, fastmath={"contract", "nsz", "reassoc"})


def macro(function: Function) -> Function:
    """Mark a helper that returns an array, which numba allows only if it is pasted into its caller."""
    return numba.njit(inline="always")(function)


def specialised(function: Function) -> Function:
    """Like `inline`, but compiled anew for each constant integer it is given, so that its loops unroll in full."""
    options = {"forceinline": True, "pipeline_class": Helper, "no_cfunc_wrapper": True, **OPTIONS}
    overload(function, jit_options=options, strict=False, prefer_literal=True)(lambda *_: function)
    return function


def intrinsic_or(plain: Callable[..., Any], prefer_literal: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """numba's `intrinsic`, with the twin that takes its place in plain Python."""
    return lambda typer: plain if PLAIN else intrinsic(prefer_literal=prefer_literal)(typer)


class Kernel:
    """A function that is compiled, or loaded from the disk cache, when `run` is first called.

    `run` does not check types: arrays must be flat, contiguous and of the declared dtype.
    """

    result: Any = None  # inferred
    options: ClassVar[dict[str, Any]] = {}

    def __init__(self, function: Callable[..., Any], arguments: Any, variant: str = "", cached: bool = True) -> None:
        self.function, self.arguments, self.cached = function, arguments, cached
        # numba names cache files after the function, so this name ties them to every kernel source.
        function.__qualname__ = f"{function.__name__}{variant}_{SOURCES}"
        self.run: Callable[..., Any] = self._run_plain if PLAIN else self._first_run
        self._dispatcher: Any = None

    @cached_property
    def address(self) -> int:
        """Where the machine code lies in this process, for `calls.caller`."""
        compiled = self._compiled()
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def _run_plain(self, *arguments: Any) -> Any:
        # Python's floats raise on overflow and on division by zero. NumPy's go on, as machine code does.
        numbers = [np.float64(value) if type(value) is float else value for value in arguments]
        with np.errstate(all="ignore"):
            return self.function(*numbers)

    def _first_run(self, *arguments: Any) -> Any:
        self.run = self._compiled().entry_point
        return self.run(*arguments)

    def _compiled(self) -> Any:
        with global_compiler_lock:
            if self._dispatcher is None:
                self._dispatcher = self._compile()
        return self._dispatcher.overloads[self.arguments]

    def _compile(self) -> Any:
        # Counting references to arrays and dispatching on types would double the cost of a small call.
        dispatcher = numba.njit(nogil=True, _nrt=False, no_cfunc_wrapper=True, **OPTIONS | self.options)(self.function)
        if self.cached:
            with suppress(RuntimeError, OSError):  # nowhere to write the cache
                dispatcher._cache = CheckedCache(self.function)
        dispatcher.compile(self.arguments if self.result is None else self.result(*self.arguments))
        return dispatcher


def kernel(*arguments: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a `Kernel` that takes these types."""
    return lambda function: Kernel(function, arguments)


REAL, INTEGER, FLAG = numba.float64, numba.int64, numba.boolean
REALS, COMPLEXES = numba.float64[::1], numba.complex128[::1]
READ_ONLY_REALS = REALS.copy(readonly=True)
