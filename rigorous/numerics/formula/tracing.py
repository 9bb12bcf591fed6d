"""Derive the formulas of a Python function that uses NumPy, by calling it once on symbols.

The symbols only record the operations, so nothing is simplified: x/x stays x/x.
"""

import math
import numbers
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import count
from typing import Any, NoReturn

import numpy as np

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.numerics.formula import symbolic, tree
from rigorous.numerics.formula.doubles import format_float, warn_if_rounded
from rigorous.numerics.formula.parser import parse_formula, parse_template
from rigorous.numerics.formula.tree import Node, convert_to_value, is_condition
from rigorous.numerics.formula.vocabulary import ALIASES, DERIVED, PRIMITIVES

_WHERE = "the function"
_OPERATORS = {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^"},
    **{"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="},
}
_BOOLEAN_OPERATORS = {"and": "and", "or": "or", "not": "not", "invert": "not"}
_MAX_INLINE_LENGTH = 16
"""A repeated subexpression with more characters than this becomes a definition."""


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    """A scalar that records a syntax tree. Python's operators dispatch to it through ufuncs."""

    _op_priority = 100  # Makes SymPy defer mixed arithmetic to this class.

    def __init__(self, node: Node) -> None:
        self.node = node

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if isinstance(options.get("out", (None,))[0], Symbol):
            del options["out"]  # Symbols are immutable, so x += 1 rebinds x.
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _apply_function(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        """Provide the method that a ufunc calls on each element of an object array."""
        if name.startswith("_") or not isinstance(getattr(np, name, None), np.ufunc):
            raise AttributeError(f"a symbol has no attribute {name!r}")
        return partial(_record_operation, name, self)

    def clip(self, min: Any = None, max: Any = None) -> Symbol:
        """Limit the value to the range from `min` to `max`, as the method of a NumPy scalar."""
        return _clip_symbol(self, min, max)

    def __floor__(self) -> Symbol:
        return _record_operation("floor", self)

    def __ceil__(self) -> Symbol:
        return _record_operation("ceil", self)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "the function branches on the state or a parameter, so it cannot be traced. "
            "Write np.where(x < 0.5, 2*x, 2 - 2*x) for if and else; & and | for and and or; "
            "and np.minimum and np.maximum for min and max"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "the function converts the state or a parameter to a plain number, as the module math "
            "does. Write np.sin(x) for math.sin(x), np.floor(x) for int(x), and so on; and return "
            "a list instead of filling an array of floats"
        )

    __int__ = __index__ = __complex__ = __trunc__ = __float__


class _SymbolArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of symbols, whose comparisons also return symbols."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, /, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _apply_function(function, arguments, options)


def _unwrap_symbols(value: Any) -> Any:
    """Return `value` with its symbols in base-class arrays, which NumPy does not dispatch."""
    if isinstance(value, list | tuple):
        return type(value)(map(_unwrap_symbols, value))
    if isinstance(value, Symbol):
        return np.array(value, dtype=object)
    return value.view(np.ndarray) if isinstance(value, _SymbolArray) else value


def _wrap_symbols(result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(_SymbolArray) if result.ndim else result.item()
    return result


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    if ufunc is not np.matmul:
        ufunc = np.frompyfunc(partial(_record_operation, ufunc.__name__), ufunc.nin, 1)
    options = {key: _unwrap_symbols(value) for key, value in options.items()}
    return _wrap_symbols(getattr(ufunc, method)(*_unwrap_symbols(inputs), **options))


def _apply_function(function: Any, arguments: Any, options: dict[str, Any]) -> Any:
    arguments = _unwrap_symbols(arguments)
    if function is np.clip:
        return _trace_clip(*arguments, **options)
    if function is np.where and len(arguments) == 3:
        return _wrap_symbols(np.frompyfunc(partial(_record_operation, "where"), 3, 1)(*arguments))
    if function in (np.min, np.max) and len(arguments) == 1 and not options:
        return reduce(
            partial(_record_operation, function.__name__ + "imum"), np.ravel(arguments[0])
        )
    if function is np.linalg.norm and len(arguments) == 1 and not options:
        return _record_operation("sqrt", np.sum(np.square(_wrap_symbols(arguments[0]))))
    return _wrap_symbols(function(*arguments, **options))


def _trace_clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Any:
    """Trace np.clip, whose signature this has. None or an infinity means no bound."""
    if (a_min is not None or a_max is not None) and (min is not None or max is not None):
        raise InputError("np.clip takes either a_min and a_max, or min and max")
    bounds = (min if a_min is None else a_min, max if a_max is None else a_max)
    clip = np.frompyfunc(partial(_record_operation, "clip"), 3, 1)
    return _wrap_symbols(
        clip(_unwrap_symbols(a), *_unwrap_symbols(bounds), out=_unwrap_symbols(out))
    )


def _clip_symbol(value: Any, lower: Any, upper: Any) -> Symbol:
    result = Symbol(_convert_to_node(value))
    for name, bound, infinity in (("maximum", lower, -math.inf), ("minimum", upper, math.inf)):
        is_infinite = isinstance(bound, numbers.Real) and bound == infinity
        if bound is not None and not is_infinite:
            result = _record_operation(name, result, bound)
    return result


def _record_operation(name: str, *arguments: Any) -> Symbol:
    """Return the symbol for the NumPy function `name`, applied to symbols and numbers."""
    if name == "clip":
        return _clip_symbol(*arguments)
    nodes = [_convert_to_node(argument) for argument in arguments]
    junction = _BOOLEAN_OPERATORS.get(name.removeprefix("logical_").removeprefix("bitwise_"))
    if junction and all(map(is_condition, nodes)):
        return Symbol(Node(junction, (), tuple(nodes)))
    if name == "where" and is_condition(nodes[0]):
        return Symbol(
            tree.make_conditional(nodes[0], convert_to_value(nodes[1]), convert_to_value(nodes[2]))
        )
    if name == "where" and isinstance(arguments[0], bool | np.bool_):
        return Symbol(nodes[1 if arguments[0] else 2])
    if name == "add" and all(map(is_condition, nodes)):
        raise InputError("a sum of conditions is ambiguous; use | or np.where")
    nodes = list(map(convert_to_value, nodes))
    if name in _OPERATORS:
        return Symbol(tree.make_binary(_OPERATORS[name], *nodes))
    if name in ("negative", "positive", "conjugate"):
        return Symbol(Node("signed", ("-",), tuple(nodes)) if name == "negative" else nodes[0])
    if name in PRIMITIVES or name in DERIVED:
        return Symbol(tree.make_call(name, *nodes))
    if spelling := ALIASES.get(name) or ALIASES.get(f"numpy.{name}"):
        body, placeholders = parse_template(spelling)
        return Symbol(tree.substitute_names(body, dict(zip(placeholders, nodes, strict=True))))
    raise InputError(
        f"the function uses np.{name} in a form that the formula grammar does not support"
    )


def _convert_to_node(value: Any) -> Node:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Symbol):
        return value.node
    if symbolic.is_symbolic(value):
        names = [symbol.name for symbol in value.free_symbols]
        return parse_formula(symbolic.convert_to_formula(value, _WHERE), names)
    if isinstance(value, bool | np.bool_):
        return tree.make_number(str(int(value)))
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        return parse_formula(format_float(float(value), _WHERE), ())
    return parse_formula(str(values.parse_number(value, f"a value in {_WHERE}")), ())


def trace_function(
    function: Callable[[Any], Any], variables: Sequence[str], taken: Collection[str], where: str
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Call `function` on a symbolic state, and return its formulas.

    Args:
        function: A function of the state alone.
        variables: The names of the state's components.
        taken: The names that new definitions must avoid.
        where: The key of `function`, for messages.

    Returns:
        A formula for each component, and the definitions of their common subexpressions.

    Raises:
        InputError: The function fails on symbols, or returns the wrong number of values.
    """
    try:
        roots = _trace_components(function, variables)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error.__cause__
    literals = {
        node.tokens[0] for root in roots for node in tree.walk_tree(root) if node.kind == "number"
    }
    for literal in sorted(literals):
        if not literal.isdigit():
            warn_if_rounded(float(literal), where)
    return format_components(roots, taken)


def _trace_components(function: Callable[[Any], Any], variables: Sequence[str]) -> list[Node]:
    """Return the syntax tree of each component of the result of `function`."""
    state = np.empty(len(variables), dtype=object)
    state[:] = [Symbol(tree.make_name(name)) for name in variables]
    try:
        result = function(state.view(_SymbolArray))
    except InputError:
        raise
    except Exception as error:
        # NumPy wraps a symbol's InputError in an exception of its own.
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        raise InputError(
            f"the function failed on symbols ({type(error).__name__}: {error}). It must "
            f"take the state as one sequence of {len(variables)}, and use only arithmetic and NumPy"
        ) from error
    if isinstance(result, np.ndarray):
        result = result.ravel().tolist()
    components = list(result) if isinstance(result, list | tuple) else [result]
    if result is None or len(components) != len(variables):
        returned = "nothing" if result is None else len(components)
        raise InputError(
            f"the function must return {len(variables)} values, and returned {returned}"
        )
    return [convert_to_value(_convert_to_node(component)) for component in components]


def format_components(
    roots: list[Node], reserved_names: Collection[str]
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Format the trees `roots`, extracting long common subexpressions as definitions."""
    combined = Node("group", (), tuple(roots))
    use_counts = Counter(part for node in tree.walk_tree(combined) for part in node.children)
    unused_names = (name for k in count(1) if (name := f"t{k}") not in reserved_names)
    definitions: dict[str, str] = {}
    converted: dict[Node, Node] = {}
    stack = list(roots)
    while stack:
        node = stack[-1]
        if pending := [part for part in node.children if part not in converted]:
            stack += pending
        elif stack.pop() not in converted:
            converted[node] = replace(
                node, children=tuple(converted[part] for part in node.children)
            )
            text = tree.format_tree(converted[node])
            if use_counts[node] > 1 and len(text) > _MAX_INLINE_LENGTH and not is_condition(node):
                name = next(unused_names)
                definitions[name], converted[node] = text, tree.make_name(name)
    return tuple(tree.format_tree(converted[root]) for root in roots), definitions
