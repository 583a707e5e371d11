"""Labels of calls and puts, as people hold them."""

import tracemalloc
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paper_repro.engine.cos.kinds import BLOCK, KINDS, codes

TEXT = np.dtypes.StringDType()
MEANINGS = {"call": 0, "c": 0, "put": 1, "p": 1, "digital_call": 2, "digital_put": 3}
COLUMNS = {
    "list": list,
    "tuple": tuple,
    "array": np.array,
    "objects": partial(np.array, dtype=object),
    "series": lambda labels: pd.Series(labels, index=range(len(labels), 0, -1)),
    "categorical": partial(pd.Series, dtype="category"),
    "index": pd.Index,
    "strided": lambda labels: np.repeat(labels, 2)[::2],
}
TEXT_COLUMNS = COLUMNS | {
    name: partial(np.array, dtype=dtype) for name, dtype in {"S": "S", "S16": "S16", ">U": ">U16", "T": TEXT}.items()
}
TEXT_COLUMNS["nullable"] = partial(pd.Series, dtype="string")
SIGN_COLUMNS = COLUMNS | {name: partial(np.array, dtype=name) for name in ("i1", ">i4", "f2", "f4", "f8")}
SIGN_COLUMNS |= {"nullable": partial(pd.Series, dtype="Int64"), "decimals": lambda signs: list(map(Decimal, signs))}


def assert_codes(kind, expected):
    found = codes(kind)
    np.testing.assert_array_equal(found, np.array(expected, np.int8), strict=True)
    assert found.flags.c_contiguous


def test_a_scalar_gives_an_int():
    assert [codes(name) for name in KINDS] == [0, 1, 2, 3]
    calls = [" Call\t", "C", b"c", np.str_("call"), np.array("call"), 1, 1.0, np.int8(1), Decimal("1.0"), np.array(1)]
    puts = ["PUT ", "p", np.array("put", object), np.array("p", TEXT), -1, -1.0, np.float32(-1), Decimal(-1)]
    assert [(type(code), code) for code in map(codes, calls + puts)] == [(int, 0)] * len(calls) + [(int, 1)] * len(puts)


spellings = st.builds(
    lambda name, case, before, after: before + case(name) + after,
    st.sampled_from(list(MEANINGS)),
    st.sampled_from([str.lower, str.upper, str.title]),
    *[st.sampled_from(["", "", " ", "\t"])] * 2,
)


@pytest.mark.heavy
@pytest.mark.parametrize("column", TEXT_COLUMNS.values(), ids=TEXT_COLUMNS)
@given(labels=st.lists(spellings, max_size=70) | st.lists(st.sampled_from(["call", "put", "Put", "c"]), max_size=200))
def test_any_column_of_any_spellings(column, labels):
    assert_codes(column(labels), [MEANINGS[label.strip().lower()] for label in labels])


@pytest.mark.parametrize("column", SIGN_COLUMNS.values(), ids=SIGN_COLUMNS)
def test_signs_are_calls_and_puts_but_a_zero_is_ambiguous(column):
    assert_codes(column([1, -1, -1, 1]), [0, 1, 1, 0])
    with pytest.raises(TypeError, match=r"kind must be a string, got .*0.* at index 2; pass 'call' and 'put'.*\+1"):
        codes(column([1, 1, 0, 1]))


@pytest.mark.heavy
@pytest.mark.parametrize("dtype", ["U12", "S13", object, TEXT])
def test_shapes_and_places_survive_blocks_and_layouts(dtype):
    expected = np.random.default_rng(0).integers(0, 4, (3, BLOCK // 2))
    labels = np.array(KINDS, dtype)[expected]
    for view in (np.asarray, np.transpose, np.fliplr, lambda table: table[:, :0], lambda table: table[:2, :2].tolist()):
        assert_codes(view(labels), view(expected))
    labels[2, 7] = "cal"
    for table, place in ((labels, "2, 7"), (labels.T, "7, 2"), (labels.ravel(), BLOCK + 7)):
        with pytest.raises((ValueError, TypeError), match=f"'cal' at index {place};"):
            codes(table)


@pytest.mark.parametrize(
    ("kind", "error", "message"),
    [
        ("straddle", ValueError, "one of call, put, digital_call, digital_put; got 'straddle';"),
        ("1", ValueError, "one of .* got '1';"),
        (np.array(["call", "digi"]), ValueError, "one of .* got 'digi' at index 1"),
        (np.array(["put", "cal"]), ValueError, "one of .* got 'cal' at index 1"),
        (np.array(["call", ""]), ValueError, "one of .* got '' at index 1"),
        (["call", np.nan], ValueError, "one of .* got 'nan' at index 1"),
        (None, TypeError, "a string, got None;"),
        (pd.NA, TypeError, "a string, got <NA>;"),
        (2, TypeError, "a string, got 2;"),
        (True, TypeError, "a string, got True; pass .*ambiguous"),
        ([1, -1, True], TypeError, "a string, got True at index 2"),
        (np.ones(3, bool), TypeError, "a string, got True at index 0"),
        (np.array([1, 255], np.uint8), TypeError, "a string, got 255 at index 1"),
        (np.array([1, np.nan]), TypeError, "a string, got nan at index 1"),
        ([1, Decimal("sNaN"), 1], TypeError, "a string, got Decimal.* at index 1"),
        (["call", {}, "put"], TypeError, "a string, got {} at index 1"),
        ([["call"], [None]], TypeError, "a string, got None at index 1, 0"),
        (pd.Series(["call", pd.NA], dtype="string"), TypeError, "a string, got <NA> at index 1"),
        (pd.Series(["call", None], dtype="category"), TypeError, "a string, got nan at index 1"),
    ],
)
def test_other_labels_are_named_with_their_place(kind, error, message):
    with pytest.raises(error, match=f"^kind must be {message}"):
        codes(kind)


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["array", "objects", "series", "categorical", "strided", "T"])
def test_memory_stays_within_two_bytes_a_row(name):
    labels = TEXT_COLUMNS[name](["call", "Put"] * 400_000)
    codes(labels[:2])
    tracemalloc.start()
    codes(labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 2 * len(labels)
