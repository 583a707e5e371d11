"""PyNUFFT. It works in single precision, and its plan depends on the points, so every call plans again."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from ..native.jit import FILTERS_LOCK, Complexes, Reals
from .library import LibraryBackend

# (tol, kernel width, oversampling): the cheapest settings whose measured worst error, on any one mode, is within tol.
SETTINGS = [(2e-2, 3, 2), (3e-3, 4, 2), (4e-4, 5, 2), (4e-5, 6, 2), (4e-6, 7, 2), (1e-6, 7, 3)]


@cache
def _plan_class() -> Any:
    with FILTERS_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore", SyntaxWarning)  # from its sources, unless they were compiled on installing
        import pynufft
    return pynufft.NUFFT


class Pynufft(LibraryBackend):
    floor = SETTINGS[-1][0]
    library = "pynufft"

    @staticmethod
    def width_and_oversampling(tol: float) -> tuple[int, int]:
        """It has no tolerance. For N modes, its plan takes these as `Jd=(width,)` and `Kd=(oversampling * N,)`."""
        _, width, oversampling = next((row for row in SETTINGS if row[0] <= tol), SETTINGS[-1])
        return width, oversampling

    def __init__(self, terms: int, tol: float) -> None:
        super().__init__(terms, tol)
        self._new_plan = _plan_class()
        self._width, self._oversampling = self.width_and_oversampling(tol)

    def set_points(self, angles: Reals) -> None:
        self._plan = self._new_plan()
        points = (np.pi - angles[:, None]) % (2 * np.pi) - np.pi  # its exponent has the other sign
        grid = 2 * self.terms * self._oversampling
        self._plan.plan(points, (2 * self.terms,), (grid,), (self._width,))

    def transform(self, modes: Complexes) -> Complexes:
        return self._plan.forward(modes)
