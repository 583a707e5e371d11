"""Bounds on the two errors of a COS series, for a model with formulas: its tails, and the terms left out.

Both searches sample a grid, then a finer one, because the model's vectorised loop makes 32 points as cheap as a few.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from ..models.base import LogCf, Parameters, evaluate
from ..native import real
from ..native.instructions import select, stack
from ..native.jit import FLAG, INTEGER, REAL, Complexes, Kernel, Reals, subroutine

POINTS = 32
SIDE = POINTS // 2
LEAST_MOMENT = 1e-9
OCTAVES_BELOW_CAP = 24


@subroutine
def chernoff(
    log_cf: LogCf, has_moment: Any, p: Parameters, T: float, mass: float, reflected: bool, z: Complexes, s: Reals
) -> tuple[float, float]:
    """The narrowest [a, b] for which P(X > b) ≤ E[e^{sX}] e^{-sb} ≤ mass, and likewise on the left.

    The right side takes s ≥ 1, which also bounds a call struck beyond b. Where mass below a is `reflected` to 2a - X,
    it costs a put at most min(K, F e^{2a - X}), and the left side gains the factor e^{min(s, 1) a}.
    """
    depth = -real.log(mass)
    z[0] = -0.5j
    evaluate(log_cf, z[:1], T, p)
    variance = max(-8 * z[0].real, 1e-28)  # exact for a Gaussian, whose best s is √(2 depth / variance)
    top = max(0.5 * real.log(8 * depth / variance), 1.0)
    # The left side fills the first half of the grid, the right side the second. Each is uniform in ln |s|.
    left, right = math.log(LEAST_MOMENT), 0.0
    left_step, right_step = (top - left) / (SIDE - 1), top / (SIDE - 1)
    a, b = -math.inf, depth  # b is the bound at s = 1
    for _ in range(2):
        for j in range(POINTS):
            size = real.exp(select(j < SIDE, left + j * left_step, right + (j - SIDE + 1) * right_step))
            s[j] = select(j < SIDE, -size, size)
            z[j] = complex(0, -s[j])
        evaluate(log_cf, z, T, p)
        for j in range(POINTS):
            reach = (z[j].real + depth) / (abs(s[j]) + select(reflected & (j < SIDE), min(-s[j], 1.0), 0.0))
            s[j] = select(has_moment(s[j], T, p) & (reach > 0), reach, math.inf)
        best_left, best_right = 0, SIDE - 1
        for j in range(SIDE):
            if s[j] < -a:
                a, best_left = -s[j], j
            if s[SIDE + j] <= b:
                b, best_right = s[SIDE + j], SIDE + j
        left, right = left + (best_left - 1) * left_step, right + max(best_right - SIDE, 0) * right_step
        left_step, right_step = left_step * 2 / (SIDE - 1), right_step * 2 / (SIDE + 1)
    return a, b


@subroutine
def tail_integrals(log_envelope: Complexes, start: float, step: float, order: int, beyond: float, out: Reals) -> None:
    """Upper sums of (2/π) ∫ |φ(u)| u^order du from each u_j = e^{start + j step} to infinity.

    `beyond` is the integral from the last point on. If it is negative, the last decay is taken to go on as a power.
    """
    power, last = order + 1, out.size - 1
    weight = 2 / math.pi * (step if power == 0 else real.expm1(power * step) / power)
    for j in range(out.size):
        out[j] = weight * real.exp(log_envelope[j].real + power * (start + j * step))
    if beyond < 0:
        decay = (log_envelope[last - 1].real - log_envelope[last].real) / step - power
        beyond = 0.0 if out[last] == 0 else out[last] / weight * (2 / math.pi) / decay if decay > 1e-6 else math.inf
    out[last] = beyond
    for j in range(last - 1, -1, -1):
        out[j] += out[j + 1]


@subroutine
def cut_off(
    log_cf: LogCf, envelope: Parameters, T: float, order: int, error: float, cap: float, z: Complexes, tails: Reals
) -> tuple[float, float]:
    """The lowest frequency up to `cap` whose tail integral is within `error`, and that integral."""
    step = math.log(2)
    start, last, beyond = real.log(cap) - OCTAVES_BELOW_CAP * step, OCTAVES_BELOW_CAP, -1.0
    for fine in range(2):
        for j in range(POINTS):
            z[j] = real.exp(start + j * step)
        evaluate(log_cf, z, T, envelope)
        tail_integrals(z, start, step, order, beyond, tails)
        first = 0
        while first < last and not tails[first] <= error:
            first += 1
        if not fine:  # go on with two octaves below that point and one above
            start, step, last, beyond = start + (first - 2) * step, step / 10, 20, tails[first + 1]
    return real.exp(start + first * step), tails[first]


@cache
def searcher(model: Any) -> Kernel:
    """The search for one class of `CompiledModel`. `most_steps` is the cap on the terms, less one."""
    log_cf, has_moment = model._formulas.log_cf, model._formulas.has_moment

    def search(
        p: Parameters,
        T: float,
        envelope: Parameters,
        mass: float,
        reflected: bool,
        order: int,
        error: float,
        most_steps: float,
    ) -> tuple[float, float, float, float]:
        z, work = stack(POINTS, np.complex128), stack(POINTS, np.float64)
        a, b = chernoff(log_cf, has_moment, p, T, mass, reflected, z, work)
        frequency, tail = cut_off(log_cf, envelope, T, order, error, most_steps * math.pi / (b - a), z, work)
        return a, b, frequency, tail

    return model._kernel(search, model._parameter_type, REAL, FLAG, INTEGER, REAL, REAL)
