"""The sum itself, tuned, in O(terms × points): Horner's rule in z = e^{iθ}, across points."""

import numpy as np

from ..native import lanes
from ..native.annotations import Reference
from ..native.calls import deferred, notice_interrupts
from ..native.instructions import stack
from ..native.jit import Complexes, Reals, inline
from ..native.lanes import LANES, Lanes, muladd
from ..native.real import sincos
from .base import LONG_SUM, NO_STATE, Backend, CompiledPlan, Placing, angle_of

BLOCK = 256
PADDED = BLOCK + LANES
Pair = tuple[Lanes, Lanes]  # real and imaginary parts


@inline
def step(total: Pair, z: Pair, real: Lanes, imag: Lanes) -> Pair:
    """total × z + (real + i imag)."""
    minus_sin = muladd(z[1], -1.0, 0.0)
    new_real = muladd(total[0], z[0], muladd(total[1], minus_sin, real))
    return new_real, muladd(total[0], z[1], muladd(total[1], z[0], imag))


@inline
def series(c: Complexes, z: Pair) -> Lanes:
    z2 = step(z, z, 0.0, 0.0)
    z4 = step(z2, z2, 0.0, 0.0)
    # Four chains in z⁴, so that no product waits for the one before it.
    s0 = s1 = s2 = s3 = (lanes.spread(0.0), lanes.spread(0.0))
    rest = c.size % 4
    for group in range(c.size // 4):
        top = c[c.size - 4 * group - 4 :]
        s0, s1 = step(s0, z4, top[0].real, top[0].imag), step(s1, z4, top[1].real, top[1].imag)
        s2, s3 = step(s2, z4, top[2].real, top[2].imag), step(s3, z4, top[3].real, top[3].imag)
    total = step(step(step(s3, z, *s2), z, *s1), z, *s0)
    for k in range(rest - 1, -1, -1):
        total = step(total, z, c[k].real, c[k].imag)
    return total[0]


@deferred
def sum_directly(_: Reference, c: Complexes, x: Reals, placing: Placing, slope: float, out: Reals) -> None:
    angles, cos, sin = stack(BLOCK, np.float64), stack(PADDED, np.float64), stack(PADDED, np.float64)
    for start in range(0, x.size, BLOCK):
        block, sums = x[start : start + BLOCK], out[start:]
        for j in range(block.size):
            angles[j] = angle_of(block[j], placing)
            sin[j], cos[j] = sincos(angles[j])
        for j in range(block.size, block.size + LANES):  # stray values in idle lanes could be slow to multiply
            sin[j] = cos[j] = 0.0
        for j in range(0, block.size, LANES):
            lanes.store(cos, j, series(c, (lanes.load(cos, j), lanes.load(sin, j))))
        for j in range(block.size):
            sums[j] = slope * angles[j] + cos[j]
        if c.size * block.size > LONG_SUM:
            notice_interrupts()


class Direct(Backend):
    floor = 0.0

    def compiled(self) -> CompiledPlan:
        return CompiledPlan(sum_directly, NO_STATE)
