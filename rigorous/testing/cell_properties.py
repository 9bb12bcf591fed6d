"""Properties that state the theorems on cells and complexes."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat
from numpy.typing import ArrayLike

from rigorous import steps
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.core.boxes import format_point
from rigorous.core.errors import InputError
from rigorous.core.exact import Point
from rigorous.core.ragged import to_int_array
from rigorous.steps import Landmarks
from rigorous.steps.arguments import Number, read_points, require_result
from rigorous.testing.violation import Violation

_MAX_LANDMARKS = 30


def _compute_squared_distance(first: Point, second: Point) -> Fraction:
    return sum(((a - b) ** 2 for a, b in zip(first, second, strict=True)), Fraction(0))


def _compute_interior_margin(space: AlphaCells, cell: int, point: Point) -> Fraction:
    """Return a value that is positive inside `cell`, 0 on its boundary and negative outside."""
    limits = [
        space.alpha_squared,
        *(
            _compute_squared_distance(point, neighbor)
            for neighbor in space.get_neighbor_landmarks(cell)
        ),
    ]
    return min(limits) - _compute_squared_distance(point, space.get_landmark(cell))


def check_grid(landmarks: Landmarks, probes: ArrayLike) -> int:
    """Check in exact arithmetic that the cells satisfy the grid axioms at the probe points.

    A probe within α of a finite landmark is in a cell. The cells that contain a probe form a
    simplex of the nerve, and if there are several, the probe is interior to none. Each of them has
    interior points adjacent to the probe.

    Args:
        landmarks: The result of `steps.landmarks`.
        probes: The test points, one per row.

    Returns:
        The number of probes that are in a cell.

    Raises:
        Violation: An axiom fails at a probe.
        InputError: An argument is invalid.
    """
    space, keys = require_result(landmarks, Landmarks, "landmarks")._space, landmarks._keys
    points, contained_count = read_points(probes, "probes", landmarks.dimension), 0
    for row, floats in enumerate(points.to_floats()):
        point, location = points.get_point(row), format_point(floats)
        near = keys[np.linalg.norm(landmarks.points - floats, axis=1) < 1.01 * landmarks.alpha]
        margins = {cell: _compute_interior_margin(space, cell, point) for cell in near.tolist()}
        containing = [cell for cell, margin in margins.items() if margin >= 0]
        covered = any(
            _compute_squared_distance(point, space.get_landmark(c)) <= space.alpha_squared
            for c in margins
        )
        if covered and not containing and not space.covers_space:
            raise Violation(f"{location} is within α of a landmark but in no cell")
        if len(containing) > 1:
            if any(margins[cell] > 0 for cell in containing):
                raise Violation(f"{location} is in one cell and in the interior of another")
            cells = to_int_array(containing)
            pairwise_adjacent = (space.build_adjacency(cells).sizes == len(cells) - 1).all()
            if not (pairwise_adjacent and space.are_simplices(cells[None])[0]):
                raise Violation(f"the cells that contain {location} are not a simplex of the nerve")
        for cell in containing:
            pairs = zip(point, space.get_landmark(cell), strict=True)
            if (
                _compute_interior_margin(
                    space, cell, tuple(x + (center - x) / 2**60 for x, center in pairs)
                )
                <= 0
            ):
                raise Violation(f"{space.describe_cell(cell)} has no interior next to {location}")
        contained_count += bool(containing)
    return contained_count


def _check_subcomplex(
    subcomplex: steps.Complex, supercomplex: steps.Complex, max_degree: int
) -> int:
    count = 0
    for degree in range(max_degree + 1):
        rows = subcomplex.simplices(degree).tolist()
        if missing := set(map(tuple, rows)) - set(
            map(tuple, supercomplex.simplices(degree).tolist())
        ):
            raise Violation(
                f"the simplex {list(min(missing))} is in the {subcomplex.kind} complex "
                f"but not in the {supercomplex.kind} complex"
            )
        count += len(rows) if degree else 0
    return count


def check_alpha_in_witness(landmarks: Landmarks, points: ArrayLike, *, epsilon: Number) -> int:
    """Check that the α-complex is a subcomplex of the witness complex.

    This holds if `points` is ε/2-dense on the cells. Comparing vertices and edges suffices, because
    the witness complex is a clique complex.

    Args:
        landmarks: The result of `steps.landmarks`.
        points: The witnesses, one per row.
        epsilon: The witness tolerance ε.

    Returns:
        The number of edges of the α-complex.

    Raises:
        Violation: A simplex is missing from the witness complex.
        InputError: An argument is invalid.
    """
    witness = steps.witness_complex(landmarks, points, epsilon=epsilon)
    return _check_subcomplex(steps.alpha_complex(landmarks), witness, 1)


def check_witness_in_alpha(landmarks: Landmarks, points: ArrayLike, *, epsilon: Number) -> int:
    """Check that the witness complex is a subcomplex of the α-complex.

    This holds if M + ε ≤ α ≤ β/√2 and the α-complex is a clique complex. By Helly's theorem it
    suffices to compare the degrees up to the dimension of the space.

    Args:
        landmarks: The result of `steps.landmarks`.
        points: The witnesses, one per row.
        epsilon: The witness tolerance ε.

    Returns:
        The number of compared simplices of positive degree.

    Raises:
        Violation: A simplex is missing from the α-complex.
        InputError: An argument is invalid.
    """
    witness = steps.witness_complex(landmarks, points, epsilon=epsilon)
    return _check_subcomplex(witness, steps.alpha_complex(landmarks), landmarks.dimension)


def check_nerve(landmarks: Landmarks) -> int:
    """Check that the α-complex has the homology of the union of the cells.

    That union equals the union of the α-balls, whose homology is computed exactly from the Čech
    complex, without Voronoi cells.

    Args:
        landmarks: At most 30 landmarks, not on a lattice.

    Returns:
        The number of simplices of positive degree in the Čech complex.

    Raises:
        Violation: The Betti numbers differ.
        InputError: There are more than 30 landmarks, or they are on a lattice.
    """
    space, n = require_result(landmarks, Landmarks, "landmarks")._space, landmarks.dimension
    if space.covers_space or len(landmarks) > _MAX_LANDMARKS:
        raise InputError(f"check_nerve needs at most {_MAX_LANDMARKS} landmarks, not on a lattice")
    centers = [space.get_landmark(cell) for cell in range(len(landmarks))]
    layers: list[dict[tuple[int, ...], int]] = [{(k,): k for k in range(len(centers))}]
    ranks = [0]
    for degree in range(1, n + 1):
        faces = layers[-1]
        simplices = [
            simplex
            for simplex in combinations(range(len(centers)), degree + 1)
            if all(face in faces for face in combinations(simplex, degree))
            and _balls_intersect([centers[k] for k in simplex], space.alpha_squared)
        ]
        boundary = nmod_mat(len(simplices), len(faces), 2)
        for row, simplex in enumerate(simplices):
            for face in combinations(simplex, degree):
                boundary[row, faces[face]] = 1
        ranks.append(boundary.rank())
        layers.append({simplex: k for k, simplex in enumerate(simplices)})
    # A compact subset of R^n has no homology in degree n.
    union = [len(layers[k]) - ranks[k] - ranks[k + 1] for k in range(n)] + [0]
    if (nerve := steps.alpha_complex(landmarks).betti) != union:
        raise Violation(f"the nerve has Betti numbers {nerve}, and the union of the cells {union}")
    return sum(map(len, layers[1:]))


def _balls_intersect(centers: Sequence[Point], alpha_squared: Fraction) -> bool:
    """Return whether the balls have a common point, given that every proper subset has one.

    The minimum enclosing ball of `centers` is that of a proper subset, unless their circumcenter
    lies in their convex hull.
    """
    first, *others = ([_to_fmpq(v) for v in center] for center in centers)
    edges = fmpq_mat([[b - a for a, b in zip(first, other, strict=True)] for other in others])
    gram = edges * edges.transpose()
    if gram.det() == 0:
        return True
    halves = fmpq_mat([[gram[k, k] / 2] for k in range(len(others))])
    weights = gram.solve(halves)
    if min(weights.entries()) < 0 or sum(weights.entries()) > 1:
        return True
    return bool((weights.transpose() * halves)[0, 0] <= _to_fmpq(alpha_squared))


def _to_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)
