"""COS and its rivals in plain NumPy: undiscounted puts for a forward of 1, in the notation of `reference`.

The three type-3 methods are built from the paper's account of Andersen and Lake's. They are not those authors' code.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from paper_repro import reference
from paper_repro.reference import Array, Kernel

from .bench import Bench

FILTER_ORDER = 8


def exponential_filter(u: Array, top: float, damping: float) -> Array:
    """The logarithm of a low-pass. Away from a spike it removes the ringing of a sum cut off at `top`."""
    return -damping * (u / top) ** FILTER_ORDER


def cos(bench: Bench, K: Array, formula: str, truncation: float, top: float, damping: float = 0.0) -> Array:
    """The paper's method, with as many terms as reach the frequency `top`."""
    case = bench.case
    a, b = reference.truncation_range(*case.model().cumulants(case.maturity), truncation)

    def filtered(u: Array) -> Array:
        return bench.log_cf(u) + exponential_filter(u, top, damping)

    series = reference.classic_nufft if formula == "classic" else reference.alternative_nufft
    return series(filtered if damping else bench.log_cf, K, a, b, 1 + math.ceil(top * (b - a) / np.pi), bench.type_2)


def line(side: str, tilt: float) -> float:
    """Re ζ: `tilt` beyond the poles at 0 and 1, or between them."""
    return {"put": -tilt, "between": tilt / (1 + tilt), "call": 1 + tilt}[side]


def to_puts(v: Array, K: Array, side: str) -> Array:
    """Add the residues of the poles to the left of the line."""
    return K * v if side == "put" else K * (v + 1) - (side == "call")


def multilevel(bench: Bench, K: Array, side: str, tilt: float, period: float, terms: float, digits: float) -> Array:
    x, x0, s, M = np.log(K), bench.spike(), line(side, tilt), math.ceil(terms)
    v = reference.multilevel_nufft(bench.log_cf, x, x0, s, period, M, 10**-digits, transform=bench.type_2)
    return to_puts(v, K, side)


def graded_nodes(near: float, far: float, ease: float, top: float) -> tuple[Array, Array]:
    """Nodes and weights for (1/π) ∫₀^top: the trapezoid rule under a smooth map, so it converges geometrically.

    The step grows from 2π / near, which resolves the poles and the tails, by a factor of e every `ease` nodes, to
    2π / far, which need only resolve the strikes' distance from the spike.
    """
    ratio, unit = far / near, 2 * np.pi * ease / far
    end = top / unit - math.log(ratio) if top > 20 * unit else math.asinh(math.sinh(top / unit) / ratio)
    t = np.arange(1 + math.ceil(end * ease)) / ease
    bend = np.minimum(t, 40)  # the map is straight from there on, and sinh would overflow
    sinh = ratio * np.sinh(bend)
    weights = 2 / far * ratio * np.cosh(bend) / np.hypot(1, sinh)
    weights[0] /= 2
    return unit * (np.arcsinh(sinh) + t - bend), weights


def invert(bench: Bench, kernel: Kernel, x: Array, s: float, top: float, damping: float, **steps: float) -> Array:
    """v(x) by one type-3 transform."""
    u, weights = graded_nodes(top=top, **steps)
    f = np.exp(bench.log_cf(u - 1j * s) + exponential_filter(u, top, damping)) * kernel(s + 1j * u) * weights
    return np.exp(-s * x) * bench.type_3(f, u, x).real


def parseval(bench: Bench, K: Array, side: str, tilt: float, **quadrature: float) -> Array:
    """One integral of φ against the payoff's damped transform."""
    return to_puts(invert(bench, reference.vanilla, np.log(K), line(side, tilt), **quadrature), K, side)


@cache
def gauss_rule(order: int) -> tuple[Array, Array]:
    """Gauss's nodes, and the matrix from values there to the Chebyshev series of their integral from -1."""
    nodes = legendre.leggauss(order)[0]
    return nodes, chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(nodes, order - 1)), lbnd=-1)


def running_integrals(
    integrands: Callable[[Array], Array],
    x: Array,
    x0: float,
    side: str,
    tail: float,
    focus: float,
    panels: float,
    order: float,
) -> Array:
    """Integrals up to each x, from `tail` beyond the strikes on the given side.

    Gauss panels shrink towards the spike x0. All strikes share them, so more strikes need no more nodes.
    """
    ends = np.array([x.min() - tail * (side == "put"), x.max() + tail * (side == "call")])
    first, last = np.arcsinh((ends - x0) * focus)
    count, (nodes, to_series) = math.ceil(panels * (last - first)), gauss_rule(min(math.ceil(order), 32))
    edges = x0 + np.sinh(first + (last - first) / count * np.arange(count + 1)) / focus
    middles, halves = (edges[1:] + edges[:-1]) / 2, (edges[1:] - edges[:-1]) / 2
    values = integrands((middles[:, None] + halves[:, None] * nodes).ravel()).reshape(-1, count, nodes.size)
    series = (values * halves[:, None]) @ to_series.T
    totals = series.sum(axis=2)
    series[:, :, 0] += totals.cumsum(axis=1) - totals - (side == "call") * totals.sum(axis=1, keepdims=True)
    panel = edges[1:-1].searchsorted(x)
    at_strikes = series.transpose(2, 0, 1).take(panel, axis=2)
    return chebyshev.chebval((x - middles[panel]) / halves[panel], at_strikes, tensor=False)


def two_integrals(
    law: str,
    bench: Bench,
    K: Array,
    side: str,
    tilt: float,
    tail: float,
    focus: float,
    panels: float,
    order: float,
    **quadrature: float,
) -> Array:
    """First the density p or the CDF P at nodes y, then put = ∫ (K - e^y) p dy = ∫ e^y P dy, up to ln K.

    From the other side the same integrals, with P - 1 for P, give the call.
    """

    def integrands(y: Array) -> Array:
        if law == "cdf":
            return -np.exp(y) * invert(bench, reference.digital, y, line(side, tilt), **quadrature)
        p = invert(bench, reference.density, y, line(side, tilt), **quadrature)
        return np.array([p, np.exp(y) * p])

    integrals = running_integrals(
        integrands, np.log(K), bench.spike(), side, tail, focus * quadrature["top"], panels, order
    )
    prices = integrals[0] if law == "cdf" else K * integrals[0] - integrals[1]
    return prices if side == "put" else prices + K - 1


def contour(
    bench: Bench, K: Array, side: str, tilt: float, slope: float, near: float, ease: float, top: float
) -> Array:
    """The Parseval integral along a hyperbola, bent to the side on which e^{-ζ(x - x0)} dies away. No NUFFT applies."""
    x0, scale = bench.spike(), 2 * np.pi * ease / near
    t = np.arange(1 + math.ceil(ease * math.asinh(top / scale))) / ease
    y, v, sinh, cosh = np.log(K) - x0, np.empty(K.size), np.sinh(t), np.cosh(t)
    for bend, strikes in ((slope, y >= 0), (-slope, y < 0)):
        if strikes.any():
            zeta = line(side, tilt) + scale * (bend * (cosh - 1) + 1j * sinh)
            weights = 2 / near * (cosh - 1j * bend * sinh)
            weights[0] /= 2
            f = np.exp(bench.log_cf(-1j * zeta) - zeta * x0) * reference.vanilla(zeta) * weights
            v[strikes] = (np.exp(np.outer(y[strikes], -zeta)) @ f).real
    return to_puts(v, K, side)


class Rival(NamedTuple):
    """`puts(bench, K, variant, **knobs)`. Every knob is positive, and a search sets out from the values in `start`."""

    name: str
    transform: str
    puts: Callable[..., Array]
    variants: tuple[str, ...]
    start: dict[str, float]


FORMULAS, SIDES, LINES = ("classic", "alternative"), ("put", "call"), ("put", "between", "call")
SHAPES = ("tilt", "slope")  # the other knobs buy accuracy as they grow
_COS = {"truncation": 6.0, "top": 100.0}
_QUADRATURE = {"tilt": 0.7, "near": 20.0, "far": 4.0, "ease": 3.0, "top": 100.0, "damping": 16.0}
_MESH = {"tail": 4.0, "focus": 0.2, "panels": 2.0, "order": 8.0}
COS = Rival("COS", "type 2", cos, FORMULAS, _COS)
FILTERED = Rival("filtered COS", "type 2", cos, FORMULAS, _COS | {"damping": 16.0})
MULTILEVEL = Rival(
    "multi-level", "type 2", multilevel, LINES, {"tilt": 0.7, "period": 20.0, "terms": 512.0, "digits": 4.0}
)
RIVALS = (
    COS,
    FILTERED,
    Rival("Parseval", "type 3", parseval, LINES, _QUADRATURE),
    Rival("density", "type 3", partial(two_integrals, "density"), SIDES, _QUADRATURE | _MESH),
    Rival("CDF", "type 3", partial(two_integrals, "cdf"), SIDES, _QUADRATURE | _MESH),
    Rival("contour", "none", contour, LINES, {"tilt": 0.7, "slope": 0.5, "near": 20.0, "ease": 3.0, "top": 100.0}),
    MULTILEVEL,
)
