"""Heston, in a form that never divides by σ or κ.

With q = z² + iz, β = κ - iρσz and D = √(β² + σ²q), put E = (1 - e^{-DT}) / D, r = (β - D) / σ² and h = σ² r E / 2:

    ln φ(z) = -v0 q E / (2 (1 + h)) + κθ r (T - E ln(1 + h) / h)
"""

import math
from dataclasses import dataclass

from ..native import real
from ..native.complexes import TINY, expm1, inverse, log1p, scaled, sqrt, times_i
from ..native.instructions import select
from ..native.jit import inline
from .base import CompiledModel, Formulas, Parameters
from .heston_cumulants import cumulants


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    v0, kappa, theta, sigma, rho = p
    iz = times_i(z)
    q = z * z + iz
    beta = kappa - scaled(rho * sigma, iz)
    # Expanded, because the z² of β² and of σ²q cancel as |ρ| nears 1.
    D = sqrt(
        scaled(sigma**2 * (1 - rho) * (1 + rho), z * z)
        + scaled(sigma * (sigma - 2 * kappa * rho), iz)
        + (kappa**2 + TINY)
    )
    E = -expm1(scaled(-T, D)) * inverse(D)
    aligned = beta.real * D.real + beta.imag * D.imag >= 0  # then β - D would cancel, otherwise β + D
    r = select(aligned, -q * inverse(beta + D), scaled(1 / sigma**2, beta - D))
    h = scaled(0.5 * sigma**2, r * E) + TINY
    return scaled(-0.5 * v0, q * E * inverse(1 + h)) + scaled(kappa * theta, r * (T - E * log1p(h) * inverse(h)))


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    """Whether T comes before the time at which E[e^{sX}] explodes. For s outside [0, 1]."""
    _, kappa, _, sigma, rho = p
    beta, pull = kappa - rho * sigma * s, sigma**2 * s * (s - 1)
    D = math.sqrt(abs(beta**2 - pull)) + TINY
    ratio = 2 * D * (D - beta) / pull  # (β - D) / (β + D) - 1
    without_turning = select(beta >= 0, math.inf, real.log_given_excess(1 + ratio, ratio))
    return select(beta**2 >= pull, without_turning, 2 * real.atan2(D, -beta)) > D * T


@dataclass(frozen=True)
class Heston(CompiledModel, formulas=Formulas(log_cf, cumulants, has_moment)):
    """Variance starts at `v0` and reverts to `theta` at rate `kappa`, with volatility `sigma` and correlation `rho`."""

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float

    def _check(self) -> None:
        check(self)


def check(model: CompiledModel) -> None:
    v0, kappa, theta, sigma, rho = model._p[:5]
    model._require(v0 >= 0, "v0 >= 0")
    model._require(kappa >= 0, "kappa >= 0")
    model._require(theta >= 0, "theta >= 0")
    model._require(sigma >= 0, "sigma >= 0")
    model._require(-1 <= rho <= 1, "-1 <= rho <= 1")
