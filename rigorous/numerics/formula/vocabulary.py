"""The functions of the certificate's grammar, and their alternative spellings."""

_UNARY = ("sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh", "abs")
VARIADIC_FUNCTIONS = ("min", "max")
"""These take two or more arguments."""
RESERVED = ("pi", *_UNARY, *VARIADIC_FUNCTIONS)
"""No system may declare these. It may declare any other name here, which then has its meaning."""
PRIMITIVES = (*_UNARY, "cbrt", "floor", *VARIADIC_FUNCTIONS)
"""The functions that an evaluator must implement, besides `where`."""

DERIVED = {
    "e": "exp(1)",
    "log10": "log(a)/log(10)",
    "log2": "log(a)/log(2)",
    "sinh": "(exp(a) - exp(-a))/2",
    "cosh": "(exp(a) + exp(-a))/2",
    "asinh": "log(a + sqrt(a^2 + 1))",
    "acosh": "log(a + sqrt(a^2 - 1))",
    "atanh": "log((1 + a)/(1 - a))/2",
    "asin": "2*atan(a/(1 + sqrt(1 - a^2)))",
    "acos": "pi/2 - asin(a)",
    "atan2": "2*atan(a/(sqrt(a^2 + b^2) + b))",
    "sign": "where(a < 0, -1, where(a > 0, 1, 0))",
    "ceil": "-floor(-a)",
    "mod": "a - b*floor(a/b)",
}
"""Functions of a and b that a certificate may name, as the format page defines them."""

ALIASES = {
    "ln": "log(a)",
    "arcsin": "asin(a)",
    "arccos": "acos(a)",
    "arctan": "atan(a)",
    "arctan2": "atan2(a, b)",
    "arcsinh": "asinh(a)",
    "arccosh": "acosh(a)",
    "arctanh": "atanh(a)",
    "absolute": "abs(a)",
    "fabs": "abs(a)",
    "Abs": "abs(a)",
    "minimum": "min(a, b)",
    "maximum": "max(a, b)",
    "pow": "a^b",
    "power": "a^b",
    "float_power": "a^b",
    "square": "a^2",
    "reciprocal": "1/a",
    "exp2": "2^a",
    "expm1": "exp(a) - 1",
    "log1p": "log(1 + a)",
    "hypot": "sqrt(a^2 + b^2)",
    "sec": "1/cos(a)",
    "csc": "1/sin(a)",
    "cot": "cos(a)/sin(a)",
    "sech": "1/cosh(a)",
    "sgn": "sign(a)",
    "frac": "mod(a, 1)",
    "mod2pi": "mod(a, 2*pi)",
    "heaviside": "where(a < 0, 0, where(a > 0, 1, b))",
    "Heaviside": "heaviside(a, b)",
    "radians": "a*pi/180",
    "deg2rad": "a*pi/180",
    "numpy.remainder": "mod(a, b)",
    "numpy.floor_divide": "floor(a/b)",
    "math.tau": "2*pi",
}
"""Spellings that are replaced by these formulas in a and b. One with a prefix needs it."""

PREFIXES = {"np": "numpy", "numpy": "numpy", "jnp": "numpy", "math": "math", "Math": "math"}
