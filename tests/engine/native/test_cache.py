"""Machine code in fresh processes: what the disk cache may serve, and what it must not."""

import os
import re
import shutil
import subprocess
import sys
import time

import numba
import pytest
from support import ROOT

from paper_repro.engine.models import nig
from paper_repro.engine.native import fingerprint
from paper_repro.engine.native.cache import GRACE, CheckedCache
from paper_repro.engine.native.extensions import Extensions
from paper_repro.engine.native.jit import PLAIN
from paper_repro.engine.native.waiting import NOTICE

pytestmark = pytest.mark.skipif(PLAIN, reason="needs the compiler")

# The quickest kernels to compile. One calls the other by its address, which differs in each process.
KERNELS = """
from paper_repro.engine.native.calls import deferred, entry
import formula
@deferred
def inner(x: float) -> float:
    return formula.scale(x)
@entry
def outer(x: float) -> float:
    return inner(x) + 1
"""
FORMULA = """
from paper_repro.engine.native.jit import inline
FACTOR = 1.2345
@inline
def scale(x):
    return x * FACTOR
"""
RUN = "import kernels; print(kernels.outer.run(2.0))"
VERSIONS = """
from paper_repro.engine import ahead
from paper_repro.engine.native import fingerprint, jit
ahead.steps()
for name, kernel in jit.Kernel.registry.items():
    print(name, fingerprint.of_code(kernel.function, kernel.arguments, kernel.result))
"""


class Folder:
    """A working folder with a cache of its own."""

    def __init__(self, path):
        self.path = path

    def run(self, code=RUN, *flags, **settings):
        """Runs the code in a new process, and tells what it printed and which kernels it saved."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "PAPER_"))}
        # Python's own cache overlooks an edit of the same size within a second.
        ours = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(self.path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        ours["PYTHONIOENCODING"] = "utf-8"
        before = {file: file.stat().st_mtime_ns for file in self.cached()}
        command = [sys.executable, *flags, "-W", "error", "-c", code]
        done = subprocess.run(
            command, cwd=self.path, env=inherited | ours | settings, capture_output=True, encoding="utf-8", timeout=300
        )
        assert done.returncode == 0, done.stderr
        self.stderr = done.stderr
        saved = [file for file in self.cached() if before.get(file) != file.stat().st_mtime_ns]
        return done.stdout.strip(), sorted(file.name.split(".")[0] for file in saved)

    def cached(self):
        return sorted(self.path.rglob("*.nbc"))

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
    assert folder.stderr == NOTICE + "\n" and "NUMBA_DISABLE_JIT=1" in NOTICE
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
    source = (ROOT / "paper_repro" / "engine" / "models" / "nig.py").read_text(encoding="utf-8")
    source = source.replace("from ..", "from paper_repro.").replace("from .base", "from paper_repro.engine.models.base")
    (folder.path / "mine.py").write_text(source, encoding="utf-8")
    folder.edit("mine.py", "scaled(T * delta, iz)", "scaled(2 * T * delta, iz)")
    built_in = "import paper_repro; value = paper_repro.NIG(15, -5, 0.5).log_cf(3, 1)"
    folder.run(built_in)
    ratio, _ = folder.run(f"{built_in}; import mine; print(mine.NIG(15, -5, 0.5).log_cf(3, 1) / value)")
    assert complex(ratio) == pytest.approx(2, abs=1e-14)


def test_helpers_of_one_name_from_two_processes_stay_apart(folder):
    (folder.path / "twins.py").write_text(
        """
from paper_repro.engine.native import real
from paper_repro.engine.native.jit import REAL, Kernel, subroutine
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
from paper_repro.engine.native.instructions import interleave
from paper_repro.engine.native.jit import Reals
from paper_repro.engine.native.calls import entry
@entry
def beyond(x: Reals) -> None:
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
    before = set(folder.run(VERSIONS)[0].splitlines())
    folder.edit("paper_repro/engine/models/nig.py", "@inline\ndef log_cf", "# A comment.\n@inline\ndef log_cf")
    folder.edit("paper_repro/engine/models/merton.py", "600.0", "500.0")
    changed = set(folder.run(VERSIONS)[0].splitlines()) - before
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


needs_modes = pytest.mark.skipif(os.name != "posix", reason="needs the modes of Unix")


@needs_modes
def test_a_file_that_everyone_can_write_is_replaced_and_not_loaded(folder):
    folder.run()
    inner, outer = folder.cached()
    inner.chmod(0o646)
    outer.chmod(0o664)
    assert folder.run() == ("3.469", ["inner"])
    assert folder.run() == ("3.469", [])


@pytest.mark.parametrize("umask", [0, 0o077])
def test_our_own_files_load_under_any_umask(folder, umask):
    code = f"import os; os.umask({umask}); {RUN}"
    assert folder.run(code) == ("3.469", ["inner", "outer"])
    assert folder.run(code) == ("3.469", [])


@needs_modes
def test_a_file_system_that_ignores_modes_is_named_and_not_used(folder):
    mounted = f"""
import os
os.umask(0)
real_open = os.open
os.open = lambda path, flags, mode: real_open(path, flags, 0o777)
{RUN}"""
    assert folder.run(mounted) == ("3.469", [])
    assert "every user can write" in folder.stderr and str(folder.path / "cache") in folder.stderr


@pytest.mark.parametrize("site", ["site-packages", "dist-packages"])
def test_an_installed_package_keeps_its_kernels_in_the_environment_but_not_in_its_own_folder(folder, site):
    (installed := folder.path / "env" / "lib" / site).mkdir(parents=True)
    for name in ("kernels.py", "formula.py"):
        (folder.path / name).rename(installed / name)

    def in_environment(name):
        return (
            f"import sys, sysconfig, numba; sys.path.append('{name}/lib/{site}'); "
            f"sysconfig.get_config_vars()['base'] = {str(folder.path / name)!r}; {RUN}"
        )

    assert folder.run(in_environment("env"), NUMBA_CACHE_DIR="") == ("3.469", ["inner", "outer"])
    assert sorted(file.name for file in installed.iterdir()) == ["formula.py", "kernels.py"]
    (folder.path / "env").rename(folder.path / "image")
    assert folder.run(NOTHING_WRITABLE + in_environment("image"), NUMBA_CACHE_DIR="") == ("3.469", [])
    assert folder.stderr == ""


def test_only_old_versions_of_the_same_kernel_are_pruned(folder):
    folder.run()
    inner, outer = folder.cached()
    same_kernel = inner.name.rsplit(".", 2)[0]
    stale = [f"{same_kernel}.0123.nbc", f"{same_kernel}.0a1b.tmp"]
    kept = [outer.name, "theirs.f-3.py311.nbi", "inner.another_cpu.0123.nbc"]
    for file in map(inner.with_name, stale + kept):
        file.touch()
        os.utime(file, (time.time() - 2 * GRACE,) * 2)
    (recent := inner.with_name(f"{same_kernel}.4567.nbc")).touch()
    inner.unlink()
    folder.run()
    assert {file.name for file in inner.parent.iterdir()} == {inner.name, recent.name, *kept}


def test_every_built_in_kernel_has_a_version_and_the_same_one_without_docstrings(folder):
    versions, _ = folder.run(VERSIONS)
    assert "cos." in versions and "None" not in versions
    assert folder.run(VERSIONS, "-OO")[0] == versions


def test_constants_count_by_where_they_are_used():
    assert fingerprint.of_code(lambda x: (x + 2.0) * 3.0 - 2.0) != fingerprint.of_code(lambda x: (x + 2.0) * 3.0 - 3.0)


def version_of(source, optimize=0):
    exec(compile(source, "formula.py", "exec", optimize=optimize), scope := {})
    return fingerprint.of_code(scope["f"])


GUARDED = """
def f(x):
    "A docstring."
    x = 2 * x
    try:
        x = first(x)
        x = second(x)
    except Exception:
        x = 0.0
    return x
"""


def test_moving_a_statement_out_of_a_try_changes_the_version():
    moved = GUARDED.replace("        x = second(x)\n", "").replace("    return", "    else: x = second(x)\n    return")
    assert version_of(GUARDED) != version_of(moved)
    assert version_of(GUARDED) == version_of(GUARDED, optimize=2)


def test_the_kind_of_each_argument_counts():
    assert len({version_of(f"def f(x, {rest}): return y") for rest in ("y", "*y", "*, y", "**y")}) == 4


@pytest.mark.parametrize("others", [0, 300], ids=["few names", "too many for one byte"])
def test_a_dotted_name_is_read_whole(others):
    body = [*(f"x = other_{n}" for n in range(others)), "return a.b.c(x.d, e) + [f.g for _ in x][0].h"]
    exec("def function(x): " + "; ".join(body), scope := {})
    names = fingerprint._dotted_names(scope["function"].__code__)
    assert names[:3] == [("a", "b", "c"), ("e",), ("f", "g")]
    assert len(names) == 3 + others


def test_no_path_is_too_long_for_the_python_of_the_microsoft_store():
    site_packages, longest_path = 138, 259
    deepest = max(len(str(file.parent.relative_to(ROOT))) for file in (ROOT / "paper_repro").rglob("*.py"))
    name = CheckedCache(ROOT / "a.py", "a.<lambda>_" + "Model" * 20, "surroundings", "version").file_name
    assert site_packages + deepest + len(f"//__pycache__/{name}") <= longest_path
    assert re.fullmatch(r"[\w.]+", name)


# Root may write anywhere, and Windows ignores a folder's mode. So the refusals are made in the process itself.
READ_ONLY = """
import errno, os, sys
def is_refused(path):
    return isinstance(path, (str, os.PathLike)) and {refused!r} in os.fspath(path)
def refuse(event, arguments):
    writes = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
    if writes and is_refused(arguments[0]):
        raise OSError(errno.EROFS, "Read-only file system")
import numba
sys.addaudithook(refuse)
os.access = lambda path, mode: not is_refused(path)
"""
NOTHING_WRITABLE = READ_ONLY.format(refused="")


@pytest.mark.parametrize("settings", [{}, {"NUMBA_CACHE_DIR": ""}], ids=["named", "beside-the-source"])
def test_a_read_only_cache_is_read(folder, settings):
    assert folder.run(**settings) == ("3.469", ["inner", "outer"])
    assert folder.run(NOTHING_WRITABLE + RUN, **settings) == ("3.469", [])
    assert folder.stderr == ""


def test_a_named_folder_adds_to_a_read_only_cache_and_replaces_a_writable_one(folder):
    folder.run(NUMBA_CACHE_DIR="")
    folder.edit("kernels.py", "+ 1", "* 1")
    assert folder.run(READ_ONLY.format(refused="__pycache__") + RUN) == ("2.469", ["outer"])
    assert folder.run() == ("2.469", ["inner"])


def test_kernels_are_saved_in_the_next_folder_that_takes_them(folder):
    (folder.path / "cache").touch()
    assert folder.run() == ("3.469", ["inner", "outer"])
    assert folder.run() == ("3.469", [])
    assert folder.stderr == ""


def test_a_failure_to_save_is_told_once_and_costs_no_result(folder):
    assert folder.run(NOTHING_WRITABLE + RUN) == ("3.469", [])
    _, complaint = folder.stderr.splitlines()
    assert "cannot be saved" in complaint and str(folder.path / "cache") in complaint and "Read-only" in complaint
    folder.run(NOTHING_WRITABLE + RUN, PAPER_REPRO_QUIET="1")
    assert folder.stderr == ""


def test_a_failed_write_leaves_no_draft(folder):
    full = "import os, unittest.mock as mock; os.replace = mock.Mock(side_effect=OSError('full'))"
    elsewhere = {"XDG_CACHE_HOME": str(folder.path / "user")}
    assert folder.run(f"{full}; {RUN}", **elsewhere) == ("3.469", [])
    assert not list(folder.path.rglob("*.tmp"))


def test_compile_names_the_folder_and_fails_if_it_cannot_save(folder):
    command = "import kernels; from paper_repro import cli, native\n"
    command += "native.jit.Kernel.registry = {'outer': kernels.outer}\n"
    command += "cli.ahead._make_every_kernel = list\n"
    status, _ = folder.run(f"{command}{NOTHING_WRITABLE}print(cli.main(['compile']))")
    assert status == "1"
    assert folder.stderr.count("cannot be saved") == 1 and str(folder.path / "cache") in folder.stderr


EXTENDED = """
import math, numba, operator
from numba import extending, types
from paper_repro.engine.native.jit import inline
{}
@inline
def scale(x):
    return {}
"""
UNREADABLE = {
    "a module that is handed on": (
        "import formula\nK = 1.5\nf = numba.njit(lambda x, settings: x * settings.K)",
        "f(x, formula)",
    ),
    "overload": ("def f(x): ...\nextending.overload(f)(lambda x: lambda x: x * 1.5)", "f(x)"),
    "method": ("extending.overload_method(types.Float, 'f')(lambda x: lambda x: x * 1.5)", "x.f()"),
    "library function": ("extending.overload(math.dist)(lambda x: lambda x: x * 1.5)", "math.dist(x)"),
    "intrinsic": (
        "TABLE = {'a': 1.5}\n"
        "f = extending.intrinsic(lambda _: (types.float64(), lambda c, *_: c.get_constant(types.float64, TABLE['a'])))",
        "x * f()",
    ),
}
READABLE = """
first = numba.njit(lambda x: x * 1.5)
second = extending.register_jitable(lambda x: x * 2.5)
def unreached(x): ...
extending.overload(unreached)(lambda x: lambda x: x)
"""


def run_extended(folder, definition, expression):
    (folder.path / "formula.py").write_text(EXTENDED.format(definition, expression), encoding="utf-8")
    return folder.run()


@pytest.mark.parametrize("way", UNREADABLE)
def test_a_kernel_that_reaches_what_cannot_be_read_is_not_cached(folder, way):
    value, saved = run_extended(folder, *UNREADABLE[way])
    assert value == "4.0" and "inner" not in saved


def test_only_an_overload_inside_the_package_keeps_the_packages_kernels_from_the_cache():
    assert not Extensions(set(), {}, {"pandas.core"}).may_change(nig.log_cf)
    assert Extensions(set(), {}, {nig.__name__}).may_change(nig.log_cf)


def test_helpers_that_can_be_read_are_cached_until_they_are_edited(folder):
    assert run_extended(folder, READABLE, "first(x) + second(x)") == ("9.0", ["inner", "outer"])
    folder.edit("formula.py", "1.5", "3.5")
    assert folder.run() == ("13.0", ["inner"])
    folder.edit("formula.py", "2.5", "4.5")
    assert folder.run() == ("17.0", ["inner"])


def test_a_module_with_the_name_of_a_standard_one_is_read(folder):
    (folder.path / "formula.py").rename(folder.path / "wave.py")
    folder.edit("kernels.py", "import formula", "import wave as formula")
    folder.run()
    folder.edit("wave.py", "1.2345", "5.0")
    assert folder.run() == ("11.0", ["inner"])


def test_the_options_of_a_users_compiled_helper_count():
    def helper(x):
        return x / 3

    ways = numba.njit, numba.njit(fastmath=True), numba.njit("f4(f4)"), numba.njit("f8(f8)")
    versions = {fingerprint.of_code(way(helper)) for way in ways}
    assert len(versions - {None}) == len(ways)
