"""The engine tunes its loops, and the choice of `auto`, to the CPU's vectors. Every CPU must test both tunings."""

import os
import subprocess
import sys

import pytest
from support import ROOT

from paper_repro.engine.native.instructions import IN_ONE_REGISTER
from paper_repro.engine.native.jit import PLAIN

# Only the package is misled. LLVM still makes code for the real CPU, so the wide tuning runs on a narrow one too.
PYTEST_WITH_TUNING = """
import math, sys, unittest.mock, numba, pytest
from numba.core.codegen import get_host_cpu_features
from numba.core.registry import cpu_target
is_wide = sys.argv[1] == "wide"
cpu_target.target_context.codegen()  # made once, from the CPU's features as they stand
with unittest.mock.patch.object(numba.config, "CPU_FEATURES", "+avx512f" if is_wide else ""):
    from paper_repro.engine.native.instructions import IN_ONE_REGISTER
assert IN_ONE_REGISTER == is_wide
*_, features = cpu_target.target_context.codegen().magic_tuple()
assert features == (get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES)
from paper_repro.engine.native import cache
cache.GRACE = math.inf  # it shares the kernels that no tuning reaches, and must evict none of the others
sys.exit(pytest.main(sys.argv[2:]))
"""
AFFECTED = [
    "tests/engine/backends/test_backends.py::test_auto_sums_few_points_directly_and_many_by_the_fft",
    "tests/engine/backends/test_backends.py::test_fftw_on_points_in_one_cell_in_two_in_several_and_in_few_of_many",
    "tests/engine/backends/test_backends.py::test_blocks_within_one_cell_agree_with_the_exact_sum",
    "tests/engine/cos/test_tolerance.py::test_auto_leaves_the_transform_only_where_its_floor_is_the_limit",
]


@pytest.mark.skipif(PLAIN, reason="needs the compiler")
def test_the_tuning_for_the_other_width_of_vector():
    other = "narrow" if IN_ONE_REGISTER else "wide"
    command = [sys.executable, "-c", PYTEST_WITH_TUNING, other, "-q", "-p", "no:cacheprovider", *AFFECTED]
    environment = os.environ | {"PYTEST_ADDOPTS": ""}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
