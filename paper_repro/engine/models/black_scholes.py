"""Black-Scholes: ln φ(z) = -σ² T (z² + iz) / 2."""

from dataclasses import dataclass

from ..native.complexes import scaled, times_i
from ..native.jit import inline
from .base import CompiledModel, Cumulants, Formulas, Parameters, has_every_moment


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    return scaled(-0.5 * p[0] ** 2 * T, z * z + times_i(z))


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    variance = p[0] ** 2 * T
    return -variance / 2, variance, 0.0


@dataclass(frozen=True)
class BlackScholes(CompiledModel, formulas=Formulas(log_cf, cumulants, has_every_moment)):
    """A lognormal forward with the yearly volatility `sigma` ≥ 0, such as 0.2."""

    sigma: float

    def _check(self) -> None:
        self._require(self.sigma >= 0, "sigma >= 0")
