"""`help()` on anything public names each of its arguments."""

import inspect

import pytest

import paper_repro
from paper_repro import CosPricer, LibraryBackend
from paper_repro.engine.backends import keeping

# These serve the engine, which reaches a model or a back end through them.
INTERNAL = {"ask", "sampler", "steps", "compiled", "evaluate", "execute", "place", "sums_at"}
MODELS = list(paper_repro.models.MODELS.values())
METHODS = {
    method
    for kind in (CosPricer, LibraryBackend, *MODELS)
    for name, method in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_") and name not in INTERNAL
}
PUBLIC = [CosPricer, LibraryBackend.__init__, *MODELS, keeping.planned_in_each_call, keeping.with_points_kept]


@pytest.mark.parametrize("public", [*PUBLIC, *sorted(METHODS, key=lambda method: method.__qualname__)])
def test_help_names_each_argument(public):
    signature = inspect.signature(public)
    assert [name for name in signature.parameters if name != "self" and f"`{name}`" not in public.__doc__] == []
    assert "numpy._typing" not in str(signature)
