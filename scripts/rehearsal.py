"""The untimed part of measuring a commit: run each cell once, which compiles the kernels and reads the errors."""

import hashlib
import os
import pickle
import platform
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from worker import Cell, Failure, Lacking, Suite, Worker, sample

Outcomes = dict[Cell, float | Failure]  # of a timed cell, only whether it ran matters


def is_fault(outcome: float | Failure) -> bool:
    return isinstance(outcome, Failure) and not isinstance(outcome, Lacking)


def _surroundings() -> str:
    """A digest of what an outcome depends on, besides the commit and the benchmark."""
    libraries = sorted(path.name for path in Path(sysconfig.get_path("purelib")).glob("*.dist-info"))
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return hashlib.sha256(repr([sys.version, platform.platform(), libraries, settings]).encode()).hexdigest()[:16]


def _run(tree: Path, cells: Sequence[Cell], log: IO[bytes]) -> Iterator[tuple[Cell, float | Failure]]:
    """All in one process, unless a cell kills it."""
    waiting = list(cells)
    while waiting:
        with Worker(tree, log) as worker:
            while waiting and worker.process.poll() is None:
                cell = waiting.pop(0)
                try:
                    yield cell, worker.ask(sample, cell)
                except Failure as failure:
                    yield cell, failure


def rehearse(tree: Path, cells: Sequence[Cell], suite: Suite, log: IO[bytes]) -> Outcomes:
    """The outcomes are kept beside the compiled kernels. Only a cell that raised is tried again."""
    path = tree / f"rehearsed-{_surroundings()}.pickle"
    keys = {cell: (cell, suite[cell.name].entry["version"]) for cell in cells}
    kept = {}
    with suppress(Exception):  # a missing or damaged file only costs the time to make it again
        kept = pickle.loads(path.read_bytes())

    fresh = dict(_run(tree, [cell for cell in cells if keys[cell] not in kept], log))
    for cell, outcome in fresh.items():
        if suite[cell.name].entry["unit"] == "bytes" and not isinstance(outcome, Failure):
            fresh.update(_run(tree, [cell], log))  # memory needs a process that has done nothing else
    if fresh:
        lasting = {keys[cell]: outcome for cell, outcome in fresh.items() if not is_fault(outcome)}
        path.write_bytes(pickle.dumps(kept | lasting))
    return {cell: fresh[cell] if cell in fresh else kept[keys[cell]] for cell in cells}
