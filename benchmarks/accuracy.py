"""Errors, and the terms and samples that a tolerance costs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro import CosPricer

from . import common, functions, truth
from .common import BACKENDS, REFERENCE_METHODS, Job
from .inputs import CASES, HESTON_SERIES, MODELS, market_of

NOISE = 1e-12  # a smaller error is rounding, and is recorded as this
PUTS = json.loads((Path(__file__).parents[1] / "tests" / "data" / "puts.json").read_text(encoding="utf-8"))
MARKET_CASES = {
    name: [case for case in PUTS if case["group"] == "market" and case["model"].replace("_", "") == name.lower()]
    for name in MODELS
}


def _rms(errors: Any) -> float:
    return max(float(np.sqrt(np.mean(errors**2))), NOISE)


def _largest(errors: Any) -> float:
    return max(float(abs(errors).max()), NOISE)


class PaperErrors:
    """Against prices by quadrature, over the paper's largest batch."""

    param_names = ("case", "formula")
    params = (list(CASES), ["classic", "alternative"])
    unit = "absolute error"

    def setup(self, name: str, formula: str) -> None:
        case = CASES[name]
        job = common.case_strip(common.paper_pricer(case, "auto", 1e-12, formula), case, 2500)
        self.errors = job() - truth.prices(name, 2500)

    def track_rmse(self, *parameters: Any) -> float:
        return _rms(self.errors)

    def track_max(self, *parameters: Any) -> float:
        return _largest(self.errors)

    vars(track_rmse)["version"] = "5502db5426c91dcea2fbbe0ac9987f2883a907bee8945c5ab0187d3b49e330f1"
    vars(track_max)["version"] = "fcf7256dcece13f05f4a1eaa5cf50313363a8bf9c55bc1f6b3b37fdb5b14998f"


class ReferenceErrors:
    param_names = ("case", "method")
    params = (list(CASES), REFERENCE_METHODS)
    unit = "absolute error"

    def setup(self, name: str, method: str) -> None:
        case = CASES[name]
        forward, discount = market_of(case)
        # By parity, a call has the error of its put.
        self.errors = discount * forward * (common.reference_puts(case, method, 2500)() - truth.unit_puts(name, 2500))

    def track_rmse(self, *parameters: Any) -> float:
        return _rms(self.errors)

    def track_max(self, *parameters: Any) -> float:
        return _largest(self.errors)

    vars(track_rmse)["version"] = "4a9c34439c3ef28a"
    vars(track_max)["version"] = "9204cc1a1e71397b"


class ReferenceFunctions:
    """The largest error in anything that a function returns, as a share of that result's largest value."""

    version = "4e43bd8049511d45"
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

    version = "778d32fdefc6114af7a7444053b164486c9a7a7255ed2ae48836f94104581d1c"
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
        return _largest(self.job())


class StatedTolerance:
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
    vars(track_max)["version"] = "3569d04e45679e244a802c121667931c8ae0a39da53e5a082a3a590330a22747"
    vars(track_excess).update(unit="× tol", limit=1, version="09765050538303a9")
    vars(track_terms).update(unit="terms", version="3d8da531124550b5e115daccb426218db31880d117f45d611ccbe0f4d4d92b19")


def _samples(moments: str, **settings: Any) -> int:
    """The points at which a `CustomModel` is sampled for 100 strikes, its constructor's checks included."""
    sizes = []

    def counted(z: Any, maturity: float) -> Any:
        sizes.append(z.size)
        return common.heston_formula(z, maturity)

    common.own_strip(counted, moments, 100, **settings)()
    return sum(sizes)


class OwnFormulaSamples:
    version = "6d578c9034205ca5"
    param_names = ("moments",)
    params = (["unknown", "declared"],)
    unit = "samples"

    def setup(self, moments: str) -> None:
        self.samples = _samples(moments)  # here, since only a set-up can skip a commit

    def track_samples(self, moments: str) -> int:
        return self.samples


class OwnFormulaFixedTerms:
    version = "1"
    unit = "samples"

    def track_samples(self) -> int:
        return _samples("unknown", **HESTON_SERIES)
