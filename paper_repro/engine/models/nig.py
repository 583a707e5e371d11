"""Normal inverse Gaussian: ψ(z) = δ (√(α² - β²) - √(α² - (β + iz)²))."""

from dataclasses import dataclass

from ..native import real
from ..native.complexes import inverse, scaled, sqrt, times_i
from ..native.jit import inline
from .base import CompiledModel, Cumulants, Formulas, Parameters


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    alpha, beta, delta = p
    iz = times_i(z)
    # The difference of the roots, as a quotient that does not cancel.
    roots = real.sqrt((alpha - beta) * (alpha + beta)) + sqrt((alpha - beta - iz) * (alpha + beta + iz))
    return scaled(T * delta, iz) * (2 * beta + iz) * inverse(roots)


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    alpha, beta, delta = p
    gamma = real.sqrt((alpha - beta) * (alpha + beta))
    c2 = T * delta * alpha**2 / gamma**3
    return T * delta * beta / gamma, c2, 3 * c2 * (alpha**2 + 4 * beta**2) / gamma**4


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    alpha, beta, _ = p
    return abs(beta + s) < alpha


@dataclass(frozen=True)
class NIG(CompiledModel, formulas=Formulas(log_cf, cumulants, has_moment)):
    """Normal inverse Gaussian, with steepness `alpha`, asymmetry `beta` and scale `delta`."""

    alpha: float
    beta: float
    delta: float

    def _check(self) -> None:
        self._require(abs(self.beta) < self.alpha, "|beta| < alpha")
        self._require(abs(self.beta + 1) < self.alpha, "|beta + 1| < alpha")
        self._require(self.delta > 0, "delta > 0")
