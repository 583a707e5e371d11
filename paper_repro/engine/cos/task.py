"""What a public method asks of the engine. Nothing below knows which method that was."""

from collections.abc import Callable
from typing import NamedTuple

from ..models.law import Routines
from ..native.annotations import Handle, Table
from ..native.scratch import Scratch
from .contracts import Contracts
from .payoffs import PayoffKernel
from .plan import Chooser
from .problem import Numerics
from .routes import Route
from .sums import Sums

# (contracts, sums, numerics, out, scratch) writes a row of `out` for each result.
Finish = Callable[[Contracts, Sums, Numerics, Table, Scratch], None]


class Quantity(NamedTuple):
    """One series' worth of values. It may be wrong by `tolerance`, in the units that the next fields give."""

    subject: Handle[str]  # what a warning calls it
    kernel: PayoffKernel
    tolerance: float
    per_spread: int = 0  # the tolerance is divided by this power of the standard deviation of X, if that is below 1
    per_year: int = 0  # and by this power of the maturity, if that is above 1
    relative: float = 0.0  # this fraction of its own size is allowed too
    against_forward: bool = False  # whether it counts times K, against max(F, K)
    differenced: bool = False  # whether its derivative is meant,
    variable: int = 0  # and in what: the maturity, or a parameter counted from 1


class Request(NamedTuple):
    vanilla: list[Quantity]  # for calls and puts, or for points x
    digital: list[Quantity]  # for digitals, which get series of their own
    choose: Chooser
    route: Route
    finish: Finish
    results: int = 1
    allows_zero_maturity: bool = True
    allows_zero_strike: bool = True


class Task(NamedTuple):
    """All that stays the same from one call of a method to the next, for one class of models."""

    request: Request
    numerics: Numerics
    routines: Routines
