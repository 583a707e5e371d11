"""One maturity, one transform: model → range and terms → coefficients → back end → values."""

import math
from dataclasses import dataclass

import numpy as np

from .. import backends, checks
from ..models import Model
from ..native.jit import Complexes, Reals
from . import series
from .settings import CDF, DENSITY, DENSITY_SLOPE, PRICE, Settings, from_cumulants, from_tolerance
from .strikes import to_angles, to_prices

EPSILON = 2.0**-52
NARROW = 0.01  # on a narrower range, y - 1 + e^{-y} cancels too far to be split between strike and forward
SUBJECTS = {PRICE: "prices", CDF: "digitals and the CDF", DENSITY: "the density", DENSITY_SLOPE: "the density's slope"}


@dataclass(frozen=True, slots=True)
class Engine:
    """Checked options. Its methods take checked, flat arguments, and add to `doubts` what the user must be told."""

    tol: float  # 0 for fixed terms
    terms: int  # with a tolerance, the cap on them
    truncation: float
    classic: bool
    backend: str
    nufft_tol: float  # 0 to follow the tolerance

    def choose(self, model: Model, T: float, order: int, error: float) -> tuple[float, float, int, float]:
        """[a, b], the terms, and the series' error bound."""
        if self.tol:
            a, b, terms, bound = from_tolerance(model, T, error, order, self.classic and order == PRICE, self.terms)
        else:
            (a, b), terms, bound = from_cumulants(model, T, self.truncation), self.terms, math.inf
        if not 0 < b - a < math.inf:
            raise ValueError(f"{model!r} at maturity {T!r} is beyond the range of floating point")
        return a, b, terms, bound

    def price_transform(self, w: float) -> tuple[float, float, float]:
        """For vanilla prices on a range of width w: the transform's tolerance, and bounds on Σ|c_k| and on rounding."""
        return self.nufft_tol or self.tol / 64, 2 + 0.64 * math.log1p(w), EPSILON * (2 / NARROW + w)

    def settings(self, model: Model, T: float) -> Settings:
        a, b, terms, bound = self.choose(model, T, PRICE, self.tol)
        if self.tol:
            nufft_tol, size, rounding = self.price_transform((b - a) * (1 + self.classic))
            floor = backends.BACKENDS["fftw" if self.backend == "auto" else self.backend].floor
            bound += rounding + (size * max(nufft_tol, floor) if floor else 0.0)
        return Settings(a, b, terms, bound)

    def vanillas(
        self, model: Model, strikes: Reals, T: float, forward: float, discount: float, calls: bool, doubts: list[str]
    ) -> Reals:
        a, b, terms, bound = self.choose(model, T, PRICE, self.tol)
        start, w = (a - b, 2 * (b - a)) if self.classic and self.tol else (a, b - a)
        step = math.pi / w
        values = np.empty(strikes.size)
        origin, scale = (0.0, -step) if self.classic else (a, step)
        if not to_angles.run(strikes, values, forward, a, b, origin, scale):
            checks.array_in("strikes", strikes, checks.POSITIVE)

        c = model._log_cf_on_grid(step, terms, T)
        slope = per_strike = per_forward = 0.0
        exact_part = None
        if self.classic:
            series.classic.run(c, start, w)
            if not start < 0 < start + w:
                doubts.append(f"The classic formula needs 0 inside its range [{a:.3g}, {b:.3g}]. Raise truncation.")
        else:
            per_forward = math.exp(a) * series.alternative.run(c, a, w)
            if w > NARROW:
                slope, per_strike, per_forward = 1 / math.pi, -1 / w, per_forward + math.exp(a) / w
            else:
                exact_part = (np.expm1(values / -step) + values / step) / w

        if self.tol:
            nufft_tol, size, rounding = self.price_transform(w)
            reached = self._sum(c, values, slope, nufft_tol, doubts)
            if not bound + size * reached + rounding <= self.tol:
                doubts.append(self._shortfall(PRICE, T, self.tol, bound, size * reached, rounding))
        else:
            self._sum(c, values, slope, self.nufft_tol, doubts)
        if exact_part is not None:
            values += exact_part
        to_prices.run(strikes, values, forward, discount, a, b, per_strike, per_forward, calls, self.tol > 0)
        return values

    def distribution(self, model: Model, x: Reals, T: float, order: int, doubts: list[str]) -> Reals:
        """The CDF of X, its density or the density's slope, written over x."""
        error = self.tol
        if self.tol and order >= DENSITY:
            error /= self.spread(model, T) ** (order + 1)
        a, b, terms, bound = self.choose(model, T, order, error)
        step = math.pi / (b - a)
        c = model._log_cf_on_grid(step, terms, T)
        series.distribution.run(c, a, b - a, order)

        below, above = x < a, x > b
        np.clip(x, a, b, out=x)
        x -= a
        x *= step
        sizes = abs(c)
        size = sizes.sum() + 1e-300
        nufft_tol = self.nufft_tol or 10.0 ** math.floor(math.log10(min(error / (8 * size), 1e-2)))
        reached = self._sum(c, x, 1 / math.pi if order == CDF else 0.0, nufft_tol, doubts)
        x[below], x[above] = 0.0, order == CDF
        if self.tol:
            # Rounding moves x by about ε (1 + w) / 2, and Σ|c_k| η_k bounds the slope of the sum.
            rounding = EPSILON * (2 * size + 0.5 * (1 + b - a) * step * (sizes @ np.arange(terms, dtype=np.float64)))
            if not bound + size * reached + rounding <= error:
                doubts.append(self._shortfall(order, T, error, bound, size * reached, rounding))
            if order != DENSITY_SLOPE:
                np.clip(x, 0, 1 if order == CDF else None, out=x)
        return x

    @staticmethod
    def spread(model: Model, T: float) -> float:
        """The unit in which a density's tolerance is stated: the standard deviation of X, or 1 if that is less."""
        return min(max(math.sqrt(abs(model._variance(T))), 1e-8), 1.0)

    def _sum(self, c: Complexes, angles: Reals, slope: float, tol: float, doubts: list[str]) -> float:
        """Sum the series over the angles, and return the transform's error as a fraction of Σ|c_k|."""
        name = backends.fastest(c.size, angles.size) if self.backend == "auto" else self.backend
        plan = backends.plan(name, c.size, tol)
        plan.evaluate(c, angles, slope)
        if tol >= plan.floor:
            return tol if plan.floor else 0.0
        if self.nufft_tol:
            doubts.append(f"The {name} back end cannot reach nufft_tol={tol:g}; it gives its best, {plan.floor:g}.")
        return plan.floor

    def _shortfall(self, order: int, T: float, error: float, series: float, transform: float, rounding: float) -> str:
        if series == math.inf:
            remedy = "The density may be unbounded, or not smooth enough: no number of terms will do. Prices are safer."
        elif series >= max(transform, rounding):
            remedy = f"The series cannot be bounded within max_terms={self.terms}: raise max_terms or tol."
        elif transform >= rounding:
            remedy = "The transform is the limit: use backend='auto' with no nufft_tol, or raise tol."
        else:
            remedy = "Rounding is the limit: raise tol."
        estimate = (series + transform + rounding) * self.tol / error
        subject = f"tol={self.tol:g} on {SUBJECTS[order]} at maturity {T:g}"
        return f"Cannot vouch for {subject}: the estimated error is {estimate:.1e}. {remedy}"
