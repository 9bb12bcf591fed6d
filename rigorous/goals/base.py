"""The interface that every goal implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from rigorous.certificate.parts import ProofFamily
from rigorous.core.errors import NotProved
from rigorous.core.values import MAX_DIMENSION, MAX_VARIABLES, Table
from rigorous.numerics.systems import System
from rigorous.runtime.budget import Budget, OutOfBudget
from rigorous.runtime.executor import Executor
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.method import Method
from rigorous.search.strategies.base import Strategy
from rigorous.search.strategies.choice import create_strategy


@dataclass(frozen=True)
class Goal(ABC):
    """What to prove. The fields of a subclass are the validated options of its `[goal]` table."""

    kind: ClassVar[str]
    """The value of `kind` in `[goal]`, under which the class is registered."""
    keys: ClassVar[tuple[str, ...]] = ()
    """The other keys that `[goal]` may have."""
    system_kinds: ClassVar[tuple[str, ...]] = ("map", "flow", "samples")
    """The kinds of system that the goal supports."""
    method_keys: ClassVar[tuple[str, ...]] = ()
    """Those of the goal-specific keys of `[method]` that this goal accepts."""
    max_dimension: ClassVar[int] = MAX_VARIABLES
    """The largest dimension of a system that the goal supports."""
    needs_ode_domain: ClassVar[bool] = False
    """Whether the search must choose a domain for a differential equation that omits it."""

    @classmethod
    def from_table(cls, table: Table, system: System) -> Self:
        """Return the goal that `table` states for `system`. Raises InputError if it is invalid."""
        return cls()

    def check_method(self, method: Method, table: Table, system: System) -> None:
        """Raise InputError if `method`, read from `table`, cannot reach this goal for `system`."""
        return

    @abstractmethod
    def find_proofs(
        self, system: System, method: Method, budget: Budget, executor: Executor
    ) -> list[ProofFamily]:
        """Find proofs of the goal. Nothing here is trusted: the checker confirms the result.

        Args:
            system: A system of one of the `system_kinds`.
            method: The `[method]` table.
            budget: The time and memory limits.
            executor: Runs independent tasks. The result must not depend on it.

        Returns:
            One family for each group of claims that share their proofs.

        Raises:
            NotProved: If no proof is found.
        """

    def get_map_requirements(self) -> MapRequirements:
        """Return what the goal requires of a section, step or domain that the prover chooses."""
        return MapRequirements()

    def build_remark(self, system: System) -> str | None:
        """Return an unproved remark about `system` to print after the theorem, if there is one."""
        return None

    def get_scipy_modules(self) -> tuple[str, ...]:
        """Return the SciPy modules that the search needs, to be imported before workers start."""
        return ()


@dataclass(frozen=True)
class MapGoal(Goal):
    """A goal about the iterates of a map: a formula, the map of a flow, or a sampled map."""

    max_dimension: ClassVar[int] = MAX_DIMENSION

    @property
    def is_local(self) -> bool:
        """Whether the goal names a point or a region, so that the rest of the domain is unused."""
        return False

    @property
    def encloses_domain(self) -> bool:
        """Whether the search needs enclosures of the map all over the domain."""
        return not self.is_local

    def find_proofs(
        self, system: System, method: Method, budget: Budget, executor: Executor
    ) -> list[ProofFamily]:
        strategy = create_strategy(system, method, budget)
        try:
            if self.encloses_domain:
                strategy.require_images()
            return self.search_map(strategy, executor)
        except OutOfBudget:
            raise
        except NotProved as failure:
            raise strategy.with_advice(failure) from None

    @abstractmethod
    def search_map(self, strategy: Strategy, executor: Executor) -> list[ProofFamily]:
        """As `find_proofs`, with the orbit guesses and the enclosures that `strategy` provides."""

    def get_scipy_modules(self) -> tuple[str, ...]:
        return ("scipy.sparse.csgraph",)
