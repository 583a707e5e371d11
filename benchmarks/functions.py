"""A call of each function of the paper's method in `reference`, and its true result."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from paper_repro import reference

from . import truth
from .common import Job, need
from .inputs import CASES, MODELS, strikes_of

SERIES = (-12.0, 4.0, 2048)  # a, b and M, at which Heston's series has converged, so that a small fault shows
POINTS = 50


class Call(NamedTuple):
    arguments: tuple[Any, ...]
    expected: Any


def _heston(z: Any) -> Any:
    case = CASES["Heston 1024"]
    return truth.heston(z, case.maturity, **case.parameters)


def _formula(formula: Any, parameters: tuple[float, ...]) -> Call:
    arguments = np.linspace(0, 50, 1024), 0.7, *parameters
    return Call(arguments, formula(*arguments))


def _cumulants() -> Call:
    case = CASES["VG 5"]  # whose singularity is near enough to need a search
    log_cf = functools.partial(truth.variance_gamma, T=case.maturity, **case.parameters)
    return Call((log_cf,), truth.variance_gamma_cumulants(case.maturity, **case.parameters))


def _range() -> Call:
    return Call((-0.1, 0.16, 0.0081, 8.0), (-4.1, 3.9))


def _spectrum() -> Call:
    a, b, M = SERIES
    eta = np.linspace(0, M * np.pi / (b - a), M + 1)[1:-1]
    return Call((_heston, *SERIES), (eta, np.exp(_heston(eta)) / np.exp(1j * eta * a)))


def _modes() -> Call:
    """The payoff's coefficients are the integrals of (1 - e^y) cos η(y - a) from a to 0."""
    a, b, _ = SERIES
    eta, phi = _spectrum().expected
    turn = np.exp(-1j * eta * a)
    payoff = ((turn - 1) / (1j * eta) - (turn - np.exp(a)) / (1 + 1j * eta)).real
    return Call((_heston, *SERIES), np.append((np.expm1(a) - a) / 2, phi * payoff) * 2 / (b - a))


def _transform() -> Call:
    """The modes r^k make a geometric series."""
    ratio, half, points = 0.999, 256, np.linspace(-0.45, 0.45, POINTS)
    step = ratio * np.exp(-2j * np.pi * points)
    return Call((ratio ** np.arange(-half, half) + 0j, points), (step**-half - step**half) / (1 - step))


def _puts_by_sum() -> Call:
    strikes = strikes_of(CASES["Heston 1024"], POINTS)
    return Call((_heston, strikes, *SERIES), truth.unit_puts("Heston 1024", POINTS))


def _puts_by_transform() -> Call:
    arguments, puts = _puts_by_sum()
    return Call((*arguments, reference.nufft), puts)


def _density() -> Call:
    x = np.linspace(-2, 0.5, POINTS)
    return Call((_heston, x, *SERIES, reference.nufft), truth.inverse(lambda u: np.exp(_heston(u)), x))


CALLS: dict[str, Callable[[], Call]] = {
    "black_scholes": functools.partial(_formula, truth.black_scholes, MODELS["BlackScholes"]),
    "variance_gamma": functools.partial(_formula, truth.variance_gamma, MODELS["VarianceGamma"]),
    "heston": functools.partial(_formula, truth.heston, MODELS["Heston"]),
    "cumulants": _cumulants,
    "truncation_range": _range,
    "spectrum": _spectrum,
    "classic_modes": _modes,
    "classic_sum": _puts_by_sum,
    "alternative_sum": _puts_by_sum,
    "nudft": _transform,
    "nufft": _transform,
    "pynufft": _transform,
    "classic_nufft": _puts_by_transform,
    "alternative_nufft": _puts_by_transform,
    "density_nufft": _density,
}


def call_of(name: str) -> tuple[Job, Any]:
    """The call, and what it should return."""
    function = need(getattr(reference, name, None))
    arguments, expected = CALLS[name]()
    return functools.partial(function, *arguments), expected
