"""The notebooks' form. `scripts/notebooks.py` runs them."""

import ast
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import paper_repro
from paper_repro import reference, suite
from paper_repro.suite.studies.backends.page import REPORT

ROOT = Path(__file__).parents[1]
# What each first cell has defined in a release. A user's papermill command may set any of them.
RELEASED = {
    "1_method": {"PARAMETERS", "T", "M", "L"},
    "2_variance_gamma": {"CASE", "TERMS", "TRUNCATION", "TARGET"},
    "3_heston": {"OWN_PARAMETERS", "OWN_MATURITY", "TOL"},
    "4_backends": {"TERMS", "STRIKES", "TOLERANCES", "BACKENDS", "WANTED"},
    "5_smiles": {"PARAMETERS", "START", "NOISE"},
}
LIBRARIES = {"numpy", "pandas", "matplotlib", "scipy", "IPython", "finufft", "pynufft", *sys.stdlib_module_names}
each_notebook = pytest.mark.parametrize("name", RELEASED)


def cells(name, kind):
    notebook = json.loads((ROOT / "notebooks" / f"{name}.ipynb").read_text(encoding="utf-8"))
    return [cell for cell in notebook["cells"] if cell["cell_type"] == kind]


def python(cell):
    return "".join(line for line in cell["source"] if not line.startswith("%"))


def nodes(code_cells, kind):
    return [node for cell in code_cells for node in ast.walk(ast.parse(python(cell))) if isinstance(node, kind)]


def names(code_cells, use):
    return {node.id for node in nodes(code_cells, ast.Name) if isinstance(node.ctx, use)}


@each_notebook
def test_it_imports_only_what_is_public(name):
    code = cells(name, "code")
    for node in nodes(code, ast.Import):
        assert {alias.name.split(".")[0] for alias in node.names} <= LIBRARIES
    for node in nodes(code, ast.ImportFrom):
        if node.module == "paper_repro":
            assert {alias.name for alias in node.names} <= {*paper_repro.__all__, "suite"}
        else:
            assert node.module.split(".")[0] in LIBRARIES
    for node in nodes(code, ast.Attribute):
        assert not node.attr.startswith("_")
        assert ast.unparse(node.value) != "suite" or node.attr in suite.__all__


@each_notebook
def test_a_value_set_after_the_first_cell_is_used_and_never_overwritten(name):
    first, *rest = cells(name, "code")
    assert first["metadata"]["tags"] == ["parameters"]
    parameters = names([first], ast.Store)
    assert RELEASED[name] <= parameters <= names(rest, ast.Load)
    assert not parameters & names(rest, ast.Store)
    assert not names([first], ast.Load)  # a value derived there would not follow one that is set later


@each_notebook
def test_the_other_values_that_ci_tries_are_its_parameters(name):
    script = ast.parse((ROOT / "scripts" / "notebooks.py").read_text(encoding="utf-8"))
    constants = {}  # the script itself needs the notebooks' extra
    for node in script.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            exec(ast.unparse(node), constants)
    assert set(constants["OTHER_VALUES"][name]) <= names(cells(name, "code")[:1], ast.Store)


@each_notebook
def test_it_says_what_to_install_and_holds_no_path_of_a_machine_or_the_checkout(name):
    assert 'pip install "path/to/nufft-cos[' in "".join(cells(name, "markdown")[0]["source"])
    text = json.dumps([*cells(name, "markdown"), *cells(name, "code")])
    without_pictures = re.sub(r'"image/png": "[^"]*"', "", text)
    assert not re.findall(r"/(?:tmp|home|root|work|Users)/|site-packages|\]\(\.\./", without_pictures)


def test_the_series_that_the_first_notebook_builds_is_the_references(monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.subplots", lambda: (None, Figure().subplots()))
    scope = {}
    for cell in cells("1_method", "code"):
        exec(python(cell), scope)
        if "puts_by_sum" in scope:
            break
    series, strikes, x = (scope["a"], scope["b"], scope["M"]), [0.5, 1, 1.7], scope["x"]
    assert scope["puts_by_sum"](strikes) == pytest.approx(reference.classic_sum(scope["log_cf"], strikes, *series))
    assert scope["density_by_sum"](x) == pytest.approx(reference.density_nufft(scope["log_cf"], x, *series))


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 3e-6, 1e-9])
def test_the_arguments_that_the_notebooks_print_are_those_that_pynufft_is_given(monkeypatch, tol):
    reference.pynufft(modes := np.ones(64), [0.1])  # which imports it
    plans, scope = [], {"np": np}
    monkeypatch.setattr("pynufft.NUFFT.plan", lambda _, points, *sizes: plans.append(sizes))
    monkeypatch.setattr("pynufft.NUFFT.forward", lambda *_: np.ones(1))
    reference.pynufft(modes, [0.1], tol)
    for function in nodes([*cells("2_variance_gamma", "code"), *cells("3_heston", "code")], ast.FunctionDef):
        if function.name in ("given", "pynufft_arguments"):
            exec(ast.unparse(function), scope)
    (((N,), (grid,), (width,)),) = plans
    assert scope["given"]("pynufft", tol) == scope["pynufft_arguments"](tol) == f"Kd={grid // N}N, Jd={width}"


def test_the_fourth_notebook_shows_only_what_the_study_can_draw():
    calls = nodes(cells("4_backends", "code"), ast.Call)
    shown = {call.args[0].value for call in calls if ast.unparse(call.func) == "show"}
    assert shown and shown <= set(REPORT.files)
