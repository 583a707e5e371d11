"""The disk cache of machine code. numba's own trusts its files, sees changes to one source only, and never tidies."""

import hashlib
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

GRACE = 3600  # seconds for which another version's file stays, so that two in use do not keep evicting each other


def _checksum(payload: bytes) -> bytes:
    return hashlib.sha256(payload).digest()


class CheckedCache(FunctionCache):
    """One file for a kernel, with a checksum. A damaged file counts as missing, and is written anew."""

    def __init__(self, function: Callable[..., Any], name: str, version: str) -> None:
        """A file replaces those with the same name and another version."""
        super().__init__(function)
        self.prefix, self.file_name = f"{name}.", f"{name}.{version}.nbc"

    def _load_overload(self, arguments: Any, context: Any) -> Any:
        with suppress(Exception):  # unpickling damaged bytes can raise nearly anything
            checksum, payload = self._cache_file._load_data(self.file_name)
            if checksum == _checksum(payload):
                return self._impl.rebuild(context, pickle.loads(payload))
        return None

    def _save_overload(self, arguments: Any, compiled: Any) -> None:
        if self._impl.check_cachable(compiled):
            payload = dumps(self._impl.reduce(compiled))
            with suppress(OSError):  # a full disk costs only the next process's time
                self._cache_file._save_data(self.file_name, (_checksum(payload), payload))
                self._prune()

    def _prune(self) -> None:
        for file in Path(self.cache_path).iterdir():
            with suppress(OSError):  # another process may be pruning too
                if file.name.startswith(self.prefix) and file.stat().st_mtime < time.time() - GRACE:
                    file.unlink()
