"""COS against the methods that the paper replies to."""

from ..record import Study
from . import experiment

STUDY = Study(
    "methods",
    "race COS against rival methods: time against error",
    experiment.MethodsData,
    experiment.measure,
    page="methods.md",
    report=f"{__name__}.page",
)
