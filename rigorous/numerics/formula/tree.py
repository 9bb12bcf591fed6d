"""The syntax tree of a formula in the certificate's grammar, and its formatting."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce

from rigorous.core.errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 90

CONDITIONS = ("compare", "and", "or", "not")
_PRECEDENCE = {"compare": 0, "sum": 1, "product": 2, "signed": 3, "power": 4}
_ATOM = 5


@dataclass(frozen=True, eq=False)
class Node:
    """A node of a syntax tree. Its `kind` determines its tokens:

    number, name: the text. call: the function. signed: the sign. power, group: none.
    sum, product, compare: the operators between the children.
    The kinds and, or and not exist only while a condition is being parsed.
    """

    kind: str
    tokens: tuple[str, ...] = ()
    children: tuple[Node, ...] = ()
    span: tuple[int, int] = (0, 0)
    """The start and end of the node in its source text."""

    def is_call(self, function: str) -> bool:
        """Return whether this node is a call of `function`."""
        return self.kind == "call" and self.tokens[0] == function


def make_number(text: str) -> Node:
    """Return the node for the numeric literal `text`."""
    return Node("number", (text,))


def make_name(text: str) -> Node:
    """Return the node for the identifier `text`."""
    return Node("name", (text,))


def make_call(function: str, *arguments: Node) -> Node:
    """Return the node for `function` applied to `arguments`."""
    return Node("call", (function,), arguments)


def make_binary(operator: str, left: Node, right: Node) -> Node:
    """Return the node for `left` `operator` `right`, flattening left-associative chains."""
    if operator == "^":
        return Node("power", (), (left, right))
    kind = "sum" if operator in "+-" else "product" if operator in "*/" else "compare"
    if left.kind == kind != "compare":
        return Node(kind, (*left.tokens, operator), (*left.children, right))
    return Node(kind, (operator,), (left, right))


def strip_parentheses(node: Node) -> Node:
    """Return `node` without its enclosing parentheses."""
    while node.kind == "group":
        node = node.children[0]
    return node


def is_condition(node: Node) -> bool:
    """Return whether `node` is a comparison, or a Boolean combination of comparisons."""
    return strip_parentheses(node).kind in CONDITIONS


def make_conditional(condition: Node, if_true: Node, if_false: Node) -> Node:
    """Return `if_true if condition else if_false` as calls of `where` with one comparison each."""
    condition = strip_parentheses(condition)
    tests = reversed(condition.children)
    match condition.kind:
        case "not":
            return make_conditional(condition.children[0], if_false, if_true)
        case "and":
            return reduce(lambda rest, test: make_conditional(test, rest, if_false), tests, if_true)
        case "or":
            return reduce(lambda rest, test: make_conditional(test, if_true, rest), tests, if_false)
    return make_call("where", condition, strip_parentheses(if_true), strip_parentheses(if_false))


def convert_to_value(node: Node) -> Node:
    """Return `node` as a number: a condition becomes 1 where it is true and 0 elsewhere."""
    if not is_condition(node):
        return node
    return replace(make_conditional(node, make_number("1"), make_number("0")), span=node.span)


def walk_tree(node: Node) -> Iterator[Node]:
    """Yield `node` and its descendants, each once even if it is shared."""
    stack, seen = [node], {node}
    while stack:
        node = stack.pop()
        yield node
        unvisited = [part for part in dict.fromkeys(node.children) if part not in seen]
        seen.update(unvisited)
        stack += unvisited


def collect_names(node: Node) -> set[str]:
    """Return the identifiers that occur in `node`."""
    return {part.tokens[0] for part in walk_tree(node) if part.kind == "name"}


def rewrite_tree(node: Node, rule: Callable[[Node], Node | None]) -> Node:
    """Return a copy of `node` in which `rule` replaces each node for which it is not None."""
    if (replacement := rule(node)) is not None:
        return replacement
    parts = []
    for part in node.children:
        parts.append(rewrite_tree(part, rule))
    return replace(node, children=tuple(parts))


def substitute_names(template: Node, arguments: Mapping[str, Node]) -> Node:
    """Return `template` with each identifier that is a key of `arguments` replaced by its value."""
    return rewrite_tree(
        template, lambda n: arguments.get(n.tokens[0]) if n.kind == "name" else None
    )


def format_tree(node: Node, min_precedence: int = 0) -> str:
    """Format `node`, in parentheses if its precedence is below `min_precedence`.

    Raises:
        InputError: The text is longer than MAX_LENGTH.
    """
    precedence = _PRECEDENCE.get(node.kind, _ATOM)
    texts = []
    for part, needed in zip(node.children, _list_operand_precedences(node), strict=True):
        texts.append(format_tree(strip_parentheses(part) if node.kind == "call" else part, needed))
        if sum(map(len, texts)) > MAX_LENGTH:
            raise InputError(f"a formula is longer than the limit of {MAX_LENGTH} characters")
    text = _join_operands(node, texts)
    return text if precedence >= min_precedence else f"({text})"


def _list_operand_precedences(node: Node) -> list[int]:
    others = len(node.children) - 1
    match node.kind:
        case "sum" | "product":
            return [_PRECEDENCE[node.kind]] + [_PRECEDENCE[node.kind] + 1] * others
        case "signed":
            return [_PRECEDENCE["signed"]]
        case "power":
            return [_ATOM, _ATOM]
    return [0] * len(node.children)


def _join_operands(node: Node, texts: list[str]) -> str:
    match node.kind:
        case "number" | "name":
            return node.tokens[0]
        case "call":
            return f"{node.tokens[0]}({', '.join(texts)})"
        case "group":
            return f"({texts[0]})"
        case "signed":
            return node.tokens[0] + texts[0]
        case "power":
            return "^".join(texts)
    space = "" if node.kind == "product" else " "
    later = (
        f"{space}{word}{space}{text}" for word, text in zip(node.tokens, texts[1:], strict=True)
    )
    return texts[0] + "".join(later)
