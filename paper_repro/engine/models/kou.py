"""Kou: Black-Scholes, and exponential jumps with ψ(z) = λ iz (p / (η₊ - iz) - (1 - p) / (η₋ + iz))."""

from dataclasses import dataclass

from ..native.complexes import TINY, inverse, scaled, times_i
from ..native.jit import inline
from . import black_scholes
from .base import CompiledModel, Cumulants, Formulas, Parameters


@inline
def jump_exponent(z: complex, p: Parameters) -> complex:
    _, intensity, p_up, eta_up, eta_down = p
    iz = times_i(z)
    up, down = inverse(eta_up - iz + TINY), inverse(eta_down + iz + TINY)  # a side with no jumps has no pole
    return scaled(intensity, iz) * (scaled(p_up, up) - scaled(1 - p_up, down))


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    return black_scholes.log_cf(z, T, p) + scaled(T, jump_exponent(z, p))


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    _, intensity, p_up, eta_up, eta_down = p
    up, down = T * intensity * p_up, T * intensity * (1 - p_up)
    c1, c2, _ = black_scholes.cumulants(T, p)
    c1 += up / eta_up - down / eta_down
    return c1, c2 + 2 * (up / eta_up**2 + down / eta_down**2), 24 * (up / eta_up**4 + down / eta_down**4)


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    _, intensity, p_up, eta_up, eta_down = p
    return ((s < eta_up) | (intensity * p_up == 0)) & ((s > -eta_down) | (intensity * (1 - p_up) == 0))


@dataclass(frozen=True)
class Kou(CompiledModel, formulas=Formulas(log_cf, cumulants, has_moment)):
    """Volatility `sigma`, and `intensity` jumps a year, each of which goes up with probability `p_up`.

    A jump's logarithm has an exponential size, with the rate `eta_up` > 1 upwards and `eta_down` > 0 downwards.
    """

    sigma: float
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float

    def _check(self) -> None:
        self._require(self.sigma >= 0, "sigma >= 0")
        self._require(self.intensity >= 0, "intensity >= 0")
        self._require(0 <= self.p_up <= 1, "0 <= p_up <= 1")
        self._require(self.eta_up > 1, "eta_up > 1")
        self._require(self.eta_down > 0, "eta_down > 0")
