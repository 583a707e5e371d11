"""Stored measurements: one strict JSON file for each study. Every later release must open every earlier format."""

import json
import os
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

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


def _as_json(results: StoredRun) -> bytes:
    """A row a line, so that the file reads well in a diff."""
    head = json.dumps({name: value for name, value in results.items() if name != "data"}, indent=1)
    tables = (
        f'  "{name}": [\n' + ",\n".join(f"   {json.dumps(row)}" for row in rows) + "\n  ]"
        for name, rows in results["data"].items()
    )
    return (head.removesuffix("\n}") + ',\n "data": {\n' + ",\n".join(tables) + "\n }\n}\n").encode()


def save(results: StoredRun, folder: Path) -> None:
    """Nothing is written that `load` would refuse."""
    path = folder / f"{results['study']}.json"
    try:
        _from_json(content := _as_json(results), path)
    except (Damage, TypeError) as fault:  # the latter for a value that JSON cannot hold
        raise ResultsError(f"the run is not stored, since {path} could then not be loaded: {fault}") from None
    write(path, content)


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


def _from_json(content: bytes, path: Path) -> StoredRun:
    try:
        results: Any = json.loads(content)
    except ValueError as error:
        raise Damage(f"it is not JSON ({error})") from None
    fields = StoredRun.__required_keys__
    if not isinstance(results, dict) or len(fields.intersection(results)) < len(fields) / 2:
        raise ResultsError(f"{path} does not hold results of paper-repro")
    version = results.get("format_version")
    if type(version) is not int or version < 1:
        raise Damage(f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise ResultsError(
            f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}: upgrade nufft-cos"
        )
    try:
        json.dumps(results, allow_nan=False)
    except ValueError:
        raise Damage("it has a number that is not finite") from None
    schema.check(results, StoredRun, "the file")
    schema.check(results["data"], Data, "data")
    if results["study"] not in STUDIES:
        raise ResultsError(f"{path} holds the study {results['study']!r}, which this release does not know")
    for migrate in MIGRATIONS[version - 1 :]:
        migrate(results["study"], results["data"])
    _check_tables(stored := cast(StoredRun, results))
    return stored


def load(path: Path) -> StoredRun:
    """Read, migrate and check a file of any name. This alone may call it damaged: what goes wrong later is a bug."""
    try:
        return _from_json(path.read_bytes(), path)
    except OSError as error:
        raise ResultsError(f"cannot read {path}: {error.strerror}") from None
    except Damage as damage:
        raise ResultsError(f"{path} is damaged: {damage}") from None


def load_study(folder: Path, study: str) -> StoredRun:
    results = load(path := folder / f"{study}.json")
    if results["study"] != study:
        raise ResultsError(f"{path} holds another study, and should be named {results['study']}.json")
    return results


def to_be_replaced(folder: Path, study: str) -> StoredRun | None:
    """The folder's run of a study, if it has one. A file that we cannot read may be someone else's, and is refused."""
    try:
        return load_study(folder, study) if os.path.lexists(folder / f"{study}.json") else None
    except ResultsError as error:
        raise ResultsError(f"{error}. It would be replaced: move it away, or choose another folder") from None
