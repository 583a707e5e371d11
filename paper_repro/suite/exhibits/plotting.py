"""What we use of matplotlib. Import it from here, where the user's MPLBACKEND cannot break it.

matplotlib's import raises if that variable names a back end that is not installed, as a notebook's may. We need none.
"""

import contextlib
import os
import sys

_users_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    from matplotlib import rc_context, rcdefaults, rcParams
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter, NullLocator
finally:
    if _users_backend is not None:
        os.environ["MPLBACKEND"] = _users_backend
if _users_backend:
    with contextlib.suppress(ValueError):
        rcParams["backend"] = _users_backend  # as the import would have done

__all__ = ["Figure", "LogLocator", "NullFormatter", "NullLocator", "rcParams", "rc_context", "rcdefaults"]
