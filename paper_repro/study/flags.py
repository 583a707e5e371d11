"""How a study declares its flags, and reads the words that they were given. A bad word is a `ValueError`."""

from collections.abc import Mapping
from typing import NamedTuple

from .. import checks


class Flag(NamedTuple):
    name: str  # as it is typed, with its dashes
    placeholder: str
    words: str
    many: bool = False


Given = Mapping[str, str]  # by flag, what was typed after it


def items(given: Given, flag: str) -> list[str]:
    """The items of a list, which spaces or commas separate."""
    if not (found := given[flag].replace(",", " ").split()):
        raise ValueError(f"{flag} needs a value, got {given[flag]!r}")
    return found


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{flag} must be a number, got {text!r}") from None


def positive(flag: str, text: str) -> float:
    return checks.number(flag, number(flag, text), checks.POSITIVE)


def fraction(flag: str, text: str) -> float:
    return checks.number(flag, number(flag, text), checks.FRACTION)


def counts(given: Given, flag: str, low: int, high: int) -> tuple[int, ...]:
    """Distinct whole numbers, in rising order."""
    found = set()
    for text in items(given, flag):
        if not (value := number(flag, text)).is_integer():
            raise ValueError(f"{flag} must be whole numbers, got {text!r}")
        found.add(checks.whole_number(flag, int(value), low, high))
    return tuple(sorted(found))
