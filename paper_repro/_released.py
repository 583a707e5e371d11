"""The names that modules had in earlier releases. Importing one gives the very module that has its code today."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

PREFIX = "paper_repro."
DISSOLVED = ("study", "report")  # packages whose modules went several ways
# A package takes its modules with it.
MOVED = {
    "ahead": "engine.ahead",
    "backends": "engine.backends",
    "checks": "engine.checks",
    "cos": "engine.cos",
    "engine.cos.engine": "engine.cos.old_pickles",  # to which the line above leads "cos.engine"
    "engine.native.extensions": "engine.native.fingerprint",
    "models": "engine.models",
    "native": "engine.native",
    "report.backend_advice": "suite.studies.backends.advice",
    "report.backend_figures": "suite.studies.backends.figures",
    "report.backend_tables": "suite.studies.backends.tables",
    "report.backends": "suite.studies.backends.page",
    "report.blocks": "suite.exhibits.blocks",
    "report.document": "suite.results.document",
    "report.latex": "suite.exhibits.latex",
    "report.ledger": "suite.exhibits.ledger",
    "report.origin": "suite.results.origin",
    "report.paper": "suite.studies.paper.long_tables",
    "report.paper_figures": "suite.studies.paper.figures",
    "report.screen": "suite.results.screen",
    "report.style": "suite.exhibits.style",
    "report.verdicts": "suite.studies.paper.claim_tables",
    "study.accuracy_claims": "suite.studies.paper.accuracy_claims",
    "study.backends": "suite.studies.backends",
    "study.case_flags": "suite.measuring.case_flags",
    "study.cases": "suite.measuring.cases",
    "study.clocks": "suite.measuring.clocks",
    "study.flags": "suite.measuring.flags",
    "study.methods": "suite.studies.methods",
    "study.oracle": "suite.measuring.oracle",
    "study.paper": "suite.studies.paper",
    "study.peers": "suite.studies.peers",
    "study.printed": "suite.measuring.printed",
    "study.progress": "suite.measuring.progress",
    "study.provenance": "suite.measuring.provenance",
    "study.record": "suite.studies.record",
    "study.rows": "suite.measuring.rows",
    "study.schema": "suite.measuring.schema",
    "study.speed_claims": "suite.studies.paper.crossovers",
    "study.store": "suite.results.store",
    "study.studies": "suite.studies",
    "study.timing": "suite.measuring.timing",
    "study.users_code": "suite.measuring.users_code",
    "study.verdicts": "suite.measuring.verdicts",
    "study.wording": "suite.exhibits.wording",
    "suite.studies.paper.notes": "suite.studies.paper.page",
    "suite.studies.backends.answer": "suite.studies.backends.ranking",
}


def _name_today(name: str) -> str | None:
    """Of a module that has moved, by itself or with its package."""
    if name in MOVED:
        return MOVED[name]
    package, _, module = name.rpartition(".")
    moved_to = package and _name_today(package)
    return f"{moved_to}.{module}" if moved_to else None


class _OldNames:
    """A finder and loader for Python's import system."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(PREFIX):
            return None
        if name.removeprefix(PREFIX) in DISSOLVED:
            return ModuleSpec(name, None, is_package=True)
        today = _name_today(name.removeprefix(PREFIX))
        if today is None or importlib.util.find_spec(PREFIX + today) is None:
            return None
        return ModuleSpec(name, self, loader_state=PREFIX + today)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own blank module will do, since it is replaced at once."""

    def exec_module(self, blank: ModuleType) -> None:
        assert blank.__spec__
        sys.modules[blank.__name__] = importlib.import_module(blank.__spec__.loader_state)


def install() -> None:
    """Ahead of Python's own finders, which would load a moved package's modules a second time."""
    sys.meta_path.insert(0, _OldNames())
