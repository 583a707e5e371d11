"""What the benchmarks share. The suite also runs against older commits, so it asks each one what it has.

A class's `history` holds the part of its `params` that `make history` records: all if absent, and none if None.
It keeps to Heston and VG, since each commit has to compile each model.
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

from .versions import Versioned

Job = Callable[[], Any]
MODELS = {
    "BlackScholes": (0.25,),
    "VarianceGamma": (0.12136, 0.3, -0.1436),
    "Heston": (0.1, 1.0, 0.1, 1.0, -0.9),
    "Merton": (0.15, 0.7, -0.12, 0.18),
    "Bates": (0.04, 1.5, 0.05, 0.5, -0.7, 0.4, -0.1, 0.15),
    "Kou": (0.15, 3.0, 0.2, 25.0, 10.0),
    "NIG": (15.0, -5.0, 0.5),
    "CGMY": (1.0, 5.0, 5.0, 1.5),
}
HESTON_MOMENTS = (-1.1, 17.0)  # at two years, its moments are finite from -1.135 to 17.66
REFERENCE_METHODS = ["classic", "finufft", "pynufft"]


def _offered(module: str, name: str) -> Any:
    try:
        return getattr(importlib.import_module(f"paper_repro.{module}"), name)
    except (ImportError, AttributeError):
        return ()


_REGISTRY = _offered("backends", "BACKENDS")
_CASES = {case.name: case for case in _offered("study.cases", "TIMED_CASES")}
# asv finds a parameter by its position, so the known names keep their places and new ones go last.
BACKENDS = list(dict.fromkeys(["direct", "finufft", "pynufft", "fftw", "ducc", *_REGISTRY]))
CASES = list(dict.fromkeys(["VG 1", "VG 2", "VG 5", "Heston 256", "Heston 1024", *_CASES]))


def need(feature: Any) -> Any:
    """asv skips a benchmark whose set-up raises NotImplementedError."""
    if not feature:
        raise NotImplementedError("this commit lacks the feature")
    return feature


def model(name: str) -> Any:
    return need(getattr(paper_repro, name, None))(*MODELS[name])


def case(name: str) -> Any:
    return need(_CASES.get(name))


def registered(backend: str) -> str:
    need(backend in _REGISTRY)
    return backend


def pricer(backend: str, **options: Any) -> CosPricer:
    need(backend == "auto" or backend in _REGISTRY)
    try:
        return CosPricer(backend=backend, **options)
    except ImportError as error:
        raise NotImplementedError(error) from None


def strip(chosen: CosPricer, count: int, name: str = "Heston", shuffled: bool = False) -> Job:
    """The whole job, from a model's parameters to prices."""
    strikes, new_model, parameters = np.linspace(0.4, 1.6, count), type(model(name)), MODELS[name]
    if shuffled:
        np.random.default_rng(0).shuffle(strikes)
    return lambda: chosen.price(new_model(*parameters), strikes, 2.0, forward=1.0, kind="put")


def planned_in_each_call(name: str) -> Any:
    """What to pass as `backend` for a library that keeps nothing between calls."""
    library = _REGISTRY[name]
    if variant_of := _offered("backends.keeping", "planned_in_each_call"):
        return variant_of(library)

    # Up to release 0.2.0, a pricer takes only the names in the registry.
    class Replanned(library):  # type: ignore[misc, valid-type]
        def __init__(self, terms: int, tol: float) -> None:
            self.request = terms, tol

        def evaluate(self, *arguments: Any) -> None:
            library(*self.request).evaluate(*arguments)

    _REGISTRY[f"replanned {name}"] = Replanned
    return f"replanned {name}"


def reference_puts(case: Any, method: str, strikes: Any) -> Job:
    """Undiscounted puts for a forward of 1, at the paper's terms. The range is given, and is not part of the job."""
    log_cf = functools.partial(getattr(reference, case.model_name), T=case.maturity, **case.parameters)
    # Up to release 0.2.0, only the engine has cumulants.
    own_cumulants = getattr(reference, "cumulants", None)
    c1, c2, c4 = own_cumulants(log_cf) if own_cumulants else case.model().cumulants(case.maturity)
    a, b = reference.truncation_range(c1, c2, c4, case.truncation)
    problem = log_cf, strikes / case.forward, a, b, case.terms
    if method == "classic":
        return lambda: reference.classic_sum(*problem)
    library, tol = {"finufft": ("nufft", 1e-9), "pynufft": ("pynufft", 1e-6)}[method]
    transform = functools.partial(need(getattr(reference, library, None)), tol=tol)
    return lambda: reference.classic_nufft(*problem, transform)


def heston_formula(z: Any, maturity: float) -> Any:
    return reference.heston(z, maturity, *MODELS["Heston"])


def own_strip(log_cf: Callable[..., Any], moments: str, count: int) -> Job:
    """`strip` for Heston given as a formula, whose moments are "unknown" or "declared"."""
    options: dict[str, Any] = {}
    if moments == "declared":
        need("moments" in inspect.signature(CustomModel).parameters)
        options["moments"] = HESTON_MOMENTS
    price, strikes = CosPricer().price, np.linspace(0.4, 1.6, count)
    return lambda: price(CustomModel(log_cf, **options), strikes, 2.0, forward=1.0, kind="put")


class Prepared(Versioned):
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
