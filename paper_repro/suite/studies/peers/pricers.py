"""Other Python pricers, called as their documentation shows. Each call starts from the model's parameters.

A function here takes a case, its strikes and the library's own settings (none for its defaults), and returns the job
to time.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from paper_repro.engine.native.jit import Reals

from ...measuring.cases import Case
from ..paper import contenders

Job = Callable[[], Reals]


class Peer(NamedTuple):
    name: str
    module: str
    models: tuple[str, ...]
    job: Callable[..., Job]
    size: str = ""  # the setting that sets its cost, if it has one
    others: Mapping[str, Sequence[Any]] = {}  # its other settings, and the values to try
    has_defaults: bool = True
    transform: bool = False  # its cost is not size × strikes
    largest: int = 2**16


def _sign(case: Case) -> int:
    return 1 if case.kind == "call" else -1


def _quantlib_market(case: Case, strikes: Reals) -> tuple[Any, Any, Any, list[Any]]:
    """As in a calibration, the curves and the instruments are built once."""
    import QuantLib as ql

    today, days = ql.Settings.instance().evaluationDate, ql.Actual360()
    rates, dividends = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (case.rate, 0.0))
    expiry = ql.EuropeanExercise(today + round(case.maturity * 360))
    options = [ql.VanillaOption(ql.PlainVanillaPayoff(_sign(case), K), expiry) for K in strikes]
    return rates, dividends, ql.QuoteHandle(ql.SimpleQuote(case.spot)), options


def _quantlib_heston(case: Case, strikes: Reals, new_engine: Callable[[Any, Any], Any]) -> Job:
    """The model and the engine are kept too. Setting the parameters makes every option compute again."""
    import QuantLib as ql

    *market, options = _quantlib_market(case, strikes)
    p = case.parameters
    model = ql.HestonModel(ql.HestonProcess(*market, p["v0"], p["kappa"], p["theta"], p["sigma"], p["rho"]))
    engine = new_engine(ql, model)
    for option in options:
        option.setPricingEngine(engine)

    def job() -> Reals:
        model.setParams([p["theta"], p["kappa"], p["sigma"], p["rho"], p["v0"]])
        return np.array([option.NPV() for option in options])

    return job


def quantlib_analytic(case: Case, strikes: Reals, order: int = 144, formula: str = "OptimalCV") -> Job:
    def new_engine(ql: Any, model: Any) -> Any:
        rule = ql.FourierIntegration.gaussLaguerre(order)
        return ql.AnalyticHestonEngine(model, getattr(ql.AnalyticHestonEngine, formula), rule)

    return _quantlib_heston(case, strikes, new_engine)


def quantlib_cos(case: Case, strikes: Reals, N: int = 200, L: float = 16) -> Job:
    return _quantlib_heston(case, strikes, lambda ql, model: ql.COSHestonEngine(model, L, N))


def quantlib_variance_gamma(case: Case, strikes: Reals) -> Job:
    """Its process has no way to change the parameters, so each call makes a new one."""
    import QuantLib as ql

    rates, dividends, spot, options = _quantlib_market(case, strikes)
    p = case.parameters

    def job() -> Reals:
        engine = ql.VarianceGammaEngine(
            ql.VarianceGammaProcess(spot, dividends, rates, p["sigma"], p["nu"], p["theta"])
        )
        for option in options:
            option.setPricingEngine(engine)
        return np.array([option.NPV() for option in options])

    return job


def pyfeng_pricer(method: str, case: Case, strikes: Reals, **settings: Any) -> Job:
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


def fourier_option_pricer(method: str, case: Case, strikes: Reals, **settings: Any) -> Job:
    """Its grid is part of its settings, so it is made once."""
    import foureng

    p, market = case.parameters, foureng.ForwardSpec(S0=case.spot, r=case.rate, q=0.0, T=case.maturity)
    if not settings:
        grid = None
    elif method == "frft":  # the finest grid of log-strikes that covers the strikes, as it uses 90% of its grid
        reach = float(abs(np.log(strikes / case.forward)).max())
        grid = foureng.FRFTGrid(lam=2.3 * reach / settings["N"], **settings)
    elif method.startswith("cos"):
        grid = foureng.cos_auto_grid(case.model().cumulants(case.maturity), **settings)
    else:
        grid = {"carr_madan": foureng.FFTGrid, "sinc": foureng.SincGrid}[method](**settings)

    def job() -> Reals:
        model: Any
        if case.model_name == "heston":
            name, model = "heston", foureng.HestonParams(p["kappa"], p["theta"], p["sigma"], p["rho"], p["v0"])
        else:
            name, model = "vg", foureng.VGParams(**p)
        return foureng.price_strip(name, method, strikes, market, model, grid=grid, cp=_sign(case))

    return job


def plain_numpy(case: Case, strikes: Reals) -> Job:
    """With the paper's M and L."""
    return contenders.job(case, contenders.Method(contenders.REFERENCE.nufft), strikes)


def _pyfeng(name: str, models: tuple[str, ...], *search: Any, **traits: Any) -> Peer:
    return Peer(f"PyFENG {name}", "pyfeng", models, partial(pyfeng_pricer, name.title()), *search, **traits)


def _foureng(method: str, *search: Any, **traits: Any) -> Peer:
    return Peer(f"foureng {method}", "foureng", BOTH, partial(fourier_option_pricer, method), *search, **traits)


HESTON, VG = ("heston",), ("variance_gamma",)
BOTH = HESTON + VG
RANGES = {"L": (8, 6, 4, 10, 12, 16, 24)}
DAMPED = {
    "eta": (0.25, 0.18, 0.125, 0.09, 0.06, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4),
    "alpha": (0.75, 0.5, 1.5, 3, 6, 12, 24),
}
LIMITS = {"x_lim": tuple(round(100 * 2 ** (step / 2)) for step in range(14))}
FORMULAS = {"formula": ("OptimalCV", "AndersenPiterbarg", "AngledContour", "AngledContourNoCV")}
PEERS = (
    Peer("QuantLib analytic", "QuantLib", HESTON, quantlib_analytic, "order", FORMULAS, largest=64),
    Peer("QuantLib analytic", "QuantLib", VG, quantlib_variance_gamma),
    Peer("QuantLib COS", "QuantLib", HESTON, quantlib_cos, "N", {"L": (20, 16, 24, 12)}, largest=1024),
    _pyfeng("COS", BOTH, "n_cos", RANGES | {"pricing_formula": ("lefloch",)}),
    _pyfeng("FFT", BOTH, "n_x", LIMITS, transform=True),
    _pyfeng("Quad", VG, "n_quad", largest=128),
    _foureng("cos_improved"),
    _foureng("cos", "N", RANGES),
    _foureng("cos_filtered", "N", RANGES, has_defaults=False),
    _foureng("sinc", "N", {"L": (4, 2, 3, 6, 10)}, has_defaults=False),
    _foureng("frft", "N", DAMPED, has_defaults=False, transform=True),
    _foureng("carr_madan", "N", DAMPED, has_defaults=False, transform=True),
    Peer("reference.py", "finufft", BOTH, plain_numpy),
)
