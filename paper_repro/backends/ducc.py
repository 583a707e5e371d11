"""ducc0, an optional extra. Its plan depends on the points, so setting them is what plans."""

from functools import partial

from ..native.jit import Complexes, Reals
from .library import LibraryBackend


class Ducc(LibraryBackend):
    floor = 5e-13
    library = "ducc0"

    def __init__(self, terms: int, tol: float) -> None:
        import ducc0

        super().__init__(terms, tol)
        epsilon = max(tol / 3, 2.1e-13)  # on the highest mode its error reaches 2 epsilon
        self._new_plan = partial(ducc0.nufft.plan, nu2u=False, grid_shape=[2 * self.terms], epsilon=epsilon, nthreads=1)

    def set_points(self, angles: Reals) -> None:
        self._plan = self._new_plan(coord=angles[:, None])

    def transform(self, modes: Complexes) -> Complexes:
        return self._plan.u2nu(grid=modes, forward=False)
