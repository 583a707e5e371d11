"""Payoff kernels. Each quantity is v(x) = (1/π) Re ∫₀^∞ E[e^{ζX}] e^{-ζx} κ(ζ) du, on a line ζ = s + iu with s < 0.

Every κ is a product of powers of -ζ and 1 - ζ, which act on v as d/dx and 1 + d/dx. The series, their error bounds and
their limits all follow from those two powers, so a new kernel is one line here.
"""

from typing import NamedTuple

from ..native import real
from ..native.complexes import cartesian, inverse, squared_modulus
from ..native.instructions import interleave, select
from ..native.jit import Complexes, Reals, inline, subroutine
from .points import counted


class PayoffKernel(NamedTuple):
    """κ(ζ) = (-ζ)^power_at_zero (1 - ζ)^power_at_one.

    A power of -1 is a pole, and a pole at 1 needs one at 0.
    """

    power_at_zero: int
    power_at_one: int


PUT = PayoffKernel(-1, -1)  # the put over its strike
CDF = PayoffKernel(-1, 0)
DENSITY = PayoffKernel(0, 0)
DENSITY_PLUS_SLOPE = PayoffKernel(0, 1)


@inline
def order(kernel: PayoffKernel) -> int:
    """The power of the frequency that κ tends to."""
    return kernel.power_at_zero + kernel.power_at_one


@subroutine
def weigh(kernel: PayoffKernel, tilt: float, step: float, values: Complexes, imaginary: float, out: Complexes) -> None:
    """out_k = κ(tilt + ik × step) × values_k, with the imaginary part of each value scaled by `imaginary`."""
    one, pole_at_zero, pole_at_one = cartesian(1.0, 0.0), kernel.power_at_zero < 0, kernel.power_at_one < 0
    for k in range(out.size):
        minus_zeta = cartesian(-tilt, -counted(k) * step)
        poles = select(pole_at_zero, minus_zeta * select(pole_at_one, one + minus_zeta, one), one)
        out[k] = cartesian(values[k].real, imaginary * values[k].imag) * inverse(poles)
    interleave(1)
    for zero in range(max(kernel.power_at_zero, 0) + max(kernel.power_at_one, 0)):
        place = 0.0 if zero < kernel.power_at_zero else 1.0
        for k in range(out.size):
            out[k] *= cartesian(place - tilt, -counted(k) * step)


@subroutine
def weigh_sizes(kernel: PayoffKernel, z: Complexes, sizes: Reals) -> None:
    """Multiply each size by |κ(iz)|."""
    pole_at_zero, pole_at_one = kernel.power_at_zero < 0, kernel.power_at_one < 0
    for j in range(sizes.size):
        from_zero, from_one = squared_modulus(z[j]), squared_modulus(z[j] + 1j)
        sizes[j] /= real.sqrt(select(pole_at_zero, from_zero * select(pole_at_one, from_one, 1.0), 1.0))
    for zero in range(max(kernel.power_at_zero, 0) + max(kernel.power_at_one, 0)):
        place = 0j if zero < kernel.power_at_zero else 1j
        for j in range(sizes.size):
            sizes[j] *= real.sqrt(squared_modulus(z[j] + place))
