"""The package in fresh processes: its environment, and the state that it shares with its host."""

import cmath
import math

import pytest
from processes import forked, started
from support import INSTALLED

COSINE = """
import numpy as np
from paper_repro.engine.backends import BACKENDS
angles = np.ones(20)
BACKENDS["direct"](2, 1e-13).evaluate(np.array([0, 1 + 0j]), angles, 0.0)
print(angles[3])
"""
MATHS = """
from paper_repro.engine.models.base import evaluate
from paper_repro.engine.native.complexes import exp, log1p, sqrt
from paper_repro.engine.native.jit import COMPLEXES, Kernel, inline
formula = inline(lambda z, T, p: log1p(exp(sqrt(z))))
Kernel(lambda z: evaluate(formula, z, 1.0, (), 0.0), (COMPLEXES,)).run(z := np.full(40, 2 + 3j))
print(z[3])
"""
# Each thread lingers inside `catch_warnings`, and the first to enter is the first to leave: the order that does harm.
THREADS = """
import itertools, os, threading, time, warnings
from concurrent.futures import ThreadPoolExecutor
import numpy as np, scipy.special  # which adds a filter of its own
from paper_repro.engine.backends import BACKENDS
from paper_repro.engine.native.jit import REAL, Kernel

leave, lingered = warnings.catch_warnings.__exit__, threading.local()
def linger(*arguments):
    if not vars(lingered):
        time.sleep(0.03 * next(turns))
    lingered.once = True
    leave(*arguments)
warnings.catch_warnings.__exit__ = linger

def first_call(name):
    if name == "compile":
        return Kernel(lambda x: x + 1, (REAL,)).run(1.0)
    BACKENDS[name](16, 1e-5).evaluate(np.ones(16, complex), np.ones(9), 0.0)

def state():
    return list(warnings.filters), warnings.showwarning, np.geterr(), dict(os.environ), np.random.get_state()[1].sum()

before = state()
for names in {!r}:
    turns = itertools.count(1)
    with ThreadPoolExecutor(len(names)) as pool:
        list(pool.map(first_call, names))
    assert state() == before, (names, warnings.filters[0])
"""


def test_a_second_process_loads_every_kernel_from_the_cache():
    code = "import paper_repro as p; p.CosPricer(backend='fftw').price(p.BlackScholes(0.2), 1.0, 1.0, forward=1.0)"
    exec(code)
    log, _ = forked(code, NUMBA_DEBUG_CACHE="1")
    assert "data loaded" in log
    assert "data saved" not in log


@pytest.mark.parametrize(
    "settings",
    [{"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}, {"NUMBA_DISABLE_JIT": "1"}],
    ids=["a CPU without vector extensions", "plain Python"],
)
def test_the_vector_code_gives_the_same_numbers_elsewhere(settings):
    printed, _ = started(COSINE + COSINE.replace("direct", "fftw") + MATHS, **settings)
    expected = [math.cos(1), math.cos(1), cmath.log(1 + cmath.exp(cmath.sqrt(2 + 3j)))]
    assert list(map(complex, printed.split())) == pytest.approx(expected, abs=1e-12)


def test_importing_the_package_loads_no_plotting_table_or_nufft_library():
    loaded = forked("import sys; from paper_repro import *; print(*sys.modules)")[0].split()
    assert not {"matplotlib", "rich", "tabulate", "pandas", "finufft", "pynufft", "pyfftw", "ducc0"} & set(loaded)


@pytest.mark.parametrize("backend", sorted({"ducc", "fftw"} & set(INSTALLED)))
@pytest.mark.parametrize(
    ("name", "value"), [("OMP_NUM_THREADS", ""), ("OMP_NUM_THREADS", "1,3"), ("DUCC0_NUM_THREADS", "all")]
)
def test_a_library_works_whatever_threads_are_asked_for_and_leaves_the_setting(backend, name, value):
    code = f"import os; os.environ[{name!r}] = {value!r}{COSINE.replace('direct', backend)}"
    cosine, left = forked(f"{code}print(repr(os.environ[{name!r}]))")[0].split()
    assert float(cosine) == pytest.approx(math.cos(1), abs=1e-12)
    assert left == repr(value)


def test_first_calls_from_threads_leave_the_process_as_it_was():
    forked(THREADS.format([["pynufft"] * 4, ["finufft"] * 4, ["finufft", "compile"] * 2, INSTALLED]))
