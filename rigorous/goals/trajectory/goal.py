"""The options of the goal `trajectory`."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, Self, cast

from rigorous.certificate.parts import ProofFamily
from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import format_number
from rigorous.goals.base import Goal
from rigorous.goals.trajectory.search import Duration, prove_trajectory
from rigorous.numerics import domain
from rigorous.numerics.formula import symbolic, tree
from rigorous.numerics.formula.parser import parse_formula
from rigorous.numerics.systems import System
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import Executor
from rigorous.search.method import Method, reject_cell_keys

DEFAULT_DIGITS = 15
MAX_DURATION_EXPONENT = 18


@dataclass(frozen=True)
class TrajectoryGoal(Goal):
    """The solution from the system's start, after `duration`, to `digits` decimal places."""

    kind = "trajectory"
    keys = ("duration", "digits")
    system_kinds = ("ode",)
    duration: Duration
    digits: int

    @classmethod
    def from_table(cls, table: values.Table, system: System) -> Self:
        """Parse the goal's options from `table`. Raises InputError if `system` has no start."""
        ode = cast(OdeSystem, system)
        if ode.start is None:
            raise InputError(
                "the goal 'trajectory' needs [system] start, with the value of each of "
                f"{', '.join(ode.variables)} at the time 0"
            )
        if ode.ranges:
            raise InputError(
                "the goal 'trajectory' needs one value for each parameter, but [system] gives a "
                f"range for {', '.join(ode.ranges)}"
            )
        duration = table.get_required("duration", partial(_parse_duration, ode))
        digits = table.get_optional("digits", values.make_integer_parser(1, values.MAX_DIGITS))
        return cls(duration, digits or DEFAULT_DIGITS)

    def check_method(self, method: Method, table: values.Table, system: System) -> None:
        """Raise InputError if `table`, the source of `method`, has an option for cells."""
        reject_cell_keys(method, table, "is about cells, but the goal 'trajectory' uses none")

    def find_proofs(
        self, system: System, method: Method, budget: Budget, executor: Executor
    ) -> list[ProofFamily]:
        return [[prove_trajectory(cast(OdeSystem, system), self.duration, self.digits, budget)]]


def _parse_duration(system: OdeSystem, value: Any, location: str) -> Duration:
    parse_constant = domain.make_constant_parser({}, system.constants)
    low, high = parse_constant(value, location).bounds
    limit = Fraction(10) ** MAX_DURATION_EXPONENT
    if not 1 / limit <= max(low, -high) <= limit:
        raise InputError(
            f"{location} must be between 1e-{MAX_DURATION_EXPONENT} and "
            f"1e{MAX_DURATION_EXPONENT} in magnitude, not {values.format_value(value)}"
        )
    if not domain.is_formula(value):
        return Duration(format_number(low), float(low))
    formula = symbolic.convert_to_formula(value, location)
    return Duration(_inline_omitted_constants(formula, system), float(low))


def _inline_omitted_constants(formula: str, system: OdeSystem) -> str:
    """Return `formula` in the certificate's grammar, with only the names that it declares."""
    declared = {*system.parameters, *dict(system.definitions)}
    names = dict(system.constants)
    omitted: dict[str, tree.Node] = {}
    for name, text in system.constants:
        if name not in declared:
            omitted[name] = tree.substitute_names(parse_formula(text, names), omitted)
    return tree.format_tree(tree.substitute_names(parse_formula(formula, names), omitted))
