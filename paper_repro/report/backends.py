"""Kept for the notebooks of versions 0.3 and 0.4. New code uses `paper_repro.suite`."""

from ..study.backends.page import answer  # noqa: F401
