"""The ways to price one of the paper's cases, by the names that stored rows give them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ... import reference
from ...backends.finufft import Finufft
from ...backends.keeping import planned_in_each_call
from ...backends.library import LibraryBackend
from ...native.jit import Reals
from ..cases import NUFFT_TOL, Case

Formula = Callable[[reference.LogCf, Reals, float, float, int], Reals]


class Pair(NamedTuple):
    classic: str
    nufft: str


# The author times a compiled sum, as the formula reads, against a library that he plans in each call.
LIKE_FOR_LIKE = Pair("termwise", "finufft")
# The other pairs answer questions of our own.
PLAN_KEPT = Pair("termwise", "finufft, plan kept")
REFERENCE = Pair("reference", "reference finufft")
TUNED = Pair("direct", "fftw")
PYNUFFT, REFERENCE_PYNUFFT = "pynufft", "reference pynufft"
OF_THE_REFERENCE = (*REFERENCE, REFERENCE_PYNUFFT)
METHODS = (*LIKE_FOR_LIKE, PLAN_KEPT.nufft, PYNUFFT, *OF_THE_REFERENCE, *TUNED)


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


def job(case: Case, method: str, strikes: Reals, tol: float = NUFFT_TOL) -> Callable[[], Reals]:
    """What is timed: a whole call, with the classic formula and a transform of tolerance `tol`."""
    formulas: dict[str, Formula] = {
        REFERENCE.classic: reference.classic_sum,
        REFERENCE.nufft: partial(reference.classic_nufft, transform=partial(reference.nufft, tol=tol)),
        REFERENCE_PYNUFFT: partial(reference.classic_nufft, transform=partial(reference.pynufft, tol=tol)),
    }
    if method in formulas:
        return partial(reference_prices, case, strikes, formulas[method])
    backends: dict[str, type[LibraryBackend]] = {
        LIKE_FOR_LIKE.nufft: planned_in_each_call(Finufft),
        PLAN_KEPT.nufft: Finufft,
    }
    return case.job(case.pricer(backends.get(method, method), tol), strikes)
