"""Who takes part in the back-end study, ours by name or anyone's `LibraryBackend`, and with which settings."""

from collections.abc import Sequence
from typing import NamedTuple

from paper_repro.engine import checks
from paper_repro.engine.backends import BACKENDS, library, missing
from paper_repro.engine.backends.base import Backend
from paper_repro.engine.backends.ducc import Ducc
from paper_repro.engine.backends.finufft import Finufft
from paper_repro.engine.backends.library import LibraryBackend
from paper_repro.engine.backends.pynufft import Pynufft

from ...measuring import users_code

Entry = str | type[LibraryBackend]  # one of `BACKENDS`, "module:Class", or a class
ANY_TOL = 0.5  # for a back end that takes no notice of it
FINUFFT_MAY_REFUSE = 1e-9  # a smaller `eps`, at some number of modes up to the most that a study takes
FINE_TOLERANCES = [float(f"{digit}e-{power}") for power in range(2, 16) for digit in (5, 3, 2, 1)]
FURTHEST = 1000  # the factor between a tolerance that is worth trying and the error wanted


class Contender(NamedTuple):
    name: str  # as it is stored and shown
    plan_class: type[Backend]

    @property
    def from_outside(self) -> bool:
        return self.name not in BACKENDS

    def setting(self, tol: float) -> float:
        """The tolerance that stands for `tol`. Requests that lead to the same work are measured once."""
        if not self.from_outside and not self.plan_class.floor:
            return ANY_TOL
        return max(tol, float(self.plan_class.floor))


Candidate = tuple[Contender, float]  # a back end and its tolerance


def ladders(entered: Contender, wanted: float) -> list[list[Candidate]]:
    """The settings among which a library is tuned. Each list has one oversampling, and an ever wider kernel."""
    name, plain = entered
    tolerances = [tol for tol in FINE_TOLERANCES if wanted / FURTHEST <= tol <= wanted * FURTHEST]

    def given(**arguments: float) -> Candidate:
        members = {"arguments": staticmethod(lambda tol: arguments), "__module__": __name__}
        return Contender(name, type(plain.__name__, (plain,), members)), wanted

    if name == "finufft":
        return [[given(eps=tol, upsampfac=factor) for tol in tolerances] for factor in (2.0, 1.25)]
    if name == "pynufft":
        return [[given(width=width, oversampling=factor) for width in range(2, 9)] for factor in (1.5, 2, 3, 4)]
    if name == "ducc":  # which chooses its oversampling
        return [[given(epsilon=tol) for tol in tolerances]]
    return [[(entered, tol) for tol in dict.fromkeys(map(entered.setting, tolerances))]] if entered.from_outside else []


def _imported(entry: str) -> type[LibraryBackend]:
    class_name = entry.partition(":")[2]
    if not isinstance(found := users_code.imported(entry, "class"), type) or not issubclass(found, LibraryBackend):
        raise ValueError(f"cannot enter {entry}: {class_name} is not a subclass of paper_repro.LibraryBackend")
    try:
        return library.checked(found)
    except (TypeError, ValueError) as error:
        raise ValueError(f"cannot enter {entry}: {error}") from None


def contender(entry: Entry) -> Contender:
    if not isinstance(entry, str):
        if (name := library.checked(entry).__name__) in BACKENDS:
            raise ValueError(f"backends must have different names, got a class called {name}, as one of ours is")
        return Contender(name, entry)
    if ":" in entry:
        return Contender(entry, _imported(entry))
    name = checks.choice("a back end that is not MODULE:CLASS", entry, BACKENDS)
    return Contender(name, BACKENDS[name])


def contenders(entries: Sequence[Entry]) -> list[Contender]:
    found = list(dict.fromkeys(map(contender, entries)))
    names = [each.name for each in found]
    if shared := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"backends must have different names, got two called {shared[0]}")
    return found


def chosen(entry: Entry) -> Entry:
    """One item of `--backends`, which is refused unless it names or is a back end."""
    if isinstance(entry, str) and ":" not in entry:
        return checks.choice("--backends", entry, BACKENDS)
    contender(entry)
    return entry


def own_arguments(plan_class: type[Backend] | None, tol: float) -> str:
    """What `nufft_tol` comes to in a call of the library itself, on N modes. It is empty for other back ends."""
    if not (plan_class and issubclass(plan_class, Finufft | Pynufft | Ducc)):
        return ""
    given = plan_class.arguments(tol)
    if issubclass(plan_class, Pynufft):
        top, bottom = given["oversampling"].as_integer_ratio()
        return f"Nd=(N,), Kd=({top} * N{f' // {bottom}' * (bottom > 1)},), Jd=({given['width']},)"
    words = ", ".join(f"{name}={float(f'{value:.4g}')}" for name, value in given.items())
    return f"{words}, allow_tol_too_small=1, showwarn=0" if given.get("eps", 1) < FINUFFT_MAY_REFUSE else words


def reason_to_skip(backend: str, terms: int, strikes: int) -> str | None:
    if backend == "direct" and terms * strikes > 2e9:
        return "over 2e9 terms × strikes is too slow"
    if backend == "termwise" and terms * strikes > 3e6:
        return "over 3e6 terms × strikes is too slow"
    if backend == "pynufft" and (terms > 20_000 or strikes > 1_000_000):
        return "over 20000 terms or a million strikes is too slow"
    return missing(backend) if backend in BACKENDS else None
