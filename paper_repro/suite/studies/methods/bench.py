"""What every rival is given: the strikes, the model in plain NumPy, and FINUFFT on the same terms."""

import math
from typing import Any, NamedTuple

import numpy as np

from paper_repro import reference
from paper_repro.reference import Array

from ...measuring.cases import Case

CALL = 500  # what one transform costs however small it is, in samples of φ


class Nufft(NamedTuple):
    """FINUFFT's settings. By default it is as exact as it can be."""

    eps: float = 1e-15
    upsampfac: float = 2.0


class Bench:
    """One job's tools. Plans outlive a call, since they depend on sizes alone; nothing else does.

    With `keep_points`, each transform's points are set once only: the best that a calibration could hope for.
    """

    def __init__(self, case: Case, strikes: Array, nufft: Nufft, keep_points: bool = False) -> None:
        self.case, self._strikes, self._nufft, self._keep_points = case, strikes, nufft, keep_points
        self._formula = getattr(reference, case.model_name)
        self._plans: dict[tuple[int, ...], Any] = {}
        self._turn = 0

    def start(self) -> Array:
        """Begin a call: the strikes, for a forward of 1."""
        self._turn = 0
        return self._strikes / self.case.forward

    def log_cf(self, z: Array) -> Array:
        return self._formula(z, self.case.maturity, **self.case.parameters)

    def spike(self) -> float:
        """x0, such that φ(u) turns like e^{iu x0} at high frequencies."""
        p, T = self.case.parameters, self.case.maturity
        if self.case.model_name == "heston":
            return -p["rho"] * (p["v0"] + p["kappa"] * p["theta"] * T) / p["sigma"]
        return T / p["nu"] * math.log1p(-p["nu"] * (p["theta"] + p["sigma"] ** 2 / 2))

    def type_2(self, f: Array, points: Array) -> Array:
        """`reference.nudft`."""
        return self._transform(2, (f.size,), f, x=2 * np.pi * points)

    def type_3(self, f: Array, u: Array, points: Array) -> Array:
        """Σ f_k e^{-iu_k x} at each point x."""
        return self._transform(3, 1, f, x=u, s=points)

    def _transform(self, kind: int, shape: Any, f: Array, **points: Array) -> Array:
        self._turn += self._keep_points
        plan = self._plans.get(key := (f.size, self._turn))
        if fresh := plan is None:
            import finufft

            # The options are the back end's, for its reasons.
            options = {"nthreads": 1, "spread_sort": 0, "allow_tol_too_small": 1, "showwarn": 0}
            plan = self._plans[key] = finufft.Plan(kind, shape, isign=-1, **self._nufft._asdict(), **options)
        if fresh or not self._keep_points:
            plan.setpts(**points)
        return plan.execute(f)


class TooCostly(Exception):
    """A trial would take more work than it is allowed."""


class Meter(Bench):
    """Counts a call's `work`, a stand-in for time that no noise disturbs, and stops it before it passes `most_work`."""

    def __init__(self, case: Case, strikes: Array, nufft: Nufft, most_work: float) -> None:
        super().__init__(case, strikes, nufft)
        self.work, self.samples, self._most_work = 0.0, 0, most_work

    def _spend(self, work: float) -> None:
        self.work += work
        if not self.work <= self._most_work:  # NaN too, which FINUFFT must never see
            raise TooCostly

    def log_cf(self, z: Array) -> Array:
        self._spend(z.size)
        self.samples += z.size
        return super().log_cf(z)

    def type_2(self, f: Array, points: Array) -> Array:
        self._spend(CALL + (points.size + f.size / 2) / 2)
        return super().type_2(f, points)

    def type_3(self, f: Array, u: Array, points: Array) -> Array:
        modes = float(np.ptp(u) * np.ptp(points)) / (2 * np.pi)  # of the even grid inside the transform
        self._spend(CALL + (points.size + modes) / 2)
        return super().type_3(f, u, points)
