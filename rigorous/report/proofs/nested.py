"""A proof that encloses the map of a flow, and holds a proof of another kind about that map."""

from functools import cached_property
from typing import override

from rigorous.core.ragged import Floats
from rigorous.report.aliases import Rows
from rigorous.report.base import Illustration, ProofReport
from rigorous.report.plotting.cells import Cells
from rigorous.report.plotting.view import Coordinates


class NestedProofReport(ProofReport):
    """Presents the nested proof. The report of the flow summarizes the enclosures."""

    @cached_property
    def inner(self) -> ProofReport:
        """The report of the nested proof."""
        return self.result.create_proof_report(self.proof["proof"])

    @property
    def kinds(self) -> tuple[str, ...]:
        return (*super().kinds, *self.inner.kinds)

    @override
    def describe_method(self) -> Rows:
        return self.inner.describe_method()

    @override
    def build_cells(self, coordinates: Coordinates) -> Cells | None:
        return self.inner.build_cells(coordinates)

    @override
    def list_pseudo_orbits(self) -> list[Floats]:
        return self.inner.list_pseudo_orbits()

    @override
    def sample_points(self, coordinates: Coordinates) -> Floats | None:
        return self.inner.sample_points(coordinates)

    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        return self.inner.create_illustrations(coordinates, claim)
