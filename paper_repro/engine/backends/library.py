"""How a NUFFT library, ours or anyone's, becomes a back end, and what is checked of it."""

import inspect
from abc import ABCMeta, abstractmethod
from typing import Any

import numpy as np

from .. import checks
from ..native.jit import Complexes, Reals
from .base import Backend

FEWEST_TERMS = 16  # shorter transforms are less accurate


class BackendError(RuntimeError):
    """A back end failed while it ran. The message names its class and the fault."""


def _attempt(backend: type, step: str, method: Any, *arguments: Any) -> Any:
    try:
        return method(*arguments)
    except (BackendError, MemoryError):
        raise
    except Exception as error:
        raise BackendError(f"{backend.__name__}.{step} raised {type(error).__name__}: {error}") from error


class BackendClass(ABCMeta):
    """Planning fails with the class's name, as the other steps do."""

    def __call__(cls, *arguments: Any, **named: Any) -> Any:
        create = super().__call__
        return _attempt(cls, "__init__", lambda: create(*arguments, **named))


class LibraryBackend(Backend, metaclass=BackendClass):
    """A type-2 NUFFT: f_j = Σ_k modes[M + k] e^{ikθ_j}, over the N = 2M modes k = -M, ..., M - 1, as in the paper.

    A subclass states its `floor`, the smallest tolerance that it can meet, and defines `set_points` and `transform`.
    An instance is a plan. It serves one thread, and the pricer keeps it for later calls with the same terms and tol.
    """

    def __init__(self, terms: int, tol: float) -> None:
        """Plan for an error of at most `tol` × Σ|modes|. M is `self.terms`, which may exceed the `terms` given."""
        self.terms, self.tol = max(terms, FEWEST_TERMS), tol

    @abstractmethod
    def set_points(self, angles: Reals) -> None:
        """Take the θ_j, and return nothing. `angles` has the shape (points,), and is the back end's to keep.

        They are finite, in radians, in any order and in any period.
        """

    @abstractmethod
    def transform(self, modes: Complexes) -> Complexes:
        """Returns the f_j of the complex `modes`, of shape (2M,), in shape (points,). Only their real part is used."""

    def place(self, angles: Reals) -> None:
        """`set_points`, on a copy: the engine's own array is about to be overwritten."""
        self._point_count = angles.size
        _attempt(type(self), "set_points", self.set_points, angles.copy())

    def execute(self, coefficients: Complexes) -> Reals:
        """Re Σ c_k e^{ikθ} at the points last placed."""
        name = type(self).__name__
        if not hasattr(self, "terms"):
            raise BackendError(f"{name}.__init__ must call super().__init__(terms, tol)")
        modes = np.zeros(2 * self.terms, np.complex128)
        modes[self.terms : self.terms + coefficients.size] = coefficients
        values = _attempt(type(self), "transform", self.transform, modes)
        if not isinstance(values, np.ndarray) or values.dtype.kind not in "fc":
            found = f"an array of {values.dtype}" if isinstance(values, np.ndarray) else type(values).__name__
            raise BackendError(f"{name}.transform must return a NumPy array of complex or real numbers, got {found}")
        if values.shape != (self._point_count,):
            raise BackendError(f"{name}.transform must return shape {(self._point_count,)}, got {values.shape}")
        sums = values.real
        # A search of the flags' bytes is far quicker than `all` on a short array.
        if 0 in np.isfinite(sums).tobytes() and np.isfinite(coefficients).all():
            bad = sums[~np.isfinite(sums)]
            raise BackendError(f"{name}.transform returned {bad[0]} at {bad.size} of {sums.size} points")
        return sums

    def evaluate(self, coefficients: Complexes, angles: Reals, slope: float) -> None:
        if angles.size:
            sums = self.sums_at(coefficients, angles)
            angles[...] = sums + slope * angles if slope else sums

    def sums_at(self, coefficients: Complexes, angles: Reals) -> Reals:
        self.place(angles)
        return self.execute(coefficients)


def checked(backend: Any) -> type[LibraryBackend]:
    """The class itself, if it has all that a back end needs. What it computes is checked as it runs."""
    if isinstance(backend, LibraryBackend):
        raise TypeError(f"backend must be the class {type(backend).__name__} itself, not an instance of it")
    if not (isinstance(backend, type) and issubclass(backend, LibraryBackend)):
        raise TypeError(f"backend must be a string or a subclass of LibraryBackend, got {backend!r}")
    name = backend.__name__
    if inspect.isabstract(backend):
        raise TypeError(f"{name} must define {' and '.join(sorted(backend.__abstractmethods__))}")
    if not hasattr(backend, "floor"):
        raise TypeError(f"{name} must define floor, the smallest tolerance that it can meet")
    if not 0 <= checks.number(f"{name}.floor", backend.floor) < 1:
        raise ValueError(f"{name}.floor must be at least 0 and below 1, got {backend.floor!r}")
    return backend
