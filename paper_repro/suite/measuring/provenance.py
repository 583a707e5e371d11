"""Where a measurement came from. It names no host, user or path."""

import contextlib
import datetime
import json
import os
import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path
from typing import TypedDict

import llvmlite.binding
import numba

LIBRARIES = ("nufft-cos", "numpy", "scipy", "numba", "pyFFTW", "finufft", "pynufft", "ducc0")
PEER_LIBRARIES = ("QuantLib", "pyfeng", "fourier-option-pricer")
ROOT = Path(__file__).parents[3]


class Provenance(TypedDict):
    date: str
    commit: str | None
    dirty: bool | None
    cpu: str
    cores: int | None
    threads: int
    system: str
    python: str
    libraries: dict[str, str]


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def commit() -> tuple[str | None, bool | None]:
    """The commit of this code, and whether it had uncommitted changes. Results and notebooks do not count as code."""
    git = ("git", "-C", str(ROOT))
    if (ROOT / ".git").exists() and (head := _output(*git, "rev-parse", "HEAD")):
        return head, bool(_output(*git, "status", "--porcelain", "--", ".", ":!results", ":!notebooks"))
    with contextlib.suppress(metadata.PackageNotFoundError, KeyError):  # pip notes the commit of a git URL
        source = json.loads(metadata.distribution("nufft-cos").read_text("direct_url.json") or "{}")
        return source["vcs_info"]["commit_id"], False
    return None, None


def cpu() -> str:
    name = ""
    with contextlib.suppress(OSError):
        found = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"), re.MULTILINE)
        name = found[1] if found else ""
    name = name or _output("sysctl", "-n", "machdep.cpu.brand_string") or platform.processor() or platform.machine()
    return f"{name} ({numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()})"


def provenance() -> Provenance:
    versions = {}
    for library in LIBRARIES + PEER_LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    head, dirty = commit()
    return {
        "date": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "commit": head,
        "dirty": dirty,
        "cpu": cpu(),
        "cores": os.cpu_count(),
        "threads": 1,
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "libraries": versions,
    }
