"""A commit as it is measured: its package, on the libraries that it pins. Both are kept under .asv/."""

import compileall
import hashlib
import importlib.util
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import InvalidRequirement, Requirement

from gate.repository import PACKAGE, PINS, ROOT, NoVerdict, environment, git, text_at


class Build(NamedTuple):
    """Commits that differ only in their docs or tests have the same build."""

    package: str  # git's hash of its folder
    pins: tuple[str, ...]  # only those that the installed libraries do not meet

    def folders(self) -> list[str]:
        """What goes first on the path. The package's folder also keeps its compiled kernels."""
        trees, libraries = ROOT / ".asv" / "trees", ROOT / ".asv" / "libraries"
        folders = [_kept(trees / self.package, lambda draft: unpack(self.package, draft / PACKAGE))]
        for pin in self.pins:
            name = hashlib.sha256(f"{pin} {sys.implementation.cache_tag}".encode()).hexdigest()[:16]
            folders.append(_kept(libraries / name, partial(_install, pin)))
        return folders

    def version(self, library: str) -> str | None:
        found = metadata.distributions(name=library, path=[*self.folders(), *sys.path])
        return next((distribution.version for distribution in found), None)


def _pins(commit: str) -> set[str]:
    pins = (line.partition(" #")[0].strip() for line in text_at(commit, PINS).splitlines())
    return {pin for pin in pins if pin and not pin.startswith(("#", "-"))}


def build_of(commit: str) -> Build:
    return Build(git("rev-parse", f"{commit}:{PACKAGE}"), tuple(sorted(filter(_is_unmet, _pins(commit)))))


def idle_pins(base: str, head: str) -> list[str]:
    """The new pins that name no installed library, perhaps by a slip of the pen."""
    new = sorted(_pins(head) - _pins(base))
    return [pin for pin in new if not any(metadata.distributions(name=Requirement(pin).name))]


def changed_libraries(base: Build, head: Build) -> list[str]:
    """Such as "finufft 2.6.0 → 2.7.0"."""
    names = sorted({Requirement(pin).name for pin in {*base.pins} ^ {*head.pins}})
    return [f"{name} {base.version(name)} → {head.version(name)}" for name in names]


def _is_unmet(pin: str) -> bool:
    """As for pip, a pin says nothing of a library that is not installed."""
    try:
        wanted = Requirement(pin)
        installed = metadata.version(wanted.name)
    except InvalidRequirement:
        raise NoVerdict(f"The pin {pin!r} in {PINS} cannot be installed: write it as NAME==VERSION.") from None
    except metadata.PackageNotFoundError:
        return False
    applies = wanted.marker is None or wanted.marker.evaluate()
    return applies and (wanted.url is not None or not wanted.specifier.contains(installed, prereleases=True))


def _kept(folder: Path, fill: Callable[[Path], None]) -> str:
    """The folder appears whole, or not at all."""
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            fill(draft := Path(scratch, "draft"))
            if not folder.exists():  # another run may have been quicker
                draft.rename(folder)
        compileall.compile_dir(folder, quiet=2)  # so that a first import costs the same on both sides
    return str(folder)


def unpack(tree: str, folder: Path) -> None:
    with tempfile.NamedTemporaryFile(suffix=".zip") as archive:
        git("archive", f"--output={archive.name}", tree)
        shutil.unpack_archive(archive.name, folder)


def _install(pin: str, folder: Path) -> None:
    print(f"Installing {pin} under .asv/.", flush=True)
    command = [sys.executable, "-m", "pip", "install", "--disable-pip-version-check", "--no-compile"]
    if not importlib.util.find_spec("pip") and shutil.which("uv"):  # an environment that uv made has no pip
        command = ["uv", "pip", "install", "--python", sys.executable]
    command += ["--quiet", "--no-deps", "--target", str(folder), pin]
    done = subprocess.run(command, env=environment(), capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise NoVerdict(f"{done.stderr.strip()}\nThe pin {pin} in {PINS} cannot be installed.")
