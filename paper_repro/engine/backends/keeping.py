"""A library that keeps less, or more, between calls than the pricer's usual plan. Benchmarks compare all three."""

import copyreg
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..native.jit import Complexes, Reals
from .library import BackendClass, LibraryBackend, checked

MOST_POINT_SETS = 256  # for one plan of the pricer's: one for each maturity, or for each block of a long strip


class _Variant(BackendClass):
    """The classes made here have no name to import, so they are pickled as the call that made them."""

    recipe: tuple[Callable[..., Any], tuple[type[LibraryBackend]]]


copyreg.pickle(_Variant, lambda variant: variant.recipe)


def plain_class(backend: type[LibraryBackend]) -> type[LibraryBackend]:
    """Returns the class from which this module made the class `backend`, or else `backend` itself."""
    return backend.plain if issubclass(backend, _PlansLater) else backend


def _variant(maker: Callable[..., Any], mixin: type, backend: type[LibraryBackend]) -> Any:
    if (plain := plain_class(checked(backend))) is not backend:  # the latest way of keeping holds
        return maker(plain)
    name = f"{maker.__name__}({backend.__name__})"
    members = {"plain": backend, "recipe": (maker, (backend,)), "__module__": __name__}
    return _Variant(name, (mixin, backend), members)


class _PlansLater:
    """Leaves the planning to instances of the plain class, which it makes when it needs them."""

    plain: type[LibraryBackend]

    def __init__(self, terms: int, tol: float) -> None:
        self._request = terms, tol


class _PlansEachTime(_PlansLater):
    def evaluate(self, coefficients: Complexes, angles: Reals, slope: float) -> None:
        self.plain(*self._request).evaluate(coefficients, angles, slope)


class _KeepsPoints(_PlansLater):
    def __init__(self, terms: int, tol: float) -> None:
        super().__init__(terms, tol)
        self._placed: dict[tuple[int, float, float], tuple[Reals, LibraryBackend]] = {}

    def sums_at(self, coefficients: Complexes, angles: Reals) -> Reals:
        key = angles.size, angles.item(0), angles.item(-1)  # far quicker than a hash of them all
        if key not in self._placed or not np.array_equal(self._placed[key][0], angles):
            if len(self._placed) >= MOST_POINT_SETS:
                del self._placed[next(iter(self._placed))]
            plan = self.plain(*self._request)
            plan.place(angles)
            self._placed[key] = angles.copy(), plan
        return self._placed[key][1].execute(coefficients)


@cache
def planned_in_each_call(backend: type[LibraryBackend]) -> type[LibraryBackend]:
    """Returns a subclass of `backend`, a `LibraryBackend` class, to pass as `CosPricer(backend=...)`.

    It keeps nothing, as in the paper: every transform plans, sets its points and executes.
    """
    return _variant(planned_in_each_call, _PlansEachTime, backend)


@cache
def with_points_kept(backend: type[LibraryBackend]) -> type[LibraryBackend]:
    """Returns a subclass of `backend`, a `LibraryBackend` class, to pass as `CosPricer(backend=...)`.

    It keeps a plan for each set of angles, so it only executes when the strikes, the forward and the range repeat.
    """
    return _variant(with_points_kept, _KeepsPoints, backend)
