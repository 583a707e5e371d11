"""Errors stand in for times here, since they do not scatter."""

import re
import sys

import first_loss
import pytest
from gate.cells import cells_of
from gate.comparison import Comparison
from gate.pairing import Reading


def commits(toy, *errors):
    """A commit for each error, or for each other expression for `price` to return."""
    return [toy.commit(f"def price(): return {error}  # {n}", f"Step {n}") for n, error in enumerate(errors, 1)]


def search(toy):
    return toy.script("first_loss", f"{toy.first}..HEAD", "--only=Errors")


@pytest.mark.parametrize("culprit", [1, 5])
def test_the_loss_is_found_among_eight_commits(toy, culprit):
    made = commits(toy, *[1e-8] * (culprit - 1), *[3e-8] * (9 - culprit))
    (toy.root / "paper_repro" / "__init__.py").write_text("work in progress", encoding="utf-8")

    def checkout():
        files = [path for path in toy.root.rglob("*") if path.is_file() and not {".asv", "__pycache__"} & {*path.parts}]
        return {path: path.read_bytes() for path in files}

    toy.git("status")  # refreshes the index
    before = checkout()
    done = search(toy)
    assert done.returncode == 1, done.stderr
    assert f"The first commit with a loss is {made[culprit - 1][:7]} (Step {culprit})." in done.stdout
    assert "3.00" in done.stdout
    assert done.stdout.count("Comparing") <= 6  # the ends, three halvings, its parent, and what came after
    assert checkout() == before


@pytest.mark.parametrize(
    ("errors", "status", "said"),
    [
        ([3e-8], 1, "(Step 1)."),
        ([3e-8, 1e-8], 0, "no loss to look for"),
        ([1.06e-8, 1.12e-8, 1.18e-8], 1, "built up in steps"),
        ([1e-8, "1 / 0", "1 / 0"], 1, "(Step 2)."),
        ([1e-8, "(", 1e-8, 3e-8], 1, "(Step 4)."),
        ([1e-8, "1 / 0", 3e-8, 3e-8], 2, "(Step 2)\n  "),
        ([3e-8, 3e-8, 9e-8, 9e-8], 1, "(Step 1).\nAnother commit with a loss is"),
        ([3e-8, 3e-8, "1 / 0"], 1, "(Step 3)."),
    ],
)
def test_awkward_ranges(toy, errors, status, said):
    commits(toy, *errors)
    done = search(toy)
    assert done.returncode == status, done.stderr
    assert said in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("misreadings", "said", "unsaid"),
    [(1, "The first commit with a loss is bbbbbbb", "UNSURE"), (2, "UNSURE: ccccccc", "commit with a loss")],
)
def test_noise_gets_no_innocent_commit_named(monkeypatch, capsys, misreadings, said, unsaid):
    """The second of three commits loses 1.2×, which at first reads as within the limit."""
    (cell,) = cells_of({"name": "time_it", "type": "time", "unit": "seconds", "params": []}, [])
    seconds, noise = [1.0, 1.2, 1.2], iter([0.9] * misreadings)

    def compare(_, base, head, cells):
        ratio = seconds[head] / seconds[base] * (next(noise, 1) if head == 1 else 1)
        return Comparison(dict.fromkeys(cells, Reading(1, ratio, ratio)), {}, {})

    monkeypatch.setattr(first_loss, "compare", compare)
    monkeypatch.setattr(first_loss, "headline", str)
    monkeypatch.setattr(first_loss, "changed_libraries", lambda *_: [])
    bisection = first_loss.Bisection(None, {"aaaaaaa": 0, "bbbbbbb": 1, "ccccccc": 2})
    (loss,) = bisection.losses(0, bisection.compare(0, 2, [cell]))
    bisection.explain(loss)
    assert first_loss.last_words([loss], bisection.commits) == 1
    text = capsys.readouterr().out
    assert (said in text, unsaid in text, "built up" in text) == (True, False, False)


def test_every_cell_that_lost_is_accounted_for(toy):
    toy.edit_suite("return paper_repro.price()", "return paper_repro.price()[tol > 1e-8]")
    start, _, first, _, _, second, _ = commits(toy, *["1, 1"] * 2, *["1, 3"] * 3, *["2, 3"] * 2)
    done = toy.script("first_loss", f"{start}..HEAD", "--only=Errors")
    assert done.returncode == 1, done.stderr
    _, earlier, later = done.stdout.split("lost against its parent")
    assert re.findall(r"track_max\((.*)\) .* (\S+)", earlier) == [("1e-06", "3.00")]
    assert re.findall(r"track_max\((.*)\) .* (\S+)", later) == [("1e-09", "2.00")]
    assert done.stdout.splitlines()[-2:] == [
        f"The first commit with a loss is {first[:7]} (Step 3).",
        f"Another commit with a loss is {second[:7]} (Step 6).",
    ]


def test_a_cell_that_the_start_cannot_run_is_named(toy):
    toy.commit("def price(): return 1e-8\ndef smile(): pass")
    done = toy.script("first_loss", f"{toy.first}..HEAD", "--only=Errors|New")
    assert re.search(f"NOT SEARCHED, .* at {toy.first[:7]}: .*\n  New\n", done.stdout)


def test_a_hook_in_a_linked_worktree_leaves_the_checkout_alone(toy, tmp_path):
    made, linked = commits(toy, 1e-8, 3e-8, 3e-8), tmp_path / "linked"
    toy.git("worktree", "add", str(linked))
    command = f'"{sys.executable}" scripts/first_loss.py {toy.first}..HEAD --only=Errors >"{tmp_path}/said"'
    toy.write(".git/hooks/pre-commit", f"#!/bin/sh\n{command}\nexit 0\n")
    (toy.root / ".git" / "hooks" / "pre-commit").chmod(0o755)
    toy.git("-C", str(linked), "commit", "--allow-empty", "--message=With the hook")
    assert f"The first commit with a loss is {made[1][:7]}" in (tmp_path / "said").read_text(encoding="utf-8")
    assert not list((toy.root / ".git").rglob("BISECT*"))
    assert toy.git("-C", str(linked), "status", "--porcelain") == ""


@pytest.mark.parametrize("span", ["HEAD^!", "HEAD^...HEAD", "HEAD..HEAD^", "HEAD..HEAD", "nowhere..HEAD"])
def test_bad_ranges(toy, span):
    commits(toy, 1e-8)
    done = toy.script("first_loss", span)
    assert done.returncode == 2
    assert span.removesuffix("..HEAD") in done.stderr
