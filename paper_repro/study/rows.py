"""Looking things up in tables of rows."""

from typing import Any

Row = dict[str, Any]
Rows = list[Row]
Data = dict[str, Rows]


def where(rows: Rows, **values: Any) -> Rows:
    return [row for row in rows if all(row[name] == value for name, value in values.items())]


def one(rows: Rows, **values: Any) -> Row:
    if len(found := where(rows, **values)) != 1:
        raise LookupError(f"{len(found)} rows have {values}")
    return found[0]


def distinct(rows: Rows, name: str) -> list[Any]:
    """The values of a column, in the order in which they first appear."""
    return list(dict.fromkeys(row[name] for row in rows))


def per_second(row: Row) -> float:
    """Options a second."""
    return row["strikes"] / row["seconds"]
