"""Convert SymPy expressions to the formula grammar, without importing SymPy."""

import sys
from fractions import Fraction
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.numerics.formula.doubles import warn_if_rounded
from rigorous.numerics.formula.names import read_name
from rigorous.numerics.formula.tree import MAX_DEPTH, MAX_LENGTH
from rigorous.numerics.formula.vocabulary import DERIVED, PRIMITIVES

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_CONSTANTS = {"Pi": "pi", "Exp1": "exp(1)"}
_FUNCTIONS = {name: name for name in (*PRIMITIVES, *DERIVED, "sec", "csc", "cot", "sech", "frac")}
# SymPy stores the value of Heaviside at 0, by default 1/2, as its second argument.
_FUNCTIONS |= {"ceiling": "ceil", "heaviside": "heaviside"}
_BOOLEAN_OPERATORS = {"And": " & ", "Or": " | "}


def is_symbolic(value: object) -> bool:
    """Return whether `value` is a SymPy expression."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def read_symbol_name(value: Any, where: str) -> str:
    """Return the string `value`, or a SymPy symbol's name. An InputError starts with `where`."""
    return values.parse_string(
        value.name if is_symbolic(value) and value.is_Symbol else value, where
    )


def unpack_vector(value: Any) -> Any:
    """Return the entries of `value` if it is a SymPy vector or tuple, and otherwise `value`."""
    sympy = sys.modules.get("sympy")
    if sympy is None:
        return value
    vector = isinstance(value, sympy.MatrixBase) and 1 in value.shape
    return list(value) if vector or isinstance(value, sympy.Tuple) else value


def convert_to_formula(value: Any, where: str) -> str:
    """Return `value`, which is a string, a number or a SymPy expression, as a formula.

    Raises:
        InputError: `value` is outside the grammar. The message starts with `where`.
    """
    if isinstance(value, str):
        return value
    if is_symbolic(value):
        return _format_expression(value, _SUM, 0, where)
    return str(values.parse_number(value, where))


def _format_expression(node: Any, min_precedence: int, depth: int, where: str) -> str:
    if depth > MAX_DEPTH:
        raise InputError(f"{where} is nested deeper than the limit of {MAX_DEPTH}")
    text, precedence = _format_node(node, depth + 1, where)
    if len(text) > MAX_LENGTH:
        raise InputError(f"{where} is longer than the limit of {MAX_LENGTH} characters")
    return text if precedence >= min_precedence else f"({text})"


def _format_node(node: Any, depth: int, where: str) -> tuple[str, int]:
    """Return the text of `node`, and its precedence."""
    kind = type(node).__name__
    if node.is_Symbol:
        if node.is_Dummy:
            raise InputError(f"{where} has a symbol with the unusable name {node.name!r}")
        return read_name(node.name, where), _ATOM
    if kind in _CONSTANTS:
        return _CONSTANTS[kind], _ATOM
    if node.is_Rational or node.is_Float:
        value = values.parse_number(node, where)
        if node.is_Float and float(node) == node:
            warn_if_rounded(float(node), where)
        return str(value), _ATOM if value >= 0 and value.denominator == 1 else _PRODUCT
    if node.is_Add:
        terms = [_format_expression(term, _PRODUCT, depth, where) for term in node.args]
        return " + ".join(terms).replace("+ -", "- "), _SUM
    if node.is_Mul:
        product = "*".join(
            _format_expression(factor, _PRODUCT, depth, where) for factor in node.args
        )
        return ("-" + product[3:] if product.startswith("-1*") else product), _PRODUCT
    if node.is_Pow:
        return _format_power(node, depth, where), _POWER
    if kind.lower() in _FUNCTIONS and type(node) is getattr(sys.modules["sympy"], kind, None):
        arguments = ", ".join(
            _format_expression(argument, _SUM, depth, where) for argument in node.args
        )
        return f"{_FUNCTIONS[kind.lower()]}({arguments})", _ATOM
    if kind == "Piecewise" and node.is_Piecewise:
        return _format_piecewise(node, depth, where), _ATOM
    raise InputError(f"{where} uses {kind}; a formula may use only {', '.join(_FUNCTIONS)}")


def _format_piecewise(node: Any, depth: int, where: str) -> str:
    *cases, (last, otherwise) = node.args
    if otherwise is not sys.modules["sympy"].true:
        raise InputError(f"{where}: the last condition of a Piecewise must be True")
    text = _format_expression(last, _SUM, depth, where)
    for value, condition in reversed(cases):
        test, chosen = (
            _format_condition(condition, depth, where),
            _format_expression(value, _SUM, depth, where),
        )
        text = f"where({test}, {chosen}, {text})"
    return text


def _format_condition(node: Any, depth: int, where: str) -> str:
    if junction := _BOOLEAN_OPERATORS.get(type(node).__name__):
        return junction.join(f"({_format_condition(part, depth + 1, where)})" for part in node.args)
    if not node.is_Relational:
        raise InputError(f"{where} has the condition {node}, which is not a comparison")
    left, right = (_format_expression(side, _SUM, depth, where) for side in node.args)
    return f"{left} {node.rel_op} {right}"


def _format_power(node: Any, depth: int, where: str) -> str:
    base, exponent = node.args
    if exponent.is_Rational and exponent.q == 2:
        root = f"sqrt({_format_expression(base, _SUM, depth, where)})"
        twice = values.parse_number(exponent, where) / Fraction(1, 2)
        return root if twice == 1 else f"{root}^({twice})"
    return "^".join(_format_expression(operand, _ATOM, depth, where) for operand in node.args)
