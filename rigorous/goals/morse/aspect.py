"""Select the cell aspect ratio that minimizes the number of cells that an image intersects.

Cells that are thin along a variable to which the map is sensitive have smaller images. In three or
more dimensions, uniform subdivision is too expensive to compensate for a poor aspect ratio.
"""

from fractions import Fraction
from itertools import product

import numpy as np

from rigorous.core.exact import Point
from rigorous.core.ragged import Floats
from rigorous.goals.morse.frame import InitialGrid
from rigorous.goals.morse.refinement import build_first_layer, subdivide_regions
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget

_PILOT_CELLS = 20_000
_SAMPLE_COUNT = 500
_SIDE_FACTORS = (1, 2, 4, 8)
_MIN_IMPROVEMENT_FACTOR = 1.25


def select_aspect(system: KnownMap, initial: InitialGrid, budget: Budget) -> Point | None:
    """Return relative cell sides for `system`, or None if the domain's aspect is nearly as good.

    The Jacobians are sampled on a pilot refinement of `initial`, within `budget`.
    """
    jacobians = system.make_float_evaluator().linearize_at(
        _sample_recurrent_points(system, initial, budget)
    )[1]
    magnitudes = abs(jacobians[np.isfinite(jacobians).all(axis=(1, 2))])
    if len(magnitudes) == 0:
        return None
    lengths = [high - low for low, high in system.domain]

    def estimate_image_cells(factors: tuple[int, ...]) -> float:
        sides = np.array(lengths, dtype=np.float64) * factors
        return float((1 + magnitudes @ sides / sides).prod(axis=1).mean())

    best = min(product(_SIDE_FACTORS, repeat=system.dimension), key=estimate_image_cells)
    if estimate_image_cells(
        (1,) * system.dimension
    ) < _MIN_IMPROVEMENT_FACTOR * estimate_image_cells(best):
        return None
    return tuple(Fraction(k) * length for k, length in zip(best, lengths, strict=True))


def _sample_recurrent_points(system: KnownMap, initial: InitialGrid, budget: Budget) -> Floats:
    """Return the centers of a subsample of the recurrent cells of a coarse grid."""
    layer = build_first_layer(system, initial.grid, initial.cells, budget)
    while layer.grid.level < initial.target_level:
        regions = layer.build_invariant_stages()[0].regions
        if not regions or len(regions[0]) * 2**system.dimension > _PILOT_CELLS:
            break
        layer = subdivide_regions(system, regions, layer.select_next_tolerance(), budget)
    cells = layer.cells.compress(layer.labels >= 0, axis=1)
    sample = cells[:, :: 1 + cells.shape[1] // _SAMPLE_COUNT]
    return layer.grid.get_centers(layer.grid.pack_coordinates(sample.T))
