"""Machine code in fresh processes: what the disk cache may serve, and what it must not."""

import os
import shutil
import subprocess
import sys
import time

import pytest
from support import ROOT

from paper_repro.native.cache import GRACE
from paper_repro.native.jit import PLAIN
from paper_repro.native.waiting import NOTICE

pytestmark = pytest.mark.skipif(PLAIN, reason="needs the compiler")

# The quickest kernels to compile. One calls the other by its address, which differs in each process.
KERNELS = """
from paper_repro.native.calls import deferred, entry
import formula
@deferred
def inner(x: float) -> float:
    return formula.scale(x)
@entry
def outer(x: float) -> float:
    return inner(x) + 1
"""
FORMULA = """
from paper_repro.native.jit import inline
FACTOR = 1.2345
@inline
def scale(x):
    return x * FACTOR
"""
RUN = "import kernels; print(kernels.outer.run(2.0))"


class Folder:
    """A working folder with a cache of its own."""

    def __init__(self, path):
        self.path = path

    def run(self, code=RUN, **settings):
        """Runs the code in a new process, and tells what it printed and which kernels it saved."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "PAPER_"))}
        # Python's own cache overlooks an edit of the same size within a second.
        ours = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(self.path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        before = {file: file.stat().st_mtime_ns for file in self.cached()}
        command = [sys.executable, "-W", "error", "-c", code]
        done = subprocess.run(
            command, cwd=self.path, env=inherited | ours | settings, capture_output=True, encoding="utf-8", timeout=300
        )
        assert done.returncode == 0, done.stderr
        self.stderr = done.stderr
        saved = [file for file in self.cached() if before.get(file) != file.stat().st_mtime_ns]
        return done.stdout.strip(), sorted(file.name.split(".")[-4] for file in saved)

    def cached(self):
        return sorted(self.path.glob("cache/*/*.nbc"))

    def edit(self, name, old, new):
        file = self.path / name
        assert old in file.read_text(encoding="utf-8")
        file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS, encoding="utf-8")
    (tmp_path / "formula.py").write_text(FORMULA, encoding="utf-8")
    return Folder(tmp_path)


def test_compiling_is_announced_once_and_loading_never(folder):
    assert folder.run() == ("3.469", ["inner", "outer"])
    assert folder.stderr == NOTICE + "\n"
    assert folder.run() == ("3.469", [])
    assert folder.stderr == ""


def test_an_edit_recompiles_only_the_kernels_that_reach_it(folder):
    folder.run(PAPER_REPRO_QUIET="1")
    assert folder.stderr == ""
    folder.edit("formula.py", "1.2345", "5.0")
    folder.edit("kernels.py", "@deferred", "# A comment, which moves every line.\n@deferred")
    assert folder.run() == ("11.0", ["inner"])


@pytest.mark.parametrize("first", ["pass", "kernels.outer.run(1.0)"], ids=["cold", "helper-already-compiled"])
def test_a_reloaded_edit_is_kept_apart_from_the_original(folder, first):
    reload = f"""
import importlib, pathlib, formula, kernels
{first}
file = pathlib.Path("formula.py")
original = file.read_text("utf-8")
file.write_text(original.replace("1.2345", "5.0"), "utf-8")
importlib.reload(formula)
file.write_text(original, "utf-8")
importlib.reload(kernels)
{RUN}
"""
    assert folder.run(reload)[0] == "11.0"
    assert folder.run()[0] == "3.469"


def test_a_helper_that_numba_froze_before_a_change_is_not_served_later(folder):
    change = "import importlib, formula, kernels; kernels.outer.run(1.0); formula.FACTOR = 5.0"
    folder.run(f"{change}; importlib.reload(kernels); {RUN}")
    folder.edit("formula.py", "1.2345", "5.0")
    assert folder.run()[0] == "11.0"


def test_a_model_with_the_name_of_another_keeps_its_own_formula(folder):
    source = (ROOT / "paper_repro" / "models" / "nig.py").read_text(encoding="utf-8")
    source = source.replace("from ..", "from paper_repro.").replace("from .base", "from paper_repro.models.base")
    (folder.path / "mine.py").write_text(source, encoding="utf-8")
    folder.edit("mine.py", "scaled(T * delta, iz)", "scaled(2 * T * delta, iz)")
    built_in = "import paper_repro; value = paper_repro.NIG(15, -5, 0.5).log_cf(3, 1)"
    folder.run(built_in)
    ratio, _ = folder.run(f"{built_in}; import mine; print(mine.NIG(15, -5, 0.5).log_cf(3, 1) / value)")
    assert complex(ratio) == pytest.approx(2, abs=1e-14)


def test_helpers_of_one_name_from_two_processes_stay_apart(folder):
    (folder.path / "twins.py").write_text(
        """
from paper_repro.native import real
from paper_repro.native.jit import REAL, Kernel, subroutine
def make(start):
    @subroutine
    def settle(x):  # too long for LLVM to inline
        for _ in range(int(x)):
            x = real.atan2(real.log(2 + real.exp(x)), real.sincos(x)[0])
        return start + (x > 9)
    return Kernel(lambda x: settle(x) + settle(x + 1), (REAL,), str(int(start)))
one, two = make(1.0), make(2.0)
""",
        encoding="utf-8",
    )
    folder.run("import twins; twins.one.run(3.0)")
    assert folder.run("from twins import *; print(two.run(3.0), one.run(3.0))")[0] == "4.0 2.0"


def test_a_setting_that_changes_the_code_has_a_file_of_its_own(folder):
    (folder.path / "reads.py").write_text(
        """
import numpy as np
from paper_repro.native.instructions import interleave
from paper_repro.native.jit import REALS, kernel
@kernel(REALS)
def beyond(x):
    for j in range(x.size):
        x[j] = x[j + 1]
    interleave(2)
try:
    beyond.run(np.zeros(9)[:8])
except IndexError:
    print("caught")
""",
        encoding="utf-8",
    )
    assert folder.run("import reads", NUMBA_OPT="0") == ("", ["beyond"])
    assert folder.stderr == NOTICE + "\n"  # and no remark of LLVM's
    assert folder.run("import reads") == ("", ["beyond"])
    assert folder.run("import reads", NUMBA_BOUNDSCHECK="1") == ("caught", ["beyond"])
    assert folder.stderr == NOTICE + "\n"
    assert folder.run("import reads", NUMBA_NUM_THREADS="1") == ("", [])


def test_an_edit_to_one_model_changes_only_the_models_that_use_it(folder):
    shutil.copytree(ROOT / "paper_repro", folder.path / "paper_repro", ignore=shutil.ignore_patterns("__pycache__"))
    code = """
from paper_repro import ahead
from paper_repro.native import fingerprint
for name, build in ahead.steps():
    print(name, fingerprint.of_code(build.__self__.function))
"""
    before = set(folder.run(code)[0].splitlines())
    folder.edit("paper_repro/models/nig.py", "@inline\ndef log_cf", "# A comment.\n@inline\ndef log_cf")
    folder.edit("paper_repro/models/merton.py", "600.0", "500.0")
    changed = set(folder.run(code)[0].splitlines()) - before
    assert {line.split()[0].rpartition("_")[2] for line in changed} == {"Merton", "Bates"}


def test_damaged_files_are_repaired(folder):
    folder.run()
    inner, outer = folder.cached()
    factor, wrong = bytes.fromhex("8d976e1283c0f33f"), bytes.fromhex("8d976e1283c0f43f")  # 1.2345, and a little more
    assert factor in inner.read_bytes()
    inner.write_bytes(inner.read_bytes().replace(factor, wrong))  # this would load, and run
    outer.write_bytes(outer.read_bytes()[:500])
    assert folder.run() == ("3.469", ["inner", "outer"])
    inner.write_bytes(b"")
    assert folder.run() == ("3.469", ["inner"])


def test_only_old_versions_of_the_same_kernel_are_pruned(folder):
    folder.run()
    inner, outer = folder.cached()
    same_kernel = inner.name.rsplit(".", 2)[0]
    stale = [f"{same_kernel}.0123.nbc", f"{same_kernel}.0123.nbc.tmp.0a1b"]
    kept = [outer.name, "theirs.f-3.py311.nbi", "kernels.inner.another_cpu.0123.nbc"]
    for file in map(inner.with_name, stale + kept):
        file.touch()
        os.utime(file, (time.time() - 2 * GRACE,) * 2)
    (recent := inner.with_name(f"{same_kernel}.4567.nbc")).touch()
    inner.unlink()
    folder.run()
    assert {file.name for file in inner.parent.iterdir()} == {inner.name, recent.name, *kept}


@pytest.mark.parametrize("refused", ["tempfile.TemporaryFile", "os.replace"], ids=["read-only", "full"])
def test_kernels_run_where_no_cache_can_be_written(folder, refused):
    refusal = f"import os, tempfile, unittest.mock as mock; {refused} = mock.Mock(side_effect=OSError)"
    assert folder.run(f"{refusal}; {RUN}") == ("3.469", [])
    assert not list(folder.path.rglob("*.nb*"))
