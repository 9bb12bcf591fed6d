"""A flow's field, surfaces and charts in floating point, generated from the checker's model.

In a batch, the last axis of every array runs over the orbits. An *extended state* has the state
in its first row, and in each further row the state's derivative by one coordinate of the map.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rigorous.checker.flows.equations import FlowDefinition
from rigorous.checker.integrator.model import FlowModel, IntegratorSettings
from rigorous.checker.integrator.poincare_map import CoordinateChange, PoincareMap
from rigorous.core.ragged import Floats, Mask
from rigorous.numerics.integration.floating.codegen import CompiledNodes

_MODEL_BITS = 56
_SIGN_SAMPLES = 64


class FloatChart:
    """The `chart` between the coordinates of the map and the state."""

    def __init__(self, chart: CoordinateChange) -> None:
        self._axes = list(chart.axes)
        self._size = chart.model.size
        self._output_count = len(chart.value_nodes)
        outputs = chart.value_nodes + chart.derivative_nodes
        self._function = CompiledNodes(chart.graph.nodes, outputs, self._size)

    def map_points(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the images of the columns of `points`, and the Jacobians."""
        count = points.shape[1]
        inputs = np.zeros((self._size, count))
        inputs[self._axes] = points
        outputs = self._function.evaluate_columns(inputs, inputs[:0])
        values, derivatives = np.split(outputs, [self._output_count])
        return values, derivatives.reshape(self._output_count, len(self._axes), count)


class FloatField:
    """The equation `field`, which has no range of parameters.

    `section` is the index of the section among the surfaces. Without one, `duration` is the step.
    With `reverse`, the time runs backwards, which gives the inverse map.
    """

    def __init__(self, field: FlowDefinition, reverse: bool = False) -> None:
        size = self.size = len(field.components) + field.has_time
        settings = IntegratorSettings(_MODEL_BITS, 1, _MODEL_BITS, 1, 0, [0] * size)
        model = FlowModel(field, [], settings)
        poincare_map = PoincareMap(model)
        self.start_chart = FloatChart(poincare_map.start_chart)
        self.end_chart = FloatChart(poincare_map.end_chart)
        self.coordinate_axes = field.coordinate_axes
        self.variable_count = len(field.components)
        time_direction = -1 if reverse else 1
        self.section, self.orientation = model.section, model.orientation * time_direction
        self.duration = np.inf if field.normal else _evaluate_constant(model, field.level)

        graph, surfaces = model.graph, model.surfaces
        nodes = graph.nodes
        self.is_floor = np.array([surface.is_floor for surface in surfaces], dtype=bool)
        self.switches = np.array([surface.switches for surface in surfaces], dtype=bool)

        def compile_nodes(outputs: Sequence[int]) -> CompiledNodes:
            return CompiledNodes(nodes, outputs, size, [surface.node for surface in surfaces])

        def compile_rates(outputs: Sequence[int]) -> CompiledNodes:
            forms = [graph.scale_form({t: graph.unit}, time_direction) for t in outputs]
            return compile_nodes(list(map(graph.make_node, forms)))

        is_nonzero = [nodes[t].factors != (Fraction(0),) for t in model.jacobian]
        self.nonzero_entries = np.flatnonzero(is_nonzero)
        entries = [model.jacobian[index] for index in self.nonzero_entries]
        self.linearization = compile_rates(model.velocity + entries)
        """The velocity, and then the `nonzero_entries` of the flattened Jacobian."""
        self.surface_values = compile_nodes([surface.value for surface in surfaces])
        self.surface_rates = compile_rates([surface.rate for surface in surfaces])
        self.surface_gradients = compile_nodes([t for own in surfaces for t in own.gradient])
        self.is_positive = self._find_positive_variables()

    def linearize_field(self, states: Floats, modes: Floats) -> tuple[Floats, Floats]:
        """Return the velocities and the field's Jacobians at `states`, for `modes`."""
        size, count = states.shape
        outputs = self.linearization.evaluate_columns(states, modes)
        jacobians = np.zeros((size * size, count))
        jacobians[self.nonzero_entries] = outputs[size:]
        return outputs[:size], jacobians.reshape(size, size, count)

    def compute_slopes(self, extended: Floats, modes: Floats, out: Floats | None = None) -> Floats:
        """Return the time derivatives of the `extended` states for `modes`, in `out` if given."""
        slopes = np.empty_like(extended) if out is None else out
        slopes[0], jacobians = self.linearize_field(extended[0], modes)
        np.einsum("ijc,mjc->mic", jacobians, extended[1:], out=slopes[1:])
        return slopes

    def compute_entry_sizes(self, states: Floats, modes: Floats) -> Floats:
        """Return the absolute values of the `nonzero_entries` at `states`, for `modes`."""
        return abs(self.linearization.evaluate_columns(states, modes)[self.size :])

    def convert_to_modes(self, values: Floats) -> Floats:
        """Return the floor or sign of `values`, whose last two axes are surfaces and orbits."""
        signs = np.where(values < 0, -1.0, 1.0)
        return np.where(self.is_floor[:, None], np.floor(values), signs)

    def find_modes(self, states: Floats) -> Floats:
        """Return the modes at `states`. A surface depends only on the modes of earlier ones."""
        modes = np.ones((len(self.switches), states.shape[1]))
        for _ in self.switches:
            previous = modes
            modes = self.convert_to_modes(self.surface_values.evaluate_columns(states, modes))
            if np.array_equal(modes, previous):
                break
        return modes

    def _find_positive_variables(self) -> Mask:
        """Guess which variables stay positive together, as populations and concentrations do."""
        rng = np.random.default_rng(0)
        shape = self.size, _SIGN_SAMPLES
        magnitudes = 10 ** rng.uniform(-2, 2, shape)
        signs = rng.choice([-1.0, 1.0], shape)
        is_positive = np.arange(self.size) < self.variable_count
        previous_count = None
        while is_positive.sum() != previous_count:
            previous_count = is_positive.sum()
            for axis in np.flatnonzero(is_positive):
                states = np.where(is_positive[:, None], magnitudes, signs * magnitudes)
                states[axis] = 0
                with np.errstate(all="ignore"):
                    velocities = self.linearization.evaluate_columns(
                        states, self.find_modes(states)
                    )
                is_positive[axis] = not (velocities[axis] < 0).any()
        return is_positive


def _evaluate_constant(model: FlowModel, position: int) -> float:
    graph = model.create_graph()
    output = graph.make_node(model.read_formula(graph, position))
    return CompiledNodes(graph.nodes, [output], 0).evaluate_point([], [])[0]
