"""What a model is: the law of X = ln(F_T / F_0), given by three formulas."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..native.complexes import scaled, times_i
from ..native.instructions import INTERLEAVED, interleave
from ..native.jit import COMPLEXES, REAL, Complexes, Kernel, inline, subroutine

COMPLEX = np.dtype(np.complex128)
Parameters = tuple[float, ...]
Cumulants = tuple[float, float, float]
LogCf = Callable[[complex, float, Parameters], complex]


class Model:  # not an ABC, on which isinstance is slow
    """The law of X = ln(F_T / F_0), with E[e^X] = 1."""

    def log_cf(self, z: ArrayLike, maturity: float) -> Complexes:
        """ln E[e^{izX}], for z real or inside the strip where the expectation exists."""
        values = np.array(z, dtype=np.complex128, order="C")
        self._log_cf_in_place(values.reshape(-1), checks.number("maturity", maturity, checks.NOT_NEGATIVE))
        return values[()]

    def cumulants(self, maturity: float) -> Cumulants:
        """The first, second and fourth cumulants of X."""
        return self._cumulants(checks.number("maturity", maturity, checks.NOT_NEGATIVE))

    @abstractmethod
    def _log_cf_in_place(self, z: Complexes, T: float) -> None: ...

    @abstractmethod
    def _log_cf_on_grid(self, step: float, count: int, T: float) -> Complexes:
        """ln φ(k × step) for k = 0 .. count - 1."""

    @abstractmethod
    def _cumulants(self, T: float) -> Cumulants: ...

    def _variance(self, T: float) -> float:
        return self._cumulants(T)[1]


class Formulas(NamedTuple):
    """A model's mathematics, as `@inline` functions of its parameter tuple p."""

    log_cf: LogCf  # (z, T, p)
    cumulants: Callable[[float, Parameters], Cumulants]  # (T, p)
    has_moment: Callable[[float, float, Parameters], bool]  # (s, T, p): is E[e^{sX}] finite?
    derived: int = 0  # how many values `_derived` appends to p


@subroutine
def evaluate(log_cf: LogCf, z: Complexes, T: float, p: Parameters) -> None:
    """Replace each z by ln φ(z): the one vectorised loop over a model's formula."""
    for k in range(z.size):
        z[k] = log_cf(z[k], T, p)
    interleave()


@inline
def martingale(exponent: Callable[[complex, Parameters], complex], z: complex, T: float, p: Parameters) -> complex:
    """ln φ(z) = T (ψ(z) - iz ψ(-i)), for a Lévy process with exponent ψ."""
    return scaled(T, exponent(z, p) - scaled(exponent(-1j, p).real, times_i(z)))


@inline
def has_every_moment(s: float, T: float, p: Parameters) -> bool:
    return True


@dataclasses.dataclass(frozen=True)
class CompiledModel(Model):
    """A frozen dataclass of numbers, whose `formulas` are compiled on first use."""

    _formulas: ClassVar[Formulas]
    _parameter_type: ClassVar[Any]
    _in_place: ClassVar[Kernel]
    _on_grid: ClassVar[Kernel]
    _cumulants_kernel: ClassVar[Kernel]
    _p: ClassVar[Parameters]  # the fields in order, then the derived values; set on each instance

    def __init_subclass__(cls, formulas: Formulas | None = None) -> None:
        if formulas is None:
            return
        cls._formulas = formulas
        cls._parameter_type = numba.types.UniTuple(REAL, len(cls.__annotations__) + formulas.derived)
        log_cf, cumulants = formulas[:2]

        def in_place(p: Parameters, T: float, z: Complexes) -> None:
            evaluate(log_cf, z, T, p)

        def on_grid(p: Parameters, T: float, step: float, z: Complexes) -> None:
            for k in range(z.size):
                z[k] = k * step
            evaluate(log_cf, z, T, p)

        def first_cumulants(p: Parameters, T: float) -> Cumulants:
            return cumulants(T, p)

        cls._in_place = cls._kernel(in_place, COMPLEXES)
        cls._on_grid = cls._kernel(on_grid, REAL, COMPLEXES)
        cls._cumulants_kernel = cls._kernel(first_cumulants)

    @classmethod
    def _kernel(cls, function: Callable[..., Any], *arguments: Any) -> Kernel:
        """A kernel of (p, T, *arguments), for this model alone."""
        ours = cls.__module__.startswith(f"{__package__}.")  # the cache cannot see changes to other files
        return Kernel(function, (cls._parameter_type, REAL, *arguments), cls.__name__, cached=ours)

    def __post_init__(self) -> None:
        state = self.__dict__
        for name, value in state.items():
            if type(value) is not float or not math.isfinite(value):  # a calibration makes a model for every call
                state[name] = checks.number(name, value)
        state["_p"] = tuple(state.values())
        self._check()
        state["_p"] += self._derived()

    @abstractmethod
    def _check(self) -> None:
        """Refuse parameters outside the model's domain."""

    def _derived(self) -> Parameters:
        """Constants that need a function which does not vectorise."""
        return ()

    def _envelope(self) -> Parameters:
        """Parameters under which |φ(u)| is at least as large as ours, and never rises with u."""
        return self._p

    def _require(self, holds: bool, condition: str) -> None:
        if not holds:
            raise ValueError(f"{type(self).__name__} needs {condition}, got {self!r}")

    def _log_cf_in_place(self, z: Complexes, T: float) -> None:
        self._in_place.run(self._p, T, z)

    def _log_cf_on_grid(self, step: float, count: int, T: float) -> Complexes:
        spare = -count % INTERLEAVED  # a remainder would run ten times slower
        values = np.empty(count + spare, COMPLEX)
        self._on_grid.run(self._p, T, step, values)
        return values[:count] if spare else values

    def _cumulants(self, T: float) -> Cumulants:
        return self._cumulants_kernel.run(self._p, T)
