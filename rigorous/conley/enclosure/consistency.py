"""Consistency of samples with a Lipschitz constant c and noise η: |Δy| ≤ c·|Δx| + 2η."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.hypotheses import Hypothesis
from rigorous.conley.enclosure.nearest_neighbors import (
    DISTANCE_ERROR_FACTOR,
    compute_norms,
    get_max_magnitude,
)
from rigorous.conley.witness_complex import is_root_at_most
from rigorous.core.boxes import compute_squared_distance, format_point, wrap_displacements
from rigorous.core.exact import Periods, round_down, round_up
from rigorous.core.ragged import Floats, Ints, split_range
from rigorous.timeseries.samples import Samples

MAX_NODE_PAIRS = 300_000
MAX_TIES = 5_000
_LEAF_SIZE = 8
_SLOPE_STEP = Fraction(1001, 1000)
_ADVISED_DIGITS = 3

type _Violation = tuple[Ints, Fraction, Fraction]
"""The indices of the points of two samples, |Δx|² and |Δy|²."""


def check_consistency(
    samples: Samples,
    periods: Periods,
    lipschitz: Fraction,
    noise: Fraction,
    indices: Ints | None = None,
) -> Hypothesis:
    """Test |Δy| ≤ c·|Δx| + 2η on all pairs of samples.

    Args:
        samples: The samples (x_t, y_t).
        periods: The period of each coordinate.
        lipschitz: c.
        noise: η.
        indices: The samples to test, or None for all.

    Returns:
        The verdict, which is undecided if too many pairs are close to equality.
    """
    tree = _SampleTree(samples, periods, indices)
    violation, is_complete = tree.find_violation(lipschitz, noise)
    bounds_text = f"c = {float(lipschitz):g} and η = {float(noise):g}"
    if violation:
        starts, dx_squared, dy_squared = violation
        dx, dy = math.sqrt(dx_squared), math.sqrt(dy_squared)
        required_noise = (dy - float(lipschitz) * dx) / 2
        first, second = (samples.points.get_point(p) for p in starts.tolist())
        rows_text = " and ".join(map(samples.describe_origin, starts))
        detail = (
            f"two rows contradict {bounds_text}: {rows_text}. Their points {format_point(first)} "
            f"and {format_point(second)} are {dx:.3g} apart and their images {dy:.3g}"
        )
        margin = 2 * (float(noise) - required_noise)
        return Hypothesis("consistency", "fails", detail, margin, (first, second))
    if not is_complete:
        detail = f"no tested pair contradicts {bounds_text}, but there are too many to test all"
        return Hypothesis("consistency", "undecided", detail)
    return Hypothesis(
        "consistency", "holds", f"no two of {tree.count} samples contradict {bounds_text}"
    )


@dataclass(frozen=True)
class MinimalLipschitz:
    """Bounds on the smallest c consistent with a given η. Both are infinite if there is none."""

    lower: float
    upper: float
    """Also infinite if there are too many pairs to test."""
    rows: tuple[int, int] | None
    """The two rows of the data file that determine the lower bound."""


def find_minimal_lipschitz(
    samples: Samples, periods: Periods, noise: Fraction, indices: Ints | None = None
) -> MinimalLipschitz:
    """Bound the smallest c consistent with `noise`; the arguments are as for `check_consistency`.

    Dinkelbach's iteration raises c to the slope of the worst violating pair until there is none.
    """
    tree = _SampleTree(samples, periods, indices)
    lower, rows = Fraction(0), None
    while True:
        trial = lower * _SLOPE_STEP
        violation, is_complete = tree.find_violation(trial, noise)
        if violation is None:
            return MinimalLipschitz(float(lower), float(trial) if is_complete else math.inf, rows)
        starts, dx_squared, dy_squared = violation
        rows = tuple(samples.rows[starts].tolist())
        if dx_squared == 0:
            return MinimalLipschitz(math.inf, math.inf, rows)
        # |Δy| − 2η, in a form that avoids floating-point cancellation.
        excess = float(dy_squared - 4 * noise**2) / (math.sqrt(dy_squared) + 2 * float(noise))
        lower = max(
            trial, round_down(excess / math.sqrt(dx_squared) * (1 - DISTANCE_ERROR_FACTOR), 6)
        )


def find_minimal_noise(samples: Samples, periods: Periods, lipschitz: Fraction) -> Fraction:
    """Return the smallest η consistent with `lipschitz`, rounded up to 3 significant digits.

    The arguments are as for `check_consistency`.
    """
    tree = _SampleTree(samples, periods, None)
    noise = Fraction(0)
    while violation := tree.find_violation(lipschitz, noise)[0]:
        _, dx_squared, dy_squared = violation
        required = (math.sqrt(dy_squared) - float(lipschitz) * math.sqrt(dx_squared)) / 2
        # If `required` equals `noise` in floating point, the other two terms ensure progress.
        min_step = DISTANCE_ERROR_FACTOR * math.sqrt(dy_squared)
        noise = round_up(
            max(required, float(noise) * (1 + DISTANCE_ERROR_FACTOR), min_step), _ADVISED_DIGITS
        )
    return noise


def suggest_consistent_bounds(
    samples: Samples, periods: Periods, lipschitz: Fraction, noise: Fraction
) -> str:
    """Return advice with the η that fits `samples` given `lipschitz`, and the c given `noise`.

    Both values are rounded up, so they are valid as printed.
    """
    required_noise = find_minimal_noise(samples, periods, lipschitz)
    advice = f"All the samples together need η ≥ {float(required_noise):g} with this c"
    slope = find_minimal_lipschitz(samples, periods, noise).lower
    if slope == math.inf:
        return f"{advice}; no c is consistent with this η"
    required_slope = round_up(slope * float(_SLOPE_STEP), _ADVISED_DIGITS)
    return f"{advice}, or c ≥ {float(required_slope):g} with this η"


class _SampleTree:
    """A balanced k-d tree on the x_t. Each node has bounding balls for its x_t and its y_t."""

    def __init__(self, samples: Samples, periods: Periods, indices: Ints | None) -> None:
        self.samples, self.periods = samples, periods
        order = np.arange(len(samples)) if indices is None else indices
        self.count = len(order)
        self.depth = max(0, math.ceil(math.log2(max(self.count, 1) / _LEAF_SIZE)))
        size = -(-self.count >> self.depth) << self.depth
        order = order[np.arange(size) * self.count // max(size, 1)]
        x = samples.points[samples.first[order]].to_floats()
        for level in range(self.depth):
            nodes = x.reshape(1 << level, -1, len(periods))
            split_axes = np.ptp(nodes.transpose(0, 2, 1).copy(), axis=2).argmax(axis=1)
            keys = nodes[np.arange(len(nodes)), :, split_axes]
            permutation = np.argsort(keys, axis=1, kind="stable")
            permutation = (permutation + keys.shape[1] * np.arange(len(nodes))[:, None]).ravel()
            order, x = order[permutation], x[permutation]
        self.order, self.x, self.y = order, x, samples.points[samples.second[order]].to_floats()
        levels = range(self.depth + 1 if size else 0)
        self.balls = [
            (*self._compute_bounding_balls(self.x, k), *self._compute_bounding_balls(self.y, k))
            for k in levels
        ]

    def _compute_bounding_balls(self, points: Floats, level: int) -> tuple[Floats, Floats]:
        nodes = points.reshape(1 << level, -1, len(self.periods))
        offsets = wrap_displacements(nodes - nodes[:, :1], self.periods).transpose(0, 2, 1).copy()
        centers = nodes[:, 0] + (offsets.min(axis=2) + offsets.max(axis=2)) / 2
        return centers, compute_norms(nodes - centers[:, None], self.periods).max(axis=1)

    def _compute_squared_distance(self, point_indices: Ints) -> Fraction:
        first, second = map(self.samples.points.get_point, point_indices.tolist())
        return compute_squared_distance(first, second, self.periods)

    def find_violation(self, slope: Fraction, noise: Fraction) -> tuple[_Violation | None, bool]:
        """Return a pair with |Δy| > slope·|Δx| + 2·noise, and whether the search was exhaustive."""
        candidates, is_complete = self._find_candidates(float(slope), 2 * float(noise))
        for pair in candidates:
            starts, ends = self.samples.first[sorted(pair)], self.samples.second[sorted(pair)]
            dx_squared, dy_squared = map(self._compute_squared_distance, (starts, ends))
            if not is_root_at_most(dy_squared, slope**2 * dx_squared, 2 * noise):
                return (starts, dx_squared, dy_squared), is_complete
        return None, is_complete

    def _find_candidates(self, slope: float, allowed: float) -> tuple[list[tuple[int, int]], bool]:
        """Find pairs with |Δy| − `slope`·|Δx| > `allowed`, by dual-tree branch and bound.

        Returns:
            The worst pair if it certainly violates the bound, else those that floats cannot
            decide; and whether the search was exhaustive.
        """
        if self.count < 2:
            return [], True
        is_complete = True
        error = (
            8
            * DISTANCE_ERROR_FACTOR
            * (1 + slope)
            * get_max_magnitude(self.periods, self.x, self.y)
        )
        threshold = allowed - error
        left = right = np.zeros(1, dtype=np.int64)
        for level, (x, x_radii, y, y_radii) in enumerate(self.balls):
            if level:
                left = (2 * left[:, None] + np.array([0, 0, 1, 1])).ravel()
                right = (2 * right[:, None] + np.array([0, 1, 0, 1])).ravel()
                left, right = left[left <= right], right[left <= right]
            min_dx = (
                compute_norms(x[left] - x[right], self.periods) - x_radii[left] - x_radii[right]
            )
            max_dy = (
                compute_norms(y[left] - y[right], self.periods) + y_radii[left] + y_radii[right]
            )
            bounds = max_dy - slope * np.maximum(min_dx, 0)
            size = len(self.x) >> level
            probed = self._compute_excess(left * size + size // 4, right * size + size // 2, slope)
            if probed.max(initial=-np.inf) > allowed + 3 * error:
                threshold = max(threshold, float(probed.max()) - 2 * error)
            kept = np.flatnonzero(bounds > threshold)
            if len(kept) > MAX_NODE_PAIRS:
                kept = kept[np.argsort(-bounds[kept], kind="stable")[:MAX_NODE_PAIRS]]
                is_complete = False
            left, right = left[kept], right[kept]
        worst, ties = self._compare_leaves(left, right, slope, allowed - error, allowed + error)
        return [worst] if worst else sorted(ties)[:MAX_TIES], is_complete and len(ties) <= MAX_TIES

    def _compute_excess(self, first: Ints, second: Ints, slope: float) -> Floats:
        dy = compute_norms(self.y[first] - self.y[second], self.periods)
        return dy - slope * compute_norms(self.x[first] - self.x[second], self.periods)

    def _compare_leaves(
        self,
        left: Ints,
        right: Ints,
        slope: float,
        low: float,
        high: float,
    ) -> tuple[tuple[int, int] | None, set[tuple[int, int]]]:
        """Update `result`. An excess above `high` is a violation, and one above `low` may be."""
        size = len(self.x) >> self.depth
        worst = None
        ties: set[tuple[int, int]] = set()
        for part in split_range(len(left), 2048):
            first = left[part, None, None] * size + np.arange(size)[:, None]
            second = right[part, None, None] * size + np.arange(size)
            excess = self._compute_excess(first, second, slope)
            first, second = np.broadcast_arrays(self.order[first], self.order[second])
            if excess.max(initial=-np.inf) > high:
                argmax = np.unravel_index(excess.argmax(), excess.shape)
                high, worst = float(excess[argmax]), (int(first[argmax]), int(second[argmax]))
            elif worst is None and len(ties) <= MAX_TIES:
                ambiguous = (excess > low) & (first != second)
                ties.update(zip(first[ambiguous].tolist(), second[ambiguous].tolist(), strict=True))
        return worst, ties
