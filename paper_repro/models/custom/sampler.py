"""How a user's formula answers the questions of `law`: each routine calls back into Python."""

from typing import TYPE_CHECKING

from ...native.annotations import Handle
from ...native.calls import deferred, interpreted
from ...native.jit import Complexes, Reals
from ...native.memory import Shared
from ..base import Sampler
from ..law import Cumulants, Routines, Shift
from .sampled import Sampled

if TYPE_CHECKING:
    from . import CustomModel


class FormulaSampler(Sampler):
    """The samples that one call has taken, by maturity."""

    def __init__(self, model: "CustomModel") -> None:
        self.model = model
        self._samples: dict[float, Sampled] = {}

    def at(self, maturity: float) -> Sampled:
        if maturity not in self._samples:
            self._samples[maturity] = Sampled(self.model, float(maturity))
        return self._samples[maturity]

    @property
    def flaws(self) -> list[str]:  # type: ignore[override]
        return [samples.doubt for samples in self._samples.values() if samples.doubt]

    def remedy(self, maturity: float) -> str | None:
        return self._samples[maturity].remedy or None if maturity in self._samples else None


@interpreted
def _series(sampler: Handle[FormulaSampler], T: float, later: float, origin: float, z: Complexes) -> None:
    z[:] = sampler.at(T).log_cf(z.real, T + later) - 1j * origin * z.real


@interpreted
def _exact_cumulants(sampler: Handle[FormulaSampler], T: float) -> Cumulants:
    return sampler.model.cumulants(T)


@interpreted
def _rough_variance(sampler: Handle[FormulaSampler], T: float) -> float:
    return sampler.at(T).variance()


@deferred
def sample(
    sampler: Handle[FormulaSampler], T: float, _: Reals, shift: Shift, question: int, origin: float, z: Complexes
) -> None:
    """With no moments, it is asked only for a series at real frequencies. Its one variable is the maturity."""
    _series(sampler, T, shift.amount, origin, z)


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


ROUTINES = Shared(Routines(sample, cumulants, rough_cumulants, spike, has_moments=False, is_continued=False))
