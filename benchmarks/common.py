"""What the benchmarks share. The suite also runs against older commits, so it asks each one what it has.

A class's `history` holds the part of its `params` that `make history` records: all if absent, and none if None.
It keeps to Heston and VG, since each commit has to compile each model.

Results are compared only within one `version`. Change a benchmark's when its work changes, to any new text.
"""

import functools
import importlib
import inspect
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numba
import numpy as np

import paper_repro
from paper_repro import AccuracyWarning, CosPricer, CustomModel, reference

from . import truth
from .inputs import HESTON_MOMENTS, MODELS, Case, market_of, strikes_of

Job = Callable[[], Any]
REFERENCE_METHODS = ["classic", "finufft", "pynufft"]


def _offered(module: str, name: str) -> Any:
    try:
        return getattr(importlib.import_module(f"paper_repro.{module}"), name)
    except (ImportError, AttributeError):
        return ()


REGISTRY = _offered("backends", "BACKENDS")
# asv finds a parameter by its position, so the known names keep their places and new ones go last.
BACKENDS = list(dict.fromkeys(["direct", "finufft", "pynufft", "fftw", "ducc", "termwise", *REGISTRY]))


def need(feature: Any) -> Any:
    """asv skips a benchmark whose set-up raises NotImplementedError."""
    if not feature:
        raise NotImplementedError("this commit lacks the feature")
    return feature


def model_class(name: str) -> Any:
    return need(getattr(paper_repro, name, None))


def model(name: str) -> Any:
    return model_class(name)(*MODELS[name])


def pricer(backend: Any, **options: Any) -> CosPricer:
    need(backend in ("auto", *REGISTRY) or not isinstance(backend, str))
    try:
        return CosPricer(backend=backend, **options)
    except ImportError as error:
        raise NotImplementedError(error) from None


def strip(chosen: CosPricer, count: int, name: str = "Heston", shuffled: bool = False) -> Job:
    """The whole job, from a model's parameters to prices."""
    strikes, new_model, parameters = np.linspace(0.4, 1.6, count), model_class(name), MODELS[name]
    if shuffled:
        np.random.default_rng(0).shuffle(strikes)
    return lambda: chosen.price(new_model(*parameters), strikes, 2.0, forward=1.0, kind="put")


def paper_pricer(case: Case, backend: Any, nufft_tol: float = 1e-9, formula: str = "classic") -> CosPricer:
    return pricer(backend, terms=case.terms, truncation=case.truncation, formula=formula, nufft_tol=nufft_tol)


def case_strip(chosen: CosPricer, case: Case, count: int) -> Job:
    """`strip` for a case of the paper."""
    new_model, parameters, maturity, kind = model_class(case.model), case.parameters, case.maturity, case.kind
    strikes, (F, B) = strikes_of(case, count), market_of(case)
    return lambda: chosen.price(new_model(**parameters), strikes, maturity, forward=F, discount=B, kind=kind)


def planned_in_each_call(name: str) -> Any:
    """What to pass as `backend` for a library that keeps nothing between calls."""
    library = REGISTRY[name]
    if variant_of := _offered("backends.keeping", "planned_in_each_call"):
        return variant_of(library)

    # Up to release 0.2.0, a pricer takes only the names in the registry.
    class Replanned(library):  # type: ignore[misc, valid-type]
        def __init__(self, terms: int, tol: float) -> None:
            self.request = terms, tol

        def evaluate(self, *arguments: Any) -> None:
            library(*self.request).evaluate(*arguments)

    REGISTRY[f"replanned {name}"] = Replanned
    return f"replanned {name}"


def reference_formula(case: Case) -> Callable[..., Any]:
    return functools.partial(getattr(reference, case.formula), T=case.maturity, **case.parameters)


def reference_puts(case: Case, method: str, count: int) -> Job:
    """Undiscounted puts for a forward of 1, at the paper's terms. The range is given, and is not part of the job."""
    log_cf = reference_formula(case)
    if hasattr(reference, "cumulants"):
        c1, c2, c4 = reference.cumulants(log_cf)
    else:  # up to release 0.2.0, only the engine has them
        c1, c2, c4 = model_class(case.model)(**case.parameters).cumulants(case.maturity)
    a, b = reference.truncation_range(c1, c2, c4, case.truncation)
    problem = log_cf, strikes_of(case, count) / market_of(case)[0], a, b, case.terms
    if method == "classic":
        return lambda: reference.classic_sum(*problem)
    library, tol = {"finufft": ("nufft", 1e-9), "pynufft": ("pynufft", 1e-6)}[method]
    transform = functools.partial(need(getattr(reference, library, None)), tol=tol)
    return lambda: reference.classic_nufft(*problem, transform)


def heston_formula(z: Any, maturity: float) -> Any:
    return truth.heston(z, maturity, *MODELS["Heston"])


def own_strip(log_cf: Callable[..., Any], moments: str, count: int, **settings: Any) -> Job:
    """`strip` for Heston given as a formula, whose moments are "unknown" or "declared"."""
    options: dict[str, Any] = {}
    if moments == "declared":
        need("moments" in inspect.signature(CustomModel).parameters)
        options["moments"] = HESTON_MOMENTS
    price, strikes = CosPricer(**settings).price, np.linspace(0.4, 1.6, count)
    return lambda: price(CustomModel(log_cf, **options), strikes, 2.0, forward=1.0, kind="put")


class Prepared:
    """A benchmark of what `prepare` returns. asv repeats `setup` before every sample, so its work is kept."""

    # Many single calls, in rounds a while apart.
    rounds, repeat, warmup_time = 2, (5, 300, 0.08), 0.02
    beyond_reach = False  # asks on purpose for an accuracy that may bring a warning
    prepare: Callable[..., Job]
    _jobs: ClassVar[dict[Any, Job]] = {}

    def setup(self, *parameters: Any) -> None:
        warnings.simplefilter("ignore" if self.beyond_reach else "default", AccuracyWarning)
        key = (type(self), parameters)
        if key not in self._jobs:
            self._jobs[key] = self.prepare(*parameters)
            self._jobs[key]()  # compiles and plans
        self.job = self._jobs[key]


# asv forks each benchmark from a process that has imported this, so numba starts up only once.
numba.njit(lambda: 0)()
