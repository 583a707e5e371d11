"""Machine code in fresh processes: what the disk cache may serve, and what it must not."""

import compileall
import os
import re
import shutil
import time

import pytest
from processes import forked, started
from support import ROOT

from paper_repro.engine.native.cache import GRACE, CheckedCache
from paper_repro.engine.native.jit import PLAIN
from paper_repro.engine.native.sources import ENGINE
from paper_repro.engine.native.waiting import NOTICE

pytestmark = pytest.mark.skipif(PLAIN, reason="needs the compiler")

# An engine of the quickest kernels to compile. One calls the other by its address, which differs in each process.
KERNELS = """
from .native.calls import deferred, entry
from . import formula
@deferred
def inner(x: float) -> float:
    return formula.scale(x)
@entry
def outer(x: float) -> float:
    return inner(x) + 1
def made_from(scale):
    @entry
    def made(x: float) -> float:
        return scale(x)
    return made
"""
FORMULA = """
from engine.native.jit import inline
FACTOR = 1.2345
@inline
def scale(x):
    return x * FACTOR
"""
IMPORT = "from engine import formula, kernels"
RUN = f"{IMPORT}; print(kernels.outer.run(2.0))"
BOTH = ["inner", "outer"]


class Folder:
    """A working folder with an engine and a cache of its own."""

    def __init__(self, path):
        self.path = path

    def run(self, code=RUN, launch=forked, **settings):
        """Runs the code in a new process, and tells what it printed and which kernels it saved."""
        ours = {"NUMBA_CACHE_DIR": str(self.path / "cache"), "XDG_CACHE_HOME": str(self.path / "user")}
        ours["PAPER_REPRO_QUIET"] = ""
        ours["PYTHONDONTWRITEBYTECODE"] = "1"  # Python's own cache overlooks an edit of the same size within a second
        before = {file: file.stat().st_mtime_ns for file in self.cached()}
        printed, self.stderr = launch(code, folder=self.path, **ours | settings)
        saved = [file for file in self.cached() if before.get(file) != file.stat().st_mtime_ns]
        return printed, sorted(file.name.split(".")[0] for file in saved)

    def cached(self):
        return sorted(self.path.rglob("*.nbc"))

    def write(self, name, text):
        (self.path / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        text = (self.path / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new))


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ENGINE / "native", tmp_path / "engine" / "native", ignore=shutil.ignore_patterns("__pycache__"))
    folder = Folder(tmp_path)
    for name, text in {"__init__": "", "kernels": KERNELS, "formula": FORMULA}.items():
        folder.write(f"engine/{name}.py", text)
    return folder


def test_compiling_is_announced_once_and_loading_never(folder):
    assert folder.run() == ("3.469", BOTH)
    assert folder.stderr == NOTICE + "\n" and "NUMBA_DISABLE_JIT=1" in NOTICE
    assert folder.run() == ("3.469", [])
    assert folder.stderr == ""


def test_an_edit_to_the_engine_recompiles(folder):
    folder.run(PAPER_REPRO_QUIET="1")
    assert folder.stderr == ""
    folder.edit("engine/formula.py", "x * FACTOR", "x - FACTOR")
    assert folder.run() == ("1.7655", BOTH)


EDIT = """
import importlib, pathlib
file = pathlib.Path("engine/formula.py")
original = file.read_text("utf-8")
edited = original.replace("x * FACTOR", "x - FACTOR")
"""


def test_a_file_that_is_edited_after_its_import_leaves_no_code_for_its_new_text(folder):
    assert folder.run(f"{EDIT}{IMPORT}; file.write_text(edited, 'utf-8'); {RUN}")[0] == "3.469"
    assert folder.run()[0] == "1.7655"


@pytest.mark.parametrize("is_warm", [False, True], ids=["cold", "warm"])
@pytest.mark.parametrize(
    ("before", "load"),
    [("import engine.native", IMPORT), (IMPORT, "importlib.reload(formula)")],
    ids=["imported late", "reloaded"],
)
def test_an_edit_that_is_loaded_and_undone_is_kept_apart_from_the_original(folder, before, load, is_warm):
    if is_warm:
        folder.run()
    code = f"{EDIT}{before}; file.write_text(edited, 'utf-8'); {load}; file.write_text(original, 'utf-8'); {RUN}"
    assert folder.run(code) == ("1.7655", [])


def test_an_engine_that_is_removed_while_it_runs_still_answers(folder):
    assert folder.run(f"{IMPORT}; import shutil; shutil.rmtree('engine'); {RUN}") == ("3.469", [])


def test_a_patched_constant_has_a_file_of_its_own(folder):
    assert folder.run(f"{IMPORT}; formula.FACTOR = 5.0; {RUN}") == ("11.0", BOTH)
    assert folder.run() == ("3.469", ["inner"])


def test_a_helper_that_numba_froze_before_a_change_is_not_served_later(folder):
    made = "print(kernels.made_from(formula.scale).run(2.0))"
    folder.run(f"{RUN}; formula.FACTOR = 5.0; {made}")
    assert folder.run(f"{IMPORT}; formula.FACTOR = 5.0; {made}")[0] == "10.0"


def test_a_helper_that_numba_froze_during_a_patch_is_not_served_later(folder):
    folder.run()
    patched = "formula.FACTOR = 5.0; kernels.made_from(formula.scale).run(2.0); formula.FACTOR = 1.2345"
    assert folder.run(f"{RUN}; {patched}; kernels.made_from(formula.scale).run(2.0)")[1] == []


@pytest.mark.parametrize("mark", ["inline", "numba.njit", "numba.extending.register_jitable"])
def test_a_kernel_that_reaches_a_users_function_is_never_cached(folder, mark):
    folder.write(
        "mine.py", "import numba.extending\n" + FORMULA.replace("@inline", f"@{mark}").replace("1.2345", "5.0")
    )
    assert folder.run(f"{IMPORT}; import mine; print(kernels.made_from(mine.scale).run(2.0))") == ("10.0", [])


def test_a_users_function_with_the_module_and_the_name_of_ours_is_not_taken_for_it(folder):
    folder.run()
    replaced = FORMULA.replace("x * FACTOR", "x - FACTOR")
    assert folder.run(f"{IMPORT}; exec({replaced!r}, vars(formula)); {RUN}") == ("1.7655", [])


def test_kernels_of_one_name_call_their_own_routines(folder):
    folder.write(
        "engine/twins.py",
        """
from .native.calls import deferred, entry
def make(factor):
    @deferred
    def inner(x: float) -> float:
        return factor * x
    @entry
    def outer(x: float) -> float:
        return inner(x)
    return outer
""",
    )
    code = "from engine.twins import make; a, b = make({}), make({}); print(a.run(1.0), b.run(1.0))"
    assert folder.run(code.format(2, 3))[0] == "2.0 3.0"
    assert folder.run(code.format(3, 2)) == ("3.0 2.0", ["inner", "inner_"])


def test_helpers_of_one_name_from_two_processes_stay_apart(folder):
    folder.write(
        "engine/twins.py",
        """
from .native import real
from .native.jit import REAL, Kernel, subroutine
def make(start):
    @subroutine
    def settle(x):  # too long for LLVM to inline
        for _ in range(int(x)):
            x = real.atan2(real.log(2 + real.exp(x)), real.sincos(x)[0])
        return start + (x > 9)
    return Kernel(lambda x: settle(x) + settle(x + 1), (REAL,), str(int(start)))
one, two = make(1.0), make(2.0)
""",
    )
    assert folder.run("from engine.twins import *; one.run(3.0)")[1] == ["lambda_1"]
    assert folder.run("from engine.twins import *; print(two.run(3.0), one.run(3.0))") == ("4.0 2.0", ["lambda_2"])


def test_a_setting_that_changes_the_code_has_a_file_of_its_own(folder):
    folder.write(
        "engine/reads.py",
        """
import numpy as np
from .native.instructions import interleave
from .native.jit import Reals
from .native.calls import entry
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
    )
    assert folder.run("import engine.reads", started, NUMBA_OPT="0") == ("", ["beyond"])
    assert folder.stderr == NOTICE + "\n"  # and no remark of LLVM's
    assert folder.run("import engine.reads") == ("", ["beyond"])
    assert folder.run("import engine.reads", NUMBA_BOUNDSCHECK="1") == ("caught", ["beyond"])
    assert folder.stderr == NOTICE + "\n"
    assert folder.run("import engine.reads", NUMBA_WARNINGS="1") == ("", [])


@pytest.mark.parametrize(
    "change",
    [
        "numba.config.OPT = type(numba.config.OPT)(2)",
        "numba.config.BOUNDSCHECK = 1",
        "numba.__version__ += '.1'",
        "llvmlite.__version__ += '.1'",
        "numpy.__version__ += '.1'",
        "numba.core.codegen.JITCPUCodegen.magic_tuple = lambda _: 'another CPU'",
    ],
)
def test_other_surroundings_have_files_of_their_own(folder, change):
    made = f"{IMPORT}; kernels.made_from(formula.scale).run(2.0)"
    folder.run(made)
    assert folder.run(f"import llvmlite, numba, numpy; {change}; {made}")[1] == ["made"]
    assert len(folder.cached()) == 2


def test_nothing_is_saved_after_a_setting_has_changed_in_mid_process(folder):
    assert folder.run(f"{IMPORT}; import os; os.environ['NUMBA_BOUNDSCHECK'] = '1'; {RUN}") == ("3.469", [])


@pytest.mark.parametrize("form", ["zipped", "sourceless"])
def test_an_engine_without_source_files_works_and_is_not_cached(folder, form):
    if form == "zipped":
        shutil.make_archive(folder.path / "app", "zip", folder.path, "engine")
        shutil.rmtree(folder.path / "engine")
    else:
        compileall.compile_dir(folder.path / "engine", quiet=1, legacy=True)
        for file in list(folder.path.rglob("*.py")):
            file.unlink()
    assert folder.run(f"import sys; sys.path.append('app.zip'); {RUN}") == ("3.469", [])


def test_damaged_files_are_repaired(folder):
    folder.run()
    inner, outer = folder.cached()
    factor, wrong = bytes.fromhex("8d976e1283c0f33f"), bytes.fromhex("8d976e1283c0f43f")  # 1.2345, and a little more
    assert factor in inner.read_bytes()
    inner.write_bytes(inner.read_bytes().replace(factor, wrong))  # this would load, and run
    outer.write_bytes(outer.read_bytes()[:500])
    assert folder.run() == ("3.469", BOTH)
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
    assert folder.run(code) == ("3.469", BOTH)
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
    (folder.path / "engine").rename(installed / "engine")
    files = set(installed.rglob("*"))

    def in_environment(name):
        return (
            f"import sys, sysconfig, numba; sys.path.append('{name}/lib/{site}'); "
            f"sysconfig.get_config_vars()['base'] = {str(folder.path / name)!r}; {RUN}"
        )

    assert folder.run(in_environment("env"), NUMBA_CACHE_DIR="") == ("3.469", BOTH)
    assert set(installed.rglob("*")) == files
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


VERSIONS = """
from paper_repro.engine import ahead
from paper_repro.engine.native import fingerprint, jit
ahead.steps()
for name, kernel in jit.Kernel.registry.items():
    print(name, fingerprint.of_code(kernel.function, kernel))
"""


def test_every_built_in_kernel_has_a_version_that_is_the_same_in_a_moved_image_without_docstrings(tmp_path):
    versions, _ = forked(VERSIONS)
    assert "cos." in versions and "None" not in versions
    shutil.copytree(ROOT / "paper_repro", tmp_path / "paper_repro", ignore=shutil.ignore_patterns("__pycache__"))
    # Only the package is compiled without them: Python would have to compile numba too.
    without = "import importlib.machinery as m; m.SourceFileLoader.source_to_code = staticmethod("
    without += "lambda text, file: compile(text, file, 'exec', optimize=2))"
    check = "assert ahead.__doc__ is None"
    assert started(f"import numba; {without}{VERSIONS}{check}", "-B", folder=tmp_path)[0] == versions


def test_no_path_is_too_long_for_the_python_of_the_microsoft_store():
    site_packages, longest_path = 138, 259
    name = CheckedCache("a.<lambda>_" + "Model" * 20, "surroundings", "version").file_name
    assert site_packages + len(f"/paper_repro/engine/__pycache__/{name}") <= longest_path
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
    assert folder.run(**settings) == ("3.469", BOTH)
    assert folder.run(NOTHING_WRITABLE + RUN, **settings) == ("3.469", [])
    assert folder.stderr == ""


def test_a_named_folder_adds_to_a_read_only_cache_and_replaces_a_writable_one(folder):
    folder.run(NUMBA_CACHE_DIR="")
    folder.cached()[1].unlink()
    assert folder.run(READ_ONLY.format(refused="__pycache__") + RUN) == ("3.469", ["outer"])
    assert folder.run() == ("3.469", ["inner"])


def test_kernels_are_saved_in_the_next_folder_that_takes_them(folder):
    (folder.path / "cache").touch()
    assert folder.run() == ("3.469", BOTH)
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
    assert folder.run(f"{full}; {RUN}") == ("3.469", [])
    assert not list(folder.path.rglob("*.tmp"))


def test_compile_names_the_folder_and_fails_if_it_cannot_save(folder):
    command = "from paper_repro import cli; from paper_repro.engine import ahead\n"
    command += "steps = [step for step in ahead.steps() if step[0].endswith('spike_BlackScholes')]\n"
    command += "ahead.steps = lambda: steps\n"
    command += "import pathlib; from paper_repro.engine.native import cache; cache.ENGINE = pathlib.Path('engine')\n"
    status, _ = folder.run(f"{command}{NOTHING_WRITABLE}print(cli.main(['compile']))")
    assert status == "1"
    assert folder.stderr.count("cannot be saved") == 1 and str(folder.path / "cache") in folder.stderr
