"""Kept for the notebooks of versions 0.3 and 0.4. New code uses `paper_repro.suite`."""

from ..study.paper.long_tables import heston, vg_cases, vg_errors, vg_throughput  # noqa: F401
