"""The two passes over the strikes: to angles before the transform, and to prices after it."""

import math

from ..native import real
from ..native.instructions import interleave, select
from ..native.jit import FLAG, READ_ONLY_REALS, REAL, REALS, Reals, kernel


@kernel(READ_ONLY_REALS, REALS, REAL, REAL, REAL, REAL, REAL)
def to_angles(strikes: Reals, out: Reals, forward: float, a: float, b: float, origin: float, scale: float) -> int:
    """θ = scale × (x - origin), with x held in [a, b]. Returns how many strikes are not positive and finite."""
    low, high = max(real.exp(a), 1e-300), real.exp(b)
    invalid = 0
    for j in range(strikes.size):
        K = strikes[j]
        invalid += not ((K > 0) & (K < math.inf))
        out[j] = scale * (real.log(real.clamp(K * (1 / forward), low, high)) - origin)
    interleave()
    return invalid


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
        time_value = select((low <= K) & (K <= high), time_value, 0.0)
        intrinsic = max(select(calls, forward - K, K - forward), 0.0)
        price = intrinsic + time_value
        sums[j] = discount * select(bounded, real.clamp(price, intrinsic, select(calls, forward, K)), price)
