"""Back ends against tolerances."""

from ..record import Contents, Study
from . import experiment, flags
from .experiment import Grid, measure

__all__ = ["Grid", "measure"]  # the notebooks of versions 0.3 and 0.4 import these from here

STUDY = Study(
    "backends",
    "compare the back ends across tolerances",
    page="backends.md",
    measure=measure,
    contents=Contents(experiment.BackendsData, f"{__name__}.page", lacks=experiment.lacks),
    flags=flags.FLAGS,
    from_flags=flags.measurement,
)
