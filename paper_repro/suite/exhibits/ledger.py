"""Which files of a folder are ours. We replace or remove a file only if it still holds what we wrote there.

A hidden file in the folder has a line for each of ours: the digest of its content, and its name.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from .files import ResultsError, write

LEDGER = ".drawn-by-paper-repro"
MARK = "<!-- Drawn by `paper-repro report` from the JSON files beside it. -->"  # the first line of every page
# Versions up to 0.4 kept no ledger. They wrote each table or figure in all of these forms, which began like this.
OLD_FORMS = {
    "tables": {
        ".md": rb".+\n\n\|",
        ".csv": rb".+,.+\n",
        ".tex": rb"% .+\n\\(noindent\{\\\w+\\setlength|begin\{tabular\})|(.+\n){4}\\smallskip\\\w+\\setlength",
    },
    "figures": {
        ".png": rb"(?s)\x89PNG.{33}pHYs",  # with no word of the software that made it
        ".svg": rb"(?s)<\?xml.{200,600}</dc:format>\s+</cc:Work>",  # the same
    },
}

Entry = tuple[str, str]  # a digest and a name


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _with_plain_newlines(content: bytes) -> bytes:
    """git may change them in a checkout on Windows."""
    return content.replace(b"\r\n", b"\n")


def _entry(name: str, content: bytes) -> Entry:
    return hashlib.sha256(_with_plain_newlines(content)).hexdigest()[:16], name


def _of_earlier_versions(folder: Path) -> Iterator[str]:
    pages = [page.name for page in folder.glob("*.md") if _content(page).startswith(MARK.encode())]
    yield from pages
    for place, openings in OLD_FORMS.items() if pages else ():
        for stem in {path.stem for path in folder.glob(f"{place}/*")}:
            forms = {f"{place}/{stem}{suffix}": opening for suffix, opening in openings.items()}
            if all(_opens_with(folder / name, opening) for name, opening in forms.items()):
                yield from forms


def _opens_with(path: Path, opening: bytes) -> bool:
    content = _content(path)
    return bool(re.match(opening, content) or re.match(opening, _with_plain_newlines(content)))


def _ours(folder: Path) -> set[Entry]:
    """The entries of the files that are as we left them."""
    if not (folder / LEDGER).exists():
        return {_entry(name, _content(folder / name)) for name in _of_earlier_versions(folder)}
    lines = _content(folder / LEDGER).decode(errors="replace").splitlines()
    listed = {(digest, name) for digest, _, name in (line.partition(" ") for line in lines)}
    return listed & {_entry(name, _content(folder / name)) for _, name in listed}


def _note(folder: Path, entries: Iterable[Entry]) -> None:
    lines = (f"{digest} {name}\n" for digest, name in sorted(entries, key=lambda entry: entry[::-1]))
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
    refuse_strangers(folder, files)
    before, written = _ours(folder), {_entry(name, content) for name, content in files.items()}
    gone = set(outdated).difference(files)
    _note(folder, before | written)  # both versions are ours if we are stopped halfway
    for path in (folder / name for _, name in before if name in gone):
        try:
            path.unlink()
        except OSError as error:
            raise ResultsError(f"cannot remove {path}, which is out of date: {error.strerror}") from None
    for name, content in files.items():
        write(folder / name, content)
    _note(folder, written | {(digest, name) for digest, name in before if name not in gone and name not in files})
