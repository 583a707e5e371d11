"""The benchmarks' own inputs. Nothing here comes from the commit being measured, so every commit gets the same job."""

import math
from typing import Any, NamedTuple

import numpy as np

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
HESTON_SERIES = {"terms": 256, "truncation": 8}  # the paper's


class Case(NamedTuple):
    """A timed case of the paper."""

    model: str  # the engine's class
    formula: str  # the reference's function
    parameters: dict[str, float]
    maturity: float
    spot: float
    rate: float
    strike_range: tuple[float, float]
    kind: str
    terms: int
    truncation: float


def _variance_gamma(sigma: float, nu: float, theta: float, maturity: float, rate: float, terms: int) -> Case:
    parameters = {"sigma": sigma, "nu": nu, "theta": theta}
    return Case("VarianceGamma", "variance_gamma", parameters, maturity, 100.0, rate, (60, 140), "call", terms, 10)


def _heston(terms: int) -> Case:
    parameters = {"v0": 0.1, "kappa": 1.0, "theta": 0.1, "sigma": 1.0, "rho": -0.9}
    return Case("Heston", "heston", parameters, 2.0, 1.0, 0.0, (0.4, 1.6), "put", terms, 8)


CASES = {
    "VG 1": _variance_gamma(0.12136, 0.3, -0.1436, maturity=1.0, rate=0.1, terms=128),
    "VG 2": _variance_gamma(0.12136, 0.3, -0.1436, maturity=0.1, rate=0.1, terms=1024),
    "VG 5": _variance_gamma(1.0, 0.2, 1.5, maturity=0.1, rate=0.02, terms=1024),
    "Heston 256": _heston(terms=256),
    "Heston 1024": _heston(terms=1024),
}


def strikes_of(case: Case, count: int) -> Any:
    return np.linspace(*case.strike_range, count)


def market_of(case: Case) -> tuple[float, float]:
    """The forward and the discount factor."""
    return case.spot * math.exp(case.rate * case.maturity), math.exp(-case.rate * case.maturity)
