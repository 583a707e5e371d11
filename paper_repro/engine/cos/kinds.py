"""The kinds of contract, and their codes from an array, a list or a pandas column of labels."""

from functools import lru_cache
from typing import Annotated, Any

import numba
import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..native.calls import entry
from ..native.instructions import row as row_of
from ..native.jit import inline
from ..native.memory import reinterpret
from .contracts import Codes

KINDS = ("call", "put", "digital_call", "digital_put")
SPELLINGS: dict[Any, int] = {name: code for code, name in enumerate(KINDS)} | {"c": 0, "p": 1, 1: 0, -1: 1}
ADVICE = "pass 'call' and 'put', 'c' and 'p', or +1 and -1 (booleans and 0/1 are ambiguous)"
SCALARS = frozenset((str, int, float))
UNKNOWN, BLOCK, WORD = -1, 2**13, np.dtype(np.uint32)
Words = Annotated[NDArray[np.uint32], numba.uint32[::1].copy(readonly=True)]


def _code(label: Any) -> int:
    if isinstance(label, str | bytes):
        return SPELLINGS.get((label if isinstance(label, str) else label.decode("latin-1")).strip().lower(), UNKNOWN)
    return SPELLINGS.get(label, UNKNOWN) if checks.is_real(label.__class__) else UNKNOWN


class _Seen(dict[Any, int]):
    """Reads each string once. Numbers are not kept, or True would pass for 1."""

    def __missing__(self, label: Any) -> int:
        return self.setdefault(label, _code(label)) if isinstance(label, str | bytes) else _code(label)


@inline
def _same(labels: Words, row: int, spellings: Words, n: int, width: int) -> bool:
    if width == 4:  # that of "call", as two long words
        label, spelling = row_of(reinterpret(labels, np.int64), row, 2), row_of(reinterpret(spellings, np.int64), n, 2)
        return (label[0] ^ spelling[0]) | (label[1] ^ spelling[1]) == 0
    differences = 0
    for word in range(width):
        differences |= labels[np.uint64(row * width + word)] ^ spellings[np.uint64(n * width + word)]
    return differences == 0


@entry
def _match(labels: Words, spellings: Words, meanings: Codes, found: Codes, start: int) -> int:
    """Give each label from `start` on the meaning of its spelling. Returns the first row that has none, or -1."""
    width, n = labels.size // found.size, 0
    for row in range(start, found.size):
        if not _same(labels, row, spellings, n, width):  # neighbours are usually alike
            n = 0
            while n < meanings.size and not _same(labels, row, spellings, n, width):
                n += 1
            if n == meanings.size:
                return row
        found[np.uint64(row)] = meanings[np.uint64(n)]
    return -1


@lru_cache(64)
def _usual(dtype: np.dtype[Any]) -> tuple[Words, Codes] | None:
    """The usual spellings that this type can hold, and their codes; None if `_match` cannot read it."""
    if dtype.kind not in "USif" or dtype.itemsize % WORD.itemsize:
        return None
    held = [label for label in np.array(KINDS if dtype.kind in "US" else (1, -1), dtype) if _code(label) != UNKNOWN]
    held = held or list(np.array(["c"], dtype))
    return np.array(held, dtype).view(WORD), np.array(list(map(_code, held)), np.int8)


def _fill(labels: NDArray[Any], found: Codes) -> int:
    """Write the codes of flat, contiguous labels. Returns the first row that has none, or -1."""
    if usual := _usual(labels.dtype):
        words, (spellings, meanings) = labels.view(WORD), usual
        row = _match.run(words, spellings, meanings, found, 0)
        while row >= 0 and (code := _code(labels.item(row))) != UNKNOWN:  # once for each other spelling
            spellings, meanings = np.r_[spellings, labels[row : row + 1].view(WORD)], np.r_[meanings, np.int8(code)]
            row = _match.run(words, spellings, meanings, found, row)
        return row
    rest = iter(labels.tolist())
    try:
        found[:] = np.fromiter(map(_Seen().__getitem__, rest), np.int8, labels.size)
    except TypeError:  # the label just taken cannot be hashed
        return labels.size - len(list(rest)) - 1
    return row if found[row := int(found.argmin())] == UNKNOWN else -1


def _refusal(kind: Any, label: Any, place: str) -> Exception:
    if isinstance(label, str) or (isinstance(kind, list | tuple) and np.asarray(kind).dtype.kind == "U"):
        return ValueError(f"kind must be one of {', '.join(KINDS)}; got {str(label)!r}{place}; {ADVICE}")
    return TypeError(f"kind must be a string, got {label!r}{place}; {ADVICE}")


def codes(kind: Any) -> int | Codes:
    """Each label's index in `KINDS`: an int for a scalar, else a new array of the same shape."""
    if type(kind) in SCALARS and (code := SPELLINGS[kind] if kind in SPELLINGS else _code(kind)) != UNKNOWN:
        return code
    labels = kind if type(kind) is np.ndarray else checks.unwrapped(kind)
    if not hasattr(labels, "shape"):
        labels = np.array(labels, object)  # so that each entry keeps its type
    found: Codes = np.empty(labels.shape, np.int8)
    flat = found
    if found.ndim != 1:
        labels, flat = np.asarray(labels), found.reshape(-1)
        labels = labels.reshape(-1) if labels.flags.c_contiguous else labels.flat
    for start in range(0, flat.size, BLOCK):  # whatever has to be copied or unpacked stays small
        block = np.ascontiguousarray(labels[start : start + BLOCK])
        if (row := _fill(block, flat[start : start + BLOCK])) >= 0:
            raise _refusal(kind, block.item(row), checks.place(start + row, found.shape))
    return found if found.ndim else int(found)
