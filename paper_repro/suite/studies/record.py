"""The record of a study. The command, the store and the report know a study by nothing else."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..measuring.flags import Flag, Given
from ..measuring.timing import Progress

Measure = Callable[[bool, Progress], Any]  # from `quick` and a progress bar to the study's tables


@dataclass(frozen=True)
class Contents:
    """What a run stores, and what presents it."""

    tables: Any  # their `TypedDict`
    report: str  # the module that has their `REPORT`. It loads matplotlib, so it is imported when needed
    # Raises `schema.Damage` if a row that every release stored has gone missing.
    check: Callable[[Any], None] = lambda data: None
    # What these data lack because an earlier release measured them, as phrases.
    lacks: Callable[[Any], Iterable[str]] = lambda data: ()


@dataclass(frozen=True)
class Study:
    name: str  # of its command and its JSON file
    words: str  # for --help
    page: str
    measure: Measure
    contents: Contents
    flags: Sequence[Flag] = ()
    # From the flags that were given, and `quick`, to a measurement. It refuses a bad flag with a `ValueError`.
    from_flags: Callable[[Given, bool], Measure] | None = None
    own_contents: Contents | None = None  # of a run with such flags, if that stores other tables
