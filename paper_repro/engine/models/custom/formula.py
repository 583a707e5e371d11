"""A user's function for ln φ: how to call it safely, and what can be asked of it near z = 0 and z = -i."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...native.jit import Complexes
from . import conventions
from .noise import CLUSTER, JUMP, OUTLIER, WIDTH, roughness

Function = Callable[[Complexes, float], Complexes]
NORMALISED = 1e-9  # how far ln φ(0) and ln φ(-i) may be from 0, beyond the formula's noise
POLES = np.array([0, -1j])  # of a payoff's transform. φ is 1 at both
OFFSETS = (0, 1e-100, 1e-14, 1e-13, 1e-10, 1e-7)  # from the poles, for a formula that is 0/0 there
COARSE_FREQUENCIES = (3.1, 11.0, 37.0, 130.0, 430.0)
TRIAL_MATURITIES = (1.0, 0.25, 0.02, 1e-4)
# `Formula.guarded` adds the frequency `CONTROL` to a call, and compares its ln |φ| with that from these harmless calls.
# They make a solver take its usual steps, shorter ones and longer ones, and so show how loose it is.
CONTROL = np.ones(1, np.complex128)
CONTROL_CALLS = (CONTROL, np.append(30.0, CONTROL), np.append(np.full(63, 1e-3), CONTROL))
ALWAYS_ALLOWED, MOST_ALLOWED = 1e-4, 0.03  # relative changes in the control. Between them, the looseness decides
BRINK = 1e-9  # so little beyond the s from 0 to 1, moments exist for every law that has any there


class Stopped(ValueError):
    """The formula's solver did not reach the maturity, so no value of that call is of use."""


class WrongFormula(ValueError):
    """It is plainly not ln φ of a martingale, whatever the maturity."""


def _refusal(fault: str, value: complex, remedies: list[str]) -> ValueError:
    words = ". ".join([f"{fault} must be 0, got {value:.3g}", *remedies])
    return WrongFormula(words) if np.isfinite(value) else ValueError(words)


def _is_out_of_range(error: Exception) -> bool:
    """Whether it is what `cmath` raises where NumPy gives an infinity."""
    return isinstance(error, OverflowError | ZeroDivisionError) or error.args == ("math domain error",)


@dataclass(slots=True)
class Formula:
    """The function at one maturity."""

    function: Function
    maturity: float
    _controls: list[float] = field(default_factory=list)  # from as many of `CONTROL_CALLS` as were needed so far

    @np.errstate(all="ignore")
    def __call__(self, z: NDArray[np.number[Any]]) -> Complexes:
        """Where it overflows or fails, the values are not finite."""
        if not z.size:
            return np.empty(z.shape, np.complex128)
        try:
            values = np.array(self.function(z.astype(np.complex128).ravel(), self.maturity), np.complex128)
        except Exception as error:
            if not _is_out_of_range(error):
                self._explain(error)
                raise
            parts = [self(half) for half in np.array_split(z.ravel(), 2)] if z.size > 1 else [[np.nan]]
            values = np.concatenate(parts, dtype=np.complex128)
        if values.shape != (z.size,):
            raise WrongFormula(
                f"log_cf must return one value for each z, got shape {values.shape} for {z.size} of them"
            )
        return values.reshape(z.shape)

    def guarded(self, z: NDArray[np.number[Any]]) -> Complexes:
        """The same for a flat z, where no other call will confirm the values. It may raise `Stopped`.

        One z beyond the moments makes a Riccati equation explode. A solver then stops early for the whole array, as it
        does when it runs out of steps, and gives a flawless ln φ of a shorter maturity.
        """
        z = np.concatenate((z, CONTROL))
        try:
            values = self(z)
        except (NameError, AttributeError, ImportError):
            raise
        except Exception as error:
            self(z.real + 1j * z.imag.clip(-1 - BRINK, BRINK))  # nothing explodes here, so what raises again is a bug
            raise Stopped(f"log_cf(z, {self.maturity:g}) raises {error!r}") from error
        if not self._is_confirmed(values.item(-1).real):
            raise Stopped(
                f"the solver in log_cf stops short of the maturity {self.maturity:g} when |z| reaches "
                f"{np.abs(z).max():.4g}. It explodes there, or needs more steps"
            )
        return values[:-1]

    def _is_confirmed(self, control: float) -> bool:
        """Whether the harmless calls agree with it, as well as they do with each other. A closed form needs one."""
        known = self._controls
        for count, z in enumerate(CONTROL_CALLS):
            if count == len(known):
                known.append(self(z).item(-1).real)
            size, looseness = abs(known[0]), OUTLIER * (max(known) - min(known))
            if not abs(control - known[0]) > ALWAYS_ALLOWED * size + min(looseness, MOST_ALLOWED * size):
                return True
        return False

    def _explain(self, error: Exception) -> None:
        """Raise a clearer error, if the function cannot take our arguments at all."""
        if remedy := conventions.of_error(self.function, self.maturity):
            kind = WrongFormula if isinstance(error, ValueError) else TypeError
            raise kind(f"log_cf is given z as a complex array, and fails on that. {remedy}") from error

    def shifted(self, time: float) -> "Formula":
        return Formula(self.function, self.maturity + time)

    def capped(self, excess: float) -> "Formula":
        """At real frequencies, ln |φ| is at most 0. This formula takes it as 0 where it is up to `excess` higher."""

        def function(z: Complexes, maturity: float) -> Complexes:
            values = Formula(self.function, maturity)(z)
            values.real[(z.imag == 0) & (values.real > 0) & (values.real < excess)] = 0
            return values

        return Formula(function, self.maturity)

    def coarse_noise(self) -> float:
        """The noise at a few real frequencies, which must be ruled out before a formula is refused.

        Where very many digits cancel, a formula's values move in steps, which only clusters as wide as these can see.
        """
        sizes = roughness(self(np.outer(COARSE_FREQUENCIES, 1 + WIDTH * CLUSTER)))
        return sorted(size if size < JUMP else 0.0 for size in sizes)[-2]  # the roughest may hold a small jump

    def require_martingale(self, values: Complexes) -> None:
        """Refuse what is no normalised martingale. The first values, which are at `POLES`, usually show it is one."""
        if not abs(values.item(0)) + abs(values.item(1)) <= NORMALISED:
            self.martingale_error()

    def martingale_error(self) -> float:
        """How far φ(0) and φ(-i) are from 1, as far as rounding lets one tell. More than 1e-9 is a `ValueError`."""
        # A formula may be 0/0 at the very point; the mean of two neighbours is then the limit.
        values, T = self(POLES[:, None, None] + np.outer(OFFSETS, [1, -1])), self.maturity
        with np.errstate(all="ignore"):
            limits = values.mean(axis=2)
            at_zero, at_minus_i = (row[np.isfinite(row).argmax()] for row in limits)
            zero_error, error = np.fmin.reduce(abs(np.expm1(limits)), axis=1)
            blur = abs(values[1, 2, 0] - values[1, 3, 0])  # the change from 1e-14 to 1e-13 away from -i
        allowed = NORMALISED if zero_error + error <= NORMALISED else NORMALISED + OUTLIER * self.coarse_noise()
        if not zero_error <= allowed:
            remedies = conventions.of_value_at_zero(self.function, T, at_zero)
            raise _refusal(f"log_cf is not normalised: log_cf(0, {T})", at_zero, remedies)
        # Where moments end just past the first, ln φ falls so steeply from -i that rounding z is enough to move it.
        if blur > 1e-12 and -1000 * blur <= at_minus_i.real <= blur:
            return float(zero_error)
        if not error <= allowed:
            remedies = conventions.of_value_at_minus_i(self.function, T)
            raise _refusal(f"log_cf is not a martingale: log_cf(-1j, {T})", at_minus_i, remedies)
        return float(zero_error + error)


def _require_two_arguments(function: Function) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may have none
        return
    try:
        signature.bind("z", "maturity")
    except TypeError:
        raise TypeError(f"log_cf must take two positional arguments, (z, maturity), got {signature}") from None


def refuse_if_plainly_wrong(function: Function) -> None:
    """Before any maturity is known. A term structure may fail in any way past its end, so one failure proves nothing.

    Whatever passes here is checked again at each maturity that is priced.
    """
    faults: list[Exception] = []
    for maturity in TRIAL_MATURITIES:
        formula = Formula(function, maturity)
        try:
            formula.require_martingale(formula(POLES))
        except (WrongFormula, TypeError, NameError) as fault:
            faults.append(fault)
        except Exception:
            continue
        else:
            return
    if len(faults) >= len(TRIAL_MATURITIES) - 1:
        _require_two_arguments(function)
        raise faults[0]
