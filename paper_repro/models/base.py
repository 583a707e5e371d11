"""What a model is: the law of X = ln(F_T / F_0), given by a few formulas."""

import dataclasses
import math
import struct
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..native.complexes import scaled, times_i
from ..native.instructions import INTERLEAVED, STREAMS, as_tuple, interleave, select, stack
from ..native.jit import COMPLEXES, INTEGER, READ_ONLY_REALS, REAL, Complexes, Kernel, Reals, inline, subroutine

Parameters = tuple[float, ...]
Cumulants = tuple[float, float, float]
LogCf = Callable[[complex, float, Parameters], complex]
MOST_PARAMETERS = 16

# A model's `law` is a kernel of (question, parameters, T, origin, z), which writes its answer over z:
LAW = (INTEGER, READ_ONLY_REALS, REAL, REAL, COMPLEXES)
LOG_CF = 0  # ln E[e^{iz(X - origin)}], continued analytically wherever Re z > 0
ENVELOPE = 1  # the same without ripples: its real part is no smaller, and falls as Re z grows
MOMENTS = 2  # at `INTERLEAVED` points z = -is, ln E[e^{sX}], which may be infinite
SPIKE = 3  # in z[0], the point round which the density's finest detail lies
CUMULANTS = 4  # in z[:3], the first, second and fourth


class Model:  # not an ABC, on which isinstance is slow
    """The law of X = ln(F_T / F_0), with E[e^X] = 1.

    The pricer sees a model through `law`, `packed` and `bumps`. One with no `law` is sampled through `log_cf`.
    """

    law: ClassVar[Kernel | None] = None
    packed: bytes = b""  # the parameters, as doubles

    def bumps(self, fraction: float, count: int) -> dict[str, float]:
        """For each parameter, a step of this fraction of its size, of which `count` stay inside the domain."""
        return {}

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
    def _cumulants(self, T: float) -> Cumulants: ...


@inline
def zero(T: float, p: Parameters) -> float:
    return 0.0


@inline
def has_every_moment(s: float, T: float, p: Parameters) -> bool:
    return True


@inline
def as_given(p: Parameters, envelope: bool) -> Parameters:
    return p


@inline
def appended(p: Parameters, value: float) -> Parameters:
    return p + (value,)  # noqa: RUF005 (numba cannot unpack into a tuple)


class Formulas(NamedTuple):
    """A model's mathematics, as `@inline` functions of its parameter tuple p."""

    log_cf: LogCf  # (z, T, p), for X less its drift: near a spike, the drift would swamp the digits that matter
    cumulants: Callable[[float, Parameters], Cumulants]  # (T, p), likewise
    has_moment: Callable[[float, float, Parameters], bool]  # (s, T, p): is E[e^{sX}] finite? For s outside [0, 1]
    spike: Callable[[float, Parameters], float] = zero  # (T, p), likewise
    drift: Callable[[float, Parameters], float] | None = None  # (T, p); by default, what makes e^X a martingale
    extend: Callable[[Parameters, bool], Parameters] = as_given  # (p, envelope): appends to p what the rest need


@subroutine
def evaluate(log_cf: LogCf, z: Complexes, T: float, p: Parameters, shift: float) -> None:
    """The one vectorised loop over a model's formula."""
    for k in range(z.size):
        z[k] = log_cf(z[k], T, p) + scaled(shift, times_i(z[k]))
    interleave(STREAMS)


def _law(formulas: Formulas, count: int) -> Callable[..., None]:
    log_cf, cumulants, has_moment, spike, given_drift, extend = formulas
    drift = given_drift or inline(lambda T, p: -log_cf(-1j, T, p).real)

    def law(question: int, parameters: Reals, T: float, origin: float, z: Complexes) -> None:
        p = extend(as_tuple(parameters, count), question == ENVELOPE)
        shift, barred = drift(T, p) - origin, stack(INTERLEAVED, np.float64)
        if question == SPIKE:
            z[0] = shift + spike(T, p)
        elif question == CUMULANTS:
            c1, z[1], z[2] = cumulants(T, p)
            z[0] = shift + c1
        else:
            moments = INTERLEAVED if question == MOMENTS else 0
            for k in range(moments):
                s = -z[k].imag
                barred[k] = select(has_moment(s, T, p) | (abs(s - 0.5) <= 0.5), 0.0, math.inf)
            evaluate(log_cf, z, T, p, shift)
            for k in range(moments):
                z[k] = z[k].real + barred[k]

    return law


@dataclasses.dataclass(frozen=True)
class CompiledModel(Model):
    """A frozen dataclass of numbers, whose `formulas` are compiled on first use."""

    law: ClassVar[Kernel]
    _layout: ClassVar[struct.Struct]

    def __init_subclass__(cls, formulas: Formulas | None = None) -> None:
        if formulas is not None:
            count = len(cls.__annotations__)
            if count > MOST_PARAMETERS:
                raise TypeError(f"a compiled model takes at most {MOST_PARAMETERS} parameters, got {count}")
            ours = cls.__module__.startswith(f"{__package__}.")  # the cache cannot see changes to other files
            cls.law = Kernel(_law(formulas, count), LAW, cls.__name__, cached=ours)
            cls._layout = struct.Struct(f"{count}d")

    def __post_init__(self) -> None:
        state = self.__dict__
        for name, value in state.items():
            if type(value) is not float or value - value:  # not finite; a calibration makes a model for every call
                state[name] = checks.number(name, value)
        self._check()
        state["packed"] = self._layout.pack(*state.values())

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only the fields count, whichever version pickled them."""
        vars(self).update((field.name, state[field.name]) for field in dataclasses.fields(self))
        self.__post_init__()

    @abstractmethod
    def _check(self) -> None:
        """Refuse parameters outside the model's domain."""

    def _require(self, holds: bool, condition: str) -> None:
        if not holds:
            raise ValueError(f"{type(self).__name__} needs {condition}, got {self!r}")

    def bumps(self, fraction: float, count: int) -> dict[str, float]:
        trial, steps = object.__new__(type(self)), dict[str, Any](vars(self))
        del steps["packed"]
        state = vars(trial)
        state |= steps
        for name, value in steps.items():
            step = fraction * max(abs(value), 0.01)
            while True:
                state[name] = value + 64 * count * step  # a formula may bend sharply near its domain's edge
                try:
                    trial._check()
                    break
                except ValueError:
                    step *= -0.5
            state[name], steps[name] = value, step
        return steps

    def _log_cf_in_place(self, z: Complexes, T: float) -> None:
        self.law.run(LOG_CF, np.frombuffer(self.packed), T, 0.0, z)

    def _cumulants(self, T: float) -> Cumulants:
        z = np.empty(3, np.complex128)
        self.law.run(CUMULANTS, np.frombuffer(self.packed), T, 0.0, z)
        c1, c2, c4 = z.real.tolist()
        return c1, c2, c4
