"""Stored measurements: one strict JSON file for each study. Every later release must open every earlier format."""

import json
import math
import os
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from ..exhibits.files import ResultsError, write
from ..measuring import schema
from ..measuring.provenance import Provenance
from ..measuring.rows import Data, rows_with
from ..measuring.schema import Damage
from ..studies import STUDIES
from ..studies.record import Contents
from .migrations import FORMAT_VERSION, MIGRATIONS


class StoredRun(TypedDict):
    format_version: int  # of the file. What `load` returns has been brought to the latest
    study: str
    quick: bool
    own: NotRequired[bool]  # whether flags gave it a user's own case
    provenance: Provenance
    data: Any  # the study's tables


def record(study: str, quick: bool, data: Any, origin: Provenance, own: bool = False) -> StoredRun:
    return StoredRun(format_version=FORMAT_VERSION, study=study, quick=quick, own=own, provenance=origin, data=data)


def contents_of(results: StoredRun) -> Contents:
    study = STUDIES[results["study"]]
    return study.own_contents if study.own_contents and results.get("own") else study.contents


def lacks(results: StoredRun) -> list[str]:
    """What the results lack because an earlier release measured them."""
    unclocked = any(row["clock"] == "unrecorded" for row in rows_with(results["data"], "clock"))
    of_the_clock = ["a record of which clock timed them"] if unclocked else []
    return [*contents_of(results).lacks(results["data"]), *of_the_clock]


def save(results: StoredRun, folder: Path) -> None:
    """A row a line, so that the file reads well in a diff."""
    head = json.dumps({name: value for name, value in results.items() if name != "data"}, indent=1, allow_nan=False)
    tables = (
        f'  "{name}": [\n' + ",\n".join(f"   {json.dumps(row, allow_nan=False)}" for row in rows) + "\n  ]"
        for name, rows in results["data"].items()
    )
    text = head.removesuffix("\n}") + ',\n "data": {\n' + ",\n".join(tables) + "\n }\n}\n"
    write(folder / f"{results['study']}.json", text.encode())


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return value


def _parsed(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes(), parse_constant=_finite, parse_float=_finite)
    except OSError as error:
        raise ResultsError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise Damage(error) from None


def _check_tables(results: StoredRun) -> None:
    contents, data = contents_of(results), results["data"]
    schema.check(data, contents.tables, "data")
    for table, rows in data.items():
        if not rows:
            raise Damage(f"data.{table} is empty")
    names = [case.get("name") for case in data.get("cases", ())]
    for table, rows in data.items():
        if strangers := [row["case"] for row in rows if "case" in row and row["case"] not in names]:
            raise Damage(f"data.{table} has a row of the case {strangers[0]!r}, which is not in data.cases")
    contents.check(data)


def _checked(results: Any, path: Path) -> StoredRun:
    version = results.get("format_version") if isinstance(results, dict) else None
    if type(version) is not int or version < 1:
        raise Damage(f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise ResultsError(
            f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}: upgrade nufft-cos"
        )
    schema.check(results, StoredRun, "the file")
    schema.check(results["data"], Data, "data")
    if results["study"] != path.stem or path.stem not in STUDIES:
        raise Damage(f"it holds the study {results['study']!r}")
    for migrate in MIGRATIONS[version - 1 :]:
        migrate(results["study"], results["data"])
    _check_tables(results)
    return results


def load(path: Path) -> StoredRun:
    """Read, migrate and check a file. This alone may call it damaged: whatever goes wrong later is a bug."""
    try:
        return _checked(_parsed(path), path)
    except Damage as damage:
        raise ResultsError(f"{path} is damaged: {damage}") from None


def to_be_replaced(path: Path) -> StoredRun | None:
    """The run at `path`, if there is one. A file that we cannot read may be someone else's, so it is refused."""
    try:
        return load(path) if os.path.lexists(path) else None
    except ResultsError as error:
        raise ResultsError(f"{error}. It would be replaced: move it away, or choose another folder") from None
