"""A verdict on each checkable claim of the paper, computed from the measurements."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from . import printed
from .cases import NUFFT_TOL, STRIKE_COUNTS, TIGHTEST_TOL
from .paper import BATCH, KEPT_PLANS
from .rows import Data, Row, Rows, distinct, one, per_second, where


class Claim(NamedTuple):
    claim: str
    printed: str
    measured: str
    rule: str
    holds: bool


def _digits(*errors: float) -> str:
    return ", ".join(f"{error:.2e}" for error in errors)


def _errors(row: Row) -> tuple[float, float]:
    return row["rmse"], row["max"]


def heston_errors(rows: Rows) -> Iterator[Claim]:
    for case, figures in printed.HESTON_ERRORS.items():
        name, classic, nufft = case.replace(" ", ", M = "), figures["Classic"], figures["NUFFT"]
        ours = _digits(*_errors(one(rows, case=case, method="direct", nufft_tol=NUFFT_TOL)))
        yield Claim(
            f"{name}, Classic: RMSE, maximum", _digits(*classic), ours, "equal to 3 digits", ours == _digits(*classic)
        )
        for method in KEPT_PLANS:
            errors = _errors(one(rows, case=case, method=method, nufft_tol=NUFFT_TOL))
            if nufft == classic:
                rule, holds = "equal to 3 digits", _digits(*errors) == _digits(*nufft)
            else:
                rule = "within 2×: the printed figures hold NFFT.jl's own error"
                holds = all(0.5 <= error / theirs <= 2 for error, theirs in zip(errors, nufft, strict=True))
            yield Claim(f"{name}, NUFFT on {method}: RMSE, maximum", _digits(*nufft), _digits(*errors), rule, holds)
    row = one(rows, case="Heston 256", method="direct", nufft_tol=NUFFT_TOL)
    mae, mean = _digits(printed.HESTON_ERRORS["Heston 256"]["Classic"][1]), _digits(row["mean"])
    measured = f"mean {mean}, maximum {_digits(row['max'])}"
    yield Claim('"MAE" is the mean absolute error (M = 256)', mae, measured, "mean equal to 3 digits", mean == mae)
    exact = _digits(*_errors(one(rows, case="Heston 1024", method="direct", nufft_tol=NUFFT_TOL)))
    for method in distinct(rows, "method")[1:]:
        ours = _digits(*_errors(one(rows, case="Heston 1024", method=method, nufft_tol=TIGHTEST_TOL)))
        claim = f"At tolerance 1e-16, {method} has Classic's errors (M = 1024)"
        yield Claim(claim, "identical", ours, "equal to our Classic to 3 digits", ours == exact)


def vg_errors(rows: Rows) -> Iterator[Claim]:
    for (case, M, L, bound), place in itertools.product(printed.VG_BOUNDS, ("quoted", "batch")):
        row = one(rows, case=case, terms=M, truncation=L, where=place)
        claim = f"{case}, M = {M if M < 2**20 else '2^20'}, L = {L}: " + (
            "3 strikes" if place == "quoted" else f"{BATCH} strikes"
        )
        measured = f"{row['max']:.1e} at K = {row['at']:.5g}"
        yield Claim(claim, f"< {bound:.0e}", measured, "maximum error below the bound", row["max"] < bound)
    last = max(where(rows, case="VG 2", where="batch"), key=lambda row: (row["terms"], row["truncation"]))
    claim, rule = "VG 2 needs very many terms for high accuracy", "error still above 1e-08"
    yield Claim(
        claim,
        "no figure",
        f"{last['max']:.1e} at M = {last['terms']}, L = {last['truncation']}",
        rule,
        last["max"] > 1e-8,
    )


def vg_shapes(cases: Rows) -> Iterator[Claim]:
    ours = [
        2 * row["maturity"] / row["parameters"]["nu"] for name in printed.VG_SHAPE for row in where(cases, name=name)
    ]
    theirs, measured = (
        ", ".join(f"{round(shape, 5):g}" for shape in shapes) for shapes in (printed.VG_SHAPE.values(), ours)
    )
    yield Claim("2T/ν of the four VG cases", theirs, measured, "equal to 5 decimals", theirs == measured)


def gains(rows: Rows, case: str, method: str) -> dict[int, float]:
    """How many times faster than the direct sum a method is, by the count of strikes."""
    return dict(sorted((row["strikes"], row["gain"]) for row in where(rows, case=case, method=method)))


def crossover(rows: Rows, case: str, method: str) -> float:
    """The count of strikes from which a method stays ahead, interpolated on log axes. Infinite if it never is."""
    points = list(gains(rows, case, method).items())
    behind = [index for index, (_, gain) in enumerate(points) if gain < 1]
    if not behind:
        return points[0][0]
    if behind[-1] == len(points) - 1:
        return math.inf
    (few, loss), (many, gain) = points[behind[-1] : behind[-1] + 2]
    return few * (many / few) ** (math.log(loss) / math.log(loss / gain))


def _span(values: list[float], form: str) -> str:
    low, high = (format(value, form) if value < math.inf else "never" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _printed_ratios(top: tuple[str, int], bottom: tuple[str, int]) -> list[float]:
    (a, i), (b, j) = ((method, STRIKE_COUNTS.index(count)) for method, count in (top, bottom))
    return [figures[a][i] / figures[b][j] for figures in printed.THROUGHPUT.values()]


def nufft_speed(rows: Rows, method: str) -> Iterator[Claim]:
    cases = distinct(rows, "case")
    for count, words, rule, low, high in (
        (BATCH, f"{method} is much faster than Classic", "at least 2× in every case", 2, math.inf),
        (STRIKE_COUNTS[0], f"{method} is slower than Classic", "below 1× in every case", 0, 1),
    ):
        ours = [gains(rows, case, method)[count] for case in cases]
        theirs = _span(_printed_ratios(("NUFFT", count), ("Classic", count)), ".2f" if high == 1 else ".1f")
        measured = _span(ours, ".2f" if high == 1 else ".1f")
        yield Claim(
            f"At {count} strikes, {words}", theirs + "×", measured + "×", rule, low <= min(ours) and max(ours) < high
        )

    at = {case: crossover(rows, case, method) for case in cases}
    shown = {case: _span([count], ".0f") for case, count in at.items()}
    near = all(printed.CROSSOVER / 3 <= count <= printed.CROSSOVER * 3 for count in at.values())
    measured = _span(list(at.values()), ".0f")
    yield Claim(
        f"{method} overtakes Classic near 100 strikes",
        f"about {printed.CROSSOVER}",
        measured,
        "within 3× in every case",
        near,
    )
    pairs = (("VG 1", "VG 2"), ("Heston 256", "Heston 1024"))
    measured = "; ".join(f"{few.split()[0]} {shown[few]} → {shown[many]}" for few, many in pairs)
    falls = all(at[many] < 0.9 * at[few] for few, many in pairs)
    yield Claim(
        f"{method}'s crossover falls as M grows",
        "falls",
        measured,
        "at least 10% lower at M = 1024, for both models",
        falls,
    )
    claim = f"{method}'s crossover is lower for Heston than for VG"
    measured = f"Heston {shown['Heston 1024']}, VG {shown['VG 2']}"
    yield Claim(claim, "lower", measured, "at least 25% lower at equal M = 1024", at["Heston 1024"] < 0.75 * at["VG 2"])


def classic_speed(rows: Rows) -> Iterator[Claim]:
    def rate(case: str, count: int) -> float:
        return per_second(one(rows, case=case, method="direct", strikes=count))

    growth = [rate(case, BATCH) / rate(case, printed.PLATEAU) for case in distinct(rows, "case")]
    theirs = _span(_printed_ratios(("Classic", BATCH), ("Classic", printed.PLATEAU)), ".2f") + "×"
    rule = f"gains under 1.25× from 100 to {BATCH} strikes"
    yield Claim(
        "Classic's throughput levels off above 100 strikes",
        theirs,
        _span(growth, ".2f") + "×",
        rule,
        max(growth) < 1.25,
    )
    most = max(distinct(rows, "strikes"))
    growth = [rate(case, most) / rate(case, BATCH) for case in distinct(rows, "case")]
    rule = f"gains under 1.25× from {BATCH} to {most} strikes"
    yield Claim(
        "Classic's throughput levels off in the end", "a plateau", _span(growth, ".2f") + "×", rule, max(growth) < 1.25
    )


def variations(rows: Rows) -> Iterator[Claim]:
    for method in KEPT_PLANS:
        gain = {row["variant"]: row["gain"] for row in where(rows, method=method)}
        loss, change = 1 - gain["tightest"], gain["log-strikes"] - 1
        claim, near = f"Tolerance 1e-16 costs {method} throughput", abs(loss - printed.TIGHTEST_LOSS) <= 0.1
        yield Claim(claim, f"{printed.TIGHTEST_LOSS:.0%}", f"{loss:.0%}", "within 10 points", near)
        claim = f"Uniform log-strikes make no difference to {method}"
        yield Claim(claim, "no difference", f"{change:+z.0%}", "throughput within 10%", abs(change) <= 0.1)


def boundaries(rows: Rows) -> Iterator[Claim]:
    for end, near in (
        ("lower", [row for row in rows if row["position"] < 0.1]),
        ("upper", [row for row in rows if row["position"] > 0.9]),
    ):
        classic, alternative = (max(row[formula] for row in near) for formula in ("classic", "alternative"))
        claim, rule = (
            f"The alternative formula is better near the {end} end",
            "smaller maximum error in the outer tenth",
        )
        yield Claim(claim, "more accurate", f"{alternative:.1e} against {classic:.1e}", rule, alternative < classic)


def accuracy(data: Data) -> list[Claim]:
    """The verdicts that are the same on any machine."""
    return [
        *heston_errors(data["heston_errors"]),
        *vg_shapes(data["cases"]),
        *vg_errors(data["vg_errors"]),
        *boundaries(data["range"]),
    ]


def speed(data: Data) -> list[Claim]:
    """The verdicts that rest on timings."""
    nuffts = (claim for method in KEPT_PLANS for claim in nufft_speed(data["throughput"], method))
    return [*nuffts, *classic_speed(data["throughput"]), *variations(data["variations"])]
