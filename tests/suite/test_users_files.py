"""No command removes or replaces a file that it did not write, and the user's settings reach no result."""

import io
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import matplotlib
import matplotlib.figure
import pytest
from golden import figures, stored
from support import DATA

from paper_repro import cli
from paper_repro.suite.exhibits import ledger
from paper_repro.suite.results import store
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


NEWER = json.dumps({"format_version": store.FORMAT_VERSION + 1}).encode()


@pytest.mark.parametrize("flags", ["", "--quick --model heston"])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        *((name, b"mine") for name in ("tables/table1.tex", "figures/figure1.png", "README.md", "paper.md")),
        ("tables/own_throughput.csv", b""),
        *(("run.json", content) for content in (b'{"learning_rate": 0.1}', b"{", NEWER)),
    ],
)
def test_someones_file_is_named_before_anything_is_measured(command, thesis, flags, name, content):
    folder, runs = thesis
    put(folder / name, content)
    assert_refused(command, f"run {flags} --out thesis", folder, name)
    assert not runs


@pytest.mark.parametrize("words", ["run --out thesis", "report thesis"])
@pytest.mark.parametrize("name", ["tables/table2.tex", "README.md", "tables/peers.csv"])
def test_a_file_of_ours_that_the_user_has_edited_is_theirs(command, thesis, words, name):
    folder, _ = thesis
    shutil.copy(DATA / "format_4" / "peers.json", folder)
    assert command("run --out thesis")[0] == 0
    put(folder / name, (folder / name).read_bytes() + b"A line of my own\n")
    assert_refused(command, words, folder, name)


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


def as_released(folder, commit):
    """Some tables that the release drew, and a figure saved as every release saved them."""
    shutil.copytree(DATA / "drawn" / commit, folder, dirs_exist_ok=True)
    shutil.copy(DATA / "format_1" / "run.json", folder)
    put(folder / "README.md", f"{ledger.MARK}\n".encode())
    for suffix, metadata in (("png", {"Software": None}), ("svg", {"Date": None, "Creator": None})):
        matplotlib.figure.Figure().savefig(picture := io.BytesIO(), format=suffix, dpi=150, metadata=metadata)
        put(folder / "figures" / f"formulas.{suffix}", picture.getvalue())


@pytest.mark.parametrize("commit", ["4a6d774", "56ddf6e", "603d1bd"])
def test_a_folder_of_an_earlier_release_is_updated_in_place(command, thesis, commit):
    folder, runs = thesis
    as_released(folder, commit)
    assert command("run --out thesis")[0] == 0
    assert runs
    assert "Table 2" in (folder / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["tables/table1.tex", "tables/vg_cases.tex", "figures/formulas.png"])
def test_someones_file_in_a_folder_of_an_earlier_release_is_still_theirs(command, thesis, name):
    folder, _ = thesis
    as_released(folder, "56ddf6e")
    matplotlib.figure.Figure().savefig(picture := io.BytesIO(), format="png")
    put(folder / name, picture.getvalue() if name.endswith("png") else b"% Mine\n\\begin{table}\n")
    assert_refused(command, "run --out thesis", folder, name)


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
