"""COS against the methods that the paper replies to."""

from ..record import Contents, Study
from . import experiment

STUDY = Study(
    "methods",
    "race COS against rival methods: time against error",
    page="methods.md",
    measure=experiment.measure,
    contents=Contents(experiment.MethodsData, f"{__name__}.page"),
)
