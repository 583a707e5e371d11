"""The engine's source files, as they were when this process began to import them. A zipped package has none."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

ENGINE = Path(__file__).parents[1]
FILES = frozenset(ENGINE.rglob("[!.]*.py"))


def _times() -> list[tuple[int, int]] | None:
    with suppress(OSError):
        return [(status.st_mtime_ns, status.st_ctime_ns) for status in map(Path.stat, FILES)]
    return None


_FIRST_TIMES = _times()
DIGEST = hashlib.sha256(b"\0".join(file.read_bytes() for file in sorted(FILES))).hexdigest()


@cache
def holds(file: str | None) -> bool:
    return Path(file or "") in FILES


def are_untouched() -> bool:
    """If not, a module may have been imported or reloaded from another text than `DIGEST` stands for."""
    return _times() == _FIRST_TIMES
