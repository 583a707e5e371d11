"""Advice for one case: what limits its prices, and the setting to use for an accuracy."""

from collections.abc import Sequence

from paper_repro.engine.backends import BACKENDS

from ...exhibits.blocks import Closing, microseconds, tolerance
from ...exhibits.wording import listed
from ...measuring.cases import CaseRow
from ...measuring.rows import distinct, where
from .experiment import CALL_PLAN_KEPT, BackendRow, BackendsData, measured, wanted_accuracy
from .rows import EXACT, given
from .verdicts import advised, limit, parts, promised

CAUSES: dict[str, str] = {
    "terms": "The limit is too few terms, so no tolerance helps: raise --terms.",
    "range": "The limit is the range, so no tolerance helps: raise --truncation, and --terms in step with it.",
    "transform": "The limit is the transform: try tighter --tolerances, or other --backends.",
    "rounding": "The limit is rounding.",
}


def _diagnosis(rows: Sequence[BackendRow]) -> str:
    row = min(rows, key=lambda row: sum(parts(row).values()))  # in the price itself, two large parts can cancel
    sizes = listed([f"{error:.2g} from the {name}" for name, error in parts(row).items()])
    return f"With M = {row['terms']}, the parts of the error are {sizes}. {CAUSES[limit(row)]}"


def limits(rows: Sequence[BackendRow]) -> list[str]:
    """What limits each case at the most strikes. For the notebooks of versions 0.3 and 0.4."""
    largest = [row for row in where(rows, strikes=max(distinct(rows, "strikes"))) if parts(row)]
    return [f"{case}, at best. {_diagnosis(where(largest, case=case))}" for case in distinct(largest, "case")]


def _code(case: CaseRow, row: BackendRow) -> tuple[str, ...]:
    module, _, name = row["backend"].rpartition(":")
    arguments = [
        f"terms={row['terms']}",
        f"truncation={case['truncation']!r}",
        'formula="classic"',
        f'backend="{name}"' if name in BACKENDS and not module else f"backend={name}",
    ]
    if row["backend"] not in EXACT:
        arguments.append(f"nufft_tol={tolerance(promised(row))}")
    call = f"CosPricer({', '.join(arguments)})"
    return (f"from {module} import {name}", call) if module else (call,)


def _for_one_problem(case: CaseRow, count: int, rows: Sequence[BackendRow], wanted: float) -> Closing:
    subject, aim = f"{case['name']} at {count} strike{'s' * (count > 1)}", tolerance(wanted)
    if not rows:
        return Closing(f"{subject}: no setting reaches {aim}, because every back end was skipped or failed.")
    if not (best := advised(rows, wanted)):
        nearest = f"The least error is {min(row['price_error'] for row in rows):.1e}."
        return Closing(f"{subject}: no setting that was measured reaches {aim}. {nearest} {_diagnosis(rows)}")
    outcome = f"takes {microseconds(best[CALL_PLAN_KEPT])} µs a call, and errs by {best['price_error']:.1e}"
    words = f"{subject}: of the settings that reached {aim}, none was over 10% faster than this. It {outcome}"
    if arguments := given(best):
        words += f". With the pricer's safety margin, {best['backend']} itself gets `{arguments}`"
    return Closing(f"{words}:", _code(case, best))


def advice(data: BackendsData) -> list[Closing]:
    """For each case and count of strikes. It is empty unless the run was given an accuracy."""
    if (wanted := wanted_accuracy(data)) is None:
        return []
    rows = measured(data)
    return [
        _for_one_problem(case, count, where(rows, case=case["name"], strikes=count), wanted)
        for case in data["cases"]
        for count in distinct(data["cells"], "strikes")
    ]
