"""Name the commit behind each loss of speed or accuracy in a range. Exits 1 on a loss, and 2 if it cannot tell."""

import argparse
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gate import comparison_tables as tables
from gate import repository
from gate.builds import Build, build_of, changed_libraries
from gate.cells import Cell, select
from gate.comparison import Comparison, compare
from gate.pairing import Runner, counted
from gate.repository import LOSS, NO_LOSS, NO_VERDICT, NoVerdict, headline


class Loss(NamedTuple):
    """Commits are given by their places in the range."""

    suspects: range  # one commit, unless some could not be measured
    since: int  # the commit against which the cells lost
    evidence: Comparison  # of the last suspect with that commit, on those cells
    sure: bool = True  # or else noise may have hidden a loss in an earlier commit


def builds_in(span: str) -> dict[str, Build]:
    """The start of a range, and then each commit that changed what is measured."""
    start, dots, end = span.partition("..")
    if not (start and dots) or end.startswith("."):
        raise NoVerdict(f"The range must have the form GOOD..BAD, such as HEAD~8..HEAD, got {span!r}.")
    good, bad = repository.resolve(start), repository.resolve(end or "HEAD")
    line = repository.git("rev-list", "--first-parent", "--reverse", bad).split()
    if good not in line[:-1]:
        raise NoVerdict(f"In the range {span!r}, {start} is not among the first parents of {end or 'HEAD'}.")
    commits = line[line.index(good) :]
    return {next(alike): build for build, alike in itertools.groupby(commits, key=build_of)}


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
        for loss in self.search(since, self.last, at_the_end):
            yield loss
            culprit, still_running = loss.suspects[-1], list(loss.evidence.readings)
            if still_running and culprit < self.last:
                yield from self.losses(culprit, self.compare(culprit, self.last, still_running))

    def search(self, since: int, end: int, found: Comparison) -> Iterator[Loss]:
        """A suspect must also lose against its parent. If it does not, noise may have hidden an earlier loss."""
        for loss in self.bisect(Loss(range(since + 1, end + 1), since, found.only(found.losses))):
            suspects, evidence, parent = loss.suspects, loss.evidence, loss.suspects[0] - 1
            if len(suspects) > 1 or parent == since:
                yield loss
                continue
            step = self.compare(parent, suspects[0], evidence.losses)
            if step.losses:
                yield Loss(suspects, parent, step.only(step.losses))
            if unexplained := [cell for cell in evidence.losses if cell not in step.losses]:
                earlier = self.compare(since, parent, unexplained)
                yield from self.search(since, parent, earlier)
                if gradual := {*unexplained} - {*earlier.losses}:
                    # Only figures that do not scatter add up exactly.
                    gaps = (earlier.ratio(cell) * step.ratio(cell) - evidence.ratio(cell) for cell in gradual)
                    yield Loss(suspects, since, evidence.only(gradual), all(abs(gap) < 1e-9 for gap in gaps))

    def bisect(self, loss: Loss, tried: frozenset[int] = frozenset()) -> Iterator[Loss]:
        suspects, since, evidence, _ = loss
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

    def explain(self, loss: Loss) -> None:
        since, culprit = self.commits[loss.since][:7], loss.suspects[-1]
        name = headline(self.commits[culprit])
        if len(loss.suspects) > 1:
            listing = "".join(f"\n  {headline(self.commits[place])}" for place in loss.suspects)
            print(f"\nSome commits cannot be measured, so one of these lost against {since}:{listing}")
        elif loss.since == culprit - 1:
            print(f"\n{name} lost against its parent:")
        elif loss.sure:
            print(f"\n{name} is within the limit of its parent, so this loss against {since} built up in steps:")
        else:
            print(f"\nUNSURE: {name} lost against {since}, but not against its parent.")
            print("Small losses may have added up, or noise may hide the commit that lost. Try again when idle.")
        tables.print_changes(loss.evidence)
        if libraries := changed_libraries(self.builds[loss.suspects[0] - 1], self.builds[culprit]):
            print(f"It changed these libraries: {', '.join(libraries)}.")


def last_words(losses: Sequence[Loss], commits: Sequence[str]) -> int:
    placed = [loss for loss in losses if len(loss.suspects) == 1 and loss.sure]
    for place in sorted({loss.suspects[0] for loss in placed}):
        opening = "The first commit with a loss" if place == losses[0].suspects[0] else "Another commit with a loss"
        print(f"{opening} is {headline(commits[place])}.")
    if unplaced := [cell for loss in losses if loss not in placed for cell in loss.evidence.losses]:
        print(f"No one commit can be named for the loss in {counted(unplaced)}.")
    return LOSS if any(len(loss.suspects) == 1 for loss in losses) else NO_VERDICT


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("range", help="GOOD..BAD, such as HEAD~8..HEAD")
    arguments = repository.arguments_from(parser)
    builds = builds_in(arguments.range)
    repository.mention_uncommitted()
    with Runner() as runner:
        bisection = Bisection(runner, builds)
        try:
            suite = runner.discover(bisection.builds[0])
        except NoVerdict:  # as when a benchmark's file imports something newer
            suite = runner.discover(bisection.builds[-1])
        cells = select(suite, arguments.only)
        if not bisection.last:
            print("There is no loss to look for: no commit of the range changes the package or its libraries.")
            return NO_LOSS
        ends = bisection.compare(0, bisection.last, cells)
        losses = sorted(bisection.losses(0, ends), key=lambda loss: loss.suspects.start)
    tables.print_failures(f"NOT SEARCHED, for want of a value at {bisection.commits[0][:7]}", ends.skipped)
    if not losses:
        print(tables.last_line(ends), "There is no loss to look for.")
        return ends.status
    for loss in losses:
        bisection.explain(loss)
    return last_words(losses, bisection.commits)


if __name__ == "__main__":
    repository.exit_with(main)
