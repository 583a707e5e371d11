"""Corners in which a bound is easily too bold: thin tails, derivatives, and laws with almost no spread."""

import numpy as np
import pytest
from support import accuracy_warnings, cases, model_of

from paper_repro import CosPricer


@pytest.mark.parametrize("case", cases("silent_misses"), ids=lambda case: f"{case['group']} {case['id']}")
def test_a_hard_case_is_right(case):
    with accuracy_warnings() as caught:
        result = getattr(CosPricer(**case["pricer"]), case["method"])(model_of(case), **case["arguments"])
    # The paper's series has parts of size 1, whose rounding is the limit for the volatility of a price of 1e-12.
    assert not caught or (case["group"], case["method"]) == ("tiny spread", "implied_vol")
    if entry := case["entry"]:
        result = result[entry] if isinstance(result, dict) else getattr(result, entry)
    assert caught or abs(np.ravel(result)[case["index"]] - case["truth"]) <= case["allowed"]
