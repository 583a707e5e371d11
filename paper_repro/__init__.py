"""European option prices by the COS method, with the series summed at all strikes by one non-uniform FFT.

It has three parts. `reference` is the paper's method in plain NumPy, `suite` regenerates the paper's tables and
compares the NUFFT libraries, and `engine` is the compiled pricer, whose public names are offered here.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _released, reference

if TYPE_CHECKING:
    from .engine.backends.library import LibraryBackend
    from .engine.checks import AccuracyWarning
    from .engine.cos.pricer import CosPricer
    from .engine.models import CGMY, NIG, Bates, BlackScholes, CustomModel, Heston, Kou, Merton, VarianceGamma

__all__ = [
    "CGMY",
    "NIG",
    "AccuracyWarning",
    "Bates",
    "BlackScholes",
    "CosPricer",
    "CustomModel",
    "Heston",
    "Kou",
    "LibraryBackend",
    "Merton",
    "VarianceGamma",
    "reference",
]
_HOMES = {"AccuracyWarning": "checks", "CosPricer": "cos.pricer", "LibraryBackend": "backends.library"}

_released.install()


def __getattr__(name: str) -> Any:
    """The engine is imported on first use, since it loads numba, which the reference can do without."""
    if name in __all__:
        home = importlib.import_module(f".engine.{_HOMES.get(name, 'models')}", __name__)
        globals()[name] = getattr(home, name)
        return globals()[name]
    if name in _released.MOVED:
        importlib.import_module(".engine.cos.pricer", __name__)  # and with it the modules that a bare import once gave
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
