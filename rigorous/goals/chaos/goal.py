"""The goal `chaos`, which has no options."""

from dataclasses import dataclass
from typing import Self, cast

from rigorous.certificate.parts import ProofFamily
from rigorous.core.errors import InputError
from rigorous.core.values import Table
from rigorous.goals.base import Goal
from rigorous.goals.chaos.search import prove_chaos
from rigorous.numerics.systems import System
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import Executor
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.method import Method, reject_cell_keys


@dataclass(frozen=True)
class ChaosGoal(Goal):
    """A transversal homoclinic orbit, in a uniformly hyperbolic set with positive entropy."""

    kind = "chaos"
    system_kinds = ("map", "flow")

    @classmethod
    def from_table(cls, table: Table, system: System) -> Self:
        if isinstance(system, FlowSystem) and system.ranges:
            raise InputError(
                "the goal 'chaos' needs a single value for each parameter of a flow, but "
                f"{next(iter(system.ranges))} is a range. For a range, use the goal 'entropy'"
            )
        return cls()

    def check_method(self, method: Method, table: Table, system: System) -> None:
        reject_cell_keys(method, table, "is about cells, but the goal 'chaos' uses none")

    def get_map_requirements(self) -> MapRequirements:
        return MapRequirements(needs_isolated_orbits=True)

    def find_proofs(
        self, system: System, method: Method, budget: Budget, executor: Executor
    ) -> list[ProofFamily]:
        return [[prove_chaos(cast(KnownMap, system), budget, executor)]]

    def get_scipy_modules(self) -> tuple[str, ...]:
        return "scipy.optimize", "scipy.sparse.linalg"
