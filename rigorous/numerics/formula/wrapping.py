"""Remove each `mod` or `floor` that only reduces an angle to its range.

On a circle of length 1, mod(2*x, 1) and 2*x are the same map, and the second is continuous as
written. To test a call, its integer quotient becomes a variable. If incrementing that variable
changes each component by a multiple of its period, the quotient can be replaced by 0.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from rigorous.core.exact import Interval
from rigorous.numerics.formula import tree
from rigorous.numerics.formula.parser import parse_formula
from rigorous.numerics.formula.periodicity import compute_increments
from rigorous.numerics.formula.pi_sums import PiSum, is_multiple, make_rational_sum
from rigorous.numerics.formula.program import Definitions, Program, compile_formulas
from rigorous.numerics.formula.tree import Node

_MAX_CALLS = 32
_QUOTIENT_NAME = "turns[999]"


@dataclass(frozen=True)
class Formulas:
    """The source of a map: its components, and the parameters and definitions that they use."""

    variables: tuple[str, ...]
    parameters: Mapping[str, Interval]
    definitions: Definitions
    components: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [*self.variables, *self.parameters, *(name for name, _ in self.definitions)]

    @property
    def texts(self) -> list[str]:
        return [*(text for _, text in self.definitions), *self.components]

    def compile_program(self, angles: Sequence[int] = ()) -> Program:
        """Compile the map, rescaling the variables at the indices `angles`."""
        return compile_formulas(
            self.components, self.variables, self.parameters, self.definitions, angles
        )

    def replace_text(self, position: int, text: str) -> Formulas:
        """Return a copy whose entry `position` of `texts` is `text`."""
        texts, count = self.texts, len(self.definitions)
        texts[position] = text
        definitions = tuple((name, texts[k]) for k, (name, _) in enumerate(self.definitions))
        return replace(self, definitions=definitions, components=tuple(texts[count:]))


def find_wrapped_components(formulas: Formulas, lengths: Sequence[PiSum | None]) -> list[int]:
    """Return the indices of the components that `formulas` reduce modulo their `lengths`."""
    found = set()
    for position, root, node in _find_reductions(formulas):
        for axis, change in enumerate(_compute_quotient_increments(formulas, position, root, node)):
            if change and is_multiple(change, lengths[axis]) and is_multiple(lengths[axis], change):
                found.add(axis)
    return sorted(found)


def remove_angle_reductions(formulas: Formulas, periods: Sequence[PiSum | None]) -> Formulas:
    """Return `formulas` without the calls of mod and floor that have no effect modulo `periods`."""
    for position, root, node in _find_reductions(formulas):
        changes = _compute_quotient_increments(formulas, position, root, node)
        if all(map(is_multiple, changes, periods)):
            shorter = formulas.replace_text(
                position, tree.format_tree(_remove_reduction(root, node))
            )
            return remove_angle_reductions(shorter, periods)
    return formulas


def _find_reductions(formulas: Formulas) -> Iterator[tuple[int, Node, Node]]:
    """Return for each call of mod or floor the index of its formula, that tree, and its node."""
    found = []
    for position, text in enumerate(formulas.texts):
        root = parse_formula(text, formulas.names)
        calls = (
            node for node in tree.walk_tree(root) if node.is_call("mod") or node.is_call("floor")
        )
        found += [(position, root, node) for node in calls]
    return iter(found if len(found) <= _MAX_CALLS and _QUOTIENT_NAME not in formulas.names else ())


def _compute_quotient_increments(
    formulas: Formulas, position: int, root: Node, node: Node
) -> list[PiSum | None]:
    replacement = tree.make_name(_QUOTIENT_NAME)
    if node.is_call("mod"):
        value, modulus = node.children
        replacement = tree.make_binary("-", value, tree.make_binary("*", modulus, replacement))
    text = tree.format_tree(
        tree.rewrite_tree(root, lambda part: replacement if part is node else None)
    )
    trial = replace(
        formulas.replace_text(position, text), variables=(*formulas.variables, _QUOTIENT_NAME)
    )
    return compute_increments(
        trial.compile_program(), len(formulas.variables), make_rational_sum(1)
    )


def _remove_reduction(root: Node, node: Node) -> Node:
    """Return `root` with the integer quotient of `node` replaced by 0."""

    def replace_node(part: Node) -> Node | None:
        if part is node:
            return (
                tree.strip_parentheses(node.children[0])
                if node.is_call("mod")
                else tree.make_number("0")
            )
        if node.is_call("floor") and part.kind == "sum" and node in part.children[1:]:
            index = part.children.index(node)
            words, parts = (
                part.tokens[: index - 1] + part.tokens[index:],
                part.children[:index] + part.children[index + 1 :],
            )
            return Node("sum", words, parts) if words else parts[0]
        return None

    return tree.rewrite_tree(root, replace_node)
