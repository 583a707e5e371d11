"""A run is never lost, its pages are never stale, and only a damaged file is called damaged."""

import json
import math
import shlex
import shutil
from dataclasses import replace
from typing import Literal, NotRequired, TypedDict

import pytest
from golden import stored
from support import DATA

from paper_repro import cli, suite
from paper_repro.suite.exhibits import wording
from paper_repro.suite.exhibits.blocks import Figure
from paper_repro.suite.measuring import schema
from paper_repro.suite.results import document, origin, store
from paper_repro.suite.studies.paper import page as paper
from paper_repro.suite.studies.peers import page as peers


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two studies of the first release, drawn. A new `run` gives the latest format's sample."""
    monkeypatch.setattr(Figure, "content", lambda *_: b"picture")
    monkeypatch.chdir(tmp_path)  # away from the published results
    measured = stored("run", store.FORMAT_VERSION)["data"]
    monkeypatch.setitem(cli.STUDIES, "run", replace(cli.STUDIES["run"], measure=lambda *_: measured))
    for name in ("run.json", "peers.json"):
        shutil.copy(DATA / "format_1" / name, tmp_path)
    document.draw(tmp_path)
    return tmp_path


def run(folder):
    return cli.main(["run", "--out", str(folder)])


def text(path):
    return path.read_text(encoding="utf-8")


def is_new(folder):
    return json.loads(text(folder / "run.json"))["format_version"] == store.FORMAT_VERSION


def break_report(monkeypatch, module, part, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(module, "REPORT", replace(module.REPORT, **{part: fail}))


@pytest.mark.parametrize(
    ("part", "error"), [("blocks", ValueError), ("appendix", KeyError), ("findings", ValueError), ("summary", KeyError)]
)
def test_a_bug_in_a_report_is_a_traceback_and_leaves_the_run_but_no_old_page(folder, monkeypatch, part, error):
    break_report(monkeypatch, paper, part, error("a bug"))
    with pytest.raises(error, match="a bug"):
        run(folder)
    assert is_new(folder)
    pages = [folder / "paper.md", *(folder / "tables").glob("*.md")]
    assert not [page for page in pages if page.exists() and "Classic, tuned" in text(page)]
    assert not (folder / "README.md").exists() or "Classic, tuned" not in text(folder / "README.md")


def test_ctrl_c_in_the_drawing_says_that_the_run_is_stored_and_how_to_draw_it(folder, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        break_report(patch, paper, "blocks", KeyboardInterrupt())
        assert run(folder) == 130
    words, advice, _ = capsys.readouterr().err.split("`")
    assert "The new run is stored" in words
    assert is_new(folder)
    assert cli.main(shlex.split(advice)[1:]) == 0
    assert "Table 2" in text(folder / "README.md")
    assert not list(folder.glob("replaced-*"))


@pytest.mark.parametrize("change", [{"seconds": math.nan}, {"seconds": 0}, {"case": "another"}, {"more": object()}])
def test_a_run_that_could_not_be_loaded_is_not_stored(folder, change):
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    cli.STUDIES["run"].measure()["throughput"][0] |= change
    with pytest.raises(ValueError, match=r"not stored, since .*run\.json could then not be loaded"):
        suite.run(out=folder)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


@pytest.mark.parametrize("name", ["laptop.json", "run.json.bak", "peers.json"])
def test_a_renamed_file_loads_but_is_not_taken_for_another_studys(tmp_path, name):
    assert suite.load(shutil.copy(DATA / "format_4" / "run.json", tmp_path / name)).stored == stored("run", 4)
    with pytest.raises(ValueError, match=r"should be named run\.json" if name == "peers.json" else "cannot read"):
        suite.load(tmp_path, "peers")


@pytest.mark.parametrize("content", ["[]", '{"loss": NaN}', '{"format_version": 7, "data": []}'])
def test_someone_elses_json_is_not_called_damaged(tmp_path, content):
    (tmp_path / "run.json").write_text(content, encoding="utf-8")
    with pytest.raises(ValueError, match=r"run\.json does not hold results of paper-repro$"):
        suite.load(tmp_path)


def test_a_bug_in_another_report_does_not_stop_the_new_page(folder, monkeypatch):
    break_report(monkeypatch, peers, "blocks", TypeError("a bug"))
    for command in (lambda: run(folder), lambda: cli.main(["report", str(folder)])):
        with pytest.raises(TypeError, match="a bug"):
            command()
    assert "earlier release" not in text(folder / "paper.md")


def test_a_damaged_neighbour_is_named_and_the_new_run_is_drawn(folder, capsys):
    (folder / "peers.json").write_text("{", encoding="utf-8")
    assert run(folder) == 1
    assert "peers.json is damaged" in capsys.readouterr().err.splitlines()[-1]
    assert is_new(folder)
    assert "earlier release" not in text(folder / "paper.md") + text(folder / "README.md")
    assert "`peers.json` could not be read" in text(folder / "README.md")
    assert text(folder / "peers.json") == "{"


def test_what_the_new_run_does_not_draw_goes_and_other_files_stay(folder):
    others = [
        folder / "tables" / "mine.tex",
        folder / "figures" / "history.png",
        folder / "tables" / "backend_steps.md",
    ]
    for path in others:
        path.touch()
    shutil.copy(DATA / "format_4" / "own" / "run.json", folder)
    (folder / "peers.json").unlink()
    document.draw(folder)
    left = {path for path in folder.glob("*/*") if not path.name.startswith("own_")}
    assert left == set(others)
    assert not (folder / "peers.md").exists()
    assert run(folder) == 0
    assert not list(folder.glob("*/own_*"))


def test_a_table_that_could_go_stale_is_a_bug(folder, monkeypatch):
    monkeypatch.setattr(paper, "REPORT", replace(paper.REPORT, files=paper.REPORT.files[1:]))
    with pytest.raises(LookupError, match="table1 is not among"):
        document.draw(folder)


def test_the_landing_page_opens_with_the_papers_tables_and_figure(folder):
    run(folder)
    page = text(folder / "README.md")
    places = [
        page.index(words) for words in ("Table 1.", "Table 2.", "Table 3.", "figure1.png", "Of the paper's claims")
    ]
    assert places == sorted(places)
    assert page.index("Table 1.") < 200


@pytest.mark.parametrize("version", [1, store.FORMAT_VERSION])
def test_no_single_missing_row_or_field_gets_past_load_to_break_the_report(tmp_path, version):
    results = json.loads(text(DATA / f"format_{version}" / "run.json"))
    for name, rows in results["data"].items():
        lame = {key: value for key, value in rows[-1].items() if key != list(rows[-1])[-2]}
        for damaged in ([], rows[1:], rows[: len(rows) // 2], [*rows[:-1], lame]):
            (tmp_path / "run.json").write_text(
                json.dumps(results | {"data": results["data"] | {name: damaged}}), "utf-8"
            )
            try:
                loaded = store.load(tmp_path / "run.json")
            except store.ResultsError as error:
                assert "run.json is damaged" in str(error)
            else:
                assert document.with_appendix(loaded)


class Example(TypedDict):
    seconds: schema.Positive
    ends: tuple[float, float]
    clock: Literal["cpu"]
    reason: NotRequired[str | None]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seconds": 0}, r"rows\[0\].seconds must be positive, got 0"),
        ({"seconds": True}, "must be of type float, got True"),
        ({"ends": [1]}, "must be a list of 2"),
        ({"ends": [1, "2"]}, r"ends\[1\] must be of type float"),
        ({"clock": "sun"}, "must be one of"),
        ({"reason": 3}, "must be of type str, got 3, or .* must be null"),
    ],
)
def test_a_value_of_the_wrong_type_is_named(change, words):
    row = {"seconds": 1, "ends": [1, 2.5], "clock": "cpu", "further": []}
    schema.check([row, row | {"reason": None}], list[Example], "rows")
    with pytest.raises(schema.Damage, match=words):
        schema.check([row | change], list[Example], "rows")
    with pytest.raises(schema.Damage, match="lacks 'seconds'"):
        schema.check({}, Example, "row")


@pytest.mark.parametrize(
    ("clocks", "words"),
    [(["cpu"], "was CPU time."), (["elapsed"], "was elapsed time."), (["cpu", "elapsed"], "CPU time elsewhere.")],
)
def test_a_page_names_its_clock(clocks, words):
    results = stored("run", 4)
    for place, row in enumerate(store.rows_with(results["data"], "clock")):
        row["clock"] = clocks[place % len(clocks)]
    assert origin.measured(results).endswith(words)
    assert words in document.blocks(results)[0]


def test_disturbed_samples_are_told_on_each_page_and_on_the_screen(folder, capsys):
    run(folder)
    assert "disturbed the" not in text(folder / "paper.md") + capsys.readouterr().out
    for row in cli.STUDIES["run"].measure()["variations"]:
        row |= {"clock": "elapsed", "disturbed": True}
    run(folder)
    for shown in (text(folder / "paper.md"), text(folder / "README.md"), capsys.readouterr().out):
        assert "disturbed the samples of 9 of" in shown


@pytest.mark.parametrize(
    ("values", "words"),
    [([0.004], "0.004×"), ([0.47, 1.031], "0.47 to 1.03×"), ([1.999, 2.01], "2.0×"), ([78.2, 9.97], "10 to 78×")],
)
def test_how_a_ratio_is_printed(values, words):
    assert wording.span(values) == words
