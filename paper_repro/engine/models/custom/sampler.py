"""How a user's formula answers the questions of `law`: each routine calls back into Python."""

import numpy as np

from ...native.annotations import Handle
from ...native.calls import deferred, interpreted
from ...native.jit import Complexes, Reals
from ...native.memory import Shared
from ..base import Sampler
from ..law import SERIES, Cumulants, Routines, Shift, Trust
from .declared import Declared
from .fixed import Fixed
from .formula import Formula, Function
from .moments import Declaration
from .noise import Answer
from .sampled import Sampled

NOTICEABLE = 1e-5  # a fraction of the maturity, by which even a formula in single precision changes
FLAT = (
    "log_cf does not change with the maturity just below {:g}, so the sensitivity to it lacks the time decay. "
    "If the formula counts whole days, take the difference of two prices a day apart."
)


class FormulaSampler(Sampler):
    """The samples that one call has taken, by maturity."""

    def __init__(self, function: Function, moments: Declaration | None) -> None:
        self._function, self._moments = function, moments
        self._thorough: dict[float, Sampled | Declared] = {}
        self._fixed: dict[float, Fixed] = {}

    def at(self, maturity: float) -> Sampled | Declared:
        """The samples that an estimate of the error needs."""
        if maturity not in self._thorough:
            formula = Formula(self._function, float(maturity))
            self._thorough[maturity] = Sampled(formula) if self._moments is None else Declared(formula, self._moments)
        return self._thorough[maturity]

    def begin_fixed_terms(self, maturity: float) -> Cumulants:
        """The cumulants for the paper's range. The series that follows has no error to estimate, so samples less."""
        if maturity not in self._fixed:
            self._fixed[maturity] = Fixed(Formula(self._function, float(maturity)))
        return self._fixed[maturity].cumulants

    def answer(self, maturity: float, question: int, z: Complexes, shift: float) -> Answer:
        fixed = self._fixed.get(maturity)
        samples = fixed if fixed and fixed.looks_right(z) else self.at(maturity)
        answer = samples.answer(question, z, shift)
        self._note(samples.flaw)
        if question == SERIES and abs(shift) > NOTICEABLE * maturity:
            unshifted = samples.answer(SERIES, z, 0.0).values  # from the samples that are kept
            has_variance = bool(unshifted[1])
            if has_variance and np.array_equal(answer.values, unshifted):
                self._note(FLAT.format(maturity))
        return answer

    def _note(self, flaw: str | None) -> None:
        if flaw and flaw not in self.flaws:
            self.flaws = [*self.flaws, flaw]

    def failure(self, maturity: float) -> str | None:
        return self._thorough[maturity].failure if maturity in self._thorough else None

    def advice(self, maturity: float) -> str | None:
        return self._thorough[maturity].advice if maturity in self._thorough else None

    def noise(self, maturity: float) -> float:
        return self._thorough[maturity].noise if maturity in self._thorough else 0.0

    def solver_error(self, maturity: float) -> float:
        return self._thorough[maturity].solver_error if maturity in self._thorough else 0.0


@interpreted
def _answer(
    sampler: Handle[FormulaSampler], T: float, shift: float, question: int, origin: float, z: Complexes
) -> tuple[float, float, float]:
    values, noise, last_frequency = sampler.answer(T, question, z, shift)
    z[:] = values - 1j * origin * z if origin else values
    return *noise.counted(), last_frequency


@interpreted
def _exact_cumulants(sampler: Handle[FormulaSampler], T: float) -> Cumulants:
    return sampler.begin_fixed_terms(T)


@interpreted
def _rough_variance(sampler: Handle[FormulaSampler], T: float) -> float:
    return sampler.at(T).variance()


@deferred
def sample(
    sampler: Handle[FormulaSampler], T: float, _: Reals, shift: Shift, question: int, origin: float, z: Complexes
) -> Trust:
    """Its one variable is the maturity."""
    noise, drift_noise, last_frequency = _answer(sampler, T, shift.amount, question, origin, z)
    return Trust(noise, drift_noise, last_frequency)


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


WITHOUT_MOMENTS = Shared(
    Routines(sample, cumulants, rough_cumulants, spike, has_moments=False, is_continued=False, is_measured=True)
)
WITH_MOMENTS = Shared(WITHOUT_MOMENTS.value._replace(has_moments=True))
