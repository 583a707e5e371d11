"""Bates: Heston's diffusion and Merton's jumps."""

from dataclasses import dataclass

from ..native.jit import inline
from . import heston, merton
from .base import Cumulants, Formulas, Parameters, martingale


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    return heston.log_cf(z, T, p[:5]) + martingale(merton.jump_exponent, z, T, p[5:])


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    return merton.with_jumps(heston.cumulants(T, p[:5]), T, p[5:])


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    return heston.has_moment(s, T, p[:5])


@dataclass(frozen=True)
class Bates(merton.NormalJumps, formulas=Formulas(log_cf, cumulants, has_moment)):
    """The parameters of `Heston`, then those of `Merton`'s jumps."""

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    intensity: float
    jump_mean: float
    jump_std: float

    def _check(self) -> None:
        heston.check(self)
        super()._check()
