"""The disk cache of machine code.

numba's own trusts its files, sees changes to one source only, never tidies, and reads only folders that it can write.
"""

import hashlib
import os
import pickle
import re
import stat
import sysconfig
import time
import uuid
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from numba import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from .fingerprint import digest
from .sources import ENGINE

GRACE = 3600  # seconds for which another version's file stays, so that two in use do not keep evicting each other
# Paths on Windows end at 260 characters, of which the Microsoft Store's Python leaves about 80 for a file's name.
LONGEST_LABEL = 24
CHECKSUM_SIZE = hashlib.sha256().digest_size


def _is_writable(folder: Path) -> bool:
    nearest = next(filter(os.path.exists, (folder, *folder.parents)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK)


def _nearby_folder() -> Path:
    """Beside the source, unless it is installed: `pip uninstall` would leave the kernels, and Python would import their
    folder as an empty package. They stay in the environment, so that every user of an image finds them.
    """
    if {"site-packages", "dist-packages"}.isdisjoint(ENGINE.parts):
        return ENGINE / "__pycache__"
    return Path(sysconfig.get_path("data"), "var", "cache", "nufft-cos")


def _folders() -> list[Path]:
    """Where kernels may lie. They are read from any of these, and saved in the first that can."""
    own = f"nufft-cos_{digest(str(ENGINE))}"
    usual = [_nearby_folder(), Path(AppDirs("numba", appauthor=False).user_cache_dir, own)]
    if not config.CACHE_DIR:
        return usual
    named = Path(config.CACHE_DIR, own).absolute()
    # The named folder takes the place of the usual ones, but not of what an image was built with.
    return [named, *(folder for folder in usual if not (_is_writable(named) and _is_writable(folder)))]


def _refuse_if_open_to_all(file: BinaryIO) -> None:
    """Unpickling runs code. Windows is left out, since it reports this mode for every file that can be written."""
    if os.name == "posix" and os.fstat(file.fileno()).st_mode & stat.S_IWOTH:
        raise PermissionError("every user can write to its files")


def _checksum(payload: bytes) -> bytes:
    return hashlib.sha256(payload).digest()


def _log(event: str, file: Path) -> None:
    if config.DEBUG_CACHE:
        print(f"[cache] data {event} {str(file)!r}")


class CheckedCache(NullCache):
    """One file for a kernel, with a checksum. One that is damaged, or that anyone can write, counts as missing."""

    def __init__(self, name: str, surroundings: str, version: str) -> None:
        """A file replaces those of another version with the same name and surroundings."""
        label = re.sub(r"\W", "", name.rpartition(".")[2])[:LONGEST_LABEL]
        self.folders = _folders()
        self.prefix = f"{label}.{digest(name, surroundings)[:8]}."
        self.file_name = f"{self.prefix}{digest(surroundings, version)}.nbc"
        self.refusals: dict[Path, OSError] = {}  # of every folder, if the kernel could not be saved

    def load_overload(self, arguments: Any, context: Any) -> Any:
        context.refresh()
        for file in (folder / self.file_name for folder in self.folders):
            with suppress(Exception):  # unpickling can raise nearly anything
                with file.open("rb") as opened:
                    _refuse_if_open_to_all(opened)
                    checksum, payload = opened.read(CHECKSUM_SIZE), opened.read()
                if checksum == _checksum(payload):
                    _log("loaded from", file)
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, arguments: Any, compiled: Any) -> None:
        if compiled.lifted or compiled.library.has_dynamic_globals:  # it holds addresses in this process
            return
        payload, refusals = dumps(compiled._reduce()), {}
        for folder in self.folders:
            try:
                self._write(folder, _checksum(payload) + payload)
            except OSError as error:
                refusals[folder] = error
            else:
                self._prune(folder)
                return
        self.refusals = refusals

    def complaint(self) -> str:
        places = " or ".join(f"{folder} ({error.strerror or error})" for folder, error in self.refusals.items())
        return (
            f"compiled kernels cannot be saved in {places}, so each process compiles them again. "
            "Set NUMBA_CACHE_DIR to a folder that can be written"
        )

    def _write(self, folder: Path, content: bytes) -> None:
        """Atomically, since another process may be reading."""
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"{self.prefix}{uuid.uuid4().hex[:16]}.tmp"
        try:
            with open(draft, "xb", opener=partial(os.open, mode=0o644)) as opened:
                _refuse_if_open_to_all(opened)  # some file systems ignore the mode
                opened.write(content)
            os.replace(draft, folder / self.file_name)
        finally:
            draft.unlink(missing_ok=True)
        _log("saved to", folder / self.file_name)

    def _prune(self, folder: Path) -> None:
        for file in folder.glob(f"{self.prefix}*"):
            with suppress(OSError):  # another process may be pruning too
                if file.stat().st_mtime < time.time() - GRACE:
                    file.unlink()
