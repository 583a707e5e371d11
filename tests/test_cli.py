"""The command, and the results that it stores and draws."""

import io
import json
import re
import shutil
import sys
from dataclasses import replace
from importlib import metadata

import pytest
from support import DATA

from paper_repro import cli
from paper_repro.engine import ahead
from paper_repro.suite.exhibits.blocks import Figure
from paper_repro.suite.measuring import flags, timing
from paper_repro.suite.measuring.rows import where
from paper_repro.suite.results import screen, store
from paper_repro.suite.studies.paper import experiment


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

    monkeypatch.setitem(cli.STUDIES, "run", replace(cli.STUDIES["run"], measure=measure))


def test_a_quick_run_is_marked_and_leaves_the_full_one_alone(stored, capsys, monkeypatch):
    """Nothing here reads a time or a picture, so one short round will do."""
    monkeypatch.setattr(experiment, "QUICK", timing.Effort(1, 1e-6, warm_below=0))
    monkeypatch.setattr(timing, "_rough_cost", lambda *_: 1.0)
    monkeypatch.setattr(Figure, "content", lambda *_: b"picture")
    before = contents(stored)
    assert cli.main(["run", "--quick"]) == 0
    assert contents(stored) == before
    assert store.load(stored / "quick" / "run.json")["quick"]
    assert "QUICK RUN" in (stored / "quick" / "README.md").read_text(encoding="utf-8")
    assert re.search(r"^holds +5. The Heston errors are as printed", capsys.readouterr().out, re.MULTILINE)


def replaying(monkeypatch, study):
    """Make a command measure what a stored sample holds, and return those data."""
    data = store.load(DATA / "format_3" / f"{study}.json")["data"]
    monkeypatch.setitem(cli.STUDIES, study, replace(cli.STUDIES[study], measure=lambda *_: data))
    monkeypatch.setattr(Figure, "content", lambda *_: b"picture")
    monkeypatch.setenv("COLUMNS", "80")
    return data


def test_each_command_ends_with_one_screen(stored, capsys, monkeypatch):
    for study in cli.STUDIES:
        replaying(monkeypatch, study)
    for command in (*cli.STUDIES, "report"):
        assert cli.main([command]) == 0
        short = capsys.readouterr().out.splitlines()
        assert len(short) <= 70, command
        assert max(map(len, short)) <= 80, command
        assert "README.md" in "".join(short)
        assert cli.main([command, "--full"]) == 0
        assert len(capsys.readouterr().out.splitlines()) > len(short)


def test_piped_output_keeps_its_greek_letters_on_a_narrow_code_page(tmp_path, monkeypatch):
    replaying(monkeypatch, "run")
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True))
    assert cli.main(["run", "--out", str(tmp_path)]) == 0
    assert "whose φ costs more" in pipe.buffer.getvalue().decode("utf-8")


def said(capsys, *arguments):
    """What the command prints after it has named its report."""
    assert cli.main(arguments) == 0
    return " ".join(capsys.readouterr().out.partition("The full report is")[2].split())


def test_a_run_says_how_it_differs_from_the_one_replaced_and_from_the_published_one(tmp_path, capsys, monkeypatch):
    data, published = replaying(monkeypatch, "run"), tmp_path / "results" / "run.json"
    monkeypatch.chdir(tmp_path)
    mine = ("run", "--out", "results/mine")
    assert said(capsys, *mine).endswith("--full prints all its tables")  # as outside a clone
    shutil.copy(DATA / "format_3" / "run.json", published)
    assert re.search(
        r"Replaced .* None of 43 .* Compared with .*run\.json, of 2026-12-23 .* None of 43", said(capsys, *mine)
    )

    for row in where(data["vg_errors"], terms=1024, where="batch"):
        row["max"] = min(row["max"], 9e-5)
    for arguments, tables in ((mine, 2), (("report", "results/mine"), 1), (("run", "--quick"), 1)):
        ending = said(capsys, *arguments)
        assert ending.count("3 of 43 verdicts and errors changed") == ending.count("That run This run") == tables
        assert ending.count("err by under 1e-4 fails holds") == tables
        assert ending.count("VG 2, M = 1024, batch strikes 6.0e-04 9.0e-05") == tables
        assert ("A quick run is rough" in ending) == ("--quick" in arguments)
    assert published.read_bytes() == (DATA / "format_3" / "run.json").read_bytes()

    monkeypatch.setattr(screen, "MOST_CHANGES", 1)
    assert said(capsys, "report", "results/mine").endswith("fails holds")
    assert said(capsys, "report", "results/mine", "--full").endswith("9.0e-05")
    assert "Compared" not in said(capsys, "report", str(published.parent))
    shutil.copy(DATA / "format_5" / "own" / "run.json", "results/mine")
    assert "ompared" not in said(capsys, "report", "results/mine")
    published.write_bytes(b"{")
    assert "Nothing is compared with results, as" in said(capsys, "report", "results/quick")


def test_counts_that_may_be_meant_as_one_are_read_aloud(capsys):
    assert flags.counts({"--strikes": "2,500 64,32"}, "--strikes", 1, 10**7) == (2, 32, 64, 500)
    assert capsys.readouterr().err == "--strikes 2,500 is read as a list: 2 and 500.\n"


def test_a_users_own_case(stored, capsys, monkeypatch):
    monkeypatch.setattr(Figure, "content", lambda *_: b"picture")
    before = contents(stored)
    flags = "--model NIG --params alpha=15,beta=-5 --params delta=0.5 --maturity 0.5 --forward 50 --strikes 7"
    flags += " --terms 256 --backends fftw --tolerances 2.5e-10 --backends direct"
    assert cli.main(["backends", *flags.split()]) == 0
    data = store.load(stored / "own" / "backends.json")["data"]
    assert [(row["backend"], row["strikes"], row["price_error"] < 1e-9) for row in data["cells"]] == [
        ("fftw", 7, True),
        ("direct", 7, True),
    ]
    assert data["cases"][0]["strike_range"] == [20, 80]
    assert "2.5e-10" in capsys.readouterr().out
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
        ("--params rho=0 --params rho=0.5", "--params gives rho twice: 0 and then 0.5"),
        ("--maturity 1 --maturity 2", "--maturity takes one value, and was given 1 and then 2"),
        ("--out here --out there", "--out takes one value"),
        ("--maturity -1", "--maturity must be positive"),
        ("--strikes 10,000", "--strikes got '10,000', but a comma separates items"),
        ("--terms 256 1,024", "--terms got '256 1,024'"),
        ("--strike-range 900 1,050", "--strike-range got '900 1,050'"),
        ("--strikes 99.5", "--strikes must be whole numbers"),
        ("--strike-range 140 60", "the lowest and then the highest"),
        ("--terms 1e12", "--terms must be between"),
        ("--tolerances 0", "--tolerances must be between 0 and 1"),
        ("--tol 2", "--tol must be between 0 and 1, got 2"),
        ("--backends fftw,cuda", "got 'cuda'"),
    ],
)
def test_a_mistyped_flag_gets_one_line(stored, capsys, flags, words):
    assert words in refusal(capsys, "backends", *flags.split())


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: len(text) // 2], "is damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer than this release"),
        (lambda text: text.replace('"throughput"', '"thruput"'), "is damaged: data lacks 'throughput'"),
        (lambda text: re.sub(r'"seconds": [^,]+', '"seconds": NaN', text), "is damaged"),
        (lambda text: re.sub(r'"seconds": [^,]+', '"seconds": "fast"', text), "data.throughput[0].seconds must be"),
        (lambda text: re.sub(r'"seconds": [^,]+', '"seconds": 0', text), "must be positive, got 0"),
        (lambda text: re.sub(r'"spread": [^,]+', '"spread": "wide"', text), "is damaged"),
        (lambda text: text.replace('"case": "VG 1"', '"case": "VG 9"', 1), "'VG 9', which is not in data.cases"),
        (lambda text: json.dumps(json.loads(text) | {"provenance": {}}), "is damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_nothing_is_drawn(stored, capsys, damage, words):
    path = stored / "run.json"
    path.write_text(damage(path.read_text(encoding="utf-8")), encoding="utf-8")
    line = refusal(capsys, "report")
    assert words in line
    assert "run.json" in line
    assert not (stored / "README.md").exists()


def test_the_version_is_the_installed_packages(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"paper-repro {metadata.version('nufft-cos')}\n"


def test_compile_builds_every_step_under_a_progress_bar(capsys, monkeypatch):
    built = []
    monkeypatch.setattr(ahead, "steps", lambda: [(name, lambda name=name: built.append(name)) for name in "abc"])
    assert cli.main(["compile"]) == 0
    out, err = capsys.readouterr()
    assert built == ["a", "b", "c"]
    assert "3/3" in err
    assert out == "All 3 kernels are compiled.\n"


def test_compile_says_so_when_there_is_nothing_to_do(capsys, monkeypatch):
    monkeypatch.setattr(ahead, "steps", list)
    assert cli.main(["compile"]) == 0
    assert "nothing to compile" in capsys.readouterr().out


def test_a_folder_without_measurements(tmp_path, capsys):
    assert "no measurements" in refusal(capsys, "report", str(tmp_path))


def test_a_bad_folder_fails_before_measuring(stored, capsys, monkeypatch):
    measuring(monkeypatch, AssertionError("it measured"))
    assert "cannot write" in refusal(capsys, "run", "--out", "results/run.json/inside")


def test_an_interrupted_run_loses_nothing(stored, capsys, monkeypatch):
    before = contents(stored)
    measuring(monkeypatch, KeyboardInterrupt())
    assert "interrupted" in refusal(capsys, "run")
    assert contents(stored) == before


def test_a_full_disk_loses_nothing(stored, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before, results = contents(stored), store.load(DATA / "format_5" / "run.json")
    monkeypatch.setattr(store.os, "fsync", full)
    with pytest.raises(store.ResultsError, match="No space left"):
        store.save(results, stored)
    assert contents(stored) == before
