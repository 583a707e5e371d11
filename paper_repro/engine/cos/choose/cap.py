"""When the cap on terms binds, a range made for the tolerance would waste the terms. So the aim is loosened."""

import math

from ...native import real
from ...native.calls import deferred

LOOSEST = 1e-3
HALF_DECADE = math.log(10) / 2
MOST_TRIES = 64  # two for each half decade from the tightest aim to the loosest


@deferred
def loosened(tolerance: float, slack: float) -> float:
    """The next multiple of the tolerance to aim for, or the same if there is none.

    The aims are the powers of √10, so every `tol` ends on the same one, and a tighter `tol` is never worse.
    """
    aim = real.exp(HALF_DECADE * (math.floor(real.log(tolerance * slack) / HALF_DECADE + 0.01) + 1))
    return aim / tolerance if aim < 1.01 * LOOSEST else slack
