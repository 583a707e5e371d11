"""Why a formula may not be what we ask for, and the remedy for each cause. It is probed only once it has failed."""

from collections.abc import Callable
from typing import Any

import numpy as np

Function = Callable[[Any, Any], Any]

ORDER = "Does it take (maturity, z)? It must take (z, maturity), in that order"
PHI_ITSELF = "Return ln φ, not φ itself: give np.log of it"
DISCOUNTED_PHI = "If it is a discounted φ and not its logarithm, give np.log of it first"
DISCOUNTED = (
    "If its φ is discounted, give log_cf(z, maturity) - (1 - 1j * z) * log_cf(0, maturity), and leave the rates to "
    "the pricer, as you would for a built-in model"
)
RUIN = (
    "If instead the price can jump to 0, and p = exp(log_cf(0, maturity)) is the chance that it does not, price the "
    "survivors: give log_cf(z, maturity) - (1 - 1j * z) * log(p), with forward / p and discount * p. "
    "That is a call's price; to a put's, add discount * strike * (1 - p)"
)
SHARE_MEASURE = "If it is under the share measure, as Heston's f1 is, give log_cf(z + 1j, maturity)"
OPPOSITE_SIGN = "If it is ln E[e^(-izX)], give log_cf(-z, maturity)"
GENERATING = "If it is ln E[e^(zX)], give log_cf(1j * z, maturity)"
DRIFT = (
    "If it holds the spot or the rates, or lacks the drift that makes e^X a martingale, subtract "
    "1j * z * log_cf(-1j, maturity), and leave the spot and the rates to the pricer"
)
ANY_OTHER = "But first make sure that z enters as in E[e^(izX)], with that sign and with no 2π"
ONE_NUMBER = (
    "It takes one number at a time, as a formula with cmath or with `if z == 0` does: "
    "give np.vectorize(log_cf, otypes=[complex])"
)
ONLY_REAL = (
    "It takes only real z, but is needed at complex z too, such as -1j: use NumPy's functions and not math's, "
    "compare abs(z) and not z, and write complex128 for z in a numba signature"
)
COMPLEX_ARRAY = np.array([0.5 - 0.25j, 1 - 0.25j])


def _values(function: Function, *arguments: Any) -> Any:
    """None if it raises."""
    try:
        with np.errstate(all="ignore"):
            return np.asarray(function(*arguments), np.complex128)
    except Exception:
        return None


def _takes(function: Function, z: Any, maturity: float) -> bool:
    return _values(function, z, maturity) is not None


def _is_hermitian(function: Function, maturity: float) -> bool:
    """Whether its values at u and -u are conjugate, as those of φ and ln φ are under any drift or discount."""
    values = _values(function, np.array([0.3, -0.3], np.complex128), maturity)
    if values is None or values.shape != (2,):
        return False
    return bool(abs(values[0] - values[1].conjugate()) < 1e-4 * abs(values[0]))


def _is_swapped(function: Function, maturity: float) -> bool:
    return _is_hermitian(lambda z, T: function(T, z), maturity) and not _is_hermitian(function, maturity)


def of_error(function: Function, maturity: float) -> str | None:
    """Why the function raised, if that is for the kind of its arguments."""
    if _takes(function, COMPLEX_ARRAY.copy(), maturity):
        return None
    if _is_swapped(function, maturity):
        return ORDER
    if _takes(function, complex(COMPLEX_ARRAY[0]), maturity):
        return ONE_NUMBER
    if _takes(function, COMPLEX_ARRAY.real.copy(), maturity):
        return ONLY_REAL
    return f"{ONLY_REAL}. {ONE_NUMBER}" if _takes(function, 0.5, maturity) else None


def of_value_at_zero(function: Function, maturity: float, at_zero: complex) -> list[str]:
    """The causes of a ln φ(0) that is not 0, the commonest first."""
    if _is_swapped(function, maturity):
        return [ORDER]
    if not np.isfinite(at_zero) or abs(at_zero.imag) > 1e-6:
        return []
    if abs(at_zero - 1) < 1e-6:
        return [PHI_ITSELF]
    if at_zero.real < 0:
        return [DISCOUNTED, RUIN]
    return [DISCOUNTED_PHI, DISCOUNTED]


def of_value_at_minus_i(function: Function, maturity: float) -> list[str]:
    """The causes of a ln φ(-i) that is not 0, the likeliest first."""
    if _is_swapped(function, maturity):
        return [ORDER]
    values = _values(function, np.array([0.3, -0.3, 1j + 1e-13]), maturity)  # at i itself, it may be 0/0
    if values is None:
        return [DRIFT, ANY_OTHER]
    right, left, at_i = values
    is_real_but_not_even = abs(right.imag) < 1e-6 * abs(right) < 1e-3 * abs(right - left)
    if is_real_but_not_even:
        return [GENERATING]
    return [SHARE_MEASURE, OPPOSITE_SIGN, DRIFT] if abs(at_i) < 1e-6 * maturity else [DRIFT, ANY_OTHER]
