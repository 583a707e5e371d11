"""Bates: Heston's diffusion and Merton's jumps."""

from dataclasses import dataclass

from ..native.jit import inline
from . import heston, merton
from .base import Careful, CompiledModel, Cumulants, Formulas, Parameters


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    return heston.log_cf(z, T, p[:5]) + merton.jumps_log_cf(z, T, p[5:])


@inline
def careful_log_cf(z: complex, T: float, p: Parameters) -> complex:
    return heston.careful_log_cf(z, T, p[:5]) + merton.jumps_log_cf(z, T, p[5:])


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    return merton.with_jumps(heston.cumulants(T, p[:5]), T, p[5:])


@inline
def has_moment(s: float, T: float, p: Parameters) -> bool:
    return heston.has_moment(s, T, p[:5])


@inline
def drift(T: float, p: Parameters) -> float:
    return -merton.jumps_log_cf(-1j, T, p[5:]).real


CAREFUL = Careful(heston.needs_care, careful_log_cf)
FORMULAS = Formulas(log_cf, cumulants, has_moment, heston.spike, drift, merton.with_phase_factor, CAREFUL)


@dataclass(frozen=True)
class Bates(CompiledModel, formulas=FORMULAS):
    """`v0`, `kappa`, `theta`, `sigma`, `rho` as in `Heston`; `intensity`, `jump_mean`, `jump_std` as in `Merton`."""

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
        merton.check_jumps(self)
