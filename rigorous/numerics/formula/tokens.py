"""Split a formula into tokens with normalised spellings."""

import re
from typing import NamedTuple

from rigorous.core.errors import InputError
from rigorous.numerics.formula.names import escape_name, normalise_characters
from rigorous.numerics.formula.tree import MAX_LENGTH

LITERAL = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<exponent>[+-]?[0-9]+))?")
_TOKEN = re.compile(
    rf"(?P<number>{LITERAL.pattern})"
    r"|(?P<word>[^\W\d]\w*(?:\[ *[0-9]{1,3} *\])?)"
    r"|(?P<sign>\*\*|//|[<>=!]=|&&|\|\||\.[*/^]|[-+*/^(),.%<>&|~!?:√=])"
    r"|(?P<space>[ \t\r\n]+)"
)
_SYMBOLS = str.maketrans("−–×·⋅∗÷", "--****/")
_SYNONYMS = {"&&": "&", "!": "~", ".*": "*", "./": "/", ".^": "^", "π": "pi"}
_SUPERSCRIPTS, _SUPERSCRIPT_VALUES = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-"


class Token(NamedTuple):
    kind: str
    """number, word, sign, or end."""
    text: str
    start: int
    end: int


def normalise_formula(text: str) -> str:
    """Return `text` with typographic operators and superscripts in ASCII, or raise InputError."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula is longer than the limit of {MAX_LENGTH} characters")
    text = normalise_characters(text).translate(_SYMBOLS).replace("≤", "<=").replace("≥", ">=")
    text = re.sub(
        r"(?<![\w.])[0-9]+(?:\.[0-9]+)?(?=(?:π|pi|PI)(?!\w))", _insert_multiplication, text
    )
    return re.sub(f"[{_SUPERSCRIPTS}]+", _convert_superscript, text).strip(" \t\r\n")


def _insert_multiplication(match: re.Match[str]) -> str:
    """Insert the * of 2π or 2pi, unless a preceding division or power makes that ambiguous."""
    before = match.string[: match.start()].rstrip(" +-")
    return match[0] if before.endswith(("/", "^", "**", "%", "√")) else match[0] + "*"


def _convert_superscript(match: re.Match[str]) -> str:
    exponent = match[0].translate(str.maketrans(_SUPERSCRIPTS, _SUPERSCRIPT_VALUES))
    return f"^{exponent}" if exponent.isdigit() else f"^({exponent})"


def make_syntax_error(text: str, position: int, reason: str) -> InputError:
    """Return an InputError that reports `reason` at the index `position` of the formula `text`."""
    shown = text if len(text) <= 80 else text[:77] + "..."
    return InputError(f"in the formula {shown!r}, at character {position + 1}: {reason}")


def tokenise_formula(text: str) -> list[Token]:
    """Return the tokens of `text`, followed by one of kind "end", or raise InputError."""
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise make_syntax_error(text, position, f"unexpected {text[position]!r}")
        kind = next(kind for kind in ("number", "word", "sign", "space") if match[kind])
        spelling = _SYNONYMS.get(match[0], match[0])
        if kind == "word":
            word, bracket, index = spelling.partition("[")
            spelling = escape_name(word) + (f"[{int(index[:-1])}]" if bracket else "")
        if kind != "space":
            tokens.append(Token(kind, spelling, position, match.end()))
        position = match.end()
    return [*tokens, Token("end", "", position, position)]
