"""What kernels can rely on from the compiler, and what it leaves alone."""

import gc
import math
import signal
import threading
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target
from numba.cpython import numbers
from support import cases, model_of

from paper_repro import CosPricer
from paper_repro.engine import ahead
from paper_repro.engine.models import MODELS
from paper_repro.engine.native import sources
from paper_repro.engine.native.jit import COMPLEXES, PLAIN, REAL, REALS, Kernel, inline, subroutine
from paper_repro.engine.native.waiting import NOTICE

pytestmark = pytest.mark.skipif(PLAIN, reason="needs the compiler")


def compiled(function, *arguments):
    return Kernel(function, arguments)


@pytest.mark.parametrize("wrong", [np.ones(4, np.float32), np.ones(8)[::2], np.ones((2, 2)), [1.0], 1.0], ids=repr)
def test_arguments_of_the_wrong_type_are_refused(wrong, first=compiled(lambda x: x[0], REALS)):  # noqa: B008
    assert first.run(np.ones(1)) == 1
    with pytest.raises(TypeError, match="No matching definition"):
        first.run(wrong)


def test_complex_products_have_no_branches_even_on_python_3_14(monkeypatch):
    """The branches recover an infinity from (∞ + ∞i)², and keep loops from vectorising."""
    newer = ModuleType("utils")
    newer.PYVERSION = (3, 14)
    monkeypatch.setattr(numbers, "utils", newer, raising=False)

    @inline
    def products(z):
        w = z
        w *= z
        return z * z, w, z**2

    def fill(z):
        z[0], z[1], z[2] = products(z[0])

    run = compiled(fill, COMPLEXES).run
    run(z := np.full(3, 2 + 3j))
    assert (z == -5 + 12j).all()
    run(z := np.full(3, complex(math.inf, math.nan)))
    assert np.isnan(z.view(float)).all()


@pytest.mark.parametrize("backend", ["direct", "fftw"])
def test_the_engine_gives_a_published_price_and_llvm_has_no_remarks(backend, capfd):
    """CI also runs this file on the oldest numba, where it is the engine's only test."""
    (case,) = (case for case in cases("published") if case["id"] == "heston_lewis_t1_call")
    market = {name: case[name] for name in ("spot", "rate", "dividend", "kind")}
    prices = CosPricer(tol=1e-12, backend=backend).price(model_of(case), case["strikes"], case["maturity"], **market)
    np.testing.assert_allclose(prices, case["prices"], rtol=0, atol=1e-12 * max(case["strikes"]))
    assert capfd.readouterr().err in ("", NOTICE + "\n")


def test_our_fastmath_stays_out_of_a_users_own_functions():
    """Each would be compiled first for our kernel: the user's helper, and numba's quotient of complex numbers."""
    cpu_target.target_context.cached_internal_func.clear()
    residue = numba.njit(lambda x: x * x - 0.010000000000000002)  # 0 at 0.1, unless the product is fused

    def ours(z):
        z[0] = z[0] / z[1] + residue(z[1].real)

    compiled(ours, COMPLEXES).run(np.ones(2, complex))
    assert residue(0.1) == 0
    theirs = numba.njit(error_model="numpy")(lambda z, w: z / w)
    theirs(1j, 1j)
    assert "contract" not in theirs.inspect_llvm(theirs.signatures[0])


def test_a_users_own_functions_still_raise_and_count_their_references():
    quotient, middle = numba.njit(lambda x: x * x / x), numba.njit(lambda x: np.full(3, x)[1:])

    def ours(z):
        z[0] = quotient(z[1].real) + middle(z[1].real)[0]

    compiled(ours, COMPLEXES).run(z := np.array([0, 2 + 0j]))
    assert z[0] == 4
    with pytest.raises(ZeroDivisionError):
        quotient(0.0)
    assert middle.overloads[middle.signatures[0]].target_context.enable_nrt


def test_a_helper_can_print_from_any_thread(capsys):
    @subroutine
    def show(x):
        print("x is", x, (2, 1j * x), x > 0)

    worker = threading.Thread(target=compiled(lambda x: show(x), REAL).run, args=(1.5,))
    worker.start()
    worker.join()
    assert capsys.readouterr().out == "x is 1.5 (2, 1.5j) True\n"


def test_printing_an_array_is_refused_with_advice():
    with pytest.raises(NumbaError, match="Set NUMBA_DISABLE_JIT=1"):
        compiled(lambda x: print(x), REALS).run(np.ones(1))


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C. A process that was started in the background would ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert gc.isenabled()


def test_ctrl_c_inside_a_callback_of_llvm_is_not_lost(ctrl_c, monkeypatch):
    def pressed(*_):
        monkeypatch.undo()
        ctrl_c()
        return False

    # LLVM's callback reads this attribute when it asks for cached machine code.
    monkeypatch.setattr(JITCodeLibrary, "_object_caching_enabled", property(pressed, lambda *_: None), raising=False)
    kernel = compiled(lambda x: x + 1, REAL)
    with pytest.raises(KeyboardInterrupt):
        kernel.run(1.0)
    assert kernel.run(1.0) == 2


def test_ctrl_c_ends_a_compile_before_the_next_helper(ctrl_c):
    typed = []

    def watched(x): ...

    @numba.extending.overload(watched)
    def _(x):
        if not typed:
            ctrl_c()
        typed.append(x)
        return lambda x: x

    last = inline(lambda x: 2 * x)
    kernel = compiled(lambda x: last(watched(x)), REAL)
    with numba.core.event.install_recorder("numba:compile") as started, pytest.raises(KeyboardInterrupt):
        kernel.run(1.0)
    assert last not in [event.data["dispatcher"].py_func for _, event in started.buffer]
    assert kernel.run(1.0) == 2


def test_the_steps_ahead_of_time_hold_every_model_and_window():
    steps = dict(ahead.steps())
    variants = {name.rpartition("_")[2] for name in steps}
    assert variants >= {model.__name__ for model in MODELS.values()} | {"6", "8", "10", "12", "14", "16"}
    assert any(name.startswith("cos.") for name in steps)
    assert steps["models.base.sample_BlackScholes"]().signatures


def test_compiling_ahead_is_refused_where_there_is_no_source(monkeypatch):
    monkeypatch.setattr(sources, "FILES", frozenset())
    with pytest.raises(ValueError, match="cannot be saved without their source"):
        ahead.steps()
