"""Errors, and the terms and samples that a tolerance costs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro import CosPricer

from . import common, functions, truth
from .common import BACKENDS, REFERENCE_METHODS, Job
from .inputs import CASES, MODELS, market_of
from .versions import Versioned

NOISE = 1e-12  # a smaller error is rounding, and is recorded as this
PUTS = json.loads((Path(__file__).parents[1] / "tests" / "data" / "puts.json").read_text(encoding="utf-8"))
MARKET_CASES = {
    name: [case for case in PUTS if case["group"] == "market" and case["model"].replace("_", "") == name.lower()]
    for name in MODELS
}


class _Errors(common.Prepared):
    """Against prices by quadrature, over the paper's largest batch."""

    unit = "absolute error"

    def track_rmse(self, *parameters: Any) -> float:
        return max(float(np.sqrt(np.mean(self.job() ** 2))), NOISE)

    def track_max(self, *parameters: Any) -> float:
        return max(float(abs(self.job()).max()), NOISE)


class PaperErrors(_Errors):
    param_names = ("case", "formula")
    params = (list(CASES), ["classic", "alternative"])

    def prepare(self, name: str, formula: str) -> Job:
        case = CASES[name]
        job = common.case_strip(common.paper_pricer(case, "auto", 1e-12, formula), case, 2500)
        errors = job() - truth.prices(name, 2500)
        return lambda: errors


class ReferenceErrors(_Errors):
    param_names = ("case", "method")
    params = (list(CASES), REFERENCE_METHODS)

    def prepare(self, name: str, method: str) -> Job:
        case = CASES[name]
        forward, discount = market_of(case)
        # By parity, a call has the error of its put.
        errors = discount * forward * (common.reference_puts(case, method, 2500)() - truth.unit_puts(name, 2500))
        return lambda: errors


class ReferenceFunctions(Versioned):
    """The largest error in anything that a function returns, as a share of that result's largest value."""

    param_names = ("function",)
    params = (list(functions.CALLS),)
    unit = "relative error"

    def setup(self, name: str) -> None:
        self.job, self.expected = functions.call_of(name)

    def track_max(self, name: str) -> float:
        found, expected = self.job(), self.expected
        pairs = zip(found, expected, strict=True) if isinstance(expected, tuple) else [(found, expected)]
        errors = [np.max(abs(result - true)) / np.max(abs(true)) for result, true in pairs]
        return float(np.max([*errors, 100 * NOISE]))  # a fourth cumulant keeps fewer digits than a price


class TransformErrors(common.Prepared):
    """A back end's prices against those of the direct sum."""

    param_names = ("backend", "nufft_tol")
    params = ([name for name in BACKENDS if name != "direct"], [1e-4, 1e-9, 1e-14])
    unit = "absolute error"
    beyond_reach = True

    def prepare(self, backend: str, tol: float) -> Job:
        fast, exact = (
            common.strip(common.pricer(name, terms=256, nufft_tol=tol), 2500) for name in (backend, "direct")
        )
        return lambda: fast() - exact()

    def track_max(self, *parameters: Any) -> float:
        return max(float(abs(self.job()).max()), NOISE)


class StatedTolerance(Versioned):
    """Over a model's market cases among the reference prices."""

    param_names = ("model", "tol")
    params = (list(MODELS), [1e-5, 1e-8, 1e-11])
    history = (["VarianceGamma", "Heston"], params[1])

    def setup(self, name: str, tol: float) -> None:
        model_class, self.pricer = common.model_class(name), CosPricer(tol=tol)
        self.cases = [(model_class(**case["params"]), case) for case in common.need(MARKET_CASES[name])]

    def track_max(self, *parameters: Any) -> float:
        worst = [NOISE]
        for model, case in self.cases:
            puts = self.pricer.price(model, case["strikes"], case["maturity"], forward=case["forward"], kind="put")
            worst.append((abs(puts - case["puts"]) / np.maximum(case["strikes"], case["forward"])).max())
        return float(np.max(worst))

    def track_excess(self, name: str, tol: float) -> float:
        """1 while the promise is kept."""
        return float(np.maximum(self.track_max() / tol, 1))

    def track_terms(self, *parameters: Any) -> float:
        """The geometric mean."""
        terms = [self.pricer.settings(model, case["maturity"]).terms for model, case in self.cases]
        return float(np.exp(np.log(terms).mean()))

    # Below the tolerance, the pricer may trade error for speed. So the excess is judged, and the error only shown.
    vars(track_max).update(unit="error / max(F, K)", limit=1e300)  # the site cannot read an infinity
    vars(track_excess).update(unit="× tol", limit=1)
    vars(track_terms)["unit"] = "terms"


class OwnFormulaSamples(Versioned):
    """The points at which a `CustomModel` is sampled for 100 strikes, its constructor's checks included."""

    param_names = ("moments",)
    params = (["unknown", "declared"],)
    unit = "samples"

    def setup(self, moments: str) -> None:
        self.sizes: list[int] = []

        def counted(z: Any, maturity: float) -> Any:
            self.sizes.append(z.size)
            return common.heston_formula(z, maturity)

        self.job = common.own_strip(counted, moments, 100)

    def track_samples(self, moments: str) -> int:
        self.sizes.clear()
        self.job()
        return sum(self.sizes)
