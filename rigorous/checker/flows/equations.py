"""Section 11: the expression graphs of a flow, for its initial states, steps and results.

The *state* is the variables and then the time. The inputs of each graph are the state, the interval
parameters, and last the *step size*, by which the vector field is multiplied.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..arithmetic.expression_graph import ExpressionGraph, LinearForm
from ..arithmetic.formula import Step
from ..kernel.limits import require
from ..notation.angles import RATIONAL_PI
from .graph_expansion import GraphExpansion
from .interval_graph import IntervalForm, IntervalGraph
from .ring import SeriesRing


class EliminatedMomentum(NamedTuple):
    """On an energy level, the variable p at `axis` is the formula at `step`: the root at which
    ∂H/∂p has `sign`. That formula does not use p."""

    axis: int
    sign: int
    step: int


@dataclass(frozen=True)
class FlowDefinition:
    """A differential equation, and the section or time step that defines its map.

    `components`, `level` and `period` are indices in `steps`. `level` is the offset of the section,
    or the time step if `normal` is empty. The map's coordinates are the variables
    `coordinate_axes`, and `angles` indexes those coordinates that are angles.
    """

    steps: list[Step]
    components: list[int]
    level: int
    period: int | None
    normal: list[Fraction]
    direction: int
    coordinate_axes: list[int]
    angles: list[int]
    parameter_count: int
    has_time: bool = False
    momentum: EliminatedMomentum | None = None

    def solve_momentum[Factor](
        self, graph: ExpressionGraph[Factor], state: list[LinearForm[Factor]]
    ) -> None:
        """Set any eliminated momentum of `state`, whose other entries are forms of `graph`."""
        if self.momentum is None:
            return
        inputs = graph.inputs
        graph.inputs = [*state, *inputs[len(state) :]]
        [state[self.momentum.axis]] = graph.add_steps(self.steps, [self.momentum.step], len(state))
        graph.inputs = inputs


class StepEquations(NamedTuple):
    """`field` gives the state's derivative in τ. `variational` is evaluated on discs: it gives the
    Jacobian of that derivative by columns, then the section function and its time derivative."""

    field: GraphExpansion
    variational: GraphExpansion


class FlowEquations:
    """The expansions that integrate `field` in `ring`.

    `embedding` gives the state from the map's coordinates, each passed as the input of its
    variable. `projection` gives the map's coordinates, the time and the section function. As τ goes
    from 0 to 1, the step size is the increment of the time in `time_step`, and of the section
    function in `section_step`.
    """

    def __init__(self, field: FlowDefinition, ring: SeriesRing, headroom_bits: int) -> None:
        self.field = field
        self.ring = ring
        self.disc_ring = SeriesRing(0, [], ring.bits, headroom_bits)
        self.size = len(field.components) + 1
        self.embedding = self._build_embedding()
        self.projection = self._build_projection()
        self.time_step = self._build_step_equations(to_section=False)
        self.section_step = self._build_step_equations(to_section=True)

    def _make_graph(self) -> IntervalGraph:
        return IntervalGraph(self.size + self.field.parameter_count + 1, self.ring.bits)

    def _add_formulas(self, graph: IntervalGraph, indices: list[int]) -> list[IntervalForm]:
        return graph.add_steps(self.field.steps, indices, self.size)

    def _dot_with_normal(self, graph: IntervalGraph, vector: list[IntervalForm]) -> IntervalForm:
        """Return the inner product of the normal and `vector`: for a time step, its time entry."""
        if not self.field.normal:
            return vector[self.size - 1]
        pairs = zip(self.field.normal, vector, strict=False)
        return graph.add_forms(
            *(
                graph.multiply_forms(graph.make_constant(entry), component)
                for entry, component in pairs
            )
        )

    def _normalize_distance(self, graph: IntervalGraph, distance: IntervalForm) -> IntervalForm:
        """Return `distance` from the section, oriented, and divided by the period or otherwise by
        the largest entry of the normal."""
        field = self.field
        unit = graph.make_constant(max(map(abs, field.normal), default=1))
        if field.period is not None:
            [unit] = self._add_formulas(graph, [field.period])
            positive = unit.keys() == {0} and unit[0][0] > 0
            require(positive, "syntax", "the period of the section must be a positive constant")
        return graph.multiply_forms(
            distance, graph.divide_forms(graph.make_constant(field.direction), unit)
        )

    def _build_section_function(self, graph: IntervalGraph) -> IntervalForm:
        [level] = self._add_formulas(graph, [self.field.level])
        return self._normalize_distance(
            graph, graph.subtract_forms(self._dot_with_normal(graph, graph.inputs), level)
        )

    def _make_coordinate_scale(self, graph: IntervalGraph, coordinate: int) -> IntervalForm:
        """Return the factor that converts the map's `coordinate` to its variable."""
        if coordinate not in self.field.angles:
            return graph.make_constant(1)
        return graph.divide_forms(graph.make_pi(), graph.make_constant(RATIONAL_PI))

    def _build_embedding(self) -> GraphExpansion:
        field, graph = self.field, self._make_graph()
        state: list[IntervalForm] = [{} for _ in range(self.size)]
        for coordinate, axis in enumerate(field.coordinate_axes):
            state[axis] = graph.multiply_forms(
                graph.inputs[axis], self._make_coordinate_scale(graph, coordinate)
            )
        for axis, entry in enumerate(field.normal):
            if entry and axis not in field.coordinate_axes:
                [level] = self._add_formulas(graph, [field.level])
                state[axis] = graph.divide_forms(
                    graph.subtract_forms(level, self._dot_with_normal(graph, state)),
                    graph.make_constant(entry),
                )
        field.solve_momentum(graph, state)
        return self._make_expansion(graph, state)

    def _build_projection(self) -> GraphExpansion:
        graph = self._make_graph()
        point = []
        for coordinate, axis in enumerate(self.field.coordinate_axes):
            point.append(
                graph.divide_forms(
                    graph.inputs[axis], self._make_coordinate_scale(graph, coordinate)
                )
            )
        return self._make_expansion(
            graph, [*point, graph.inputs[self.size - 1], self._build_section_function(graph)]
        )

    def _make_expansion(self, graph: IntervalGraph, forms: list[IntervalForm]) -> GraphExpansion:
        outputs = list(map(graph.make_node, forms))
        return GraphExpansion(graph.nodes, outputs, self.ring)

    def _build_step_equations(self, to_section: bool) -> StepEquations:
        graph = self._make_graph()
        velocity = [*self._add_formulas(graph, self.field.components), graph.make_constant(1)]
        rate = self._normalize_distance(graph, self._dot_with_normal(graph, velocity))
        step_size = graph.divide_forms(graph.inputs[-1], rate) if to_section else graph.inputs[-1]
        derivatives = [
            graph.make_node(graph.multiply_forms(step_size, entry)) for entry in velocity
        ]
        field = GraphExpansion(graph.nodes, derivatives, self.ring)

        outputs: list[int] = []
        for variable in graph.inputs[: self.size]:
            outputs += map(
                graph.make_node, graph.differentiate_nodes(derivatives, graph.make_node(variable))
            )
        outputs += [graph.make_node(self._build_section_function(graph)), graph.make_node(rate)]
        return StepEquations(field, GraphExpansion(graph.nodes, outputs, self.disc_ring))
