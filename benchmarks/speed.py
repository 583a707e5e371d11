"""Seconds for one whole call."""

import warnings
from typing import Any

import numpy as np

from paper_repro import AccuracyWarning, CosPricer

from . import common
from .common import BACKENDS, CASES, MODELS, Job, need, pricer, strip


class _Timed(common.Prepared):
    def time_call(self, *parameters: Any) -> None:
        self.job()


class PaperTables(_Timed):
    param_names = ("case", "backend", "strikes")
    params = (CASES, ["direct", "fftw", "finufft", "pynufft"], [10, 25, 100, 500, 2500])

    def prepare(self, name: str, backend: str, count: int) -> Job:
        case = common.case(name)
        warnings.simplefilter("ignore", AccuracyWarning)  # PyNUFFT cannot reach the paper's tolerance
        return case.job(case.pricer(backend), case.strikes(count))


class Tolerances(_Timed):
    param_names = ("backend", "nufft_tol")
    params = (BACKENDS, [1e-4, 1e-9, 1e-14])

    def prepare(self, backend: str, tol: float) -> Job:
        warnings.simplefilter("ignore", AccuracyWarning)
        return strip(pricer(backend, terms=1024, truncation=8, nufft_tol=tol), 2500)


class Models(_Timed):
    param_names = ("model",)
    params = (list(MODELS),)

    def prepare(self, name: str) -> Job:
        return strip(CosPricer(), 100, name)


class Strikes(_Timed):
    param_names = ("strikes", "order")
    params = ([1, 100, 10_000, 1_000_000], ["sorted", "shuffled"])

    def prepare(self, count: int, order: str) -> Job:
        return strip(CosPricer(terms=256, truncation=8, nufft_tol=1e-9), count, shuffled=order == "shuffled")


class Terms(_Timed):
    param_names = ("terms", "strikes")
    params = ([2**5, 2**10, 2**15, 2**20], [1, 1000])

    def prepare(self, terms: int, count: int) -> Job:
        return strip(CosPricer(terms=terms, truncation=8, nufft_tol=1e-9), count)


class Density(_Timed):
    def prepare(self) -> Job:
        density, x = need(getattr(CosPricer(), "density", None)), np.linspace(-2, 1, 10_000)
        return lambda: density(common.model("Heston"), x, 2.0)


class Chain(_Timed):
    """Twelve maturities of 50 strikes, calls and puts."""

    def prepare(self) -> Job:
        price, strikes, maturities = CosPricer().price, np.linspace(60, 140, 50), np.geomspace(0.05, 5, 12)[:, None]
        kinds = np.where(strikes < 100, "put", "call")
        return lambda: price(common.model("Heston"), strikes, maturities, spot=100, rate=0.02, kind=kinds)


class FirstPrice:
    """A new process, with the kernels cached on disk."""

    rounds, repeat, number, warmup_time = 1, 3, 1, 0

    def setup(self) -> None:
        strip(CosPricer(), 500)()

    def timeraw_import_and_price(self) -> str:
        return (
            "import numpy, paper_repro as p\n"
            f"p.CosPricer().price(p.Heston{MODELS['Heston']}, numpy.linspace(0.4, 1.6, 500), 2.0, forward=1.0)"
        )
