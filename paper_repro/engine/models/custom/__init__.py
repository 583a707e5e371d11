"""A model given by a user's own NumPy function."""

from typing import Any

from ...native.jit import Complexes
from ..base import Model
from ..law import Cumulants
from .cumulants import EVERY_CIRCLE, cumulants_of
from .formula import Formula, Function, refuse_if_plainly_wrong
from .moments import Declaration, checked_interval
from .sampler import WITH_MOMENTS, WITHOUT_MOMENTS, FormulaSampler


class CustomModel(Model):
    """A model given by its characteristic function, for use with `CosPricer` like a built-in one.

    Arguments:
        log_cf: a function of (z, maturity) that returns ln φ(z) = ln E[e^{izX}], where X = ln(F_T / F_0). It is given a
            flat complex array and a time in years, and returns an array of that shape. It must be right for real z and
            at z = -i, and for fixed terms also for complex z near 0.
        moments: a pair (lo, hi) with lo < 0 and hi > 1, or a function of the maturity that returns one. It declares
            that E[e^{sX}] is finite for lo < s < hi, and that `log_cf` is right wherever -Im z is such an s. Prices
            then take fewer samples, and implied volatilities are accurate in the wings. The ends may be infinite, or
            cautious.

    A formula that is plainly of another convention is refused, with the remedy. The model pickles if its functions do.
    """

    _function: Function
    _moments: Declaration | None

    def __init__(self, log_cf: Function, moments: Declaration | None = None) -> None:
        if not callable(log_cf):
            raise TypeError(f"log_cf must be a function of (z, maturity), got {log_cf!r}")
        if moments is not None and not callable(moments):
            moments = checked_interval("moments", moments)
        self.__setstate__({"_function": log_cf, "_moments": moments})
        refuse_if_plainly_wrong(log_cf)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "routines"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        moments = state.get("_moments")  # versions 0.1 and 0.2 had none
        vars(self).update(state, _moments=moments, routines=WITHOUT_MOMENTS if moments is None else WITH_MOMENTS)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set {name}: models are immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomModel) and (self._function, self._moments) == (other._function, other._moments)

    def __hash__(self) -> int:
        return hash((self._function, self._moments))

    def __repr__(self) -> str:
        moments = "" if self._moments is None else f", moments={self._moments!r}"
        return f"CustomModel({self._function!r}{moments})"

    def sampler(self) -> FormulaSampler:
        """For the pricer: a new, empty store for the samples of one call."""
        return FormulaSampler(self._function, self._moments)

    def martingale_error(self, maturity: float) -> float:
        """|φ(0) - 1| + |φ(-i) - 1| at a maturity in years, as a float.

        If either is above 1e-9, beyond the formula's own noise, it raises a `ValueError` that gives the likely causes.
        """
        return Formula(self._function, maturity).martingale_error()

    def _log_cf_in_place(self, z: Complexes, T: float) -> None:
        z[:] = Formula(self._function, T)(z)

    def _cumulants(self, T: float) -> Cumulants:
        return cumulants_of(Formula(self._function, T), EVERY_CIRCLE)
