"""What a back end is: a way to sum Re Σ_{k<M} c_k e^{ikθ} at many angles θ. It knows nothing of finance."""

import math
from typing import ClassVar

import numba

from ..native.jit import COMPLEXES, INTEGER, REAL, REALS, Complexes, Kernel, Reals, inline
from ..native.real import clamp

# A compiled back end takes (state, c, x, placing, slope, out). It makes angles of x on the way, which saves a pass.
Placing = tuple[float, float, float, float]
SUM = (INTEGER, COMPLEXES, REALS, numba.types.UniTuple(REAL, 4), REAL, REALS)
AS_GIVEN = (0.0, -1.0, -math.inf, math.inf)


@inline
def angle_of(x: float, placing: Placing) -> float:
    origin, step, low, high = placing
    return step * (origin - clamp(x, low, high))


class Backend:
    """A plan for `terms` coefficients. It keeps nothing between calls that matters, and serves one thread.

    Its error is at most tol × Σ|c_k|, beyond what the rounding of θ itself causes.
    """

    floor: ClassVar[float]  # the smallest tol that it can meet
    library: ClassVar[str | None] = None  # the module that it imports when first planned
    kernel: Kernel | None = None  # with one, the pricer need not return to Python for a transform
    state = 0  # the address of what the kernel needs

    def __init__(self, terms: int, tol: float) -> None:
        """Plan. What depends on the angles has to wait for `evaluate`."""

    def evaluate(self, coefficients: Complexes, angles: Reals, slope: float) -> None:
        """Overwrite each θ, which must be finite, with the sum plus slope × θ."""
        assert self.kernel
        self.kernel.run(self.state, coefficients, angles, AS_GIVEN, slope, angles)
