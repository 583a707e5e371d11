"""Errors, and the terms that a tolerance costs."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro import AccuracyWarning, CosPricer

from . import common
from .common import BACKENDS, CASES, MODELS, Job

NOISE = 1e-12  # a smaller error is rounding, and is recorded as this
REFERENCE = json.loads((Path(__file__).parents[1] / "tests" / "data" / "puts.json").read_text())


class PaperErrors(common.Prepared):
    """Against the oracle, over the paper's largest batch."""

    param_names = ("case", "formula")
    params = (CASES, ["classic", "alternative"])
    unit = "absolute error"

    def prepare(self, name: str, formula: str) -> Job:
        case = common.case(name)
        strikes = case.strikes(2500)
        errors = case.job(case.pricer("auto", 1e-12, formula), strikes)() - case.truth(strikes)
        return lambda: errors

    def track_rmse(self, *parameters: Any) -> float:
        return max(float(np.sqrt(np.mean(self.job() ** 2))), NOISE)

    def track_max(self, *parameters: Any) -> float:
        return max(float(abs(self.job()).max()), NOISE)


class TransformErrors(common.Prepared):
    """A back end's prices against those of the direct sum."""

    param_names = ("backend", "nufft_tol")
    params = ([name for name in BACKENDS if name != "direct"], [1e-4, 1e-9, 1e-14])
    unit = "absolute error"

    def prepare(self, backend: str, tol: float) -> Job:
        warnings.simplefilter("ignore", AccuracyWarning)
        fast, exact = (
            common.strip(common.pricer(name, terms=256, nufft_tol=tol), 2500) for name in (backend, "direct")
        )
        return lambda: fast() - exact()

    def track_max(self, *parameters: Any) -> float:
        return max(float(abs(self.job()).max()), NOISE)


class StatedTolerance:
    """Over a model's market cases among the reference prices."""

    param_names = ("model", "tol")
    params = (list(MODELS), [1e-5, 1e-8, 1e-11])

    def setup(self, name: str, tol: float) -> None:
        model_class, self.pricer = type(common.model(name)), CosPricer(tol=tol)
        cases = (
            case for case in REFERENCE if case["model"].replace("_", "") == name.lower() and case["group"] == "market"
        )
        self.cases = [(model_class(**case["params"]), case) for case in cases]

    def track_max(self, *parameters: Any) -> float:
        worst = [NOISE]
        for model, case in self.cases:
            puts = self.pricer.price(model, case["strikes"], case["maturity"], forward=case["forward"], kind="put")
            worst.append((abs(puts - case["puts"]) / np.maximum(case["strikes"], case["forward"])).max())
        return float(np.max(worst))

    def track_terms(self, *parameters: Any) -> float:
        """The geometric mean."""
        terms = [self.pricer.settings(model, case["maturity"]).terms for model, case in self.cases]
        return float(np.exp(np.log(terms).mean()))

    vars(track_max)["unit"] = "error / max(F, K)"
    vars(track_terms)["unit"] = "terms"
