"""Hands checked options, a model and a book of contracts to `chain.run`, and brings back results and doubts."""

import struct
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..backends import AUTO, FFTW_FLOOR, class_of, number_of
from ..backends.library import LibraryBackend
from ..checks import NOT_NEGATIVE, POSITIVE
from ..models import Model
from ..native.jit import Reals
from . import chain, market
from .doubts import Doubt, collect
from .job import CALL, CDFS, EXTRA, GREEKS, PAPER, ROUTE, SENSITIVITIES, SETTINGS, TILT, VALUES, VOLS, WINGS
from .market import BLOCK, FROM_SPOT, Book
from .strip import BAD_INPUT
from .workspace import Workspace, idle

MATURITIES = dict.fromkeys((VALUES, GREEKS, CDFS, SETTINGS), NOT_NEGATIVE)
DIFFERENCED = 1e-11  # the precision of a derivative of ln φ
_ROUTE = struct.Struct("".join(ROUTE.values()))
_PARAMETER_BYTES, _EXTRA_BYTES = struct.calcsize(CALL["parameters"]), struct.calcsize("".join(EXTRA.values()))
_pack = struct.Struct(f"{_ROUTE.size}s q 4d {_PARAMETER_BYTES}s {_EXTRA_BYTES}s").pack_into


class Options(NamedTuple):
    tol: float  # 0 for fixed terms
    terms: int  # with a tolerance, the cap on them
    truncation: float
    formula: str | None
    backend: str | type[LibraryBackend]
    nufft_tol: float  # 0 to follow the tolerance


def checked(model: Any) -> Model:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model such as Heston(...) or CustomModel(log_cf), got {model!r}")
    return model


class Engine:
    def __init__(self, options: Options) -> None:
        self.options = options
        self._routes: dict[tuple[type, int], bytes] = {}

    def __reduce__(self) -> Any:
        return Engine, (self.options,)  # a route holds this process's addresses

    def __setstate__(self, state: list[Any]) -> None:
        """Version 0.1 pickled these, with a flag for the classic formula."""
        tol, terms, truncation, classic, backend, nufft_tol = state
        Engine.__init__(self, Options(tol, terms, truncation, "classic" if classic else None, backend, nufft_tol))

    def _route(self, model: Model, task: int) -> bytes:
        """The job's first fields, which are the same for every model of this class."""
        checked(model)
        tol, terms, truncation, formula, backend, nufft_tol = self.options
        # A sampled model has no moments to tilt by.
        method = PAPER if formula or not tol or not model.law else WINGS if task == VOLS else TILT
        code, floor = (AUTO, 0.0) if backend == "auto" else (number_of(class_of(backend)), class_of(backend).floor)
        precision = max(nufft_tol, floor, DIFFERENCED if task == SENSITIVITIES else FFTW_FLOOR)
        reals = tol, truncation, nufft_tol, precision, MATURITIES.get(task, POSITIVE)[1]
        integers = terms, formula == "classic", code, task, model.law.address if model.law else 0, method
        route = self._routes[type(model), task] = _ROUTE.pack(*reals, *integers)
        return route

    def run(
        self, task: int, model: Model, book: Book, results: int = 1, extra: bytes = b"", names: Any = ()
    ) -> tuple[Reals, list[Doubt]]:
        """The results, one after another in a flat array."""
        route = self._routes.get((type(model), task)) or self._route(model, task)
        columns, _, n, rows, arrays, T, S, r, d = book
        spaces = idle.spaces
        space = spaces.pop() if spaces else Workspace()
        space.model, out, start, length = model, np.empty(results * n), 0, BLOCK
        doubts: list[Doubt] = []
        _pack(space.memory, 0, route, columns is FROM_SPOT, T, S, r, d, model.packed, extra)
        while start < n:
            K, T_rows, S_rows, r_rows, d_rows, kinds = rows or market.block_at(arrays, n, start, min(start + length, n))
            size = K.size
            part = out if size == n else out[start : start + size] if results == 1 else np.empty(results * size)
            if (status := chain.run.run(space.address, K, T_rows, S_rows, r_rows, d_rows, kinds, part)) or space.untidy:
                if status == BAD_INPUT:
                    market.check(book, MATURITIES.get(task, POSITIVE))
                if status < 0:
                    raise ValueError(f"{model!r} at maturity {space.job['T']} is beyond the range of floating point")
                doubts += collect(space, names)
            if size < n:
                if results > 1:
                    out.reshape(results, n)[:, start : start + size] = part.reshape(results, -1)
                terms = int(space.job["used"])  # every block pays for its series, so many terms call for long blocks
                length = max(BLOCK, min(256 * terms, n // 16), 0 if T_rows.size else 4 * terms)
            start += size
        if not n:
            market.check(book, MATURITIES.get(task, POSITIVE))
        if space.untidy:
            space.tidy()
        spaces.append(space)  # after an error it is dropped, in whatever state
        return out, doubts


def shaped(shape: tuple[int, ...], out: Reals, doubts: list[Doubt]) -> Reals:
    """The results as the user gets them, after the call's one warning."""
    if doubts:
        checks.warn([doubt.words for doubt in sorted(doubts, reverse=True)])
    return out if len(shape) == 1 else out.reshape(shape)[()]
