"""Looking things up in tables of rows. Each table's row type is a `TypedDict` beside the code that measures it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

AnyRow = Mapping[str, Any]
R = TypeVar("R", bound=AnyRow)

Row = dict[str, Any]
Data = dict[str, list[Row]]


def where(rows: Iterable[R], **values: object) -> list[R]:
    found = list(rows)
    for name, value in values.items():
        found = [row for row in found if row[name] == value]
    return found


def one(rows: Iterable[R], **values: object) -> R:
    if len(found := where(rows, **values)) != 1:
        raise LookupError(f"{len(found)} rows have {values}")
    return found[0]


def distinct(rows: Iterable[AnyRow], name: str) -> list[Any]:
    """The values of a column, in the order in which they first appear."""
    return list(dict.fromkeys(row[name] for row in rows))


def per_second(row: AnyRow) -> float:
    """Options a second."""
    return row["strikes"] / row["seconds"]


def rows_with(data: Data, column: str) -> Iterator[Row]:
    return (row for rows in data.values() for row in rows if column in row)
