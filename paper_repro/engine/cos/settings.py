"""What a pricer was asked for, and what it reports having chosen."""

from typing import NamedTuple

FEWEST_TERMS, USUAL_CAP, MOST_TERMS = 16, 2**20, 2**24


class Settings(NamedTuple):
    """What a pricer uses for vanilla options on one model and maturity, if they may be struck anywhere.

    A strike with ln(K / F) below `lower` or above `upper` gets its intrinsic value. A narrower span of strikes usually
    takes fewer `terms`. `error_bound` is a fraction of discount × max(forward, strike), and infinite for fixed terms.
    """

    lower: float
    upper: float
    terms: int
    error_bound: float
