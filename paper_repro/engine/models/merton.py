"""Merton: Black-Scholes, and normal jumps with ψ(z) = λ (e^{izμ - z²δ²/2} - 1)."""

from dataclasses import dataclass
from typing import Any

from ..native.complexes import expm1, scaled, times_i
from ..native.jit import inline
from . import black_scholes
from .base import CompiledModel, Cumulants, Formulas, Parameters, appended, has_every_moment


@inline
def with_phase_factor(p: Parameters, envelope: bool) -> Parameters:
    """The phase of a jump makes |φ| oscillate. So its factor is 0 for the envelope, and otherwise 1."""
    return appended(p, 0.0 if envelope else 1.0)


@inline
def jumps_log_cf(z: complex, T: float, jumps: Parameters) -> complex:
    intensity, mean, std, phase_factor = jumps
    one_jump = scaled(mean, times_i(z)) - scaled(0.5 * std**2, z * z)
    return scaled(T * intensity, expm1(complex(min(one_jump.real, 600.0), phase_factor * one_jump.imag)))


@inline
def with_jumps(diffusion: Cumulants, T: float, jumps: Parameters) -> Cumulants:
    intensity, mean, std, _ = jumps
    c1, c2, c4 = diffusion
    return (
        c1 + T * intensity * mean,
        c2 + T * intensity * (mean**2 + std**2),
        c4 + T * intensity * (mean**4 + 6 * (mean * std) ** 2 + 3 * std**4),
    )


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    return black_scholes.log_cf(z, T, p) + jumps_log_cf(z, T, p[1:])


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    return with_jumps(black_scholes.cumulants(T, p), T, p[1:])


@dataclass(frozen=True)
class Merton(CompiledModel, formulas=Formulas(log_cf, cumulants, has_every_moment, extend=with_phase_factor)):
    """Volatility `sigma`, and `intensity` jumps a year. Their logarithm is normal, with `jump_mean` and `jump_std`."""

    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float

    def _check(self) -> None:
        self._require(self.sigma >= 0, "sigma >= 0")
        check_jumps(self)


def check_jumps(model: Any) -> None:
    model._require(model.intensity >= 0, "intensity >= 0")
    model._require(model.jump_std >= 0, "jump_std >= 0")
