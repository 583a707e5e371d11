"""The memory that one large call needs, and that many small calls keep."""

import gc
import mmap
import tracemalloc
from pathlib import Path

import numpy as np

from paper_repro import CustomModel, Heston

from . import common
from .inputs import MODELS

CALLS = 300
LEAST_KEPT, ALLOCATORS_SLACK = 30_000, 500_000  # bytes, below which Python's count and the process's are noise


class MillionStrikes:
    """Their prices take 8 MB."""

    param_names = ("backend",)
    params = (["auto", "direct", "finufft"],)
    history = (["auto"],)
    unit = "bytes"

    def setup(self, backend: str) -> None:
        pricer = common.pricer(backend)
        common.strip(pricer, 1000)()
        self.job = common.strip(pricer, 1_000_000)

    def peakmem_process(self, backend: str) -> None:
        """The whole process, most of which is numba."""
        self.job()

    def track_allocated(self, backend: str) -> int:
        """The peak of what the call itself allocates through NumPy."""
        tracemalloc.start()
        self.job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    vars(peakmem_process)["version"] = "7860b6e6f4d466703fdd415113ec9e630ef7e2bb5f6c563784a395335c13019a"
    vars(track_allocated)["version"] = "f5390cfae1225bc93ceb95766445cfe0513d3433ab1558d6beff5e538b9a7c1a"


def _resident() -> int:
    """Python does not trace what a C library allocates. Only Linux tells this."""
    pages = Path("/proc/self/statm")
    return int(pages.read_bytes().split()[1]) * mmap.PAGESIZE if pages.exists() else 0


def _price_many(name: str, backend: str, maturities: np.ndarray) -> None:
    for maturity in maturities:
        model = Heston(*MODELS[name]) if name == "Heston" else CustomModel(common.heston_formula)
        common.pricer(backend).price(model, np.linspace(0.4, maturity, 500), maturity, forward=1.0)
    gc.collect()


class RepeatedCalls:
    """What 300 calls keep, after as many have filled the caches. Each has a new pricer, model and market."""

    version = "1"
    param_names = ("model", "backend")
    params = (["Heston", "CustomModel"], ["auto", "finufft"])
    history = (params[0], ["auto"])
    unit = "bytes"

    def track_kept(self, name: str, backend: str) -> int:
        _price_many(name, backend, np.array([2.0]))  # compiles, which tracing would slow
        tracemalloc.start()
        _price_many(name, backend, np.linspace(1.5, 2, CALLS))
        traced, resident = tracemalloc.get_traced_memory()[0], _resident()
        _price_many(name, backend, np.geomspace(1.5, 2, CALLS))
        traced, resident = tracemalloc.get_traced_memory()[0] - traced, _resident() - resident
        tracemalloc.stop()
        return max(traced, resident - ALLOCATORS_SLACK, LEAST_KEPT)
