"""The page and the figure, from results whose every figure can be worked out by eye."""

import json

import history_page
import matplotlib
import pytest
from archive import asv_results, history_data, history_figure
from gate import cells
from gate.repository import RESULTS, NoVerdict

A, B, C, D = (letter * 40 for letter in "abcd")
SUBJECTS = {A: "Start", B: "Cost $1 | more", C: "Lose a digit", D: "Creep on"}
CLASSIC = ["'Heston 256'"], ["'termwise'"], ["2500"]
# For each graph, its parameters and its values at the four commits.
GRAPHS = {
    "relative.PaperTables.time_call": (CLASSIC, [1.0, 1.1, 1.21, 1.32]),  # no one step is beyond the limit
    "speed.PaperTables.time_call": (CLASSIC, [1e-3, 9e-3, 1e-3, 9e-3]),  # the machine's load
    "relative.FlatChain.time_call": ([], [1.0, 0.25, 0.25, 0.5]),
    "relative.Models.time_call": ([["'Heston'"]], [float("nan"), 1.0, 1.0, 1.0]),
    "relative.FirstPrice.timeraw_import_and_price": ([], [1.0, 1.0, 1.0, 1.25]),  # whose limit is 1.3
    "accuracy.PaperErrors.track_max": ([["'VG 1'"], ["'classic'"]], [2e-6, 2e-6, 2e-5, 2e-5]),
    "accuracy.StatedTolerance.track_max": ([["'Heston'"], ["1e-08"]], [1e-10, 9e-9, 9e-9, 9e-9]),  # within tol
    "memory.MillionStrikes.track_allocated": ([["'auto'"]], [8e6, 8e6, 8e6, 12e6]),
}


def store(folder, commit, rows):
    stored = {"commit_hash": commit, "python": "3.11", "params": {"machine": folder.name}, "version": 2}
    asv_results.write_json(folder / f"{commit[:8]}-py3.11.json", stored | {"results": rows})
    asv_results.write_json(folder / "machine.json", dict.fromkeys(["cpu", "machine", "os", "version"]))


def cell(history, label):
    return next(cell for cell in history.series[0].points[C] if cell.label == label)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    listed = asv_results.listed(RESULTS)
    asv_results.write_json(tmp_path / "benchmarks.json", listed | {"version": 2})
    for place, commit in enumerate(SUBJECTS):
        rows = {name: [[values[place]], params, listed[name]["version"]] for name, (params, values) in GRAPHS.items()}
        store(tmp_path / "some-2-cores", commit, rows)
        store(tmp_path / "alone-2-cores", commit, {name: rows[name] for name in rows if "relative" not in name})
    (tmp_path / "releases.txt").write_text(f"{A} 1.0\n{C} 2.0\n", encoding="utf-8")
    monkeypatch.setattr(history_data, "RESULTS", tmp_path)
    monkeypatch.setattr(history_data, "logged", lambda *_: SUBJECTS)
    return tmp_path


def tables(page):
    found = [block.splitlines() for block in page.split("\n\n") if block.startswith("|")]
    return [[[cell.strip() for cell in row[1:-1].split(" | ")] for row in [head, *rows]] for head, _, *rows in found]


def test_the_page_opens_with_the_newest_commit_against_each_release(folder):
    page = history_page.page(history_data.load())
    assert page.split("\n\n")[3] == "## ddddddd on some-2-cores, with Python 3.11"
    summary, losses, _ = tables(page)
    assert summary == [
        ["release", "cells compared", "not compared", "worse", "better", "median time ÷ the release's"],
        ["1.0", "6", "0", "3", "1", "1.25×"],
        ["2.0", "7", "0", "2", "0", "1.17×"],
    ]
    assert "make history COMMITS" not in page
    assert losses == [
        ["cell", "limit", "against 1.0", "against 2.0"],
        ["`PaperErrors.track_max(VG 1, classic)`", "1.10×", "**10×**", "1.00×"],
        ["`FlatChain`", "1.15×", "0.50×", "**2.0×**"],
        ["`MillionStrikes.track_allocated(auto)`", "1.10×", "**1.50×**", "**1.50×**"],
        ["`PaperTables(Heston 256, termwise, 2500)`", "1.15×", "**1.32×**", "1.09×"],
    ]


def test_the_page_names_each_step_and_no_commit_that_was_timed_alone(folder):
    page = history_page.page(history_data.load())
    assert tables(page)[-1] == [
        ["commit", "subject", "largest gain", "largest loss"],
        ["bbbbbbb", r"Cost \$1 \| more", "`FlatChain` 0.25×", ""],
        ["ccccccc (release 2.0)", "Lose a digit", "", "`PaperErrors.track_max(VG 1, classic)` 10×"],
        ["ddddddd", "Creep on", "", "`FlatChain` 2.0× (and 1 more)"],
    ]
    assert "alone-2-cores" not in page


def test_the_page_follows_the_gates_limits(folder, monkeypatch):
    monkeypatch.setitem(cells.TIME_LIMITS, "time", 1.4)
    assert "PaperTables" not in history_page.page(history_data.load())


def test_a_cell_that_no_longer_gives_a_value_is_a_loss(folder):
    stored = history_data.load()
    stored.series[0].points[D][cell(stored, "Models(Heston)")] = float("nan")
    assert tables(history_page.page(stored))[1][1] == ["`Models(Heston)`", "1.15×", "", "**∞×**"]


def test_what_was_not_compared_is_not_called_unchanged(folder):
    stored = history_data.load()
    flat = cell(stored, "FlatChain")
    stored.series[0].points[D] = {flat: 0.25, flat._replace(name="Another"): 1.0}
    page = history_page.page(stored)
    assert tables(page)[0][-1][:4] == ["2.0", "1", "7", "0"]
    assert '`make history COMMITS="aaaaaaa ccccccc ddddddd"`' in page


def test_a_new_machine_leads_with_what_it_has_measured(folder):
    old = folder / "some-2-cores" / "dddddddd-py3.11.json"
    store(folder / "new-8-cores", D, asv_results.read_json(old)["results"])
    old.unlink()
    history = history_data.load()
    assert history_page.page(history).split("\n\n")[3:7] == [
        "## ddddddd on new-8-cores, with Python 3.11",
        "No earlier release has results on this CPU.",
        'To compare it with each release in full, run `make history COMMITS="aaaaaaa ccccccc ddddddd"` on that CPU.',
        "## ccccccc (release 2.0) on some-2-cores, with Python 3.11",
    ]
    first_panel = history_figure.draw(history).axes[0]
    assert [label.get_text() for label in first_panel.get_yticklabels()] == ["ddddddd: Creep on"]


def test_the_users_settings_do_not_reach_the_figure(folder):
    plain = history_figure.png(history_data.load(), "")
    with matplotlib.rc_context({"figure.facecolor": "black", "text.usetex": True, "savefig.format": "svg"}):
        assert history_figure.png(history_data.load(), "") == plain


def test_a_long_history_draws_its_latest_commits_and_its_releases(folder, monkeypatch):
    monkeypatch.setattr(history_figure, "LATEST", 1)
    first_panel = history_figure.draw(history_data.load()).axes[0]
    assert [label.get_text()[:7] for label in first_panel.get_yticklabels()] == [A[:7], C[:7], D[:7]]


def test_the_figure_shows_speeds_and_errors_by_commit(folder):
    paper, default, errors, *_ = history_figure.draw(history_data.load()).axes

    def lines(axes):
        named = [line for line in axes.lines if not line.get_label().startswith("_")]
        return {line.get_label(): dict(zip(line.get_ydata(), line.get_xdata(), strict=True)) for line in named}

    assert lines(paper) == {"Classic (termwise)": {0: 1, 1: 1 / 1.1, 2: 1 / 1.21, 3: 1 / 1.32}}
    assert lines(default) == {"100 strikes": {1: 1, 2: 1, 3: 1}, "a chain of 12 × 40": {0: 1, 1: 4, 2: 4, 3: 2}}
    assert lines(errors) == {
        "VG 1 at the paper's terms": {0: 2e-6, 1: 2e-6, 2: 2e-5, 3: 2e-5},
        "Heston at tol = 1e-8": {0: 1e-10, 1: 9e-9, 2: 9e-9, 3: 9e-9},
    }
    assert [(axes.get_title(), axes.get_xlabel(), axes.get_xscale()) for axes in (paper, default, errors)] == [
        (
            "Speed on the paper's Heston case\n(256 terms, 2500 strikes)",
            "relative to the anchor (right is faster)",
            "log",
        ),
        ("Speed on Heston\nat the default tolerance", "relative to the anchor (right is faster)", "log"),
        ("Accuracy", "largest error (left is better)", "log"),
    ]
    for axes in (paper, default, errors):
        left, right = axes.get_xlim()
        assert all(left < value < right for line in lines(axes).values() for value in line.values())
    assert paper.yaxis_inverted()
    assert [label.get_text() for label in paper.get_yticklabels()] == [
        "aaaaaaa (release 1.0): Start",
        "bbbbbbb: Cost $1 | more",
        "ccccccc (release 2.0): Lose a digit",
        "ddddddd: Creep on",
    ]


@pytest.mark.usefixtures("whole_clone")
def test_the_committed_page_is_drawn_from_the_stored_results():
    """If this fails, run `make site`."""
    history, committed = history_data.load(), history_page.PAGE.read_text(encoding="utf-8")
    if any(commit[:7] not in committed.partition("not in this branch")[2] for commit in history.gone):
        pytest.skip("a measured commit was squashed or rebased away after the page was drawn")
    assert history.series
    assert history_page.page(history) == committed
    assert history_page.MARK.encode() in history_page.FIGURE.read_bytes()


def test_points_of_different_work_are_not_compared(folder):
    path = next(folder.glob("some-2-cores/d*"))
    stored = json.loads(path.read_bytes())
    stored["results"]["relative.FlatChain.time_call"][2] = "another version"
    asv_results.write_json(path, stored)
    history = history_data.load()
    assert cell(history, "FlatChain") not in history.series[0].points[D]


def test_a_damaged_or_missing_result_is_named(folder):
    paths = list(folder.glob("*-cores/*-py*"))
    paths[0].write_bytes(b"{")
    with pytest.raises(NoVerdict, match=paths[0].name):
        history_data.load()
    for path in paths:
        path.unlink()
    with pytest.raises(NoVerdict, match="make history"):
        history_data.load()
