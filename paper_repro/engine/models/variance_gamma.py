"""Variance Gamma: ψ(z) = -ln(1 - izν(θ + izσ²/2)) / ν."""

from dataclasses import dataclass

from ..native.complexes import TINY, log1p, scaled, times_i
from ..native.jit import inline
from .base import CompiledModel, Cumulants, Formulas, Parameters


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    sigma, nu, theta = p
    nu += TINY
    iz = times_i(z)
    return scaled(-T / nu, log1p(iz * (scaled(-0.5 * nu * sigma**2, iz) - nu * theta)))


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    sigma, nu, theta = p
    skew = nu * theta**2
    fourth = 3 * nu * (sigma**4 + 4 * sigma**2 * skew + 2 * skew**2)
    return T * theta, T * (sigma**2 + skew), T * fourth


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    sigma, nu, theta = p
    return nu * s * (theta + 0.5 * sigma**2 * s) < 1


@dataclass(frozen=True)
class VarianceGamma(CompiledModel, formulas=Formulas(log_cf, cumulants, has_moment)):
    """Brownian motion with drift `theta` and volatility `sigma`, on a gamma clock of variance rate `nu`."""

    sigma: float
    nu: float
    theta: float

    def _check(self) -> None:
        self._require(self.sigma >= 0, "sigma >= 0")
        self._require(self.nu >= 0, "nu >= 0")
        self._require(self.nu * (self.theta + self.sigma * self.sigma / 2) < 1, "nu (theta + sigma^2 / 2) < 1")
