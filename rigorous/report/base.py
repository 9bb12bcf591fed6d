"""The subject of a report, and the base classes that present its system, claims and proofs.

`registry.py` assigns a subclass to each kind. An unregistered kind gets the base class, so its
report consists of the checker's statement. Template paths are relative to `templates/`.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import cast

from rigorous import checker
from rigorous.checker.kernel.theorem import Statement
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.samples import DataSystem
from rigorous.report.aliases import Json, Rows, StringBox
from rigorous.report.notation import Notation
from rigorous.report.plotting.cells import Cells
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.view import Coordinates

ParameterBox = tuple[tuple[str, *tuple[Fraction, ...]], ...]


@dataclass(frozen=True)
class Illustration:
    """A figure of the page. The summary includes `strips` and the first `summary_count` panels."""

    title: str
    caption: str
    panels: Sequence[Panel]
    summary_count: int = 0
    strips: Sequence[Panel] = field(default_factory=list)


class SystemReport:
    """Presents a certificate's system."""

    template: str | None = None
    """Renders the rows of the System table, given this object as `report`."""

    def __init__(self, system: Json, result: Result) -> None:
        self.system = system
        self.result = result

    @property
    def symbol(self) -> str:
        """The LaTeX symbol of the map."""
        return "f"

    @cached_property
    def coordinates(self) -> Coordinates | None:
        """The coordinates of the claims' boxes. None disables figures of claims and proofs."""
        return None

    @cached_property
    def names(self) -> dict[str, str]:
        """The LaTeX of each declared name."""
        return {}

    def format_latex(self) -> list[str] | None:
        """Return LaTeX lines that define the system, or None to quote the checker."""
        return None

    def get_periods(self) -> list[Fraction | None]:
        """Return the exact period of each coordinate, or None for a non-periodic one."""
        return []

    def describe_assumed_region(self) -> str | None:
        """Return a sentence that bounds the assumptions' region more tightly than the checker."""
        return None

    def format_headline(self, claims: ClaimReport) -> str:
        """Return the headline of `claims`, in the terms of this system."""
        return claims.format_headline()

    def describe_consequences(self, claims: ClaimReport, notation: Notation) -> list[str]:
        """Return sentences in `notation` on what `claims` imply for the system behind the map."""
        return []

    def summarize_evidence(self) -> Rows:
        """Return plain-text rows on the data about the system that the proofs contain."""
        return []

    def create_illustrations(self) -> list[Illustration]:
        """Return the figures of the system itself."""
        return []


class ClaimReport:
    """Presents claims of one kind and parameter box, given by their certificate indices.

    Subclasses omit the parameter box from their text and figures; their callers add it.
    """

    priority = 0
    """The kind with the highest priority is listed first and provides the headline."""
    template: str | None = None
    """Renders the headings and tables, given this object as `report`."""

    def __init__(self, indexed_claims: dict[int, Json], result: Result) -> None:
        self.indices = list(indexed_claims)
        self.claims = list(indexed_claims.values())
        self.result = result
        self.parameters: dict[str, list[str]] = {
            name: self.claims[0]["parameters"][name]
            for name, *_ in result.get_parameter_box(self.claims[0])
        }
        """The parameter intervals of the claims, where they are narrower than the system's."""

    @property
    def scope(self) -> str:
        """`parameters` as plain text, such as "a in [1, 2]"."""
        sides = self.parameters.items()
        return " and ".join(f"{name} in [{low}, {high}]" for name, (low, high) in sides)

    @property
    def restricted_system(self) -> Json:
        """The certificate's system, with its parameter intervals restricted to `parameters`."""
        system: Json = self.result.certificate["system"]
        return system | {"parameters": system.get("parameters", {}) | self.parameters}

    @property
    def kind(self) -> str:
        """The value of the claims' `kind` key."""
        return str(self.claims[0]["kind"])

    def format_headline(self) -> str:
        """Return a one-line plain-text summary of the claims."""
        count = len(self.claims)
        return f"{'A claim' if count == 1 else f'{count:,} claims'} of the kind {self.kind}"

    def format_latex(self) -> list[str] | None:
        """Return LaTeX statements that can each follow "Then", or None to quote the checker."""
        return None

    def get_box_transitions(self, claim: Json) -> list[tuple[StringBox, StringBox]]:
        """Return each box of `claim`, paired with the box that the claimed set visits next."""
        return []

    def create_illustrations(self, coordinates: Coordinates) -> list[Illustration]:
        """Return overview figures of the claims in `coordinates`."""
        return []


class ProofReport:
    """Presents one proof."""

    def __init__(self, proof: Json, result: Result) -> None:
        self.proof = proof
        self.result = result

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kind of this proof, followed by that of any nested proof."""
        return (self.proof["kind"],)

    def describe_method(self) -> Rows:
        """Return rows with the method and the constants that the hypotheses refer to."""
        return []

    def get_exact_region(self) -> list[Box] | None:
        """Return a few exact boxes that cover every point at which the proof uses the map."""
        return None

    def get_cell_boxes(self) -> Floats | None:
        """Return a tighter floating-point cover of the same points, for plotting."""
        return None

    def build_cells(self, coordinates: Coordinates) -> Cells | None:
        """Return the proof's cells in `coordinates`, or None if it has none."""
        return None

    def list_pseudo_orbits(self) -> list[Floats]:
        """Return the points of the proof's periodic orbit and of each loop, if it has loops."""
        return []

    def sample_points(self, coordinates: Coordinates) -> Floats | None:
        """Return points of the proof's sets in `coordinates`, one per row, for plotting."""
        cells = self.build_cells(coordinates)
        return cells.centres if cells is not None and len(cells) else None

    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        """Return figures in `coordinates` of how the proof supports the claim at index `claim`."""
        return []


@dataclass(frozen=True)
class Registry:
    """The report class of each kind of system, claim and proof."""

    systems: Mapping[str, type[SystemReport]]
    claims: Mapping[str, type[ClaimReport]]
    proofs: Mapping[str, type[ProofReport]]


@dataclass(frozen=True, eq=False)
class Result:
    """A verified certificate. `data` are unchecked user data that contain its stored samples."""

    verdict: checker.Verdict
    certificate: Json
    registry: Registry
    data: DataSystem | None = None

    @property
    def level(self) -> str:
        """The assurance level."""
        return self.verdict.assurance or ""

    @property
    def statement(self) -> Statement:
        """The checker's structured statement, which every valid verdict has."""
        return cast(Statement, self.verdict.statement)

    @property
    def headline(self) -> str:
        """A summary of the highest-priority claims. It holds only at the assurance level."""
        report = self.claims[0]
        headline = self.system.format_headline(report)
        return f"{headline}, for {report.scope}" if report.parameters else headline

    @cached_property
    def system(self) -> SystemReport:
        """The report of the system."""
        system = self.certificate["system"]
        is_ode = system["kind"] == "flow" and system.keys().isdisjoint(("section", "step"))
        kind = "ode" if is_ode else system["kind"]
        return self.registry.systems.get(kind, SystemReport)(system, self)

    @cached_property
    def claims(self) -> list[ClaimReport]:
        """One report for each kind of claim and parameter box, in descending priority."""
        groups: dict[tuple[str, ParameterBox], dict[int, Json]] = defaultdict(dict)
        for index, claim in enumerate(self.verdict.claims):
            groups[claim["kind"], self.get_parameter_box(claim)][index] = claim
        reports = [
            self.registry.claims.get(kind, ClaimReport)(claims, self)
            for (kind, _), claims in groups.items()
        ]
        return sorted(reports, key=lambda report: -report.priority)

    @cached_property
    def proofs(self) -> list[ProofReport]:
        """One report for each proof, in certificate order."""
        return [self.create_proof_report(proof) for proof in self.certificate["proofs"]]

    def get_parameter_box(self, claim: Json) -> ParameterBox:
        """Return the sides of the parameter box of `claim` that differ from the system's."""
        declared = self.certificate["system"].get("parameters")
        return tuple(
            (name, *map(Fraction, side))
            for name, side in sorted(claim.get("parameters", {}).items())
            if list(map(Fraction, side)) != list(map(Fraction, declared[name]))
        )

    def create_proof_report(self, proof: Json) -> ProofReport:
        """Return the report of `proof`, which may be nested in another proof."""
        return self.registry.proofs.get(proof["kind"], ProofReport)(proof, self)

    def get_supports(self, claim: int) -> list[Json]:
        """Return the supports of the claim at index `claim`, each merged with its nested one."""
        supports = self.certificate["support"][claim]
        return [support | support.get("support", {}) for support in supports]
