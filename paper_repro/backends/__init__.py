"""The registry of back ends, the choice that "auto" makes, and the cache of plans."""

import importlib.util
import math
import threading

import numba
import numpy as np

from ..native.calls import borrowed, call_python, caller
from ..native.instructions import address_of, bits_of, view
from ..native.jit import Complexes, Reals, inline, subroutine
from ..native.lanes import IN_ONE_REGISTER, LANES
from .base import SUM, Backend, Placing, angle_of
from .direct import Direct
from .ducc import Ducc
from .fftw import Fftw
from .finufft import Finufft
from .pynufft import Pynufft
from .termwise import Termwise

BACKENDS: dict[str, type[Backend]] = {
    "direct": Direct,
    "finufft": Finufft,
    "pynufft": Pynufft,
    "fftw": Fftw,
    "ducc": Ducc,
    "termwise": Termwise,
}
AUTO, DIRECT, FFTW, FFTW_FLOOR = -1, list(BACKENDS).index("direct"), list(BACKENDS).index("fftw"), Fftw.floor
MOST_PLANS, MOST_PLANNED_TERMS = 256, 2**21  # for each thread; a plan takes about 100 bytes a term
# Costs, in about nanoseconds. The direct sum gains far more from wide registers than the FFT does.
HORNER_STEP, FFT_START, FFT_TERM, FFT_POINT = 1.0 if IN_ONE_REGISTER else 1.9, 250.0, 3.0, 3.0
SLOT = np.dtype({"names": ["owner", "backend", "terms", "tol", "kernel", "state", "floor"], "formats": list("qqqdqqd")})
SLOTS, SCATTER = 2**10, 0x1E3779B97F4A7C15
_numbered = list(BACKENDS.values())  # kernels know a back end by its place here
_call_sum = caller(numba.none, *SUM)


def class_of(backend: str | type[Backend]) -> type[Backend]:
    return BACKENDS[backend] if isinstance(backend, str) else backend


def number_of(backend: type[Backend]) -> int:
    if backend not in _numbered:
        _numbered.append(backend)
    return _numbered.index(backend)


def name_of(number: int) -> str:
    return list(BACKENDS)[number] if number < len(BACKENDS) else _numbered[number].__name__


def missing(name: str) -> str | None:
    """Why a back end cannot run here, if it cannot."""
    library = BACKENDS[name].library
    return f"needs {library} (pip install {library})" if library and not importlib.util.find_spec(library) else None


@inline
def direct_over_fftw(terms: int, points: int) -> float:
    """The ratio of their costs, by a count of operations. The libraries never beat both."""
    direct = (terms + 16) * ((points + LANES - 1) // LANES) * HORNER_STEP
    return direct / (FFT_START + terms * (FFT_TERM + math.sqrt(math.sqrt(terms))) + points * FFT_POINT)


def fastest(terms: int, points: int) -> str:
    """What "auto" chooses."""
    return "direct" if direct_over_fftw(terms, points) <= 1 else "fftw"


class Plans:
    """One thread's plans, since a plan owns its buffers. `table` lets kernels find those that were used last."""

    def __init__(self) -> None:
        self.kept: dict[tuple[type[Backend], int, float], Backend] = {}
        self.table = np.zeros(SLOTS, SLOT)
        self.table["owner"] = id(self)

    def get(self, backend: type[Backend], terms: int, tol: float) -> Backend:
        kept = self.kept
        if (found := kept.get((backend, terms, tol))) is None:
            while kept and (len(kept) >= MOST_PLANS or terms + sum(key[1] for key in kept) > MOST_PLANNED_TERMS):
                self.table["terms"] = 0
                del kept[next(iter(kept))]
            found = kept[backend, terms, tol] = backend(terms, tol)
        return found

    def fill(self, slot: int, backend: int, terms: int, tol: float) -> None:
        found = self.get(_numbered[backend], terms, tol)
        address = found.kernel.address if found.kernel else 0
        self.table[slot] = id(self), backend, terms, tol, address, found.state, found.floor

    def evaluate(self, backend: int, tol: float, c: int, terms: int, angles: int, points: int, slope: float) -> None:
        found = self.get(_numbered[backend], terms, tol)
        found.evaluate(borrowed(c, terms, np.complex128), borrowed(angles, points, np.float64), slope)


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.plans = Plans()
        self.kept = self.plans.kept


_plans = _ThisThread()


def plans() -> Plans:
    return _plans.plans


def plan(name: str, terms: int, tol: float) -> Backend:
    return plans().get(BACKENDS[name], terms, tol)


@subroutine
def transform(
    table: int, backend: int, tol: float, c: Complexes, x: Reals, placing: Placing, slope: float, out: Reals
) -> float:
    """`Backend.evaluate` for kernels, given the address of a `Plans.table`. Returns the back end's floor."""
    if backend == AUTO:
        patience = 1 if tol >= FFTW_FLOOR else 16  # `direct` has no floor
        backend = DIRECT if direct_over_fftw(c.size, x.size) <= patience else FFTW
    terms, tol = (1, 0.0) if backend == DIRECT else (c.size, tol)  # one plan serves all
    index = np.int64(np.uint64((bits_of(tol) + 8 * terms + backend) * SCATTER) >> np.uint64(54))
    slot = view(table, SLOTS, SLOT)[index]
    if slot.terms != terms or slot.backend != backend or slot.tol != tol:
        call_python(slot.owner, "fill", (index, backend, terms, tol))
    if slot.kernel:
        _call_sum(slot.kernel, slot.state, c, x, placing, slope, out)
    else:
        for j in range(x.size):
            out[j] = angle_of(x[j], placing)
        call_python(slot.owner, "evaluate", (backend, tol, address_of(c), terms, address_of(out), x.size, slope))
    return slot.floor
