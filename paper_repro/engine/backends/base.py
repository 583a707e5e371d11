"""What a back end is: a way to sum Re Σ_{k<M} c_k e^{ikθ} at many angles θ. It knows nothing of finance."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import ClassVar, NamedTuple

from ..native.annotations import Handle, Reference
from ..native.calls import deferred, entry, handle, interpreted
from ..native.jit import FILTERS_LOCK, Complexes, Reals, inline
from ..native.memory import Shared, load
from ..native.real import clamp

LONG_SUM = 2**22  # terms times points, after which a sum that is still running looks for Ctrl-C
NO_STATE = 0
THREAD_COUNTS = ("OMP_NUM_THREADS", "DUCC0_NUM_THREADS")


class Placing(NamedTuple):
    """How a back end makes angles of the points x on its way, which saves a pass over them."""

    origin: float
    step: float
    low: float  # points are held within these
    high: float


AS_GIVEN = Placing(0.0, -1.0, -math.inf, math.inf)
# (state, c, x, placing, slope, out) writes the sum plus slope × θ for each point. `out` may be x itself.
Sum = Callable[[Reference, Complexes, Reals, Placing, float, Reals], None]


class CompiledPlan(NamedTuple):
    """A plan as kernels see it."""

    sum: Sum
    state: Reference


@inline
def angle_of(x: float, placing: Placing) -> float:
    return placing.step * (placing.origin - clamp(x, placing.low, placing.high))


@contextmanager
def simple_thread_counts() -> Iterator[None]:
    """For a while, cut a list to its first count and hide an empty value. On either, ducc0 fails and pyFFTW warns."""
    with FILTERS_LOCK:
        given = {name: os.environ.pop(name) for name in THREAD_COUNTS if not os.environ.get(name, "0").isdecimal()}
        firsts = {name: value.partition(",")[0].strip() for name, value in given.items()}
        os.environ.update({name: first for name, first in firsts.items() if first.isdecimal()})
        try:
            yield
        finally:
            os.environ.update(given)


class Backend:
    """A plan for `terms` coefficients. It keeps nothing between calls that matters, and serves one thread.

    Its error is at most tol × Σ|c_k|, beyond what the rounding of θ itself causes. A subclass defines either `compiled`
    or `evaluate`, and gets the other from it.
    """

    floor: ClassVar[float]  # the smallest tol that it can meet
    library: ClassVar[str | None] = None  # the module that it imports when first planned

    def __init__(self, terms: int, tol: float) -> None:
        """Plan. What depends on the angles has to wait for `evaluate`."""

    def compiled(self) -> CompiledPlan:
        return CompiledPlan(_sum_in_python, handle(self))

    def evaluate(self, coefficients: Complexes, angles: Reals, slope: float) -> None:
        """Overwrite each θ, which must be finite, with the sum plus slope × θ."""
        _sum_compiled.run(self._shared.reference, coefficients, angles, slope)

    @cached_property
    def _shared(self) -> Shared[CompiledPlan]:
        return Shared(self.compiled())


@entry
def _sum_compiled(reference: Reference, c: Complexes, angles: Reals, slope: float) -> None:
    plan = load(reference, CompiledPlan)
    plan.sum(plan.state, c, angles, AS_GIVEN, slope, angles)


@interpreted
def _evaluate(plan: Handle[Backend], c: Complexes, angles: Reals, slope: float) -> None:
    plan.evaluate(c, angles, slope)


@deferred
def _sum_in_python(plan: Handle[Backend], c: Complexes, x: Reals, placing: Placing, slope: float, out: Reals) -> None:
    for j in range(x.size):
        out[j] = angle_of(x[j], placing)
    _evaluate(plan, c, out, slope)
