"""ducc0, an optional extra. It needs no plan."""

from ..native.jit import Complexes, Reals
from .base import LibraryBackend


class Ducc(LibraryBackend):
    floor = 5e-13
    library = "ducc0"

    def __init__(self, terms: int, tol: float) -> None:
        import ducc0

        super().__init__(terms, tol)
        self._u2nu = ducc0.nufft.u2nu
        self._epsilon = max(tol / 3, 2.1e-13)  # on the highest mode its error reaches 2 epsilon

    def set_points(self, angles: Reals) -> None:
        self._points = angles[:, None]

    def transform(self, modes: Complexes) -> Complexes:
        return self._u2nu(grid=modes, coord=self._points, forward=False, epsilon=self._epsilon, nthreads=1)
