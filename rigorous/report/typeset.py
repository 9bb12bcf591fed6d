"""Text, names, boxes and lists as ASCII LaTeX."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from rigorous.report.aliases import StringBox
from rigorous.report.wording import truncate_list

MAX_LISTED = 16
Z2 = r"\mathbb{Z}_2"

_GREEK: dict[str, str] = dict(
    zip(
        "αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
            "tau phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
        ),
        strict=True,
    )
)
_ESCAPES = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "grave",
    "\N{COMBINING ACUTE ACCENT}": "acute",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "hat",
    "\N{COMBINING TILDE}": "tilde",
    "\N{COMBINING MACRON}": "bar",
    "\N{COMBINING DOT ABOVE}": "dot",
    "\N{COMBINING DIAERESIS}": "ddot",
    "\N{COMBINING CARON}": "check",
}
_INDEXED = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|\[([0-9]+)\]|_([A-Za-z]))")
_MATHEMATICS = {
    "|f(x_t) - y_t|": "$|f(x_t) - y_t|$",
    "(x_t, y_t)": "$(x_t, y_t)$",
    "x_t": "$x_t$",
    "y_t": "$y_t$",
    "f": "$f$",
    "Z2": f"${Z2}$",
    "<=": r"$\le$",
}
_PHRASE = re.compile(r"(?<!\w)(" + "|".join(map(re.escape, _MATHEMATICS)) + r")(?!\w)")
_BOX = re.compile(r"(\[[-0-9./]+, [-0-9./]+\](?: x \[[-0-9./]+, [-0-9./]+\])*)")


def escape_text(plain: str) -> str:
    """Escape `plain` for LaTeX. An unsupported character becomes its code point, as [U+00E9]."""
    # TeX would join two hyphens into a dash.
    return "".join(map(_escape_character, plain)).replace("--", "-{}-{}")


def _escape_character(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    return letter if " " <= letter <= "~" else f"[U+{ord(letter):04X}]"


def format_prose(plain: str) -> str:
    """Escape the checker's sentence `plain`, with its boxes and symbols in math mode."""
    parts = []
    for position, part in enumerate(_BOX.split(plain)):
        if position % 2:
            parts.append("$" + part.replace(" x ", r" \times ") + "$")
        else:
            parts += [
                _MATHEMATICS.get(piece) or escape_text(piece) for piece in _PHRASE.split(part)
            ]
    return "".join(parts)


def format_names(declared: Iterable[str]) -> dict[str, str]:
    """Return a distinct LaTeX form for each of the `declared` names.

    Names whose conventional forms coincide, such as x1 and x_1, are set verbatim.
    """
    conventional_forms = {name: _format_conventional_name(name) for name in declared}
    constants = [
        _format_conventional_name(name) for name in ("pi", "e") if name not in conventional_forms
    ]
    form_counts = Counter([*conventional_forms.values(), *constants])
    return {
        name: form if form_counts[form] == 1 else _format_verbatim_name(name)
        for name, form in conventional_forms.items()
    }


def _format_conventional_name(name: str) -> str:
    """Return a letter with an optional subscript, or an upright word for several letters."""
    name = unicodedata.normalize("NFKC", name)
    if name in _GREEK or name in _GREEK.values():
        return "{\\" + _GREEK.get(name, name) + "}"
    if re.fullmatch("[A-Za-z]", name):
        return name
    if re.fullmatch("[A-Za-z]+", name):
        return rf"\mathrm{{{name}}}"
    decomposed = unicodedata.normalize("NFD", name)
    letter, accent = decomposed[:1], decomposed[1:]
    if accent in _ACCENTS:
        return f"{{\\{_ACCENTS[accent]}{{{_format_conventional_name(letter)}}}}}"
    if indexed := _INDEXED.fullmatch(name):
        index = indexed[2] or indexed[3] or indexed[4]
        return f"{{{_format_conventional_name(indexed[1])}_{{{index}}}}}"
    return _format_verbatim_name(name)


def _format_verbatim_name(name: str) -> str:
    characters = [_escape_character(c) if c.isascii() else f"[U{ord(c):04X}]" for c in name]
    return rf"\mathtt{{{''.join(characters)}}}"


def format_box(sides: StringBox) -> str:
    """Return the box `sides`, whose endpoints are rationals or rational multiples of pi."""
    written = r" \times ".join(f"[{low}, {high}]" for low, high in sides)
    written = re.sub(r"([0-9]+/[0-9]+)\*pi", r"(\1)*pi", written)
    return written.replace("*pi", "pi").replace("pi", r"\pi")


def format_boxes(items: Sequence[StringBox]) -> str:
    """Return the boxes `items` as a block with one box per line."""
    return format_block([f"${format_box(sides)}$" for sides in items], "boxes")


def format_block(rows: Sequence[str], noun: str, max_count: int = MAX_LISTED) -> str:
    """Return at most `max_count` `rows` as an indented block, and count the omitted `noun`."""
    body = "\\par\n".join(truncate_list(rows, max_count, noun))
    return f"\n\\begin{{quote}}\\raggedright\\upshape\n{body}\n\\end{{quote}}"


def truncate_statements(items: Sequence[str], kind: str) -> list[str]:
    """Return the first `MAX_LISTED` statements `items` of `kind`, and a count of the others."""
    more = len(items) - MAX_LISTED
    if more <= 0:
        return list(items)
    return [*items[:MAX_LISTED], f"so do {more:,} more {kind} claims, listed in the certificate."]
