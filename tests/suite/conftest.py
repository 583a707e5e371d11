import sys

import pytest

from paper_repro import cli
from paper_repro.suite.exhibits.blocks import Figure


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `paper-repro` in a folder where a user may put mine.py, and returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(Figure, "content", lambda *_: b"picture")
    monkeypatch.setenv("COLUMNS", "80")

    def run(words):
        status = cli.main(words.split())
        out, err = capsys.readouterr()
        return status, out + (err if status else "")

    yield run
    sys.modules.pop("mine", None)
