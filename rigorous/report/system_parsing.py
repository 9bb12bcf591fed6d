"""Parsing of a certificate's system as a problem's, for floating-point evaluation."""

from rigorous.core.errors import InputError
from rigorous.numerics.systems.base import KnownMap
from rigorous.problem.problem import as_problem
from rigorous.report.aliases import Json


def build_system_table(system: Json) -> Json:
    """Return the `[system]` table of a problem file for the certificate's `system`."""
    table = {key: value for key, value in system.items() if key != "kind"}
    return table | {"definitions": dict(system.get("definitions", ()))}


def parse_known_map(system: Json) -> KnownMap:
    """Return the map of the certificate's `system`.

    Raises:
        InputError: `system` consists of samples, or has a formula that only the checker accepts.
    """
    if system["kind"] in ("map", "flow"):
        parsed = as_problem({"system": build_system_table(system)}).system
        if isinstance(parsed, KnownMap):
            return parsed
    raise InputError("the system has no formulas")
