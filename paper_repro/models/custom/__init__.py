"""A model given by a user's own NumPy function."""

from collections.abc import Callable

import numpy as np

from ...native.jit import Complexes
from ..base import Model
from ..law import Cumulants
from .sampler import ROUTINES, FormulaSampler

NORMALISED = 1e-9  # how far ln φ(0) and ln φ(-i) may be from 0
OFFSETS = (0, 1e-100, 1e-14, 1e-13, 1e-10, 1e-7)


class CustomModel(Model):
    """`log_cf(z, maturity)` gives ln E[e^{izX}] for a complex array z, where X = ln(F_T / F_0).

    The function must be right for real z and at z = -i. The model pickles if the function does.
    """

    _function: Callable[[Complexes, float], Complexes]
    routines = ROUTINES

    def __init__(self, log_cf: Callable[[Complexes, float], Complexes]) -> None:
        if not callable(log_cf):
            raise TypeError(f"log_cf must be a function of (z, maturity), got {log_cf!r}")
        self.__dict__["_function"] = log_cf
        self.martingale_error(1.0)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set {name}: models are immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomModel) and self._function == other._function

    def __hash__(self) -> int:
        return hash(self._function)

    def __repr__(self) -> str:
        return f"CustomModel({self._function!r})"

    def sampler(self) -> FormulaSampler:
        return FormulaSampler(self)

    def _sample(self, z: Complexes, T: float) -> Complexes:
        """The function at any z. Where it overflows or fails, the values are not finite."""
        try:
            with np.errstate(all="ignore"):
                values = np.array(self._function(z.flatten(), T), dtype=np.complex128)
        except (OverflowError, ZeroDivisionError):  # as `cmath` does where NumPy gives inf
            parts = [self._sample(half, T) for half in np.array_split(z.ravel(), 2)] if z.size > 1 else [[np.nan]]
            values = np.concatenate(parts, dtype=np.complex128)
        if values.shape != (z.size,):
            raise ValueError(f"log_cf must return one value for each z, got shape {values.shape} for {z.size} of them")
        return values.reshape(z.shape)

    def martingale_error(self, maturity: float) -> float:
        """How far φ(0) and φ(-i) are from 1, as far as rounding lets one tell. More than 1e-9 is a `ValueError`."""
        # A formula may be 0/0 at the very point; the mean of two neighbours is then the limit.
        values = self._sample(np.array([0, -1j])[:, None, None] + np.outer(OFFSETS, [1, -1]), maturity)
        with np.errstate(all="ignore"):
            limits = values.mean(axis=2)
            at_zero, at_minus_i = (row[np.isfinite(row).argmax()] for row in limits)
            zero_error, error = np.fmin.reduce(abs(np.expm1(limits)), axis=1)
            blur = abs(values[1, 2, 0] - values[1, 3, 0])
        if not zero_error <= NORMALISED:
            hint = ". Return ln φ, not φ itself" if abs(at_zero - 1) < 1e-6 else ""
            raise ValueError(f"log_cf is not normalised: log_cf(0, {maturity}) must be 0, got {at_zero:.3g}{hint}")
        # Where moments end just past the first, ln φ falls so steeply from -i that rounding z is enough to move it.
        if blur > 1e-12 and -1000 * blur <= at_minus_i.real <= blur:
            return float(zero_error)
        if not error <= NORMALISED:
            raise ValueError(
                f"log_cf is not a martingale: log_cf(-1j, {maturity}) must be 0, got {at_minus_i:.3g}. "
                "X is ln(F_T / F_0): leave out the spot and the rates, and subtract 1j * z * log_cf(-1j, maturity)"
            )
        return float(zero_error + error)

    def _log_cf_in_place(self, z: Complexes, T: float) -> None:
        if z.size:
            z[:] = self._sample(z, T)

    def _cumulants(self, T: float) -> Cumulants:
        """Taylor coefficients by Cauchy's integral, on the largest circle where the function looks analytic."""
        self.martingale_error(T)
        radii = 2.0 ** np.arange(-12, 4)
        circles = radii[:, None] * np.exp(2j * np.pi * np.arange(64) / 64)
        with np.errstate(all="ignore"):
            taylor = np.fft.fft(self._sample(-1j * circles, T)) / 64
            # A singularity inside or near a circle shows as high and negative powers.
            roughness = abs(taylor[:, 32:]).max(axis=1) / (abs(taylor[:, 2]) + 1e-300)
        if not (usable := np.flatnonzero(roughness < 1e-6)).size:
            raise ValueError(f"log_cf has no cumulants at maturity {T}: it is not analytic at 0. Use tol, not terms")
        best = usable[np.argmin((roughness[usable] + 1e-16) / radii[usable] ** 2)]
        c, radius = taylor[best].real, radii[best]
        return float(c[1] / radius), float(2 * c[2] / radius**2), float(24 * c[4] / radius**4)
