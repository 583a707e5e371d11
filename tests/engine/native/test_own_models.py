"""A compiled model in a user's own file, which is a copy of one of ours under the names of an earlier release."""

import re

import pytest
from processes import forked

from paper_repro.engine.native.jit import PLAIN
from paper_repro.engine.native.sources import ENGINE

pytestmark = pytest.mark.skipif(PLAIN, reason="needs the compiler")

PRICES = """
import mine, paper_repro
for model in mine.NIG(15, -5, 0.5), paper_repro.NIG(15, -5, {}):
    print(paper_repro.CosPricer().price(model, 100.0, 1.0, forward=100.0))
"""


def test_it_has_the_name_of_ours_and_keeps_its_own_formula_through_an_edit(tmp_path):
    source = (ENGINE / "models" / "nig.py").read_text(encoding="utf-8")
    source = re.sub(r"from \.(?=\w)", "from paper_repro.models.", source.replace("from ..", "from paper_repro."))
    assert "from paper_repro.native.jit import inline" in source and "from paper_repro.models.base import" in source
    for factor in (2, 3):
        (tmp_path / "mine.py").write_text(source.replace("T * delta", f"{factor} * T * delta"), encoding="utf-8")
        printed, _ = forked(PRICES.format(factor * 0.5), tmp_path, PYTHONDONTWRITEBYTECODE="1")
        mine, built_in = map(float, printed.split())
        assert mine == pytest.approx(built_in, abs=1e-9)
