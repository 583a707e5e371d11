"""`CosPricer`: the public face of the method. It checks what it is given, and hands the work on."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import backends, checks
from ..checks import NOT_NEGATIVE, POSITIVE
from ..models import Model
from ..native.jit import Reals
from . import chain, market
from .chain import Greeks
from .engine import Engine
from .settings import CDF, DENSITY, FEWEST_TERMS, MOST_TERMS, Settings

FORMULAS = ("alternative", "classic")


class CosPricer:
    """European options from a model's characteristic function. A pricer never changes, so threads may share one.

    With `tol` (1e-12 to 1e-3; the default is 1e-8), every vanilla price is within tol × discount × max(forward, strike)
    of the truth, or an `AccuracyWarning` says why not. It uses at most `max_terms` terms (default 2^20).

    With `terms` (the paper's M) and `truncation` (its L; default 10), it gives the raw series and promises nothing.

    `formula` is "alternative" or "classic". `backend` is "auto", "direct", "fftw", "finufft", "pynufft" or "ducc".
    `nufft_tol` is the transform's error as a fraction of the sum of the coefficients' sizes. By default it follows
    `tol`, or is 1e-12 with fixed terms.
    """

    __slots__ = ("_arguments", "_engine")

    def __init__(
        self,
        *,
        tol: float | None = None,
        terms: int | None = None,
        truncation: float | None = None,
        formula: str = "alternative",
        backend: str = "auto",
        nufft_tol: float | None = None,
        max_terms: int | None = None,
    ) -> None:
        given = {"tol": tol, "terms": terms, "truncation": truncation, "nufft_tol": nufft_tol, "max_terms": max_terms}
        formula = checks.choice("formula", formula, FORMULAS)
        backend = checks.choice("backend", backend, ("auto", *backends.BACKENDS))
        if backend != "auto" and (reason := backends.missing(backend)):
            raise ImportError(f"backend={backend!r} {reason}")
        nufft_tol = 0.0 if nufft_tol is None else checks.number("nufft_tol", nufft_tol, checks.FRACTION)
        if terms is None:
            if truncation is not None:
                raise ValueError(f"truncation={truncation!r} needs terms; with tol, the range is chosen for you")
            tol = 1e-8 if tol is None else checks.within("tol", tol, 1e-12, 1e-3)
            cap = 2**20 if max_terms is None else checks.whole_number("max_terms", max_terms, FEWEST_TERMS, MOST_TERMS)
            self._engine = Engine(tol, cap, 0.0, formula == "classic", backend, nufft_tol)
        else:
            for name in ("tol", "max_terms"):
                if given[name] is not None:
                    raise ValueError(f"{name}={given[name]!r} contradicts terms={terms!r}: give one or the other")
            terms = checks.whole_number("terms", terms, 2, MOST_TERMS)
            level = 10.0 if truncation is None else checks.within("truncation", truncation, 1e-3, 1e6)
            self._engine = Engine(0.0, terms, level, formula == "classic", backend, nufft_tol or 1e-12)
        self._arguments = given | {"formula": formula, "backend": backend}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments.items() if value is not None)
        return f"CosPricer({arguments})"

    def price(
        self,
        model: Model,
        strikes: ArrayLike,
        maturity: ArrayLike,
        *,
        forward: ArrayLike | None = None,
        discount: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        dividend: ArrayLike | None = None,
        kind: ArrayLike = "call",
    ) -> Reals:
        """Prices, in the shape to which the arguments broadcast.

        Give `forward` and `discount` (default 1), or `spot` with the continuous `rate` and `dividend` (default 0).
        `kind` is "call", "put", "digital_call" or "digital_put"; digitals pay 1.
        """
        _check_model(model)
        doubts: list[str] = []
        if strip := market.strip(maturity, forward, discount, spot, rate, dividend, kind):
            T, F, B, calls = strip
            K = checks.real_array("strikes", strikes)
            prices = self._engine.vanillas(model, K.ravel(), T, F, B, calls, doubts)
            if K.ndim != 1:
                prices = prices.reshape(K.shape)[()]
        else:
            contracts = market.contracts(
                strikes, maturity, kind, forward=forward, discount=discount, spot=spot, rate=rate, dividend=dividend
            )
            prices = chain.prices(self._engine, model, contracts, doubts)[()]
        if doubts:
            checks.warn(doubts)
        return prices

    def greeks(
        self,
        model: Model,
        strikes: ArrayLike,
        maturity: ArrayLike,
        *,
        forward: ArrayLike | None = None,
        discount: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        dividend: ArrayLike | None = None,
        kind: ArrayLike = "call",
    ) -> Greeks:
        """`price`, with its delta and gamma with respect to whichever of `spot` and `forward` is given."""
        _check_model(model)
        doubts: list[str] = []
        contracts = market.contracts(
            strikes, maturity, kind, forward=forward, discount=discount, spot=spot, rate=rate, dividend=dividend
        )
        greeks = chain.greeks(self._engine, model, contracts, doubts)
        if doubts:
            checks.warn(doubts)
        return greeks

    def density(self, model: Model, x: ArrayLike, maturity: ArrayLike) -> Reals:
        """The density of X = ln(F_T / F_0) at x."""
        return self._distribution(model, x, checks.array_in("maturity", maturity, POSITIVE), DENSITY)

    def cdf(self, model: Model, x: ArrayLike, maturity: ArrayLike) -> Reals:
        """P(X ≤ x), for X = ln(F_T / F_0)."""
        return self._distribution(model, x, checks.array_in("maturity", maturity, NOT_NEGATIVE), CDF)

    def settings(self, model: Model, maturity: float) -> Settings:
        """The range, the terms and the error bound for vanilla prices."""
        _check_model(model)
        return self._engine.settings(model, checks.number("maturity", maturity, NOT_NEGATIVE))

    def _distribution(self, model: Model, x: ArrayLike, maturity: Reals, order: int) -> Reals:
        _check_model(model)
        doubts: list[str] = []
        x = checks.array_in("x", x)
        points = np.broadcast_to(x, market.common_shape(x=x, maturity=maturity)).copy()
        values = chain.distribution(self._engine, model, points, maturity, order, doubts)[()]
        if doubts:
            checks.warn(doubts)
        return values


def _check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model such as Heston(...) or CustomModel(log_cf), got {model!r}")
