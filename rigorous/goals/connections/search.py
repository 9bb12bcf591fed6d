"""Prove an orbit that connects the invariant sets of two cycles of index-pair pieces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self, TypedDict

import numpy as np

from rigorous.certificate.cells import get_piece_boxes
from rigorous.certificate.claims import Claim, merge_orbit_boxes, require_equal
from rigorous.certificate.parts import ProofPart
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.cover import Cover
from rigorous.conley.index.graphs import find_shortest_path
from rigorous.conley.topology import matrices
from rigorous.core.boxes import format_point, wrap_displacements
from rigorous.core.errors import NotProved, ResolutionError
from rigorous.core.exact import Box, Periods
from rigorous.core.ragged import Floats, Ints, find_indices, merge_unique
from rigorous.goals.orbits.search import find_itinerary
from rigorous.runtime.budget import capture_failure
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search.isolation import compute_isolated_index
from rigorous.search.jobs import Job
from rigorous.search.strategies.base import Strategy

_SAME_POINT_TOLERANCE = 1e-7
_DEFAULT_MAX_CELLS = 500_000
_MAX_PATHS = 3
_MAX_STATES = 100_000


class CycleBoxes(TypedDict):
    """One end of a connection: a cycle of `period` boxes."""

    period: int
    boxes: list[Box]


@dataclass(frozen=True)
class ConnectingOrbitClaim(Claim):
    """An orbit follows the cycle `from_` in the past and the cycle `to` in the future."""

    kind = "connecting-orbit"
    from_: CycleBoxes
    to: CycleBoxes

    @classmethod
    def merge(cls, claims: Sequence[Self], periods: Periods) -> Self:
        source = _merge_ends([claim.from_ for claim in claims], periods)
        target = _merge_ends([claim.to for claim in claims], periods)
        return replace(claims[0], from_=source, to=target)


def _merge_ends(ends: Sequence[CycleBoxes], periods: Periods) -> CycleBoxes:
    period = require_equal([end["period"] for end in ends])
    return {"period": period, "boxes": merge_orbit_boxes([end["boxes"] for end in ends], periods)}


@dataclass(frozen=True, eq=False)
class ConnectionJob(Job):
    """Prove a connection from the approximate periodic orbit `source` to `target`."""

    source: Floats
    target: Floats

    def restrict_to(self, strategy: Strategy) -> Self:
        source, target = strategy.continue_orbit(self.source), strategy.continue_orbit(self.target)
        return replace(self, strategy=strategy, source=source, target=target)

    def build_proof(self, executor: Executor) -> ProofPart:
        distances = abs(wrap_displacements(self.target - self.source[0], self.strategy.periods))
        if distances.max(axis=1).min() <= _SAME_POINT_TOLERANCE * self.strategy.size:
            raise NotProved(
                "goal.from and goal.to both select the orbit through "
                f"{format_point(self.source[0])}",
                "a connection needs two different orbits, so change the period or near of one",
            )
        degrees = [
            int((self.strategy.estimate_multiplier_moduli(o) > 1).sum())
            for o in (self.source, self.target)
        ]
        if degrees[0] != degrees[1]:
            raise NotProved(
                f"the two orbits seem to have {degrees[0]} and {degrees[1]} unstable directions. "
                "The index map preserves the degree, so the two numbers must be equal"
            )
        failure = NotProved("no invariant set was found")
        for cover in islice(self.strategy.generate_covers(None, executor), 24):
            cells = cover.invariant.cells
            logger.info("spacing %.3g: %d cells", cover.enclosure.space.spacing, len(cells))
            for path in [] if cover.preliminary else self._find_paths(cover):
                outcome = capture_failure(self._prove_path, cover, path)
                if isinstance(outcome, ProofPart):
                    return outcome
                failure = outcome
            if len(cells) > (self.strategy.method.max_cells or _DEFAULT_MAX_CELLS):
                break
        raise failure

    def _find_paths(self, cover: Cover) -> list[Ints]:
        """Return a few shortest paths from `source` to `target` in the cell graph of `cover`."""
        space, (cells, graph, _) = cover.enclosure.space, cover.invariant
        starts, ends = (
            find_indices(cells, space.locate_points(o)) for o in (self.source, self.target)
        )
        allowed = np.ones(len(cells), dtype=bool)
        paths: list[Ints] = []
        while len(paths) < _MAX_PATHS:
            path = find_shortest_path(graph, starts[starts >= 0], ends[ends >= 0], allowed)
            if path is None:
                break
            paths.append(cells[path])
            # Exclude from later paths a ball around this path's point farthest from both orbits.
            points, orbits = (
                space.get_centers(cells[path]),
                np.concatenate([self.source, self.target]),
            )
            orbit_distances = np.linalg.norm(points[:, None] - orbits, axis=2).min(axis=1)
            cell_distances = np.linalg.norm(
                space.get_centers(cells) - points[orbit_distances.argmax()], axis=1
            )
            allowed &= cell_distances > orbit_distances.max() / 4
        if not paths:
            raise ResolutionError(
                f"no path of cells leads from the one orbit to the other at spacing "
                f"{space.spacing:.3g}, so there seems to be no connection within the domain"
            )
        return paths

    def _prove_path(self, cover: Cover, path: Ints) -> ProofPart:
        enclosure = cover.enclosure
        seed = merge_unique(path, *map(enclosure.space.locate_points, (self.source, self.target)))
        index = compute_isolated_index(enclosure, seed, self.strategy, max_growth=20_000)
        source, target = find_itinerary(index, self.source), find_itinerary(index, self.target)
        if set(source) & set(target):
            raise NotProved("the two orbits cannot be told apart; they must be different orbits")
        ends = [
            CycleBoxes(period=len(w), boxes=get_piece_boxes(index, w)) for w in (source, target)
        ]
        claim = ConnectingOrbitClaim(*ends)
        support = {
            "from": source,
            "path": _find_connecting_word(index, source, target),
            "to": target,
        }
        return self.strategy.build_proof_part(enclosure, index, [(claim, support)])


def _find_connecting_word(index: ConleyIndexMap, source: list[int], target: list[int]) -> list[int]:
    """Return a path of pieces along which the index map is nonzero from `source` to `target`.

    A breadth-first search maps the eventual image of the source cycle's index map to a class that
    no power of the target cycle's index map annihilates.
    """
    source_power, target_power = (
        matrices.compute_stable_power(index.compose_blocks([*w, w[0]])) for w in (source, target)
    )
    paths = {(source[0], vector): [source[0]] for vector in source_power if vector}
    queue = list(paths)
    for piece, vector in islice(queue, _MAX_STATES):
        if piece == target[0] and matrices.apply_matrix(target_power, vector):
            return paths[piece, vector][1:-1]
        for successor, block in index.pieces[piece].blocks.items():
            state = successor, matrices.apply_matrix(block, vector)
            if state[1] and state not in paths:
                paths[state] = [*paths[piece, vector], successor]
                queue.append(state)
    raise ResolutionError(
        "the index map is zero along every path between the two orbits", "try a smaller spacing"
    )
