"""The options of the goal `connecting-orbit`."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from rigorous.certificate.parts import ProofFamily
from rigorous.core.exact import Point
from rigorous.core.values import Table
from rigorous.goals.base import MapGoal
from rigorous.goals.connections.search import ConnectionJob
from rigorous.goals.options import make_point_reader, read_period
from rigorous.numerics.systems import System
from rigorous.runtime.executor import Executor
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.jobs import cover_parameter_box
from rigorous.search.strategies.base import Strategy


class OrbitHint(NamedTuple):
    """A periodic orbit, by its least `period` and optionally a point `near` it."""

    period: int
    near: Point | None = None


@dataclass(frozen=True)
class ConnectingOrbitGoal(MapGoal):
    """An orbit from a neighbourhood of the cycle `source` to one of the cycle `target`."""

    kind = "connecting-orbit"
    keys = ("from", "to")
    source: OrbitHint
    target: OrbitHint

    @classmethod
    def from_table(cls, table: Table, system: System) -> Self:
        def read_hint(value: Any, where: str) -> OrbitHint:
            hint = Table(value, where, ("period", "near"))
            period = hint.get_optional("period", read_period) or 1
            return OrbitHint(period, hint.get_optional("near", make_point_reader(system)))

        return cls(table.get_required("from", read_hint), table.get_required("to", read_hint))

    def get_map_requirements(self) -> MapRequirements:
        return MapRequirements(accepts_step=True)

    def search_map(self, strategy: Strategy, executor: Executor) -> list[ProofFamily]:
        ends = (strategy.find_orbits(end.period, end.near)[0] for end in (self.source, self.target))
        return [cover_parameter_box(ConnectionJob(strategy, *ends), executor)]
