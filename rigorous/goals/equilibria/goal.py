"""The goal `equilibria`, which has no options."""

from dataclasses import dataclass
from typing import Self, cast

from rigorous.certificate.parts import ProofFamily
from rigorous.core.errors import InputError
from rigorous.core.exact import Box
from rigorous.core.values import Table
from rigorous.goals.base import Goal
from rigorous.goals.equilibria.search import prove_equilibria
from rigorous.numerics.systems import System
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import Executor
from rigorous.search.method import Method, reject_cell_keys


@dataclass(frozen=True)
class EquilibriaGoal(Goal):
    """Every equilibrium in the domain, with its eigenvalues, and their number."""

    kind = "equilibria"
    system_kinds = ("ode",)
    needs_ode_domain = True

    @classmethod
    def from_table(cls, table: Table, system: System) -> Self:
        ode = cast(OdeSystem, system)
        if not ode.is_autonomous:
            raise InputError(
                f"the goal 'equilibria' needs an autonomous equation, but the field depends on the "
                f"time {ode.time}. For a forced response, use the goal 'periodic-orbit'"
            )
        return cls()

    def check_method(self, method: Method, table: Table, system: System) -> None:
        reject_cell_keys(method, table, "is about cells, but the goal 'equilibria' uses none")

    def find_proofs(
        self, system: System, method: Method, budget: Budget, executor: Executor
    ) -> list[ProofFamily]:
        ode = cast(OdeSystem, system)
        return [prove_equilibria(ode, cast(Box, ode.domain), budget)]
