"""The pricer beside other Python pricers."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...exhibits import plotting, style
from ...exhibits.blocks import Block, Figure, Number, Report, Table, microseconds, number, times, tolerance
from ...exhibits.wording import PAIRED, listed, span
from ...measuring.cases import CaseRow
from ...measuring.rows import distinct, where
from .experiment import ACCURATE, NOT_INSTALLED, OURS, TOL, PeerRow, PeersData, absent, timed
from .verdicts import accurate_peers, best_peers, lead_over, standings

PACKAGES = {"pyfeng": "PyFENG", "foureng": "fourier-option-pricer (foureng)"}  # where a module has another name
LOOKS = {
    OURS: (style.BLUE, "*"),
    "QuantLib": ("black", "s"),
    "PyFENG": (style.VERMILION, "^"),
    "foureng": (style.GREEN, "o"),
}
GOAL = f"an error of {tolerance(ACCURATE)}"  # that a peer must reach
OUR_TOL = f"tol={tolerance(TOL)}"
METHOD = (
    f"The engine, `CosPricer`, is compiled, and chooses its own series for {OUR_TOL}. Every call starts from the "
    f"model's parameters. A tuned peer has the smallest setting found that reaches {GOAL} at the very strikes that are "
    "timed, within the cap on work that docs/rivals.md gives. foureng is fourier-option-pricer. `tables/peers.md` and "
    f"`tables/peers_sharp.md` give every peer's times. {PAIRED}"
)


def _lead(peer: PeerRow | None) -> Number | str:
    return times(lead_over(peer) if peer else None)


def _start(ours: PeerRow) -> list[Any]:
    return [ours["case"], ours["strikes"], microseconds(ours["seconds"])]


def _name(peer: PeerRow | None) -> str:
    return peer["pricer"] if peer else "none"


def leads(rows: Sequence[PeerRow]) -> Table:
    lines = [
        [*_start(ours), _name(default), _lead(default), _name(best), _lead(best)]
        for ours, default, best in standings(rows)
    ]
    caption = f"The fastest peer that reaches {GOAL}, at its defaults and tuned. A lead is its time over the engine's."
    header = ["Case", "Strikes", "Ours, µs", "At defaults", "Lead", "Tuned", "Lead, tuned"]
    return Table("peer_leads", caption, header, lines, timed=True)


def _error(row: PeerRow) -> Number | str:
    return number(row["error"], ".0e")


def _setting(row: PeerRow) -> str:
    return ", ".join(f"{name}={value}" for name, value in row["chosen"].items()) or row["setting"]


def winners(rows: Sequence[PeerRow]) -> Table:
    lines = [
        [*_start(ours), _error(ours), best["pricer"], _setting(best), microseconds(best["seconds"]), _error(best)]
        for ours, _, best in standings(rows)
        if best
    ]
    header = ["Case", "Strikes", "Ours, µs", "Our error", "Peer", "Setting", "Its µs", "Its error"]
    caption = "The fastest accurate peer for each case and count of strikes, and its settings."
    return Table("peer_settings", caption, header, lines, timed=True)


def _leads(bests: Sequence[PeerRow]) -> str:
    return span(map(lead_over, bests))


def headline(rows: Sequence[PeerRow]) -> str:
    if not (bests := best_peers(rows)):
        return f"No peer was measured that reaches {GOAL}."
    closest = min(bests, key=lead_over)
    by_strikes = (f"- {_leads(where(bests, strikes=J))} as fast at {J} strikes" for J in distinct(bests, "strikes"))
    if any(row["disturbed"] for row in rows):
        ending = "The samples were disturbed, which flatters the faster side, so no peer is named the strongest."
    else:
        ending = (
            f"The strongest peer is {closest['pricer']}, on {closest['case']} at {closest['strikes']} strikes. "
            f"Ours is {_lead(closest)} as fast there."
        )
    opening = f"Beside the best of the other pricers (the peers), tuned to {GOAL}, `CosPricer({OUR_TOL})` is:"
    return "\n".join([opening, *by_strikes, "", ending])


def details(name: str, rows: Sequence[PeerRow]) -> Table:
    counts, lines = distinct(rows, "strikes"), []
    for case, pricer, setting in dict.fromkeys((row["case"], row["pricer"], row["setting"]) for row in rows):
        own = where(rows, case=case, pricer=pricer, setting=setting)
        seconds = {row["strikes"]: row["seconds"] for row in own}
        error = number(max(row["error"] for row in own), ".0e")
        lines.append([case, pricer, setting, *(microseconds(seconds.get(J)) for J in counts), error])
    caption = (
        "Microseconds a call, by the number of strikes, and the largest error over max(F, K). "
        "reference.py is this package's plain NumPy reference, and does not count as a peer."
    )
    return Table(name, caption, ["Case", "Pricer", "Setting", *map(str, counts), "Error"], lines, timed=True)


def fastest_of_each_library(rows: Sequence[PeerRow]) -> plotting.Figure:
    """A line for each case and count of strikes, with a mark for each library's best time."""
    found = list(standings(rows))
    figure, ((axes,),) = style.panels()
    figure.set_size_inches(7.4, 0.33 * len(found) + 1.6)
    for line, (ours, _, best) in enumerate(found):
        drawn = {OURS: ours["seconds"] * 1e6}
        for peer in sorted(accurate_peers(rows, ours), key=lambda row: row["gain"]):
            # By the paired ratio, so that the distance drawn is the lead in the tables.
            drawn[peer["pricer"].split()[0]] = drawn[OURS] * lead_over(peer)
        for library, time in drawn.items():
            colour, marker = LOOKS.get(library, (style.GREY, "D"))
            label, size = (f"the engine, {OUR_TOL}", 12) if library == OURS else (library, 6)
            axes.semilogx(time, line, marker, color=colour, markersize=size, label=label)
        if best:
            ends = drawn[OURS], drawn[OURS] * lead_over(best)
            axes.plot(ends, (line, line), color=style.GREY, linewidth=0.8, zorder=1)
            axes.text((ends[0] * ends[1]) ** 0.5, line, str(_lead(best)), ha="center", va="bottom", fontsize=9)
    axes.set_yticks(range(len(found)), [f"{ours['case']}, {ours['strikes']} strikes" for ours, _, _ in found])
    axes.set_ylim(len(found) - 0.5, -0.8)
    if bests := best_peers(rows):
        axes.set_title(f"The engine is {_leads(bests)} as fast as the best peer that reaches {tolerance(ACCURATE)}")
    return style.finish(figure, "time of a whole call (µs)", "")


def _skips(data: PeersData) -> Iterator[str]:
    for reason in distinct(data["cells"], "skipped"):
        if reason and NOT_INSTALLED not in reason:
            pricers = distinct(where(data["cells"], skipped=reason), "pricer")
            yield f"In some cases, {listed(pricers)} had to be left out, because {reason}."


def _has_a_pole(case: CaseRow) -> bool:
    """Whether its density is unbounded."""
    return case["model_name"] == "variance_gamma" and case["maturity"] <= case["parameters"].get("nu", 0) / 2


def appendix(data: PeersData) -> list[Table]:
    """In two tables, as one would overflow a page."""
    is_sharp = {case["name"]: _has_a_pole(case) for case in data["cases"]}
    sharp = [row for row in timed(data) if is_sharp[row["case"]]]
    smooth = [row for row in timed(data) if not is_sharp[row["case"]]]
    return [details(name, rows) for name, rows in (("peers", smooth), ("peers_sharp", sharp)) if rows]


def answer(data: PeersData) -> list[str]:
    paragraphs = [headline(timed(data))]
    if missing := [PACKAGES.get(module, module) for module in absent(data)]:
        paragraphs.append(f"These peers are not installed, so they were not measured: {listed(missing)}.")
    return paragraphs


def blocks(data: PeersData) -> list[Block]:
    rows = timed(data)
    return [
        *answer(data),
        Figure(
            "peers",
            f"Each library's fastest method and setting that reaches {GOAL}. Further left is faster.",
            partial(fastest_of_each_library, rows),
        ),
        METHOD,
        leads(rows),
        winners(rows),
        *_skips(data),
    ]


def summary(data: PeersData) -> list[Block]:
    return [leads(timed(data)), "\n".join(answer(data))]


def findings(data: PeersData) -> dict[str, str]:
    return {f"{r['case']}, {r['strikes']}, {r['pricer']}, {r['setting']}": f"{r['error']:.0e}" for r in timed(data)}


REPORT = Report(
    title="The engine against other Python pricers",
    files=("peer_leads", "peer_settings", "peers", "peers_sharp"),
    answer=answer,
    blocks=blocks,
    summary=summary,
    findings=findings,
    appendix=appendix,
)
