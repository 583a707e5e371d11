"""What the pages of all the studies are made of, and how they are written to files and to the screen."""

import contextlib
import os
import sys

# matplotlib's import raises if MPLBACKEND names a back end that is not here, as a notebook's may. We need none.
if "matplotlib" not in sys.modules and os.environ.get("MPLBACKEND"):
    _users_backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _users_backend
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = _users_backend  # as the import would have done
