"""Stored measurements: one strict JSON file for each study. Every later release must open every earlier format."""

import json
import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from . import schema
from .provenance import Provenance
from .record import Study
from .rows import Data, Row, Rows
from .schema import Damage
from .studies import STUDIES

FORMAT_VERSION = 5


class Results(TypedDict):
    format_version: int  # of the file. What `load` returns has been brought to the latest
    study: str
    quick: bool
    own: NotRequired[bool]  # whether flags gave it a user's own case
    provenance: Provenance
    data: Any  # the study's tables


class ResultsError(ValueError):
    """Results cannot be read or written. The message is for the user."""


def record(study: str, quick: bool, data: Any, origin: Provenance, own: bool = False) -> Results:
    return Results(format_version=FORMAT_VERSION, study=study, quick=quick, own=own, provenance=origin, data=data)


def study_of(results: Results) -> Study:
    study = STUDIES[results["study"]]
    return study.own if study.own and results.get("own") else study


def rows_with(data: Data, column: str) -> Iterator[Row]:
    return (row for rows in data.values() for row in rows if column in row)


def lacks(results: Results) -> list[str]:
    """What the results lack because an earlier release measured them."""
    unclocked = any(row["clock"] == "unrecorded" for row in rows_with(results["data"], "clock"))
    of_the_clock = ["a record of which clock timed them"] if unclocked else []
    return [*study_of(results).lacks(results["data"]), *of_the_clock]


def prepare(folder: Path) -> None:
    """Make sure now that results can be written to `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ResultsError(f"cannot write to {folder}: {error.strerror}") from None


def write(path: Path, content: bytes) -> None:
    """Replace a file whole, or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise ResultsError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def save(results: Results, folder: Path) -> None:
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


def _from_format_1(study: str, data: Data) -> None:
    """It timed all of the paper's rows against `direct`, and kept no interval: a row's spread stands in for one."""
    for row in data.get("throughput", ()):
        row["rival"] = "direct"
    for row in rows_with(data, "gain"):
        schema.check(row["gain"], float, "a gain")
        schema.check(row.get("spread"), schema.NotNegative, "a spread")
        row |= {"gain_low": row["gain"] / (1 + row["spread"]), "gain_high": row["gain"] * (1 + row["spread"])}


def _from_format_2(study: str, data: Data) -> None:
    """In the paper's study, its finufft kept its plan. That name now means a plan made in each call.

    The back-end study timed a call in one way only, did not part a price's error, and did not store the floors.
    """
    if study == "backends":
        floors = {"finufft": 1e-14, "pynufft": 1e-6, "fftw": 1e-14, "ducc": 5e-13}  # as its releases stated them
        for row in rows_with(data, "call"):
            schema.check(row.get("backend"), str, "a back end")
            row |= {"call_nothing_kept": None, "call_points_kept": None}
            row |= {"from_transform": None, "from_terms": None, "from_range": None}
            row["floor"] = floors.get(row["backend"], 0.0)
    if study == "run":
        for row in (row for rows in data.values() for row in rows if row.get("method") == "finufft"):
            row["method"] = "finufft, plan kept"


def _from_format_3(study: str, data: Data) -> None:
    """It did not say which clock had timed a row, and a peer that was not tuned could lack its empty settings."""
    if study == "peers":
        for row in rows_with(data, "gain"):
            row.setdefault("chosen", {})
    for row in rows_with(data, "spread"):
        row |= {"clock": "unrecorded", "disturbed": False}


def _pair_of_the_tables(throughput: Rows) -> Rows:
    """The nearest to the author's that was timed. FINUFFT was given an eighth of the paper's tolerance."""
    timed = [row.get("method") for row in throughput]
    classic = "termwise" if "termwise" in timed else "direct"
    nufft = "finufft" if "finufft" in timed else "finufft, plan kept"
    both = {"nufft_tol": 1e-9, "formula": "classic"}
    return [
        {"method": classic, "backend": classic, **both, "plan_kept": False, "arguments": ""},
        {"method": nufft, "backend": "finufft", **both, "plan_kept": nufft != "finufft", "arguments": "eps=1.25e-10"},
    ]


def _from_format_4(study: str, data: Data) -> None:
    """The oracle priced every case. The paper's study kept Classic's levelling off as the gain of its largest batch."""
    for case in data.get("cases", ()):
        case["engine_bound"] = None
    if study == "run":
        rows = data.get("throughput", [])
        data["methods"] = _pair_of_the_tables(rows)
        if plateau := [row for row in rows if (row.get("rival"), row.get("strikes")) == ("termwise at 100", 2500)]:
            data["plateau"] = [dict(row) for row in plateau]


MIGRATIONS = (_from_format_1, _from_format_2, _from_format_3, _from_format_4)  # each leads to the next format


def _parsed(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes(), parse_constant=_finite, parse_float=_finite)
    except OSError as error:
        raise ResultsError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise Damage(error) from None


def _check_tables(results: Results) -> None:
    study, data = study_of(results), results["data"]
    schema.check(data, study.tables, "data")
    for table, rows in data.items():
        if not rows:
            raise Damage(f"data.{table} is empty")
    names = [case.get("name") for case in data.get("cases", ())]
    for table, rows in data.items():
        if strangers := [row["case"] for row in rows if "case" in row and row["case"] not in names]:
            raise Damage(f"data.{table} has a row of the case {strangers[0]!r}, which is not in data.cases")
    study.check(data)


def _checked(results: Any, path: Path) -> Results:
    version = results.get("format_version") if isinstance(results, dict) else None
    if type(version) is not int or version < 1:
        raise Damage(f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise ResultsError(
            f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}: upgrade nufft-cos"
        )
    schema.check(results, Results, "the file")
    schema.check(results["data"], Data, "data")
    if results["study"] != path.stem or path.stem not in STUDIES:
        raise Damage(f"it holds the study {results['study']!r}")
    for migrate in MIGRATIONS[version - 1 :]:
        migrate(results["study"], results["data"])
    _check_tables(results)
    return results


def load(path: Path) -> Results:
    """Read, migrate and check a file. This alone may call it damaged: whatever goes wrong later is a bug."""
    try:
        return _checked(_parsed(path), path)
    except Damage as damage:
        raise ResultsError(f"{path} is damaged: {damage}") from None


def to_be_replaced(path: Path) -> Results | None:
    """The run at `path`, if there is one. A file that we cannot read may be someone else's, so it is refused."""
    try:
        return load(path) if os.path.lexists(path) else None
    except ResultsError as error:
        raise ResultsError(f"{error}. It would be replaced: move it away, or choose another folder") from None
