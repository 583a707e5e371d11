"""Interpolate a periodic grid with a piecewise polynomial window.

Points crowd into few cells. So the window and the grid values under it are folded into one polynomial for each cell,
which leaves one pass of Horner's rule for each point.
"""

import math
from functools import cache

import numpy as np

from ..native import lanes
from ..native.jit import REAL, REALS, Kernel, Reals, inline
from ..native.lanes import LANES, muladd
from .kaiser_bessel import MOST_COEFFICIENTS as ROW

BLOCK = 4096  # points at a time, so that the work stays in the cache


@inline
def fold(grid: Reals, pieces: Reals, cell: int, table: Reals, row: int, count: int) -> None:
    """Write the polynomial of one cell into a row of the table."""
    width = pieces.size // ROW
    first = cell - (width - 1) // 2
    if not 0 <= first < grid.size:
        first = first + grid.size if -grid.size <= first < 0 else first % grid.size
    low = high = lanes.spread(0.0)
    for j in range(width):
        value = grid[np.uint64(first + j if first + j < grid.size else first + j - grid.size)]
        low = muladd(value, lanes.load(pieces, j * ROW), low)
        if count > LANES:
            high = muladd(value, lanes.load(pieces, j * ROW + LANES), high)
    lanes.store(table, row * ROW, low)
    lanes.store(table, row * ROW + LANES, high)


@inline
def interpolate_block(grid: Reals, pieces: Reals, angles: Reals, slope: float, work: Reals, count: int) -> None:
    size = angles.size
    offsets, cells, table = work[:size], work[size : 2 * size].view(np.int64), work[2 * size :]
    # Under an even window cells lie between grid points; under an odd one, around them.
    per_radian, shift = grid.size / (2 * math.pi), 0.5 * (1 - pieces.size // ROW % 2)
    lowest, highest = 2**62, -(2**62)
    for j in range(size):
        cell = np.rint(angles[j] * per_radian - shift)
        offsets[j] = angles[j] * per_radian - cell - shift
        cells[j] = int(cell)
        lowest, highest = min(lowest, cells[j]), max(highest, cells[j])
    if highest - lowest < size:
        for row in range(highest - lowest + 1):
            fold(grid, pieces, lowest + row, table, row, count)
    else:  # fewer points than cells: a row for each point
        for j in range(size):
            fold(grid, pieces, cells[j], table, j, count)
            cells[j] = lowest + j
    for j in range(size):
        row = (cells[j] - lowest) * ROW
        total = table[np.uint64(row + count - 1)]
        for power in range(count - 2, -1, -1):
            total = total * offsets[j] + table[np.uint64(row + power)]
        angles[j] = slope * angles[j] + total


@cache
def interpolator(count: int) -> Kernel:
    """The kernel for polynomials of `count` coefficients; knowing the count lets LLVM unroll Horner's rule."""

    def interpolate(grid: Reals, pieces: Reals, angles: Reals, slope: float, work: Reals) -> None:
        for start in range(0, angles.size, BLOCK):
            interpolate_block(grid, pieces, angles[start : start + BLOCK], slope, work, count)

    return Kernel(interpolate, (REALS, REALS, REALS, REAL, REALS), str(count))
