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

    @classmethod
    def arguments(cls, tol: float) -> dict[str, float]:
        """It has no tolerance. For N modes, its plan takes these as `Jd=(width,)` and `Kd=(oversampling * N,)`."""
        _, width, oversampling = next((row for row in SETTINGS if row[0] <= tol), SETTINGS[-1])
        return {"width": width, "oversampling": oversampling}

    def __init__(self, terms: int, tol: float) -> None:
        super().__init__(terms, tol)
        self._new_plan = _plan_class()
        N, given = 2 * self.terms, self.arguments(tol)
        self._sizes = {"Nd": (N,), "Kd": (int(given["oversampling"] * N),), "Jd": (given["width"],)}

    def set_points(self, angles: Reals) -> None:
        self._plan = self._new_plan()
        points = (np.pi - angles[:, None]) % (2 * np.pi) - np.pi  # its exponent has the other sign
        self._plan.plan(points, **self._sizes)

    def transform(self, modes: Complexes) -> Complexes:
        return self._plan.forward(modes)
