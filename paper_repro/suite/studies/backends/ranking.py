"""The libraries at equal measured error: which is the fastest, by how much, and with which arguments."""

from ...exhibits.blocks import Block, Table, microseconds, number, times, tolerance
from ...measuring.rows import distinct, where
from .experiment import USUAL_ERROR, BackendRow, BackendsData, Way, ends_and_middle, measured, wanted_accuracy
from .rows import WAY_NAMES, given, library_names, shown_setting, ways_of
from .tables import GIVEN
from .verdicts import added, loosest_enough, name_of_added, promised

ABOUT_PYNUFFT = (
    "pynufft plans when it is given the points, so it gains only when they are kept. It computes in single "
    'precision, and finufft here in double. Where pynufft wins, finufft\'s dtype="complex64" narrows the gap, '
    "as notebook 4 measures."
)
HOW_TO_CALL = """These arguments hold for this problem only, and replace `...` below. Each call sums the N = 2M complex
`modes` at the angles `x` in [-π, π]. The project's docs/backends.md makes both, and then the prices.
`ducc0` needs the extra `[ducc]`.

```python
sums = finufft.nufft1d2(x, modes, isign=1, nthreads=1, spread_sort=0, ...)
sums = ducc0.nufft.u2nu(grid=modes, coord=x[:, None], forward=False, nthreads=1, ...)
plan = pynufft.NUFFT(); plan.plan(-x[:, None], ...); sums = plan.forward(modes)
```"""
SETTING_HEADINGS = ("Error added", GIVEN)


def _setting(row: BackendRow) -> list[object]:
    return [number(added(row), ".1e"), given(row) or f"nufft_tol={promised(row):g}"]


class Ranking:
    """On one problem. Where the run tuned nothing, as before version 0.6, its own tolerances have to do."""

    def __init__(self, data: BackendsData) -> None:
        case, terms, _ = shown_setting(measured(data))
        self.rows, self.problem = where(measured(data), case=case, terms=terms), f"{case}, M = {terms}"
        self.libraries, self.counts = library_names(self.rows), ends_and_middle(distinct(data["cells"], "strikes"))
        self.wanted, self.tuned = wanted_accuracy(data) or USUAL_ERROR, data.get("tuned", [])
        found = self.tuned or loosest_enough([row for row in self.rows if row["strikes"] in self.counts], self.wanted)
        self.finalists = [row for row in found if row["backend"] in self.libraries and added(row) <= self.wanted]

    def _line(self, way: Way, count: int) -> list[object]:
        rows = sorted(where(self.finalists, strikes=count), key=lambda row: row[way] or 0)
        seconds = {row["backend"]: row[way] or 0 for row in reversed(rows)}  # each library's least
        base, *rivals = (seconds.get(name) for name in self.libraries)
        line = [WAY_NAMES[way], count, *(times(own / base) if own and base else "" for own in rivals)]
        if not rows:
            return [*line, "none", "", "", ""]
        return [*line, rows[0]["backend"], microseconds(rows[0][way]), *_setting(rows[0])]

    def table(self) -> Table:
        choice = "its fastest setting" if self.tuned else "the loosest nufft_tol measured"
        unit = "" if self.rows[0]["from_transform"] is None else " × max(F, K)"
        caption = (
            f"The libraries at equal error, in whole pricing calls: {self.problem}. Each has {choice} that keeps the "
            f"{name_of_added(self.rows)} within {tolerance(self.wanted)}{unit}. Times within 10% are a tie."
        )
        lines = [self._line(way, count) for way in ways_of(self.rows) for count in self.counts]
        if any("" in line for line in lines):
            caption += " At a blank, a library did not reach that error, or did not run."
        if any(row["disturbed"] for row in self.finalists):
            caption += " The samples were disturbed, so do not rely on the order."
        base, *rivals = self.libraries
        ratios = [f"{name} / {base}" for name in rivals]
        header = ["Between calls", "Strikes", *ratios, "Fastest", "µs", *SETTING_HEADINGS]
        return Table("backend_ranking", caption, header, lines, timed=True)

    def answer(self) -> list[Block]:
        notes = [ABOUT_PYNUFFT] if {"finufft", "pynufft"} <= set(self.libraries) else []
        return [self.table(), *notes] if self.libraries else []

    def settings(self) -> Table:
        ways = ways_of(self.rows)
        lines = [
            [row["strikes"], row["backend"], *(microseconds(row[way]) for way in ways), *_setting(row)]
            for row in sorted(self.finalists, key=lambda row: row["strikes"])
        ]
        caption = f"Microseconds a whole call for each setting that was ranked, and the {name_of_added(self.rows)}"
        header = ["Strikes", "Back end", *(WAY_NAMES[way].capitalize() for way in ways), *SETTING_HEADINGS]
        return Table("backend_settings", f"{caption}: {self.problem}.", header, lines, timed=True)
