"""The options of the goals `periodic-orbit` and `periodic-orbits`."""

from dataclasses import dataclass, field
from typing import Self

from rigorous.certificate.parts import ProofFamily
from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import Point
from rigorous.goals.base import MapGoal
from rigorous.goals.options import make_point_reader, read_period
from rigorous.goals.orbits.counts import prove_orbit_counts
from rigorous.goals.orbits.policies import POLICIES, Precision, can_use_krawczyk
from rigorous.goals.orbits.search import prove_periodic_orbit, prove_periodic_orbits
from rigorous.numerics.systems import System
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.method import Method, reject_cell_keys
from rigorous.search.orbits.krawczyk import MAX_UNKNOWNS
from rigorous.search.strategies.base import Strategy

MAX_DIGITS = 3_000


@dataclass(frozen=True)
class _OrbitGoal(MapGoal):
    max_dimension = values.MAX_VARIABLES
    precision: Precision = field(default=Precision(), kw_only=True)

    def check_method(self, method: Method, table: values.Table, system: System) -> None:
        if not self.precision.unique:
            return
        keys = "[goal] unique, digits and complete"
        if system.kind == "samples":
            raise InputError(f"{keys} need the map's derivatives, which [data] does not give")
        if system.dimension > values.MAX_DIMENSION:
            keys = f"proofs in more than {values.MAX_DIMENSION} dimensions"
        reject_cell_keys(method, table, f"is about cells, but {keys} use none")


def _suggest_equilibria_goal(system: object) -> None:
    """Warn if `system` is the time-step map of an autonomous flow, which fixes its equilibria."""
    if isinstance(system, FlowSystem) and system.flow.step and not system.flow.time:
        logger.warning(
            "the fixed points of this step's map include the equilibria. To count those, with "
            'their eigenvalues and no integration, use [goal] kind = "equilibria"'
        )


@dataclass(frozen=True)
class PeriodicOrbitGoal(_OrbitGoal):
    """One orbit of least period `period`: the nearest to `near`, or else any."""

    kind = "periodic-orbit"
    keys = ("period", "near", "unique", "digits")
    period: int = 1
    near: Point | None = None

    @classmethod
    def from_table(cls, table: values.Table, system: System) -> Self:
        period = table.get_optional("period", read_period) or 1
        _check_unknown_count("period", period, system)
        near = table.get_optional("near", make_point_reader(system))
        return cls(period, near, precision=_read_precision(table, system))

    @property
    def encloses_domain(self) -> bool:
        return False

    def get_map_requirements(self) -> MapRequirements:
        periods = range(self.period, self.period + 1)
        return MapRequirements(periods=periods, is_single_orbit=True, needs_isolated_orbits=True)

    def search_map(self, strategy: Strategy, executor: Executor) -> list[ProofFamily]:
        if self.period == 1:
            _suggest_equilibria_goal(strategy.system)
        return [prove_periodic_orbit(strategy, self.period, self.near, self.precision, executor)]

    def get_scipy_modules(self) -> tuple[str, ...]:
        return () if self.precision.unique and self.near else super().get_scipy_modules()


@dataclass(frozen=True)
class PeriodicOrbitsGoal(_OrbitGoal):
    """Every orbit found up to `max_period`; with `complete`, also that there are no others."""

    kind = "periodic-orbits"
    keys = ("max_period", "unique", "digits", "complete")
    max_period: int
    complete: bool = False

    @classmethod
    def from_table(cls, table: values.Table, system: System) -> Self:
        max_period = table.get_required("max_period", read_period)
        _check_unknown_count("max_period", max_period, system)
        complete = bool(table.get_optional("complete", values.parse_boolean))
        return cls(max_period, complete, precision=_read_precision(table, system))

    @property
    def encloses_domain(self) -> bool:
        return self.complete

    def get_map_requirements(self) -> MapRequirements:
        # A count of 0 can be proved even if a quantity is conserved.
        periods = range(1, self.max_period + 1)
        return MapRequirements(periods=periods, needs_isolated_orbits=not self.complete)

    def search_map(self, strategy: Strategy, executor: Executor) -> list[ProofFamily]:
        _suggest_equilibria_goal(strategy.system)
        if self.complete and can_use_krawczyk(strategy):
            return prove_orbit_counts(strategy, self.max_period, self.precision, executor)
        return prove_periodic_orbits(strategy, self.max_period, self.precision, executor)


def _check_unknown_count(key: str, period: int, system: System) -> None:
    """Without cells, only the Krawczyk test applies, so its size limit is that of the goal."""
    dimension = system.dimension
    if dimension > values.MAX_DIMENSION and period * dimension > MAX_UNKNOWNS:
        raise InputError(
            f"[goal] {key} can be at most {MAX_UNKNOWNS // dimension} in {dimension} dimensions, "
            f"not {period}: an orbit may have at most {MAX_UNKNOWNS} coordinates in all"
        )


def _read_precision(table: values.Table, system: System) -> Precision:
    unique = table.get_optional("unique", values.parse_boolean)
    digits = table.get_optional("digits", values.make_integer_parser(1, MAX_DIGITS))
    complete = table.get_optional("complete", values.parse_boolean)
    if system.dimension > values.MAX_DIMENSION:
        if complete or unique is False:
            option = "complete = true" if complete else "unique = false"
            raise InputError(
                f"[goal] {option} uses cells, so it supports at most {values.MAX_DIMENSION} "
                f"dimensions, but this system has {system.dimension}; remove it"
            )
        if system.kind == "flow" and system.ranges:
            raise InputError(
                f"a range of {next(iter(system.ranges))} needs a flow whose map has at most "
                f"{values.MAX_DIMENSION} dimensions, not {system.dimension}; give it one value"
            )
        unique = True
    if unique is False and (digits or complete):
        key = "digits" if digits else "complete"
        raise InputError(f"[goal] {key} claims unique orbits, so unique cannot be false")
    max_digits = POLICIES[system.kind].max_digits
    if digits and max_digits and digits > max_digits:
        raise InputError(f"[goal] digits can be at most {max_digits} for a {system.kind}")
    return Precision(bool(unique or digits or complete), digits)
