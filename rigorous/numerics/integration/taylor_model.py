"""A Taylor model of a flow's map on one box, with the steps that the checker replays."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from rigorous.numerics.integration.cycle_boxes import CycleBoxes
from rigorous.numerics.integration.ring import PolynomialRing, get_ring

USABLE_RADIUS = 7 / 8
"""A model is used only where every |s| is at most this.

The margin gives a Cauchy estimate for the derivatives of its remainder.
"""
REFINEMENT_FACTOR = 0.03
"""Each refinement level multiplies the local error tolerance by this."""


class Region(NamedTuple):
    """A box, with its center and radii in units of 2^-`TaylorModelConfig.unit`."""

    center: list[int]
    radii: list[int]


@dataclass(frozen=True)
class TaylorModelConfig:
    """The settings shared by the models of one atlas, whose integers are in units of 2^-`unit`.

    `tolerance` is the target error relative to `sizes`, the length scales of the map's variables.
    """

    order: int
    weights: tuple[int, ...]
    unit: int
    tolerance: float
    sizes: tuple[float, ...]
    refinement_level: int = 0
    """Higher levels give shorter steps and substeps, for a flow that amplifies errors."""

    @property
    def ring(self) -> PolynomialRing:
        return get_ring(self.order, self.weights)


@dataclass(frozen=True, eq=False)
class TaylorModel:
    """A Taylor model and its integration plan, as certificate-format.md defines them.

    `step_bits`, `section_substeps`, `enclosure_radii` and `headroom_bits` are stored as
    "grain", "landing", "slack" and "room". `bits` and `headroom_bits` are the smallest sufficient.
    """

    center: list[int]
    radii: list[int]
    terms: list[list[int]]
    errors: list[int]
    enclosure_radii: list[int]
    step_bits: int
    steps: list[list[int]]
    section_substeps: int
    bits: int
    headroom_bits: int


@dataclass(frozen=True, eq=False)
class ModelSelection:
    """The models that one proof uses, with their lookup `tree` in the certificate's encoding."""

    config: TaylorModelConfig
    models: list[TaylorModel]
    tree: list[list[int]]

    def get_selection(self) -> ModelSelection:
        """Return this selection, which thus implements `HasModels`."""
        return self


class HasModels(Protocol):
    """A source of the Taylor models that a proof must store."""

    def get_selection(self) -> ModelSelection | CycleBoxes:
        """Return the models that have been used."""
