"""Kept for the notebooks of versions 0.3 and 0.4. New code uses `paper_repro.suite`."""

from .paper.accuracy_claims import heston_errors, vg_errors  # noqa: F401
