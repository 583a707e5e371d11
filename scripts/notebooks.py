"""Execute every notebook, and store its outputs. With --quick, only check that each runs. Any warning is a failure."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from repository import ROOT
from traitlets.config import Config

from paper_repro.study import store


def execute(notebook: nbformat.NotebookNode, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as private:
        # Over TCP, the kernel warns that it is not encrypted.
        sockets = {"transport": "ipc", "ip": f"{private}/kernel"} if os.name == "posix" else {}
        client = NotebookClient(notebook, timeout=600, record_timing=False, config=Config(KernelManager=sockets))
        client.execute(cwd=folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    os.environ["PAPER_REPRO_QUIET"] = "1"  # whether kernels had to be compiled is no part of a notebook
    if quick:
        os.environ["NOTEBOOKS_QUICK"] = "1"
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        print(path.name, flush=True)
        notebook = nbformat.read(path, as_version=4)
        execute(notebook, path.parent)
        for cell in notebook.cells:
            for output in cell.get("outputs", ()):
                if output.get("name") == "stderr":
                    sys.exit(f"{path.name} wrote to stderr:\n{output.text}")
        if not quick:
            store.write(path, (nbformat.writes(notebook) + "\n").encode())


if __name__ == "__main__":
    main()
