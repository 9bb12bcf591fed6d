"""The options of the goal `conley-index`."""

from dataclasses import dataclass
from typing import Self

from rigorous.certificate.parts import ProofFamily
from rigorous.core.errors import InputError
from rigorous.core.exact import Box, Point
from rigorous.core.values import Table
from rigorous.goals.base import MapGoal
from rigorous.goals.conley_index.search import RegionJob, prove_index_near
from rigorous.goals.options import make_box_reader, make_point_reader
from rigorous.numerics.systems import System
from rigorous.runtime.executor import Executor
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.jobs import cover_parameter_box
from rigorous.search.strategies.base import Strategy


@dataclass(frozen=True)
class ConleyIndexGoal(MapGoal):
    """The index of the cycle `near` a point, or of the invariant part of a `region`."""

    kind = "conley-index"
    keys = ("near", "region")
    near: Point | None = None
    region: Box | None = None

    @classmethod
    def from_table(cls, table: Table, system: System) -> Self:
        if ("near" in table) == ("region" in table):
            raise InputError("[goal] of kind 'conley-index' needs one of near and region")
        near = table.get_optional("near", make_point_reader(system))
        return cls(near, table.get_optional("region", make_box_reader(system)))

    @property
    def is_local(self) -> bool:
        return True

    def get_map_requirements(self) -> MapRequirements:
        if self.near is None:
            return MapRequirements(accepts_section=False, accepts_step=True)
        return MapRequirements(accepts_step=True, periods=range(1, 9), is_single_orbit=True)

    def search_map(self, strategy: Strategy, executor: Executor) -> list[ProofFamily]:
        if self.near is not None:
            return [prove_index_near(strategy, self.near, executor)]
        return [cover_parameter_box(RegionJob(strategy, self.region or ()), executor)]
