"""The paper's series, on a range [a, b] from the cumulants, from the moments, or from a model's own samples."""

import math
from typing import Any, NamedTuple

from ...models.law import Estimate, cumulants
from ...native import real
from ...native.annotations import Handle
from ...native.calls import deferred, interpreted
from ...native.jit import Reals, inline, subroutine
from ..payoffs import order
from ..plan import CLASSIC, COSINE, ONE_LEVEL, Plan, Series, Span
from ..points import extremes
from ..problem import SHARE, Problem, profile_of
from .cap import MOST_TRIES, loosened
from .decay import Line, cut_off, reusable
from .moments import depth_of, new_table, payoff_factor, reach, refuse, tabulate
from .tails import line_bounds


class Extent(NamedTuple):
    """What a tolerance needs."""

    a: float
    b: float
    steps: float  # of π / (b - a), to the last frequency
    tail: float  # the sum of the terms left out, over the allowed error
    aliasing: float  # from the mass outside the range, likewise


@subroutine
def _classic_count(problem: Problem) -> int:
    """How many of the targets take the classic formula, which is only for a put."""
    count = 0
    for q in range(len(problem.targets)):
        count += problem.numerics.classic and problem.targets[q].kernel.power_at_one < 0
    return count


@inline
def _is_classic(problem: Problem) -> bool:
    return _classic_count(problem) == len(problem.targets)


@subroutine
def _plan(problem: Problem, a: float, b: float, series: Series, aliasing: float, tail: float, fits: bool) -> Plan:
    if not 0 < b - a < math.inf:
        refuse(problem.law.maturity)
    one_formula = _classic_count(problem) == 0 or _is_classic(problem)
    return Plan(series, ONE_LEVEL, Span(a, b), Span(0.0, 1.0), aliasing, tail, fits and one_formula)


@deferred
def from_cumulants(problem: Problem, x: Reals) -> Plan:
    """Fixed terms, on the paper's own range."""
    c1, c2, c4 = cumulants(problem.law)
    half = problem.numerics.truncation * real.sqrt(abs(c2) + real.sqrt(abs(c4)))
    half = 1e-12 if half < 1e-12 else half  # X is all but certain
    a, b, form = c1 - half, c1 + half, CLASSIC if _is_classic(problem) else COSINE
    series = Series(form, 0.0, a, 0.0, math.pi / (b - a), problem.numerics.terms, a, b)
    return _plan(problem, a, b, series, 0.0, 0.0, True)


@inline
def _stretch(problem: Problem) -> int:
    """The classic series is in X - x, so it needs the range [a - b, b - a] to serve every x in [a, b]."""
    return 2 if _is_classic(problem) else 1


@inline
def _most_steps(problem: Problem) -> float:
    return (problem.numerics.terms - 1) / _stretch(problem)


@deferred
def _to_tolerance(problem: Problem, x: Reals, extent: Extent, slack: float) -> Plan:
    a, b, steps, tail, aliasing = extent
    cap, stretch = problem.numerics.terms, _stretch(problem)
    terms = min(reusable(steps * stretch + 1), cap)
    least, greatest = extremes(x)
    low, high = real.clamp(least, a, b), real.clamp(greatest, a, b)
    form, origin = (CLASSIC, a - b) if _is_classic(problem) else (COSINE, a)
    series = Series(form, 0.0, origin, 0.0, math.pi / (stretch * (b - a)), terms, low, high)
    is_met = tail + aliasing <= SHARE * slack + 2 * SHARE * slack
    return _plan(problem, a, b, series, aliasing, tail, is_met)


@subroutine
def _extent_by_moments(problem: Problem, slack: float) -> Extent:
    profile, depth = profile_of(problem.targets), max(depth_of(problem) - real.log(slack), 7.0)
    left, right = tabulate(problem, depth, 0.0, profile.right_pole, Span(-math.inf, math.inf), new_table())
    a, b = reach(left, 0.0, -depth), reach(right, 0.0, -depth)
    if not profile.is_tail_bounded:
        left, right = line_bounds(problem, left, right, 2 * math.pi / max(abs(b - a), 1e-14))
        a, b = reach(left, 0.0, -depth), reach(right, 0.0, -depth)
    elif profile.left_growth > 0 and profile.only_puts and not _is_classic(problem):
        # Mass below a is mirrored to 2a - X, where it costs a put at most min(K, F e^{2a - X}). So the bound gains
        # e^{min(-s, 1) a}, but loses its payoff factor.
        mirrored = (a * left.s + real.log(payoff_factor(left.s))) / (left.s - min(-left.s, 1.0))
        a = min(max(a, mirrored), 0.0)
    a, b = min(a, b - 1e-14), max(b, a + 1e-14)
    pieces = 4.0 if profile.right_pole == 1 else 2.0  # a mirror, and a put's parts in K and in F
    line = Line(0.0, -real.log(pieces), math.pi / (b - a))
    steps, tail, _ = cut_off(problem, line, SHARE * slack, _most_steps(problem))
    return Extent(a, b, steps, tail, 2 * SHARE * slack)


@deferred
def by_moments(problem: Problem, x: Reals, slack: float) -> Plan:
    """To `slack` times the allowed error, if the cap on terms permits."""
    return _to_tolerance(problem, x, _extent_by_moments(problem, slack), slack)


@deferred
def from_moments(problem: Problem, x: Reals) -> Plan:
    slack, tries = 1.0, 0
    while True:
        plan = by_moments(problem, x, slack)
        looser, tries = loosened(problem.targets[0].tolerance, slack), tries + 1
        is_capped = plan.series.terms > 0.7 * problem.numerics.terms
        if plan.fits_all or not is_capped or len(problem.targets) > 1 or looser == slack or tries == MOST_TRIES:
            return plan
        slack = looser


@interpreted
def _search(sampler: Handle[Any], T: float, mass: float, order: int, error: float, most_steps: float) -> Estimate:
    return sampler.at(T).search(mass, order, error, most_steps)


@deferred
def from_samples(problem: Problem, x: Reals) -> Plan:
    """For a model with no moments, whose sampler proposes a series for each target. This one covers them all."""
    law, a, b = problem.law, math.inf, -math.inf
    frequency = tail = aliasing = 0.0
    for q in range(len(problem.targets)):
        target = problem.targets[q]
        roughness, allowed = order(target.kernel) + target.differenced, target.allowed
        if target.differenced:  # where φ dies, the derivative of its logarithm is about 20 / T
            allowed *= min(law.maturity / 20, 1.0)
        is_put = target.kernel.power_at_one < 0 and not target.differenced
        error, pieces = SHARE * allowed, 2 if is_put else 1  # a put has a part in K and a part in F
        found = _search(law.sampler, law.maturity, min(error, 1e-3), roughness, error / pieces, _most_steps(problem))
        a, b, frequency = min(a, found.a), max(b, found.b), max(frequency, found.frequency)
        tail = max(tail, pieces * found.truncation / allowed)
        aliasing = max(aliasing, pieces * found.aliasing / allowed)
    steps = frequency * (b - a) / math.pi + 1
    return _to_tolerance(problem, x, Extent(a, b, steps, tail, 2 * SHARE + aliasing), 1.0)
