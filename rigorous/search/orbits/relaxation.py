"""Exclude a node by a linear combination of the cycle equations that is nonzero on it.

The optimal weights solve a linear program, which is approximated by iteratively reweighted least
squares. The combination spans many time steps at once, which avoids the wrapping effect.
"""

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.search.orbits import linear
from rigorous.search.orbits.bounds import MapEnclosures
from rigorous.search.orbits.tree import WEIGHTS, ExclusionTree, NodeBatch

_REWEIGHTING_ROUNDS = 4
_WEIGHT_SCALES = (2**4, 2**7, 2**12, 2**20, 2**30)


class LinearRelaxation:
    """The relaxation |defects - L·z| <= errors, for the offset z of a cycle from a node's centers.

    `midpoints` and `radii` enclose the Jacobians. An equation without finite bounds is not
    `usable`.
    """

    def __init__(
        self, bounds: MapEnclosures, nodes: NodeBatch, midpoints: Floats, radii: Floats
    ) -> None:
        centers = (nodes.low + nodes.high) / 2
        half_widths = (nodes.high - nodes.low) / 2 + 2 * bounds.margin
        image = bounds.enclose_images(centers, centers)
        low, high = image.low, image.high
        self.relative_image_widths = np.nan_to_num((high - low) / bounds.sides).max(axis=(1, 2))
        if bounds.is_periodic.any():
            next_boxes = np.roll(nodes.low, -1, axis=1), np.roll(nodes.high, -1, axis=1)
            first, last, _ = bounds.bound_windings(
                bounds.enclose_images(nodes.low, nodes.high), *next_boxes
            )
            low, high = low - np.maximum(first, last), high - np.minimum(first, last)
        defects = (low + high) / 2 - np.roll(centers, -1, axis=1)
        errors = (high - low) / 2 + (radii @ half_widths[..., None])[..., 0] + bounds.margin
        usable = np.isfinite(errors).all(axis=2, keepdims=True) & np.isfinite(defects)
        shape = len(nodes), -1
        self.usable = usable.reshape(shape)
        self.defects = np.where(usable, defects, 0).reshape(shape)
        self.errors = np.where(usable, errors, bounds.sides).reshape(shape)
        self.half_widths = half_widths.reshape(shape)
        self.matrices = linear.build_cyclic_matrices(np.where(usable[..., None], midpoints, 0))
        self.matrices *= self.usable[:, :, None]

    def compute_exclusion_ratios(self, indices: Ints, weights: Floats) -> Floats:
        """Return |weighted defect| over its variation bound, for the nodes `indices`.

        A ratio above 1 excludes the node.
        """
        coefficients = (weights[:, None, :] @ self.matrices[indices])[:, 0]
        variation = (
            abs(weights) * self.errors[indices] + abs(coefficients) * self.half_widths[indices]
        )
        result: Floats = abs((weights * self.defects[indices]).sum(axis=1)) / variation.sum(axis=1)
        return result

    def find_excluding_weights(self) -> tuple[Ints, Floats]:
        """Return the indices of the nodes that some weights exclude, and those weights."""
        indices = np.arange(len(self.defects))
        row_scales, column_scales = self.errors**2, self.half_widths**2
        excluded, solutions = [], []
        for _ in range(_REWEIGHTING_ROUNDS):
            matrices = self.matrices[indices]
            normal = (matrices * column_scales[:, None, :]) @ matrices.transpose(0, 2, 1)
            diagonal = np.arange(normal.shape[1])
            normal[:, diagonal, diagonal] += row_scales
            weights = linear.solve_batch(normal, self.defects[indices, :, None])[..., 0]
            ratios = self.compute_exclusion_ratios(indices, weights)
            excluded.append(indices[ratios > 1.05])
            solutions.append(weights[ratios > 1.05])
            # Dividing each squared term by its current magnitude approximates the 1-norm.
            active = (ratios > 0.35) & (ratios <= 1.05)
            indices, weights = indices[active], weights[active]
            rows = abs(weights) * self.errors[indices]
            columns = abs(weights[:, None, :] @ matrices[active])[:, 0] * self.half_widths[indices]
            damping = 1e-3 * (rows + columns).max(axis=1, keepdims=True)
            row_scales = self.errors[indices] ** 2 * damping / (rows + damping)
            column_scales = self.half_widths[indices] ** 2 * damping / (columns + damping)
        return np.concatenate(excluded), np.concatenate(solutions)


def exclude_by_weights(relaxation: LinearRelaxation, nodes: NodeBatch, tree: ExclusionTree) -> Mask:
    """Write to `tree` a leaf for each of `nodes` that `relaxation` excludes, and return that mask.

    The weights are rounded to the smallest integer scale that still excludes the node.
    """
    closed = np.zeros(len(nodes), dtype=bool)
    with np.errstate(all="ignore"):
        indices, weights = relaxation.find_excluding_weights()
        weights /= abs(weights).max(axis=1, keepdims=True)
        for scale in _WEIGHT_SCALES:
            integer_weights = np.round(weights * scale)
            excludes = relaxation.compute_exclusion_ratios(indices, integer_weights) > 1.001
            rows = integer_weights[excludes].astype(np.int64).reshape(-1, *nodes.low.shape[1:])
            _write_leaves(tree, nodes.branch[indices[excludes]], rows)
            closed[indices[excludes]] = True
            indices, weights = indices[~excludes], weights[~excludes]
    return closed


def _write_leaves(tree: ExclusionTree, branches: Ints, weights: Ints) -> None:
    """Write each leaf with the shortest cyclic range of times that has all its nonzero weights."""
    count, period, n = weights.shape
    used = np.tile(weights.any(axis=2), 2)
    times = np.arange(2 * period)
    latest = np.maximum.accumulate(np.where(used, times, -1), axis=1)
    gaps = times[period - 1 : -1] - latest[:, period - 1 : -1]
    second_period = used[:, period:]
    zeros_before = np.where(second_period, gaps, -1)
    first = zeros_before.argmax(axis=1)
    lengths = period - zeros_before.max(axis=1)
    tree.write_columns(branches, WEIGHTS, first, lengths - 1)
    rotated = weights[np.arange(count)[:, None], (first[:, None] + times[:period]) % period]
    in_range = times[:period] < lengths[:, None]
    tree.write_entries(np.repeat(branches, lengths * n), rotated[in_range].ravel())
