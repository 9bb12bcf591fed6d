"""The h-sets, slices and parameters of a covering graph.

An h-set is the image under a chart of the points with |s| ≤ 1 between two *walls*. A wall is the
graph of an affine function u(s), stored as its coefficients. The two walls are the exit faces, and
their union is the exit set. A *slice* is the subset of an h-set between two further walls.
"""

from dataclasses import dataclass

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.goals.entropy.coverings.charts import Charts
from rigorous.goals.entropy.coverings.cuts import AnchorOrbits
from rigorous.search.scaled_map import ScaledMap
from rigorous.search.tables import ArrayTable

NO_TARGET = -1


@dataclass(frozen=True)
class CoveringConfig:
    """The parameters of the construction of one graph. Lengths are in the units of `f`."""

    f: ScaledMap
    anchors: AnchorOrbits
    thickness: float
    """The default half-width of an h-set in the stable directions."""
    min_width_factor: float
    """The factor on `thickness` at a fold."""
    margin: float
    """The distance by which the image of an exit face should pass that of its target."""
    gap_half_width: float
    """Half the width of an anchor's gap."""


@dataclass(eq=False)
class HSets(Charts):
    """H-sets with one unstable direction."""

    walls: Floats
    """The left and right exit faces."""
    chart_grid: Floats
    """A power of two that divides the entries of `center` and `basis`."""
    wall_grid: Floats
    """A power of two that divides the coefficients of its walls and those of its slices."""
    preferred_width: Floats
    """The half-width that the h-set would have if its source were arbitrarily thin."""

    @property
    def charts(self) -> Charts:
        return Charts(self.center, self.basis, self.inverse, self.bend)


@dataclass(eq=False)
class Slices(ArrayTable):
    """Slices of the h-sets `source`. Each covers the h-set `target`, unless that is `NO_TARGET`."""

    source: Ints
    walls: Floats
    anchors: Ints
    depths: Ints
    """With `anchors`, identifies the cut at each wall; 0 if the wall is not at a cut."""
    target: Ints
    image_length: Floats
    """The estimated length of the image."""
    unused_fraction: Floats
    """The fraction of `image_length` that further refinement could gain."""

    @staticmethod
    def create_unlinked(source: Ints, walls: Floats, anchors: Ints, depths: Ints) -> Slices:
        """Return slices of `source` with no target, from their `walls`, `anchors` and `depths`."""
        count = len(source)
        target = np.full(count, NO_TARGET)
        return Slices(source, walls, anchors, depths, target, np.zeros(count), np.ones(count))


def floor_to_power_of_two(values: Floats) -> Floats:
    """Return the greatest power of two that is at most each of `values`."""
    result: Floats = 2.0 ** np.floor(np.log2(values))
    return result


def round_to_grid(values: Floats, grids: Floats) -> Floats:
    """Round each row of `values` to multiples of the corresponding entry of `grids`."""
    grids = grids.reshape(-1, *[1] * (values.ndim - 1))
    result: Floats = np.round(values / grids) * grids
    return result
