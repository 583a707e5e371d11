"""Models: a file each. A model knows nothing of the COS method."""

from .base import Model as Model
from .bates import Bates
from .black_scholes import BlackScholes
from .cgmy import CGMY
from .custom import CustomModel as CustomModel
from .heston import Heston
from .kou import Kou
from .merton import Merton
from .nig import NIG
from .variance_gamma import VarianceGamma

MODELS = {
    "black_scholes": BlackScholes,
    "variance_gamma": VarianceGamma,
    "heston": Heston,
    "merton": Merton,
    "bates": Bates,
    "kou": Kou,
    "nig": NIG,
    "cgmy": CGMY,
}
