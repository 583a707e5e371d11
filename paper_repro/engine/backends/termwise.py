"""The sum as the paper's formula reads, and so its "Classic" rows: a sine and a cosine for each term and point."""

import math

from ..native.annotations import Reference
from ..native.calls import deferred, notice_interrupts
from ..native.jit import Complexes, Reals
from .base import LONG_SUM, NO_STATE, Backend, CompiledPlan, Placing, angle_of


@deferred
def sum_termwise(_: Reference, c: Complexes, x: Reals, placing: Placing, slope: float, out: Reals) -> None:
    for j in range(x.size):
        angle, total = angle_of(x[j], placing), 0.0
        for k in range(c.size):
            total += c[k].real * math.cos(k * angle) - c[k].imag * math.sin(k * angle)
        out[j] = slope * angle + total
        if (j + 1) % (LONG_SUM // c.size + 1) == 0:
            notice_interrupts()


class Termwise(Backend):
    floor = 0.0

    def compiled(self) -> CompiledPlan:
        return CompiledPlan(sum_termwise, NO_STATE)
