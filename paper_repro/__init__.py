"""European option prices by the COS method, with the series summed at all strikes by one non-uniform FFT."""

from . import reference
from .backends.library import LibraryBackend
from .checks import AccuracyWarning
from .cos.pricer import CosPricer
from .models import CGMY, NIG, Bates, BlackScholes, CustomModel, Heston, Kou, Merton, VarianceGamma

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
