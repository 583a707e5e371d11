"""The steps that bring the tables of an earlier format to the latest, in memory."""

from ..measuring import schema
from ..measuring.rows import Data, Row, rows_with


def _from_format_1(study: str, data: Data) -> None:
    """It timed all of the paper's rows against `direct`, and kept no interval: a row's spread stands in for one."""
    for row in data.get("throughput", ()):
        row["rival"] = "direct"
    for row in rows_with(data, "transform_error"):
        row["block"] = row.get("strikes")  # it cut no strip into blocks
    for row in rows_with(data, "gain"):
        schema.check(row["gain"], float, "a gain")
        schema.check(row.get("spread"), schema.NotNegative, "a spread")
        row |= {"gain_low": row["gain"] / (1 + row["spread"]), "gain_high": row["gain"] * (1 + row["spread"])}


def _from_format_2(study: str, data: Data) -> None:
    """In the paper's study, its finufft kept its plan. That name now means a plan made in each call.

    The back-end study timed a call in one way only, did not part a price's error, and did not store the floors.
    """
    if study == "backends":
        floors = {"finufft": 1e-14, "pynufft": 1e-6, "fftw": 1e-14, "ducc": 5e-13}  # as its releases stated them
        for row in rows_with(data, "call"):
            schema.check(row.get("backend"), str, "a back end")
            row |= {"call_nothing_kept": None, "call_points_kept": None}
            row |= {"from_transform": None, "from_terms": None, "from_range": None}
            row["floor"] = floors.get(row["backend"], 0.0)
    if study == "run":
        for row in (row for rows in data.values() for row in rows if row.get("method") == "finufft"):
            row["method"] = "finufft, plan kept"


def _from_format_3(study: str, data: Data) -> None:
    """It did not say which clock had timed a row, and a peer that was not tuned could lack its empty settings."""
    if study == "peers":
        for row in rows_with(data, "gain"):
            row.setdefault("chosen", {})
    for row in rows_with(data, "spread"):
        row |= {"clock": "unrecorded", "disturbed": False}


def _pair_of_the_tables(throughput: list[Row]) -> list[Row]:
    """The nearest to the author's that was timed. FINUFFT was given an eighth of the paper's tolerance."""
    timed = [row.get("method") for row in throughput]
    classic = "termwise" if "termwise" in timed else "direct"
    nufft = "finufft" if "finufft" in timed else "finufft, plan kept"
    both = {"nufft_tol": 1e-9, "formula": "classic"}
    return [
        {"method": classic, "backend": classic, **both, "plan_kept": False, "arguments": ""},
        {"method": nufft, "backend": "finufft", **both, "plan_kept": nufft != "finufft", "arguments": "eps=1.25e-10"},
    ]


def _from_format_4(study: str, data: Data) -> None:
    """The oracle priced every case. The paper's study kept Classic's levelling off as the gain of its largest batch."""
    for case in data.get("cases", ()):
        case["engine_bound"] = None
    if study == "run":
        rows = data.get("throughput", [])
        data["methods"] = _pair_of_the_tables(rows)
        if plateau := [row for row in rows if (row.get("rival"), row.get("strikes")) == ("termwise at 100", 2500)]:
            data["plateau"] = [dict(row) for row in plateau]


MIGRATIONS = (_from_format_1, _from_format_2, _from_format_3, _from_format_4)  # each leads to the next format
FORMAT_VERSION = len(MIGRATIONS) + 1
