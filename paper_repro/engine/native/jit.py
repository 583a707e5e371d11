"""Compile kernels on first use, load them from the disk cache, or run the same bodies as plain Python."""

import uuid
from collections.abc import Callable
from types import FunctionType
from typing import Any, ClassVar, TypeVar

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from . import fingerprint, waiting
from .cache import CheckedCache
from .compiler import HelperCompiler, KernelCompiler
from .lowering import FASTMATH

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Function = TypeVar("Function", bound=Callable[..., Any])

PLAIN = bool(numba.config.DISABLE_JIT)  # set by NUMBA_DISABLE_JIT=1
# Counting references to arrays (`_nrt`) would cost a small call 6 to 12%.
OPTIONS = {"error_model": "numpy", "fastmath": FASTMATH, "_nrt": False, "no_cfunc_wrapper": True}
# `warnings.catch_warnings` swaps the whole process's filters, and two threads inside it can leave the wrong ones for
# good. numba enters it while compiling, so whatever else of ours enters it holds numba's lock too.
# A fork waits for the same lock.
FILTERS_LOCK = global_compiler_lock
HELPER_OPTIONS: dict[str, dict[str, Any]] = {
    "inline": {"forceinline": True},
    "subroutine": {},
    "unrolled": {"forceinline": True, "pipeline_class": KernelCompiler},
    "summation": {"fastmath": FASTMATH | {"reassoc"}},
    "specialised": {"forceinline": True},
}
_registered: set[Callable[..., Any]] = set()


def _helper(function: Any, kind: str) -> Any:
    """Let kernels call a function, which Python can still call as it is."""
    function.compiled_as = kind
    options = OPTIONS | {"pipeline_class": HelperCompiler, "forceinline": False} | HELPER_OPTIONS[kind]
    register = overload(function, jit_options=options, strict=False, prefer_literal=kind == "specialised")
    register(lambda *_, **__: function)
    _registered.add(function)
    return function


def register_if_helper(function: Any) -> None:
    """A helper that was pickled by value has its mark, but numba has not heard of it in this process."""
    if hasattr(function, "compiled_as") and function not in _registered:
        _helper(function, function.compiled_as)


def inline(function: Function) -> Function:
    """Mark a helper for kernels. Only inlined code lets the loop around it vectorise."""
    return _helper(function, "inline")


def subroutine(function: Function) -> Function:
    """Mark a helper that holds a loop of its own."""
    return _helper(function, "subroutine")


def unrolled(function: Function) -> Function:
    """Like `inline`, for a helper with a short, fixed loop: that must be gone before the loop around it vectorises."""
    return _helper(function, "unrolled")


def summation(function: Function) -> Function:
    """Mark a helper whose loop adds numbers up, in whatever order is quickest."""
    return _helper(function, "summation")


def macro(function: Function) -> Function:
    """Mark a helper that returns an array, which numba allows only if it is pasted into its caller."""
    return numba.njit(inline="always")(function)


def specialised(function: Function) -> Function:
    """Like `inline`, but compiled anew for each constant integer it is given, so that its loops unroll in full."""
    return _helper(function, "specialised")


def intrinsic_or(plain: Callable[..., Any], prefer_literal: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """numba's `intrinsic`, with the twin that takes its place in plain Python."""
    return lambda typer: plain if PLAIN else intrinsic(prefer_literal=prefer_literal)(typer)


def _renamed(function: Any, name: str) -> Callable[..., Any]:
    copy = FunctionType(function.__code__, function.__globals__, name, function.__defaults__, function.__closure__)
    copy.__qualname__ = name
    return copy


class Kernel:
    """A function that is compiled, or loaded from the disk cache, when `run` is first called.

    Arrays must be flat, contiguous and of the declared dtype, or `run` raises `TypeError`.
    """

    result: Any = None  # inferred
    options: ClassVar[dict[str, Any]] = {}
    registry: ClassVar[dict[str, "Kernel"]] = {}  # every kernel, by name

    def __init__(self, function: Callable[..., Any], arguments: Any, variant: str = "", cached: bool = True) -> None:
        """`variant` tells apart the kernels that are made from one `def`."""
        self.function, self.arguments, self.cached = function, arguments, cached
        function.__qualname__ = f"{function.__name__}_{variant}" if variant else function.__name__
        self.name = f"{function.__module__}.{function.__qualname__}"
        while self.name in self.registry:  # machine code finds a kernel by name, and two models may share theirs
            self.name += "_"
        self.registry[self.name] = self
        self.run: Callable[..., Any] = self._run_plain if PLAIN else self._first_run
        self._dispatcher: Any = None
        self._cache: CheckedCache | None = None

    def __repr__(self) -> str:
        """All that counts in the key of a kernel that calls it by address."""
        return f"<kernel {self.name}{self.arguments} -> {self.result}>"

    def address(self) -> int:
        """Where the machine code lies in this process, for `calls.Routine`."""
        compiled = self.build().overloads[self.arguments]
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def build(self, on_unsaved: Callable[[str], None] = waiting.announce_unsaved) -> Any:
        """numba's dispatcher, with the machine code compiled or loaded. `on_unsaved` is told why it is not on disk."""
        with global_compiler_lock:
            if self._dispatcher is None:
                with waiting.interruptible(), waiting.garbage_left():
                    self._dispatcher = self._compile()
            if self._cache and self._cache.refusals:
                on_unsaved(self._cache.complaint())
        return self._dispatcher

    def _run_plain(self, *arguments: Any) -> Any:
        # Python's floats raise on overflow and on division by zero. NumPy's go on, as machine code does.
        numbers = [np.float64(value) if type(value) is float else value for value in arguments]
        with np.errstate(all="ignore"):
            return self.function(*numbers)

    def _first_run(self, *arguments: Any) -> Any:
        self.run = self.build()
        return self.run(*arguments)

    def _compile(self) -> Any:
        signature = self.arguments if self.result is None else self.result(*self.arguments)
        version = fingerprint.of_code(self.function, self)
        # The name becomes a symbol, which no other code may share, whichever process compiled it.
        function = _renamed(self.function, f"{self.function.__qualname__}_{version or uuid.uuid4().hex}")
        dispatcher = numba.njit(nogil=True, pipeline_class=KernelCompiler, **OPTIONS | self.options)(function)
        if version and self.cached:
            dispatcher._cache = self._cache = CheckedCache(self.name, fingerprint.of_surroundings(), version)
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher


REAL, INTEGER, FLAG = numba.float64, numba.int64, numba.boolean
REALS, COMPLEXES = numba.float64[::1], numba.complex128[::1]
