"""What a thread keeps between calls: scratch memory and the back ends' plans. Neither changes any result."""

import threading
from typing import NamedTuple

from ..backends.plans import Plans
from ..native.annotations import Reference
from ..native.memory import Shared
from ..native.scratch import Arena, Scratch


class Tools(NamedTuple):
    scratch: Scratch
    plans: Reference


class Workspace:
    """Serves one call at a time, on the thread that made it."""

    def __init__(self, plans: Plans) -> None:
        self.arena, self.misses = Arena(), plans.misses
        self._tools = Shared(Tools(self.arena.scratch, plans.reference))
        self.reference = self._tools.reference


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.plans = Plans()
        self.idle: list[Workspace] = []  # more than one only if a user's formula itself prices


this_thread = _ThisThread()
