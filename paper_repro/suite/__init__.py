"""The suite, for a notebook or a script: run a study, load its results, time functions, and get true prices.

>>> results = run("paper", part="heston", backends=["finufft", "pynufft"], quick=True)  # doctest: +SKIP
>>> results.table("table3").save("table3.tex")  # doctest: +SKIP
"""

import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from paper_repro.engine import checks

from .exhibits.blocks import Figure, Number, Table
from .exhibits.files import expanded
from .measuring import timing
from .measuring.flags import refusing_bad_input
from .measuring.progress import with_a_bar
from .measuring.provenance import provenance
from .measuring.true_prices import true_prices
from .results import document, store
from .studies import STUDIES
from .studies.record import Study

__all__ = ["Figure", "Number", "Results", "Table", "load", "printed", "run", "time_calls", "true_prices"]

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, repr=False)
class Results:
    """One run of one study, as `run` and `load` give it. It prints as the study's answer.

    Arguments:
        stored: what its JSON file holds, brought to the latest format. `stored["provenance"]` names the machine.
    """

    stored: store.StoredRun

    def _all(self, kind: type) -> dict[str, Any]:
        return {each.name: each for each in document.exhibits(self.stored).values() if isinstance(each, kind)}

    def _one(self, kind: type, name: str) -> Any:
        found = self._all(kind)
        return found[checks.choice(f"the {kind.__name__.lower()}'s name", Path(name).stem, found)]

    @property
    def tables(self) -> list[str]:
        """The names of its tables."""
        return list(self._all(Table))

    @property
    def figures(self) -> list[str]:
        """The names of its figures."""
        return list(self._all(Figure))

    def table(self, name: str) -> Table:
        """The table whose file has this `name`, such as "table2" or "table2.csv"."""
        return self._one(Table, name)

    def figure(self, name: str) -> Figure:
        """The figure whose file has this `name`, such as "figure1" or "figure1.png"."""
        return self._one(Figure, name)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write its JSON, pages, tables and figures to `folder`, as the command does.

        That replaces the folder's earlier run of this study. A file that we did not write is refused, not replaced.
        Where we cannot tell, as in a folder of an earlier release, it keeps a copy and prints where.
        """
        document.check_folder(expanded(folder), self.stored["study"])
        document.publish(self.stored | {"format_version": store.FORMAT_VERSION}, expanded(folder))

    def __repr__(self) -> str:
        shown = (block for block in document.answer(self.stored) if not isinstance(block, Figure))
        return "\n\n".join(map(document.markdown, shown))

    _repr_markdown_ = __repr__


def _study(name: str) -> Study:
    by_name = {"paper": STUDIES["run"], **STUDIES}
    return by_name[checks.choice("study", name, by_name)]


def run(
    study: str = "paper",
    *,
    quick: bool = False,
    out: str | PathLike[str] | None = None,
    progress: bool = False,
    **choices: Any,
) -> Results:
    """Measure a study, as `paper-repro` does, and return its `Results`. A whole study takes a few minutes.

    Arguments:
        study: "paper" (which the command calls "run"), "backends", "peers" or "methods".
        quick: take fewer samples and sizes, for a rough look.
        out: a folder to write the results to, as `Results.save` does. Without it, nothing is written.
        progress: show a progress bar.
        choices: the command's flags, as keywords. A list may also be one value, and None means the default.

    The choices of "paper" and "backends" are:
        model: a built-in model's name, or a model object such as a `CustomModel`.
        params: a dictionary of the named model's parameters.
        maturity, forward, truncation: T in years, F, and the truncation level L.
        strike_range: the lowest and the highest strike.
        strikes, terms: lists of the counts of strikes, and of the numbers of terms M.
        backends: a list of back ends' names, or of `LibraryBackend` classes.
        tolerances: a list of tolerances to give the transform.
        formula: for "paper" only. "classic", "alternative", or a list of both.
        part: for "paper" only. "vg" measures the cases of its Table 2, and "heston" those of Table 3 and Figure 1.
        tol: for "backends" only. The accuracy wanted in the price, for which it advises a setting.

    With any choice, "paper" makes the paper's experiment and scores no claims. A bad choice raises a `ValueError`.
    """
    chosen = _study(study)
    flags = {flag.keyword: flag.name for flag in chosen.flags}
    if unknown := [keyword for keyword in choices if keyword not in flags]:
        raise TypeError(
            f"the study {study!r} has no choice {unknown[0]!r}. Its choices are: {', '.join(flags) or 'none'}"
        )
    given = {flags[keyword]: value for keyword, value in choices.items() if value is not None}
    with refusing_bad_input():
        measure = chosen.from_flags(given, quick) if given and chosen.from_flags else chosen.measure
    if out is not None:
        document.check_folder(expanded(out), chosen.name)
    origin = provenance()
    with refusing_bad_input():
        data = measure(quick, with_a_bar if progress else timing.silently)
    results = store.record(chosen.name, bool(quick), data, origin, own=bool(given))
    if out is not None:
        document.publish(results, expanded(out))
    return Results(results)


def load(path: str | PathLike[str] = "results", study: str = "paper") -> Results:
    """Return the `Results` that this or any earlier release stored.

    Arguments:
        path: a study's JSON file under any name, or the folder that holds it.
        study: which study to take from a folder: "paper", "backends", "peers" or "methods".
    """
    path = expanded(path)
    is_file = path.is_file() or path.suffix == ".json"
    return Results(store.load(path) if is_file else store.load_study(path, _study(study).name))


def printed(name: str) -> Table:
    """Return a `Table` with the values that the paper prints, for comparison.

    Arguments:
        name: "table1" for the Variance Gamma cases, "table2" for their options a second, or "table3" for Heston's.
    """
    from .studies.paper.tables import as_printed  # like every page's code, it is loaded when needed

    tables = {table.name: table for table in as_printed()}
    return tables[checks.choice("name", name, tables)]


def time_calls(calls: Mapping[Key, Callable[[], Any]], *, quick: bool = False) -> dict[Key, float]:
    """Time functions side by side, as the studies do, and return the median seconds of a call of each, by its name.

    Each is called once first. They then take turns on one thread, so that a busy moment slows them all alike.
    It warns if other work on the machine stretched the times.

    Arguments:
        calls: functions that take no arguments, by any names that you like.
        quick: take 5 turns in place of 35.
    """
    if not isinstance(calls, Mapping) or not all(map(callable, calls.values())):
        raise TypeError(f"calls must be a dictionary of functions that take no arguments, got {calls!r}")
    timings = timing.compare(calls, timing.QUICK if quick else timing.FULL)
    if any(each["disturbed"] for each in timings.values()):
        words = "The machine was busy, and disturbed these times and their ratios. Time again when it is quiet."
        warnings.warn(words, RuntimeWarning, stacklevel=2)
    return {name: each["seconds"] for name, each in timings.items()}
