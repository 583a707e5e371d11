"""What the stages are given at one maturity: a law, the quantities wanted of it, and the means allowed."""

import math
from typing import NamedTuple

from ..backends.plans import Choice
from ..models.law import Law
from ..native.jit import inline, subroutine
from .payoffs import PUT, PayoffKernel, order

SHARE = 0.2  # of the allowed error, for each tail, for the terms left out, for the transform and for rounding


class Target(NamedTuple):
    """A `task.Quantity` at one maturity."""

    kernel: PayoffKernel
    tolerance: float
    allowed: float  # the error
    relative: float
    against_forward: bool
    differenced: bool
    variable: int
    step: float  # in that variable


class Numerics(NamedTuple):
    """A pricer's options, as kernels need them."""

    has_tolerance: bool  # if not, results are the raw series
    terms: int  # with a tolerance, the cap on them
    truncation: float  # the paper's L, for fixed terms
    classic: bool  # whether the paper's series takes its classic formula for a put
    backend: Choice
    nufft_tol: float
    nufft_tol_is_stated: bool  # if not, it is the loosest allowed, and each series asks for what it needs
    precision: float  # the least error of a sum, as a fraction of its terms' sizes


class Problem(NamedTuple):
    law: Law
    targets: list[Target]
    spread: float  # the standard deviation of X, within [1e-8, 1]. It is 1 unless a density is wanted
    point_error: float  # in x, beyond its own rounding
    numerics: Numerics


@inline
def alone(problem: Problem, q: int) -> Problem:
    """The problem of one of its targets."""
    return Problem(problem.law, problem.targets[q : q + 1], problem.spread, problem.point_error, problem.numerics)


class Profile(NamedTuple):
    """What a series must reckon with to serve a list of targets."""

    strictest: float  # the least allowed error
    roughest: int  # the highest order. A parameter may move the law sideways, so a derivative counts as one more
    right_pole: float  # the furthest pole of any kernel, or 0
    left_growth: float  # errors are measured in units of e^{left_growth × max(-x, 0)}
    differenced: bool
    only_puts: bool  # themselves, and no derivative
    is_tail_bounded: bool  # whether each is a put or the CDF, for which Chernoff's bound is enough


@subroutine
def profile_of(targets: list[Target]) -> Profile:
    strictest, roughest = math.inf, order(PUT)
    right_pole, left_growth = 0.0, 1.0
    differenced, is_tail_bounded = False, True
    for q in range(len(targets)):
        target = targets[q]
        strictest = min(strictest, target.allowed)
        roughest = max(roughest, order(target.kernel) + target.differenced)
        right_pole = 1.0 if target.kernel.power_at_one < 0 else right_pole
        left_growth = left_growth if target.against_forward else 0.0
        differenced |= target.differenced
        is_put_or_cdf = target.kernel.power_at_zero < 0 and target.kernel.power_at_one <= 0
        is_tail_bounded &= is_put_or_cdf and not target.differenced
    return Profile(strictest, roughest, right_pole, left_growth, differenced, roughest == order(PUT), is_tail_bounded)
