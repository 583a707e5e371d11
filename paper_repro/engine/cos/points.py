"""Helpers for vectorised loops over points or terms."""

import numpy as np

from ..native import lanes
from ..native.instructions import LANES
from ..native.jit import Reals, inline, subroutine


@inline
def padded(count: int, multiple: int) -> int:
    return (count + multiple - 1) & -multiple


@inline
def counted(k: int) -> float:
    """k as a double. Before AVX-512, only short integers convert in vectors."""
    return np.float64(np.int32(k))


@subroutine
def extremes(x: Reals) -> tuple[float, float]:
    whole = x.size & -LANES
    least, greatest = lanes.extremes(x[:whole]) if whole else (x[0], x[0])
    for j in range(whole, x.size):
        least, greatest = min(least, x[j]), max(greatest, x[j])
    return least, greatest
