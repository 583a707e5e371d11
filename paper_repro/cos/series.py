"""From ln φ(η_k) to the coefficients c_k of Re Σ c_k e^{ikθ}, in place.

The range is [a, a + w], η_k = kπ / w and A_k = Re(φ(η_k) e^{-iη_k a}).
"""

import math

from ..native import complexes, real
from ..native.complexes import scaled, times_i
from ..native.instructions import interleave, select
from ..native.jit import COMPLEXES, INTEGER, REAL, Complexes, inline, kernel


@inline
def shifted_cf(log_cf: complex, eta: float, a: float) -> complex:
    """φ(η) e^{-iηa}."""
    return complexes.exp(complex(log_cf.real, log_cf.imag - eta * a))


@kernel(COMPLEXES, REAL, REAL)
def classic(c: Complexes, a: float, w: float) -> None:
    """P / K is the sum at θ = -πx / w."""
    growth = real.expm1(a)
    for k in range(c.size):
        eta = k * (math.pi / w)
        sin, cos = real.sincos(0.5 * eta * a)  # half angles, so that 1 - cos ηa does not cancel
        U = (eta * (growth + 2 * sin * sin) - 2 * sin * cos) / (eta * (1 + eta * eta))
        c[k] = scaled(2 / w * U, shifted_cf(c[k], eta, a))
    interleave()
    c[0] = (growth - a) / w


@kernel(COMPLEXES, REAL, REAL)
def alternative(c: Complexes, a: float, w: float) -> float:
    """With y = x - a, P / K is (y - 1 + e^{-y}) / w + e^{-y} × the value returned + the sum at θ = πy / w."""
    for k in range(c.size):
        eta = k * (math.pi / w)
        weight = -2 / w * shifted_cf(c[k], eta, a).real / (eta * (1 + eta * eta))
        c[k] = complex(weight * eta, weight)
    interleave()
    c[0] = 0
    even = odd = 0.0  # two sums, from the small terms up
    for k in range(c.size - 1, 0, -2):
        even, odd = even + c[k].real, odd + c[k - 1].real
    return -(even + odd)


@kernel(COMPLEXES, REAL, REAL, INTEGER)
def distribution(c: Complexes, a: float, w: float, order: int) -> None:
    """At θ = π(x - a) / w the sum is the CDF less θ / π (order -1), the density (0), or its slope (1)."""
    for k in range(c.size):
        eta = k * (math.pi / w)
        term = complex(2 / w * shifted_cf(c[k], eta, a).real)
        c[k] = select(order == 0, term, scaled(select(order > 0, eta, -1 / eta), times_i(term)))
    c[0] = 1 / w if order == 0 else 0
