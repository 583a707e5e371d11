"""Other Python pricers, called as their documentation shows. Each call starts from the model's parameters.

A function here takes a case, its strikes and a setting (None for the library's defaults), and returns the job to time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import reference
from ..native.jit import Reals
from .cases import Case

Job = Callable[[], Reals]


class Peer(NamedTuple):
    name: str
    module: str
    models: tuple[str, ...]
    job: Callable[[Case, Reals, Any], Job]
    settings: tuple[Any, ...] = (None,)
    label: str = "{}"


def _sign(case: Case) -> int:
    return 1 if case.kind == "call" else -1


def _quantlib(case: Case, strikes: Reals, new_engine: Callable[[Any, Any], Any]) -> Job:
    import QuantLib as ql

    today, days, p = ql.Settings.instance().evaluationDate, ql.Actual360(), case.parameters
    rates, dividends = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (case.rate, 0.0))
    spot, expiry = ql.QuoteHandle(ql.SimpleQuote(case.spot)), ql.EuropeanExercise(today + round(case.maturity * 360))
    # As in a calibration, the instruments and curves are built once. A new engine makes them compute again.
    options = [ql.VanillaOption(ql.PlainVanillaPayoff(_sign(case), K), expiry) for K in strikes]

    def job() -> Reals:
        if case.model_name == "heston":
            process = ql.HestonProcess(rates, dividends, spot, p["v0"], p["kappa"], p["theta"], p["sigma"], p["rho"])
            engine = new_engine(ql, ql.HestonModel(process))
        else:
            engine = ql.VarianceGammaEngine(
                ql.VarianceGammaProcess(spot, dividends, rates, p["sigma"], p["nu"], p["theta"])
            )
        for option in options:
            option.setPricingEngine(engine)
        return np.array([option.NPV() for option in options])

    return job


def quantlib_analytic(case: Case, strikes: Reals, order: int | None) -> Job:
    return _quantlib(case, strikes, lambda ql, model: ql.AnalyticHestonEngine(model, *([order] if order else [])))


def quantlib_cos(case: Case, strikes: Reals, terms: int | None) -> Job:
    return _quantlib(case, strikes, lambda ql, model: ql.COSHestonEngine(model, *([16, terms] if terms else [])))


def _pyfeng(case: Case, strikes: Reals, method: str, settings: dict[str, Any]) -> Job:
    import pyfeng

    p = case.parameters

    def job() -> Reals:  # a model caches its transform, so each call makes a new one
        if case.model_name == "heston":
            model = getattr(pyfeng, f"Heston{method}")(
                p["v0"], vov=p["sigma"], rho=p["rho"], mr=p["kappa"], theta=p["theta"], intr=case.rate
            )
        else:
            model = getattr(pyfeng, f"VarGamma{method}")(p["sigma"], nu=p["nu"], theta=p["theta"], intr=case.rate)
        for attribute, value in settings.items():
            setattr(model, attribute, value)
        return model.price(strikes, case.spot, case.maturity, cp=_sign(case))

    return job


def pyfeng_cos(case: Case, strikes: Reals, terms: int | None) -> Job:
    return _pyfeng(case, strikes, "Cos", {"n_cos": terms, "pricing_formula": "lefloch"} if terms else {})


def pyfeng_fft(case: Case, strikes: Reals, points: int | None) -> Job:
    return _pyfeng(case, strikes, "Fft", {"n_x": points} if points else {})


def fourier_option_pricer(case: Case, strikes: Reals, _: None) -> Job:
    import foureng

    p, market = case.parameters, foureng.ForwardSpec(S0=case.spot, r=case.rate, q=0.0, T=case.maturity)

    def job() -> Reals:
        model: Any
        if case.model_name == "heston":
            name, model = "heston", foureng.HestonParams(p["kappa"], p["theta"], p["sigma"], p["rho"], p["v0"])
        else:
            name, model = "vg", foureng.VGParams(**p)
        return foureng.price_strip(name, "cos_improved", strikes, market, model, cp=_sign(case))

    return job


def plain_numpy(case: Case, strikes: Reals, terms: int) -> Job:
    formula, T, F = getattr(reference, case.model_name), case.maturity, case.forward

    def job() -> Reals:
        a, b = reference.truncation_range(*case.model().cumulants(T), case.truncation)
        puts = reference.classic_nufft(
            lambda z: formula(z, T, **case.parameters), strikes / F, a, b, terms, reference.nufft
        )
        return case.discount * (F * puts + (F - strikes) * (case.kind == "call"))

    return job


BOTH = ("heston", "variance_gamma")
PEERS = (
    Peer("QuantLib analytic", "QuantLib", ("heston",), quantlib_analytic, (None, 64, 32, 16), "order {}"),
    Peer("QuantLib analytic", "QuantLib", ("variance_gamma",), quantlib_analytic),
    Peer("QuantLib COS", "QuantLib", ("heston",), quantlib_cos, (None, 400), "{} terms"),
    Peer("PyFENG COS", "pyfeng", ("heston",), pyfeng_cos, (None, 512), "lefloch, {}"),
    Peer("PyFENG COS", "pyfeng", ("variance_gamma",), pyfeng_cos, (None, 96), "lefloch, {}"),
    Peer("PyFENG FFT", "pyfeng", BOTH, pyfeng_fft, (None, 2048), "{} points"),
    Peer("fourier-option-pricer", "foureng", BOTH, fourier_option_pricer),
    Peer("reference.py", "finufft", BOTH, plain_numpy, (512,), "{} terms"),
)
