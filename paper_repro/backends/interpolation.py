"""Interpolate a periodic grid with a piecewise polynomial window.

Points crowd into few cells. So the window and the grid values under it are folded into one polynomial for each cell,
which leaves one pass of Horner's rule for each point. The table has a row for each power and a column for each cell.
"""

import math
from functools import cache

import numpy as np

from ..native import lanes
from ..native.instructions import bits_of, from_bits, stack
from ..native.jit import REAL, REALS, Kernel, Reals, inline
from ..native.lanes import LANES, load, muladd, store
from ..native.real import clamp
from .kaiser_bessel import WIDEST

BLOCK = 4096  # points at a time, so that the work stays in the cache
COLUMNS = 2048
ROW = COLUMNS + LANES
TABLE = (WIDEST - 2) * ROW
OVERHANG = WIDEST + LANES  # the grid's first values are repeated at its end, so that no window wraps round
PAIRS = WIDEST * LANES


@inline
def fold(grid: Reals, pieces: Reals, cell: float, table: Reals, column: int, width: int) -> None:
    """Write the polynomials of eight cells in a row."""
    half, period = width // 2, grid.size - OVERHANG
    start = cell - (half - 1)
    first = int(clamp(start - period * np.floor(start * (1 / period)), 0.0, float(period)))
    # By the window's symmetry, even powers see the sums of opposite grid values, and odd powers their differences.
    pairs = stack(PAIRS, np.float64)
    for j in range(half):
        near, far = load(grid, first + j), load(grid, first + width - 1 - j)
        store(pairs, j * LANES, muladd(far, 1.0, near))
        store(pairs, (half + j) * LANES, muladd(far, -1.0, near))
    for power in range(0, width - 2, 2):
        even = odd = lanes.spread(0.0)
        for j in range(half):
            even = muladd(pieces[power * half + j], load(pairs, j * LANES), even)
            odd = muladd(pieces[(power + 1) * half + j], load(pairs, (half + j) * LANES), odd)
        store(table, power * ROW + column, even)
        store(table, (power + 1) * ROW + column, odd)


@inline
def at_one_point(table: Reals, column: int, u: float, width: int) -> float:
    total = table[np.uint64((width - 3) * ROW + column)]
    for power in range(width - 4, -1, -1):
        total = total * u + table[np.uint64(power * ROW + column)]
    return total


@inline
def from_table(table: Reals, lowest: float, angles: Reals, per_radian: float, slope: float, width: int) -> None:
    """Evaluate points whose cells, from `lowest` on, are all in the table."""
    j = 0
    while j + LANES <= angles.size:
        # Sorted points share a few neighbouring cells, whose coefficients a shuffle fetches without a gather.
        theta = load(angles, j)
        t = muladd(theta, per_radian, 0.0)
        cells, base = lanes.floor(t), np.floor(min(angles[j], angles[j + LANES - 1]) * per_radian)
        choice = muladd(cells, 1.0, -base)
        if not lanes.are_indices(choice):
            break
        u, column = muladd(muladd(cells, -1.0, t), 1.0, -0.5), int(base - lowest)
        total = lanes.pick(load(table, (width - 3) * ROW + column), choice)
        for power in range(width - 4, -1, -1):
            total = muladd(total, u, lanes.pick(load(table, power * ROW + column), choice))
        store(angles, j, muladd(theta, slope, total))
        j += LANES
    rest = angles[j:]
    for j in range(rest.size):
        cell = np.floor(rest[j] * per_radian)
        rest[j] = slope * rest[j] + at_one_point(table, int(cell - lowest), rest[j] * per_radian - cell - 0.5, width)


@inline
def ordered(bits: int) -> int:
    return bits ^ (bits >> 63 & 0x7FFFFFFFFFFFFFFF)


@inline
def extremes(values: Reals) -> tuple[float, float]:
    """The least and the greatest. Doubles are compared as ordered integers, because only that vectorises."""
    least, greatest = 2**63 - 1, -(2**63) + 1
    for j in range(values.size):
        key = ordered(bits_of(values[j]))
        least, greatest = min(least, key), max(greatest, key)
    return from_bits(ordered(least)), from_bits(ordered(greatest))


@inline
def interpolate_block(grid: Reals, pieces: Reals, table: Reals, angles: Reals, slope: float, width: int) -> None:
    per_radian = (grid.size - OVERHANG) / (2 * math.pi)
    least, greatest = extremes(angles)
    lowest = np.floor(least * per_radian)
    span = np.floor(greatest * per_radian) - lowest + 1
    if span <= min(COLUMNS, LANES * angles.size):
        for column in range(0, int(span), LANES):
            fold(grid, pieces, lowest + column, table, column, width)
        from_table(table, lowest, angles, per_radian, slope, width)
    else:  # most cells are empty
        for j in range(angles.size):
            cell = np.floor(angles[j] * per_radian)
            fold(grid, pieces, cell, table, 0, width)
            angles[j] = slope * angles[j] + at_one_point(table, 0, angles[j] * per_radian - cell - 0.5, width)


@cache
def interpolator(width: int) -> Kernel:
    """The kernel for one width of window: as a constant, it lets LLVM unroll the short loops."""

    def interpolate(grid: Reals, pieces: Reals, table: Reals, angles: Reals, slope: float) -> None:
        for j in range(OVERHANG):
            grid[grid.size - OVERHANG + j] = grid[j]
        for start in range(0, angles.size, BLOCK):
            interpolate_block(grid, pieces, table, angles[start : start + BLOCK], slope, width)

    return Kernel(interpolate, (REALS, REALS, REALS, REALS, REAL), str(width))
