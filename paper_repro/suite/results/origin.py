"""What every page says of how its results were measured."""

from ..measuring.rows import rows_with
from . import store
from .store import StoredRun

CLOCKS = {
    frozenset({"cpu"}): "The clock was CPU time.",
    frozenset({"elapsed"}): "The clock was elapsed time.",
    frozenset({"cpu", "elapsed"}): (
        "The clock was elapsed time wherever a contender waited or had threads, and CPU time elsewhere."
    ),
}


def measured(results: StoredRun) -> str:
    origin = results["provenance"]
    commit = "an unknown commit"
    if origin["commit"]:
        commit = f"commit {origin['commit'][:10]}{' with uncommitted changes' if origin['dirty'] else ''}"
    quick = "QUICK RUN: few samples, so the timings are rough. " if results["quick"] else ""
    place = f"on {origin['date'][:10]} at {commit}, on {origin['threads']} thread of {origin['cpu']}"
    clocks = frozenset(row["clock"] for row in rows_with(results["data"], "clock"))
    return f"{quick}Measured {place}. {CLOCKS.get(clocks, '')}".rstrip()


def versions(results: StoredRun) -> str:
    origin = results["provenance"]
    libraries = ", ".join(f"{name} {version}" for name, version in origin["libraries"].items())
    return f"It used Python {origin['python']}, {libraries}."


def cautions(results: StoredRun) -> list[str]:
    """Paragraphs on disturbed samples, and on what an earlier release did not measure."""
    paragraphs = []
    disturbed = [row["disturbed"] for row in rows_with(results["data"], "disturbed")]
    if any(disturbed):
        paragraphs.append(
            f"The machine was busy, and disturbed the samples of {sum(disturbed)} of {len(disturbed)} timings. "
            "Nothing is judged to fail or lose on those. Measure again when it is quiet."
        )
    if lacking := store.lacks(results):
        paragraphs.append("\n- ".join(["These results come from an earlier release. They lack:", *lacking]))
    return paragraphs
