"""The engine's tilted and multi-level series in plain NumPy. They are not in the paper, but they use its transform.

The notation is that of `reference`, which also offers every name here.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
LogCf = Callable[[Array], Array]
Kernel = Callable[[Array], Array]
Transform = Callable[[Array, Array], Array]
_NEAR_ZERO = np.array([1e-8, 1e-5, 1e-3])  # z. A formula that is 0/0 at zero may have lost its digits at the first


def _require_normalised(near_zero: Array) -> None:
    errors = abs(near_zero.real).tolist()
    if errors[-1] > 0.1 or not any(error < 1e-6 for error in errors):
        hint = "if it returns φ, take the logarithm; if it is discounted, add rT"
        raise ValueError(f"log_cf(0) must be 0, got {near_zero[1].real:.3g}: {hint}")


def _horner(f: Array, points: Array) -> Array:
    """The default transform. These series have no negative modes, so each is a polynomial in e^{-2πix}."""
    return np.polyval(f[f.size // 2 :][::-1], np.exp(-2j * np.pi * points))


def vanilla(zeta: Array) -> Array:
    """κ(zeta), in its shape, for which v is put / K if s < 0, (call - 1) / K if 0 < s < 1, and call / K if s > 1."""
    return 1 / (zeta * (zeta - 1))


def digital(zeta: Array) -> Array:
    """κ(zeta), in its shape, for which v is -P(X < x) if s < 0, and P(X > x) if s > 0."""
    return 1 / zeta


def density(zeta: Array) -> Array:
    """κ(zeta), in its shape, for which v is the density of X."""
    return np.ones_like(zeta)


def tilted_modes(log_cf: LogCf, kernel: Kernel, s: float, period: float, M: int, x0: float = 0.0) -> Array:
    """The trapezoid rule's M terms for v(x0), at u_k = 2πk / period, where for any s with E[e^{sX}] finite

    v(x) = (1/π) Re ∫₀^∞ E[e^{ζX}] e^{-ζx} κ(ζ) du, on the line ζ = s + iu.

    ln φ is `log_cf`, and κ is the `kernel`: `vanilla`, `digital` or `density`. The result is a flat complex array.
    """
    zeta = s + 2j * np.pi / period * np.arange(M)
    values = log_cf(np.concatenate([_NEAR_ZERO, -1j * zeta]))
    _require_normalised(values[: _NEAR_ZERO.size])
    f = 2 / period * np.exp(values[_NEAR_ZERO.size :] - zeta * x0) * kernel(zeta)
    f[0] /= 2
    return f


def tilted_sum(f: Array, y: Array, s: float, period: float, transform: Transform) -> Array:
    """v(x0 + y) = e^{-sy} Re Σ f_k e^{-iu_k y}, in the shape of y, by a `transform` of the terms f for s and period."""
    y = np.array(y, float, ndmin=1)
    sums = transform(np.concatenate([np.zeros(f.size), f]), y.ravel() / period)
    return np.exp(-s * y) * sums.real.reshape(y.shape)


def tilted_nufft(
    log_cf: LogCf, x: Array, s: float, period: float, M: int, kernel: Kernel = vanilla, transform: Transform = _horner
) -> Array:
    """v(x), in the shape of x, by one `transform` of the M `tilted_modes` of log_cf and the kernel.

    It tends to Σ_n e^{sn period} v(x + n period), so a good tilt s allows a short period.
    """
    return tilted_sum(tilted_modes(log_cf, kernel, s, period, M), x, s, period, transform)


def low_pass(u: Array, U: float, tol: float) -> Array:
    """W_U(u), in the shape of u: a smooth step from 1 to 0 at U. To within tol, it blurs v by 4 ln(1 / tol) / U."""
    from scipy.special import erfc  # which takes longer to import than all the rest

    return erfc(np.sqrt(-np.log(tol)) * (2 * u / U - 1)) / 2


def levels(
    log_cf: LogCf, kernel: Kernel, x0: float, s: float, period: float, M: int, tol: float
) -> Iterator[tuple[Array, float, float]]:
    """For each level: its M terms, its period, and the distance from the spike x0 beyond which no later one matters.

    Level 0 is the tilted series under W_U. Each later one is the band between the last W_U and a higher one. A band is
    nil outside the last blur, so that window can be its period, and the same M terms reach several times higher.
    The levels end when the rest is below tol. The other arguments are those of `tilted_modes`.
    """
    if M * np.pi < -8 * np.log(tol):
        raise ValueError(f"M={M} is too few for tol={tol}: a level must at least halve the window")
    k, zoom = np.arange(M), M * np.pi / (-4 * np.log(tol))
    weights = low_pass(k, M, tol)
    band = weights - low_pass(k, M / zoom, tol)  # counted in terms, every band is the same
    while period > 1e-17:  # at a pole or an atom, the terms never die away
        f = tilted_modes(log_cf, kernel, s, period, M, x0)
        yield f * weights, period, period / zoom / 2
        if abs(f[M // 2 :]).sum() < tol / 10:  # the later levels add a few times this at most
            return
        weights, period = band, period / zoom


def multilevel_nufft(
    log_cf: LogCf,
    x: Array,
    x0: float,
    s: float,
    period: float,
    M: int,
    tol: float,
    kernel: Kernel = vanilla,
    transform: Transform = _horner,
) -> Array:
    """v(x), in the shape of x, for a density with one spike, at x0. A second spike aliases.

    Each level takes one `transform`, on fewer points than the last. The other arguments are those of `levels`.
    """
    x = np.array(x, float, ndmin=1)
    v, y, near = np.zeros(x.size), x.ravel() - x0, np.arange(x.size)
    for f, length, blur in levels(log_cf, kernel, x0, s, period, M, tol):
        v[near] += tilted_sum(f, y[near], s, length, transform)
        if not (near := near[abs(y[near]) < blur]).size:
            break
    return v.reshape(x.shape)
