"""No command removes or replaces a file that it did not write, and the user's settings reach no result."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import pytest
from golden import figures, stored
from support import DATA

from paper_repro import cli, suite
from paper_repro.suite.exhibits import ledger
from paper_repro.suite.results import document, store
from paper_repro.suite.studies import STUDIES


@pytest.fixture
def thesis(command, tmp_path, monkeypatch):
    """An empty folder, and a list that grows whenever `run` measures."""
    data, runs = stored("run", store.FORMAT_VERSION)["data"], []
    monkeypatch.setitem(STUDIES, "run", replace(STUDIES["run"], measure=lambda *_: runs.append(1) or data))
    (tmp_path / "thesis").mkdir()
    return tmp_path / "thesis", runs


def put(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)


def everything(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_refused(command, words, folder, name):
    before = everything(folder)
    status, screen = command(words)
    assert status == 1
    assert name.split("/")[-1] in screen
    assert everything(folder) == before


NEWER = json.dumps(stored("run") | {"format_version": store.FORMAT_VERSION + 1}).encode()


@pytest.mark.parametrize("flags", ["", "--quick --model heston"])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        *((name, b"mine") for name in ("tables/table1.tex", "figures/figure1.png", "README.md", "paper.md")),
        ("tables/own_throughput.csv", b""),
        *(("run.json", content) for content in (b'{"learning_rate": 0.1}', b"{")),
        pytest.param("run.json", NEWER, id="newer"),
    ],
)
def test_someones_file_is_named_before_anything_is_measured(command, thesis, flags, name, content):
    folder, runs = thesis
    put(folder / "peers.json", b'{"data": "not ours, so the folder is not either"}')
    put(folder / name, content)
    assert_refused(command, f"run {flags} --out thesis", folder, name)
    assert not runs


def test_a_file_of_ours_that_the_user_has_edited_is_theirs(command, thesis):
    folder, _ = thesis
    shutil.copy(DATA / "format_4" / "peers.json", folder)
    assert command("run --out thesis")[0] == 0
    for name in ("tables/table2.tex", "README.md", "tables/peers.csv"):
        drawn = (folder / name).read_bytes()
        put(folder / name, drawn + b"A line of my own\n")
        for words in ("run --out thesis", "report thesis"):
            assert_refused(command, words, folder, name)
        put(folder / name, drawn)
    put(folder / "tables" / "own_throughput.csv", b"never ours")
    assert_refused(command, "run --out thesis", folder, "own_throughput.csv")


def test_files_that_are_in_no_ones_way_stay(command, thesis):
    folder, _ = thesis
    for name in ("methods.md", "tables/methods.tex", "figures/peers.png", "tables/table4.tex"):
        put(folder / name, b"mine")
    mine = everything(folder)
    assert [command(words)[0] for words in ("run --out thesis", "run --out thesis", "report thesis")] == [0, 0, 0]
    assert everything(folder).items() > mine.items()


def test_a_checkout_with_windows_newlines_is_still_ours(command, thesis):
    folder, _ = thesis
    command("run --out thesis")
    for path, content in everything(folder).items():
        path.write_bytes(content.replace(b"\n", b"\r\n"))
    assert command("run --out thesis")[0] == 0


def test_a_run_that_is_stopped_halfway_through_writing_can_be_finished(tmp_path, monkeypatch):
    ledger.update(tmp_path, {"a": b"old", "b": b"old"})
    write = ledger.write
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(ledger, "write", lambda path, content: 1 / 0 if path.name == "b" else write(path, content))
        ledger.update(tmp_path, {"a": b"new", "b": b"new"})
    ledger.update(tmp_path, {"b": b"newer"}, outdated=["a"])
    assert {path.name for path in tmp_path.iterdir()} == {"b", ledger.LEDGER}


@pytest.fixture
def copied(command, tmp_path):
    """The peers' results without their ledger, and with the user's notes on the page."""
    folder = tmp_path / "mine"
    folder.mkdir()
    shutil.copy(DATA / "format_4" / "peers.json", folder)
    document.draw(folder)
    (folder / ledger.LEDGER).unlink()
    put(folder / "peers.md", b"my notes")
    return folder


def kept(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob("replaced-*/**/*.*")}


def test_without_a_ledger_only_what_changes_is_kept_and_no_earlier_copy_is_lost(copied, capsys):
    assert cli.main(["report", "mine"]) == 0
    assert all(words.endswith(f"are in {Path('mine/replaced-1')}\n") for words in capsys.readouterr())
    assert [path.name for path in (copied / "replaced-1").iterdir()] == ["peers.md"]
    assert b"QuantLib" in (copied / "peers.md").read_bytes()
    for has_a_ledger in (True, False):
        assert (copied / ledger.LEDGER).exists()
        if not has_a_ledger:
            (copied / ledger.LEDGER).unlink()
        assert cli.main(["report", "mine"]) == 0
        assert (capsys.readouterr().err, len(list(copied.glob("replaced-*")))) == ("", 1)
    (copied / ledger.LEDGER).unlink()
    put(copied / "tables" / "peers.pdf", b"in no one's way")
    put(copied / "figures" / "peers.pdf", b"removed, as no such figure is drawn")
    suite.load(DATA / "format_2", "peers").save(copied)
    assert str(copied / "replaced-2") in capsys.readouterr().err
    assert kept(copied)["replaced-1/peers.md"] == b"my notes"
    assert kept(copied)["replaced-2/figures/peers.pdf"].startswith(b"removed")
    assert kept(copied)["replaced-2/peers.json"] == (DATA / "format_4" / "peers.json").read_bytes()
    assert (copied / "tables" / "peers.pdf").exists()


@pytest.mark.parametrize("spoiler", ["a saved table", "another study"])
def test_a_ledger_that_comes_first_does_not_spoil_that(copied, command, thesis, spoiler):
    if spoiler == "a saved table":
        suite.printed("table1").save(copied / "printed.csv")
    else:
        put(copied / "peers.json", b"{")  # so that it is left out, for now
        (copied / "README.md").unlink()
        assert command("run --out mine")[0] == 1
        shutil.copy(DATA / "format_4" / "peers.json", copied)
    assert command("report mine")[0] == 0
    assert kept(copied) == {"replaced-1/peers.md": b"my notes"}


@pytest.mark.parametrize("writes", [0, 3, 15, 16, 17, 20, 31])
def test_ctrl_c_at_any_write_loses_no_notes_and_report_finishes(copied, command, monkeypatch, writes):
    write, count = ledger.write, itertools.count()

    def interrupted(path, content):
        if next(count) == writes:
            raise KeyboardInterrupt
        write(path, content)

    monkeypatch.setattr(ledger, "write", interrupted)
    status, screen = command("report mine")
    assert status == 130
    assert ("replaced-1" in screen) == bool(kept(copied))
    assert command("report mine")[0] == 0
    assert b"my notes" in kept(copied).values()
    assert b"QuantLib" in (copied / "peers.md").read_bytes()


def test_a_folder_of_the_first_release_is_updated_in_place(command, thesis):
    folder, _ = thesis
    shutil.copy(DATA / "format_1" / "run.json", folder)
    for name in ("README.md", "tables/vg_cases.tex", "figures/formulas.png"):
        put(folder / name, b"as it drew them")
    before = {f"replaced-1/{path.relative_to(folder).as_posix()}": old for path, old in everything(folder).items()}
    assert command("run --out thesis")[0] == 0
    assert "Table 2" in (folder / "README.md").read_text(encoding="utf-8")
    assert kept(folder) == before


def test_a_tilde_is_the_home_folder_in_every_path(command, thesis, tmp_path, monkeypatch):
    home, _ = thesis
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    assert [command(words)[0] for words in ("run --out=~/a", "report ~/a")] == [0, 0]
    suite.run(out="~/b")
    suite.load("~/a").save("~/c")
    suite.load("~/a/run.json").table("table1").save("~/d.csv")
    suite.load("~/b").figure("figure1").save("~/e.png")
    assert {path.name for path in home.iterdir()} == {"a", "b", "c", "d.csv", "e.png", ledger.LEDGER}
    assert list(tmp_path.iterdir()) == [home]


def test_figures_have_the_same_bytes_whatever_the_users_settings(tmp_path):
    plain, dark = (shutil.copytree(DATA / "format_4" / "own", tmp_path / name) for name in ("plain", "dark"))
    assert cli.main(["report", str(plain)]) == 0
    settings = "figure.facecolor: black\naxes.facecolor: black\ntext.usetex: True\nsavefig.bbox: tight\nfont.size: 30\n"
    put(tmp_path / "matplotlibrc", settings.encode())
    surroundings = os.environ | {"MPLBACKEND": "not_installed_here"}
    command = [sys.executable, "-m", "paper_repro", "report", "dark"]
    subprocess.run(command, cwd=tmp_path, env=surroundings, check=True, capture_output=True)
    assert len(names := [path.name for path in (plain / "figures").iterdir()]) >= 2
    assert all((dark / "figures" / name).read_bytes() == (plain / "figures" / name).read_bytes() for name in names)


def test_drawing_leaves_the_users_settings_as_they_were():
    with matplotlib.rc_context({"axes.facecolor": "black", "font.size": 7}):
        before = matplotlib.rcParams.copy()
        assert figures(stored("run"))["figure1"].content("png")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
