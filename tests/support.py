"""Models, reference prices and closed forms that several test files share."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.stats import norm

from paper_repro import CGMY, NIG, AccuracyWarning, Bates, BlackScholes, Heston, Kou, Merton, VarianceGamma
from paper_repro.engine.backends import BACKENDS, missing
from paper_repro.engine.models import MODELS
from paper_repro.engine.native.jit import PLAIN

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
INSTALLED = [name for name in BACKENDS if not missing(name)]
HESTON = Heston(0.1, 1.0, 0.1, 1.0, -0.9)
VG = VarianceGamma(0.12136, 0.3, -0.1436)
EXAMPLES = [
    BlackScholes(0.25),
    VG,
    HESTON,
    Merton(0.15, 0.7, -0.12, 0.18),
    Bates(0.04, 1.5, 0.05, 0.5, -0.7, 0.4, -0.1, 0.15),
    Kou(0.15, 3.0, 0.2, 25.0, 10.0),
    NIG(15.0, -5.0, 0.5),
    CGMY(1.0, 5.0, 8.0, 0.3),
    CGMY(0.2, 5.0, 8.0, 1.4),
]


def cases(*names):
    every = [case for name in names for case in json.loads((DATA / f"{name}.json").read_text(encoding="utf-8"))]
    return every[:: len(every) // 8 + 1] if PLAIN else every


def fewer_if_plain(draws):
    """Plain Python is thousands of times slower."""
    return max(draws // 100, 3) if PLAIN else draws


def model_of(case):
    return MODELS[case["model"]](**case["params"])


@contextmanager
def accuracy_warnings():
    """Collects `AccuracyWarning`s; any other warning stays an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield caught


def black_scholes(kind, K, T, sigma, spot, rate=0.0, dividend=0.0):
    """Price, and delta and gamma with respect to the spot."""
    F, B, s = spot * np.exp((rate - dividend) * T), np.exp(-rate * T), sigma * np.sqrt(T)
    d1 = np.log(F / K) / s + s / 2
    d2, sign = d1 - s, 1 if kind.endswith("call") else -1
    if kind.startswith("digital"):
        delta = sign * B * norm.pdf(d2) / (spot * s)
        return B * norm.cdf(sign * d2), delta, -delta * d1 / (spot * s)
    price = sign * B * (F * norm.cdf(sign * d1) - K * norm.cdf(sign * d2))
    return price, sign * B * F / spot * norm.cdf(sign * d1), B * F * norm.pdf(d1) / (spot**2 * s)
