"""The command, and the results that it stores and draws."""

import csv
import json
import re
import shutil

import pytest
from support import DATA

from paper_repro import cli
from paper_repro.study import store


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A working directory whose results/ holds a full set of measurements in the first format."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(DATA / "format_1", tmp_path / "results")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def refusal(capsys, *arguments):
    """The one line with which the command fails."""
    try:
        status = cli.main(arguments)
    except SystemExit as stop:
        status = stop.code
    (line,) = capsys.readouterr().err.splitlines()
    assert status != 0
    return line


def measuring(monkeypatch, error):
    def measure(*_):
        raise error

    monkeypatch.setitem(cli.STUDIES, "run", (measure, ""))


@pytest.mark.parametrize("version", range(1, store.FORMAT_VERSION + 1))
def test_every_stored_format_is_drawn_whole(version, tmp_path, capsys):
    folder = shutil.copytree(DATA / f"format_{version}", tmp_path / "old")
    assert cli.main(["report", str(folder)]) == 0
    page = (folder / "README.md").read_text(encoding="utf-8")
    pictures = re.findall(r"\]\((figures/\w+)\.png\)", page)
    assert len(pictures) == 8
    assert all((folder / f"{name}.{suffix}").stat().st_size > 5000 for name in pictures for suffix in ("png", "svg"))
    assert "another machine" in page
    assert "6.06e-10" in capsys.readouterr().out
    lines = list(csv.DictReader((folder / "tables" / "heston.csv").read_text().splitlines()))
    assert (lines[1]["Method"], float(lines[1]["RMSE"])) == ("Classic, ours", pytest.approx(5.623e-6, rel=1e-3))
    for table in (folder / "tables").glob("*.tex"):
        body = table.read_text(encoding="utf-8").split("\n", 1)[1]
        assert body.isascii()
        assert "\\toprule" in body


def test_a_quick_run_is_marked_and_leaves_the_full_one_alone(stored, capsys):
    before = contents(stored)
    assert cli.main(["run", "--quick"]) == 0
    assert contents(stored) == before
    assert store.load(stored / "quick" / "run.json")["quick"]
    assert "QUICK RUN" in (stored / "quick" / "README.md").read_text(encoding="utf-8")
    assert "Verdict" in capsys.readouterr().out


def test_a_users_own_case(stored):
    before = contents(stored)
    flags = "--model NIG --params alpha=15,beta=-5 delta=0.5 --maturity 0.5 --forward 50 --strikes 7 --terms 256"
    assert cli.main(["backends", *flags.split(), "--tolerances", "1e-10", "--backends", "fftw,direct"]) == 0
    data = store.load(stored / "own" / "backends.json")["data"]
    assert [(row["backend"], row["strikes"], row["price_error"] < 1e-9) for row in data["cells"]] == [
        ("fftw", 7, True),
        ("direct", 7, True),
    ]
    assert data["cases"][0]["strike_range"] == [20, 80]
    assert contents(stored) == before


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--modle heston", "unrecognized arguments: --modle"),
        ("--model sabr", "--model must be one of"),
        ("--model merton", "lacks sigma, intensity"),
        ("--params vol=1", "got 'vol=1'"),
        ("--params rho=-2", "-1 <= rho <= 1"),
        ("--params rho=high", "--params rho must be a number, got 'high'"),
        ("--maturity -1", "--maturity must be positive"),
        ("--strikes 99.5", "--strikes must be whole numbers"),
        ("--strike-range 140 60", "the lowest and then the highest"),
        ("--terms 1e12", "--terms must be between"),
        ("--tolerances 0", "--tolerances must be between 0 and 1"),
        ("--backends fftw,cuda", "got 'cuda'"),
    ],
)
def test_a_mistyped_flag_gets_one_line(stored, capsys, flags, words):
    assert words in refusal(capsys, "backends", *flags.split())


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: len(text) // 2], "is damaged"),
        (lambda text: "[]", "is damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer than this release"),
        (lambda text: text.replace('"throughput"', '"thruput"'), "is damaged"),
        (lambda text: re.sub(r'"seconds": [^,]+', '"seconds": NaN', text), "is damaged"),
        (lambda text: re.sub(r'"seconds": [^,]+', '"seconds": "fast"', text), "is damaged"),
        (lambda text: json.dumps(json.loads(text) | {"provenance": {}}), "is damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_nothing_is_drawn(stored, capsys, damage, words):
    path = stored / "run.json"
    path.write_text(damage(path.read_text()))
    line = refusal(capsys, "report")
    assert words in line
    assert "run.json" in line
    assert not (stored / "README.md").exists()


def test_a_folder_without_measurements(tmp_path, capsys):
    assert "no measurements" in refusal(capsys, "report", str(tmp_path))


def test_a_bad_folder_fails_before_measuring(stored, capsys, monkeypatch):
    measuring(monkeypatch, AssertionError("it measured"))
    assert "cannot write" in refusal(capsys, "run", "--out", "results/run.json/inside")
    (stored / "README.md").write_text("My own notes")
    assert "would be replaced" in refusal(capsys, "run")


def test_an_interrupted_run_loses_nothing(stored, capsys, monkeypatch):
    before = contents(stored)
    measuring(monkeypatch, KeyboardInterrupt())
    assert "interrupted" in refusal(capsys, "run")
    assert contents(stored) == before


def test_a_full_disk_loses_nothing(stored, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = contents(stored)
    monkeypatch.setattr(store.os, "fsync", full)
    with pytest.raises(store.ResultsError, match="No space left"):
        store.save(store.record("run", False, {}, {}), stored)
    assert contents(stored) == before
