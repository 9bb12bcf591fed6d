"""Validate the names of variables, parameters and definitions, and detect confusable ones."""

import re
import string
import unicodedata
from collections.abc import Iterable

from rigorous.core.errors import InputError
from rigorous.core.values import format_value
from rigorous.numerics.formula.vocabulary import DERIVED, PRIMITIVES, RESERVED

MAX_NAME_LENGTH = 100

_GREEK = "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩαβγδεζηθικλμνξοπρστυφχψω"
_CYRILLIC = "".join(map(chr, range(ord("А"), ord("я") + 1)))
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"
_SUBSCRIPT_SIGNS = {"₋": "_minus", "₊": "_plus"}
"""A certificate's names cannot contain these signs, so k₋₁ becomes k_minus₁."""
_ALPHABET = frozenset(
    string.ascii_letters + string.digits + "_ßæøħ" + _GREEK + _CYRILLIC + _SUBSCRIPTS
)
_CONFUSABLES = str.maketrans(
    "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧον" + "АВЕКМНОРСТУХаеорсухь" + "ГЛПФкптфЗзб" + "ιßₒₗ",
    "ABEZHIKMNOPTYXov" + "ABEKMHOPCTYXaeopcyxb" + "ΓΛΠΦκπτφ336" + "iβ₀₁",
)
_NAME = re.compile(r"(?P<word>[^\W\d]\w*)(?P<index>\[(?:0|[1-9][0-9]{0,2})\])?")


def normalise_characters(text: str) -> str:
    """Return `text` with compatibility characters, such as µ, ϕ and 𝑥, normalised."""
    plain = (
        c if _is_subscript_or_superscript(c) else unicodedata.normalize("NFKC", c) for c in text
    )
    composed = unicodedata.normalize("NFC", "".join(plain))
    return re.sub(r"(?<=\w)[₋₊]", lambda match: _SUBSCRIPT_SIGNS[match[0]], composed)


def _is_subscript_or_superscript(character: str) -> bool:
    return unicodedata.decomposition(character).startswith(("<sub>", "<super>"))


def escape_name(word: str) -> str:
    """Return `word` with each letter that a certificate disallows escaped, as in u901f."""
    return "".join(c if _is_allowed(c) else f"u{ord(c):04x}" for c in word)


def _is_allowed(character: str) -> bool:
    return unicodedata.normalize("NFD", character)[0] in _ALPHABET


def read_name(text: str, where: str) -> str:
    """Return the declared name `text` in the certificate's spelling.

    Raises:
        InputError: `text` is invalid or reserved. The message starts with `where`.
    """
    match = _NAME.fullmatch(normalise_characters(text))
    if match is None or len(text) > MAX_NAME_LENGTH or not _starts_with_letter(match["word"]):
        raise InputError(
            f"{where}: {format_value(text)} is not a name; use up to {MAX_NAME_LENGTH} letters, "
            "digits, subscripts and _, starting with a letter, and perhaps an index as in x[0]"
        )
    name = escape_name(match["word"]) + (match["index"] or "")
    if name in RESERVED or name == "π":
        raise InputError(f"{where}: the name {name!r} is reserved")
    return name


def _starts_with_letter(word: str) -> bool:
    foreign_digits = any(c.isnumeric() and not _is_allowed(c) and not c.isalpha() for c in word)
    return word[0] not in _SUBSCRIPTS and not foreign_digits


def compute_skeleton(name: str) -> str:
    """Return the skeleton of `name`. Names with equal skeletons are confusable in print."""
    return unicodedata.normalize("NFD", name).translate(_CONFUSABLES)


def check_distinct(names: Iterable[str]) -> None:
    """Raise InputError if one of `names` repeats, or resembles a name, function or number."""
    built_in = {word: word for word in (*PRIMITIVES, *DERIVED, "pi", "π", "where")}
    seen: dict[str, str] = {}
    for name in names:
        skeleton = compute_skeleton(name)
        if seen.get(skeleton) == name:
            raise InputError(f"[system] uses the name {name!r} twice")
        confusable = (
            seen.get(skeleton)
            or built_in.get(skeleton)
            or (skeleton if skeleton[0].isdigit() else name)
        )
        if confusable != name:
            raise InputError(
                f"[system]: the name {name!r} ({name!a}) looks like {confusable!r} "
                f"({confusable!a}), so a reader could mistake the map; rename it"
            )
        seen[skeleton] = name
