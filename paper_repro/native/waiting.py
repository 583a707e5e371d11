"""The wait while kernels compile: it is announced, kept short, and can be interrupted."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import FrameType
from typing import Any

from numba.core import event

QUIET = "PAPER_REPRO_QUIET"
NOTICE = f"Compiling… paper_repro builds each kernel on first use, and keeps it. {QUIET}=1 hides this line."


@cache  # so it speaks once in a process
def announce() -> None:
    if os.environ.get(QUIET, "") in ("", "0") and sys.stderr is not None:
        with suppress(OSError, ValueError):  # a closed stream must not cost the price
            print(NOTICE, file=sys.stderr, flush=True)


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
