"""All text is read and written in a named encoding, because the default on Windows is not UTF-8.

Ruff's rule for this sees only the paths whose type it can infer. This check goes by the name of the function.
"""

import ast

import pytest
from support import ROOT

SOURCES = [
    file for folder in ("paper_repro", "benchmarks", "scripts", "tests") for file in (ROOT / folder).rglob("*.py")
]
# The place of `encoding` among the positional arguments.
ALWAYS_TEXT = {"read_text": 0, "write_text": 1, "TextIOWrapper": 1}
DEFAULT_MODES = {"open": "r", "fdopen": "r", "TemporaryFile": "w+b", "NamedTemporaryFile": "w+b"}
OPENERS_OF_OTHER_THINGS = {"os.open", "tarfile.open", "webbrowser.open", "Image.open"}


def lacks_an_encoding(call):
    function = ast.unparse(call.func)
    name = function.rpartition(".")[2]
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if "encoding" in keywords or function in OPENERS_OF_OTHER_THINGS:
        return False
    if name in ALWAYS_TEXT:
        return len(call.args) <= ALWAYS_TEXT[name]
    if name in DEFAULT_MODES:
        after_the_file = call.args[1:] if function in ("open", "io.open", "os.fdopen") else call.args
        mode = keywords.get("mode", after_the_file[0] if after_the_file else ast.Constant(DEFAULT_MODES[name]))
        return not (isinstance(mode, ast.Constant) and "b" in mode.value)
    return any(getattr(keywords.get(flag), "value", False) is True for flag in ("text", "universal_newlines"))


def lines_without_an_encoding(source):
    return [
        node.lineno for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call) and lacks_an_encoding(node)
    ]


def test_all_text_has_an_encoding():
    missing = [
        f"{file.relative_to(ROOT)}:{line}"
        for file in SOURCES
        for line in lines_without_an_encoding(file.read_text(encoding="utf-8"))
    ]
    assert not missing, f'add encoding="utf-8" at {", ".join(missing)}'


@pytest.mark.parametrize(
    ("call", "is_caught"),
    [
        ("anything.read_text()", True),
        ("(folder / 'a').write_text(text)", True),
        ("open('b')", True),
        ("path.open('w')", True),
        ("subprocess.run(command, text=True)", True),
        ("tempfile.TemporaryFile('w+')", True),
        ("path.read_text('utf-8')", False),
        ("path.write_text(text, encoding='utf-8')", False),
        ("open(name, 'rb')", False),
        ("path.open(mode='wb')", False),
        ("tempfile.TemporaryFile()", False),
    ],
)
def test_the_check_tells_text_from_bytes(call, is_caught):
    assert bool(lines_without_an_encoding(call)) == is_caught
