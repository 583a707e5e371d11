"""Every study, by the name of its command. Each declares its record in its own folder."""

from . import backends, methods, paper, peers

STUDIES = {study.name: study for study in (paper.STUDY, backends.STUDY, peers.STUDY, methods.STUDY)}
