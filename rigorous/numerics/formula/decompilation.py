"""Convert steps of the checker's parser back to formulas."""

from collections.abc import Collection, Sequence
from fractions import Fraction

from rigorous.checker.arithmetic.expression_graph import find_required_steps
from rigorous.checker.systems.formula_map import FormulaSystem
from rigorous.numerics.formula import tree
from rigorous.numerics.formula.parser import parse_formula
from rigorous.numerics.formula.tracing import format_components


def decompile_steps(
    system: FormulaSystem, outputs: Sequence[int], reserved_names: Collection[str]
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Return formulas for the steps `outputs` of `system`, and definitions of their common parts.

    The definitions are in dependency order, and their names avoid `reserved_names`.
    """
    nodes: dict[int, tree.Node] = {}
    for index in find_required_steps(system.steps, outputs):
        if system.steps[index].operation != "branches":
            nodes[index] = _decompile_step(system, index, nodes)
    return format_components([nodes[index] for index in outputs], reserved_names)


def _decompile_step(system: FormulaSystem, index: int, nodes: dict[int, tree.Node]) -> tree.Node:
    operation, a, b, number = system.steps[index]
    match operation:
        case "constant":
            return _make_constant(number)
        case "pi":
            return tree.make_name("pi")
        case "variable":
            return tree.make_name(system.value["variables"][a])
        case "parameter":
            return tree.make_name(list(system.ranges)[a])
        case "+" | "-" | "*" | "/":
            return tree.make_binary(operation, nodes[a], nodes[b])
        case "^":
            return tree.make_binary("^", nodes[a], _make_constant(number))
        case "min" | "max":
            return tree.make_call(operation, nodes[a], nodes[b])
        case "where":
            branches = system.steps[b]
            condition = tree.make_binary("<", nodes[a], tree.make_number("0"))
            return tree.make_call("where", condition, nodes[branches.a], nodes[branches.b])
    return tree.make_call(operation, nodes[a])


def _make_constant(number: Fraction) -> tree.Node:
    return parse_formula(str(number), ())
