"""Advice for one case: what limits its prices, and the fastest setting that was measured to reach an accuracy."""

from ..backends import BACKENDS
from ..study.backends import PLAN_KEPT
from ..study.rows import Data, Row, Rows, distinct, one, where
from ..study.wording import listed
from .backend_rows import EXACT, PARTS, has_parts, limit, typical
from .blocks import Closing, microseconds, tolerance

CAUSES = {
    "terms": "The limit is too few terms, so no tolerance helps: raise --terms.",
    "range": "The limit is the range, so no tolerance helps: raise --truncation, and --terms in step with it.",
    "transform": "The limit is the transform: try tighter --tolerances, or other --backends.",
    "rounding": "The limit is rounding.",
}


def _size(error: float) -> str:
    return f"{error:.1e}" if error else "nothing"


def _diagnosis(rows: Rows) -> str:
    """Judged where the parts of the error are smallest. By luck, two large ones can cancel in the price."""
    row = min(rows, key=lambda row: sum(row[part] for part in PARTS.values()))
    parts = listed([f"{_size(row[part])} from the {name}" for name, part in PARTS.items()])
    return f"With M = {row['terms']}, the error has {parts}. {CAUSES[limit(row)]}"


def limits(rows: Rows) -> list[str]:
    """For each case, what keeps its prices from being better, with the terms that the tables show and with the most."""
    paragraphs = []
    for case in distinct(rows, "case") if has_parts(rows) else ():
        own, sentences = where(rows, case=case), []
        for terms in sorted({typical(own)[1], max(distinct(own, "terms"))}):
            cells = where(own, terms=terms)
            sentences.append(_diagnosis(where(cells, strikes=max(distinct(cells, "strikes")))))
        paragraphs.append(
            "\n".join(
                [f"What limits the prices of {case}, at the best tolerance:", *(f"- {each}" for each in sentences)]
            )
        )
    return paragraphs


def _code(case: Row, row: Row) -> tuple[str, ...]:
    module, _, name = row["backend"].rpartition(":")
    arguments = [
        f"terms={row['terms']}",
        f"truncation={case['truncation']!r}",
        'formula="classic"',
        f'backend="{name}"' if name in BACKENDS and not module else f"backend={name}",
    ]
    if row["backend"] not in EXACT:
        arguments.append(f"nufft_tol={tolerance(max(row['tol'], row['floor']))}")
    call = f"CosPricer({', '.join(arguments)})"
    return (f"from {module} import {name}", call) if module else (call,)


def _for_one_problem(case: Row, count: int, rows: Rows, wanted: float) -> Closing:
    subject, aim = f"{case['name']} at {count} strike{'s' * (count > 1)}", tolerance(wanted)
    if not rows:
        return Closing(f"{subject}: no setting reaches {aim}, because every back end was skipped or failed.")
    if not (enough := [row for row in rows if row["price_error"] <= wanted]):
        nearest = f"The least error is {min(row['price_error'] for row in rows):.1e}."
        return Closing(f"{subject}: no setting that was measured reaches {aim}. {nearest} {_diagnosis(rows)}")
    best = min(enough, key=lambda row: row[PLAN_KEPT])
    outcome = f"takes {microseconds(best[PLAN_KEPT])} µs a call, and errs by {best['price_error']:.1e}"
    return Closing(f"{subject}: the fastest setting measured to reach {aim} {outcome}:", _code(case, best))


def advice(data: Data) -> list[Closing]:
    """For each case and count of strikes. It is empty unless the run was given an accuracy."""
    if "wanted" not in data:
        return []
    wanted, rows = one(data["wanted"])["tol"], where(data["cells"], skipped=None)
    return [
        _for_one_problem(case, count, where(rows, case=case["name"], strikes=count), wanted)
        for case in data["cases"]
        for count in distinct(data["cells"], "strikes")
    ]
