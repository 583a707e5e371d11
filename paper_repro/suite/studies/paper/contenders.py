"""The ways to price one of the paper's cases, by the names that stored rows give them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypedDict

from paper_repro import reference
from paper_repro.engine.backends.finufft import Finufft
from paper_repro.engine.backends.keeping import planned_in_each_call
from paper_repro.engine.backends.library import LibraryBackend
from paper_repro.engine.native.jit import Reals

from ...measuring.cases import NUFFT_TOL, Case
from ...measuring.printed import Both
from ...measuring.schema import Positive
from ..backends.contenders import contender, own_arguments

Formula = Callable[[reference.LogCf, Reals, float, float, int], Reals]
Pair = Both[str]  # the names of a sum and of a NUFFT

# The author times a compiled sum, as the formula reads, against a library that he plans in each call.
LIKE_FOR_LIKE = Pair("termwise", "finufft")
# The other pairs answer questions of our own.
PLAN_KEPT = Pair("termwise", "finufft, plan kept")
REFERENCE = Pair("reference", "reference finufft")
TUNED = Pair("direct", "fftw")
PYNUFFT, REFERENCE_PYNUFFT = "pynufft", "reference pynufft"
OF_THE_REFERENCE = (*REFERENCE, REFERENCE_PYNUFFT)
METHODS = (*LIKE_FOR_LIKE, PLAN_KEPT.nufft, PYNUFFT, *OF_THE_REFERENCE, *TUNED)
SUMS = (LIKE_FOR_LIKE.classic, REFERENCE.classic, TUNED.classic)  # the others are transforms
FORMULAS = ("classic", "alternative")


class FinufftAsAsked(Finufft):
    """Its `eps` is the tolerance itself, as the author gives his library."""

    margin = 1
    floor = 1e-15


class StoredMethod(TypedDict):
    """A `Method` that has a row in the paper's tables, as it is stored."""

    method: str  # its name in the other stored tables
    backend: str
    nufft_tol: Positive
    formula: str
    plan_kept: bool
    arguments: str  # those by which its library was given the tolerance, in that library's own terms


class Method(NamedTuple):
    backend: str | type[LibraryBackend]  # one of `METHODS`, or any back end
    tol: float = NUFFT_TOL
    formula: str = "classic"

    @property
    def backend_name(self) -> str:
        return self.backend if isinstance(self.backend, str) else self.backend.__name__

    @property
    def name(self) -> str:
        """The back end, and whatever is not as in the paper."""
        parts = [self.backend_name]
        if self.tol != NUFFT_TOL:
            parts.append(repr(self.tol))
        if self.formula != "classic":
            parts.append(self.formula)
        return ", ".join(parts)

    def row(self) -> StoredMethod:
        return StoredMethod(
            method=self.name,
            backend=self.backend_name,
            nufft_tol=self.tol,
            formula=self.formula,
            plan_kept=self.backend == TUNED.nufft,
            arguments=own_arguments(_plan_class(self.backend), self.tol),
        )


def _plan_class(backend: str | type[LibraryBackend]) -> type:
    return FinufftAsAsked if backend == LIKE_FOR_LIKE.nufft else contender(backend).plan_class


def log_cf(case: Case) -> reference.LogCf:
    """The reference's own formula, where it has one for the model."""
    if formula := getattr(reference, case.model_name, None):
        return partial(formula, T=case.maturity, **case.parameters)
    return lambda z: case.model().log_cf(z, case.maturity)


def reference_range(case: Case) -> tuple[float, float]:
    return reference.truncation_range(*reference.cumulants(log_cf(case)), case.truncation)


def reference_prices(case: Case, strikes: Reals, formula: Formula) -> Reals:
    """From the model's parameters to prices, by one of the reference's formulas."""
    puts = formula(log_cf(case), strikes / case.forward, *reference_range(case), case.terms)
    return case.from_unit_puts(puts, strikes)


def _for_the_pricer(backend: str | type[LibraryBackend]) -> str | type[LibraryBackend]:
    if backend == PLAN_KEPT.nufft:
        return FinufftAsAsked
    plan_class = _plan_class(backend)
    return planned_in_each_call(plan_class) if issubclass(plan_class, LibraryBackend) else backend


def job(case: Case, method: Method, strikes: Reals) -> Callable[[], Reals]:
    """What is timed: a whole call. A library plans in each call, unless the method's name says otherwise."""
    backend, tol, formula = method
    by_the_reference: dict[object, Formula] = {
        REFERENCE.classic: reference.classic_sum,
        REFERENCE.nufft: partial(reference.classic_nufft, transform=partial(reference.nufft, tol=tol)),
        REFERENCE_PYNUFFT: partial(reference.classic_nufft, transform=partial(reference.pynufft, tol=tol)),
    }
    if backend in by_the_reference:
        return partial(reference_prices, case, strikes, by_the_reference[backend])
    return case.job(case.pricer(_for_the_pricer(backend), tol, formula), strikes)
