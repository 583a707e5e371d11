"""A toy repository with the real scripts, whose package and benchmarks need no compiling."""

import contextlib
import copy
import importlib.util
import io
import json
import os
import re
import shutil
import subprocess
import sys
from unittest import mock

import pytest
from gate.repository import NoVerdict, has
from support import ROOT

SUITE = """
import warnings

import paper_repro


class Old:
    param_names, params, history = ["size"], [[1, 2, 3]], [[1, 3]]

    def setup(self, size):
        warnings.warn(f"size {size} is small")

    def time_call(self, size):
        paper_repro.price()


class New:
    def setup(self):
        if not hasattr(paper_repro, "smile"):
            raise NotImplementedError("this commit lacks the feature")

    def time_call(self):
        paper_repro.smile()


class Errors:
    param_names, params = ["tol"], [[1e-9, 1e-6]]

    def setup(self, tol):
        pass

    def track_max(self, tol):
        return paper_repro.price()

    track_max.unit = "error"
"""


# What would carry the user's own settings into git, make or the scripts.
PERSONAL = re.compile(r"GIT_.*|XDG_CONFIG_HOME|BASE|ONLY|RANGE|COMMITS|WORKTREE|SUMMARY|AGAIN|PREPARE|SERIES")
SCRIPTS = {path.stem for path in (ROOT / "scripts").iterdir()}


def scripts_in_memory():
    return [name for name in sys.modules if name.partition(".")[0] in SCRIPTS]


def hasten(patch):
    """No test judges a time, and test_history_page.py looks at the figure."""
    patch.setattr("gate.pairing.CELL_SECONDS", 0)
    if "history" in sys.modules:
        patch.setattr("history.PASSES", 2)
    if "history_page" in sys.modules:
        patch.setattr("archive.history_figure.png", lambda _, mark: mark.encode())


class Toy:
    def __init__(self, root):
        self.root, self.results = root, root / "results" / "asv"
        shutil.copytree(ROOT / "scripts", root / "scripts")
        for name in ("asv.conf.json", ".gitignore", "Makefile"):
            shutil.copy(ROOT / name, root)
        for folder in (root / "benchmarks", root / "paper_repro", self.results):
            folder.mkdir(parents=True)
        (root / "benchmarks" / "__init__.py").touch()
        (root / "benchmarks" / "speed.py").write_text(SUITE, encoding="utf-8")
        self.write("constraints.txt", "")
        # Only `mem_` benchmarks need pympler, through which each of asv_runner's processes would load NumPy.
        self.shadow = root.with_name("shadow") / "pympler.py"
        self.shadow.parent.mkdir()
        self.shadow.write_text("raise ImportError", encoding="utf-8")
        self.git("init", "--initial-branch=main")
        self.first = self.commit("def price(): return 1e-8")
        (self.results / "anchors.txt").write_text(self.first, encoding="utf-8")

    def environment(self, settings):
        # Outside the toy, so that it is not in git's way; asv notes the machine under HOME.
        settings |= {"HOME": str(self.root.parent), "COLUMNS": "80", "PYTHONUTF8": "1", "MAKEFLAGS": ""}
        settings["MPLCONFIGDIR"] = str(self.root.parents[1] / "matplotlib")  # one list of fonts for all the tests
        settings["PYTHONPATH"] = os.pathsep.join([str(self.shadow.parent), str(ROOT)])
        inherited = {name: value for name, value in os.environ.items() if not PERSONAL.fullmatch(name)}
        return inherited | {"GIT_CONFIG_NOSYSTEM": "1"} | settings

    def run(self, *command, folder=None, **settings):
        settings = self.environment(settings)
        return subprocess.run(command, cwd=folder or self.root, env=settings, capture_output=True, encoding="utf-8")

    def script(self, name, *arguments, folder=None, **settings):
        """Run the toy's copy of a script in this process, which has loaded its libraries already."""
        with (
            pytest.MonkeyPatch.context() as patch,
            mock.patch.dict(os.environ, self.environment(settings), clear=True),
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            for module in scripts_in_memory():
                patch.delitem(sys.modules, module)
            patch.chdir(folder or self.root)
            patch.syspath_prepend((folder or self.root) / "scripts")
            patch.setattr(sys, "argv", [name, *arguments])
            try:
                script = importlib.import_module(name)
                hasten(patch)
                with pytest.raises(SystemExit) as ending:
                    sys.modules["gate.repository"].exit_with(getattr(script, "main", None) or script.draw)
            finally:
                for module in scripts_in_memory():
                    del sys.modules[module]
        return subprocess.CompletedProcess(name, ending.value.code, out.getvalue(), err.getvalue())

    def clone(self, source, name):
        """The toy in a fresh clone, which has no commit that its source has dropped."""
        self.git("clone", "--no-local", str(source), str(root := self.root.with_name(name)))
        twin = copy.copy(self)
        twin.root, twin.results = root, root / "results" / "asv"
        return twin

    def python(self, *arguments, **options):
        return self.run(sys.executable, *arguments, **options)

    def write(self, name, text):
        (self.root / name).write_text(text, encoding="utf-8")

    def edit_suite(self, old, new):
        assert old in SUITE
        self.write("benchmarks/speed.py", SUITE.replace(old, new))

    def asv(self, *arguments):
        return self.python("-m", "asv", *arguments)

    def git(self, *arguments):
        done = self.run("git", "-c", "user.name=Test", "-c", "user.email=test@example.com", *arguments)
        done.check_returncode()
        return done.stdout.strip()

    def install(self, pip="true"):
        """A .venv for make, whose Python is this one and whose pip is a shell command."""
        (self.root / ".venv" / "bin").mkdir(parents=True, exist_ok=True)
        python = f'exec "{sys.executable}"'
        with_pip = f'if [ "$2" = pip ]; then {pip}; else {python} "$@"; fi'
        for name, command in (("python", with_pip), ("asv", f'{python} -m asv "$@"'), ("pip", "exit 1")):
            (path := self.root / ".venv" / "bin" / name).write_text(f"#!/bin/sh\n{command}\n", encoding="utf-8")
            path.chmod(0o755)
        for name in ("pyproject.toml", "constraints.txt"):
            (self.root / name).touch()

    def commit(self, source, subject="A change"):
        (self.root / "paper_repro" / "__init__.py").write_text(source, encoding="utf-8")
        self.git("add", "--all")
        self.git("commit", "--allow-empty", f"--message={subject}")
        return self.git("rev-parse", "HEAD")

    def files(self):
        return {path: path.read_bytes() for path in self.results.parent.rglob("*") if path.is_file()}

    def published(self, name):
        done = self.asv("publish")
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads((self.root / ".asv" / "html" / name).read_text(encoding="utf-8"))

    def graph(self, name):
        """The points of the one line that the site has for a benchmark, oldest first."""
        (path,) = self.root.glob(f".asv/html/graphs/*/machine-*/*/{name}.json")
        return [point for _, point in json.loads(path.read_text(encoding="utf-8"))]


@pytest.fixture(autouse=True, scope="module")
def _where_the_scripts_run():
    if sys.platform == "win32":
        pytest.skip("commits are timed only on Linux or macOS")
    if not importlib.util.find_spec("asv"):
        pytest.skip("needs asv")


@pytest.fixture(scope="module")
def whole_clone():
    with contextlib.suppress(NoVerdict):
        if has("4a6d774"):
            return
    pytest.skip("needs the released commits, which a shallow clone or a zip download lacks")


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path / "toy")
