import os
import shutil
import subprocess
import sys
import threading

import numpy as np
from support import ROOT

from paper_repro.backends.direct import sum_directly

PRICE = "import paper_repro as p; print(p.CosPricer(terms=64).price(p.BlackScholes(0.2), 1.0, 1.0, forward=1.0))"
AT_THE_MONEY = 0.0796556745540580  # 2 N(0.1) - 1


def python(code, folder=ROOT, **environment):
    command = [sys.executable, "-W", "error", "-c", code]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def test_a_change_to_an_inlined_helper_is_never_hidden_by_the_cache(tmp_path):
    package = shutil.copytree(ROOT / "paper_repro", tmp_path / "paper_repro")
    assert abs(float(python(PRICE, tmp_path)) - AT_THE_MONEY) < 1e-13
    helper = package / "native" / "complexes.py"
    helper.write_text(helper.read_text().replace("scaled(real.exp(z.real),", "scaled(real.exp(2 * z.real),"))
    assert abs(float(python(PRICE, tmp_path)) - AT_THE_MONEY) > 1e-3


def test_a_second_process_loads_every_kernel_from_the_cache():
    code = "import paper_repro as p; p.CosPricer(backend='fftw').price(p.BlackScholes(0.2), 1.0, 1.0, forward=1.0)"
    python(code)
    log = python(code, NUMBA_DEBUG_CACHE="1")
    assert "data loaded" in log
    assert "data saved" not in log


def test_a_cpu_without_vector_extensions_gets_the_same_price(tmp_path):
    code = (
        PRICE.replace("terms=64", "terms=64, backend='fftw'")
        .replace("0.2), 1.0", "0.2), [1.0] * 20")
        .replace("=1.0))", "=1.0)[3])")
    )
    assert abs(float(python(code, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))) - AT_THE_MONEY) < 1e-12


def test_importing_the_package_loads_no_plotting_table_or_nufft_library():
    loaded = python("import sys, paper_repro; print(*sys.modules)").split()
    assert not {"matplotlib", "rich", "tabulate", "pandas", "finufft", "pynufft", "pyfftw", "ducc0"} & set(loaded)


def test_a_kernel_releases_the_gil():
    sum_directly.run(np.zeros(1, complex), np.ones(1), 0.0)
    angles, run = np.ones(100_000), sum_directly.run
    worker = threading.Thread(target=run, args=(np.zeros(20_000, complex), angles, 0.0))
    worker.start()
    halfway = False  # seen only if this thread runs while the kernel does
    while worker.is_alive():
        halfway |= angles[0] == 0 and angles[-1] == 1
    assert halfway
