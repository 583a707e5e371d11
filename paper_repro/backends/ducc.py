"""ducc0, an optional extra. Its plan depends on the points, so setting them is what plans."""

import os
from functools import cache, partial
from types import ModuleType

from ..native.jit import FILTERS_LOCK, Complexes, Reals
from .library import LibraryBackend


@cache
def _start_thread_pool(ducc0: ModuleType) -> None:
    """ducc0 reads its number of threads once, and fails on an empty value or on a list, which OpenMP allows."""
    name = "DUCC0_NUM_THREADS" if "DUCC0_NUM_THREADS" in os.environ else "OMP_NUM_THREADS"
    with FILTERS_LOCK:  # so that no other thread takes the stand-in for the user's value
        if not (given := os.environ.get(name, "0")).isdecimal():
            first = given.partition(",")[0].strip()
            os.environ[name] = first if first.isdecimal() else "0"  # which is its default
            try:
                ducc0.misc.thread_pool_size()
            finally:
                os.environ[name] = given


class Ducc(LibraryBackend):
    floor = 5e-13
    library = "ducc0"

    def __init__(self, terms: int, tol: float) -> None:
        import ducc0

        _start_thread_pool(ducc0)
        super().__init__(terms, tol)
        epsilon = max(tol / 3, 2.1e-13)  # on the highest mode its error reaches 2 epsilon
        self._new_plan = partial(ducc0.nufft.plan, nu2u=False, grid_shape=[2 * self.terms], epsilon=epsilon, nthreads=1)

    def set_points(self, angles: Reals) -> None:
        self._plan = self._new_plan(coord=angles[:, None])

    def transform(self, modes: Complexes) -> Complexes:
        return self._plan.u2nu(grid=modes, forward=False)
