"""The expression graphs of one flow: initial state, vector field and final coordinates.

The state is the variables followed by the time. The section function of the state crosses 0 upward
where the map ends, or crosses an integer if the section is periodic. The inputs of each graph are
the state, the parameter ranges, and last the time scale, which multiplies the field.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, ctx

from rigorous.core.exact import Interval
from rigorous.numerics.formula.balls import BallMap, make_ball, use_working_precision
from rigorous.numerics.formula.program import RATIONAL_PI, Program
from rigorous.numerics.integration.flow import Flow
from rigorous.numerics.integration.tape import (
    ONE,
    LinearForm,
    Node,
    Tape,
    add_forms,
    make_constant,
    scale_form,
    subtract_forms,
)

_CONSTANT_BITS = 800


@dataclass(frozen=True, eq=False)
class ExpressionGraph:
    """Tape nodes in evaluation order, and the indices of the `outputs` among them."""

    nodes: list[Node]
    outputs: list[int]


class StepGraphs(NamedTuple):
    """The graphs that one kind of integration step evaluates.

    Attributes:
        field: The derivative of the state.
        variational: The Jacobian of `field` by columns, then the section function and its time
            derivative.
    """

    field: ExpressionGraph
    variational: ExpressionGraph


class FlowEquations:
    """The graphs of `flow`, with the parameters `ranges` as inputs.

    `angles` lists the map's coordinates that are in the units of a proof instead of radians.

    Attributes:
        initial_state: The state, given the map's coordinates as the inputs of the kept variables.
        final_outputs: The map's coordinates, the time and the section function.
        unscaled_field: The field without the time scale, then the section function.
        time_step: The graphs of a step whose time scale is its step size.
        section_step: Those of the step onto the section, whose time scale is the increment of the
            section function (Hénon's method).
    """

    def __init__(self, flow: Flow, ranges: Sequence[str], angles: Sequence[int]) -> None:
        self.flow, self.ranges, self.angles = flow, list(ranges), angles
        self.state_size = len(flow.variables) + 1
        self.input_count = self.state_size + len(ranges) + 1
        self.kept_axes = flow.kept_axes
        self.axes = [*self.kept_axes, *range(self.state_size, self.input_count - 1)]
        """The input indices of the map's coordinates and the parameter ranges."""
        self.has_periodic_section = flow.section is not None and flow.section.period is not None
        with use_working_precision():
            ctx.prec = _CONSTANT_BITS
            self._radian = RATIONAL_PI / _get_midpoint(arb.pi())
        self.initial_state = self._build_initial_state()
        self.final_outputs = self._build_final_outputs()
        tape, field, section_function, _ = self._record_field()
        self.unscaled_field = _build_graph(tape, [*field, section_function])
        self.time_step = self._build_step_graphs(is_section_step=False)
        self.section_step = self._build_step_graphs(is_section_step=True)

    def _record_program(
        self, tape: Tape, program: Program, state: Sequence[LinearForm]
    ) -> list[LinearForm]:
        """Record `program` of the variables `state` on `tape`, and return its outputs."""
        forms: list[LinearForm] = []
        with use_working_precision():
            ctx.prec = _CONSTANT_BITS
            constants = _evaluate_constants(program)
        for index, (op, args, value) in enumerate(program.instructions):
            tape.text = program.texts[index]
            if index in constants:
                forms.append(make_constant(constants[index]))
            elif op == "variable":
                forms.append(state[int(value or 0)])
            elif op == "parameter":
                forms.append(tape.inputs[self.state_size + self.ranges.index(str(value))])
            elif op == "power":
                forms.append(tape.record_power(forms[args[0]], int(value or 0)))
            else:
                forms.append(tape.record_operation(op, [forms[k] for k in args]))
        return [forms[k] for k in program.outputs]

    def _record_field(self) -> tuple[Tape, list[LinearForm], LinearForm, LinearForm]:
        """Return a new tape, the field, the section function and its time derivative."""
        tape = Tape(self.input_count)
        *field, level, period = self._record_program(tape, self.flow.program, tape.inputs)
        field.append(make_constant(1))
        section = self.flow.section
        if section is None:
            return (
                tape,
                field,
                subtract_forms(tape.inputs[self.state_size - 1], level),
                make_constant(1),
            )
        sign = section.direction
        factor = sign / period[ONE] if period else sign / max(map(abs, section.normal))
        section_function = subtract_forms(_dot_normal(section.normal, tape.inputs), level)
        return (
            tape,
            field,
            scale_form(section_function, factor),
            scale_form(_dot_normal(section.normal, field), factor),
        )

    def _build_initial_state(self) -> ExpressionGraph:
        tape = Tape(self.input_count)
        level = self._record_program(tape, self.flow.program, tape.inputs)[-2]
        state: list[LinearForm] = [{} for _ in range(self.state_size)]
        for m, axis in enumerate(self.kept_axes):
            state[axis] = scale_form(tape.inputs[axis], 1 / self._radian if m in self.angles else 1)
        if section := self.flow.section:
            remainder = subtract_forms(level, _dot_normal(section.normal, state))
            state[section.dropped_axis] = scale_form(
                remainder, 1 / section.normal[section.dropped_axis]
            )
        if momentum := self.flow.energy_level:
            [state[momentum.axis]] = self._record_program(tape, momentum.program, state)
        return _prune_graph(_build_graph(tape, state))

    def _build_final_outputs(self) -> ExpressionGraph:
        tape, _, section_function, _ = self._record_field()
        point = [
            scale_form(tape.inputs[axis], self._radian if m in self.angles else 1)
            for m, axis in enumerate(self.kept_axes)
        ]
        return _prune_graph(
            _build_graph(tape, [*point, tape.inputs[self.state_size - 1], section_function])
        )

    def _build_step_graphs(self, is_section_step: bool) -> StepGraphs:
        tape, field, section_function, rate = self._record_field()
        time_scale = tape.inputs[-1]
        if is_section_step:
            tape.text = ""
            time_scale = tape.record_operation("/", [time_scale, rate])
        scaled_field = _build_graph(
            tape, [tape.record_product(time_scale, entry) for entry in field]
        )
        columns = [
            tape.record_derivatives(scaled_field.outputs, axis) for axis in range(self.state_size)
        ]
        outputs = [
            *(entry for column in columns for entry in column),
            *map(tape.get_node_index, (section_function, rate)),
        ]
        return StepGraphs(scaled_field, ExpressionGraph(tape.nodes, outputs))


def _dot_normal(normal: Sequence[Fraction], vector: Sequence[LinearForm]) -> LinearForm:
    return add_forms(*map(scale_form, vector, normal))


def _build_graph(tape: Tape, outputs: list[LinearForm]) -> ExpressionGraph:
    indices = list(map(tape.get_node_index, outputs))
    return ExpressionGraph(list(tape.nodes), indices)


def _prune_graph(graph: ExpressionGraph) -> ExpressionGraph:
    """Return `graph` with each node that no output depends on replaced by the constant 0."""
    used = set(graph.outputs)
    for index in reversed(range(len(graph.nodes))):
        if index in used:
            node = graph.nodes[index]
            used.update(node.args, (argument for argument, _ in node.terms))
    nodes = [
        node if index in used or node.op == "input" else Node("sum")
        for index, node in enumerate(graph.nodes)
    ]
    return ExpressionGraph(nodes, graph.outputs)


def _evaluate_constants(program: Program) -> Mapping[int, Fraction]:
    """Approximate the instructions that depend on no variable and no range, keyed by index."""
    steps = program.instructions
    placeholder: Interval = (Fraction(0), Fraction(0))
    ranges = {str(step.value): placeholder for step in steps if step.op == "parameter"}
    evaluator = BallMap(program, ranges)
    balls: dict[int, Any] = {}
    for index, (op, args, value) in enumerate(steps):
        if op in ("constant", "pi"):
            balls[index] = evaluator.constants[index]
        elif args and op != "where" and all(k in balls for k in args):
            result = _apply_operation(evaluator, op, [balls[k] for k in args], value)
            if result.is_finite():
                balls[index] = result
    return {
        index: steps[index].value if steps[index].op == "constant" else _get_midpoint(result)  # type: ignore[misc]
        for index, result in balls.items()
    }


def _apply_operation(evaluator: BallMap, op: str, arguments: list[Any], value: Any) -> Any:
    a, b = arguments[0], arguments[-1]
    arithmetic = {"+": a + b, "-": a - b, "*": a * b, "/": a / b, "neg": -a}
    if op in arithmetic:
        return arithmetic[op]
    return (
        evaluator.compute_power(a, value)
        if op == "power"
        else evaluator.apply_function(op, *arguments)
    )


def _get_midpoint(value: Any) -> Fraction:
    if abs(value) < make_ball(Fraction(1, 2**_CONSTANT_BITS)):
        return Fraction(0)
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
