"""A map with `start` in place of its domain."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.numerics import domain
from rigorous.numerics.systems.formula import MapSystem
from rigorous.problem.draft import Completion, Content, Draft, freeze_equations
from rigorous.problem.hints import iterate_hints
from rigorous.problem.system import read_system
from rigorous.search.completion.domains import enclose_map_orbit
from rigorous.search.completion.requirements import MapRequirements

_CIRCLES: tuple[list[Any], ...] = ([0, "2*pi"], [0, 1])


class MapDraft(Draft):
    """The [system] `table` of a map in `dimension` variables, and its [goal] table."""

    placeholder: MapSystem

    def __init__(self, table: values.Table, dimension: int, goal: Content | None) -> None:
        self.placeholder, self._circle = _read_placeholder(table, dimension)
        self.placeholder_goal = goal
        formulas, definitions = self.placeholder.formulas, self.placeholder.definitions
        self._content = table.content | freeze_equations(table, "map", formulas, definitions)

    def iterate_completions(self, requirements: MapRequirements) -> Iterator[Completion]:
        system, goal = self.placeholder, self.placeholder_goal
        parse_point = domain.make_point_parser(system.dimension)
        parse_box = domain.make_box_parser(system.dimension)
        hints = [parse_point(*hint) for hint in iterate_hints(goal, "near")]
        for region in iterate_hints(goal, "region"):
            hints += zip(*parse_box(*region), strict=True)
        box = enclose_map_orbit(system, np.array(hints, np.float64).reshape(-1, system.dimension))
        sides = zip(box, system.periods, strict=True)
        chosen = {"domain": [self._circle if period else side for side, period in sides]}
        periodic = {"periodic": system.periodic} if system.periodic else {}
        yield Completion(self._content | chosen | periodic, goal, chosen)


def _read_placeholder(table: values.Table, dimension: int) -> tuple[MapSystem, list[Any]]:
    """Return the map of `table` on a cube, and its side, which is the range of any angles."""
    results: list[tuple[MapSystem, list[Any]]] = []
    errors = []
    for circle in _CIRCLES:
        try:
            system = read_system(table.content | {"domain": [circle] * dimension})
        except InputError as error:
            errors.append(error)
        else:
            results.append((cast(MapSystem, system), circle))
    if not results:
        raise errors[0]
    return max(results, key=lambda result: len(result[0].periodic))
