"""The pricer beside other Python pricers."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...exhibits.blocks import Block, Number, Report, Table, microseconds, number, times, tolerance
from ...exhibits.wording import PAIRED, listed, span
from ...measuring.cases import CaseRow
from ...measuring.rows import distinct, where
from .experiment import ACCURATE, NOT_INSTALLED, OURS, TOL, PeerRow, PeersData, absent, timed

PACKAGES = {"pyfeng": "PyFENG", "foureng": "fourier-option-pricer (foureng)"}  # where a module has another name
NOT_PEERS = (OURS, "reference.py")
GOAL = f"an error of {tolerance(ACCURATE)}"  # that a peer must reach
OUR_TOL = f"tol={tolerance(TOL)}"
METHOD = (
    f"The engine, `CosPricer`, is compiled, and chooses its own series for {OUR_TOL}. The other pricers are its peers. "
    "Every call starts from the model's parameters. A tuned peer has the smallest setting found that reaches "
    f"{GOAL} at the very strikes that are timed, within the cap on work that docs/rivals.md gives. foureng is "
    f"fourier-option-pricer. `tables/peers.md` and `tables/peers_sharp.md` give every peer's times. {PAIRED}"
)


def _standings(rows: Sequence[PeerRow]) -> Iterator[tuple[PeerRow, PeerRow | None, PeerRow | None]]:
    """Our row for each case and count of strikes, and the fastest accurate peer's: at its defaults, and of all."""
    accurate = [row for row in rows if row["pricer"] not in NOT_PEERS and row["error"] <= ACCURATE]
    for ours in where(rows, pricer=OURS):
        peers = sorted(where(accurate, case=ours["case"], strikes=ours["strikes"]), key=lambda row: -row["gain"])
        yield ours, next(iter(where(peers, setting="default")), None), next(iter(peers), None)


def _lead(peer: PeerRow | None) -> Number | str:
    """Its time over the engine's."""
    return times(1 / peer["gain"] if peer else None)


def _start(ours: PeerRow) -> list[Any]:
    return [ours["case"], ours["strikes"], microseconds(ours["seconds"])]


def _name(peer: PeerRow | None) -> str:
    return peer["pricer"] if peer else "none"


def leads(rows: Sequence[PeerRow]) -> Table:
    lines = [
        [*_start(ours), _name(default), _lead(default), _name(best), _lead(best)]
        for ours, default, best in _standings(rows)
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
        for ours, _, best in _standings(rows)
        if best
    ]
    header = ["Case", "Strikes", "Ours, µs", "Our error", "Peer", "Setting", "Its µs", "Its error"]
    caption = "The fastest accurate peer for each case and count of strikes, and its settings."
    return Table("peer_settings", caption, header, lines, timed=True)


def headline(rows: Sequence[PeerRow]) -> str:
    if not (found := [1 / best["gain"] for _, _, best in _standings(rows) if best]):
        return f"No peer was measured that reaches {GOAL}."
    doubt = " The samples were disturbed, which flatters the faster side." * any(row["disturbed"] for row in rows)
    return f"`CosPricer({OUR_TOL})` is {span(found)} as fast as the best other pricer that reaches {GOAL}.{doubt}"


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
    return [*answer(data), METHOD, leads(timed(data)), winners(timed(data)), *_skips(data)]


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
