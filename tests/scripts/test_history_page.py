import json
import shutil

import pytest
from repository import RESULTS, git, oldest_first
from worker import LIMITS

from paper_repro.report import history, history_data, history_figure
from paper_repro.report.history_data import Cell, History, Machine
from paper_repro.study.store import ResultsError

CLASSIC = Cell("relative.PaperTables.time_call", ("Heston 256", "termwise", 2500))
CHAIN = Cell("relative.FlatChain.time_call")
ERROR = Cell("accuracy.PaperErrors.track_max", ("VG 1", "classic"))
SUBJECTS = {"a" * 40: "Start", "b" * 40: "Cost $1 or $2 | slow the Classic", "c" * 40: "Lose a digit"}


def made_up():
    points = [
        {CLASSIC: 1.0, CHAIN: 1.0, ERROR: 2e-6, history.HESTON_ERROR: 1e-10},
        {CLASSIC: 1.5, CHAIN: 0.25, ERROR: 2e-6, history.HESTON_ERROR: 9e-9},
        {CLASSIC: 1.55, CHAIN: 0.25, ERROR: 2e-5, history.HESTON_ERROR: 9e-9},
    ]
    machine = Machine("some-cpu-2-cores", "3.11", dict(zip(SUBJECTS, points, strict=True)))
    return History([machine], history_data.load(RESULTS).benchmarks, ["a" * 40], {"c" * 40: "9.9"})


def test_the_page_names_each_step():
    assert (LIMITS["time"], LIMITS["track"]) == (history.TIME_LIMIT, history.ERROR_LIMIT)
    page = history.files(made_up(), SUBJECTS)[history.PAGE].decode()
    slower, coarser = ([entry.strip() for entry in row.strip("|").split(" | ")] for row in page.splitlines()[-2:])
    assert slower[2:] == ["`FlatChain` 4.00× faster", "`PaperTables(Heston 256, termwise, 2500)` 1.50× slower", "none"]
    assert coarser[:4] == ["ccccccc **(release 9.9)**", "Lose a digit", "none", "none"]
    assert coarser[4] == "`PaperErrors.track_max(VG 1, classic)` 10× larger"


def test_the_figure_shows_speeds_and_errors_by_subject():
    stored = made_up()
    axes = history_figure.draw(stored, stored.machines, SUBJECTS).axes
    lines = {line.get_label(): list(line.get_xdata()) for panel in axes for line in panel.lines}
    assert lines["a chain of 12 × 40"] == [1, 4, 4]
    assert lines["VG 1 at the paper's terms"] == [2e-6, 2e-6, 2e-5]
    names = [label.get_text() for label in axes[0].get_yticklabels()]
    assert names[::2] == ["aaaaaaa: Start", "Release 9.9, ccccccc: Lose a digit"]


def test_the_committed_page_is_drawn_from_every_stored_commit():
    """If this fails, run `make site`."""
    stored = history_data.load(RESULTS)
    subjects = {commit: git("log", "-1", "--format=%s", commit) for commit in oldest_first(stored.commits)}
    page = history.files(stored, subjects)[history.PAGE].decode()
    assert all(path.name[:7] in page for path in RESULTS.glob("*-cores/*-py*.json"))
    assert page == (RESULTS.parent / history.PAGE).read_text(encoding="utf-8")


def test_only_points_of_todays_workload_are_read(tmp_path):
    folder = shutil.copytree(RESULTS, tmp_path / "asv")

    def has_chain():
        return any(CHAIN in row for machine in history_data.load(folder).machines for row in machine.points.values())

    assert has_chain()
    benchmarks = json.loads((folder / "benchmarks.json").read_text(encoding="utf-8"))
    benchmarks[CHAIN.benchmark]["version"] = "another"
    (folder / "benchmarks.json").write_text(json.dumps(benchmarks), encoding="utf-8")
    assert not has_chain()


def test_a_damaged_or_missing_result_is_named(tmp_path):
    with pytest.raises(ResultsError, match="make history"):
        history_data.load(tmp_path)
    path = next(shutil.copytree(RESULTS, tmp_path / "asv").glob("*-cores/*-py*.json"))
    path.write_text("{", encoding="utf-8")
    with pytest.raises(ResultsError, match=path.name):
        history_data.load(tmp_path / "asv")
