"""The registry of kinds, and the interfaces of a system, a proof and a claim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, count
from typing import Any, Protocol, TypedDict

from .limits import ACCELERATORS, BUDGET, Rejected
from .reading import quote_value

Span = tuple[Fraction, Fraction]
Box = list[Span]
Periods = list[Fraction | None]
# At a precision of p bits, (a, b) is the closed interval from a/2^p to b/2^p.
Interval = tuple[int, int]
Gradient = Sequence[Interval]
BITS = 128  # The default precision. A proof may specify another.
MAX_VARIABLES = 64
MAX_CELL_DIMENSION = 4  # The limit of every kind of system or proof that declares no other.
# For each verified condition, a lower bound on its margin, if it has one.
Margins = dict[str, Fraction | None]

# In the language of syntax.py. A kind that has JSON has the shape of the same name.
SHAPES = {
    "certificate": 'format:"rigorous-certificate" version:1 notes?:notes system:object '
    "claims:object* support:object** proofs:object*",
    "notes": "title?:string source?:string",
    "box": "number*2*n",
    "ranges": "_:number*2",
}
# A sentence for each condition that can appear in Margins. Every kind of proof shares this one.
MEANINGS = {"box": "Each box holds what it stands for."}
# By role, and then by name.
KINDS: dict[str, Any] = {"shape": SHAPES, "meaning": MEANINGS, "accelerator": ACCELERATORS}


def register_entries(entries: Mapping[str, Any]) -> None:
    """Add a module's `entries`, by role and then by name, to KINDS. None can be replaced."""
    for role, named in entries.items():
        if repeated := KINDS.setdefault(role, {}).keys() & named.keys():
            raise KeyError(f"the {role} {min(repeated)} is defined twice")
        KINDS[role].update(named)


def look_up_kind(role: str, name: str) -> Any:
    """Return the registry entry `name` in `role`. Raises `Rejected` if there is none."""
    if name not in KINDS.get(role, {}):
        raise Rejected("syntax", f"this checker does not know the {role} {quote_value(name)}")
    entry = KINDS[role][name]
    if budget := BUDGET.get():
        budget.modules.add(entry.__module__)
    return entry


class IntervalMap(Protocol):
    """An interval extension of a map, valid for all parameter values in a box.

    A method that returns has proved the map defined and continuous on `box`; otherwise it raises
    `Undefined`. `enclose_values` costs `cost` steps.
    """

    cost: int

    def enclose_values(self, box: Sequence[Interval]) -> list[Interval]:
        """Enclose each component on `box`."""

    def enclose_derivatives(
        self, box: Sequence[Interval], seeds: Sequence[Gradient]
    ) -> list[Gradient]:
        """Enclose each component's derivatives on `box`, given the variables' in `seeds`."""


class System:
    """The constructor validates the system's JSON. `ranges` are the interval-valued parameters."""

    preserves_area = False  # Whether a theorem shows the map to be planar with determinant 1.
    max_dimension = MAX_CELL_DIMENSION
    assurance = "proved"
    heading = "Theorem"
    has_map = True
    domain: Box
    periods: Periods
    ranges: dict[str, Span]
    margins: Margins
    names: Sequence[str] = ()  # Of its variables, parameters and definitions.

    @staticmethod
    def get_dimension(value: dict[str, Any]) -> Any:
        """Return the dimension of the map from `value`, whose shape has not been checked yet."""

    def build_map(self, parameters: Box, bits: int = BITS) -> IntervalMap:
        """Return the interval extension over `parameters`, at a precision of `bits`."""
        raise Rejected("syntax", "this proof needs a formula, or another map that can be evaluated")

    def to_inner_box(self, box: Box) -> Box:
        """Return a box in proof coordinates that is contained in the claim's `box`."""
        return box

    def to_outer_box(self, box: Box) -> Box:
        """Return a box in proof coordinates that contains the claim's `box`."""
        return box

    def choose_symbol(self, letter: str) -> str:
        """Return `letter`, or a variant of it if the system declares that name."""
        variants = chain((letter, letter.swapcase()), (f"{letter}_{k}" for k in count(1)))
        declared = set(self.names)
        return next(symbol for symbol in variants if symbol not in declared)

    def describe_setting(self, with_domain: bool) -> list[str]:
        """Return the sentences that define the map, and its domain if `with_domain`."""
        raise NotImplementedError

    def list_assumptions(self, proofs: list[Any], regions: list[Box]) -> list[str]:
        """Return the unproved assumptions that `proofs` use within `regions`."""
        return []


class Proof:
    """The constructor checks the proof's JSON for a system and every parameter value in a box.

    If the system depends on assumptions, `region` contains all points at which they were used.
    """

    max_dimension = MAX_CELL_DIMENSION
    system: System
    margins: Margins
    region: Box | None = None
    needs_map = True  # False for a proof about a differential equation itself.


@dataclass
class SupportResult:
    """The result of checking one support. It must be picklable."""

    margins: Margins
    automaton: dict[str, Any] | None = None


class Paragraph(TypedDict):
    """Whole sentences on one line, and the `items` of the list that they introduce, if any."""

    text: str
    items: list[str]


class Claim:
    """The meaning of a kind of claim, independent of its proof.

    The support "K by P" is a function of a claim of kind K, its support and a proof of kind P. It
    returns a `SupportResult` or raises `Rejected`.
    """

    uses_domain = False

    def __init__(self, system: System) -> None:
        self.system = system
        self.map_name = system.choose_symbol("f")

    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        """Return the paragraphs of each conclusion that follows from `claims` of this kind."""
        raise NotImplementedError

    def check_jointly(self, claims: dict[int, Any]) -> Margins:
        """Check the conditions between `claims` of this kind, which are keyed by index."""
        return {}
