"""CGMY: ψ(z) = C Γ(-Y) ((M - iz)^Y - M^Y + (G + iz)^Y - G^Y), up to a drift that the martingale condition resets."""

import math
from dataclasses import dataclass

from ..native import real
from ..native.complexes import TINY, expm1, log1p, scaled, times_i
from ..native.instructions import select
from ..native.jit import inline
from .base import CompiledModel, Cumulants, Formulas, Parameters, appended


@inline
def one_side(iz: complex, rate: float, Y: float) -> complex:
    """rate^Y ((1 + x)^Y - 1 - Yx) / (Y (Y - 1)) at x = iz / rate, with the nearer zero of the divisor cancelled."""
    x = scaled(1 / rate, iz)
    near_one = Y > 0.5
    offset = select(near_one, Y - 1, Y) + TINY
    box_cox = scaled(1 / offset, expm1(scaled(offset, log1p(x))))
    factor = real.exp(Y * real.log(rate)) / select(near_one, Y, Y - 1)
    # Below Y = 1/2 the term in x is left out: it is a drift, and would dwarf the rest.
    return scaled(factor, select(near_one, (1 + x) * box_cox - x, box_cox))


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    _, G, M, Y, weight = p
    return scaled(T * weight, one_side(-times_i(z), M, Y) + one_side(times_i(z), G, Y))


@inline
def mean_of_jumps(T: float, p: Parameters) -> float:
    _, G, M, Y, weight = p
    return T * weight * (real.expm1((Y - 1) * real.log(G)) - real.expm1((Y - 1) * real.log(M))) / (Y - 1)


@inline
def spike(T: float, p: Parameters) -> float:
    return -mean_of_jumps(T, p) if 0.5 < p[3] < 1 else 0.0


@inline
def with_weight(p: Parameters, envelope: bool) -> Parameters:
    return appended(p, p[0] * math.gamma(2 - p[3]))


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    _, G, M, Y, weight = p
    mean = 0.0 if Y > 0.5 else mean_of_jumps(T, p)
    c4 = weight * (2 - Y) * (3 - Y) * (M ** (Y - 4) + G ** (Y - 4))
    return mean, T * weight * (M ** (Y - 2) + G ** (Y - 2)), T * c4


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    return (-p[1] < s) & (s < p[2])


@dataclass(frozen=True)
class CGMY(CompiledModel, formulas=Formulas(log_cf, cumulants, has_moment, spike, extend=with_weight)):
    """Jumps of log size x at the yearly rate `C` e^{-`G`|x|} / |x|^{1+`Y`} downwards, and with `M` for `G` upwards."""

    C: float
    G: float
    M: float
    Y: float

    def _check(self) -> None:
        self._require(self.C > 0, "C > 0")
        self._require(self.G > 0, "G > 0")
        self._require(self.M > 1, "M > 1")
        self._require(-100 < self.Y < 2, "-100 < Y < 2")
