"""Parse the keys `hamiltonian` and `energy` of a [system] table.

The checker derives the field and the eliminated momentum, and its steps are decompiled here.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from rigorous.checker.kernel.limits import Rejected
from rigorous.checker.systems.flow_map import FlowSystem as CheckerFlow
from rigorous.checker.systems.hamiltonian import solve_energy_level
from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.numerics.formula import symbolic
from rigorous.numerics.formula.decompilation import decompile_steps
from rigorous.numerics.formula.program import compile_formulas
from rigorous.numerics.integration.flow import EnergyLevel, Hamiltonian, Section
from rigorous.numerics.systems.encoding import encode_parameters
from rigorous.problem import equations
from rigorous.problem.definitions import Declarations

LOCATION = "[system] hamiltonian"


def read_hamiltonian_text(table: values.Table, variables: Sequence[str]) -> str:
    """Return the formula H of `table`, a string or a SymPy expression in `variables`."""
    if "flow" in table:
        raise InputError(
            "[system] has both flow and hamiltonian; remove flow, which is derived from hamiltonian"
        )
    if len(variables) % 2:
        raise InputError(
            f"{LOCATION} needs an even number of variables, the positions and then their momenta "
            f"in the same order, but there are {len(variables)}"
        )
    source = table.content["hamiltonian"]
    if equations.is_function(source) or values.is_list(source):
        raise InputError(
            f'{LOCATION} must be one formula, such as "p^2/2 - cos(q)", or a SymPy expression'
        )
    return symbolic.convert_to_formula(source, LOCATION)


def derive_field(
    text: str, declarations: Declarations, time: str | None
) -> tuple[Hamiltonian, tuple[str, ...], Declarations]:
    """Differentiate the Hamiltonian `text`, in the names of `declarations` and the `time`.

    Returns:
        The Hamiltonian, the components of its field, and `declarations` with the auxiliary
        definitions that those use.

    Raises:
        InputError: `text` is malformed or not smooth.
    """
    formula = declarations.normalise_formula(text)
    declarations.build_formulas([formula]).compile_program()  # Its errors cite the source text.
    system = _create_checker_system(formula, declarations, time)
    components, shared = decompile_steps(
        system.formulas, system.field.components, [*declarations.names, *declarations.functions]
    )
    definitions = {**declarations.definitions, **shared}
    extended = Declarations(declarations.variables, declarations.parameters, definitions)
    return Hamiltonian(formula, frozenset(shared)), components, extended


def build_energy_level(
    hamiltonian: Hamiltonian, declarations: Declarations, section: Section
) -> EnergyLevel:
    """Return the momentum that `section` eliminates on the energy level of `hamiltonian`.

    Raises:
        InputError: `section` does not fix one position, or H is not quadratic in its momentum.
    """
    variables, axis = declarations.variables, section.dropped_axis
    position_count = len(variables) // 2
    if axis >= position_count or sum(map(bool, section.normal)) > 1:
        example = [1] + [0] * (len(variables) - 1)
        raise InputError(
            "with energy, [system] section must fix one of the positions "
            f"{', '.join(variables[:position_count])}, so its normal has one nonzero entry, as in "
            f"{example}. The variables are the positions and then the momenta"
        )
    energy, momentum_axis = hamiltonian.energy or "0", axis + position_count
    system = _create_checker_system(hamiltonian.formula, declarations, None, energy)
    parser = system.formulas.parser
    sign = section.direction if section.normal[axis] > 0 else -section.direction
    try:
        steps = parser.parse_text(hamiltonian.formula), parser.parse_text(energy)
        step = solve_energy_level(parser, *steps, momentum_axis, sign)
    except Rejected as error:
        raise InputError(
            f"{LOCATION} cannot be solved for {variables[momentum_axis]}: {error.args[1]}"
        ) from None
    formulas, shared = decompile_steps(system.formulas, [step], declarations.names)
    program = compile_formulas(formulas, variables, declarations.parameters, tuple(shared.items()))
    return EnergyLevel(momentum_axis, program)


def list_solvable_axes(hamiltonian: Hamiltonian, declarations: Declarations) -> tuple[int, ...]:
    """Return the positions that a section of the energy level may fix, or raise InputError."""
    count = len(declarations.variables)
    axes, errors = [], []
    for axis in range(count // 2):
        normal = tuple(Fraction(other == axis) for other in range(count))
        try:
            build_energy_level(hamiltonian, declarations, Section(normal, "0", 1))
            axes.append(axis)
        except InputError as error:
            errors.append(error)
    if not axes:
        raise errors[0]
    return tuple(axes)


def with_energy(hamiltonian: Hamiltonian | None, energy: str, count: int) -> Hamiltonian:
    """Return `hamiltonian`, of `count` variables, with the level `energy`, or raise InputError."""
    if hamiltonian is None:
        raise InputError(
            "[system] energy is a level of hamiltonian; give hamiltonian in place of flow, with "
            "the positions and then the momenta as variables"
        )
    if count == 2:
        raise InputError(
            "[system] energy needs at least 2 degrees of freedom: with one, a section of the "
            "energy level has no coordinates"
        )
    return replace(hamiltonian, energy=energy)


def _create_checker_system(
    formula: str, declarations: Declarations, time: str | None, energy: str = "0"
) -> CheckerFlow:
    """Return the checker's system for the Hamiltonian `formula`, with the names of `energy`."""
    used = declarations.build_formulas([formula, energy])
    value: dict[str, Any] = {
        "variables": [name for name in declarations.variables if name != time],
        "hamiltonian": formula,
        "definitions": used.definitions,
        "parameters": encode_parameters(used.parameters),
        "periodic": [],
    }
    try:
        return CheckerFlow(value | ({"time": time} if time else {}))
    except Rejected as error:
        raise InputError(f"[system] {error.args[1].removeprefix('the ')}") from None
