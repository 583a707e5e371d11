"""Classic and NUFFT COS in plain NumPy, after F. Le Floc'h, "NUFFT for the Fast COS Method" (arXiv:2507.13186).

>>> log_cf = lambda z: heston(z, T=2, v0=0.1, kappa=1, theta=0.1, sigma=1, rho=-0.9)
>>> a, b = truncation_range(*cumulants(log_cf), L=8)
>>> classic_nufft(log_cf, [0.8, 1.0, 1.2], a, b, M=1024, transform=nufft).round(6)
array([0.067688, 0.127761, 0.232583])

`log_cf(z)` gives ln φ(z) = ln E[e^{izX}] for an array z, where X = ln(F_T / F_0). Prices are undiscounted puts for a
forward of 1, at x = ln K, from M terms on the range [a, b], with η_k = kπ / (b - a). A bare number counts as a list of
one point. This file also works alone, outside its package.

Given φ itself, take its logarithm. Given a discounted φ, add rT to that. X may keep its drift, or be ln S_T: the prices
are then E[(K - e^X)⁺], so K is in the units of e^X.
"""

import cmath
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
LogCf = Callable[[Array], Array]
Transform = Callable[[Array, Array], Array]


def black_scholes(z: Array, T: float, sigma: float) -> Array:
    """ln φ(z), in the shape of z, at the maturity T in years and the volatility sigma."""
    return -(sigma**2) * T * (z * z + 1j * z) / 2


def variance_gamma(z: Array, T: float, sigma: float, nu: float, theta: float) -> Array:
    """ln φ(z), in the shape of z, at the maturity T: volatility sigma and drift theta, on a clock of variance nu T."""
    drift = np.log(1 - theta * nu - sigma**2 * nu / 2)
    return T / nu * (1j * z * drift - np.log(1 - 1j * z * nu * (theta + 0.5j * sigma**2 * z)))


def heston(z: Array, T: float, v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Array:
    """ln φ(z), in the shape of z, at the maturity T. It is as printed, and so loses digits as sigma nears 0.

    The variance goes from v0 to theta at the rate kappa, with the volatility sigma and the correlation rho.
    """
    beta = kappa - 1j * rho * sigma * z
    D = np.sqrt(beta**2 + (z * z + 1j * z) * sigma**2)
    G, decay = (beta - D) / (beta + D), np.exp(-D * T)
    from_v0 = v0 * (beta - D) * (1 - decay) / (1 - G * decay)
    from_theta = kappa * theta * ((beta - D) * T - 2 * np.log((1 - G * decay) / (1 - G)))
    return (from_v0 + from_theta) / sigma**2


_PROBES = np.append(-1j * np.exp(2j * np.pi * np.arange(64) / 64), 0.5)  # a circle of z, and one real z inside it
_POWERS = 0.5j ** np.arange(64)  # of iz, at that last one
_NEAR_ZERO = 0.01 * np.arange(1, 5)  # values of k


def _sample(log_cf: LogCf, z: Array) -> Array:
    try:
        return np.asarray(log_cf(z))
    except (TypeError, ValueError) as error:
        error.add_note(f"log_cf got a {z.dtype} array. If it takes one z, use np.vectorize(log_cf, otypes=[complex]).")
        raise


def cumulants(log_cf: LogCf) -> tuple[float, float, float]:
    """The floats c1, c2 and c4 in log_cf(-is) = Σ c_n s^n / n!, by Cauchy's integral round a circle of complex s."""
    for radius in (0.5**n for n in range(30)):
        with np.errstate(all="ignore"):
            values = _sample(log_cf, radius * _PROBES)
            taylor = np.fft.fft(values[:-1]) / 64
        head, tail = abs(taylor).reshape(2, 32).max(axis=1).tolist()
        if not tail < 1e-8 * head:  # it dies away only if no singularity is in the circle
            continue
        # The series must also give ln φ at a real z, closely enough to leave c2 and c4 as they are.
        first, second, _, fourth = taylor[1:5].real.tolist()
        gap = abs(values[-1] - taylor @ _POWERS)
        if gap + tail < min(1e-6 * abs(second), 1e-2 * (abs(fourth) + second**2) + 1e-9 * radius**4):
            return first / radius, 2 * second / radius**2, 24 * fourth / radius**4
    need = "it must be computed in double precision"
    if not (values.any() and (values == values.astype(np.complex64)).all()):
        need += " near z = 0, and be analytic there, which a formula with abs(z), z.real or z.conj() is not"
    raise ValueError(f"log_cf has no cumulants that can be found: {need}")


def truncation_range(c1: float, c2: float, c4: float, L: float) -> tuple[float, float]:
    """The floats a and b of the range, from the cumulants c1, c2 and c4 and the truncation level L."""
    half = L * math.sqrt(abs(c2) + math.sqrt(abs(c4)))
    return c1 - half, c1 + half


def _inside(name: str, given: ArrayLike, low: float, high: float) -> Array:
    """The series are periodic, so a point outside the range would get another point's value."""
    values = np.array(given, float, ndmin=1)
    if not (inside := (low <= values) & (values <= high)).all():
        raise ValueError(f"{name} = {values[~inside][0]:g} is outside the range, {low:g} to {high:g}: widen [a, b]")
    return values


def _require_normalised(log_cf: LogCf, near_zero: Array) -> None:
    """Every series takes φ(0) as 1. A formula may be 0/0 there, so extrapolate from four evenly spaced values."""
    first, second, third, fourth = near_zero.tolist()
    at_zero = 4 * (first + third) - 6 * second - fourth
    if abs(at_zero) < 1e-8:
        return
    with np.errstate(all="ignore"):  # that is rough on a heavy tail or a noisy formula, so look closer
        rough, close = abs(np.expm1([at_zero, *log_cf(np.array([1e-100]))]))
    allowed = 1e-5 if near_zero.dtype == np.complex64 else 1e-7
    if not (rough < allowed or (rough < 0.1 and close < allowed)):
        hint = "if it returns φ, take the logarithm; if it is discounted, add rT, and give K in the units of e^X"
        raise ValueError(f"log_cf(0) must be 0, got {at_zero.real:.3g}{round(at_zero.imag, 9):+.3g}j: {hint}")


def spectrum(log_cf: LogCf, a: float, b: float, M: int) -> tuple[Array, Array]:
    """η_k and φ(η_k) e^{-iη_k a} for k = 1 .. M - 1, as two flat arrays, from ln φ = log_cf and the range [a, b]."""
    if M < 1 or M % 1:
        raise ValueError(f"M must be a whole number of terms, at least 1, got {M}")
    k = np.arange(-3.0, M)
    k[:4] = _NEAR_ZERO  # these share the call, so that the check costs next to nothing
    eta = k * np.pi / (b - a)
    values = _sample(log_cf, eta)
    _require_normalised(log_cf, values[:4])
    eta = eta[4:]
    return eta, np.exp(values[4:] - 1j * a * eta)


def classic_modes(log_cf: LogCf, a: float, b: float, M: int) -> Array:
    """The M modes f_k = φ(η_k) e^{-iη_k a} U_k, the first halved, from ln φ = log_cf and the range [a, b]."""
    eta, phi = spectrum(log_cf, a, b, M)
    width = b - a
    # The paper's range for X also serves for X - x, as both lie round 0. If X does not, move the range there.
    centre = a + cmath.phase(phi[0]) * width / np.pi if M > 1 else 0.0
    if not -width / 8 < centre < width / 32:
        a, phi = a - centre, phi * np.exp(1j * centre * eta)
    angle, exp_a = eta * a, np.exp(a)
    sin, cos = np.sin(angle), np.cos(angle)
    U = (exp_a + eta * sin - cos) / (1 + eta**2) - sin / eta
    return 2 / width * np.concatenate([[(exp_a - 1 - a) / 2], phi * U])


def _at(points: ArrayLike, function: Callable[[Array], Array]) -> Array:
    """Apply a function of a flat array to points of any shape."""
    points = np.array(points, float, ndmin=1)
    return function(points.ravel()).reshape(points.shape)


def _fourier_sum(f: Array, frequencies: Array, points: Array) -> Array:
    """Σ f_k e^{-iω_k x_j}, a block of points at a time, so that 2^20 terms fit in memory."""
    exponents, size = -1j * frequencies, 1 + 2**20 // f.size
    blocks = [points[start : start + size] for start in range(0, max(len(points), 1), size)]
    return np.concatenate([(f * np.exp(block[:, None] * exponents)).sum(axis=1) for block in blocks])


def classic_sum(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int) -> Array:
    """The puts P = K Σ Re(f_k e^{-iη_k x}), in the shape of the strikes K, from M terms of log_cf on [a, b]."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    modes, eta = classic_modes(log_cf, a, b, M), np.arange(M) * np.pi / (b - a)
    return K * _at(np.log(K), partial(_fourier_sum, modes, eta)).real


def alternative_sum(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int) -> Array:
    """The puts V_0(x) / 2 + Σ Re(φ(η_k) e^{-iη_k a}) V_k(x), in the shape of K, from M terms of log_cf on [a, b]."""
    eta, phi = spectrum(log_cf, a, b, M)
    K, puts = _inside("K", K, np.exp(a), np.exp(b)), []
    for strike in K.flat:
        y = np.log(strike) - a
        sin, cos = strike * np.sin(eta * y), strike * np.cos(eta * y)
        V = (np.exp(a) - cos - eta * sin) / (1 + eta**2) + sin / eta
        puts.append((np.exp(a) - strike + strike * y) / 2 + V @ phi.real)
    return 2 / (b - a) * np.reshape(puts, K.shape)


def nudft(f: Array, points: Array) -> Array:
    """The type-2 transform Σ f_k e^{-2πikx} of N modes f, k = -N/2 .. N/2 - 1, in the shape of the points x."""
    return _at(points, partial(_fourier_sum, f, 2 * np.pi * (np.arange(f.size) - f.size // 2)))


def nufft(f: Array, points: Array, tol: float = 1e-12) -> Array:
    """`nudft` of the modes f, in the shape of the points, by a new FINUFFT plan. It errs by about tol Σ|f_k|."""
    from finufft import nufft1d2

    options = {"nthreads": 1, "allow_tol_too_small": 1, "showwarn": 0}
    return _at(points, lambda x: nufft1d2(2 * np.pi * x, f.astype(complex), eps=tol, isign=-1, **options))


def pynufft(f: Array, points: Array, tol: float = 1e-6) -> Array:
    """`nudft` of the modes f, in the shape of the points, by a new PyNUFFT plan. It errs by max(tol, 1e-6) Σ|f_k|."""
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):  # from its own sources
        from pynufft import NUFFT

    width = int(np.clip(np.ceil(2 - np.log10(tol)), 3, 7))  # of its kernel: about a digit a point
    oversampling = 2 if tol >= 1e-5 else 3
    f = np.pad(f, (f.size % 2, 0))  # it needs N to be even
    f = np.pad(f, 16 if f.size < 32 else 0)  # and is less accurate on few modes
    plan, x = NUFFT(), np.array(points, float, ndmin=1)
    plan.plan(2 * np.pi * (x - x.round()).reshape(-1, 1), (f.size,), (oversampling * f.size,), (width,))
    return plan.forward(f).astype(complex).reshape(x.shape)


def classic_nufft(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """The puts of `classic_sum(log_cf, K, a, b, M)`, in the shape of K, by one transform of 2M modes like `nudft`."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    modes = classic_modes(log_cf, a, b, M)
    f = np.concatenate([np.zeros(modes.size), modes])
    return K * _at(np.log(K) / (2 * (b - a)), partial(transform, f)).real


def alternative_nufft(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """The puts of `alternative_sum(log_cf, K, a, b, M)`, in the shape of K, by one transform like `nudft`."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    eta, phi = spectrum(log_cf, a, b, M)
    payoff = ((-1 - 1j * eta) / (1 + eta**2) + 1j / eta) / (b - a)
    f = np.concatenate([[0], (phi * payoff.conj())[::-1], [0], phi * payoff])
    points = (np.log(K) - a) / (2 * (b - a))
    constant = np.exp(a) / (b - a) * (1 + 2 * np.sum(phi.real / (1 + eta**2)))
    return K * (2 * points - 1 / (b - a) + _at(points, partial(transform, f)).real) + constant


def density_nufft(log_cf: LogCf, x: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """The density of X, in the shape of the points x, from M terms of log_cf on [a, b] and one `transform`."""
    _, phi = spectrum(log_cf, a, b, M)
    f = np.concatenate([np.zeros(int(M)), [0.5], phi.real]) * 2 / (b - a)
    return _at((_inside("x", x, a, b) - a) / (2 * (b - a)), partial(transform, f)).real


if __package__ == "paper_repro":  # the series that go beyond the paper can be imported from here too
    from .reference_tilted import *  # noqa: F403
