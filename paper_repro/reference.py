"""Classic and NUFFT COS in plain NumPy, after F. Le Floc'h, "NUFFT for the Fast COS Method" (arXiv:2507.13186).

>>> log_cf = lambda z: heston(z, T=2, v0=0.1, kappa=1, theta=0.1, sigma=1, rho=-0.9)
>>> a, b = truncation_range(*cumulants(log_cf), L=8)
>>> classic_nufft(log_cf, [0.8, 1.0, 1.2], a, b, M=1024, transform=nufft).round(6)
array([0.067688, 0.127761, 0.232583])

`log_cf(z)` gives ln φ(z) = ln E[e^{izX}] for an array z, where X = ln(F_T / F_0). Prices are undiscounted puts for a
forward of 1, at x = ln K, from M terms on the range [a, b], with η_k = kπ / (b - a).

The paper comes first, under the numbers of its sections. The cumulants, the NUFFT libraries and the handling of inputs
follow it. This file also works alone, outside its package.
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


# ---- Section 1: the type-2 transform


def nudft(f: Array, points: Array) -> Array:
    """The type-2 transform Σ f_k e^{-2πikx} of N modes f, k = -N/2 .. N/2 - 1, in the shape of the points x."""
    f = _flat(f)
    k = np.arange(f.size) - f.size // 2
    return _at(points, partial(_fourier_sum, f, 2 * np.pi * k))


# ---- Section 2: the classic COS formula


def truncation_range(c1: float, c2: float, c4: float, L: float) -> tuple[float, float]:
    """The floats a and b of the range, from the cumulants c1, c2 and c4 and the truncation level L."""
    half = L * math.sqrt(abs(c2) + math.sqrt(abs(c4)))
    return c1 - half, c1 + half


def spectrum(log_cf: LogCf, a: float, b: float, M: int) -> tuple[Array, Array]:
    """η_k and φ(η_k) e^{-iη_k a} for k = 1 .. M - 1, as two flat arrays, from ln φ = log_cf and the range [a, b]."""
    eta = np.pi / (b - a) * np.arange(1.0, _whole(M))
    log_phi = _checked_values(log_cf, eta, b - a)
    return eta, np.exp(log_phi - 1j * a * eta)


def classic_modes(log_cf: LogCf, a: float, b: float, M: int) -> Array:
    """The M modes f_k = φ(η_k) e^{-iη_k a} U_k, the first halved, from ln φ = log_cf and the range [a, b]."""
    eta, phi = spectrum(log_cf, a, b, M)
    width = b - a
    a, phi = _recentred(log_cf, a, width, eta, phi)  # which leaves the paper's normalised models as they are
    angle, exp_a = eta * a, np.exp(a)
    sin, cos = np.sin(angle), np.cos(angle)
    U_0 = exp_a - 1 - a
    U = (exp_a + eta * sin - cos) / (1 + eta**2) - sin / eta
    return 2 / width * np.concatenate([[U_0 / 2], phi * U])


def classic_sum(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int) -> Array:
    """The puts P = K Σ Re(f_k e^{-iη_k x}), in the shape of the strikes K, from M terms of log_cf on [a, b]."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    f = classic_modes(log_cf, a, b, M)
    eta = np.pi / (b - a) * np.arange(M)
    return K * _at(np.log(K), partial(_fourier_sum, f, eta)).real


# ---- Section 3: the classic formula as one NUFFT, which is the paper's method


def classic_nufft(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """The puts of `classic_sum(log_cf, K, a, b, M)`, in the shape of K, by one transform of 2M modes.

    The `transform` is the exact `nudft`, or a fast one: `nufft` or `pynufft`.
    """
    K = _inside("K", K, np.exp(a), np.exp(b))
    modes = classic_modes(log_cf, a, b, M)
    f = np.concatenate([np.zeros(modes.size), modes])  # f_k is 0 for k < 0
    points = np.log(K) / (2 * (b - a))
    return K * _at(points, partial(transform, f)).real


# ---- Section 4: the alternative formula, and its NUFFT


def alternative_sum(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int) -> Array:
    """The puts V_0(x) / 2 + Σ Re(φ(η_k) e^{-iη_k a}) V_k(x), in the shape of K, from M terms of log_cf on [a, b]."""
    eta, phi = spectrum(log_cf, a, b, M)
    K, puts = _inside("K", K, np.exp(a), np.exp(b)), []
    for strike in K.flat:
        y = np.log(strike) - a  # the paper misprints one x - a as z - a
        sin, cos = strike * np.sin(eta * y), strike * np.cos(eta * y)
        V_0 = np.exp(a) - strike + strike * y
        V = (np.exp(a) - cos - eta * sin) / (1 + eta**2) + sin / eta
        puts.append(V_0 / 2 + V @ phi.real)
    return 2 / (b - a) * np.reshape(puts, K.shape)


def alternative_nufft(log_cf: LogCf, K: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """The puts of `alternative_sum(log_cf, K, a, b, M)`, in the shape of K, by one `transform` like `nudft`."""
    K = _inside("K", K, np.exp(a), np.exp(b))
    eta, phi = spectrum(log_cf, a, b, M)
    payoff = ((-1 - 1j * eta) / (1 + eta**2) + 1j / eta) / (b - a)
    negative = (phi * payoff.conj())[::-1]  # from k = -N/2 + 1, which the paper misprints as -N/2 - 1
    f = np.concatenate([[0], negative, [0], phi * payoff])
    points = (np.log(K) - a) / (2 * (b - a))
    constant = np.exp(a) / (b - a) * (1 + 2 * np.sum(phi.real / (1 + eta**2)))
    return K * (2 * points - 1 / (b - a) + _at(points, partial(transform, f)).real) + constant


# ---- Section 5: the models of its examples, and Black-Scholes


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


# ---- Beyond the paper: the density, and the cumulants of any model


def density_nufft(log_cf: LogCf, x: ArrayLike, a: float, b: float, M: int, transform: Transform = nudft) -> Array:
    """The density of X, in the shape of the points x, from M terms of log_cf on [a, b] and one `transform`."""
    _, phi = spectrum(log_cf, a, b, M)
    f = np.concatenate([np.zeros(int(M)), [0.5], phi.real]) * 2 / (b - a)
    return _at((_inside("x", x, a, b) - a) / (2 * (b - a)), partial(transform, f)).real


_PROBES = np.append(-1j * np.exp(2j * np.pi * np.arange(64) / 64), 0.5)  # a circle of z, and one real z inside it
_POWERS = 0.5j ** np.arange(64)  # of iz, at that last one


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


# ---- The NUFFT libraries


def nufft(f: Array, points: Array, tol: float = 1e-12) -> Array:
    """`nudft` of the modes f, in the shape of the points, by a new FINUFFT plan. It errs by about tol Σ|f_k|."""
    from finufft import nufft1d2

    f, options = _flat(f).astype(complex), {"nthreads": 1, "allow_tol_too_small": 1, "showwarn": 0}
    return _at(points, lambda x: nufft1d2(2 * np.pi * x, f, eps=tol, isign=-1, **options))


def pynufft(f: Array, points: Array, tol: float = 1e-6) -> Array:
    """`nudft` of the modes f, in the shape of the points, by a new PyNUFFT plan. It errs by max(tol, 1e-6) Σ|f_k|."""
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):  # from its own sources
        from pynufft import NUFFT

    width = int(np.clip(np.ceil(2 - np.log10(tol)), 3, 7))  # of its kernel: about a digit a point
    oversampling = 2 if tol >= 1e-5 else 3
    f = _flat(f)
    f = np.pad(f, (f.size % 2, 0))  # it needs N to be even
    f = np.pad(f, 16 if f.size < 32 else 0)  # and is less accurate on few modes
    plan, x = NUFFT(), np.array(points, float, ndmin=1)
    plan.plan(2 * np.pi * (x - x.round()).reshape(-1, 1), (f.size,), (oversampling * f.size,), (width,))
    return plan.forward(f).astype(complex).reshape(x.shape)


# ---- The handling of inputs
# A bare number counts as a list of one point. Given φ itself, take its logarithm. Given a discounted φ, add rT to that.
# X may keep its drift, or be ln S_T: the prices are then E[(K - e^X)⁺], so K is in the units of e^X.

_NEAR_ZERO = 0.01 * np.pi * np.arange(1, 5)  # η (b - a), at hundredths of the first frequency
_NEAR_FORWARD = np.array([-0.5j, -1j, -1j + 1e-9j])  # z, for E[e^{X/2}] and E[e^X], where a formula may be 0/0


def _at(points: ArrayLike, function: Callable[[Array], Array]) -> Array:
    """Apply a function of a flat array to points of any shape."""
    points = np.array(points, float, ndmin=1)
    return function(points.ravel()).reshape(points.shape)


def _fourier_sum(f: Array, frequencies: Array, points: Array) -> Array:
    """Σ f_k e^{-iω_k x_j}, a block of points at a time, so that 2^20 terms fit in memory."""
    exponents, size = -1j * frequencies, 1 + 2**20 // f.size
    blocks = [points[start : start + size] for start in range(0, max(len(points), 1), size)]
    return np.concatenate([(f * np.exp(block[:, None] * exponents)).sum(axis=1) for block in blocks])


def _inside(name: str, given: ArrayLike, low: float, high: float) -> Array:
    """The series are periodic, so a point outside the range would get another point's value."""
    values = np.array(given, float, ndmin=1)
    inside = (low <= values) & (values <= high)
    if np.count_nonzero(inside) < values.size:
        raise ValueError(f"{name} = {values[~inside][0]:g} is outside the range, {low:g} to {high:g}: widen [a, b]")
    return values


def _whole(M: int) -> int:
    if M < 1 or M % 1:
        raise ValueError(f"M must be a whole number of terms, at least 1, got {M}")
    return M


def _flat(f: Array) -> Array:
    """A row or a column of modes would otherwise be broadcast against the points."""
    f = np.asarray(f)
    if not 0 < f.size == max(f.shape, default=1):
        raise ValueError(f"f must be one row or column of modes, got the shape {f.shape}")
    return f.ravel()


def _sample(log_cf: LogCf, z: Array) -> Array:
    try:
        return np.asarray(log_cf(z))
    except (TypeError, ValueError) as error:
        error.add_note(f"log_cf got a {z.dtype} array. If it takes one z, use np.vectorize(log_cf, otypes=[complex]).")
        raise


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


def _checked_values(log_cf: LogCf, eta: Array, width: float) -> Array:
    """log_cf(eta). The points that check ln φ(0) share the call, and so cost next to nothing."""
    values = _sample(log_cf, np.concatenate([_NEAR_ZERO / width, eta]))
    _require_normalised(log_cf, values[: _NEAR_ZERO.size])
    return values[_NEAR_ZERO.size :]


def _is_martingale(log_cf: LogCf) -> bool:
    """Whether E[e^X] is 1, as the paper assumes. A formula that is written for real z alone cannot tell."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            at_half, *at_one = np.real(log_cf(_NEAR_FORWARD))
    except Exception:  # it has already worked on real z
        return False
    return any(abs(value) < -1e-4 * at_half for value in at_one)


def _recentred(log_cf: LogCf, a: float, width: float, eta: Array, phi: Array) -> tuple[float, Array]:
    """The classic formula takes the range of X for that of X - x, which lies round 0. Move it there if X has drifted.

    A range with b ≤ 0 is moved too, since U_k needs a < 0 < b. Returns a, and the spectrum on the new range.
    """
    centre = a + cmath.phase(phi[0]) * width / np.pi if eta.size else 0.0
    is_near_zero = -width / 8 < centre < width / 32  # above 0, it is the put's own tail that is cut short
    if is_near_zero or (a < 0 < a + width and _is_martingale(log_cf)):
        return a, phi
    return a - centre, phi * np.exp(1j * centre * eta)


if __package__ == "paper_repro":  # the engine's series can be imported from here too
    from .reference_tilted import Kernel, density, digital, levels, low_pass, vanilla  # noqa: F401, I001
    from .reference_tilted import multilevel_nufft, tilted_modes, tilted_nufft, tilted_sum  # noqa: F401
