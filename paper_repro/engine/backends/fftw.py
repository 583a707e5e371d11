"""A type-2 NUFFT with real output: divide by the window's transform, take one FFT, interpolate with the window.

The grid has n = 4M real values g_j = Re Σ d_k e^{2πijk/n}. Its pairs g_{2m} + i g_{2m+1} are one complex FFT of half
that length, which FFTW does faster than the real transform.
"""

import ctypes
import math
import threading
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..native.annotations import Reference
from ..native.calls import CFunction, call_c, deferred
from ..native.jit import Complexes, Reals, subroutine
from ..native.memory import Shared, load
from . import kaiser_bessel
from .base import Backend, CompiledPlan, Placing, Sum, simple_thread_counts
from .interpolation import OVERHANG, TABLE, interpolate

EXECUTE_NOGIL = 4  # its place among the methods of FFTW in pyfftw.pxd, pyFFTW's interface for compiled code
_this_thread = threading.local()  # its plans share their working table


@subroutine
def fill_spectrum(c: Complexes, ahead: Complexes, behind: Complexes, spectrum: Complexes) -> None:
    for k in range(c.size):
        spectrum[k] = c[k] * ahead[k]
    mirror = spectrum[spectrum.size - c.size :]
    for k in range(c.size - 1):
        mirror[np.uint64(c.size - 1 - k)] = (c[k + 1] * behind[k + 1]).conjugate()
    spectrum[0] += (c[0] * behind[0]).conjugate()


class State(NamedTuple):
    ahead: Complexes  # what multiplies c_k at place k of the spectrum
    behind: Complexes  # and at place -k
    spectrum: Complexes
    fft: CFunction  # from the spectrum to the grid
    grid: Reals
    pieces: Reals
    table: Reals


def _sum_by_fft(width: int) -> Sum:
    count = width - 2

    def sum_by_fft(reference: Reference, c: Complexes, x: Reals, placing: Placing, slope: float, out: Reals) -> None:
        state = load(reference, State)
        fill_spectrum(c, state.ahead, state.behind, state.spectrum)
        call_c(state.fft)
        interpolate(state.grid, state.pieces, state.table, x, placing, slope, out, count)

    return deferred(sum_by_fft, str(width))


SUMS = {width: _sum_by_fft(width) for width in range(6, kaiser_bessel.WIDEST + 1, 2)}


@cache
def _address_of_execute(fft_class: Any) -> int:
    opened = ctypes.PYFUNCTYPE(ctypes.POINTER(ctypes.c_size_t), ctypes.py_object, ctypes.c_char_p)
    return opened(("PyCapsule_GetPointer", ctypes.pythonapi))(fft_class.__pyx_vtable__, None)[EXECUTE_NOGIL]


class Fftw(Backend):
    floor = 1e-14
    library = "pyfftw"

    def __init__(self, terms: int, tol: float) -> None:
        with simple_thread_counts():
            import pyfftw

        width = kaiser_bessel.width_for(tol)
        half = pyfftw.next_fast_len(2 * terms)
        frequencies = np.arange(terms) * (math.pi / half)
        deconvolve, turn = 0.5 / kaiser_bessel.transform(frequencies, width), 1j * np.exp(1j * frequencies)
        spectrum = pyfftw.zeros_aligned(half, np.complex128)
        grid = pyfftw.zeros_aligned(2 * half + OVERHANG, np.float64)
        # Measuring plans would take up to half a second each, and gains little.
        pairs = grid[:-OVERHANG].view(np.complex128)
        fft = pyfftw.FFTW(spectrum, pairs, direction="FFTW_BACKWARD", flags=["FFTW_ESTIMATE"])
        if not hasattr(_this_thread, "table"):
            _this_thread.table = pyfftw.empty_aligned(TABLE, np.float64, n=64)
        ahead, behind = deconvolve * (1 + turn), deconvolve * (1 - turn)
        execute = CFunction(_address_of_execute(pyfftw.FFTW), id(fft))
        state = State(ahead, behind, spectrum, execute, grid, kaiser_bessel.pieces(width), _this_thread.table)
        self._fft, self._sum, self._state = fft, SUMS[width], Shared(state)

    def compiled(self) -> CompiledPlan:
        return CompiledPlan(self._sum, self._state.reference)
