"""The registry of back ends."""

import importlib.util

from .base import Backend
from .direct import Direct
from .ducc import Ducc
from .fftw import Fftw
from .finufft import Finufft
from .pynufft import Pynufft
from .termwise import Termwise

BACKENDS: dict[str, type[Backend]] = {
    "direct": Direct,
    "finufft": Finufft,
    "pynufft": Pynufft,
    "fftw": Fftw,
    "ducc": Ducc,
    "termwise": Termwise,
}


def missing(name: str) -> str | None:
    """Why a back end cannot run here, if it cannot."""
    library = BACKENDS[name].library
    return f"needs {library} (pip install {library})" if library and not importlib.util.find_spec(library) else None
