"""Parse the vector field of a flow, and the constants of its section or step."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import format_number
from rigorous.numerics import domain
from rigorous.numerics.formula import symbolic
from rigorous.numerics.formula.interval_arrays import IntervalArrayMap
from rigorous.numerics.formula.periodicity import compute_increments
from rigorous.numerics.formula.pi_sums import PiSum, evaluate_constants, format_pi_multiple
from rigorous.numerics.formula.program import Program
from rigorous.numerics.formula.tracing import trace_function
from rigorous.numerics.formula.wrapping import Formulas
from rigorous.numerics.integration.flow import Hamiltonian
from rigorous.problem import equations
from rigorous.problem.definitions import Declarations
from rigorous.problem.functions import TimeVariable, bind_arguments
from rigorous.problem.hamiltonian import derive_field, read_hamiltonian_text, with_energy

_LOCATION = "[system] flow"


@dataclass(frozen=True)
class VectorField:
    """x' = components(x, time). The variables of `program` are x and then the time."""

    variables: tuple[str, ...]
    time: str | None
    components: tuple[str, ...]
    declarations: Declarations
    program: Program
    hamiltonian: Hamiltonian | None = None

    @property
    def uses_time(self) -> bool:
        """Whether some component depends on the time."""
        return len(self.variables) in _find_used_variables(self.program)

    def build_formulas(self, constants: Sequence[str] = ()) -> Formulas:
        """Return the components and then `constants`, with all the names that define them."""
        outputs = [*self.components, *constants]
        source = (
            [self.hamiltonian.formula, self.hamiltonian.energy or "0"] if self.hamiltonian else []
        )
        formulas = self.declarations.build_formulas([*outputs, *source])
        return replace(formulas, components=formulas.components[: len(outputs)])

    def find_changed_component(self, axis: int, shift: PiSum) -> str | None:
        """Describe a component that is not provably invariant when `shift` is added on `axis`.

        The result is None if all components are invariant, and on an energy level H too.
        """
        if self.hamiltonian:
            text = self.hamiltonian.formula
            program = self._compile_constant(text) if self.hamiltonian.energy else self.program
            is_invariant = all(change == {} for change in compute_increments(program, axis, shift))
            subject = "the hamiltonian" if self.hamiltonian.energy else "the gradient of"
            return None if is_invariant else f"{subject} {text[:80]!r}"
        changes = compute_increments(self.program, axis, shift)
        for name, text, change in zip(self.variables, self.components, changes, strict=True):
            if change != {}:
                return f"the formula for {name}', {text[:80]!r},"
        return None

    def parse_constant(self, value: Any, location: str) -> str:
        """Return the text of `value`: a number, or a formula in the parameters alone.

        Raises:
            InputError: `value`, given at `location`, is malformed, depends on a variable or the
                time, or may not be finite.
        """
        if not domain.is_formula(value):
            return format_number(values.parse_number(value, location))
        try:
            text = self.declarations.normalise_formula(symbolic.convert_to_formula(value, location))
            program = self._compile_constant(text)
        except InputError as error:
            raise InputError(f"{location} must be a number or a formula: {error}") from None
        if used := _find_used_variables(program):
            raise InputError(
                f"{location} may use only the parameters, but {text[:80]!r} depends on "
                f"{self.declarations.variables[min(used)]}"
            )
        if not np.isfinite(self._enclose_constant(text)).all():
            raise InputError(f"{location}, {text[:80]!r}, may be undefined or too large")
        return text

    def parse_positive_constant(self, value: Any, location: str) -> str:
        """Parse `value` like `parse_constant`, and also require it to be provably positive."""
        text = self.parse_constant(value, location)
        low, high = self._enclose_constant(text)
        if low <= 0:
            finding = "is not" if high <= 0 or text == "0" else "is not provably so"
            raise InputError(f"{location} must be positive, and {text[:80]!r} {finding}")
        return text

    def iterate_exact_values(self, text: str) -> Iterator[tuple[str, PiSum]]:
        """Yield (text, exact value) for `text` as written, then for the multiple of π it rounds.

        Nothing is yielded unless `text` is a sum of rational multiples of powers of π.
        """
        program = self._compile_constant(text)
        exact = evaluate_constants(program)[program.outputs[0]]
        if exact is None:
            return
        yield text, exact
        if exact.keys() == {0}:
            rational = domain.Constant((exact[0], exact[0]), exact)
            if multiple := rational.find_pi_multiple(floats_too=True):
                yield format_pi_multiple(multiple), {1: multiple}

    def estimate_constant(self, text: str) -> float:
        """Return the midpoint of an enclosure of the constant `text`."""
        return sum(self._enclose_constant(text)) / 2

    def _compile_constant(self, text: str) -> Program:
        return self.declarations.build_formulas([text]).compile_program()

    def _enclose_constant(self, text: str) -> tuple[float, float]:
        evaluator = IntervalArrayMap(self._compile_constant(text), self.declarations.parameters, 1)
        with np.errstate(all="ignore"):
            bounds = evaluator.stack_results(evaluator.evaluate_map([]))
        return float(bounds.low[0, 0]), float(bounds.high[0, 0])


def _find_used_variables(program: Program) -> set[int]:
    return {int(step.value or 0) for step in program.instructions if step.op == "variable"}


def read_field(table: values.Table, variables: tuple[str, ...]) -> VectorField:
    """Return the field in `variables` that the [system] `table` defines, or raise InputError."""
    time = table.get_optional("time", _parse_time_name)
    names = equations.read_names(table, [*variables, time] if time else variables)
    time_name = time or _make_unique_name("t", names.declared)
    key = equations.get_field_key(table)
    source = table.content[key]
    shared: dict[str, str] = {}
    if key == "hamiltonian":
        components: tuple[str, ...] = (read_hamiltonian_text(table, variables),)
    elif equations.is_function(source):
        function = bind_arguments(
            source, names, _LOCATION, TimeVariable(time_name, time is not None)
        )
        components, shared = trace_function(
            function, variables, [*names.declared, time_name], _LOCATION
        )
    else:
        components = table.get_required("flow", equations.make_components_reader(len(variables)))
    for text in components:
        _reject_equation(text, key)

    def build_field(time: str | None) -> VectorField:
        arguments = (*variables, time) if time else variables
        declarations = Declarations(arguments, names.parameters, names.definitions | shared)
        hamiltonian, texts = None, components
        if key == "hamiltonian":
            hamiltonian, texts, declarations = derive_field(components[0], declarations, time)
        formulas = declarations.build_formulas(texts)
        program = formulas.compile_program()
        return VectorField(variables, time, formulas.components, declarations, program, hamiltonian)

    try:
        field = build_field(time)
    except InputError as error:
        try:
            build_field(time_name)
        except InputError:
            raise error from None
        raise InputError(
            f"[system] {key} uses {time_name}, which is not declared. If it is the time, add "
            f'time = "{time_name}" to [system]'
        ) from None
    energy = table.get_optional("energy", field.parse_constant)
    if energy is None:
        return field
    return replace(field, hamiltonian=with_energy(field.hamiltonian, energy, len(variables)))


def _parse_time_name(value: Any, location: str) -> str:
    if domain.is_formula(value):
        return equations.read_declared_name(value, location)
    raise InputError(
        f'{location} is the name of the time, such as "t", not {values.format_value(value)}; the '
        "length of "
        "time that the map takes is its step"
    )


def _make_unique_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _reject_equation(text: str, key: str) -> None:
    left, equals, right = text.partition("=")
    if equals and not {"<", ">", "(", "!"} & set(left) and not right.startswith("="):
        sides = "sides, in the order of the variables" if key == "flow" else "side"
        raise InputError(
            f"[system] {key} takes only the right-hand {sides}: write "
            f"{right.strip()[:80]!r} for {text[:80]!r}"
        )
