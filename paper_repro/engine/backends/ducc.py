"""ducc0, an optional extra. Its plan depends on the points, so setting them is what plans."""

from functools import cache, partial
from typing import Any

from ..native.jit import Complexes, Reals
from .base import simple_thread_counts
from .library import LibraryBackend


@cache
def _plan_class() -> Any:
    with simple_thread_counts():
        import ducc0

        ducc0.misc.thread_pool_size()  # which reads them, for good
    return ducc0.nufft.plan


class Ducc(LibraryBackend):
    floor = 5e-13
    library = "ducc0"

    @classmethod
    def arguments(cls, tol: float) -> dict[str, float]:
        return {"epsilon": max(tol / 3, 2.1e-13)}  # on the highest mode its error reaches 2 epsilon

    def __init__(self, terms: int, tol: float) -> None:
        super().__init__(terms, tol)
        shape = [2 * self.terms]
        self._new_plan = partial(_plan_class(), nu2u=False, grid_shape=shape, **self.arguments(tol), nthreads=1)

    def set_points(self, angles: Reals) -> None:
        self._plan = self._new_plan(coord=angles[:, None])

    def transform(self, modes: Complexes) -> Complexes:
        return self._plan.u2nu(grid=modes, forward=False)
