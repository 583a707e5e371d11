import threading

import numpy as np
import pytest
from numba import types

from paper_repro.backends.base import AS_GIVEN, SUM
from paper_repro.backends.direct import sum_directly
from paper_repro.native.calls import caller
from paper_repro.native.instructions import stack
from paper_repro.native.jit import COMPLEXES, INTEGER, PLAIN, READ_ONLY_REALS, REAL, REALS, Kernel

pytestmark = pytest.mark.skipif(PLAIN, reason="needs the compiler")

PAIR, MIXED = types.UniTuple(REAL, 2), types.Tuple((REAL, INTEGER))
call_sum, call_line = caller(types.none, *SUM), caller(REAL, PAIR, REAL)
call_last = caller(MIXED, READ_ONLY_REALS)


def test_a_kernel_releases_the_gil():
    sum_directly.run(0, np.zeros(1, complex), np.ones(1), AS_GIVEN, 0.0, np.ones(1))
    angles, run = np.ones(100_000), sum_directly.run
    worker = threading.Thread(target=run, args=(0, np.zeros(20_000, complex), angles, AS_GIVEN, 0.0, angles))
    worker.start()
    halfway = False  # seen only if this thread runs while the kernel does
    while worker.is_alive():
        halfway |= angles[0] == 0 and angles[-1] == 1
    assert halfway


def test_arrays_scalars_and_tuples_pass_between_kernels():
    def outer(addresses, c, angles):
        call_sum(addresses[0], 0, c, angles[1:], AS_GIVEN, 1, angles[1:])
        scratch = stack(3, np.float64)
        scratch[2] = call_line(addresses[1], (2.0, 3.0), angles[0])
        return call_last(addresses[2], scratch)

    line = Kernel(lambda pair, x: pair[0] + pair[1] * x, (PAIR, REAL), cached=False)
    last = Kernel(lambda values: (values[values.size - 1], values.size), (READ_ONLY_REALS,), cached=False)
    run = Kernel(outer, (types.UniTuple(INTEGER, 3), COMPLEXES, REALS), cached=False).run
    angles = np.array([5.0, 1.0, 2.0])
    assert run((sum_directly.address, line.address, last.address), np.array([0, 1 + 0j]), angles) == (17.0, 3)
    np.testing.assert_allclose(angles, [5, 1 + np.cos(1), 2 + np.cos(2)], rtol=1e-15)
    assert line.run((2.0, 3.0), 1.0) == 5
