"""Execute every notebook outside the checkout, and store its outputs. Any warning is a failure.

With --quick nothing is stored, and each notebook runs a second time, with other values after its first cell.
"""

import argparse
import copy
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import nbclient
import nbformat
from gate.repository import ROOT
from traitlets.config import Config

from paper_repro.suite.exhibits import files

OTHER_HESTON = {"v0": 0.2, "kappa": 3.0, "theta": 0.3, "sigma": 0.5, "rho": 0.3}
OTHER_TABLE = {"BACKENDS": ["finufft"], "NUFFT_TOL": "1e-5", "STRIKES": [1, 70]}  # text, as YAML gives it
OTHER_VALUES: dict[str, dict[str, object]] = {
    "1_method": {"PARAMETERS": OTHER_HESTON, "T": 0.1, "M": 75, "L": 5},
    "2_variance_gamma": {**OTHER_TABLE, "CASE": "VG 1", "TERMS": 100, "TRUNCATION": 2, "TARGET": "1e-7"},
    "3_heston": {**OTHER_TABLE, "TOLERANCES": ["1e-2"], "OWN_PARAMETERS": OTHER_HESTON, "OWN_MATURITY": 0.02},
    "4_backends": {"TERMS": [100], "STRIKES": [7], "TOLERANCES": [1e-5], "BACKENDS": ["pynufft"], "WANTED": 1e-9},
    "5_smiles": {"PARAMETERS": OTHER_HESTON, "NOISE": 0},
}


def with_values(notebook: nbformat.NotebookNode, values: dict[str, object]) -> nbformat.NotebookNode:
    """A copy with a cell of assignments after the one tagged `parameters`, as papermill would make."""
    changed = copy.deepcopy(notebook)
    place = ["parameters" in cell.metadata.get("tags", ()) for cell in changed.cells].index(True)
    source = "\n".join(f"{name} = {value!r}" for name, value in values.items())
    changed.cells.insert(place + 1, nbformat.v4.new_code_cell(source))
    return changed


def execute(notebook: nbformat.NotebookNode, name: str) -> None:
    print(name, flush=True)
    with tempfile.TemporaryDirectory() as private:
        # Over TCP, the kernel warns that it is not encrypted.
        sockets = {"transport": "ipc", "ip": f"{private}/kernel"} if os.name == "posix" else {}
        config = Config(KernelManager=sockets)
        nbclient.execute(notebook, cwd=private, timeout=600, record_timing=False, coalesce_streams=True, config=config)
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            # A fault within `display` leaves an error among the outputs, but does not stop the run.
            if output.get("name") == "stderr" or output.output_type == "error":
                sys.exit(f"{name} warned or failed:\n{output.get('text') or output.evalue}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    os.environ["PAPER_REPRO_QUIET"] = "1"  # whether kernels had to be compiled is no part of a notebook
    notebooks = {path: nbformat.read(path, as_version=4) for path in sorted((ROOT / "notebooks").glob("*.ipynb"))}
    if quick:
        os.environ["NOTEBOOKS_QUICK"] = "1"
        runs = {path.stem: notebook for path, notebook in notebooks.items()}
        runs |= {f"{name}, other values": with_values(runs[name], values) for name, values in OTHER_VALUES.items()}
        with ThreadPoolExecutor(2) as pool:  # no timing is kept, so they may share the machine
            list(pool.map(execute, runs.values(), runs))
    else:
        for path, notebook in notebooks.items():
            execute(notebook, path.stem)
            files.write(path, (nbformat.writes(notebook) + "\n").encode())


if __name__ == "__main__":
    main()
