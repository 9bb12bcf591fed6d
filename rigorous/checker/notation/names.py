"""Section 2, **names**: non-ASCII names, no two of which may be visually confusable."""

import re
import string
from unicodedata import is_normalized, normalize

from ..arithmetic.formula import RESERVED
from ..kernel.limits import charge_steps, require
from ..kernel.reading import quote_value
from .derived import DERIVED_FUNCTIONS

FIRST_LETTERS = frozenset(
    string.ascii_letters
    + "_ßæøħ"
    + "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩαβγδεζηθικλμνξοπρστυφχψω"
    + "".join(map(chr, range(0x410, 0x450)))  # The Cyrillic letters from А to я.
)
LATER_LETTERS = FIRST_LETTERS | frozenset(string.digits + "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ")
INDEX = re.compile(r"\[(0|[1-9][0-9]{0,2})\]\Z")
# Greek, Cyrillic and other letters, and under each its homoglyph.
HOMOGLYPHS = str.maketrans(
    "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧον" + "АВЕКМНОРСТУХаеорсухь" + "ГЛПФкптфЗзб" + "ιßₒₗ",
    "ABEZHIKMNOPTYXov" + "ABEKMHOPCTYXaeopcyxb" + "ΓΛΠΦκπτφ336" + "iβ₀₁",
)
BUILT_IN = (*RESERVED, *DERIVED_FUNCTIONS, "cbrt", "floor", "where")


def check_names(names: list[str]) -> None:
    """Reject `names` if one is malformed, or confusable with another, a number or a function."""
    seen: dict[str, str] = {}
    for name in names:
        charge_steps(5 + len(name))
        # An accented letter is one character, which decomposes into its letter and its accents.
        letters = [normalize("NFD", character)[0] for character in INDEX.sub("", name)]
        is_well_formed = (
            letters and letters[0] in FIRST_LETTERS and LATER_LETTERS.issuperset(letters)
        )
        require(
            is_well_formed and is_normalized("NFC", name),
            "syntax",
            f"{quote_value(name)} cannot be a name",
        )
        skeleton = normalize("NFD", name).translate(HOMOGLYPHS)
        is_confusable = (
            skeleton[0].isdigit() or skeleton == "π" or (skeleton in BUILT_IN and skeleton != name)
        )
        require(
            not is_confusable, "names", f"{quote_value(name)} looks like a number or a function"
        )
        first_name = seen.setdefault(skeleton, name)
        require(
            first_name == name, "names", f"{quote_value(name)} looks like {quote_value(first_name)}"
        )


REGISTRY_ENTRIES = {"check": {"names": check_names}}
