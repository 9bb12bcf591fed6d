"""The Morse graph of the maximal invariant set of the domain, or of a slightly larger box."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import cast

from rigorous.certificate.parts import ProofFamily, ProofPart
from rigorous.conley.index.morse_decomposition import Region
from rigorous.core.boxes import format_point
from rigorous.core.errors import InputError, NotProved
from rigorous.core.exact import Box, round_up
from rigorous.core.values import Table
from rigorous.goals.base import MapGoal
from rigorous.goals.morse.aspect import select_aspect
from rigorous.goals.morse.encoding import build_morse_proof
from rigorous.goals.morse.frame import build_initial_grid
from rigorous.goals.morse.search import MorseSearch
from rigorous.numerics.systems import System
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.method import Method
from rigorous.search.partial_results import publish_partial_result
from rigorous.search.strategies.base import Strategy
from rigorous.search.strategies.direct import DirectStrategy

_PREVIEW_CELLS = 10_000


@dataclass(frozen=True)
class MorseGraphGoal(MapGoal):
    """A Morse decomposition of the domain, with the Conley index of each set."""

    kind = "morse-graph"
    system_kinds = ("map", "flow")

    def check_method(self, method: Method, table: Table, system: System) -> None:
        """Raise InputError unless `method` uses the direct enclosure."""
        if method.enclosure != "direct":
            raise InputError("the goal 'morse-graph' needs a formula and the direct enclosure")

    def get_map_requirements(self) -> MapRequirements:
        return MapRequirements(accepts_section=False, accepts_step=True)

    def search_map(self, strategy: Strategy, executor: Executor) -> list[ProofFamily]:
        """Return the proof of the Morse graph for `strategy`, or raise NotProved."""
        system = cast(DirectStrategy, strategy).maps
        if reason := system.describe_evaluation_failure():
            raise NotProved(f"{reason}; a Morse graph needs the map on the whole domain")
        # Each step is vectorized, so workers are used only to integrate a flow.
        with system.use_executor(executor):
            return [[_prove_morse_graph(system, strategy)]]


def _prove_morse_graph(system: KnownMap, strategy: Strategy) -> ProofPart:
    method, budget = strategy.method, strategy.budget
    initial = build_initial_grid(system, method, budget)
    can_select_aspect = system.dimension > 2 and not (method.spacing or method.aspect)
    if can_select_aspect and (aspect := select_aspect(system, initial, budget)):
        logger.info("cell aspect %s", format_point(aspect))
        initial = build_initial_grid(system, replace(method, aspect=aspect), budget)

    def encode_proof(root: Region) -> ProofPart:
        box = _compute_claim_box(system, initial.grid.frame, root.list_morse_sets())
        part = build_morse_proof(initial.coarsest, root, system.domain, box, strategy.ranges)
        part.atlas = system.get_used_models()
        return part

    @cache
    def post_preview() -> None:
        """Post a coarse result, in case a limit stops a long search."""
        coarse = replace(method, spacing=None, max_cells=_PREVIEW_CELLS)
        part = encode_proof(MorseSearch(system, coarse, budget, initial).build_tree())
        summary = f"{len(part.proof['sets'])} Morse set(s) on coarse cells"
        publish_partial_result([[part]], summary, "finer cells might split the sets further")

    part = encode_proof(MorseSearch(system, method, budget, initial, post_preview).build_tree())
    logger.info("%d Morse sets", len(part.proof["sets"]))
    return part


def _compute_claim_box(system: KnownMap, frame: Box, sets: list[Region]) -> Box:
    """Return the domain, extended to contain the index pair of each set that intersects it."""
    box = system.domain
    while True:
        exceeding = [
            set_index
            for region in sets
            if (set_index := region.isolation)
            and region.grid.intersects_box(region.cells, box).any()
            and not set_index.grid.is_inside_box(set_index.index.pair.interior, box)
        ]
        if not exceeding:
            return box
        sides = list(box)
        for set_index in exceeding:
            for m, (lower, upper) in enumerate(
                set_index.grid.get_bounding_box(set_index.index.pair.interior)
            ):
                if system.periods[m]:
                    continue
                low, high = system.domain[m]
                extended_low = max(low - round_up(max(low - lower, Fraction(0)), 1), frame[m][0])
                extended_high = min(high + round_up(max(upper - high, Fraction(0)), 1), frame[m][1])
                sides[m] = min(sides[m][0], extended_low), max(sides[m][1], extended_high)
        box = tuple(sides)
