import os
import random
from collections import defaultdict

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from paper_repro.engine.native.fingerprint import digest
from paper_repro.engine.native.jit import PLAIN, Kernel

# Seeded, and with no deadline: a first example may have to compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws the numbers that it finds in our loaded modules, so its cases would depend on which tests ran
# before. It has no setting for that. This leaves its pool of them empty.
providers._get_local_constants = lambda: providers._local_constants

# The tests read their child processes as UTF-8, which Windows does not give a pipe by itself.
os.environ["PYTHONIOENCODING"] = "utf-8"
os.environ["PAPER_REPRO_QUIET"] = "1"  # or whichever test compiles first would print one more line
os.environ["COLUMNS"] = "80"
for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):  # rich would put its codes into captured output
    os.environ.pop(name, None)

PLAIN_VARIANTS = 3


@pytest.fixture(autouse=True, scope="session")
def each_kernel_compiled_once(request, tmp_path_factory):
    """From a cold cache, every worker would compile every kernel. Here one does, while the others wait to load it."""
    if os.name != "posix" or not hasattr(request.config, "workerinput"):
        return
    import fcntl

    shared, compile_or_load = tmp_path_factory.getbasetemp().parent, Kernel._compile

    def in_turn(kernel):
        with (shared / digest(kernel.name)).open("wb") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            return compile_or_load(kernel)

    Kernel._compile = in_turn


def pytest_terminal_summary(terminalreporter):
    if skipped := sum("needs asv" in str(report.longrepr) for report in terminalreporter.stats.get("skipped", [])):
        terminalreporter.write_line(
            f"{skipped} tests of the speed gate and the history were skipped, as asv is not installed. To run them:\n"
            'uv tool run --python 3.11 -c constraints.txt --with-editable ".[test,bench]" '
            "python -m pytest -n 2 tests/scripts",
            yellow=True,
        )


def pytest_collection_modifyitems(config, items):
    """As plain Python, a test runs on a few of its parameters, and a heavy one not at all. Naming it runs it whole."""
    if not PLAIN or config.option.keyword or any("::" in argument for argument in config.args):
        return
    variants = defaultdict(list)
    for item in items:
        if not item.get_closest_marker("heavy"):
            variants[item.path.name, item.originalname].append(item)
    kept = set()
    for (file, name), group in variants.items():
        is_quick = group[0].path.parent.name == "native" or file == "test_models.py"
        kept.update(group if is_quick else random.Random(name).sample(group, min(len(group), PLAIN_VARIANTS)))
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]
