"""Seconds for one whole call."""

from typing import Any

import numpy as np

from paper_repro import CosPricer, Heston, VarianceGamma, reference

from . import common, functions
from .common import BACKENDS, REFERENCE_METHODS, Job, case_strip, need, paper_pricer, pricer, strip
from .inputs import CASES, HESTON_SERIES, MODELS, market_of, strikes_of

TABLE_STRIKES = [10, 25, 100, 500, 2500]


def _call(method: str, *arguments: Any, **market: Any) -> Job:
    """A method of the default pricer, on a new Heston model each time."""
    call, parameters = need(getattr(CosPricer(), method, None)), MODELS["Heston"]
    return lambda: call(Heston(*parameters), *arguments, **market)


class _Timed(common.Prepared):
    version = "0a59976bbdf8dcf39dfc1ccc845c80d1a1080701d614c3bf267dd25aa3ffb166"  # unless a class has its own

    def time_call(self, *parameters: Any) -> None:
        self.job()


class PaperTables(_Timed):
    """The paper's Classic is `termwise`. Here a library keeps its plan, if it can."""

    param_names = ("case", "backend", "strikes")
    params = (list(CASES), ["direct", "fftw", "finufft", "pynufft", "termwise"], TABLE_STRIKES)
    history = (["VG 1", "Heston 256"], params[1], [10, 100, 2500])
    beyond_reach = True  # PyNUFFT cannot reach the paper's tolerance

    def prepare(self, name: str, backend: str, count: int) -> Job:
        case = CASES[name]
        return case_strip(paper_pricer(case, backend), case, count)


class PlannedInEachCall(_Timed):
    """The paper's NUFFT rows as its author ran them: FINUFFT, with nothing kept."""

    version = "dfde234997922c21"
    param_names = ("case", "strikes")
    params = (list(CASES), TABLE_STRIKES)
    history = (["VG 1", "Heston 256"], [10, 2500])

    def prepare(self, name: str, count: int) -> Job:
        case = CASES[name]
        return case_strip(paper_pricer(case, common.planned_in_each_call("finufft")), case, count)


class Reference(_Timed):
    """The paper in plain NumPy, from the model's parameters and a range to prices."""

    version = "9a82c91ce07dbb67"
    param_names = ("case", "method", "strikes")
    params = (list(CASES), REFERENCE_METHODS, [10, 2500])
    history = (["Heston 256"], params[1], [2500])

    def prepare(self, name: str, method: str, count: int) -> Job:
        return common.reference_puts(CASES[name], method, count)


class ReferenceWholeCall(_Timed):
    """The same from the parameters alone: the cumulants, the range, and the prices by each of the paper's formulas."""

    version = "7847299ec77e6bcb"
    param_names = ("case", "function", "strikes")
    params = (
        ["VG 1", "Heston 256"],
        ["classic_sum", "alternative_sum", "classic_nufft", "alternative_nufft"],
        [10, 500],
    )
    history = (["Heston 256"], params[1], [10])

    def prepare(self, name: str, function: str, count: int) -> Job:
        case, cumulants = CASES[name], need(getattr(reference, "cumulants", None))
        log_cf, strikes = common.reference_formula(case), strikes_of(case, count) / market_of(case)[0]
        puts = getattr(reference, function)
        options = {"transform": reference.nufft} if function.endswith("nufft") else {}

        def whole_call() -> Any:
            c1, c2, c4 = cumulants(log_cf)
            a, b = reference.truncation_range(c1, c2, c4, case.truncation)
            return puts(log_cf, strikes, a, b, case.terms, **options)

        return whole_call


class ReferenceFunctions(_Timed):
    """Each function alone, since a loss in a small one hides in a whole call."""

    version = "67b9dd8dc2159f54"
    param_names = ("function",)
    params = (list(functions.CALLS),)

    def prepare(self, name: str) -> Job:
        return functions.call_of(name)[0]


class Tolerances(_Timed):
    param_names = ("backend", "nufft_tol")
    params = (BACKENDS, [1e-4, 1e-9, 1e-14])
    history = (["finufft", "pynufft", "fftw"], params[1])
    beyond_reach = True

    def prepare(self, backend: str, tol: float) -> Job:
        return strip(pricer(backend, terms=1024, truncation=8, nufft_tol=tol), 2500)


class Models(_Timed):
    param_names = ("model",)
    params = (list(MODELS),)
    history = (["VarianceGamma", "Heston"],)

    def prepare(self, name: str) -> Job:
        return strip(CosPricer(), 100, name)


class DefaultTolerance(_Timed):
    """Heston, with the pricer choosing its own series."""

    version = "69fba3c9f3c28512"
    param_names = ("strikes",)
    params = ([10, 100, 2500, 100_000, 1_000_000],)
    history = ([10, 2500, 100_000, 1_000_000],)  # Models has 100

    def prepare(self, count: int) -> Job:
        return strip(CosPricer(), count)


class OwnFormula(_Timed):
    """Heston as a `CustomModel`, beside the built-in model of DefaultTolerance."""

    version = "2857755d22f1becc"
    param_names = ("moments", "strikes")
    params = (["unknown", "declared"], [100, 2500])
    history = (params[0], [100])

    def prepare(self, moments: str, count: int) -> Job:
        return common.own_strip(common.heston_formula, moments, count)


class OwnFormulaFixedTerms(_Timed):
    """The paper's Heston as a `CustomModel`, at the paper's 256 terms and L = 8, on 100 strikes."""

    def prepare(self) -> Job:
        return common.own_strip(common.heston_formula, "unknown", 100, **HESTON_SERIES)


class Strikes(_Timed):
    param_names = ("strikes", "order")
    params = ([1, 100, 10_000, 1_000_000], ["sorted", "shuffled"])
    history = ([1, 1_000_000], ["sorted"])

    def prepare(self, count: int, order: str) -> Job:
        return strip(CosPricer(terms=256, truncation=8, nufft_tol=1e-9), count, shuffled=order == "shuffled")


class Terms(_Timed):
    param_names = ("terms", "strikes")
    params = ([2**5, 2**10, 2**15, 2**20], [1, 1000])
    history = ([2**15], [1000])

    def prepare(self, terms: int, count: int) -> Job:
        return strip(CosPricer(terms=terms, truncation=8, nufft_tol=1e-9), count)


class Density(_Timed):
    history = None  # Shapes has a density

    def prepare(self) -> Job:
        return _call("density", np.linspace(-2, 1, 10_000), 2.0)


class Chain(_Timed):
    """Twelve maturities of 50 strikes, calls and puts."""

    def prepare(self) -> Job:
        price, strikes, maturities = CosPricer().price, np.linspace(60, 140, 50), np.geomspace(0.05, 5, 12)[:, None]
        kinds = np.where(strikes < 100, "put", "call")
        return lambda: price(common.model("Heston"), strikes, maturities, spot=100, rate=0.02, kind=kinds)


class FlatChain(_Timed):
    """A table of 480 rows, each with its own strike, maturity and kind."""

    version = "b07b4b35a67e3ec3"

    def prepare(self) -> Job:
        years = [1 / 52, 2 / 52, 1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5]
        strikes, maturities = (column.ravel() for column in np.meshgrid(np.linspace(0.7, 1.3, 40), years))
        return _call("price", strikes, maturities, spot=1.0, rate=0.02, kind=np.where(strikes < 1, "put", "call"))


class Shapes(_Timed):
    version = "61be7da7214f9664"
    param_names = ("shape", "strikes")
    params = (["calls and puts", "digitals", "density", "greeks"], [100, 2500])

    def prepare(self, shape: str, count: int) -> Job:
        strikes = np.linspace(0.6, 1.4, count)
        if shape == "density":
            return _call("density", np.log(strikes), 2.0)
        if shape == "greeks":
            return _call("greeks", strikes, 2.0, forward=1.0)
        kind = "digital_put" if shape == "digitals" else np.where(strikes < 1, "put", "call")
        return _call("price", strikes, 2.0, forward=1.0, kind=kind)


class SharpVG(_Timed):
    """Maturities well below ν, where the density is unbounded and φ falls slowly."""

    version = "068c81a61af78d80"
    param_names = ("case", "tol")
    params = (["VG 2", "VG 5", "one day"], [1e-8, 1e-12])
    history = (params[0], [1e-8])
    beyond_reach = True

    def prepare(self, name: str, tol: float) -> Job:
        parameters = (1.0, 0.2, 1.5) if name == "VG 5" else MODELS["VarianceGamma"]
        maturity = 1 / 365 if name == "one day" else 0.1
        price, strikes = CosPricer(tol=tol).price, np.linspace(0.6, 1.4, 100)
        return lambda: price(VarianceGamma(*parameters), strikes, maturity, forward=1.0)


class SharpStrip(_Timed):
    """The paper's VG case 2 at a tolerance near the floor of `fftw`, where the choice of back end matters most."""

    version = "3d81df4cbcda35e7"
    param_names = ("tol", "strikes")
    params = ([1e-12], [500, 2500, 8000])
    history = (params[0], [2500])
    beyond_reach = True

    def prepare(self, tol: float, count: int) -> Job:
        return case_strip(CosPricer(tol=tol), CASES["VG 2"], count)


class ImpliedVols(_Timed):
    version = "90557bd1bb9fae54"
    param_names = ("weeks", "strikes")
    params = ([1, 104], [100, 2500])
    beyond_reach = True  # the far wings of one week

    def prepare(self, weeks: int, count: int) -> Job:
        return _call("implied_vol", np.linspace(0.6, 1.4, count), weeks / 52, forward=1.0)


class Sensitivities(_Timed):
    version = "982b8abf995edae9"
    param_names = ("strikes",)
    params = ([100, 2500],)

    def prepare(self, count: int) -> Job:
        return _call("sensitivities", np.linspace(0.6, 1.4, count), 2.0, forward=1.0)


class FirstPrice:
    """A new process, with the kernels cached on disk."""

    version = "7e8601fada7b558031e30e6fcbe30f3516a19a8afddadfc492b205120c830681"
    rounds, repeat, number, warmup_time = 1, 3, 1, 0

    def setup(self) -> None:
        strip(CosPricer(), 500)()

    def timeraw_import_and_price(self) -> str:
        return (
            "import numpy, paper_repro as p\n"
            f"p.CosPricer().price(p.Heston{MODELS['Heston']}, numpy.linspace(0.4, 1.6, 500), 2.0, forward=1.0)"
        )
