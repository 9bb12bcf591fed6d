"""Section 2: functions that expand to formulas in the rest of the grammar."""

from ..arithmetic.formula import FormulaParser, Step

# Each function's arguments, and its formula in them.
DERIVED_FUNCTIONS = {
    "e": ("", "exp(1)"),
    "log10": ("a", "log(a)/log(10)"),
    "log2": ("a", "log(a)/log(2)"),
    "sinh": ("a", "(exp(a) - exp(-a))/2"),
    "cosh": ("a", "(exp(a) + exp(-a))/2"),
    "asinh": ("a", "log(a + sqrt(a^2 + 1))"),
    "acosh": ("a", "log(a + sqrt(a^2 - 1))"),
    "atanh": ("a", "log((1 + a)/(1 - a))/2"),
    # For an angle t between -π and π, tan(t/2) = sin t/(1 + cos t). For atan2 the divisor is zero
    # exactly where the angle is discontinuous or undefined.
    "asin": ("a", "2*atan(a/(1 + sqrt(1 - a^2)))"),
    "acos": ("a", "pi/2 - asin(a)"),
    "atan2": ("ab", "2*atan(a/(sqrt(a^2 + b^2) + b))"),
    "sign": ("a", "where(a < 0, -1, where(a > 0, 1, 0))"),
    "ceil": ("a", "-floor(-a)"),
    "mod": ("ab", "a - b*floor(a/b)"),
}


def _parse_derived_function(parser: FormulaParser, function: str) -> int:
    """Expand a call of `function`. Only its arguments are in scope, so no declared name can shadow
    a name in its formula."""
    placeholders, formula = DERIVED_FUNCTIONS[function]
    arguments: dict[str, Step] = {}
    for placeholder in placeholders:
        parser.expect_token("," if arguments else "(")
        arguments[placeholder] = parser.steps[parser.parse_sum()]
    if arguments:
        parser.expect_token(")")
    names, tokens, depth = parser.names, parser.tokens, parser.depth
    parser.depth = 0
    parser.names = {**arguments, "pi": names["pi"]}
    result = parser.parse_text(formula)
    parser.names, parser.tokens, parser.depth = names, tokens, depth
    return result


REGISTRY_ENTRIES = {"function": dict.fromkeys(DERIVED_FUNCTIONS, _parse_derived_function)}
