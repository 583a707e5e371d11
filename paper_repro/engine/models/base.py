"""What a model is: the law of X = ln(F_T / F_0), given by a few formulas."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..native.annotations import Handle
from ..native.calls import deferred, handle
from ..native.complexes import scaled, times_i
from ..native.instructions import INTERLEAVED, STREAMS, as_tuple, interleave, select, stack
from ..native.jit import Complexes, Kernel, Reals, inline, subroutine
from ..native.memory import Shared
from ..native.sending import Portable
from . import law
from .constructor import constructor
from .law import ENVELOPE, EPSILON, LOG_CF, MOMENTS, Cumulants, Routines, Sample, Shift, Trust

Parameters = tuple[float, ...]
LogCf = Callable[[complex, float, Parameters], complex]
HasMoment = Callable[[float, float, Parameters], bool]
MOST_PARAMETERS = 16
VARIABLES = MOST_PARAMETERS + 1  # with the maturity


class Sampler:
    """What a model keeps and finds out during one call of the pricer. A compiled model needs nothing."""

    flaws: Sequence[str] = ()  # to be told whatever the error bound says

    def failure(self, maturity: float) -> str | None:
        """Where the formula fails, and what to do, if that cuts the series at this maturity short."""
        return None

    def advice(self, maturity: float) -> str | None:
        """What else to do if that series falls short, where the model knows better than the pricer."""
        return None

    def noise(self, maturity: float) -> float:
        """How far ln φ is off in the first terms of a series, if that was measured."""
        return 0.0

    def solver_error(self, maturity: float) -> float:
        """The part of that noise by which two calls of the formula differ, as those of an adaptive solver do."""
        return 0.0


_STATELESS = Sampler()


class Model:  # not an ABC, on which isinstance is slow
    """The law of X = ln(F_T / F_0), with E[e^X] = 1.

    The pricer sees a model through its `routines`, its parameters, its `sampler` and its `steps`.
    """

    routines: Shared[Routines]
    parameter_names: ClassVar[tuple[str, ...]] = ()
    packed: bytes = b""  # the parameters, as doubles

    def sampler(self) -> Sampler:
        return _STATELESS

    def steps(self, fraction: float, count: int, names: Iterable[str] | None = None) -> dict[str, float]:
        """For each parameter, or those named, a step of this fraction of its size, of which `count` stay valid."""
        return {}

    def ask(self, kernel: Kernel, T: float, *arguments: Any) -> Any:
        """Run one of the `ask_` kernels of `law`."""
        sampler = self.sampler()
        return kernel.run(self.routines.reference, handle(sampler), T, self.packed, *arguments)

    def log_cf(self, z: "ArrayLike", maturity: float) -> "Complexes":
        """Returns ln E[e^{izX}] for X = ln(F_T / F_0) at one `maturity` in years, as complex numbers in the shape of z.

        `z` is a scalar or an array. It may be complex, where that expectation exists.
        """
        values = np.array(z, dtype=np.complex128, order="C")
        self._log_cf_in_place(values.reshape(-1), checks.number("maturity", maturity, checks.NOT_NEGATIVE))
        return values[()]

    def cumulants(self, maturity: float) -> Cumulants:
        """Returns three scalars, the first, second and fourth cumulants of X at one `maturity` in years."""
        return self._cumulants(checks.number("maturity", maturity, checks.NOT_NEGATIVE))

    def _log_cf_in_place(self, z: Complexes, T: float) -> None:
        self.ask(law.ask_samples, T, LOG_CF, 0.0, z)

    def _cumulants(self, T: float) -> Cumulants:
        return self.ask(law.ask_cumulants, T)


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


class Careful(NamedTuple):
    """A slower form of `log_cf`, for the parameters on which the usual one cancels. It is compiled only if needed."""

    is_needed: Callable[[float, Parameters], bool]  # (T, p), before p is extended
    log_cf: LogCf


class Formulas(NamedTuple):
    """A model's mathematics, as `@inline` functions of its parameter tuple p."""

    log_cf: LogCf  # (z, T, p), for X less its drift: near a spike, the drift would swamp the digits that matter
    cumulants: Callable[[float, Parameters], Cumulants]  # (T, p), likewise
    has_moment: HasMoment  # (s, T, p): is E[e^{sX}] finite? For s outside [0, 1]
    spike: Callable[[float, Parameters], float] = zero  # (T, p), likewise
    drift: Callable[[float, Parameters], float] | None = None  # (T, p); by default, what makes e^X a martingale
    extend: Callable[[Parameters, bool], Parameters] = as_given  # (p, envelope): appends to p what the rest need
    careful: Careful | None = None


@subroutine
def evaluate(log_cf: LogCf, z: Complexes, T: float, p: Parameters, drift: float) -> None:
    """The one vectorised loop over a model's formula."""
    for k in range(z.size):
        z[k] = log_cf(z[k], T, p) + scaled(drift, times_i(z[k]))
    interleave(STREAMS)


@subroutine
def _bar(has_moment: HasMoment, T: float, p: Parameters, barred: Reals) -> None:
    """Overwrite each s with 0, or with ∞ if its moment does not exist: a formula may give finite nonsense there."""
    for k in range(barred.size):
        s = barred[k]
        barred[k] = select(has_moment(s, T, p) | (abs(s - 0.5) <= 0.5), 0.0, math.inf)
    interleave(STREAMS)


def _drift(formulas: Formulas) -> Callable[[float, Parameters], float]:
    log_cf = formulas.log_cf
    return formulas.drift or inline(lambda T, p: -log_cf(np.complex128(-1j), T, p).real)


def _sampling(formulas: Formulas, log_cf: LogCf, count: int) -> Sample:
    """`Routines.sample`, by one form of the formula."""
    has_moment, extend, drift = formulas.has_moment, formulas.extend, _drift(formulas)

    def sample(
        _: Handle[Any], maturity: float, parameters: Reals, shift: Shift, question: int, origin: float, z: Complexes
    ) -> Trust:
        variables, barred = stack(VARIABLES, np.float64), stack(INTERLEAVED, np.float64)
        variables[0] = maturity
        for n in range(count):
            variables[n + 1] = parameters[n]
        variables[shift.variable] += shift.amount
        T, p = variables[0], extend(as_tuple(variables[1:], count), question == ENVELOPE)
        moments = z.size if question == MOMENTS else 0
        for k in range(moments):
            barred[k] = -z[k].imag
        _bar(has_moment, T, p, barred[:moments])
        whole_drift = drift(T, p)
        evaluate(log_cf, z, T, p, whole_drift - origin)
        for k in range(moments):
            z[k] = z[k].real + barred[k]
        # A compiled formula keeps its digits. But the drift may cancel most of it, and leave its rounding.
        return Trust(0.0, EPSILON * abs(whole_drift), math.inf)

    return sample


def _sampling_by_need(formulas: Formulas, count: int, name: str) -> Sample:
    if formulas.careful is None:
        return _sampling(formulas, formulas.log_cf, count)
    is_needed, usual = formulas.careful.is_needed, inline(_sampling(formulas, formulas.log_cf, count))
    careful = deferred(_sampling(formulas, formulas.careful.log_cf, count), f"careful_{name}")

    def sample(
        owner: Handle[Any], T: float, parameters: Reals, shift: Shift, question: int, origin: float, z: Complexes
    ) -> Trust:
        if is_needed(T, as_tuple(parameters, count)):
            return careful(owner, T, parameters, shift, question, origin, z)
        return usual(owner, T, parameters, shift, question, origin, z)

    return sample


def _routines(formulas: Formulas, count: int, name: str) -> Routines:
    driftless_cumulants, driftless_spike = formulas.cumulants, formulas.spike
    extend, drift = formulas.extend, _drift(formulas)

    def cumulants(_: Handle[Any], T: float, parameters: Reals) -> Cumulants:
        p = extend(as_tuple(parameters, count), False)
        c1, c2, c4 = driftless_cumulants(T, p)
        return drift(T, p) + c1, c2, c4

    def spike(_: Handle[Any], T: float, parameters: Reals) -> float:
        p = extend(as_tuple(parameters, count), False)
        return drift(T, p) + driftless_spike(T, p)

    exact_cumulants = deferred(cumulants, name)
    sample = deferred(_sampling_by_need(formulas, count, name), name)
    return Routines(
        sample,
        exact_cumulants,
        exact_cumulants,
        deferred(spike, name),
        has_moments=True,
        is_continued=True,
        is_measured=False,
    )


@dataclasses.dataclass(frozen=True)
class CompiledModel(Model):
    """A frozen dataclass of numbers, whose `formulas` are compiled on first use."""

    _construct: ClassVar[Callable[..., None]]

    def __init_subclass__(cls, formulas: Formulas | None = None) -> None:
        if formulas is not None:
            count = len(cls.__annotations__)
            if count > MOST_PARAMETERS:
                raise TypeError(f"a compiled model takes at most {MOST_PARAMETERS} parameters, got {count}")
            cls.routines = Portable(_routines, formulas, count, cls.__name__)
            cls.parameter_names = tuple(cls.__annotations__)
            cls.__init__ = cls._construct = constructor(cls, cls.parameter_names)  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        """For a subclass that is made a dataclass again, and so gets an `__init__` of the usual kind."""
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only the parameters count, whichever version pickled them."""
        self._construct(*(state[name] for name in self.parameter_names))

    @abstractmethod
    def _check(self) -> None:
        """Refuse parameters outside the model's domain."""

    def _require(self, holds: bool, condition: str) -> None:
        if not holds:
            raise ValueError(f"{type(self).__name__} needs {condition}, got {self!r}")

    def steps(self, fraction: float, count: int, names: Iterable[str] | None = None) -> dict[str, float]:
        trial, steps = object.__new__(type(self)), {}
        state = vars(trial)
        state |= vars(self)
        for name in self.parameter_names if names is None else names:
            value = state[name]
            step = fraction * max(abs(value), 0.01)
            while True:  # it ends at the latest when the step underflows, since the value itself is valid
                state[name] = value + 64 * count * step  # a formula may bend sharply near its domain's edge
                try:
                    trial._check()
                    break
                except ValueError:
                    step *= -0.5
            state[name], steps[name] = value, step
        return steps
