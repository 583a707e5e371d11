"""Contracts as people bring them: checked, with forwards and discounts worked out, and ready to broadcast."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import FINITE, NOT_NEGATIVE, POSITIVE
from ..native.jit import Reals

KINDS = ("call", "put", "digital_call", "digital_put")
SCALARS = frozenset((float, int, np.float64))
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Contracts:
    """Arrays that broadcast to `shape`. They are left small, and may be the user's own: never write to them."""

    shape: tuple[int, ...]
    strike: Reals
    maturity: Reals
    forward: Reals
    discount: Reals
    underlying: Reals  # the spot or the forward, whichever was given
    is_call: Flags
    is_digital: Flags

    def moneyness(self) -> Reals:
        """K / F, in a new array of the full shape."""
        with np.errstate(over="ignore", under="ignore"):
            ratio = np.divide(self.strike, self.forward, out=np.empty(self.shape))
        return np.clip(ratio, 1e-300, 1e300, out=ratio)


def common_shape(**arrays: NDArray[Any]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"the shapes do not broadcast together: {shapes}") from None


def _kind_codes(kind: Any) -> NDArray[np.int8]:
    labels = np.asarray(kind)
    codes = np.full(labels.shape, -1, np.int8)
    while codes.size and codes.min() < 0:  # once for each spelling
        label = labels.item(int(codes.argmin()))
        code = KINDS.index(checks.choice("kind", label, KINDS))
        codes[labels == label] = code
    return codes


def _refuse_contradictions(given: dict[str, Any]) -> None:
    if "forward" not in given and "spot" not in given:
        raise ValueError("give either forward or spot; got neither")
    for first, second in (("spot", "forward"), ("rate", "forward"), ("dividend", "forward"), ("discount", "spot")):
        if first in given and second in given:
            raise ValueError(
                f"{first}={given[first]!r} contradicts {second}={given[second]!r}: "
                "give forward and discount, or spot, rate and dividend"
            )


def contracts(strikes: Any, maturity: Any, kind: Any, **market: Any) -> Contracts:
    given = {name: value for name, value in market.items() if value is not None}
    _refuse_contradictions(given)
    K, T = checks.array_in("strikes", strikes, POSITIVE), checks.array_in("maturity", maturity, NOT_NEGATIVE)
    arrays = {
        name: checks.array_in(name, value, FINITE if name in ("rate", "dividend") else POSITIVE)
        for name, value in given.items()
    }
    codes = _kind_codes(kind)
    shape = common_shape(strikes=K, maturity=T, kind=codes, **arrays)
    if "spot" in arrays:
        underlying, rate, dividend = arrays["spot"], arrays.get("rate", 0.0), arrays.get("dividend", 0.0)
        with np.errstate(over="ignore", under="ignore"):
            forward, discount = underlying * np.exp((rate - dividend) * T), np.exp(-rate * T)
        forward = checks.array_in("spot × exp((rate - dividend) × maturity)", forward, POSITIVE)
        discount = checks.array_in("exp(-rate × maturity)", discount, POSITIVE)
    else:
        underlying, forward, discount = arrays["forward"], arrays["forward"], arrays.get("discount", np.ones(()))
    return Contracts(shape, K, T, forward, discount, underlying, codes % 2 == 0, codes >= 2)


def strip(
    maturity: Any, forward: Any, discount: Any, spot: Any, rate: Any, dividend: Any, kind: Any
) -> tuple[float, float, float, bool] | None:
    """The maturity, forward, discount and whether they are calls, for vanillas given by plain, valid scalars.

    This spares the commonest call the cost of NumPy. Anything else, errors included, is left to `contracts`.
    """
    if (
        type(kind) is not str
        or kind not in ("call", "put")
        or type(maturity) not in SCALARS
        or not 0.0 < maturity < 1e99
    ):
        return None
    if spot is not None:
        rate, dividend = 0.0 if rate is None else rate, 0.0 if dividend is None else dividend
        plain = type(spot) in SCALARS and type(rate) in SCALARS and type(dividend) in SCALARS
        if not (plain and forward is None and discount is None and (abs(rate) + abs(dividend)) * maturity < 100):
            return None
        forward, discount = spot * math.exp((rate - dividend) * maturity), math.exp(-rate * maturity)
    elif rate is not None or dividend is not None:
        return None
    elif discount is None:
        discount = 1.0
    elif type(discount) not in SCALARS or not 0.0 < discount < 1e99:
        return None
    return (
        (maturity, forward, discount, kind == "call") if type(forward) in SCALARS and 1e-99 < forward < 1e99 else None
    )
