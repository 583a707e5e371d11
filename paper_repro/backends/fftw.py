"""A type-2 NUFFT with real output: divide by the window's transform, take one FFT, interpolate with the window.

The grid has n = 4M real values g_j = Re Σ d_k e^{2πijk/n}. Its pairs g_{2m} + i g_{2m+1} are one complex FFT of half
that length, which FFTW does faster than the real transform.
"""

import math

import numpy as np

from ..native.jit import COMPLEXES, Complexes, Reals, kernel
from . import kaiser_bessel
from .base import Backend
from .interpolation import OVERHANG, TABLE, interpolator


@kernel(COMPLEXES, COMPLEXES, COMPLEXES, COMPLEXES)
def fill_spectrum(c: Complexes, ahead: Complexes, behind: Complexes, spectrum: Complexes) -> None:
    for k in range(c.size):
        spectrum[k] = c[k] * ahead[k]
    mirror = spectrum[spectrum.size - c.size :]
    for k in range(c.size - 1):
        mirror[np.uint64(c.size - 1 - k)] = (c[k + 1] * behind[k + 1]).conjugate()
    spectrum[0] += (c[0] * behind[0]).conjugate()


class Fftw(Backend):
    floor = 1e-14
    library = "pyfftw"

    def __init__(self, terms: int, tol: float) -> None:
        import pyfftw

        width = kaiser_bessel.width_for(tol)
        half = pyfftw.next_fast_len(2 * terms)
        frequencies = np.arange(terms) * (math.pi / half)
        deconvolve, turn = 0.5 / kaiser_bessel.transform(frequencies, width), 1j * np.exp(1j * frequencies)
        self._ahead, self._behind = deconvolve * (1 + turn), deconvolve * (1 - turn)
        self._spectrum = pyfftw.zeros_aligned(half, np.complex128)
        self._grid = pyfftw.zeros_aligned(2 * half + OVERHANG, np.float64)
        # Measuring plans would take up to half a second each, and gains little.
        pairs = self._grid[:-OVERHANG].view(np.complex128)
        self._fft = pyfftw.FFTW(self._spectrum, pairs, direction="FFTW_BACKWARD", flags=["FFTW_ESTIMATE"]).execute
        self._pieces = kaiser_bessel.pieces(width)
        self._table = pyfftw.empty_aligned(TABLE, np.float64, n=64)
        self._interpolate = interpolator(width - 2)

    def evaluate(self, coefficients: Complexes, angles: Reals, slope: float) -> None:
        fill_spectrum.run(coefficients, self._ahead, self._behind, self._spectrum)
        self._fft()
        self._interpolate.run(self._grid, self._pieces, self._table, angles, slope)
