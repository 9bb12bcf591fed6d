"""The map of a flow on one small box: its first return to a section, or its map over a time.

Coordinate m of the map is scaled like the variable that it keeps, and is in units of 2^-bits.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..kernel.kinds import Interval
from ..kernel.limits import require
from .composition import AffineEnclosure, EnclosureChain
from .events import round_matrix
from .exact_graph import MODE_OPERATIONS, PARTIAL_OPERATIONS, ExactForm, ExactGraph
from .model import FlowModel
from .series import SeriesEvaluator
from .solver import OdeSolver


class MapEnclosure(NamedTuple):
    """The map on a box: `affine` encloses it with `image` as the point d, and `time` its time."""

    image: list[int]
    affine: AffineEnclosure
    time: Interval


class CoordinateChange:
    """A smooth map between two sets of scaled variables, given by `forms` of `graph`.

    Its arguments are the inputs numbered `axes`. It must depend on no other variable.
    `value_nodes` are its components, and `derivative_nodes` the rows of its Jacobian in turn.
    """

    def __init__(
        self, model: FlowModel, graph: ExactGraph, forms: list[ExactForm], axes: Sequence[int]
    ) -> None:
        self.model = model
        model.has_removable_singularity |= graph.has_removable_singularity
        self.axes = axes
        gradients = model.differentiate_forms(graph, forms)
        derivatives = [gradient[axis] for gradient in gradients for axis in axes]
        self.graph = graph
        self.value_nodes = list(map(graph.make_node, forms))
        self.derivative_nodes = list(map(graph.make_node, derivatives))
        self._domain = self._create_evaluator(
            graph.find_nodes(MODE_OPERATIONS + PARTIAL_OPERATIONS)
        )
        self._values = self._create_evaluator(self.value_nodes)
        self._derivatives = self._create_evaluator(self.derivative_nodes)

    def enclose_box(
        self, center: Sequence[int], radii: Sequence[int]
    ) -> tuple[list[int], AffineEnclosure]:
        """Return a point d, and its enclosure on the box with `center` and `radii`."""
        settings, count = self.model.settings, len(self.axes)
        point, errors = [[0]] * self.model.size, [0] * self.model.size
        for axis, value, radius in zip(self.axes, center, radii, strict=True):
            point[axis], errors[axis] = [value], radius
        self._domain.evaluate_inputs(point, errors)  # So the map is analytic on the whole box.
        self._derivatives.evaluate_inputs(point, errors)
        self._values.evaluate_inputs(point, [0] * self.model.size)
        entries = [series.get_range() for series in self._derivatives.outputs]
        rows = [entries[start : start + count] for start in range(0, len(entries), count)]
        enclosure = round_matrix(
            rows, settings.bits - settings.jacobian_bits, settings.jacobian_bits
        )
        enclosure.errors = [series.error for series in self._values.outputs]
        return [series.coefficients[0] for series in self._values.outputs], enclosure

    def _create_evaluator(self, outputs: list[int]) -> SeriesEvaluator:
        model, graph = self.model, self.graph
        bits = model.settings.bits
        evaluator = SeriesEvaluator(graph.nodes, outputs, model.size, model.parameters, bits, 1)
        evaluator.set_modes({})
        return evaluator


class PoincareMap:
    """The map that the field of `model` defines by its section, or else by its step."""

    def __init__(self, model: FlowModel) -> None:
        self.model = model
        field = model.field
        graph = model.create_graph()
        self.start_chart = CoordinateChange(
            model, graph, self._build_start(graph), field.coordinate_axes
        )
        graph = model.create_graph()
        coordinates = [
            graph.divide_forms(
                graph.make_node_form(1 + axis), model.read_angle_unit(graph, coordinate)
            )
            for coordinate, axis in enumerate(field.coordinate_axes)
        ]
        self.end_chart = CoordinateChange(model, graph, coordinates, range(model.size))
        self._duration = None if field.normal else self._enclose_constant(field.level)
        if field.period is not None:
            is_positive = self._enclose_constant(field.period)[0] > 0
            require(is_positive, "syntax", "the period of the section must be positive")

    def start_solver(self, center: Sequence[int], radii: Sequence[int]) -> OdeSolver:
        """Return a solver for the box of the map's coordinates with `center` and `radii`."""
        state, enclosure = self.start_chart.enclose_box(center, radii)
        chain = EnclosureChain(list(radii))
        chain.append_map(enclosure)
        return OdeSolver(self.model, state, chain, self._duration)

    def finish_solver(self, solver: OdeSolver) -> MapEnclosure:
        """Return the map's enclosure from `solver`, which has reached its end."""
        if solver.time is None:
            raise ValueError("the solver has not reached its end")
        image, enclosure = self.end_chart.enclose_box(solver.center, solver.chain.deviations)
        return MapEnclosure(image, enclosure.compose_after(solver.chain.compose_all()), solver.time)

    def enclose_box(
        self, center: Sequence[int], radii: Sequence[int], steps: Sequence[int]
    ) -> MapEnclosure:
        """Enclose the map on the box with `center` and `radii`, by steps of the lengths `steps`.

        Raises:
            Undefined: If the map is not shown to be defined and smooth on the box.
        """
        solver = self.start_solver(center, radii)
        solver.run_steps(steps)
        return self.finish_solver(solver)

    def _enclose_constant(self, position: int) -> Interval:
        model = self.model
        graph = model.create_graph()
        chart = CoordinateChange(model, graph, [model.read_formula(graph, position)], [0])
        [value], enclosure = chart.enclose_box([0], [0])
        return value - enclosure.errors[0], value + enclosure.errors[0]

    def _build_start(self, graph: ExactGraph) -> list[ExactForm]:
        """Return the scaled state on the section, or at the time 0, from the map's coordinates."""
        model, field = self.model, self.model.field
        state: list[ExactForm] = [{} for _ in range(model.size)]
        for coordinate, axis in enumerate(field.coordinate_axes):
            state[axis] = graph.multiply_forms(
                graph.inputs[axis], model.read_angle_unit(graph, coordinate)
            )
        for axis, entry in enumerate(field.normal):
            if entry and axis not in field.coordinate_axes:
                others = graph.add_forms(*map(graph.scale_form, state, field.normal))
                distance = graph.subtract_forms(model.read_formula(graph, field.level), others)
                state[axis] = graph.scale_form(distance, 1 / entry)
        field.solve_momentum(graph, state)
        pairs = zip(state, model.scales, strict=True)
        return [graph.scale_form(form, 1 / scale) for form, scale in pairs]
