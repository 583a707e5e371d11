"""The engine against other Python pricers."""

from ..record import Contents, Study
from . import experiment

STUDY = Study(
    "peers",
    "time other Python pricers side by side",
    page="peers.md",
    measure=experiment.measure,
    contents=Contents(experiment.PeersData, f"{__name__}.page", lacks=experiment.lacks),
)
