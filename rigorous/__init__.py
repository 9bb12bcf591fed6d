"""Computer-assisted proofs in dynamics, with certificates that an independent checker confirms.

The names in `__all__`, `rigorous.steps` and `rigorous.testing` are the public interface. Each is
imported on first use, so that verifying needs only the standard library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rigorous.core.errors import InputError, NotProved
from rigorous.core.version import VERSION

if TYPE_CHECKING:
    from rigorous.diagnostics.audit import Audit, audit
    from rigorous.diagnostics.suggest.suggestion import NoMapFound, Suggestion, suggest
    from rigorous.diagnostics.sweep import Sweep, sweep
    from rigorous.problem.problem import Problem
    from rigorous.prover import prove
    from rigorous.results import Proof, Verdict, verify

__version__ = VERSION
__all__ = [
    "Audit",
    "InputError",
    "NoMapFound",
    "NotProved",
    "Problem",
    "Proof",
    "Suggestion",
    "Sweep",
    "Verdict",
    "audit",
    "prove",
    "suggest",
    "sweep",
    "verify",
]

_DEFINING_MODULES = {
    "Audit": "diagnostics.audit",
    "NoMapFound": "diagnostics.suggest.suggestion",
    "Problem": "problem.problem",
    "Proof": "results",
    "Suggestion": "diagnostics.suggest.suggestion",
    "Sweep": "diagnostics.sweep",
    "Verdict": "results",
    "audit": "diagnostics.audit",
    "prove": "prover",
    "suggest": "diagnostics.suggest.suggestion",
    "sweep": "diagnostics.sweep",
    "verify": "results",
}


def __getattr__(name: str) -> Any:
    if name == "steps":
        return import_module("rigorous.steps")
    if name not in _DEFINING_MODULES:
        raise AttributeError(f"module 'rigorous' has no attribute {name!r}")
    return getattr(import_module(f"rigorous.{_DEFINING_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "steps", "__version__"]
