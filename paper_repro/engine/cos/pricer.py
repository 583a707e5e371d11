"""`CosPricer`: the public face of the method. It checks what it is given, and hands the work on."""

from __future__ import annotations  # or help() would spell out ArrayLike, in 300 characters for each argument

import inspect
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..backends.library import LibraryBackend
from ..models import Model, law
from ..native.jit import Function, Reals
from . import market, options, requests
from .driver import driver_for, run_block
from .finish.greeks import Greeks
from .retries import implied_vols, sensitivities
from .settings import Settings

FARTHEST = math.log(1e300)  # of ln(K / F)
CONTRACTS = """
`model` is such as `Heston(...)` or `CustomModel(...)`. The other arguments are scalars or arrays. They broadcast
together, and each result has their common shape, or is a scalar. `strikes` are in the units of the underlying, and
`maturity` is in years. Give either `forward` and the `discount` factor (default 1), or `spot` with the continuously
compounded `rate` and `dividend` yield (default 0).
"""
KINDS = """`kind` is "call", "put", "digital_call" or "digital_put"; or "c" and "p"; or +1 and -1. Digitals pay 1."""


def _of_contracts(method: Function) -> Function:
    """Add the arguments that four methods share to a docstring."""
    kinds = KINDS if "kind" in method.__annotations__ else ""
    method.__doc__ = f"{inspect.getdoc(method)}\n{CONTRACTS}{kinds}"
    return method


class CosPricer:
    """European options from a model's characteristic function. A pricer never changes, so threads may share one.

    With `tol` (1e-12 to 1e-3; the default is 1e-8), every vanilla price is within tol × discount × max(forward, strike)
    of the truth, or an `AccuracyWarning` says why not. It uses at most `max_terms` terms (default 2^20).

    With `terms` (the paper's M) and `truncation` (its L; default 10), it gives the raw series and promises nothing.

    `formula`, "alternative" or "classic", asks for the paper's series; without it, `tol` takes the cheapest series.
    `backend` is "auto", "direct", "fftw", "finufft", "pynufft", "ducc", "termwise", or a `LibraryBackend` subclass.
    `nufft_tol` is the transform's error as a fraction of the sum of the coefficients' sizes. By default it follows
    `tol`, or is 1e-12 with fixed terms.
    """

    __slots__ = ("_arguments", "_driver")

    def __init__(
        self,
        *,
        tol: float | None = None,
        terms: int | None = None,
        truncation: float | None = None,
        formula: str | None = None,
        backend: str | type[LibraryBackend] = "auto",
        nufft_tol: float | None = None,
        max_terms: int | None = None,
    ) -> None:
        chosen = options.checked(tol, terms, truncation, formula, backend, nufft_tol, max_terms)
        given = {"tol": tol, "terms": terms, "truncation": truncation, "nufft_tol": nufft_tol, "max_terms": max_terms}
        self._arguments: dict[str, Any] = given | {"formula": chosen.formula, "backend": chosen.backend}
        self._driver = driver_for(chosen)

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):  # the slots of versions 0.1 and 0.2
            _, slots = state
            state = slots["_arguments"] | {"formula": slots["_engine"].formula}
        CosPricer.__init__(self, **state)

    def __repr__(self) -> str:
        given = {name: value for name, value in self._arguments.items() if value is not None}
        arguments = ", ".join(f"{name}={getattr(value, '__name__', repr(value))}" for name, value in given.items())
        return f"CosPricer({arguments})"

    @_of_contracts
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
        """Returns prices, each within tol × discount × max(forward, strike), or a digital within tol × discount."""
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, kind)
        return self._driver.run(requests.prices, model, book)

    @_of_contracts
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
        """Returns the named tuple (price, delta, gamma). The derivatives are in `spot` or `forward`, as given."""
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, kind)
        return Greeks._make(self._driver.run(requests.greeks, model, book))

    @_of_contracts
    def sensitivities(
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
    ) -> dict[str, Reals]:
        """Returns a dict of the price's derivatives by parameter, "maturity" and, with a spot, "rate" and "dividend".

        Each holds the other arguments fixed, so the one in "maturity" is minus the usual theta. Whatever `tol` is, each
        is within 1e-6 of its own size or of discount × max(forward, strike), or of the discount for a digital.
        """
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, kind)
        return sensitivities(self._driver, model, book)

    @_of_contracts
    def implied_vol(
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
    ) -> Reals:
        """Returns Black volatilities, such as 0.2. Each is within tol × max(1, volatility), in the wings too."""
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, "call")
        return implied_vols(self._driver, model, book)

    def density(self, model: Model, x: ArrayLike, maturity: ArrayLike) -> Reals:
        """Returns the density of X = ln(F_T / F_0) under `model`, at the points `x` and a `maturity` in years.

        Those two broadcast together, and the result has their common shape. The density of F_T at K is this one at
        x = ln(K / F_0), over K.
        """
        book = market.points(x, maturity)
        return self._driver.run(requests.densities, model, book)

    def cdf(self, model: Model, x: ArrayLike, maturity: ArrayLike) -> Reals:
        """Returns P(X ≤ x) for X = ln(F_T / F_0) under `model`, at the points `x` and a `maturity` in years.

        Those two broadcast together, and the result has their common shape. Each value is within tol.
        """
        book = market.points(x, maturity)
        return self._driver.run(requests.cdfs, model, book)

    def settings(self, model: Model, maturity: float) -> Settings:
        """Returns the scalars (lower, upper, terms, error_bound) for calls and puts on `model` at one `maturity`."""
        T = max(checks.number("maturity", maturity, checks.NOT_NEGATIVE), math.ulp(0))  # expiry itself takes no series
        task, out = self._driver.task(requests.settings, model), np.empty((4, 3))
        book = market.points([-FARTHEST, FARTHEST, model.ask(law.ask_spike, T)], T)
        run_block(task, model, model.sampler(), book, [], book.columns, out.ravel())
        if book.cautions:
            checks.warn([], book.cautions)
        lower, upper, terms, excess = out[:, 0].tolist()
        return Settings(lower, upper, int(terms), self._driver.options.tol * max(excess, 1.0))
