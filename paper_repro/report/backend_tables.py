"""Kept for the notebooks of versions 0.3 and 0.4. New code uses `paper_repro.suite`."""

from ..study.backends.tables import keeping, steps, tolerances, what_to_ask  # noqa: F401
