"""How far is a heuristic from the true optimum? Measure it, and prove it.

The names in `__all__` are the public interface. Every sub-package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optgap.literature.audit.judge import audit
    from optgap.literature.records.table import records
    from optgap.literature.reproduce import reproduce
    from optgap.literature.study_reports import compare, report
    from optgap.problems.evaluate import evaluate
    from optgap.problems.problem import Problem, load_problem
    from optgap.proofs.checker import check
    from optgap.solvers.prove import prove
    from optgap.solvers.result import Result
    from optgap.solvers.solve import solve
    from optgap.studies.study import Study
    from optgap.support.errors import InputError

__version__ = "1.0.0"

__all__ = [
    "InputError",
    "Problem",
    "Result",
    "Study",
    "audit",
    "check",
    "compare",
    "evaluate",
    "load_problem",
    "prove",
    "records",
    "report",
    "reproduce",
    "solve",
]

# Loaded on first use, so that `--help` is quick and the checker never loads numba.
_HOMES = {
    "InputError": "support.errors",
    "Problem": "problems.problem",
    "Result": "solvers.result",
    "Study": "studies.study",
    "audit": "literature.audit.judge",
    "check": "proofs.checker",
    "compare": "literature.study_reports",
    "evaluate": "problems.evaluate",
    "load_problem": "problems.problem",
    "prove": "solvers.prove",
    "records": "literature.records.table",
    "report": "literature.study_reports",
    "reproduce": "literature.reproduce",
    "solve": "solvers.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'optgap' has no attribute {name!r}")
    return getattr(import_module(f"optgap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
