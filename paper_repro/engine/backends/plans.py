"""From a kernel to a back end: the choice that "auto" makes, and the cache of plans."""

import math
import weakref
from typing import Any, NamedTuple

from ..native.annotations import Handle, Reference
from ..native.calls import identity, interpreted
from ..native.instructions import bits_of
from ..native.jit import FILTERS_LOCK, Complexes, Reals, inline, subroutine
from ..native.lanes import IN_ONE_REGISTER, LANES
from ..native.memory import Shared, SharedList, load
from . import BACKENDS
from .base import NO_STATE, Backend, CompiledPlan, Placing
from .direct import sum_directly
from .fftw import Fftw
from .keeping import plain_class
from .library import LibraryBackend
from .trial import Miss, miss_of

MOST_PLANS, MOST_PLANNED_TERMS = 256, 2**21  # for each thread; a plan takes about 100 bytes a term
# Costs, in about nanoseconds. The direct sum gains far more from wide registers than the FFT does.
HORNER_STEP, FFT_START, FFT_TERM, FFT_POINT = 1.0 if IN_ONE_REGISTER else 1.6, 400.0, 3.0, 3.0
FFTW_FLOOR = Fftw.floor
PATIENCE = 16.0  # how many times the cost of `fftw` a direct sum may take, for digits that `fftw` cannot give
SLOT_BITS = 10
HASH_MULTIPLIER = 0x1E3779B97F4A7C15  # 2^64 over the golden ratio, less its top bit


class Choice(NamedTuple):
    backend: Handle[type[Backend]]
    automatic: bool  # whether the direct sum takes its place where that is cheaper
    is_patient: bool  # and below `FFTW_FLOOR` also where it is dearer, since it has no floor


class Slot(NamedTuple):
    backend: Handle[Any]
    terms: int
    tol: float
    plan: CompiledPlan
    floor: float


class _Index(NamedTuple):
    plans: Handle["Plans"]
    slots: list[Slot]


EMPTY = Slot(None, 0, 0.0, CompiledPlan(sum_directly, NO_STATE), 0.0)


class _Unsound(Backend):
    """A plan that missed the exact sum. Each use of it is noted, so that every call which rests on it warns."""

    def __init__(self, plan: Backend, miss: Miss, misses: list[Miss]) -> None:
        self._plan, self._miss, self._misses = plan, miss, misses

    def evaluate(self, coefficients: Complexes, angles: Reals, slope: float) -> None:
        self._plan.evaluate(coefficients, angles, slope)
        self._misses.append(self._miss)


class Plans:
    """One thread's plans, since a plan owns its buffers. Kernels find those used last in a hash table."""

    def __init__(self) -> None:
        self.kept: dict[tuple[type[Backend], int, float], Backend] = {}
        self.misses: list[Miss] = []  # of the plans used since the caller last emptied it
        self._slots = SharedList(Slot, [EMPTY] * 2**SLOT_BITS)
        self._places: dict[tuple[type[Backend], int, float], int] = {}
        self._index = Shared(_Index(weakref.proxy(self), self._slots))  # weak, so that plans end with their thread
        self.reference = self._index.reference

    def get(self, backend: type[Backend], terms: int, tol: float) -> Backend:
        kept = self.kept
        if (found := kept.get((backend, terms, tol))) is None:
            while kept and (len(kept) >= MOST_PLANS or terms + sum(key[1] for key in kept) > MOST_PLANNED_TERMS):
                self._drop_oldest()
            found = kept[backend, terms, tol] = self._new_plan(backend, terms, tol)
        return found

    def clear(self) -> None:
        while self.kept:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        oldest = next(iter(self.kept))
        if oldest in self._places:
            self._slots.replace(self._places.pop(oldest), EMPTY)
        del self.kept[oldest]

    def _new_plan(self, backend: type[Backend], terms: int, tol: float) -> Backend:
        """A back end from outside is tried first. Our own are held to the exact sum by their tests."""
        if backend in BACKENDS.values():
            with FILTERS_LOCK:  # so that no fork finds a library half imported, or its planner locked
                return backend(terms, tol)
        plan = backend(terms, tol)
        if not issubclass(backend, LibraryBackend) or plain_class(backend).__module__.startswith("paper_repro."):
            return plan
        miss = miss_of(plain_class(backend), terms, tol)
        return _Unsound(plan, miss, self.misses) if miss else plan

    def fill(self, place: int, backend: type[Backend], terms: int, tol: float) -> None:
        plan = self.get(backend, terms, tol)
        self._places[backend, terms, tol] = place
        self._slots.replace(place, Slot(backend, terms, tol, plan.compiled(), backend.floor))


@interpreted
def _fill(plans: Handle[Plans], place: int, backend: Handle[type[Backend]], terms: int, tol: float) -> None:
    plans.fill(place, backend, terms, tol)


@inline
def direct_is_cheaper(terms: int, points: int, patience: float) -> bool:
    """Whether the direct sum costs at most `patience` times what `fftw` does. No library beats both."""
    direct = (terms + 16) * ((points + LANES - 1) // LANES) * HORNER_STEP
    fftw = FFT_START + terms * (FFT_TERM + math.sqrt(math.sqrt(terms))) + points * FFT_POINT
    return direct <= patience * fftw


@subroutine
def transform(
    plans: Reference, choice: Choice, tol: float, c: Complexes, x: Reals, placing: Placing, slope: float, out: Reals
) -> float:
    """`Backend.evaluate` for kernels. Returns the floor of the back end that did it."""
    patience = PATIENCE if choice.is_patient and tol < FFTW_FLOOR else 1.0
    if choice.automatic and direct_is_cheaper(c.size, x.size, patience):
        sum_directly(NO_STATE, c, x, placing, slope, out)
        return 0.0
    index, key = load(plans, _Index), bits_of(tol) + identity(choice.backend) + c.size
    place = (key * HASH_MULTIPLIER >> (64 - SLOT_BITS)) & (2**SLOT_BITS - 1)
    slot = index.slots[place]
    if slot.terms != c.size or slot.tol != tol or identity(slot.backend) != identity(choice.backend):
        _fill(index.plans, place, choice.backend, c.size, tol)
        slot = index.slots[place]
    slot.plan.sum(slot.plan.state, c, x, placing, slope, out)
    return slot.floor
