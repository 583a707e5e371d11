"""Stored measurements: one strict JSON file for each study. Every later release must open every earlier format."""

import json
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .rows import Data, Row

FORMAT_VERSION = 3
FIELDS = {"study": str, "quick": bool, "provenance": dict, "data": dict}


class ResultsError(ValueError):
    """Results cannot be read or written. The message is for the user."""


@contextmanager
def reading(results: Row) -> Iterator[None]:
    """Whatever goes wrong in using stored data is damage to its file."""
    try:
        yield
    except ResultsError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise ResultsError(f"{results['study']}.json is damaged: {type(error).__name__}: {error}") from None


def record(study: str, quick: bool, data: Data, origin: Row) -> Row:
    return {
        "format_version": FORMAT_VERSION,
        "study": study,
        "quick": quick,
        "provenance": origin,
        "data": data,
    }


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


def save(results: Row, folder: Path) -> None:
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
    for row in (row for rows in data.values() for row in rows if "gain" in row):
        row |= {"gain_low": row["gain"] / (1 + row["spread"]), "gain_high": row["gain"] * (1 + row["spread"])}


def _from_format_2(study: str, data: Data) -> None:
    """In the paper's study, its finufft kept its plan. That name now means a plan made in each call."""
    if study == "run":
        for row in (row for rows in data.values() for row in rows if row.get("method") == "finufft"):
            row["method"] = "finufft, plan kept"


MIGRATIONS = (_from_format_1, _from_format_2)  # each leads to the next format


def load(path: Path) -> Row:
    try:
        results: Any = json.loads(path.read_bytes(), parse_constant=_finite, parse_float=_finite)
    except OSError as error:
        raise ResultsError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise ResultsError(f"{path} is damaged: {error}") from None
    version = results.get("format_version") if isinstance(results, dict) else None
    if type(version) is not int or version < 1:
        raise ResultsError(f"{path} is damaged: its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise ResultsError(
            f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}: upgrade nufft-cos"
        )
    for name, kind in FIELDS.items():
        if not isinstance(results.get(name), kind):
            raise ResultsError(f"{path} is damaged: {name!r} is missing or not a {kind.__name__}")
    if results["study"] != path.stem:
        raise ResultsError(f"{path} is damaged: it holds the study {results['study']!r}")
    with reading(results):
        for migrate in MIGRATIONS[version - 1 :]:
            migrate(results["study"], results["data"])
    return results
