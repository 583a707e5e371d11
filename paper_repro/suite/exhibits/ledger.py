"""Which files of a folder are ours. We replace or remove a file only if it still holds what we wrote there.

A hidden file in the folder has a line for each of ours: the digest of its content, and its name.
"""

import filecmp
import hashlib
import itertools
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .files import ResultsError, expanded, remove, write

LEDGER = ".drawn-by-paper-repro"
KEPT = "replaced-{}"  # a folder of copies, with its number

Stamp = tuple[str, str]  # a digest and a name


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _stamp(name: str, content: bytes) -> Stamp:
    plain = content.replace(b"\r\n", b"\n")  # git may change the newlines in a checkout on Windows
    return hashlib.sha256(plain).hexdigest()[:16], name


def _listed(folder: Path) -> set[Stamp]:
    lines = _content(folder / LEDGER).decode(errors="replace").splitlines()
    return {(digest, name) for digest, _, name in (line.partition(" ") for line in lines)}


def _ours(folder: Path) -> set[Stamp]:
    """Of the files that are as we left them."""
    return {stamp for stamp in _listed(folder) if stamp == _stamp(stamp[1], _content(folder / stamp[1]))}


def unlisted(folder: Path, names: Iterable[str]) -> set[str]:
    """Those of the names that the ledger says nothing of."""
    return set(names).difference(name for _, name in _listed(folder))


def _note(folder: Path, stamps: Iterable[Stamp]) -> None:
    lines = (f"{digest} {name}\n" for digest, name in sorted(stamps, key=lambda stamp: stamp[::-1]))
    write(folder / LEDGER, "".join(lines).encode())


def refuse_strangers(folder: Path, names: Iterable[str]) -> None:
    """Raise if one of these names is taken by a file that we did not write, or that has changed since."""
    ours = {name for _, name in _ours(folder)}
    strangers = [str(folder / name) for name in names if name not in ours and os.path.lexists(folder / name)]
    if strangers:
        raise ResultsError(
            f"{', '.join(strangers)} would be replaced, but paper-repro did not write what is there: "
            "move that away, or choose another folder"
        )


def update(folder: Path, files: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Write `files`, and remove those of the `outdated` that are ours. Nothing changes if a stranger is in the way."""
    folder = expanded(folder)
    refuse_strangers(folder, files)
    before, written = _ours(folder), {_stamp(name, content) for name, content in files.items()}
    gone = set(outdated).difference(files)
    _note(folder, before | written)  # both versions are ours if we are stopped halfway
    for name in gone.intersection(name for _, name in before):
        remove(folder / name)
    for name, content in files.items():
        write(folder / name, content)
    _note(folder, written | {(digest, name) for digest, name in before if name not in gone and name not in files})


@contextmanager
def keeping_copies(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """Copy files into a new folder. However the block ends, only the copies of those that it changed stay."""
    places = (folder / KEPT.format(number) for number in itertools.count(1))
    kept = next(place for place in places if not os.path.lexists(place))
    try:
        for name in names:
            write(kept / name, (folder / name).read_bytes())
        yield
    finally:
        unchanged, _, _ = filecmp.cmpfiles(folder, kept, names, shallow=False)
        for copy in (kept / name for name in unchanged):
            with suppress(OSError):
                copy.unlink()
                os.removedirs(copy.parent)  # as far as they are empty
        if changed := [name for name in names if (kept / name).exists()]:
            which = f"{changed[0]}, a file" if len(changed) == 1 else f"{len(changed)} files"
            print(f"Replaced or removed {which} that you may have edited. Copies are in {kept}", file=sys.stderr)
