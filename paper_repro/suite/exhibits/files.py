"""Writing a file so that a failure loses nothing."""

import os
import tempfile
from pathlib import Path


class ResultsError(ValueError):
    """Results cannot be read or written. The message is for the user."""


def expanded(path: str | os.PathLike[str]) -> Path:
    """With `~` read as a shell reads it. `Path.expanduser` would raise on a name such as `~draft`."""
    return Path(os.path.expanduser(Path(path)))


def prepare(folder: Path) -> None:
    """Make sure now that results can be written to `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ResultsError(f"cannot write to {folder}: {error.strerror}") from None


def remove(path: Path) -> None:
    try:
        path.unlink()
    except OSError as error:
        raise ResultsError(f"cannot remove {path}, which is out of date: {error.strerror}") from None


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
