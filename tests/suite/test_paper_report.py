"""Every table and figure of the paper's study, from fixed stored runs.

The golden files hold the text. The other tests work out the numbers from the raw JSON, without the code under test.
"""

import csv
import functools
import io
import json
import pickle

import pandas
import pytest
from golden import assert_golden, curves, figures, frame, tables, text_of
from support import DATA

from paper_repro.suite.measuring.cases import HESTON_256, VG_1
from paper_repro.suite.results import document, store
from paper_repro.suite.studies.paper import accuracy_claims
from paper_repro.suite.studies.paper import claim_tables as verdicts
from paper_repro.suite.studies.paper import page as paper

COUNTS = (10, 25, 100, 500, 2500)
RAW = json.loads((DATA / "format_3" / "run.json").read_text(encoding="utf-8"))["data"]
RATE_AXES = ("log", "log", "strikes in one call", "options per millisecond")


@functools.cache
def pickled(version):
    return pickle.dumps(store.load(DATA / f"format_{version}" / "run.json"))


def stored(version=3):
    """A fresh copy of a stored run, which is checked only once."""
    return pickle.loads(pickled(version))


def raw(table, **values):
    return [row for row in RAW[table] if values.items() <= row.items()]


def seconds(case, method, count):
    (row,) = raw("throughput", case=case, method=method, strikes=count)
    return row["seconds"]


def rates(case, method):
    return [count / seconds(case, method, count) for count in COUNTS]


def errors(case, method):
    (row,) = raw("heston_errors", case=case, method=method, nufft_tol=1e-9)
    return [row["rmse"], row["max"]]


def figures_in(table, skip=2):
    """The rows of a table's CSV: its first cells as text, and the rest as numbers."""
    _, *rows = csv.reader(io.StringIO(table.csv()))
    return {tuple(row[:skip]): pytest.approx([float(cell) for cell in row[skip:]], rel=1e-12, abs=0) for row in rows}


@pytest.fixture(scope="module")
def table():
    return tables(stored())


@pytest.fixture(scope="module")
def drawn():
    found = figures(stored())
    return lambda name: found[name].draw()


def test_the_page_and_every_table():
    results = stored()
    assert_golden(
        "paper.md", text_of([*document.with_appendix(results), "# The first page", *document.answer(results)])
    )


@pytest.mark.parametrize("version", [1, 2, 4, 5])
def test_the_answer_from_each_other_format(version):
    results = stored(version)
    assert_golden(f"paper_format_{version}.md", text_of([document.blocks(results)[0], *document.answer(results)]))


def test_the_screen():
    assert_golden("paper_screen.md", text_of(paper.summary(stored()["data"])))


def test_the_latex_of_the_papers_tables(table):
    assert_golden("paper_tables.tex", "\n".join(table[f"table{place}"].latex() for place in (1, 2, 3)))


def test_table_1_is_the_papers(table):
    assert [[str(cell) for cell in row] for row in table["table1"].rows] == [
        ["1", "1", "-0.1436", "0.3", "0.12136", "0.1", "6.66667", "Smooth"],
        ["2", "0.1", "-0.1436", "0.3", "0.12136", "0.1", "0.66667", "Algebraic blow-up"],
        ["4", "1", "1.5", "0.2", "1", "0.02", "10", "Smooth"],
        ["5", "0.1", "1.5", "0.2", "1", "0.02", "1", "Logarithmic blow-up"],
    ]


def test_table_2_is_the_authors_pair_in_options_a_second(table):
    def both(method):
        return [2 * n / (seconds("VG 2", method, n) + seconds("VG 5", method, n)) for n in COUNTS]

    assert figures_in(table["table2"]) == {
        ("1", "Classic"): rates("VG 1", "termwise"),
        ("1", "NUFFT"): rates("VG 1", "finufft"),
        ("2 and 5", "Classic"): both("termwise"),
        ("2 and 5", "NUFFT"): both("finufft"),
    }


def test_table_3_has_the_errors_of_the_methods_that_it_times(table):
    assert figures_in(table["table3"]) == {
        (M, label): rates(f"Heston {M}", method) + errors(f"Heston {M}", method)
        for M in ("256", "1024")
        for label, method in (("Classic", "termwise"), ("NUFFT", "finufft"))
    }


def test_the_printed_values_stand_beside_ours(table):
    vg, heston = figures_in(table["vg_beside_paper"]), figures_in(table["heston_beside_paper"])
    assert vg["2 and 5", "NUFFT, paper"] == [43e3, 107e3, 422e3, 1988e3, 7795e3]
    assert heston["1024", "NUFFT, paper"] == [31e3, 78e3, 309e3, 1475e3, 6071e3, 3.16e-10, 1.15e-9]
    assert heston["256", "Classic"] == rates("Heston 256", "termwise") + errors("Heston 256", "termwise")


def test_each_row_of_the_long_tables_is_its_own_cases_and_methods(table):
    for name, model, count in (("vg_throughput", "VG", 27), ("heston", "Heston", 18)):
        ours = {key: row for key, row in figures_in(table[name]).items() if not key[1].endswith("paper")}
        assert len(ours) == count
        for (label, words), row in ours.items():
            case, method = f"{model} {label}", words.split(", ", 1)[1]
            assert row == rates(case, method) + (errors(case, method) if model == "Heston" else [])
    for case, method, *speeds, largest in (row.values() for row in table["tuned_throughput"].records()):
        assert (speeds, largest) == (rates(case, method), errors(case, method)[1] if "Heston" in case else None)


def test_the_table_of_vg_errors_has_the_maximum_over_the_batch(table):
    for (M,), row in figures_in(table["vg_errors"], skip=1).items():
        assert row == [each["max"] for each in raw("vg_errors", terms=int(M), truncation=10, where="batch")]


def test_a_crossover_lies_where_the_times_change_places(table):
    header, rows = table["crossovers"].header, {row[0]: row for row in table["crossovers"].rows}
    for name, nufft in (("Plan in each call", "finufft"), ("Plan kept", "finufft, plan kept")):
        for case, cell in zip(header[1:-1], rows[name][1:-1], strict=True):
            counts = [row["strikes"] for row in raw("throughput", case=case, method=nufft)]
            slower = [count for count in counts if seconds(case, nufft, count) > seconds(case, "termwise", count)]
            assert 0.9 * max(slower) < cell.value < 1.1 * min(set(counts) - set(slower))


def measured_curve(method):
    rows = sorted(raw("throughput", case="Heston 256", method=method), key=lambda row: row["strikes"])
    counts = [row["strikes"] for row in rows]
    return counts, pytest.approx([row["strikes"] / (1000 * row["seconds"]) for row in rows])


def test_figure_1_has_two_curves_of_options_per_millisecond(drawn):
    (axes,) = drawn("figure1").axes
    assert frame(axes) == RATE_AXES
    assert curves(axes) == {"Classic": measured_curve("termwise"), "NUFFT": measured_curve("finufft")}
    assert [text.get_text() for text in axes.figure.legends[0].get_texts()] == ["Classic", "NUFFT"]


def test_the_papers_points_stand_only_beside_the_pair_that_its_author_ran(drawn):
    (axes,) = drawn("heston_throughput").axes
    assert frame(axes) == RATE_AXES
    assert axes.get_title().startswith("Heston 256")
    assert curves(axes) == {
        "Classic, termwise": measured_curve("termwise"),
        "NUFFT, finufft": measured_curve("finufft"),
        "Classic, paper's table": (list(COUNTS), [147, 248, 371, 430, 444]),
        "NUFFT, paper's table": (list(COUNTS), [84, 208, 812, 3625, 11839]),
    }


def test_the_figure_of_vg_errors(drawn):
    panels = drawn("vg_error").axes
    assert frame(panels[2]) == ("linear", "log", "strike", "absolute error of the price")
    expected = [(1, 1, 128, 1e-4, 101), (2, 0.1, 1024, 1e-4, 101), (4, 1, 1024, 1e-12, 90), (5, 0.1, 1024, 1e-4, 90)]
    for axes, (case, T, M, bound, middle) in zip(panels, expected, strict=True):
        rows, lines = raw("vg_curves", case=f"VG {case}"), curves(axes)
        assert axes.get_title() == f"VG {case}: T = {T}, M = {M}, spot 100"
        assert axes.get_yscale() == "log"
        assert lines["largest error nearby"] == ([row["strike"] for row in rows], [row["error"] for row in rows])
        assert lines["the paper's bound"].y == [bound, bound]
        assert [line.get_xdata()[0] for line in axes.get_lines()[2:]] == [60, middle, 140]


def test_the_figure_of_the_two_formulas(drawn):
    panels = drawn("formulas").axes
    assert frame(panels[3]) == ("linear", "log", "ln(K / F), from a to b", "error / max(F, K)")
    assert [axes.get_title() for axes in panels] == ["VG 1", "VG 2", "VG 4", "VG 5", "Heston 256", "Heston 1024"]
    for axes in panels:
        rows = raw("range", case=axes.get_title())
        assert curves(axes) == {
            f"{formula} formula": ([row["x"] for row in rows], [max(row[formula], 1e-17) for row in rows])
            for formula in ("classic", "alternative")
        }


def test_a_claim_keeps_its_number_when_it_is_shown_alone(table):
    alone = verdicts.in_full("claims", "Heston", list(accuracy_claims.heston_errors(RAW["heston_errors"])))
    assert alone.rows[0][0].startswith("5. The Heston errors")
    assert table["claims"].rows[4][:2] == ["5", "The Heston errors are as printed"]


def test_the_vg_bound_gives_the_share_that_misses():
    gist = tables(stored(4))["claims"].rows[1][3]
    vg_2, vg_5 = (float(word.rstrip("%")) for word in gist.split() if word.endswith("%"))
    assert 0.5 < vg_2 < 1.5
    assert 8 < vg_5 < 10


@pytest.mark.parametrize(("version", "eps"), [(4, "eps=1.25e-10"), (5, "eps=1e-09")])
def test_a_caption_names_the_machine_and_what_the_library_was_given(version, eps):
    results = stored(version)
    table = tables(results)
    for exhibit in (table["table2"], table["table3"], table["heston"], figures(results)["figure1"]):
        assert results["provenance"]["cpu"] in exhibit.caption
    assert eps in table["table2"].caption
    assert "forward of 1 and the puts struck from 0.4 to 1.6 are inferred" in table["table3"].caption


@pytest.mark.parametrize("name", ["vg_beside_paper", "heston_beside_paper", "vg_throughput", "heston", "crossovers"])
def test_a_table_with_the_papers_figures_says_whose_machine_timed_which(table, name):
    assert "from Julia on another machine, with NFFT.jl at a tolerance of 1e-09. Ours were timed" in table[name].caption
    assert "beside" not in name or "finufft, planned in each call, with (eps=1.25e-10)" in table[name].caption
    assert "Julia" not in table["table2"].caption


def test_the_figure_with_the_papers_points_is_ready_for_print():
    figure = figures(stored(5))["heston_throughput"]
    assert "pdf" in figure.suffixes
    assert "Ours were timed" in figure.caption


def test_each_methods_vg_errors_stand_beside_its_speeds_but_not_in_table_2():
    results = stored(5)
    data = results["data"]
    pairs = dict.fromkeys((row["case"], row["method"]) for row in data["throughput"] if "VG" in row["case"])
    largest = {pair: 1e-6 * place for place, pair in enumerate(pairs, start=1)}
    data["vg_batch_errors"] = [
        {"case": case, "method": method, "nufft_tol": 1e-9, "rmse": error / 2, "max": error}
        for (case, method), error in largest.items()
    ]
    table = tables(results)
    ours = [row for row in table["vg_throughput"].records() if not row["Method"].endswith("paper")]
    assert {(f"VG {row['Case']}", row["Method"].split(", ", 1)[1]): row["Max"] for row in ours} == largest
    assert table["timings"].records()[0]["max_error"] == largest["VG 1", "termwise"]
    assert table["table2"].header[-1] == table["vg_beside_paper"].header[-1] == "2500 strikes"
    assert paper.findings(data)["VG 1, termwise"] == "5.00e-07, 1.00e-06"


def test_the_findings_hold_the_verdicts_and_the_errors_but_no_rounding():
    found = paper.findings(stored(5)["data"])
    assert found["2. VG 1, 2 and 5 as timed err by under 1e-4"] == "fails"
    assert found["Heston 1024, reference"] == "3.07e-10, 6.06e-10"
    assert found["VG 5, M = 1024, batch strikes"] == "8.8e-04"
    assert found["VG 4, M = 1024, quoted strikes"] == "below 1e-12"


def test_the_samples_give_the_papers_tables():
    results = stored(5)
    table = tables(results)
    samples = pandas.read_csv(io.StringIO(table["timings"].csv()))
    medians = samples.groupby(["case", "method", "strikes"])["seconds_per_call"].median()
    for (M, method), row in figures_in(table["table3"]).items():
        assert [count / medians[f"Heston {M}", method, count] for count in COUNTS] == pytest.approx(row.expected[:5])
    assert list(samples["options_per_second"] * samples["seconds_per_call"]) == pytest.approx(list(samples["strikes"]))
    assert set(samples["cpu"]) == {results["provenance"]["cpu"]}
    assert set(samples["sample"]) == {1, 2, 3, 4, 5}


def test_latex_has_minus_signs_and_keeps_its_hyphens(table):
    assert "$-$0.1436" in table["table1"].latex()
    assert "5.62e$-$06" in table["table3"].latex()
    assert "term-by-term" in table["table3"].latex()


@pytest.mark.parametrize(("model", "place"), [(HESTON_256, 0), (VG_1, None)])
def test_an_added_case_gets_its_own_rows_and_moves_no_claim(tmp_path, table, model, place):
    """Its figures would overturn most claims, if any took notice of it."""
    results, added = stored(), model.but(name="Another", truncation=20, quoted_strikes=())
    data = results["data"]
    for name, rows in data.items():
        changes = {"case": "Another", "seconds": 1.0, "gain": 1.0, "max": 1.0, "alternative": 1.0, "truncation": 20}
        copied = (row for row in rows if row.get("case") == model.name and row.get("truncation", 10) == 10)
        new = [row | {key: changes[key] for key in changes.keys() & row.keys()} for row in copied]
        new += [added.row()] if name == "cases" else []
        data[name] = rows + new if place is None else new + rows
    store.save(results | {"format_version": store.FORMAT_VERSION}, tmp_path)
    results = store.load(tmp_path / "run.json")
    after = tables(results)
    for name in ("table1", "table2", "table3", "claims", "claims_accuracy", "claims_speed", "further_checks"):
        assert after[name].markdown() == table[name].markdown()
    long = after["heston" if model is HESTON_256 else "vg_throughput"]
    assert "L = 20 for Another" in long.caption
    assert {str(row[2]) for row in long.rows if row[0] == "Another"} == {"0.010k"}
    assert place is None or figures(results)["formulas"].draw().axes[0].get_title() == "Another"
