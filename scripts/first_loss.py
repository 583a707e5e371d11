"""Name the commit behind each loss of speed or accuracy in a range. Exits 1 if it names one, and 2 if it cannot."""

import argparse
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gate import comparison_tables as tables
from gate.builds import Build, build_of, changed_libraries
from gate.cells import Cell, select
from gate.comparison import Comparison, compare
from gate.pairing import Runner, counted
from gate.repository import (
    LOSS,
    NO_LOSS,
    NO_VERDICT,
    NoVerdict,
    exit_with,
    git,
    headline,
    mention_uncommitted,
    need_linux_or_macos,
    resolve,
)


class Loss(NamedTuple):
    """Commits are given by their places in the range."""

    suspects: range  # one commit, unless some could not be measured
    since: int  # the commit against which the cells lost
    evidence: Comparison  # of the last suspect with that commit, on those cells


def builds_in(span: str) -> dict[str, Build]:
    """The start of a range, and then each commit that changed what is measured."""
    start, dots, end = span.partition("..")
    if not (start and dots) or end.startswith("."):
        raise NoVerdict(f"The range must have the form GOOD..BAD, such as HEAD~8..HEAD, got {span!r}.")
    good, bad = resolve(start), resolve(end or "HEAD")
    line = git("rev-list", "--first-parent", "--reverse", bad).split()
    if good not in line[:-1]:
        raise NoVerdict(f"In the range {span!r}, {start} is not among the first parents of {end or 'HEAD'}.")
    commits = line[line.index(good) :]
    builds = [build_of(commit) for commit in commits]
    return {
        commit: build for commit, build, last in zip(commits, builds, [None, *builds], strict=False) if build != last
    }


class Bisection:
    """Bisects for all the cells at once, and splits them where they part ways."""

    def __init__(self, runner: Runner, builds: dict[str, Build]) -> None:
        self.runner, self.commits, self.builds = runner, list(builds), list(builds.values())
        self.last = len(builds) - 1

    def compare(self, base: int, head: int, cells: Sequence[Cell]) -> Comparison:
        print(f"Comparing {self.commits[head][:7]} with {self.commits[base][:7]} on {counted(cells)}.", flush=True)
        return compare(self.runner, self.builds[base], self.builds[head], cells)

    def losses(self, since: int, at_the_end: Comparison) -> Iterator[Loss]:
        """A cell can lose twice, so the search goes on from each commit that it finds."""
        for loss in self.bisect(Loss(range(since + 1, self.last + 1), since, at_the_end.only(at_the_end.losses))):
            yield loss
            culprit, still_running = loss.suspects[-1], list(loss.evidence.readings)
            if still_running and culprit < self.last:
                yield from self.losses(culprit, self.compare(culprit, self.last, still_running))

    def bisect(self, loss: Loss, tried: frozenset[int] = frozenset()) -> Iterator[Loss]:
        suspects, since, evidence = loss
        if not (cells := evidence.losses):
            return
        if not (untried := [place for place in suspects[:-1] if place not in tried]):
            yield loss
            return
        middle = untried[len(untried) // 2]
        try:
            found = self.compare(since, middle, cells)
        except NoVerdict as reason:  # such as a pin that cannot be installed
            print(reason)
            found = Comparison({}, {}, {})
        # A commit that breaks a cell in passing says nothing of the loss that is sought.
        lost = {cell for cell in found.losses if cell in found.readings or cell in evidence.broken}
        intact, unknown = found.readings.keys() - lost, {*cells} - found.readings.keys() - lost
        yield from self.bisect(Loss(range(suspects.start, middle + 1), since, found.only(lost)), tried)
        yield from self.bisect(Loss(range(middle + 1, suspects.stop), since, evidence.only(intact)), tried)
        yield from self.bisect(Loss(suspects, since, evidence.only(unknown)), tried | {middle})

    def against_parent(self, loss: Loss) -> Comparison:
        if len(loss.suspects) > 1 or loss.suspects[0] - 1 == loss.since:
            return loss.evidence
        return self.compare(loss.suspects[0] - 1, loss.suspects[0], loss.evidence.losses)

    def explain(self, loss: Loss, step: Comparison) -> None:
        since, culprit = self.commits[loss.since][:7], loss.suspects[-1]
        if len(loss.suspects) > 1:
            listing = "".join(f"\n  {headline(self.commits[place])}" for place in loss.suspects)
            print(f"\nSome commits cannot be measured, so one of these lost against {since}:{listing}")
            tables.print_changes(loss.evidence)
            return
        name = headline(self.commits[culprit])
        if step.losses:
            print(f"\n{name} lost against its parent:")
            tables.print_changes(step.only(step.losses))
        if gradual := {*loss.evidence.losses} - {*step.losses}:
            print(f"\n{name} is within the limit of its parent, so this loss against {since} built up in steps:")
            tables.print_changes(loss.evidence.only(gradual))
        if libraries := changed_libraries(self.builds[culprit - 1], self.builds[culprit]):
            print(f"It changed these libraries: {', '.join(libraries)}.")


def last_words(losses: Sequence[Loss], commits: Sequence[str]) -> int:
    culprits = sorted({loss.suspects[0] for loss in losses if len(loss.suspects) == 1})
    unplaced = [cell for loss in losses if len(loss.suspects) > 1 for cell in loss.evidence.losses]
    for place in culprits:
        opening = "The first commit with a loss" if place == losses[0].suspects[0] else "Another commit with a loss"
        print(f"{opening} is {headline(commits[place])}.")
    if unplaced:
        print(f"No one commit can be named for the loss in {counted(unplaced)}.")
    return LOSS if culprits else NO_VERDICT


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("range", help="GOOD..BAD, such as HEAD~8..HEAD")
    parser.add_argument("--only", default="", help="a regular expression for the benchmarks to run")
    arguments = parser.parse_args()
    need_linux_or_macos()
    builds = builds_in(arguments.range)
    mention_uncommitted()
    with Runner() as runner:
        search = Bisection(runner, builds)
        cells = select(runner.discover(search.builds[0]), arguments.only)
        if not search.last:
            print("There is no loss to look for: no commit of the range changes the package or its libraries.")
            return NO_LOSS
        ends = search.compare(0, search.last, cells)
        losses = sorted(search.losses(0, ends), key=lambda loss: loss.suspects.start)
        steps = [search.against_parent(loss) for loss in losses]
    if ends.skipped:
        labels = ", ".join(cell.label for cell in ends.skipped)
        print(f"Not searched, as {search.commits[0][:7]} cannot run them: {labels}. Start the range later for those.")
    if not losses:
        print(tables.last_line(ends), "There is no loss to look for.")
        return ends.status
    for loss, step in zip(losses, steps, strict=True):
        search.explain(loss, step)
    return last_words(losses, search.commits)


if __name__ == "__main__":
    exit_with(main)
