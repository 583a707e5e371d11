"""The wait while kernels compile: it is announced, kept short, can be interrupted, and holds up a fork."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType
from typing import Any

from llvmlite.binding import ffi
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

QUIET = "PAPER_REPRO_QUIET"
NOTICE = (
    "Compiling… paper_repro builds each kernel on first use, and keeps those of the engine. "
    f"NUMBA_DISABLE_JIT=1 answers small calls at once, and {QUIET}=1 hides this line."
)
_told: set[str] = set()


def _tell_once(topic: str, line: str) -> None:
    if topic not in _told and os.environ.get(QUIET, "") in ("", "0") and sys.stderr is not None:
        _told.add(topic)
        with suppress(OSError, ValueError):  # a closed stream must not cost the price
            print(line, file=sys.stderr, flush=True)


def announce() -> None:
    _tell_once("compiling", NOTICE)


def announce_unsaved(reason: str) -> None:
    _tell_once("unsaved", f"paper_repro: {reason}")


@contextmanager
def garbage_left() -> Iterator[None]:
    """Pause the collector, which would disturb a timing, and takes 6% of a compile's time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class _HeldInterrupt(event.Listener):
    """Holds Ctrl-C until the compiler's next pass starts."""

    def __init__(self, handler: Any) -> None:
        self.handler, self.pending = handler, False

    def hold(self, number: int, frame: FrameType | None) -> None:
        self.pending = True

    def deliver(self) -> None:
        if self.pending:
            self.pending = False
            self.handler(signal.SIGINT, None)

    def on_start(self, _: Any) -> None:
        self.deliver()

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def interruptible() -> Iterator[None]:
    """Deliver Ctrl-C only where it is safe. Inside one of LLVM's callbacks it is lost, and the machine code with it."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield  # no Python handler can run here
        return
    interrupt = _HeldInterrupt(handler)
    signal.signal(signal.SIGINT, interrupt.hold)
    try:
        with event.install_listener("numba:run_pass", interrupt):
            yield
    finally:
        signal.signal(signal.SIGINT, handler)
        interrupt.deliver()


def _hold_across_a_fork(lock: Any) -> None:
    """A child has only the thread that forked, so a lock that another thread held would stay held for good."""
    release = partial(lock.__exit__, None, None, None)
    os.register_at_fork(before=lock.__enter__, after_in_parent=release, after_in_child=release)


if hasattr(os, "register_at_fork"):  # the last to be registered is taken first, which is the compiler's own order
    _hold_across_a_fork(ffi.lib._lock)
    _hold_across_a_fork(global_compiler_lock)
