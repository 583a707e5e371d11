"""A model given by a user's own NumPy function."""

from collections.abc import Callable

import numpy as np

from ..native.jit import Complexes, Reals
from .base import Cumulants, Model

NORMALISED = 1e-9  # how far ln φ(0) and ln φ(-i) may be from 0


class CustomModel(Model):
    """`log_cf(z, maturity)` gives ln E[e^{izX}] for a complex array z, where X = ln(F_T / F_0).

    The function must be finite for real z and along Im z = -1. The model pickles if the function does.
    """

    _function: Callable[[Complexes, float], Complexes]

    def __init__(self, log_cf: Callable[[Complexes, float], Complexes]) -> None:
        if not callable(log_cf):
            raise TypeError(f"log_cf must be a function of (z, maturity), got {log_cf!r}")
        self.__dict__["_function"] = log_cf
        self._defect(1.0)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set {name}: models are immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomModel) and self._function == other._function

    def __hash__(self) -> int:
        return hash(self._function)

    def __repr__(self) -> str:
        return f"CustomModel({self._function!r})"

    def _sample(self, z: Complexes | Reals, T: float) -> Complexes:
        """The function at any z. Where it overflows or fails, the values are not finite."""
        with np.errstate(all="ignore"):
            values = np.array(self._function(z.astype(np.complex128).ravel(), T), dtype=np.complex128)
        if values.shape != (z.size,):
            raise ValueError(f"log_cf must return one value for each z, got shape {values.shape} for {z.size} of them")
        return values.reshape(z.shape)

    def _defect(self, T: float) -> float:
        """How far the function is from a normalised martingale. Too far is an error."""
        values = self._sample(np.array([[0, 1e-7, -1e-7], [-1j, 1e-7 - 1j, -1e-7 - 1j]]), T)
        # A formula may be 0/0 at the very point; the mean of its neighbours is then the limit.
        at_zero, at_minus_i = np.where(np.isfinite(values[:, 0]), values[:, 0], values[:, 1:].mean(axis=1))
        if not abs(at_zero) <= NORMALISED:
            raise ValueError(f"log_cf is not normalised: log_cf(0, {T}) must be 0, got {at_zero:.3g}")
        if not abs(at_minus_i) <= NORMALISED:
            raise ValueError(f"log_cf is not a martingale: log_cf(-1j, {T}) must be 0, got {at_minus_i:.3g}")
        return float(abs(at_zero) + abs(at_minus_i))

    def _log_cf_in_place(self, z: Complexes, T: float) -> None:
        z[:] = self._sample(z, T)

    def _log_cf_on_grid(self, step: float, count: int, T: float) -> Complexes:
        values = self._sample(step * np.arange(count, dtype=np.float64), T)
        values[0] = 0
        values[values.real < -750] = -750  # φ has underflowed, and its phase may be anything
        if (wrong := ~np.isfinite(values) | (values.real > NORMALISED)).any():
            k = int(wrong.argmax())
            raise ValueError(f"log_cf({k * step:.6g}, {T}) must be finite with real part <= 0, got {values[k]:.3g}")
        return values

    def _cumulants(self, T: float) -> Cumulants:
        """Taylor coefficients by Cauchy's integral, on the largest circle where the function looks analytic."""
        self._defect(T)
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

    def _variance(self, T: float) -> float:
        try:
            return super()._variance(T)
        except ValueError:  # a tail too heavy for cumulants
            return np.inf
