"""`CosPricer`: the public face of the method. It checks what it is given, and hands the work on."""

from numpy.typing import ArrayLike

from .. import backends, checks
from ..backends import library
from ..models import Model
from ..native.jit import Reals
from . import derived, market
from .chain import Greeks
from .engine import Engine, Options, shaped
from .job import CDFS, DENSITIES, GREEKS, VALUES
from .settings import FEWEST_TERMS, MOST_TERMS, USUAL_CAP, Settings

FORMULAS = ("alternative", "classic")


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

    __slots__ = ("_arguments", "_engine")

    def __init__(
        self,
        *,
        tol: float | None = None,
        terms: int | None = None,
        truncation: float | None = None,
        formula: str | None = None,
        backend: str | type[library.LibraryBackend] = "auto",
        nufft_tol: float | None = None,
        max_terms: int | None = None,
    ) -> None:
        given = {"tol": tol, "terms": terms, "truncation": truncation, "nufft_tol": nufft_tol, "max_terms": max_terms}
        formula = None if formula is None else checks.choice("formula", formula, FORMULAS)
        if isinstance(backend, str):
            backend = checks.choice("backend", backend, ("auto", *backends.BACKENDS))
            if backend != "auto" and (reason := backends.missing(backend)):
                raise ImportError(f"backend={backend!r} {reason}")
        else:
            backend = library.checked(backend)
        nufft_tol = 0.0 if nufft_tol is None else checks.number("nufft_tol", nufft_tol, checks.FRACTION)
        if terms is None:
            if truncation is not None:
                raise ValueError(f"truncation={truncation!r} needs terms; with tol, the range is chosen for you")
            tol = 1e-8 if tol is None else checks.within("tol", tol, 1e-12, 1e-3)
            cap = checks.whole_number(
                "max_terms", USUAL_CAP if max_terms is None else max_terms, FEWEST_TERMS, MOST_TERMS
            )
            self._engine = Engine(Options(tol, cap, 0.0, formula, backend, nufft_tol))
        else:
            for name in ("tol", "max_terms"):
                if given[name] is not None:
                    raise ValueError(f"{name}={given[name]!r} contradicts terms={terms!r}: give one or the other")
            terms = checks.whole_number("terms", terms, 2, MOST_TERMS)
            level = 10.0 if truncation is None else checks.within("truncation", truncation, 1e-3, 1e6)
            self._engine = Engine(Options(0.0, terms, level, formula, backend, nufft_tol or 1e-12))
        self._arguments = given | {"formula": formula, "backend": backend}

    def __repr__(self) -> str:
        given = {name: value for name, value in self._arguments.items() if value is not None}
        arguments = ", ".join(f"{name}={getattr(value, '__name__', repr(value))}" for name, value in given.items())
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
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, kind)
        return shaped(book[1], *self._engine.run(VALUES, model, book))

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
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, kind)
        return Greeks._make(shaped((3, *book[1]), *self._engine.run(GREEKS, model, book, 3)))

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
        """The derivatives of `price` in each parameter, in "maturity", and given a spot, in "rate" and "dividend".

        Each holds the other arguments fixed, so the one in "maturity" is minus the usual theta. Whatever `tol` is, each
        is within 1e-6 of its own size or of discount × max(forward, strike), or of the discount for a digital.
        """
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, kind)
        return derived.sensitivities(self._engine, model, book)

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
        """Black volatilities, each within tol × max(1, volatility), in the wings too."""
        book = market.contracts(strikes, maturity, forward, discount, spot, rate, dividend, "call")
        return derived.implied_vols(self._engine, model, book)

    def density(self, model: Model, x: ArrayLike, maturity: ArrayLike) -> Reals:
        """The density of X = ln(F_T / F_0) at x."""
        book = market.points(x, maturity)
        return shaped(book[1], *self._engine.run(DENSITIES, model, book))

    def cdf(self, model: Model, x: ArrayLike, maturity: ArrayLike) -> Reals:
        """P(X ≤ x), for X = ln(F_T / F_0)."""
        book = market.points(x, maturity)
        return shaped(book[1], *self._engine.run(CDFS, model, book))

    def settings(self, model: Model, maturity: float) -> Settings:
        """The range, the terms and the error bound for vanilla prices."""
        return derived.settings(self._engine, model, checks.number("maturity", maturity, checks.NOT_NEGATIVE))
