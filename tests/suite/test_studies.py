import json
import socket

from support import ROOT

from paper_repro.suite.measuring.provenance import provenance
from paper_repro.suite.measuring.rows import one
from paper_repro.suite.measuring.timing import Effort
from paper_repro.suite.studies.backends import experiment as backends

ONCE = Effort(1, 1e-6)


def test_the_transforms_error_is_told_apart_from_the_prices():
    grid = backends.Grid(tolerances=(1e-3, 1e-12), backends=("fftw", "pynufft"))
    rows = backends.measure_problem(grid.cases[0], 50, grid, ONCE)
    tight = one(rows, backend="fftw", tol=1e-12)
    assert tight["met"]
    assert tight["transform_error"] < 1e-12 < 1e-6 < tight["price_error"] < 1.4e-5
    assert [one(rows, backend="pynufft", tol=tol)["met"] for tol in grid.tolerances] == [True, False]


def test_a_skipped_combination_carries_its_reason():
    grid = backends.Grid(tolerances=(1e-3,), backends=("pynufft",))
    assert "too slow" in one(backends.measure_problem(grid.cases[0], 1_000_001, grid, ONCE))["skipped"]


def test_provenance_names_no_host_or_path():
    origin = provenance()
    assert {"commit", "dirty", "cpu", "threads", "libraries"} <= origin.keys()
    assert socket.gethostname() not in origin.values()
    assert str(ROOT) not in json.dumps(origin)
