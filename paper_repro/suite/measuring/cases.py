"""The paper's test cases."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, cast

import numpy as np

from paper_repro.engine.backends.library import LibraryBackend
from paper_repro.engine.cos.pricer import CosPricer
from paper_repro.engine.models import MODELS, Model
from paper_repro.engine.native.jit import Reals

from . import oracle
from .printed import CASES as PRINTED
from .printed import Printed
from .schema import Count, NotNegative, Positive
from .timing import beyond_floors

STRIKE_COUNTS = (10, 25, 100, 500, 2500)
NUFFT_TOL = 1e-9  # the default of the paper's library
TIGHTEST_TOL = 1e-16
STAND_IN_TOL = 1e-12  # of the engine, where it has to stand in for the oracle


class CaseRow(TypedDict):
    """A `Case`, as it is stored."""

    name: str
    model_name: str
    parameters: dict[str, float]
    maturity: Positive
    spot: Positive
    rate: float
    strike_range: tuple[Positive, Positive]
    terms: Count
    truncation: Positive
    kind: str
    quoted_strikes: tuple[Positive, ...]
    engine_bound: NotNegative | None


@dataclass(frozen=True)
class Case:
    """A model, a market, a stretch of strikes, and the paper's M (`terms`) and L (`truncation`)."""

    name: str
    model_name: str  # one of `MODELS`, or else a name for `model_object`, which has no `parameters` here
    parameters: dict[str, float] = field(hash=False)
    maturity: float
    spot: float
    rate: float
    strike_range: tuple[float, float]
    terms: int
    truncation: float
    kind: str = "put"
    quoted_strikes: tuple[float, ...] = ()  # those of test/variancegamma.jl in the author's CharFuncPricing.jl
    engine_bound: float | None = None  # if the oracle cannot price it, the bound on the engine's error in its place
    model_object: Model | None = field(default=None, compare=False, repr=False)  # a user's own. It is not stored

    @classmethod
    def from_row(cls, row: CaseRow) -> "Case":
        stored = cast(dict[str, Any], row)
        case = cls(**{name: stored[name] for name in CaseRow.__annotations__})
        return case.but(strike_range=tuple(case.strike_range), quoted_strikes=tuple(case.quoted_strikes))

    def row(self) -> CaseRow:
        return cast(CaseRow, {name: copy(getattr(self, name)) for name in CaseRow.__annotations__})

    def described(self) -> str:
        """All but M, which studies vary. Like all that a report uses, it needs no file of the user's."""
        parameters = ", ".join(f"{name} = {value:g}" for name, value in self.parameters.items())
        low, high = self.strike_range
        words = (
            f"{self.name}: {parameters or 'a model of your own'}; T = {self.maturity:g}, spot {self.spot:g}, "
            f"rate {self.rate:g}, {self.kind}s struck from {low:g} to {high:g}, L = {self.truncation:g}."
        )
        if self.engine_bound is not None:
            words += (
                " No independent oracle can price this case, so the errors are taken against the engine's own prices"
                f" at tol={STAND_IN_TOL:g}. It estimates their error at {self.engine_bound:.0e} × max(F, K)."
            )
        return words

    @property
    def printed(self) -> Printed | None:
        """What the paper prints of this case, if it is one of the paper's."""
        return PRINTED.get(self.name)

    @property
    def has_users_model(self) -> bool:
        return self.model_name not in MODELS

    @property
    def forward(self) -> float:
        return self.spot * math.exp(self.rate * self.maturity)

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.maturity)

    def model(self) -> Model:
        return self.model_object or MODELS[self.model_name](**self.parameters)

    def strikes(self, count: int) -> Reals:
        return np.linspace(*self.strike_range, count)

    def pricer(
        self, backend: str | type[LibraryBackend] = "direct", nufft_tol: float = NUFFT_TOL, formula: str = "classic"
    ) -> CosPricer:
        return CosPricer(
            terms=self.terms, truncation=self.truncation, formula=formula, backend=backend, nufft_tol=nufft_tol
        )

    def job(self, pricer: CosPricer, strikes: Reals) -> Callable[[], Reals]:
        """What is timed: from the model's parameters to prices. A user's model object is made only once."""
        T, F, B, kind = self.maturity, self.forward, self.discount, self.kind
        if self.has_users_model:
            model = self.model()
            return lambda: pricer.price(model, strikes, T, forward=F, discount=B, kind=kind)
        model_class, parameters = MODELS[self.model_name], self.parameters
        return lambda: pricer.price(model_class(**parameters), strikes, T, forward=F, discount=B, kind=kind)

    def from_unit_puts(self, puts: Reals, strikes: Reals) -> Reals:
        """This case's options, from undiscounted puts for a forward of 1."""
        puts = self.forward * puts
        return self.discount * (puts + self.forward - strikes if self.kind == "call" else puts)

    def truth(self, strikes: Reals) -> Reals:
        """The oracle's prices, or the engine's where it stands in."""
        if self.engine_bound is not None:
            with beyond_floors():
                return self.job(CosPricer(tol=STAND_IN_TOL), strikes)()
        return self.from_unit_puts(oracle.puts(self.model(), strikes / self.forward, self.maturity), strikes)

    def with_a_source_of_truth(self) -> "Case":
        """The same case, with the engine standing in if the oracle cannot price it."""
        try:
            self.truth(self.strikes(oracle.MOST_WORK // oracle.FIRST_NODES))  # with fewer, it would try harder
        except oracle.OutOfReach:
            with beyond_floors():
                bound = CosPricer(tol=STAND_IN_TOL).settings(self.model(), self.maturity).error_bound
            return self.but(engine_bound=min(bound, 1.0))  # no option is worth more than max(F, K)
        return self

    def scale(self, strikes: Reals) -> Reals:
        """The unit in which a tolerance on prices is stated."""
        return self.discount * np.maximum(self.forward, strikes)

    def but(self, **changes: Any) -> "Case":
        return replace(self, **changes)


def _variance_gamma(
    number: int, T: float, theta: float, nu: float, sigma: float, rate: float, terms: int, middle: float
) -> Case:
    parameters = {"sigma": sigma, "nu": nu, "theta": theta}
    return Case(
        f"VG {number}", "variance_gamma", parameters, T, 100.0, rate, (60, 140), terms, 10, "call", (60, middle, 140)
    )


VG_1 = _variance_gamma(1, 1.0, -0.1436, 0.3, 0.12136, 0.1, 128, 101)
VG_2 = _variance_gamma(2, 0.1, -0.1436, 0.3, 0.12136, 0.1, 1024, 101)
VG_4 = _variance_gamma(4, 1.0, 1.5, 0.2, 1.0, 0.02, 1024, 90)
VG_5 = _variance_gamma(5, 0.1, 1.5, 0.2, 1.0, 0.02, 1024, 90)
# The paper gives no forward and no strikes for Heston. These, from his test/hestonfloat.jl, give its errors.
_HESTON = {"v0": 0.1, "kappa": 1.0, "theta": 0.1, "sigma": 1.0, "rho": -0.9}
HESTON_256 = Case("Heston 256", "heston", _HESTON, 2.0, 1.0, 0.0, (0.4, 1.6), terms=256, truncation=8)
HESTON_1024 = HESTON_256.but(name="Heston 1024", terms=1024)
TIMED_IN_THE_PAPER = (VG_1, VG_2, VG_5, HESTON_256, HESTON_1024)

# What `paper-repro run` measures. A case added to either line, under a name of its own, gets its rows in the long
# tables and its panel in the figures of errors. The claims, and the paper's own tables, take no notice of it.
VG_CASES = (VG_1, VG_2, VG_4, VG_5)
HESTON_CASES = (HESTON_256, HESTON_1024)

PAPER_CASES = VG_CASES + HESTON_CASES
TIMED_VG_CASES = tuple(case for case in VG_CASES if case is not VG_4)
TIMED_CASES = TIMED_VG_CASES + HESTON_CASES
