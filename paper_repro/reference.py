"""Classic and NUFFT COS in plain NumPy, after F. Le Floc'h, "NUFFT for the Fast COS Method" (arXiv:2507.13186).

>>> log_cf = lambda z: heston(z, T=2, v0=0.1, kappa=1, theta=0.1, sigma=1, rho=-0.9)
>>> a, b = truncation_range(*cumulants(log_cf), L=8)
>>> classic_nufft(log_cf, [0.8, 1.0, 1.2], a, b, M=1024, transform=nufft).round(6)
array([0.067688, 0.127761, 0.232583])

X = ln(F_T / F_0) has the characteristic function φ, and x = ln(K / F). Prices are undiscounted puts for a forward of 1,
from M terms on the range [a, b], with η_k = kπ / (b - a). A result has the shape of its points, and a bare number
counts as a list of one. This file also works alone, outside its package.
"""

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
    """ln φ(z)."""
    return -(sigma**2) * T * (z * z + 1j * z) / 2


def variance_gamma(z: Array, T: float, sigma: float, nu: float, theta: float) -> Array:
    """ln φ(z)."""
    drift = np.log(1 - theta * nu - sigma**2 * nu / 2)
    return T / nu * (1j * z * drift - np.log(1 - 1j * z * nu * (theta + 0.5j * sigma**2 * z)))


def heston(z: Array, T: float, v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Array:
    """ln φ(z), as printed: it loses digits as σ nears 0."""
    beta = kappa - 1j * rho * sigma * z
    D = np.sqrt(beta**2 + (z * z + 1j * z) * sigma**2)
    G, decay = (beta - D) / (beta + D), np.exp(-D * T)
    from_v0 = v0 * (beta - D) * (1 - decay) / (1 - G * decay)
    from_theta = kappa * theta * ((beta - D) * T - 2 * np.log((1 - G * decay) / (1 - G)))
    return (from_v0 + from_theta) / sigma**2


_PROBES = np.append(-1j * np.exp(2j * np.pi * np.arange(64) / 64), 0.5)  # a circle of z, and one real z inside it
_POWERS = 0.5j ** np.arange(64)  # of iz, at that last one


def cumulants(log_cf: LogCf) -> tuple[float, float, float]:
    """c1, c2 and c4 in ln φ(-is) = Σ c_n s^n / n!, by Cauchy's integral round a circle of complex s."""
    for radius in 0.5 ** np.arange(30):
        with np.errstate(all="ignore"):
            values = log_cf(radius * _PROBES)
            taylor = np.fft.fft(values[:-1]) / 64
        tail = abs(taylor[32:]).max()
        if not tail < 1e-8 * abs(taylor).max():  # it dies away only if no singularity is in the circle
            continue
        # The series must also give ln φ at a real z, closely enough to leave c2 and c4 as they are.
        first, second, _, fourth = taylor[1:5].real
        gap = abs(values[-1] - taylor @ _POWERS)
        if gap + tail < min(1e-6 * abs(second), 1e-2 * (abs(fourth) + second**2) + 1e-9 * radius**4):
            return first / radius, 2 * second / radius**2, 24 * fourth / radius**4
    raise ValueError(
        "log_cf has no cumulants that can be found: it must be accurate near z = 0, and analytic there, "
        "which a formula with abs(z), z.real or z.conj() is not"
    )


def truncation_range(c1: float, c2: float, c4: float, L: float) -> tuple[float, float]:
    """[a, b] from the cumulants and the truncation level."""
    half = L * np.sqrt(abs(c2) + np.sqrt(abs(c4)))
    return c1 - half, c1 + half


def _inside(name: str, given: ArrayLike, low: float, high: float) -> Array:
    """The series are periodic, so a point outside the range would get another point's value."""
    values = np.array(given, float, ndmin=1)
    if not (inside := (low <= values) & (values <= high)).all():
        raise ValueError(f"{name} = {values[~inside][0]:g} is outside the range, {low:g} to {high:g}: widen [a, b]")
    return values


def spectrum(log_cf: LogCf, a: float, b: float, M: int) -> tuple[Array, Array]:
    """η_k and φ(η_k) e^{-iη_k a}, for k = 1 .. M - 1."""
    if M < 1 or M % 1:
        raise ValueError(f"M must be a whole number of terms, at least 1, got {M}")
    eta = np.arange(1, M) * np.pi / (b - a)
    return eta, np.exp(log_cf(eta) - 1j * eta * a)


def classic_modes(log_cf: LogCf, a: float, b: float, M: int) -> Array:
    """f_k = φ(η_k) e^{-iη_k a} U_k for k = 0 .. M - 1, the first halved."""
    eta, phi = spectrum(log_cf, a, b, M)
    sin, cos = np.sin(eta * a), np.cos(eta * a)
    U = (np.exp(a) + eta * sin - cos) / (1 + eta**2) - sin / eta
    return 2 / (b - a) * np.concatenate([[(np.exp(a) - 1 - a) / 2], phi * U])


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
    """P = K Σ Re(f_k e^{-iη_k x})."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    modes, eta = classic_modes(log_cf, a, b, M), np.arange(M) * np.pi / (b - a)
    return K * _at(np.log(K), partial(_fourier_sum, modes, eta)).real


def alternative_sum(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int) -> Array:
    """P = V_0(x) / 2 + Σ Re(φ(η_k) e^{-iη_k a}) V_k(x)."""
    eta, phi = spectrum(log_cf, a, b, M)
    K, puts = _inside("K", K, np.exp(a), np.exp(b)), []
    for strike in K.flat:
        y = np.log(strike) - a
        sin, cos = strike * np.sin(eta * y), strike * np.cos(eta * y)
        V = (np.exp(a) - cos - eta * sin) / (1 + eta**2) + sin / eta
        puts.append((np.exp(a) - strike + strike * y) / 2 + V @ phi.real)
    return 2 / (b - a) * np.reshape(puts, K.shape)


def nudft(f: Array, points: Array) -> Array:
    """The type-2 transform Σ f_k e^{-2πikx_j}, k = -N/2 .. N/2 - 1. A NUFFT gives the same in N log N + J."""
    return _at(points, partial(_fourier_sum, f, 2 * np.pi * (np.arange(f.size) - f.size // 2)))


def nufft(f: Array, points: Array, tol: float = 1e-12) -> Array:
    """`nudft` by FINUFFT, planned in each call. It errs by about tol Σ|f_k|, or by as little as rounding allows."""
    from finufft import nufft1d2

    options = {"nthreads": 1, "allow_tol_too_small": 1, "showwarn": 0}
    return _at(points, lambda x: nufft1d2(2 * np.pi * x, f.astype(complex), eps=tol, isign=-1, **options))


def pynufft(f: Array, points: Array, tol: float = 1e-6) -> Array:
    """`nudft` by PyNUFFT, planned in each call. Its single precision meets no tol below 1e-6."""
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
    """`classic_sum` as one transform of N = 2M modes."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    modes = classic_modes(log_cf, a, b, M)
    f = np.concatenate([np.zeros(M), modes])
    return K * _at(np.log(K) / (2 * (b - a)), partial(transform, f)).real


def alternative_nufft(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """`alternative_sum` as one transform of N = 2M modes."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    eta, phi = spectrum(log_cf, a, b, M)
    payoff = ((-1 - 1j * eta) / (1 + eta**2) + 1j / eta) / (b - a)
    f = np.concatenate([[0], (phi * payoff.conj())[::-1], [0], phi * payoff])
    points = (np.log(K) - a) / (2 * (b - a))
    constant = np.exp(a) / (b - a) * (1 + 2 * np.sum(phi.real / (1 + eta**2)))
    return K * (2 * points - 1 / (b - a) + _at(points, partial(transform, f)).real) + constant


def density_nufft(log_cf: LogCf, x: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """The density of X: the cosine series itself."""
    _, phi = spectrum(log_cf, a, b, M)
    f = np.concatenate([np.zeros(M), [0.5], phi.real]) * 2 / (b - a)
    return _at((_inside("x", x, a, b) - a) / (2 * (b - a)), partial(transform, f)).real


if __package__ == "paper_repro":  # the series that go beyond the paper can be imported from here too
    from .reference_tilted import *  # noqa: F403
