"""Kept for the notebooks of versions 0.3 and 0.4. New code uses `paper_repro.suite`."""

from ..study.backends.figures import achieved, libraries, throughput, time_against_error, winners  # noqa: F401
