"""The line Re ζ = s that makes a series' period shortest.

With period L, the trapezoid rule gives Σ_n e^{snL} v(x + nL). The part of that sum that κ's poles cause is known, and
is taken off. The rest lies in the law's tails, so a moment on each side of s bounds it.

Taking the tilt out again multiplies each error in the terms by about E[e^{sX}] e^{-sx}. A tilt's *gain* is the natural
logarithm of its terms' size over the unit of error: a gain of 2.3 costs one digit. `depth` is -ln of the error allowed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.law import noise_near_zero
from ...native import real
from ...native.calls import deferred
from ...native.instructions import select, stack
from ...native.jit import Reals, inline, subroutine
from ..differences import NOISE_GAIN, PRECISION
from ..plan import TILTED, Series, Span
from ..problem import Problem, Profile, profile_of
from .integrand import POINTS
from .moments import HUGE, Moments, Tail, best_bound, entry, payoff_factor, place_of_least, reach
from .tails import line_bounds

Triple = tuple[float, float, float]
FREE_GAIN = 2.5  # a shorter series is always worth this much more gain than the least: 12 times the rounding
FREE_NOISE_GAIN = 0.5  # likewise for a formula's noise
MOST_GAIN = 7.0  # no more is taken by choice, however loose the tolerance
LEAST_FALL = 3.0  # each alias is at most e^-3 of the one before, so that the first is nearly all of their sum


class Units(NamedTuple):
    """The unit of error is e^logs at three rising points, and no less in between. The points to price lie there."""

    points: Triple
    logs: Triple


class Tilt(NamedTuple):
    series: Series  # as yet without terms
    contours: Span
    log_moment: float
    overload: float  # by how much even the least gain exceeds what the tolerance can bear


@inline
def _log_unit(s: float, units: Units) -> float:
    """The least of e^{sx} × the unit of error at x."""
    points, logs = units
    return min(logs[0] + s * points[0], logs[1] + s * points[1], logs[2] + s * points[2])


@inline
def _log_mass(table: Moments, j: int, units: Units, depth: float) -> float:
    """The logarithm of the tilted mass left in a tail. It is at most e^-7 of the whole, or aliases would pile up."""
    return min(_log_unit(table.s[j], units) - depth, table.log_bound[j] - 7)


@inline
def _period(left: Tail, right: Tail, s: float, log_mass: float, units: Units) -> float:
    """The least that puts every alias in a tail."""
    to_right = max(reach(right, s, log_mass) - units.points[0], LEAST_FALL / (right.s - s))
    to_left = max(units.points[2] - reach(left, s, log_mass), LEAST_FALL / (s - left.s))
    return max(to_left, to_right)


@subroutine
def _tails_for(table: Moments, j: int, units: Units, depth: float) -> tuple[Tail, Tail]:
    s, log_mass = table.s[j], _log_mass(table, j, units, depth)
    return entry(table, best_bound(table, s, log_mass, -1.0, s)), entry(table, best_bound(table, s, log_mass, 1.0, s))


@subroutine
def _bounded_tilts(table: Moments) -> Span:
    """The outermost s whose moments exist. Only a tilt between them has bounds on both sides."""
    lower, upper = math.inf, -math.inf
    for j in range(POINTS):
        exists = table.log_bound[j] < HUGE
        lower = select(exists & (table.s[j] < lower), table.s[j], lower)
        upper = select(exists & (table.s[j] > upper), table.s[j], upper)
    return Span(lower, upper)


@inline
def _first_term(profile: Profile, s: float, step: float) -> float:
    """About its size, over E[e^{sX}]. Near a pole, a long step makes it dwarf the rest."""
    return step / abs(s * select(profile.right_pole > 0, s - 1, 1.0))


@subroutine
def _write_gains(profile: Profile, table: Moments, units: Units, step: float, gains: Reals) -> None:
    """Each tilt's gain, for a series with this step. It is infinite if the tilt cannot be used."""
    bounded, furthest = _bounded_tilts(table), max(-units.points[0], units.points[2])
    for j in range(POINTS):
        s = table.s[j]
        first_term = _first_term(profile, s, step)
        factor = select(profile.only_puts, payoff_factor(s), 1.0)
        size = real.log((1 + first_term * factor) * (1 + abs(s) * furthest / 64))
        usable = (bounded.lower < s) & (s < bounded.upper) & (first_term < 1e99)
        gains[j] = select(usable, table.log_bound[j] + size - _log_unit(s, units), math.inf)


@subroutine
def _relative_noise(problem: Problem) -> float:
    """What the formula's noise does to a term, as a fraction of it. A difference divides that by its step."""
    magnification = 1.0
    for q in range(len(problem.targets)):
        if problem.targets[q].differenced:
            magnification = max(magnification, NOISE_GAIN / abs(problem.targets[q].step))
    return magnification * noise_near_zero(problem.law)


@inline
def _bearable_gain(precision: float, depth: float) -> float:
    """The gain at which this relative error in the terms takes up its share of the tolerance."""
    return -real.log(3 * precision) - depth


@deferred
def _bar_noisy(profile: Profile, table: Moments, units: Units, step: float, room: float, gains: Reals) -> None:
    """Rule out the tilts that multiply a formula's noise by more than e^room, if another does much better.

    That is not their gain: the noise of a difference is not multiplied by the derivative.
    """
    noise_gains = stack(POINTS, np.float64)
    for j in range(POINTS):
        s = table.s[j]
        size = _first_term(profile, s, step) + 1 / select(profile.right_pole > 0, payoff_factor(s), 1.0)
        noise_gain = table.log_moment[j] + real.log(size) - _log_unit(s, units)
        noise_gains[j] = select(gains[j] < HUGE, noise_gain, math.inf)
    most = max(room, noise_gains[place_of_least(noise_gains)] + FREE_NOISE_GAIN)
    for j in range(POINTS):
        gains[j] = select(noise_gains[j] <= most, gains[j], math.inf)


@subroutine
def _cheapest(table: Moments, units: Units, depth: float, gains: Reals, gentlest: int, most_gain: float) -> int:
    """The tilt with the fewest terms, up to a gain. The moments that bound the gentlest's tails serve for all."""
    costs = stack(POINTS, np.float64)
    left, right = _tails_for(table, gentlest, units, depth)
    least_gain = gains[gentlest]
    for j in range(POINTS):
        s = table.s[j]
        period = _period(left, right, s, _log_mass(table, j, units, depth), units)
        usable = (left.s < s) & (s < right.s) & (gains[j] <= most_gain)
        costs[j] = select(usable, period * (depth + gains[j] - least_gain), math.inf)  # magnified terms die later
    costs[gentlest] = costs[gentlest] if costs[gentlest] < 1e200 else 1e200  # so it wins if no tilt is usable
    return place_of_least(costs)


@deferred
def choose_tilt(problem: Problem, table: Moments, depth: float, units: Units, scale: float, gentle: bool) -> Tilt:
    """`scale` is the size of the s that bound the tails. A gentle tilt magnifies least, whatever its period."""
    profile, low, high = profile_of(problem.targets), units.points[0], units.points[2]
    gains, likely_step = stack(POINTS, np.float64), scale / (4 * depth)
    _write_gains(profile, table, units, likely_step, gains)
    precision = max(problem.numerics.precision, PRECISION if profile.differenced else 0.0)
    room = min(_bearable_gain(precision, depth), MOST_GAIN)  # the largest gain that still keeps the tolerance
    noise = _relative_noise(problem)
    if noise:
        _bar_noisy(profile, table, units, likely_step, _bearable_gain(noise, depth), gains)
        room = min(room, _bearable_gain(noise, depth))
    gentlest = place_of_least(gains)
    least_gain = min(gains[gentlest], HUGE)
    best = gentlest if gentle else _cheapest(table, units, depth, gains, gentlest, max(room, least_gain + FREE_GAIN))
    s, log_mass = table.s[best], _log_mass(table, best, units, depth)
    left, right = _tails_for(table, best, units, depth)
    period = _period(left, right, s, log_mass, units)
    if not profile.is_tail_bounded:
        left, right = line_bounds(problem, left, right, 2 * math.pi / period)
        period = _period(left, right, s, log_mass, units)
    series = Series(TILTED, s, 0.5 * (low + high), _log_unit(s, units), 2 * math.pi / period, 0, low, high)
    overload = least_gain - max(room, FREE_GAIN)
    return Tilt(series, Span(left.s, right.s), table.log_moment[best], overload)
