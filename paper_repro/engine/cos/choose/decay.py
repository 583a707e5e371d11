"""Where a series may stop: the terms beyond u sum to at most (1/π) ∫ |E[e^{ζX}] κ(ζ)| du from there on."""

import math
from typing import NamedTuple

import numpy as np

from ...native import real
from ...native.calls import deferred
from ...native.complexes import cartesian
from ...native.instructions import stack
from ...native.jit import Reals, inline, subroutine
from ..problem import Problem
from ..settings import FEWEST_TERMS
from .integrand import POINTS, cell_integrals, sample_integrand, weighted

# Frequencies to try, in steps: the ends of the shortest reusable series, and then a few far out.
USUAL = np.r_[np.outer(2 ** np.arange(6), (16, 20, 24, 28)).ravel() - 1.0, 1e3, 1.5e3, 3e3, 1e4, 1e5, 1e7, 1e10, 1e14]
FAR_OUT = 1e3  # steps, from which `USUAL` is too sparse, and a coarse and a fine grid are searched instead
COARSE = 2 * 3.2 ** np.arange(POINTS)
FINE = 3.2 ** np.linspace(-1.25, 1, POINTS)  # times a coarse point: from before the last one to the next
LAST = POINTS - 1


class Line(NamedTuple):
    """Where a series samples φ, and its unit: see `plan.Series`."""

    tilt: float
    log_unit: float
    step: float


class CutOff(NamedTuple):
    steps: float  # from 0 to the last frequency
    tail: float  # the sum of the terms left out, over the allowed error
    formula_fails: bool  # further out, so that more terms would not help


@inline
def reusable(terms: float) -> int:
    """The next of 16, 20, 24, 28, 32, 40, ...: fast FFT sizes, and few enough for plans to be used again."""
    size, unit = FEWEST_TERMS, FEWEST_TERMS // 4
    while size < min(terms, 1e18):
        size += unit
        unit *= 2 if size == 8 * unit else 1
    return size


@deferred
def _cells(problem: Problem, line: Line, grid: Reals, cells: Reals) -> float:
    """The integral from each frequency of the grid to the next. From the last, the decay goes on as a power.

    Returns how many steps the model's formula can go.
    """
    z, log_moduli, weights = stack(POINTS, np.complex128), stack(POINTS, np.float64), stack(POINTS, np.float64)
    for j in range(POINTS):
        z[j] = cartesian(line.step * grid[j], -line.tilt)
    trust = sample_integrand(problem, 0.0, z, log_moduli, weights)
    for j in range(POINTS):
        log_moduli[j] -= line.log_unit
    cell_integrals(z, log_moduli, weights, cells)
    cells[LAST] = height = weighted(log_moduli[LAST], weights[LAST])
    if height:
        fall = weighted(log_moduli[LAST - 1], weights[LAST - 1]) / height
        cells[LAST] = height * real.log(grid[LAST] / grid[LAST - 1]) / real.log(max(fall, 1.0))
    return trust.last_frequency / line.step


@subroutine
def _first_within(grid: Reals, cells: Reals, error: float, most: float) -> int:
    """Sum the cells from the far end, in place. Find the first sum within `error`, or else the last up to `most`."""
    for j in range(LAST - 1, -1, -1):
        cells[j] += cells[j + 1]
    first = 0
    while first < LAST and not cells[first] <= error and grid[first + 1] <= most:
        first += 1
    return first


@deferred
def _far_cut_off(problem: Problem, line: Line, error: float, most: float) -> tuple[float, float]:
    grid, tails = stack(POINTS, np.float64), stack(POINTS, np.float64)
    for j in range(POINTS):
        grid[j] = COARSE[j]
    _cells(problem, line, grid, tails)
    near = min(_first_within(grid, tails, error, 3.2 * most), LAST - 1)
    beyond = tails[near + 1]
    for j in range(POINTS):
        grid[j] = COARSE[near] * FINE[j]
    _cells(problem, line, grid, tails)
    tails[LAST] = beyond
    first = _first_within(grid, tails, error, most)
    return grid[first], tails[first] if tails[first] >= 0 else math.inf


@deferred
def cut_off(problem: Problem, line: Line, error: float, most: float) -> CutOff:
    """The fewest steps in frequency, up to `most`, that leave a tail within `error`."""
    grid, tails = stack(POINTS, np.float64), stack(POINTS, np.float64)
    for j in range(POINTS):
        grid[j] = USUAL[j]
    possible = _cells(problem, line, grid, tails)
    most = min(most, possible)
    first = _first_within(grid, tails, error, most)
    if grid[first] < FAR_OUT and tails[first] <= error and grid[first] <= possible:
        return CutOff(grid[first], tails[first], False)
    steps, tail = _far_cut_off(problem, line, error, most)
    return CutOff(steps, tail, most == possible < math.inf)
