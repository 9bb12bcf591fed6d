"""Section 6: the proof by a tree of stages on nested grids, with the condition **morse-stages**.

A stage partitions its cells into groups so that no edge of F leads to a lower group. So an orbit
that stays in those cells ends, and begins, in one group with an internal edge: a *recurrent* group.
Each of those is refined by a later stage, or is a Morse set, or must be disjoint from the claim's
box.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from math import prod
from typing import Any, NamedTuple

from ..cells.grid import Columns, Grid
from ..cells.grid_blocks import GridBlockChecker
from ..cells.grid_groups import Edge, check_groups
from ..cells.pairs import IndexPair
from ..kernel.kinds import Box, Proof, System
from ..kernel.limits import charge_steps, locate_errors, require
from ..kernel.reading import quote_value
from ..kernel.syntax import read_box
from .grid_pairs import GridCells, check_isolates_set, check_pair
from .pair_syntax import PAIR_CONDITIONS

MAX_GROUP = 1 << 40
GroupId = tuple[int, int]  # The index of a stage, and one of its groups.


class Stage(NamedTuple):
    parent: Sequence[int] | None
    edges: list[Edge]


class MorseGridProof(Proof):
    """`sets` has the cells of each Morse set. For some, `pairs` has an index pair and `interiors`
    its S. `unclaimed` has the recurrent groups that are neither refined nor Morse sets. Bit a of
    `ancestors[b]` says that set a is set b or may have an orbit to it."""

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        self.system = system
        f = system.build_map(parameters)
        self.checker = cache(lambda level: GridBlockChecker(Grid(value, system.periods, level), f))
        self.frame = read_box(value["frame"])
        self.unclaimed: dict[GroupId, GridCells] = {}
        require(value["stages"], "syntax", "a morse-grid proof needs a stage")
        stages = []
        for number, given in enumerate(value["stages"]):
            with locate_errors(f"stage {number}"):
                stages.append(self._check_stage(number, given))

        self.sets: list[GridCells] = []
        for a, given in enumerate(value["sets"]):
            with locate_errors(f"set {a}"):
                self.sets.append(self._take_group(given["group"]))
        self.ancestors = compute_reachability(
            stages, [tuple(given["group"]) for given in value["sets"]]
        )
        self.pairs: dict[int, IndexPair] = {}
        self.interiors: dict[int, GridCells] = {}
        for a, given in enumerate(value["sets"]):
            if "index" in given:
                with locate_errors(f"set {a}"):
                    index = given["index"]
                    pair, interior = check_pair(index, self.checker(index["level"]))
                    check_isolates_set(interior, a, self.sets)
                    self.pairs[a], self.interiors[a] = pair, interior
        self.margins = dict.fromkeys(("grid-block", "morse-groups", "morse-stages"))
        if self.pairs:
            self.margins |= dict.fromkeys((*PAIR_CONDITIONS, "morse-pair"))

    def get_grid(self, level: int) -> Grid:
        """Return the grid of `level`."""
        return self.checker(level).grid

    def _take_group(self, group_id: list[int]) -> GridCells:
        """Remove and return the cells of a recurrent group, so that it is used only once."""
        stage, group = group_id
        detail = (
            f"{quote_value(group_id)} is not a recurrent group of an earlier stage, or is used "
            "twice"
        )
        require((stage, group) in self.unclaimed, "morse-stages", detail)
        return self.unclaimed.pop((stage, group))

    def _check_stage(self, number: int, given: Any) -> Stage:
        parent, groups = given["parent"], given["groups"]
        require((parent is None) == (number == 0), "morse-stages", "only stage 0 has no parent")
        checker = self.checker(given["level"])
        # Subdivision never shortens a list, so one that is too long is rejected before it grows.
        detail = f"it has {len(groups):,} groups, and needs one for each cell"
        if parent is None:
            require(prod(map(len, self.get_grid(0).window)) <= len(groups), "syntax", detail)
            level, cells = 0, self.get_grid(0).list_cells()
        else:
            coarse = self._take_group(parent)
            level, cells = coarse.level, coarse.cells
        require(level <= given["level"], "morse-stages", "its level is below that of its parent")
        for finer in range(level + 1, given["level"] + 1):
            require(len(cells[0]) <= len(groups), "syntax", detail)
            cells = self.get_grid(finer).subdivide_cells(cells)
        require(len(cells[0]) == len(groups), "syntax", detail)
        # Groups are hash keys, and larger integers can be chosen so that their hashes collide.
        require(max(map(abs, groups)) <= MAX_GROUP, "limit", "a group exceeds 2^40")

        edges = check_groups(checker, cells, given["blocks"], groups)
        recurrent = {source for source, target in edges if source == target}
        for group, members in _collect_group_cells(cells, groups, recurrent).items():
            self.unclaimed[number, group] = GridCells(checker.grid, members)
        return Stage(parent, edges)


def _collect_group_cells(
    cells: Columns, groups: list[int], selected: set[int]
) -> dict[int, Columns]:
    """Return the cells of each `selected` group, in the order of the stage."""
    indices = defaultdict(list)
    for index, group in enumerate(groups):
        if group in selected:
            indices[group].append(index)
    return {
        group: [[column[t] for t in rows] for column in cells] for group, rows in indices.items()
    }


def compute_reachability(stages: list[Stage], sets: list[GroupId]) -> list[int]:
    """Return ancestor bitsets: a may reach b if a stage has a path between their two groups."""
    # Each edge costs an operation on integers with a bit for each set.
    charge_steps(sum(1 + len(stage.edges) for stage in stages) * (1 + len(sets) // 32))
    # Bitsets of the Morse sets within each group. A stage comes after its parent, so reverse order
    # completes each stage before it is added to its parent's group.
    within: list[dict[int, int]] = [defaultdict(int) for _ in stages]
    for a, (number, group) in enumerate(sets):
        within[number][group] = 1 << a
    for number in reversed(range(len(stages))):
        if parent := stages[number].parent:
            # No set is in two groups, so this sum is a union.
            within[parent[0]][parent[1]] = sum(within[number].values())

    # Bitsets of the Morse sets outside each group that may reach it, by paths in its own stage.
    # Edges are nondecreasing and sorted, so all those into a group come before those out of it.
    upstream: list[dict[int, int]] = [defaultdict(int) for _ in stages]
    inherited = [0] * len(stages)  # Those that may lead to the stage's parent.
    for number, (parent, edges) in enumerate(stages):
        if parent:
            inherited[number] = inherited[parent[0]] | upstream[parent[0]][parent[1]]
        for source, target in edges:
            if source != target:
                upstream[number][target] |= upstream[number][source] | within[number][source]
    return [inherited[s] | upstream[s][group] | (1 << b) for b, (s, group) in enumerate(sets)]


REGISTRY_ENTRIES = {
    "proof": {"morse-grid": MorseGridProof},
    "shape": {
        "stage": "parent:integer*2|null level:index blocks:integer* groups:integer*",
        "grid-set": "group:integer*2 index?:grid-index",
        "grid-index": "level:index cells:integer* blocks:integer* pair:pair",
        "morse-grid": (
            "kind:string parameters:ranges corner:number*n sides:positive*n frame:box "
            "stages:stage* sets:grid-set*"
        ),
    },
    "meaning": {
        "grid-block": "On each block of cells the map is continuous and within its bounds.",
        "morse-groups": "At each stage, no cell maps to a cell of a lower group.",
        "morse-stages": "Each recurrent group is refined, or a Morse set, or outside the box.",
        "morse-pair": "Each index pair holds its own Morse set, no other, and lies in the box.",
    },
}
