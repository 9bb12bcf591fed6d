"""The options of the goal `entropy`."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Self, cast

from rigorous.certificate.parts import ProofFamily
from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.goals.base import MapGoal
from rigorous.goals.entropy.flow_search import FlowEntropyJob
from rigorous.goals.entropy.map_search import EntropyJob
from rigorous.goals.entropy.series_search import SeriesEntropyJob
from rigorous.numerics.systems import System
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.executor import Executor
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.jobs import Job, cover_parameter_box
from rigorous.search.lyapunov import format_lyapunov_remark
from rigorous.search.method import Method, reject_cell_keys
from rigorous.search.strategies.base import Strategy

_JOBS: dict[str, Callable[..., Job]] = {
    "map": EntropyJob,
    "flow": FlowEntropyJob,
    "samples": SeriesEntropyJob,
}


@dataclass(frozen=True)
class EntropyGoal(MapGoal):
    """A positive lower bound on the topological entropy, of `at_least` if that is given."""

    kind = "entropy"
    keys = ("at_least",)
    method_keys = ("evidence",)
    at_least: Fraction | None = None

    @classmethod
    def from_table(cls, table: values.Table, system: System) -> Self:
        """Parse the goal's options from `table`."""
        return cls(table.get_optional("at_least", values.parse_non_negative))

    def check_method(self, method: Method, table: values.Table, system: System) -> None:
        """Raise InputError if `method` requests coverings for samples or with cell options."""
        if method.evidence != "coverings":
            return
        if system.kind == "samples":
            raise InputError("[method] evidence 'coverings' needs a formula, which [data] is not")
        reject_cell_keys(method, table, "is about cells, but evidence 'coverings' uses none")

    def get_map_requirements(self) -> MapRequirements:
        return MapRequirements(needs_isolated_orbits=True)

    def search_map(self, strategy: Strategy, executor: Executor) -> list[ProofFamily]:
        """Run the entropy search for the system of `strategy` over its parameter ranges."""
        job = _JOBS[strategy.system.kind](strategy, self.at_least)
        return [cover_parameter_box(job, executor)]

    def build_remark(self, system: System) -> str | None:
        """Return the Lyapunov exponent estimate for `system`, or None for samples."""
        return None if system.kind == "samples" else format_lyapunov_remark(cast(KnownMap, system))

    def get_scipy_modules(self) -> tuple[str, ...]:
        return (*super().get_scipy_modules(), "scipy.spatial")
