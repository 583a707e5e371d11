"""Heston, in a form that keeps its digits as σ or κ vanishes.

With q = z² + iz, β = κ - iρσz and D = √(β² + σ²q), put E = (1 - e^{-DT}) / D, r = (β - D) / σ² and h = σ² r E / 2:

    ln φ(z) = -v0 q E / (2 (1 + h)) + κθ (r T - 2 ln(1 + h) / σ²)

That is v0 B(T) + κθ ∫ B dt, where B' = -q/2 - βB + σ²B²/2 and B(0) = 0. The integral's two terms cancel while βT and
DT are both small, which shows if v0 is far below θ. A second form then has a quadrature rule in their place.
"""

import math
from dataclasses import dataclass
from typing import Any

from ..native import complexes, real
from ..native.complexes import TINY, cartesian, inverse, scaled, squared_modulus, times_i
from ..native.instructions import select
from ..native.jit import inline
from .base import Careful, CompiledModel, Formulas, Parameters, zero
from .heston_cumulants import cumulants

BRIEF = 0.008  # for βT and DT. The closed form and the quadrature are then both good to about 5e-14
LOW_START = 0.01  # v0 / θ. Above it, the term in v0 hides the digits that the integral loses


@inline
def _brief_integral(q: complex, beta: complex, half_variance: float, B: complex, T: float) -> complex:
    """∫ B dt by Hermite's rule of the sixth order, from B and its first two derivatives at 0 and at T."""
    start_slope, rate = scaled(-0.5, q), beta - scaled(half_variance, B)
    slope_lost = rate * B  # B'(0) - B'(T)
    bends = (scaled(half_variance, B) - rate) * (start_slope - slope_lost) - beta * start_slope  # B''(T) + B''(0)
    return scaled(T / 2, B) + scaled(T**2 / 10, slope_lost) + scaled(T**3 / 120, bends)


@inline
def _log_cf(z: complex, T: float, p: Parameters, is_careful: bool) -> complex:
    v0, kappa, theta, sigma, rho = p
    iz = times_i(z)
    q = z * complex(z.real, z.imag + 1)
    beta = kappa - scaled(rho * sigma, iz)
    # Expanded, because the z² of β² and of σ²q cancel as |ρ| nears 1.
    D = complexes.sqrt(
        scaled(sigma**2 * (1 - rho) * (1 + rho), z * z)
        + scaled(sigma * (sigma - 2 * kappa * rho), iz)
        + (kappa**2 + TINY)
    )
    decay, fall = complexes.exp_and_expm1(scaled(-T, D))
    E = -fall * inverse(D)
    aligned = beta.real * D.real + beta.imag * D.imag >= 0  # then β - D would cancel, otherwise β + D
    quotient = -q * inverse(select(aligned, beta + D, beta - D))
    half_variance = 0.5 * sigma**2 + TINY
    r = select(aligned, quotient, scaled(0.5 / half_variance, beta - D))
    by_quotient = scaled(half_variance, quotient * E)
    h = select(aligned, by_quotient, scaled(0.5, (beta - D) * E))
    w = by_quotient + select(aligned, cartesian(1.0, 0.0), decay)  # 1 + h, which nears 0 at z = -i
    B = scaled(-0.5, q * E * inverse(w))
    closed_form = scaled(T, r) - scaled(1 / half_variance, complexes.log_given_excess(w, h))
    is_brief = is_careful & ((squared_modulus(beta) + squared_modulus(D)) * T**2 < 2 * BRIEF**2)
    integral = select(is_brief, _brief_integral(q, beta, half_variance, B, T), closed_form)
    return select(q == 0, 0j, scaled(v0, B) + scaled(kappa * theta, integral))


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    return _log_cf(z, T, p, False)


@inline
def careful_log_cf(z: complex, T: float, p: Parameters) -> complex:
    """It takes a third longer."""
    return _log_cf(z, T, p, True)


@inline
def needs_care(T: float, p: Parameters) -> bool:
    v0, kappa, theta = p[:3]
    return v0 < LOW_START * theta and kappa * T < 2 * BRIEF


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    """Whether T comes before the time at which E[e^{sX}] explodes. For s outside [0, 1]."""
    v0, kappa, theta, sigma, rho = p
    beta, pull = kappa - rho * sigma * s, sigma**2 * s * (s - 1)
    square = kappa**2 + sigma * s * (sigma - 2 * kappa * rho - sigma * (1 - rho) * (1 + rho) * s)  # β² - pull
    D = real.sqrt(abs(square)) + TINY
    ratio = 2 * D * (D - beta) / pull  # (β - D) / (β + D) - 1
    without_turning = select(beta >= 0, math.inf, real.log_given_excess(1 + ratio, ratio))
    return (select(square >= 0, without_turning, 2 * real.atan2(D, -beta)) > D * T) | (v0 + kappa * theta == 0)


@inline
def spike(T: float, p: Parameters) -> float:
    """Where X ends if the variance dies at once."""
    v0, kappa, theta, sigma, rho = p[:5]
    return -rho * (v0 + kappa * theta * T) / sigma if sigma > 0 else 0.0


FORMULAS = Formulas(log_cf, cumulants, has_moment, spike, drift=zero, careful=Careful(needs_care, careful_log_cf))


@dataclass(frozen=True)
class Heston(CompiledModel, formulas=FORMULAS):
    """The variance v starts at `v0`, and follows dv = `kappa` (`theta` - v) dt + `sigma` √v dW, with t in years.

    `rho` is the correlation of W with the forward. The other four may not be negative. Feller's condition may fail.
    """

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float

    def _check(self) -> None:
        check(self)


def check(model: Any) -> None:
    if not (model.v0 >= 0 and model.kappa >= 0 and model.theta >= 0 and model.sigma >= 0 and -1 <= model.rho <= 1):
        for name in ("v0", "kappa", "theta", "sigma"):
            model._require(getattr(model, name) >= 0, f"{name} >= 0")
        model._require(False, "-1 <= rho <= 1")
