"""The instructions and their plain twins. These tests run in both modes, and expect the same of each."""

import numpy as np
import pytest

from paper_repro.engine.native import complexes, lanes, real
from paper_repro.engine.native.instructions import LANES, as_tuple, bits_of, fma, from_bits, horner, row, select, stack
from paper_repro.engine.native.jit import PLAIN, REAL, REALS, Kernel

only_plain = pytest.mark.skipif(not PLAIN, reason="machine code takes these on trust")


def run(function, *arguments):
    kinds = tuple(REALS if isinstance(value, np.ndarray) else REAL for value in arguments)
    return Kernel(function, kinds).run(*arguments)


def test_scalar_instructions():
    def each(x, table):
        exact = fma(1 + x, 1 - x, -1.0), from_bits(bits_of(1.0) + 1) - 1, horner(2.0, (1.0, 2.0, 3.0))
        return exact, select(x > 0, 1.0, 2.0), row(table, 2, 3)[1], as_tuple(table, 2)

    assert run(each, 2.0**-30, np.arange(9.0)) == ((-(2.0**-60), 2.0**-52, 17), 1, 7, (0, 1))


def test_lanes():
    def each(x, out):
        first = lanes.load(x, 0)
        lanes.store(out, 0, lanes.horner_by_column(x, 0, LANES, 2, first, lanes.muladd(first, 0.0, 10.0)))
        indices = lanes.are_indices(first), lanes.are_indices(lanes.spread(8.0))
        return lanes.extremes(x), lanes.total(first), indices

    x, out = np.r_[7.0:-1:-1, 20:28], np.empty(LANES)
    assert run(each, x, out) == ((0, 27), 28, (True, False))
    np.testing.assert_array_equal(out, (x[:8] + 10 * x[8:])[::-1])


def test_arithmetic_goes_on_where_python_would_raise():
    def each(zero):
        return 1 / zero, 1 / real.exp(-1e3), real.exp(1e3) ** 2, real.sqrt(-1.0), 1 / complexes.times_i(0j).imag

    np.testing.assert_array_equal(run(each, 0.0), [np.inf, np.inf, np.inf, np.nan, np.inf])


@only_plain
def test_unset_memory_shows():
    assert np.isnan(stack(2, np.float64)).all()
    assert np.isnan(stack(2, np.complex128).view(float)).all()
    with pytest.raises(IndexError):
        np.zeros(1000)[stack(2, np.int64)[0]]


@only_plain
@pytest.mark.parametrize(
    "beyond",
    [
        lambda x: row(x, 3, 3),
        lambda x: row(x, -1, 3),
        lambda x: lanes.load(x, 3),
        lambda x: lanes.store(x, 3, lanes.spread(0.0)),
        lambda x: lanes.horner_by_column(x, 0, LANES, 2, lanes.spread(0.0), lanes.spread(0.0)),
    ],
)
def test_reaching_beyond_an_array_raises(beyond):
    with pytest.raises(IndexError, match="out of bounds for an array of size 10"):
        beyond(np.zeros(10))
