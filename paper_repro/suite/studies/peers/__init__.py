"""The engine against other Python pricers."""

from ..record import Study
from . import experiment

STUDY = Study(
    "peers",
    "time other Python pricers side by side",
    experiment.PeersData,
    experiment.measure,
    page="peers.md",
    report=f"{__name__}.page",
    lacks=experiment.lacks,
)
