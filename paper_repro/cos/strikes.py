"""The two passes over the strikes: to angles before the transform, and to prices after it."""

import math

import numpy as np

from ..native import real
from ..native.instructions import bits_of, interleave, select
from ..native.jit import FLAG, READ_ONLY_REALS, REAL, REALS, Reals, kernel


@kernel(READ_ONLY_REALS, REALS, REAL, REAL, REAL, REAL, REAL)
def to_angles(strikes: Reals, out: Reals, forward: float, a: float, b: float, origin: float, scale: float) -> bool:
    """θ = scale × (x - origin), with x held in [a, b]. Returns whether all strikes are positive and finite."""
    low, high = max(real.exp(a), 1e-300), real.exp(b)
    largest = np.uint64(0)
    for j in range(strikes.size):
        K = strikes[j]
        # Read as unsigned, the bits less one of 0, infinity, NaN and negative numbers top those of any valid strike.
        largest = max(largest, np.uint64(bits_of(K) - 1))
        out[j] = scale * (real.log(real.clamp(K * (1 / forward), low, high)) - origin)
    interleave()
    return bool(largest < np.uint64(bits_of(math.inf) - 1))


@kernel(READ_ONLY_REALS, REALS, REAL, REAL, REAL, REAL, REAL, REAL, FLAG, FLAG)
def to_prices(
    strikes: Reals,
    sums: Reals,
    forward: float,
    discount: float,
    a: float,
    b: float,
    per_strike: float,
    per_forward: float,
    calls: bool,
    bounded: bool,
) -> None:
    """The put is K (sum + per_strike) + F per_forward; outside [a, b], its intrinsic value."""
    low, high = forward * real.exp(a), forward * real.exp(b)
    for j in range(strikes.size):
        K = strikes[j]
        time_value = K * (sums[j] + per_strike) + forward * per_forward - max(K - forward, 0.0)
        time_value = select((low <= K) & (high >= K), time_value, 0.0)
        intrinsic = max(select(calls, forward - K, K - forward), 0.0)
        price = intrinsic + time_value
        sums[j] = discount * select(bounded, real.clamp(price, intrinsic, select(calls, forward, K)), price)
