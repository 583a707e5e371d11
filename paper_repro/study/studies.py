"""One record for each study. The command, the store and the report know a study only by its record."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from . import backend_flags, backends, case_flags, methods, own_run, paper, paper_formats, peers
from .flags import Flag, Given
from .timing import Progress

Measure = Callable[[bool, Progress], Any]  # from `quick` and a progress bar to the study's tables


@dataclass(frozen=True)
class Study:
    name: str  # of its command and its JSON file
    words: str  # for --help
    tables: Any  # the `TypedDict` of its stored tables
    measure: Measure
    page: str
    report: str  # the module of `report/` that has its `REPORT`. It loads matplotlib, so it is imported when needed
    # Raises `schema.Damage` if a row that every release stored has gone missing.
    check: Callable[[Any], None] = lambda data: None
    # What these data lack because an earlier release measured them, as phrases.
    lacks: Callable[[Any], Iterable[str]] = lambda data: ()
    flags: Sequence[Flag] = ()
    # From the flags that were given, and `quick`, to a measurement. It refuses a bad flag with a `ValueError`.
    from_flags: Callable[[Given, bool], Measure] | None = None
    # The record for a user's own case, if that has other tables and another report.
    own: "Study | None" = None


_PAPERS_RUN = Study(
    "run",
    "measure the paper's tables, figure and claims, or run its experiment on your own case",
    paper.PaperData,
    paper.measure,
    page="paper.md",
    report="paper",
    check=paper_formats.check,
    lacks=paper_formats.lacks,
    flags=case_flags.FLAGS,
    from_flags=own_run.measurement,
)
_OWN_RUN = replace(_PAPERS_RUN, tables=own_run.OwnData, report="own_run", check=own_run.check, lacks=lambda data: ())
RUN = replace(_PAPERS_RUN, own=_OWN_RUN)
BACKENDS = Study(
    "backends",
    "compare the back ends across tolerances",
    backends.BackendsData,
    backends.measure,
    page="backends.md",
    report="backends",
    check=backends.check,
    lacks=backends.lacks,
    flags=backend_flags.FLAGS,
    from_flags=backend_flags.measurement,
)
PEERS = Study(
    "peers",
    "time other Python pricers side by side",
    peers.PeersData,
    peers.measure,
    page="peers.md",
    report="peers",
    lacks=peers.lacks,
)
METHODS = Study(
    "methods",
    "race COS against rival methods: time against error",
    methods.MethodsData,
    methods.measure,
    page="methods.md",
    report="methods",
)
STUDIES = {study.name: study for study in (RUN, BACKENDS, PEERS, METHODS)}
