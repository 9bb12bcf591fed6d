"""An ODE, with the Poincaré section or the time step that defines its map."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from rigorous.numerics.formula.program import Definitions, Program


@dataclass(frozen=True)
class Section:
    """The hyperplane normal·x = offset, crossed with direction·(normal·x) increasing.

    `offset` and `period` are formulas in the parameters. `period` is set if the dropped variable is
    periodic, and `normal` is then that variable's unit vector.
    """

    normal: tuple[Fraction, ...]
    offset: str
    direction: int
    period: str | None = None

    @property
    def dropped_axis(self) -> int:
        """The axis that section coordinates omit: the first with the largest |normal| entry."""
        magnitudes = [abs(entry) for entry in self.normal]
        return magnitudes.index(max(magnitudes))


@dataclass(frozen=True)
class Hamiltonian:
    """The `formula` from which a field is derived, and any `energy`, a formula in the parameters.

    `auxiliary_names` are the definitions that only the derived field uses.
    """

    formula: str
    auxiliary_names: frozenset[str]
    energy: str | None = None


@dataclass(frozen=True)
class EnergyLevel:
    """The momentum at `axis`, which the section eliminates, is `program` of the other variables."""

    axis: int
    program: Program


@dataclass(frozen=True)
class Flow:
    """x' = formulas(x, time), with either a `section` or a `step`, which is a formula.

    The variables of `program` are x and then the time, in the user's own units. Its outputs are
    the field, then the section's offset or else the step, and last the section's period or else 0.
    """

    variables: tuple[str, ...]
    formulas: tuple[str, ...]
    definitions: Definitions
    time: str | None
    section: Section | None
    step: str | None
    program: Program
    hamiltonian: Hamiltonian | None = None
    energy_level: EnergyLevel | None = None

    def expand_sizes(self, sizes: Sequence[float]) -> list[float]:
        """Return a length for each variable, given the `sizes` of the map's coordinates.

        The dropped variable gets 0, since it varies along every orbit. An eliminated momentum may
        be constant, so it gets the least of `sizes`.
        """
        lengths = dict(zip(self.kept_axes, sizes, strict=True))
        if self.energy_level:
            lengths[self.energy_level.axis] = min(sizes)
        return [lengths.get(axis, 0) for axis in range(len(self.variables))]

    @property
    def kept_axes(self) -> list[int]:
        """The indices of the variables that are the coordinates of the map."""
        dropped = self.section.dropped_axis if self.section else None
        momentum = self.energy_level.axis if self.energy_level else None
        return [axis for axis in range(len(self.variables)) if axis not in (dropped, momentum)]
