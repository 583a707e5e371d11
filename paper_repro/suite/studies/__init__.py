"""The studies, by the names of their commands. Each has a folder, and declares its record there."""

from . import backends, methods, paper, peers

STUDIES = {study.name: study for study in (paper.STUDY, backends.STUDY, peers.STUDY, methods.STUDY)}
