"""A differential equation compiled for the integrator, in scaled variables.

State variable i is the equation's variable i over 2^scales[i]. If the field depends on the time,
that is the last variable of the state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..flows.equations import FlowDefinition
from ..kernel.kinds import Box
from ..kernel.limits import charge_steps, require
from ..notation.angles import RATIONAL_PI
from .exact_graph import MODE_OPERATIONS, PARTIAL_OPERATIONS, ExactForm, ExactGraph
from .series import SeriesEvaluator

MAX_TAYLOR_ORDER = 400
MAX_INTEGRATOR_BITS = 4096
MAX_SCALE = 256
MAX_SURFACES = 256


class IntegratorSettings(NamedTuple):
    """The precision and order of the solution and of its Jacobian. Steps are in 2^-`step_bits`."""

    bits: int
    order: int
    jacobian_bits: int
    jacobian_order: int
    step_bits: int
    scales: Sequence[int]


@dataclass(frozen=True)
class Surface:
    """The zero set of a function, or for a `floor` all its integer level sets.

    `node` is the sign or the floor of the function `value`, whose derivative along solutions is
    `rate` and whose gradient is `gradient`. These are nodes. With `switches`, the field depends
    on `node`.
    """

    node: int
    is_floor: bool
    switches: bool
    value: int
    rate: int
    gradient: list[int]


class FlowModel:
    """The graph of `field` for all `parameters`, with the nodes that the integrator evaluates.

    `section` is the position among `surfaces` of the field's section, if it has one. A return
    crosses it where its `value` moves in the direction `orientation`. `tube_nodes` are the
    `jacobian`, and then the nodes that must be defined for the field to be analytic.
    """

    def __init__(
        self, field: FlowDefinition, parameters: Box, settings: IntegratorSettings
    ) -> None:
        self.field = field
        self.parameters = parameters
        self.settings = settings
        self.size = len(field.components) + field.has_time
        _check_settings(settings, self.size)
        self.scales = [Fraction(2) ** scale for scale in settings.scales]
        graph = self.graph = self.create_graph()
        velocity = [
            graph.scale_form(form, 1 / scale)
            for form, scale in zip(self._read_velocity(), self.scales, strict=True)
        ]
        partial_nodes = graph.find_nodes(PARTIAL_OPERATIONS)
        switching = graph.find_nodes(MODE_OPERATIONS)
        # A CoordinateChange also sets it, for the formulas of a start, a duration or a section.
        self.has_removable_singularity = graph.has_removable_singularity
        self.velocity = list(map(graph.make_node, velocity))
        self.jacobian = [
            graph.make_node(form)
            for row in self.differentiate_forms(graph, velocity)
            for form in row
        ]
        self.tube_nodes = self.jacobian + partial_nodes

        nodes = switching
        self.section: int | None = None
        self.orientation = 1
        if field.normal:
            [(node, orientation)] = self._read_section().items()
            nodes = graph.find_nodes(MODE_OPERATIONS)
            self.section, self.orientation = nodes.index(node), int(orientation)
        require(len(nodes) <= MAX_SURFACES, "limit", "the field has too many switching surfaces")
        self.surfaces = [self._build_surface(t, t in switching, velocity) for t in nodes]
        self._evaluators: dict[tuple[tuple[int, ...], int, int], SeriesEvaluator] = {}

    def create_graph(self) -> ExactGraph:
        """Return a graph whose `inputs` are the unscaled variables, and then the parameters."""
        graph = ExactGraph(self.size + len(self.parameters), self.settings.bits)
        for axis, scale in enumerate(self.scales):
            graph.inputs[axis] = graph.scale_form(graph.inputs[axis], scale)
        return graph

    def read_formula(self, graph: ExactGraph, position: int) -> ExactForm:
        """Add the formula at `position` among the field's steps to `graph`, and return it."""
        return graph.add_steps(self.field.steps, [position], self.size)[0]

    def differentiate_forms(
        self, graph: ExactGraph, forms: Sequence[ExactForm]
    ) -> list[list[ExactForm]]:
        """Return the gradient of each of `forms` with respect to the scaled state."""
        nodes = list(map(graph.make_node, forms))
        charge_steps(self.size * len(graph.nodes))
        columns = [graph.differentiate_nodes(nodes, 1 + axis) for axis in range(self.size)]
        return list(map(list, zip(*columns, strict=True)))

    def get_evaluator(self, outputs: Sequence[int], bits: int, length: int) -> SeriesEvaluator:
        """Return the evaluator of the nodes `outputs`, with `length` coefficients and `bits`."""
        key = tuple(outputs), bits, length
        if key not in self._evaluators:
            self._evaluators[key] = SeriesEvaluator(
                self.graph.nodes, outputs, self.size, self.parameters, bits, length
            )
        return self._evaluators[key]

    def read_angle_unit(self, graph: ExactGraph, coordinate: int) -> ExactForm:
        """Return what one unit of the map's `coordinate` is worth in its variable."""
        if coordinate not in self.field.angles:
            return graph.make_constant(1)
        return graph.scale_form(graph.make_pi(), 1 / RATIONAL_PI)

    def _read_velocity(self) -> list[ExactForm]:
        field, graph = self.field, self.graph
        time = [graph.make_constant(1)] * field.has_time
        return graph.add_steps(field.steps, field.components, self.size) + time

    def _read_section(self) -> ExactForm:
        """Return ±1 times a sign or a floor whose argument then increases at a return."""
        field, graph = self.field, self.graph
        terms = map(graph.scale_form, graph.inputs, field.normal)
        distance = graph.subtract_forms(
            graph.add_forms(*terms), self.read_formula(graph, field.level)
        )
        distance = graph.scale_form(distance, field.direction)
        if field.period is None:
            return graph.apply_function("sign", distance)
        return graph.apply_function(
            "floor", graph.divide_forms(distance, self.read_formula(graph, field.period))
        )

    def _build_surface(self, node: int, switches: bool, velocity: list[ExactForm]) -> Surface:
        graph = self.graph
        operation, (value,), _ = graph.nodes[node]
        [gradient] = self.differentiate_forms(graph, [graph.make_node_form(value)])
        rate = graph.make_node(graph.add_forms(*map(graph.multiply_forms, gradient, velocity)))
        gradient_nodes = list(map(graph.make_node, gradient))
        return Surface(node, operation == "floor", switches, value, rate, gradient_nodes)


def _check_settings(settings: IntegratorSettings, size: int) -> None:
    bits, order, jacobian_bits, jacobian_order, step_bits, scales = settings
    require(16 <= jacobian_bits <= bits, "syntax", "jacobian_bits must be from 16 to bits")
    require(1 <= jacobian_order <= order, "syntax", "jacobian_order must be from 1 to order")
    require(0 <= step_bits <= bits, "syntax", "step_bits must be from 0 to bits")
    require(len(scales) == size, "syntax", "there must be a scale for each variable of the state")
    require(bits <= MAX_INTEGRATOR_BITS, "limit", "the integrator has at most 4,096 bits")
    require(order <= MAX_TAYLOR_ORDER, "limit", "the integrator's order is at most 400")
    require(max(map(abs, scales)) <= MAX_SCALE, "limit", "a scale is beyond 256")
