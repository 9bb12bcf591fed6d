"""A differential equation that omits the domain in which its equilibria are counted."""

from collections.abc import Iterator

import numpy as np

from rigorous.core import values
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.problem.draft import Completion, Content, Draft, freeze_equations
from rigorous.problem.field import read_field
from rigorous.problem.periods import find_periodic_side
from rigorous.search.completion.equilibrium_domain import choose_equilibrium_domain
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.completion.trajectories import FloatField


class OdeDraft(Draft):
    """The [system] `table` of the equation `given`, which has no domain, and its [goal] table."""

    placeholder: OdeSystem

    def __init__(self, table: values.Table, given: OdeSystem, goal: Content) -> None:
        field = read_field(table, given.variables)
        self._circles = {
            name: side
            for axis, name in enumerate(given.variables)
            if (side := find_periodic_side(field, axis, name in given.periodic))
        }
        self._content = table.content | freeze_equations(
            table, "flow", given.formulas, given.definitions
        )
        self.placeholder, self.placeholder_goal = given, goal

    def iterate_completions(self, requirements: MapRequirements) -> Iterator[Completion]:
        system = self.placeholder
        field = FloatField(system.program, system.parameters, np.zeros(system.dimension))
        start = None if system.start is None else np.array(system.start.estimate)
        box = choose_equilibrium_domain(field, start)
        sides = zip(system.variables, box, strict=True)
        chosen = {"domain": [self._circles.get(name, side) for name, side in sides]}
        periodic = {"periodic": list(self._circles)} if self._circles else {}
        keys = {**chosen, **periodic}
        yield Completion(self._content | keys, self.placeholder_goal, keys)
