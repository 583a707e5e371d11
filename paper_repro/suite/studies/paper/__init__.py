"""The paper's tables, figure and claims, and its experiment on a user's own case."""

from ..record import Contents, Study
from . import experiment, formats, own_experiment
from .contenders import LIKE_FOR_LIKE, PLAN_KEPT, TUNED
from .experiment import across_the_range, batch_errors, error_curve, errors_by_terms, throughput, vg_settings

# The notebooks of versions 0.3 and 0.4 import these from here.
__all__ = ["LIKE_FOR_LIKE", "PLAN_KEPT", "TUNED"]
__all__ += ["across_the_range", "batch_errors", "error_curve", "errors_by_terms", "throughput", "vg_settings"]

STUDY = Study(
    "run",
    "measure the paper's tables, figure and claims, or run its experiment as you choose",
    page="paper.md",
    measure=experiment.measure,
    contents=Contents(experiment.PaperData, f"{__name__}.page", check=formats.check, lacks=formats.lacks),
    flags=own_experiment.FLAGS,
    from_flags=own_experiment.measurement,
    own_contents=Contents(own_experiment.OwnData, f"{__name__}.own_page", check=own_experiment.check),
)
