"""`help()` on anything public gives its arguments, its result and its shapes."""

import inspect
import re

import pytest

import paper_repro
from paper_repro import CosPricer, LibraryBackend
from paper_repro.engine.backends import keeping
from paper_repro.engine.cos.finish.greeks import Greeks
from paper_repro.engine.cos.settings import Settings

# These serve the engine, which reaches a model or a back end through them.
INTERNAL = {"ask", "sampler", "steps", "compiled", "evaluate", "execute", "place", "sums_at"}
EXPORTED = [getattr(paper_repro, name) for name in paper_repro.__all__ if name != "CustomModel"]
CLASSES = [kind for kind in EXPORTED if inspect.isclass(kind) and not issubclass(kind, Warning)] + [Greeks, Settings]
METHODS = [method for kind in CLASSES for _, method in inspect.getmembers(kind, inspect.isfunction)]
KEEPING = [member for member in vars(keeping).values() if getattr(member, "__module__", None) == keeping.__name__]
FUNCTIONS = {
    function.__qualname__: function
    for function in METHODS + KEEPING
    if not function.__name__.startswith("_") and function.__name__ not in INTERNAL
}


def unexplained(function, text):
    return [name for name in inspect.signature(function).parameters if name != "self" and f"`{name}`" not in text]


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_a_class_explains_its_arguments(kind):
    constructor = kind.__init__ if kind is LibraryBackend else kind  # its metaclass hides the signature
    assert unexplained(constructor, constructor.__doc__) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_arguments_its_result_and_their_shapes(name):
    function = FUNCTIONS[name]
    assert unexplained(function, function.__doc__) == []
    assert "numpy._typing" not in str(inspect.signature(function))
    assert "return" in function.__doc__.lower()
    if function not in KEEPING:  # which deal only in classes
        assert re.search("shape|scalars", function.__doc__)


def test_every_kind_of_public_function_is_found():
    assert {"CosPricer.cdf", "Model.log_cf", "LibraryBackend.transform", "with_points_kept"} <= set(FUNCTIONS)
    assert "`kind`" not in CosPricer.implied_vol.__doc__
