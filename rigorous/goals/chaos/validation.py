"""From a loop in floating point to a proof: shrink the nodes until the checker's tests pass."""

import math
from dataclasses import replace
from functools import partial
from itertools import batched
from typing import cast

import numpy as np

from rigorous.certificate.parts import ProofPart
from rigorous.certificate.systems import encode_formula
from rigorous.checker.evidence.shadowing import ShadowingProof
from rigorous.checker.integrator.box_map import IntegratedMap
from rigorous.checker.kernel.kinds import System as CheckerSystem
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.systems.flow_map import FlowSystem as CheckerFlow
from rigorous.checker.systems.formula_map import FormulaSystem
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats
from rigorous.goals.chaos.dynamics import ScaledDynamics
from rigorous.goals.chaos.encoding import EncodedGraph
from rigorous.goals.chaos.graph import build_graph
from rigorous.goals.chaos.integration import BoxIntegrator, estimate_errors
from rigorous.goals.chaos.loops import extend_loop
from rigorous.goals.chaos.precision import ExactDynamics
from rigorous.goals.chaos.saddles import Saddle
from rigorous.goals.chaos.shooting import Cycle, refine_cycles
from rigorous.numerics.integration.cycle_boxes import CycleBoxes
from rigorous.numerics.systems.encoding import encode_flow
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.numerics.systems.formula import MapSystem
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger, report_progress
from rigorous.search.integration.accuracy import Accuracy
from rigorous.search.integration.box_planner import PlannedBox
from rigorous.search.integration.cycle_profile import profile_cycles

_MAP_RADIUS_BITS = 6, 9, 12, 16, 20, 26, 32, 40
"""A larger node needs a shorter loop, which proves more entropy."""
_FLOW_RADIUS_BITS = 32
_MAX_FLOAT_RADIUS_BITS = 38
_MAX_RADIUS_BITS = 110
_NEWTON_GAIN_BITS = 19
"""A correction with Jacobians in floating point gains more than so many bits."""
_PROBE_NODE_COUNT = 8
_MAX_FLOW_PASSES = 8
_SOLUTION_GUARD_BITS = 16
_JACOBIAN_DEFICIT_BITS = 7
"""With so many bits less than the radius, a step's Jacobian has about the error of the box."""
_SAFETY_BITS = 2
_DIVERGENCE_BITS = 16
_BOXES_PER_TASK = 4
_NO_GRAPH_REASON = "no sizes of the boxes along the loop satisfy the linearized inequalities"
_MAX_MARGIN_FRACTION = 0.9
"""The enclosures may use so much of an edge's margin. The rest is for the errors of the centers."""


class _LoopRefiner:
    """Holds `saddle` and `loop`, which it refines as the nodes shrink."""

    def __init__(self, dynamics: ScaledDynamics, saddle: Saddle, loop: Cycle) -> None:
        self.dynamics, self.saddle, self.loop = dynamics, saddle, loop

    def encode_graph(self, dynamics: ScaledDynamics, radius_bits: int) -> EncodedGraph | None:
        """Return a graph with the margin 2^-`radius_bits`, if the linearization allows one.

        Raises:
            NotProved: Newton's method in `dynamics` fails, or the loop becomes too long.
        """
        radius = 2.0**-radius_bits
        cycles = refine_cycles(dynamics, [self.saddle.cycle.points])
        if not cycles:
            raise NotProved("Newton's method does not converge to the saddle")
        self.saddle = replace(self.saddle, cycle=cycles[0])
        loop = extend_loop(dynamics, self.saddle, self.loop, radius)
        if loop is None:
            raise NotProved(f"no loop was found that returns within {radius:.0e} of the saddle")
        self.loop = loop
        graph = build_graph(dynamics, self.saddle, loop, radius)
        return None if graph is None else EncodedGraph(dynamics, graph)


def validate_loop(
    dynamics: ScaledDynamics, saddle: Saddle, loop: Cycle, executor: Executor
) -> ProofPart:
    """Return a proof of chaos near `saddle` and its `loop` in `dynamics`, or raise NotProved.

    `executor` integrates the nodes of a flow.
    """
    refiner, system = _LoopRefiner(dynamics, saddle, loop), dynamics.system
    if isinstance(system, MapSystem):
        return _validate_map_loop(refiner, system)
    return _validate_flow_loop(refiner, cast(FlowSystem, system), executor)


def _find_rejection(encoded: EncodedGraph, system: CheckerSystem) -> str | None:
    """Return why the checker rejects `encoded` for `system`, if it does."""
    try:
        ShadowingProof(encoded.proof, system, list(system.ranges.values()))
    except (Rejected, Undefined) as error:
        return f"the boxes along the loop fail the condition {error}"
    return None


def _validate_map_loop(refiner: _LoopRefiner, system: MapSystem) -> ProofPart:
    checker_system = FormulaSystem(encode_formula(system))
    for radius_bits in _MAP_RADIUS_BITS:
        encoded = refiner.encode_graph(refiner.dynamics, radius_bits)
        reason = _find_rejection(encoded, checker_system) if encoded else _NO_GRAPH_REASON
        if encoded and reason is None:
            return encoded.build_part()
    raise NotProved(reason or "")


def _validate_flow_loop(refiner: _LoopRefiner, system: FlowSystem, executor: Executor) -> ProofPart:
    dynamics = refiner.dynamics
    [profile] = profile_cycles(system, [refiner.loop.points * dynamics.scales])
    if isinstance(profile, str):
        raise NotProved(f"the loop cannot be integrated: {profile}")
    # Errors are amplified within stiff steps.
    stiff_bits = 2 * round(math.log2(profile.stiffness)) if profile.is_stiff else 0
    radius_bits, guard_bits = _FLOW_RADIUS_BITS + stiff_bits, _SOLUTION_GUARD_BITS
    reason, needs_exact_centers = "", False
    encoded: EncodedGraph | None = None
    encoded_bits = radius_bits
    for _ in range(_MAX_FLOW_PASSES):
        if radius_bits > _MAX_RADIUS_BITS:
            break
        accuracy = Accuracy(radius_bits + guard_bits, radius_bits - _JACOBIAN_DEFICIT_BITS)
        integrator = BoxIntegrator(system, profile, accuracy, dynamics.budget)
        needs_exact_centers |= radius_bits > _MAX_FLOAT_RADIUS_BITS
        try:
            if needs_exact_centers and encoded:
                # Exact centers are costly, so the accuracy is first tried on the last graph.
                shrunken = encoded.graph.scale_nodes(2.0 ** (encoded_bits - radius_bits))
                probe = EncodedGraph(dynamics, shrunken)
                _integrate_nodes(integrator, probe, dynamics.scales, executor, _PROBE_NODE_COUNT)
            encoded = refiner.encode_graph(
                _make_exact(dynamics, integrator, radius_bits) if needs_exact_centers else dynamics,
                radius_bits,
            )
            if encoded is None:
                raise NotProved(_NO_GRAPH_REASON)
            encoded_bits, count = radius_bits, len(encoded.hulls)
            logger.info("integrating %d boxes of relative size 2^-%d", count, radius_bits)
            boxes = _integrate_nodes(integrator, encoded, dynamics.scales, executor, count)
        except _InsufficientAccuracyError as error:
            logger.info("shrinking the boxes: %s", error)
            reason = str(error)
            radius_bits += error.radius_bits
            guard_bits += error.solution_bits
            continue
        checker_system = CheckerFlow(encode_flow(system))
        checker_system.create_map = partial(IntegratedMap, boxes.models, checker_system.periods)
        rejection = _find_rejection(encoded, checker_system)
        if rejection is None:
            return replace(encoded.build_part(), atlas=boxes)
        # The enclosures are within the margins, so the error is in the centers.
        reason, needs_exact_centers = rejection, True
        radius_bits += _SAFETY_BITS
    raise NotProved(reason)


def _make_exact(
    dynamics: ScaledDynamics, integrator: BoxIntegrator, radius_bits: int
) -> ExactDynamics:
    """Return `dynamics` with residuals from `integrator`, for nodes of size 2^-`radius_bits`."""
    tolerance = 2.0 ** (_NEWTON_GAIN_BITS - radius_bits)
    return ExactDynamics(
        dynamics.system, dynamics.scales, dynamics.budget, integrator.evaluate_points, tolerance
    )


class _InsufficientAccuracyError(Exception):
    """The nodes must shrink by `radius_bits`, and the solutions need `solution_bits` more bits."""

    def __init__(self, reason: str, radius_bits: int, solution_bits: int) -> None:
        super().__init__(reason)
        self.radius_bits, self.solution_bits = radius_bits, solution_bits


def _integrate_nodes(
    integrator: BoxIntegrator,
    encoded: EncodedGraph,
    scales: Floats,
    executor: Executor,
    node_count: int,
) -> CycleBoxes:
    """Integrate the `node_count` most sensitive hulls of `encoded`, up to the first failure."""
    graph = encoded.graph
    radii = graph.hull_radii.max(axis=1)
    sensitivities = graph.error_gains.sum(axis=2).max(axis=1) * radii
    # The marker stands for the excursion, on which the flow may differ most from the saddle's.
    sensitivities[graph.marker] = np.inf
    nodes = np.argsort(-sensitivities, kind="stable")[:node_count].tolist()
    groups = list(batched(nodes, _BOXES_PER_TASK, strict=False))
    tasks = ([encoded.hulls[node] for node in group] for group in groups)
    planned: dict[int, PlannedBox] = {}
    outcomes = executor.map_unbuffered(integrator.integrate_boxes, tasks)
    for group, results in zip(groups, outcomes, strict=True):
        if isinstance(results, Undefined):
            reason = f"the flow cannot be enclosed along the loop: {results}"
            raise _InsufficientAccuracyError(reason, _DIVERGENCE_BITS, 0)
        errors = np.array([estimate_errors(box) for box, _ in results]) / scales
        fractions = np.matvec(graph.error_gains[list(group), None], errors).max(axis=(0, 2))
        if fractions.sum() > _MAX_MARGIN_FRACTION:
            value_bits, slope_bits = (
                max(0, math.ceil(math.log2(fraction)) + _SAFETY_BITS + 1) for fraction in fractions
            )
            reason = "the enclosures of the flow along the loop are too wide"
            raise _InsufficientAccuracyError(reason, slope_bits, value_bits)
        planned.update(zip(group, results, strict=True))
        report_progress("integrating the loop", len(planned), len(nodes))
    # The checker uses the first box that holds a node, so the smallest come first.
    models, steps = zip(*(planned[node] for node in sorted(nodes, key=radii.item)), strict=True)
    return CycleBoxes(integrator.settings, integrator.system.periods, [], list(models), list(steps))
