"""Merton: Black-Scholes, and normal jumps with ψ(z) = λ (e^{izμ - z²δ²/2} - 1)."""

from dataclasses import dataclass

from ..native.complexes import expm1, scaled, times_i
from ..native.jit import inline
from . import black_scholes
from .base import CompiledModel, Cumulants, Formulas, Parameters, has_every_moment, martingale


@inline
def jump_exponent(z: complex, jumps: Parameters) -> complex:
    intensity, mean, std = jumps
    return scaled(intensity, expm1(scaled(mean, times_i(z)) - scaled(0.5 * std**2, z * z)))


@inline
def with_jumps(diffusion: Cumulants, T: float, jumps: Parameters) -> Cumulants:
    intensity, mean, std = jumps
    c1, c2, c4 = diffusion
    c1 += T * (intensity * mean - jump_exponent(-1j, jumps).real)
    return (
        c1,
        c2 + T * intensity * (mean**2 + std**2),
        c4 + T * intensity * (mean**4 + 6 * (mean * std) ** 2 + 3 * std**4),
    )


@inline
def log_cf(z: complex, T: float, p: Parameters) -> complex:
    return black_scholes.log_cf(z, T, p) + martingale(jump_exponent, z, T, p[1:])


@inline
def cumulants(T: float, p: Parameters) -> Cumulants:
    return with_jumps(black_scholes.cumulants(T, p), T, p[1:])


class NormalJumps(CompiledModel):
    """A model whose last three parameters are `intensity`, `jump_mean` and `jump_std`."""

    def _check(self) -> None:
        intensity, _, std = self._p[-3:]
        self._require(intensity >= 0, "intensity >= 0")
        self._require(std >= 0, "jump_std >= 0")

    def _envelope(self) -> Parameters:
        # Off-centre jumps make |φ| oscillate beneath the |φ| of centred ones.
        return (*self._p[:-2], 0.0, self._p[-1])


@dataclass(frozen=True)
class Merton(NormalJumps, formulas=Formulas(log_cf, cumulants, has_every_moment)):
    """Volatility `sigma`, and `intensity` jumps a year whose logarithm is normal (`jump_mean`, `jump_std`)."""

    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float

    def _check(self) -> None:
        self._require(self.sigma >= 0, "sigma >= 0")
        super()._check()
