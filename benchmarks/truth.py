"""What the errors are measured against. It uses nothing of the package, whose faults would otherwise cancel."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr

from .inputs import CASES, market_of, strikes_of

STEP, HIGHEST_FREQUENCY = 1 / 16, 300  # by which the paper's Heston φ has fallen to 1e-17


def black_scholes(z: Any, T: float, sigma: float) -> Any:
    variance = sigma**2 * T
    return -0.5j * variance * z - 0.5 * variance * z**2


def variance_gamma(z: Any, T: float, sigma: float, nu: float, theta: float) -> Any:
    def without_drift(u: Any) -> Any:
        return -T / nu * np.log(1 - 1j * u * theta * nu + nu * (sigma * u) ** 2 / 2)

    return without_drift(z) - 1j * z * without_drift(-1j)


def heston(z: Any, T: float, v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Any:
    """This is also the formula of the timed `CustomModel`, so its cost is part of that benchmark's work."""
    reversion = kappa - 1j * rho * sigma * z
    root = np.sqrt(reversion**2 + (z * z + 1j * z) * sigma**2)
    quotient, fading = (reversion - root) / (reversion + root), np.exp(-root * T)
    initial = v0 * (reversion - root) * (1 - fading) / (1 - quotient * fading)
    long_run = kappa * theta * ((reversion - root) * T - 2 * np.log((1 - quotient * fading) / (1 - quotient)))
    return (initial + long_run) / sigma**2


def variance_gamma_cumulants(T: float, sigma: float, nu: float, theta: float) -> tuple[float, float, float]:
    mean = theta + math.log(1 - theta * nu - sigma**2 * nu / 2) / nu
    fourth = 3 * nu * (sigma**4 + 4 * sigma**2 * theta**2 * nu + 2 * theta**4 * nu**2)
    return T * mean, T * (sigma**2 + nu * theta**2), T * fourth


def inverse(transform: Callable[[Any], Any], x: Any) -> Any:
    """(1/π) ∫₀^∞ Re(e^{-iux} transform(u)) du, by the midpoint rule."""
    u = np.arange(STEP / 2, HIGHEST_FREQUENCY, STEP)
    values = transform(u)
    size, phase = abs(values), np.angle(values)
    return np.array([size @ np.cos(phase - u * point) for point in x]) * STEP / np.pi


def _heston_puts(K: Any, T: float, parameters: dict[str, float]) -> Any:
    """Lewis's integral."""
    return K - np.sqrt(K) * inverse(lambda u: np.exp(heston(u - 0.5j, T, **parameters)) / (u**2 + 0.25), np.log(K))


def _variance_gamma_puts(K: Any, T: float, sigma: float, nu: float, theta: float) -> Any:
    """Black's price, averaged over the gamma clock by the trapezoid rule in the clock's logarithm."""
    shape = T / nu
    log_clock = STEP * np.arange(-40 / min(shape, 1) // STEP, 6 / STEP)  # in units of ν
    weights = STEP * np.exp(shape * log_clock - np.exp(log_clock) - gammaln(shape))
    clock = nu * np.exp(log_clock)
    deviation = sigma * np.sqrt(clock)
    mean = shape * math.log(1 - theta * nu - sigma**2 * nu / 2) + theta * clock

    def put(strike: float) -> float:
        d = (math.log(strike) - mean) / deviation
        return weights @ (strike * ndtr(d) - np.exp(mean + deviation**2 / 2) * ndtr(d - deviation))

    return np.array([put(strike) for strike in K])


@functools.cache
def unit_puts(name: str, count: int) -> Any:
    """At a case's strikes over its forward: the undiscounted puts for a forward of 1."""
    case = CASES[name]
    K = strikes_of(case, count) / market_of(case)[0]
    if case.model == "Heston":
        return _heston_puts(K, case.maturity, case.parameters)
    return _variance_gamma_puts(K, case.maturity, **case.parameters)


def prices(name: str, count: int) -> Any:
    case = CASES[name]
    forward, discount = market_of(case)
    puts = forward * unit_puts(name, count)
    return discount * (puts + forward - strikes_of(case, count) if case.kind == "call" else puts)
