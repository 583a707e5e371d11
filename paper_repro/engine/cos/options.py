"""A pricer's arguments, checked."""

import math
from typing import Any, NamedTuple

from .. import backends, checks
from ..backends import library
from ..backends.plans import FFTW_FLOOR, Choice
from .problem import Numerics
from .settings import FEWEST_TERMS, MOST_TERMS, USUAL_CAP

FORMULAS = ("alternative", "classic")


class Options(NamedTuple):
    has_tolerance: bool
    tol: float  # fixed terms allow any error
    terms: int  # with a tolerance, the cap on them
    truncation: float
    formula: str | None
    backend: str | type[library.LibraryBackend]
    nufft_tol: float | None
    is_patient: bool = False  # whether "auto" sums directly at some cost, since the floor of fftw was the limit

    @property
    def backend_name(self) -> str:
        """Of the two that "auto" takes, only fftw has a floor or a plan."""
        if isinstance(self.backend, str):
            return "fftw" if self.backend == "auto" else self.backend
        return self.backend.__name__

    def numerics(self) -> Numerics:
        backend = backends.BACKENDS[self.backend_name] if isinstance(self.backend, str) else self.backend
        is_patient = self.is_patient or self.nufft_tol is not None
        return Numerics(
            has_tolerance=self.has_tolerance,
            terms=self.terms,
            truncation=self.truncation,
            classic=self.formula == "classic",
            backend=Choice(backend, self.backend == "auto", is_patient),
            nufft_tol=self.nufft_tol or self.tol,
            nufft_tol_is_stated=self.nufft_tol is not None,
            precision=max(self.nufft_tol or 0.0, backend.floor, FFTW_FLOOR),
        )


def _backend(backend: Any) -> str | type[library.LibraryBackend]:
    if not isinstance(backend, str):
        return library.checked(backend)
    name = checks.choice("backend", backend, ("auto", *backends.BACKENDS))
    if name != "auto" and (reason := backends.missing(name)):
        raise ImportError(f"backend={name!r} {reason}")
    return name


def checked(
    tol: Any, terms: Any, truncation: Any, formula: Any, backend: Any, nufft_tol: Any, max_terms: Any
) -> Options:
    formula = None if formula is None else checks.choice("formula", formula, FORMULAS)
    backend = _backend(backend)
    nufft_tol = None if nufft_tol is None else checks.number("nufft_tol", nufft_tol, checks.FRACTION)
    if terms is None:
        if truncation is not None:
            raise ValueError(f"truncation={truncation!r} needs terms; with tol, the range is chosen for you")
        tol = 1e-8 if tol is None else checks.within("tol", tol, 1e-12, 1e-3)
        cap = checks.whole_number("max_terms", USUAL_CAP if max_terms is None else max_terms, FEWEST_TERMS, MOST_TERMS)
        return Options(True, tol, cap, math.nan, formula, backend, nufft_tol)
    for name, value in (("tol", tol), ("max_terms", max_terms)):
        if value is not None:
            raise ValueError(f"{name}={value!r} contradicts terms={terms!r}: give one or the other")
    terms = checks.whole_number("terms", terms, 2, MOST_TERMS)
    level = 10.0 if truncation is None else checks.within("truncation", truncation, 1e-3, 1e6)
    return Options(False, math.inf, terms, level, formula, backend, nufft_tol or 1e-12)
