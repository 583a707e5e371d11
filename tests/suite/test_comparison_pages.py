"""The pages of the back-end, peer and method studies, from fixed stored runs.

The golden texts hold every table. The other tests work their figures out from the JSON, without the report's code.
"""

import json
import statistics

import golden
import numpy as np
import pytest
from golden import curves, frame
from support import DATA

from paper_repro.suite.results import document, store


def raw(study, version=3, **values):
    cells = json.loads((DATA / f"format_{version}" / f"{study}.json").read_bytes())["data"]["cells"]
    return [row for row in cells if not row.get("skipped") and values.items() <= row.items()]


def table(study, name, version=3):
    """Its rows as dictionaries, with numbers in full."""
    found = golden.tables(golden.stored(study, version))[name]
    return [dict(zip(found.header, (getattr(cell, "value", cell) for cell in row), strict=True)) for row in found.rows]


def figure(study, name, version=3):
    return golden.figures(golden.stored(study, version))[name].draw()


def page(study, version=3):
    results = golden.stored(study, version)
    report, data = document.report_of(results), results["data"]
    return golden.text_of([*report.blocks(data), *report.appendix(data)])


def approx(values):
    return pytest.approx(values, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("study", "version"), [("backends", 2), ("backends", 3), ("backends", 4), ("peers", 2), ("methods", 3)]
)
def test_every_table_and_sentence_is_as_expected(study, version):
    results = golden.stored(study, version)
    screen = golden.text_of(document.report_of(results).summary(results["data"]))
    golden.assert_golden(f"{study}_{version}.md", f"{page(study, version)}\n## On the screen\n\n{screen}")


@pytest.mark.parametrize("study", ["backends", "peers", "methods"])
def test_format_4_records_the_clock_and_lacks_nothing(study):
    results = golden.stored(study, 4)
    assert "The clock was CPU time." in document.blocks(results)[0]
    assert store.lacks(results) == []


@pytest.mark.parametrize(
    ("study", "column"), [("backends", "call"), ("backends", "from_terms"), ("peers", "gain"), ("methods", "error")]
)
def test_a_row_that_has_lost_a_figure_is_damage(study, column, tmp_path):
    results = golden.stored(study, 4)
    del results["data"]["cells"][0][column]
    (tmp_path / f"{study}.json").write_text(json.dumps(results | {"format_version": store.FORMAT_VERSION}), "utf-8")
    with pytest.raises(store.ResultsError, match=f"is damaged: .*{column}"):
        store.load(tmp_path / f"{study}.json")


SHOWN = {"case": "Heston", "terms": 256, "tol": 1e-4}  # where every back end meets the tolerance
WAYS = {"nothing kept": "call_nothing_kept", "plan kept": "call", "points kept": "call_points_kept"}


def microseconds(way, **values):
    return [1e6 * row[way] for row in raw("backends", **values)]


def loosest_enough(way, **values):
    """Microseconds at the loosest tolerance that adds at most 1e-6 to a price, or NaN."""
    enough = [row for row in raw("backends", terms=256, **values) if row["from_transform"] <= 1e-6]
    return 1e6 * max(enough, key=lambda row: row["tol"])[way] if enough else np.nan


def test_the_ranking_holds_the_stored_times():
    lines = table("backends", "backend_ranking")
    assert len(lines) == 6
    for line in lines:
        way, problem = WAYS[line["Between calls"]], {"case": "Heston", "strikes": line["Strikes"]}
        own = {name: loosest_enough(way, backend=name, **problem) for name in ("finufft", "pynufft", "ducc")}
        assert line["pynufft / finufft"] == approx(own["pynufft"] / own["finufft"])
        assert (line["Fastest"], line["µs"]) == (min(own, key=own.get), approx(min(own.values())))


def test_the_tables_of_calls_hold_the_stored_times_and_the_worst_error():
    for line in table("backends", "backend_keeping"):
        expected = microseconds(WAYS[line["Between calls"]], backend=line["Back end"], **SHOWN)
        assert [line["10"], line["1000"]] == approx(expected)
    for line in table("backends", "backend_calls"):
        assert [line["10"], line["1000"]] == approx(microseconds("call", backend=line["Back end"], **SHOWN))
        assert line["Error"] == max(row["price_error"] for row in raw("backends", backend=line["Back end"], **SHOWN))


def test_the_advised_tolerance_kept_to_the_accuracy_in_every_problem():
    for line in table("backends", "backend_nufft_tol"):
        if line["Back end"] == "finufft" and line["nufft_tol"] in (1e-4, 1e-8):
            rows = raw("backends", backend="finufft", tol=line["nufft_tol"])
            assert line["Worst added"] == max(row["from_transform"] for row in rows) <= line["Wanted"]
            for strikes in (10, 1000):
                own, loosest = (
                    microseconds("call", backend="finufft", strikes=strikes, tol=tol)
                    for tol in (line["nufft_tol"], 1e-4)
                )
                assert line[f"Time, {strikes} strikes"] == approx(statistics.median(np.divide(own, loosest)))


def test_the_figure_of_the_libraries():
    panels = figure("backends", "backend_libraries").axes
    assert frame(panels[0]) == ("log", "log", "strikes in one call", "whole call (µs)")
    for axes, (name, way) in zip(panels, WAYS.items(), strict=True):
        assert axes.get_title() == f"{name.capitalize()}\nHeston, M = 256, nufft_tol = 1e-04"
        assert curves(axes) == {
            backend: ([10, 1000], approx(microseconds(way, backend=backend, **SHOWN)))
            for backend in ("finufft", "pynufft", "ducc")
        }


def test_the_map_gives_each_time_over_the_fastest():
    axes = figure("backends", "backend_map").axes[-1]
    assert axes.get_title() == "VG 2, M = 256"
    assert frame(axes)[:3] == ("log", "log", "strikes in one call")
    seconds = {
        name: np.array([loosest_enough("call", backend=name, case="VG 2", strikes=count) for count in (10, 1000)])
        for name in {row["backend"] for row in raw("backends")}
    }
    least = np.min(list(seconds.values()), axis=0)
    assert curves(axes) == {name: ([10, 1000], approx(list(own / least))) for name, own in seconds.items()}


def test_the_figure_of_time_against_error():
    panels = figure("backends", "backend_time").axes[::2]
    assert frame(panels[-1]) == ("log", "log", "measured error added to a price", "whole call (µs)")
    problem = {"case": "Heston", "terms": 256, "strikes": 10, "backend": "finufft"}
    errors = [row["from_transform"] for row in raw("backends", **problem)]
    for axes, (name, way) in zip(panels, WAYS.items(), strict=True):
        assert axes.get_title() == f"{name.capitalize()}, 10 strikes"
        assert curves(axes)["finufft"] == (errors, approx(microseconds(way, **problem)))


def test_the_figure_of_achieved_errors():
    panels = figure("backends", "backend_error").axes
    assert frame(panels[0]) == ("log", "log", "requested nufft_tol", "achieved transform error")
    assert [axes.get_title() for axes in panels] == ["Heston", "VG 2"]
    for axes in panels:
        for backend in ("finufft", "pynufft", "ducc", "fftw"):
            tolerances, errors = curves(axes)[backend]
            found = (raw("backends", case=axes.get_title(), backend=backend, tol=tol) for tol in tolerances)
            assert errors == [max(row["transform_error"] for row in rows) for rows in found]


def accurate_peers(case, strikes, **values):
    rows = raw("peers", 2, case=case, strikes=strikes, **values)
    return [row for row in rows if row["error"] <= 1e-6 and row["pricer"] not in ("nufft-cos", "reference.py")]


def test_a_lead_is_over_the_fastest_peer_that_is_accurate():
    lines = table("peers", "peer_leads", 2)
    assert len(lines) == 12
    for line in lines:
        place = line["Case"], line["Strikes"]
        assert line["Lead, tuned"] == approx(min(1 / row["gain"] for row in accurate_peers(*place)))
        at_defaults = [1 / row["gain"] for row in accurate_peers(*place, setting="default")]
        assert line["Lead"] == min(at_defaults, default="")


def lead_of_cos(**place):
    (cos,) = raw("methods", method="COS", **place)
    return cos["gain"] / max(row["gain"] for row in raw("methods", transform="type 3", **place))


@pytest.mark.parametrize(("name", "kept"), [("methods_premise", False), ("methods_premise_kept", True)])
def test_a_contest_is_against_the_fastest_type_3_method(name, kept):
    decided = 0
    for line in table("methods", name):
        for target in ("1e-04", "1e-08"):
            verdict, _, factor = line[target].partition(" ")
            if factor.endswith("×"):
                lead = lead_of_cos(case=line["Case"], strikes=line["Strikes"], target=float(target), kept=kept)
                assert float(factor[:-1]) == pytest.approx(lead if verdict == "wins" else 1 / lead, rel=0.03)
                decided += 1
    assert decided > 3
