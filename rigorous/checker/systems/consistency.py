"""Section 2, **consistency**: |y_s - y_t| <= c·|x_s - x_t| + 2η for all samples s and t."""

from contextlib import suppress
from fractions import Fraction
from math import isqrt, lcm
from typing import Any

from ..arithmetic.exact import (
    Point,
    ceil_sqrt,
    dot,
    invert_matrix,
    is_norm_at_most,
    is_root_at_most,
    scale_points,
    subtract_vectors,
)
from ..kernel.limits import Rejected, charge_steps, compute_cost_factor, map_tasks
from .samples import SampleSystem

# A cluster (radius, s, children) has samples t with |y_t - y_s| + c·|x_t - x_s| <= radius, where s
# is one of them. `children` is its two halves, or empty for a single sample.
Cluster = tuple[int, int, Any]
FIT_SAMPLE_COUNT = 24
MAX_RESIDUAL_HALVINGS = 23


def check_consistency(system: SampleSystem) -> None:
    """Reject `system` if two of its samples contradict its Lipschitz constant and noise bound.

    On a square torus an integer matrix A is a ‖A‖-Lipschitz map. So it suffices, and for a linear
    map is much faster, to show that the samples (x, y - Ax) are consistent with c - ‖A‖.
    """
    c = system.bounds[0]
    period = system.periods[0]
    if period is not None and len(set(system.periods)) == 1:
        matrix = _fit_integer_matrix(system.xs, system.ys, period * system.denominator)
        residual = _find_residual_constant(matrix, c)
        if residual is not None:
            linear = ([dot(row, x) for row in matrix] for x in system.xs)
            with suppress(Rejected):  # Only the direct test below can show a contradiction.
                _check_pairs(system, list(map(subtract_vectors, system.ys, linear)), residual)
                return
    _check_pairs(system, system.ys, c)


def _find_residual_constant(matrix: list[list[int]], c: Fraction) -> Fraction | None:
    """Return an r with ‖matrix‖ + r <= c, or None if none is found."""
    if not matrix:
        return None
    entries = [entry for row in matrix for entry in row]
    for halvings in range(1, MAX_RESIDUAL_HALVINGS + 1):
        charge_steps(100 * compute_cost_factor(*entries, *c.as_integer_ratio()))
        residual: Fraction = c / 2**halvings
        if is_norm_at_most(matrix, c - residual):
            return residual
    return None


def _fit_integer_matrix(xs: list[Point], ys: list[Point], period: Fraction) -> list[list[int]]:
    """Fit an integer matrix to the samples nearest the first by least squares, or return [].

    The fit is untrusted: it affects only the running time.
    """
    axes = range(len(xs[0]))
    charge_steps(
        10 * len(xs) * compute_cost_factor(period.numerator, *(max(map(abs, p)) for p in xs + ys))
    )
    no_periods = (0,) * len(axes)
    nearest = sorted(
        range(len(xs)), key=lambda t: _compute_periodic_squared_distance(xs[t], xs[0], no_periods)
    )[:FIT_SAMPLE_COUNT]
    offsets = [[xs[t][m] - xs[0][m] for t in nearest] for m in axes]
    inverse = invert_matrix([[dot(a, b) for a in offsets] for b in offsets])
    if not inverse:
        return []
    matrix = []
    for k in axes:
        differences = [ys[t][k] - ys[0][k] for t in nearest]
        reduced = [int(delta - round(delta / period) * period) for delta in differences]
        moments = [dot(a, reduced) for a in offsets]
        matrix.append([round(sum(w[m] * moments[m] for m in axes)) for w in inverse])
    return matrix


def _check_pairs(system: SampleSystem, images: list[Point], c: Fraction) -> None:
    # In units of 1/unit, the points c·x and y, their periods and 2η are all integers.
    eta = system.bounds[1]
    periods = [period or Fraction(0) for period in system.periods]
    common = lcm(system.denominator, eta.denominator, *(p.denominator for p in periods))
    unit = common * c.denominator
    charge_steps(len(images) * compute_cost_factor(unit, common * c.numerator))
    xs = scale_points(system.xs, common // system.denominator * c.numerator)
    ys = scale_points(images, unit // system.denominator)
    tolerance = int(2 * eta * unit)
    if system.periods == [None]:
        _check_on_line(xs, ys, tolerance)
    else:
        x_periods = tuple(int(period * c * unit) for period in periods)
        y_periods = tuple(int(period * unit) for period in periods)
        _check_clusters(xs, ys, x_periods, y_periods, tolerance)


def _make_contradiction_error(s: int, t: int) -> Rejected:
    pair = f"samples {min(s, t)} and {max(s, t)}"
    return Rejected("consistency", f"{pair} have |y_s - y_t| > c|x_s - x_t| + 2 eta")


def _check_on_line(xs: list[Point], ys: list[Point], tolerance: int) -> None:
    """Check that, as x increases, ±y - c·x never exceeds its running minimum by more than 2η.

    Samples with equal x are sorted by that value, so they are compared too.
    """
    charge_steps(4 * len(xs))
    for sign in (1, -1):
        order = sorted((xs[t], sign * ys[t][0] - xs[t][0], t) for t in range(len(xs)))
        _, lowest, s = order[0]
        for _, height, t in order:
            lowest, s = min((lowest, s), (height, t))
            if height - lowest > tolerance:
                raise _make_contradiction_error(s, t)


def _compute_periodic_squared_distance(a: Point, b: Point, periods: Point) -> int:
    """Return the squared distance from `a` to `b`, modulo each of `periods` that is not 0."""
    total = 0
    for p, q, period in zip(a, b, periods):  # noqa: B905
        delta = p - q
        if period:
            half = period >> 1
            delta = (delta + half) % period - half
        total += delta * delta
    return total


def _check_clusters(
    xs: list[Point], ys: list[Point], x_periods: Point, y_periods: Point, tolerance: int
) -> None:
    """Check all pairs by a dual tree traversal. Any two samples are separated at exactly one node
    of a binary tree of clusters, and are compared there."""
    sizes = (max(map(abs, point)) for point in xs + ys)
    cost = 3 * compute_cost_factor(tolerance, *x_periods, *y_periods, *sizes)
    siblings: list[tuple[Cluster, Cluster]] = []

    def bound_sample_distance(s: int, t: int) -> int:
        x_distance = ceil_sqrt(_compute_periodic_squared_distance(xs[s], xs[t], x_periods))
        return x_distance + ceil_sqrt(_compute_periodic_squared_distance(ys[s], ys[t], y_periods))

    def build_cluster(members: list[int]) -> Cluster:
        if len(members) == 1:
            return 0, members[0], ()
        charge_steps(2 * cost * len(members))
        sides = [(min(side), max(side)) for side in zip(*(xs[t] for t in members), strict=True)]
        longest = max(range(len(sides)), key=lambda m: sides[m][1] - sides[m][0])
        members.sort(key=lambda t: xs[t][longest])
        midpoint = tuple((low + high) // 2 for low, high in sides)
        center = min(
            members, key=lambda t: _compute_periodic_squared_distance(xs[t], midpoint, x_periods)
        )
        radius = max(bound_sample_distance(center, t) for t in members)
        half = len(members) // 2
        children = build_cluster(members[:half]), build_cluster(members[half:])
        siblings.append(children)
        return radius, center, children

    def compare_clusters(pair: tuple[Cluster, Cluster]) -> None:
        stack = [pair]
        while stack:
            charge_steps(cost)
            wide, narrow = stack.pop()
            if wide[0] < narrow[0]:
                wide, narrow = narrow, wide
            radius, s, children = wide
            other_radius, t, _ = narrow
            x_squared = _compute_periodic_squared_distance(xs[s], xs[t], x_periods)
            y_squared = _compute_periodic_squared_distance(ys[s], ys[t], y_periods)
            if radius == 0:  # Each cluster is one point, so the test is exact.
                if not is_root_at_most(y_squared, x_squared, tolerance, 1):
                    raise _make_contradiction_error(s, t)
                continue
            # By the triangle inequality all pairs are consistent if the centers are, with a margin
            # of both radii. The root is rounded down, which can only cause an unnecessary split.
            margin = isqrt(x_squared) + tolerance - radius - other_radius
            if margin < 0 or y_squared > margin * margin:
                stack.append((children[0], narrow))
                stack.append((children[1], narrow))

    build_cluster(list(range(len(xs))))
    map_tasks(compare_clusters, siblings, 200 * len(xs))


REGISTRY_ENTRIES = {
    "check": {"consistency": check_consistency},
    "meaning": {
        "consistency": "No two samples contradict the stated Lipschitz constant and noise."
    },
}
