"""How a user's formula answers the questions of `law`: each routine calls back into Python."""

from ...native.annotations import Handle
from ...native.calls import deferred, interpreted
from ...native.jit import Complexes, Reals
from ...native.memory import Shared
from ..base import Sampler
from ..law import Cumulants, Routines, Shift
from .declared import Declared
from .formula import Formula, Function
from .moments import Declaration
from .sampled import Sampled


class FormulaSampler(Sampler):
    """The samples that one call has taken, by maturity."""

    def __init__(self, function: Function, moments: Declaration | None) -> None:
        self.function, self._moments = function, moments
        self._samples: dict[float, Sampled | Declared] = {}

    def at(self, maturity: float) -> Sampled | Declared:
        if maturity not in self._samples:
            formula = Formula(self.function, float(maturity))
            self._samples[maturity] = Sampled(formula) if self._moments is None else Declared(formula, self._moments)
        return self._samples[maturity]

    def answer(self, maturity: float, question: int, z: Complexes, shift: float) -> Complexes | Reals:
        samples = self.at(maturity)
        values = samples.answer(question, z, shift)
        if samples.flaw and samples.flaw not in self.flaws:
            self.flaws = [*self.flaws, samples.flaw]
        return values

    def remedy(self, maturity: float) -> str | None:
        return self._samples[maturity].remedy if maturity in self._samples else None


@interpreted
def _answer(
    sampler: Handle[FormulaSampler], T: float, shift: float, question: int, origin: float, z: Complexes
) -> None:
    values = sampler.answer(T, question, z, shift)
    z[:] = values - 1j * origin * z if origin else values


@interpreted
def _exact_cumulants(sampler: Handle[FormulaSampler], T: float) -> Cumulants:
    return Formula(sampler.function, float(T)).cumulants()


@interpreted
def _rough_variance(sampler: Handle[FormulaSampler], T: float) -> float:
    return sampler.at(T).variance()


@deferred
def sample(
    sampler: Handle[FormulaSampler], T: float, _: Reals, shift: Shift, question: int, origin: float, z: Complexes
) -> None:
    """Its one variable is the maturity."""
    _answer(sampler, T, shift.amount, question, origin, z)


@deferred
def cumulants(sampler: Handle[FormulaSampler], T: float, _: Reals) -> Cumulants:
    return _exact_cumulants(sampler, T)


@deferred
def rough_cumulants(sampler: Handle[FormulaSampler], T: float, _: Reals) -> Cumulants:
    variance = _rough_variance(sampler, T)
    return -variance / 2, variance, 0.0


@deferred
def spike(sampler: Handle[FormulaSampler], T: float, _: Reals) -> float:
    return 0.0


WITHOUT_MOMENTS = Shared(Routines(sample, cumulants, rough_cumulants, spike, has_moments=False, is_continued=False))
WITH_MOMENTS = Shared(WITHOUT_MOMENTS.value._replace(has_moments=True))
