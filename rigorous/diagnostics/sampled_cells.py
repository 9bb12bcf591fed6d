"""The input of the hypothesis tests: a set of α-cells, their samples, and ε."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from rigorous.conley.enclosure.hypotheses import Hypothesis
from rigorous.conley.enclosure.nearest_neighbors import NearestNeighborIndex
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.witness_complex import compute_witness_relation
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Ints, RaggedArray, find_indices, merge_unique
from rigorous.runtime.budget import Budget
from rigorous.timeseries.samples import Samples

_BYTES_PER_WITNESS = 50


@dataclass(frozen=True)
class Regularity:
    """Ball-arithmetic results for a formula on a set of cells and for its generated samples."""

    hypotheses: tuple[Hypothesis, ...]
    lipschitz_bounds: tuple[Fraction, Fraction] | None
    """Bounds on the least Lipschitz constant; None if the map may have a singularity."""
    undersampling_reason: str | None
    """Why the samples are less dense than required; None if they are dense enough."""


@dataclass(frozen=True, eq=False)
class SampledCells:
    """Cells with samples. `lipschitz` and `noise` are None if unknown, `delta` if ε implies it."""

    space: AlphaCells
    cells: Ints
    samples: Samples
    neighbor_index: NearestNeighborIndex
    """An index of every x_t, including those too far from the cells to be in `samples`."""
    epsilon: Fraction
    delta: Fraction | None
    lipschitz: Fraction | None
    noise: Fraction | None
    regularity: Regularity | None = None

    @cached_property
    def relation(self) -> RaggedArray:
        """For each sample point, the cells that it witnesses."""
        return compute_witness_relation(self.space, self.samples.points, self.epsilon)

    def check_relation_memory(self, budget: Budget, epsilon: Fraction) -> None:
        """Raise `OutOfBudget` if the witness relation at `epsilon` would not fit in `budget`."""
        cells_per_sample = (1 + 2 * float(epsilon) / self.space.spacing) ** self.space.dimension
        if not self.space.covers_space or all(self.space.periods):
            cells_per_sample = min(cells_per_sample, len(self.cells))
        size = _BYTES_PER_WITNESS * cells_per_sample * len(self.samples.points)
        budget.check_allocation(size, f"the witness relation at ε = {float(epsilon):g}")


def select_samples(samples: Samples, indices: Ints) -> Samples:
    """Return the `samples` at `indices`, keeping only the points that they reference."""
    first, second = samples.first[indices], samples.second[indices]
    used = merge_unique(first, second)
    origins = tuple((int(used.searchsorted(p)), unit, name) for p, unit, name in samples.origins)
    points, rows = samples.points[used], samples.rows[used]
    return Samples(points, find_indices(used, first), find_indices(used, second), rows, origins)


def samples_from_pairs(pairs: ExactPoints) -> Samples:
    """Return the samples in `pairs`, each row of which is a point followed by its image."""
    count, width = pairs.values.shape
    points = ExactPoints(pairs.values.reshape(2 * count, width // 2), pairs.denominator)
    first = 2 * np.arange(count)
    return Samples(points, first, first + 1, np.arange(2 * count) // 2 + 1)
