"""The pricer beside other Python pricers."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import matplotlib.figure

from ..study.peers import ACCURATE, OURS
from ..study.rows import Data, Row, Rows, distinct, where
from . import style
from .blocks import Block, Figure, Number, Report, Table, microseconds, number

TITLE = "The engine against other Python pricers"
NOT_PEERS = (OURS, "reference.py")
LOOKS = {
    OURS: (style.BLUE, "*"),
    "QuantLib": ("black", "s"),
    "PyFENG": (style.VERMILION, "^"),
    "foureng": (style.GREEN, "o"),
}
SEARCH = (
    "foureng is fourier-option-pricer. Each peer is tuned on the very strikes that it is timed on: of all the settings "
    "searched, it gets the smallest that reaches 1e-6. A tuned grid is made once, outside the timed call, and QuantLib "
    "keeps its Heston model and engine. The engine is not tuned."
)


class Contest(NamedTuple):
    """Our row for a case and a count of strikes, and the fastest accurate peer's: at defaults, and of all."""

    ours: Row
    default: Row | None
    best: Row | None


def _accurate_peers(rows: Rows, ours: Row) -> Rows:
    cell = where(rows, case=ours["case"], strikes=ours["strikes"])
    return [row for row in cell if row["pricer"] not in NOT_PEERS and row["error"] <= ACCURATE]


def contests(rows: Rows) -> Iterator[Contest]:
    for ours in where(rows, pricer=OURS):
        rivals = _accurate_peers(rows, ours)
        fields = (where(rivals, setting="default"), rivals)
        yield Contest(ours, *(max(field, key=lambda row: row["gain"], default=None) for field in fields))


def _lead(peer: Row | None) -> Number | str:
    if not peer:
        return ""
    lead = 1 / peer["gain"]
    return number(lead, ".0f" if lead >= 10 else ".1f" if lead >= 1 else ".2f", "×")


def _start(ours: Row) -> list[Any]:
    return [ours["case"], ours["strikes"], microseconds(ours["seconds"])]


def _name(peer: Row | None) -> str:
    return peer["pricer"] if peer else "none"


def leads(rows: Rows) -> Table:
    lines = [
        [*_start(ours), _name(default), _lead(default), _name(best), _lead(best)]
        for ours, default, best in contests(rows)
    ]
    caption = (
        "The fastest peer that reaches an error of 1e-6, at its defaults and tuned to the case. "
        "The lead is its time over the engine's."
    )
    header = ["Case", "Strikes", "Ours, µs", "At defaults", "Lead", "Tuned", "Lead, tuned"]
    return Table("peer_leads", caption, header, lines)


def _error(row: Row) -> Number | str:
    return number(row["error"], ".0e")


def _setting(row: Row) -> str:
    return ", ".join(f"{name}={value}" for name, value in row.get("chosen", {}).items()) or row["setting"]


def winners(rows: Rows) -> Table:
    lines = [
        [*_start(ours), _error(ours), best["pricer"], _setting(best), microseconds(best["seconds"]), _error(best)]
        for ours, _, best in contests(rows)
        if best
    ]
    header = ["Case", "Strikes", "Ours, µs", "Our error", "Peer", "Setting", "Its µs", "Its error"]
    return Table("peer_settings", "The fastest accurate peer in each cell, and its settings.", header, lines)


def _bests(rows: Rows) -> Rows:
    return [best for _, _, best in contests(rows) if best]


def _leads(bests: Rows) -> str:
    ends = (end(bests, key=lambda row: row["gain"]) for end in (max, min))
    return " to ".join(dict.fromkeys(str(_lead(row)) for row in ends))


def headline(rows: Rows) -> str:
    if not (bests := _bests(rows)):
        return "No peer was measured that reaches an error of 1e-6."
    closest = max(bests, key=lambda row: row["gain"])
    by_strikes = (f"- {_leads(where(bests, strikes=J))} as fast at {J} strikes" for J in distinct(bests, "strikes"))
    return "\n".join(
        [
            "Beside the best peer tuned to an error of 1e-6, the engine at tol=1e-8 is:",
            *by_strikes,
            "",
            f"The strongest peer is {closest['pricer']}, on {closest['case']} at {closest['strikes']} strikes. "
            f"The engine is {_lead(closest)} as fast there.",
        ]
    )


def details(name: str, rows: Rows) -> Table:
    counts, lines = distinct(rows, "strikes"), []
    for case, pricer, setting in dict.fromkeys((row["case"], row["pricer"], row["setting"]) for row in rows):
        own = where(rows, case=case, pricer=pricer, setting=setting)
        seconds = {row["strikes"]: row["seconds"] for row in own}
        error = number(max(row["error"] for row in own), ".0e")
        lines.append([case, pricer, setting, *(microseconds(seconds.get(J)) for J in counts), error])
    caption = "Microseconds a call, by the number of strikes, and the largest error over max(F, K)."
    return Table(name, caption, ["Case", "Pricer", "Setting", *map(str, counts), "Error"], lines)


def fastest_of_each_library(rows: Rows) -> matplotlib.figure.Figure:
    """A line for each case and count of strikes, with a mark for each library's best time."""
    found = list(contests(rows))
    figure, ((axes,),) = style.panels()
    figure.set_size_inches(7.4, 0.33 * len(found) + 1.6)
    for line, (ours, _, best) in enumerate(found):
        times = {OURS: ours["seconds"] * 1e6}
        for peer in sorted(_accurate_peers(rows, ours), key=lambda row: row["gain"]):
            # By the paired ratio, so that the distance drawn is the lead in the tables.
            times[peer["pricer"].split()[0]] = times[OURS] / peer["gain"]
        for library, time in times.items():
            colour, marker = LOOKS.get(library, (style.GREY, "D"))
            label, size = ("the engine, tol=1e-8", 12) if library == OURS else (library, 6)
            axes.semilogx(time, line, marker, color=colour, markersize=size, label=label)
        if best:
            ends = times[OURS], times[OURS] / best["gain"]
            axes.plot(ends, (line, line), color=style.GREY, linewidth=0.8, zorder=1)
            axes.text((ends[0] * ends[1]) ** 0.5, line, str(_lead(best)), ha="center", va="bottom", fontsize=9)
    axes.set_yticks(range(len(found)), [f"{ours['case']}, {ours['strikes']} strikes" for ours, _, _ in found])
    axes.set_ylim(len(found) - 0.5, -0.8)
    if bests := _bests(rows):
        axes.set_title(f"The engine is {_leads(bests)} as fast as the best peer that reaches 1e-6")
    return style.finish(figure, "time of a whole call (µs)", "")


def _skips(cells: Rows) -> Iterator[str]:
    for reason in filter(None, distinct(cells, "skipped")):
        yield f"Skipped where {reason}: {', '.join(distinct(where(cells, skipped=reason), 'pricer'))}."


def blocks(data: Data) -> list[Block]:
    rows = where(data["cells"], skipped=None)
    smooth = [row for row in rows if row["case"] in distinct(rows, "case")[:2]]  # all four would overflow a page
    sharp = rows[len(smooth) :]
    return [
        headline(rows),
        Figure(
            "peers",
            "Each library's fastest method and setting that reaches an error of 1e-6. Further left is faster.",
            partial(fastest_of_each_library, rows),
        ),
        "Every call starts from the model's parameters, and the engine chooses its own settings for tol=1e-8. "
        "reference.py is this package's plain NumPy reference, on FINUFFT. It is timed, but is not counted as a peer.",
        *[SEARCH] * bool(where(rows, setting="tuned")),
        leads(rows),
        winners(rows),
        *(details(name, part) for name, part in (("peers", smooth), ("peers_sharp", sharp)) if part),
        *_skips(data["cells"]),
    ]


def answer(data: Data) -> list[Block]:
    return [headline(where(data["cells"], skipped=None))]


def summary(data: Data) -> list[Block]:
    rows = where(data["cells"], skipped=None)
    lines = [
        [*_start(ours), _name(best), microseconds(best["seconds"]) if best else "", _lead(best), _lead(default)]
        for ours, default, best in contests(rows)
    ]
    header = ["Case", "Strikes", "Ours, µs", "Best peer, tuned", "Its µs", "Lead", "At defaults"]
    caption = "The lead is the time of the fastest peer that reaches 1e-6, over the engine's"
    absent = [row for row in data["cells"] if "not installed" in (row["skipped"] or "")]
    notes = [f"Skipped: {reason}." for reason in distinct(absent, "skipped")]
    return [Table("peer_summary", caption, header, lines), "\n".join([headline(rows), *notes])]


def findings(data: Data) -> dict[str, str]:
    rows = where(data["cells"], skipped=None)
    return {f"{r['case']}, {r['strikes']}, {r['pricer']}, {r['setting']}": f"{r['error']:.0e}" for r in rows}


REPORT = Report(
    title=TITLE,
    files=("peer_leads", "peer_settings", "peers", "peers_sharp"),
    answer=answer,
    blocks=blocks,
    summary=summary,
    findings=findings,
)
