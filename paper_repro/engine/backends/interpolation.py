"""Interpolate a periodic grid with a piecewise polynomial window.

A cell lies between two grid points, and usually holds many points. So the window and the grid values under it are
folded into one polynomial for each cell. The table of those has a row for each power and a column for each cell.
"""

import math

import numpy as np

from ..native import lanes
from ..native.instructions import bits_of, stack
from ..native.jit import Reals, inline, specialised, subroutine
from ..native.lanes import IN_ONE_REGISTER, LANES, load, muladd, store
from ..native.real import ROUNDER, clamp
from .base import Placing, angle_of
from .kaiser_bessel import WIDEST

BLOCK = 1024  # points at a time, so that the work stays in the cache
COLUMNS = 2048
ROW = COLUMNS + LANES
TABLE = (WIDEST - 2) * ROW
OVERHANG = WIDEST + LANES  # the grid's first values are repeated at its end, so that no window wraps round
LARGE_ANGLE = 1e6  # beyond it, rounding blurs the cells
PAIRS = WIDEST * LANES


@inline
def _cells_per_radian(grid: Reals) -> float:
    return (grid.size - OVERHANG) / (2 * math.pi)


@inline
def window_start(grid: Reals, cell: float, count: int) -> int:
    start, period = cell - count // 2, grid.size - OVERHANG
    return int(clamp(start - period * np.floor(start * (1 / period)), 0.0, float(period)))


@specialised
def under_window(grid: Reals, pieces: Reals, cell: float, u: float, count: int) -> float:
    """One point by itself. The lanes hold the window's weights."""
    first, total = window_start(grid, cell, count), lanes.spread(0.0)
    for start in range(0, count + 2, LANES):
        weights = load(pieces, (count - 1) * WIDEST + start)
        for power in range(count - 2, -1, -1):
            weights = muladd(weights, u, load(pieces, power * WIDEST + start))
        total = muladd(weights, load(grid, first + start), total)
    return lanes.total(total)


@specialised
def fold(grid: Reals, pieces: Reals, cell: float, table: Reals, column: int, count: int) -> None:
    """Write the polynomials of eight cells in a row."""
    half, first = count // 2 + 1, window_start(grid, cell, count)
    # By the window's symmetry, even powers see the sums of opposite grid values, and odd powers their differences.
    pairs = stack(PAIRS, np.float64)
    for j in range(half):
        near, far = load(grid, first + j), load(grid, first + count + 1 - j)
        store(pairs, j * LANES, muladd(far, 1.0, near))
        store(pairs, (half + j) * LANES, muladd(far, -1.0, near))
    for power in range(0, count, 2):
        even = odd = lanes.spread(0.0)
        for j in range(half):
            even = muladd(pieces[power * WIDEST + j], load(pairs, j * LANES), even)
            odd = muladd(pieces[(power + 1) * WIDEST + j], load(pairs, (half + j) * LANES), odd)
        store(table, power * ROW + column, even)
        store(table, (power + 1) * ROW + column, odd)


@specialised
def at_one_point(table: Reals, column: int, u: float, count: int) -> float:
    total = table[np.uint64((count - 1) * ROW + column)]
    for power in range(count - 2, -1, -1):
        total = total * u + table[np.uint64(power * ROW + column)]
    return total


@specialised
def from_table(table: Reals, lowest: float, cells: Reals, offsets: Reals, parts: Reals, out: Reals, count: int) -> None:
    """Evaluate points whose cells, from `lowest` on, are all in the table."""
    done = 0
    while done + LANES <= out.size:
        # Sorted points share a few neighbouring cells, whose coefficients a shuffle fetches without a gather.
        base = min(cells[np.uint64(done)], cells[np.uint64(done + LANES - 1)])
        choice, u, column = muladd(load(cells, done), 1.0, -base), load(offsets, done), bits_of(base) - bits_of(lowest)
        if not lanes.are_indices(choice):
            break
        if lanes.are_indices(muladd(choice, float(LANES), 0.0)):  # all in one cell, which is quick on any CPU
            total = lanes.horner_by_column(table, column, ROW, count, lanes.spread(0.0), u)
        elif not IN_ONE_REGISTER and lanes.are_indices(muladd(choice, LANES / 2, 0.0)):  # in two, which beats a gather
            first = lanes.horner_by_column(table, column, ROW, count, lanes.spread(0.0), u)
            second = lanes.horner_by_column(table, column + 1, ROW, count, lanes.spread(0.0), u)
            total = muladd(choice, second, muladd(muladd(choice, -1.0, 1.0), first, 0.0))
        else:
            total = lanes.horner_by_column(table, column, ROW, count, choice, u)
        store(out, done, muladd(load(parts, done), 1.0, total))
        done += LANES
    for j in range(np.uint64(done), np.uint64(out.size)):
        out[j] = parts[j] + at_one_point(table, bits_of(cells[j]) - bits_of(lowest), offsets[j], count)


@specialised
def interpolate_block(
    grid: Reals, pieces: Reals, table: Reals, x: Reals, placing: Placing, slope: float, out: Reals, count: int
) -> None:
    # Each cell is held as its number plus ROUNDER, so that its bits count cells too. `parts` is slope × θ.
    cells, offsets, parts = stack(BLOCK, np.float64), stack(BLOCK, np.float64), stack(BLOCK, np.float64)
    per_radian = _cells_per_radian(grid)
    for j in range(x.size):
        angle = angle_of(x[j], placing)
        position = clamp(angle * per_radian - 0.5, -1e15, 1e15)
        cells[j], parts[j] = position + ROUNDER, slope * angle
        offsets[j] = position - (cells[j] - ROUNDER)
    padded = x.size + -x.size % LANES
    for j in range(x.size, padded):
        cells[j] = cells[0]
    lowest, highest = lanes.extremes(cells[:padded])
    span = bits_of(highest) - bits_of(lowest)
    if span >= min(COLUMNS, x.size):  # most cells are empty
        for j in range(x.size):
            out[j] = parts[j] + under_window(grid, pieces, cells[j] - ROUNDER, offsets[j], count)
        return
    for column in range(0, span + 1, LANES):
        fold(grid, pieces, lowest - ROUNDER + column, table, column, count)
    from_table(table, lowest, cells, offsets, parts, out, count)


@inline
def _cell_of(x: float, placing: Placing, per_radian: float) -> float:
    return np.floor(clamp(angle_of(x, placing) * per_radian, -1e15, 1e15))


@subroutine
def _is_in_one_cell(x: Reals, placing: Placing, per_radian: float) -> bool:
    """Whether the points share a cell, fill whole vectors and need no clamping, as in a dense, sorted block."""
    if x.size % LANES or _cell_of(x[0], placing, per_radian) != _cell_of(x[x.size - 1], placing, per_radian):
        return False
    least, greatest = lanes.extremes(x)
    is_inside = placing.low <= least and greatest <= placing.high and abs(angle_of(least, placing)) < LARGE_ANGLE
    return is_inside and _cell_of(least, placing, per_radian) == _cell_of(greatest, placing, per_radian)


@specialised
def interpolate_in_one_cell(
    grid: Reals, pieces: Reals, table: Reals, x: Reals, placing: Placing, slope: float, out: Reals, count: int
) -> None:
    per_radian = _cells_per_radian(grid)
    cell = _cell_of(x[0], placing, per_radian)
    fold(grid, pieces, cell, table, 0, count)
    for j in range(0, x.size, LANES):
        angles = muladd(muladd(load(x, j), -1.0, placing.origin), placing.step, 0.0)
        total = lanes.horner_by_column(table, 0, ROW, count, lanes.spread(0.0), muladd(angles, per_radian, -0.5 - cell))
        store(out, j, muladd(angles, slope, total))


@specialised
def interpolate(
    grid: Reals, pieces: Reals, table: Reals, x: Reals, placing: Placing, slope: float, out: Reals, count: int
) -> None:
    """For polynomials of `count` coefficients, and so for a window of count + 2 points."""
    for j in range(OVERHANG):
        grid[grid.size - OVERHANG + j] = grid[j]
    for start in range(0, x.size, BLOCK):
        stop = min(start + BLOCK, x.size)
        points, sums = x[start:stop], out[start:stop]
        if _is_in_one_cell(points, placing, _cells_per_radian(grid)):
            interpolate_in_one_cell(grid, pieces, table, points, placing, slope, sums, count)
        else:
            interpolate_block(grid, pieces, table, points, placing, slope, sums, count)
