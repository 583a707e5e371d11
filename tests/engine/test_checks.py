"""Numbers as people hold them."""

import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from paper_repro import Heston
from paper_repro.engine.checks import POSITIVE, array_in, number, real_array

DAY = datetime.date(2030, 1, 18)
TIMES = [
    DAY,
    datetime.datetime(2030, 1, 18, tzinfo=datetime.UTC),
    datetime.timedelta(30),
    *(np.timedelta64(30, unit) for unit in ("D", "ns")),
    *(np.datetime64(DAY, unit) for unit in ("D", "ns")),
    pd.Timestamp(DAY),
    pd.Timedelta(days=30),
    pd.Period(DAY, "M"),
    pd.DateOffset(months=1),
    pd.NaT,
]


@pytest.mark.parametrize(
    "values",
    [
        [1, 2.5],
        (np.float32(1), Fraction(5, 2)),
        [np.array(1), np.array(2.5)],
        [Decimal(1), 2.5],
        np.array([Decimal(1), Decimal("2.50")]),
        np.ma.array([1, 2.5], mask=False),
        pd.Series([Decimal(1), Decimal("2.5")]),
        pd.Series([1, 2.5], index=["values", "shape"]),
        pd.Series([1, 2.5], dtype="Float64"),
        pd.Series([1, 2.5], dtype="category"),
        pd.Index([1, 2.5]),
    ],
)
def test_any_column_of_numbers_becomes_doubles(values):
    np.testing.assert_array_equal(array_in("strikes", values, POSITIVE), np.array([1, 2.5]), strict=True)
    np.testing.assert_array_equal(array_in("strikes", [values] * 3), np.array([[1, 2.5]] * 3), strict=True)


def test_doubles_are_not_copied():
    column = pd.Series([1.0, 2.0])
    assert real_array("strikes", array := column.to_numpy()) is array
    assert np.shares_memory(real_array("strikes", column), array)


def test_decimals_and_large_integers_are_scalars_too():
    assert Heston(*map(Decimal, ["0.1", "1", "0.1", "1", "-0.5"])) == Heston(0.1, 1.0, 0.1, 1.0, -0.5)
    for value, expected in ((Decimal("0.1"), 0.1), (10**30, 1e30)):
        assert (type(got := number("spot", value)), got) == (float, expected)
        np.testing.assert_array_equal(array_in("spot", value), np.array(expected), strict=True)


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (Decimal("NaN"), ValueError, "be finite, got nan"),
        (Decimal("sNaN"), ValueError, "be finite, got nan"),
        (Decimal("1e400"), ValueError, "be finite, got inf"),
        pytest.param(-(10**5000), ValueError, r"fit in a float, got -1.000e\+5000", id="huge"),
        (True, TypeError, "be .*real number.*, got True"),
        (np.False_, TypeError, "be .*real number.*, got .*False_?"),
        (None, TypeError, "be .*real number.*, got None"),
        (pd.NA, TypeError, "be .*real number.*, got <NA>"),
        ("90", TypeError, "be .*real number.*, got '90'"),
        (1j, TypeError, "be .*real number.*, got 1j"),
    ],
)
def test_a_bad_entry_is_named_with_its_place(value, error, message):
    with pytest.raises(error, match=f"^rate must {message}$"):
        number("rate", value)
    with pytest.raises(error, match=f"^rate must {message}$"):
        array_in("rate", value)
    column = [1.5, value, 2]
    for values, place in ((column, 1), (pd.Series(column, dtype=object), 1), ([[1, 2, 3], column], "1, 1")):
        with pytest.raises(error, match=f"^rate must {message} at index {place}$"):
            array_in("rate", values)


@pytest.mark.parametrize("dtype", ["Float64", "Int64", "category"])
def test_a_gap_in_a_nullable_column_is_placed(dtype):
    with pytest.raises(ValueError, match=r"strikes must be positive and finite, got nan at index 1$"):
        array_in("strikes", pd.Series([90, None], dtype=dtype), POSITIVE)


@pytest.mark.parametrize("flags", [np.ones(2, bool), pd.Series([True, None], dtype="boolean"), [np.ones(1, bool), [2]]])
def test_a_column_of_booleans_is_refused(flags):
    with pytest.raises(TypeError, match=r"strikes must be real numbers, got .*True.* at index 0"):
        array_in("strikes", flags)


@pytest.mark.parametrize("time", TIMES, ids=repr)
def test_dates_and_time_spans_are_told_to_be_years(time):
    with pytest.raises(TypeError, match=r"^maturity must be a real number, got .* in years"):
        number("maturity", time)
    for values in (time, [time], [0.5, time], np.array([time]), [np.array([time])], pd.Series([time])):
        with pytest.raises(TypeError, match=r"^maturity must be real numbers, got .* in years"):
            array_in("maturity", values)
