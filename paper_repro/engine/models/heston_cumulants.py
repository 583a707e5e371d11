"""Heston's cumulants, exact for every κ ≥ 0. Their closed forms lose all digits as κT nears 0.

ln E[e^{sX}] = v0 B + κθ ∫B dt, where B' = s(s - 1)/2 + (ρσs - κ) B + σ²B²/2. Write B = Σ b_n s^n. Then b1 .. b4 and
some of their products (b12 is b1 b2, and so on) obey a linear system y' = Ay, whose decay rates lie in [0, 4κ].
So y(T) = e^{-4κT} e^{(A + 4κ)T} y(0), and the Taylor series of the second factor does not cancel.
"""

import math

from ..native.jit import inline
from .base import Cumulants, Parameters

SETTLED = 50.0  # after this κT the b_n are constant to rounding, and only their integrals grow


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    v0, kappa, theta, sigma, rho = p
    t = SETTLED / kappa if kappa * T > SETTLED else T
    k, c, h = kappa, rho * sigma, sigma**2 / 2
    one = 1.0
    b1 = b2 = b3 = b4 = b11 = b12 = b13 = b22 = b111 = b112 = b1111 = i1 = i2 = i4 = 0.0
    for n in range(int(4 * k * t + 20 * math.sqrt(k * t)) + 12, 0, -1):
        # Horner's rule, y = y(0) + (t / n)(A + 4κ) y. Each line reads only values that later lines renew.
        dt = t / n
        i1, i2, i4 = dt * (b1 + 4 * k * i1), dt * (b2 + 4 * k * i2), dt * (b4 + 4 * k * i4)
        b4 = dt * (c * b3 + h * (2 * b13 + b22) + 3 * k * b4)
        b13 = dt * (c * b12 - b3 / 2 + 2 * h * b112 + 2 * k * b13)
        b22 = dt * (b2 + 2 * c * b12 + 2 * h * b112 + 2 * k * b22)
        b3 = dt * (c * b2 + 2 * h * b12 + 3 * k * b3)
        b112 = dt * (b11 / 2 - b12 + c * b111 + h * b1111 + k * b112)
        b12 = dt * ((b1 - b2) / 2 + c * b11 + h * b111 + 2 * k * b12)
        b2 = dt * (one / 2 + c * b1 + h * b11 + 3 * k * b2)
        b1111 = dt * -2 * b111
        b111 = dt * (k * b111 - 1.5 * b11)
        b11 = dt * (2 * k * b11 - b1)
        b1 = dt * (3 * k * b1 - one / 2)
        one = 1 + dt * 4 * k * one  # ends as e^{4κt}
    of_b, of_integral = (v0 + kappa * theta * (T - t)) / one, kappa * theta / one
    return of_b * b1 + of_integral * i1, 2 * (of_b * b2 + of_integral * i2), 24 * (of_b * b4 + of_integral * i4)
