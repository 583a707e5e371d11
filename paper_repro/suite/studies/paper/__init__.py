"""The paper's tables, figure and claims, and its experiment on a user's own case."""

from dataclasses import replace

from ..record import Study
from . import experiment, formats, own_experiment
from .contenders import LIKE_FOR_LIKE, PLAN_KEPT, TUNED
from .experiment import across_the_range, batch_errors, error_curve, errors_by_terms, throughput, vg_settings

# The notebooks of versions 0.3 and 0.4 import these from here.
__all__ = ["LIKE_FOR_LIKE", "PLAN_KEPT", "TUNED"]
__all__ += ["across_the_range", "batch_errors", "error_curve", "errors_by_terms", "throughput", "vg_settings"]

_AS_PRINTED = Study(
    "run",
    "measure the paper's tables, figure and claims, or run its experiment as you choose",
    experiment.PaperData,
    experiment.measure,
    page="paper.md",
    report=f"{__name__}.page",
    check=formats.check,
    lacks=formats.lacks,
    flags=own_experiment.FLAGS,
    from_flags=own_experiment.measurement,
)
_OWN = replace(
    _AS_PRINTED,
    tables=own_experiment.OwnData,
    report=f"{__name__}.own_page",
    check=own_experiment.check,
    lacks=lambda data: (),
)
STUDY = replace(_AS_PRINTED, own=_OWN)
