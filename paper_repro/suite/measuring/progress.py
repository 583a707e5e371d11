"""The progress bar of a long command."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from .timing import Item


def with_a_bar(steps: Sequence[Item], description: str) -> Iterator[Item]:
    # Drawn between the steps only: a refreshing thread would disturb the timings.
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task(description.ljust(22), total=len(steps))
        for step in steps:
            bar.refresh()
            yield step
            bar.advance(task)
