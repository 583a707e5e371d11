"""The package has three parts, and no import runs upwards."""

import ast
import importlib.util
import subprocess
import sys

import pytest
from support import ROOT

LAYERS = [  # from the top. Each may import from itself and from those below it
    "__main__",
    "cli",
    "suite",
    "suite.results",
    "suite.studies",
    "suite.exhibits",
    "suite.measuring",
    "reference",
    "reference_tilted",
    "engine",
]
PACKAGE = ROOT / "paper_repro"
FRONT_DOOR = {PACKAGE / "__init__.py", PACKAGE / "_released.py"}


def layer(module):
    """An old name, or one that the package only passes on, is in none."""
    holders = [name for name in LAYERS if f"{module}.".startswith(f"paper_repro.{name}.")]
    assert holders, f"{module} is in no layer"
    return max(holders, key=len)


def imports(file):
    package = ".".join(file.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def test_no_import_runs_upwards():
    steps = set()
    for file in set(PACKAGE.rglob("*.py")) - FRONT_DOOR:
        importer = layer(".".join(file.relative_to(ROOT).with_suffix("").parts))
        for name in (name for name in imports(file) if name.startswith("paper_repro.")):
            assert LAYERS.index(layer(name)) >= LAYERS.index(importer), f"{file} imports {name}"
            steps.add((importer, layer(name)))
    assert ("suite.studies", "engine") in steps
    assert not steps & {("reference", "engine"), ("reference_tilted", "engine")}


@pytest.mark.parametrize(
    ("code", "spared"),
    [
        ("from paper_repro import reference", {"numba", "scipy", "paper_repro.engine", "paper_repro.suite"}),
        ("import paper_repro.cli", {"matplotlib", "finufft", "pynufft"}),
        ("import paper_repro; paper_repro.backends.library, paper_repro.cos.pricer", {"paper_repro.suite"}),
    ],
)
def test_a_part_loads_only_what_it_needs(code, spared):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.split()
    assert "numpy" in loaded and not spared.intersection(loaded)
