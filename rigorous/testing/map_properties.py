"""Properties that state the theorems on multivalued maps, invariant parts and index pairs."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from rigorous import steps
from rigorous.conley.topology.acyclicity import compute_simplex_images, list_simplices
from rigorous.core.boxes import format_point
from rigorous.core.ragged import Ints, to_int_array
from rigorous.steps import MultivaluedMap
from rigorous.steps.arguments import read_cells, read_samples, require_result
from rigorous.testing.violation import Violation


def _read_cell_keys(mapping: MultivaluedMap, cells: ArrayLike | None, name: str) -> Ints:
    landmarks = require_result(mapping, MultivaluedMap, "witness_map").landmarks
    return landmarks._keys[read_cells(cells, name, len(landmarks))]


def _tabulate_images(mapping: MultivaluedMap, cells: Ints) -> dict[int, set[int]]:
    """Return the image of each of `cells`, including lattice cells that are not landmarks."""
    return dict(
        zip(
            cells.tolist(),
            map(set, mapping._enclosure.compute_images(cells).to_lists()),
            strict=True,
        )
    )


def check_closed_graph(mapping: MultivaluedMap) -> int:
    """Check that the image of each simplex is contained in the image of each of its faces.

    The image of a simplex must equal the intersection of the images of its vertices.

    Args:
        mapping: The multivalued map.

    Returns:
        The number of simplices of positive degree whose image is not empty.

    Raises:
        Violation: The image of a simplex is wrong.
        InputError: An argument is invalid.
    """
    cells = _read_cell_keys(mapping, None, "cells")
    space, images = mapping.landmarks._space, mapping._enclosure.compute_images(cells)
    cell_images, count = _tabulate_images(mapping, cells), 0
    simplex_values: dict[frozenset[int], set[int]] = {}
    for simplices in list_simplices(space, cells):
        values = compute_simplex_images(cells, images, simplices, "intersection").to_lists()
        for simplex, value in zip(simplices.tolist(), values, strict=True):
            image = simplex_values[frozenset(simplex)] = set(value)
            faces = combinations(simplex, len(simplex) - 1) if len(simplex) > 1 else ()
            if not all(image <= simplex_values[frozenset(face)] for face in faces):
                raise Violation(
                    f"the image of a simplex at {space.describe_cell(simplex[0])} exceeds that of "
                    "a face"
                )
            if image != set.intersection(*(cell_images[cell] for cell in simplex)):
                raise Violation(
                    f"a simplex at {space.describe_cell(simplex[0])} has the wrong image"
                )
            count += len(simplex) > 1 and bool(image)
    return count


def check_outer_approximation(
    mapping: MultivaluedMap, points: ArrayLike, images: ArrayLike | None = None
) -> int:
    """Check in floating point that each point's true image lies in the image of its cell.

    Args:
        mapping: The multivalued map.
        points: The test points, one per row.
        images: The true image of each point. With None, `points` is one orbit.

    Returns:
        The number of points that are in a cell.

    Raises:
        Violation: A true image is not enclosed.
        InputError: An argument is invalid.
    """
    landmarks = require_result(mapping, MultivaluedMap, "witness_map").landmarks
    samples, space = read_samples(points, images, landmarks.dimension), landmarks._space
    floats = samples.points.to_floats()
    rows = landmarks.locate(floats[samples.first])
    starts, ends = floats[samples.first[rows >= 0]], floats[samples.second[rows >= 0]]
    if len(starts) == 0:
        return 0
    sources = landmarks._keys[rows[rows >= 0]]
    targets = space.locate_points(ends) if space.covers_space else landmarks.locate(ends)
    allowed = _tabulate_images(mapping, np.unique(sources))
    for t, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        if target not in allowed[source]:
            location = (
                "in no cell"
                if target < 0
                else f"outside the image of {space.describe_cell(source)}"
            )
            raise Violation(
                f"{format_point(starts[t])} goes to {format_point(ends[t])}, which is {location}"
            )
    return len(starts)


def check_invariant_part(mapping: MultivaluedMap, cells: ArrayLike | None = None) -> int:
    """Check `steps.invariant_part` against the transitive closure, which takes cubic time.

    The invariant part is the set of cells that both reach a cycle and are reachable from one.

    Args:
        mapping: The multivalued map.
        cells: Cell indices or a mask, by default all cells.

    Returns:
        The number of cells in the invariant part.

    Raises:
        Violation: The two computations differ.
        InputError: An argument is invalid.
    """
    actual = steps.invariant_part(mapping, cells).tolist()
    indices = read_cells(cells, "cells", len(mapping.landmarks))
    reaches = np.zeros((len(indices), len(indices)), dtype=bool)
    for row, cell in enumerate(indices.tolist()):
        reaches[row] = np.isin(indices, mapping.images[cell])
    for k in range(len(indices)):
        reaches[reaches[:, k]] |= reaches[k]
    cyclic = reaches.diagonal()
    expected = indices[reaches[:, cyclic].any(axis=1) & reaches[cyclic].any(axis=0)].tolist()
    if actual != expected:
        raise Violation(f"the invariant part is {expected} by brute force, not {actual}")
    return len(expected)


def check_isolation(mapping: MultivaluedMap, neighbourhood: ArrayLike) -> int:
    """Check that no path leaves a set of cells and returns through the adjacent cells.

    The union of such a set is an isolating neighborhood for every enclosed map.

    Args:
        mapping: The multivalued map.
        neighbourhood: The set, as cell indices or a mask.

    Returns:
        The number of adjacent cells that are reachable from the set.

    Raises:
        Violation: A path returns, or reaches a cell that has no image.
        InputError: An argument is invalid.
    """
    cells = _read_cell_keys(mapping, neighbourhood, "neighbourhood")
    space, inside = mapping.landmarks._space, set(cells.tolist())
    collar = set(space.get_neighbors(cells).values.tolist()) - inside
    reached: set[int] = set()
    frontier = inside
    while frontier:
        images = _tabulate_images(mapping, to_int_array(sorted(frontier)))
        for cell, image in images.items():
            if not image:
                raise Violation(f"{space.describe_cell(cell)} has no image, so paths may return")
            if cell in collar and image & inside:
                raise Violation(f"a path leaves for {space.describe_cell(cell)} and returns")
        frontier = (set().union(*images.values()) & collar) - reached
        reached |= frontier
    return len(reached)


def check_index_pair(mapping: MultivaluedMap, neighbourhood: ArrayLike, exit_set: ArrayLike) -> int:
    """Check that two sets of cells S and E form an index pair.

    S and E are disjoint, their cells have images, F(E) ∩ S = ∅, and F(S ∪ E) ∩ o(S) ⊆ S ∪ E, where
    o(S) is S with its adjacent cells.

    Args:
        mapping: The multivalued map F.
        neighbourhood: S, as cell indices or a mask.
        exit_set: E, as cell indices or a mask.

    Returns:
        The number of cells in E.

    Raises:
        Violation: One of the conditions fails.
        InputError: An argument is invalid.
    """
    inner = _read_cell_keys(mapping, neighbourhood, "neighbourhood")
    outer, space = _read_cell_keys(mapping, exit_set, "exit_set"), mapping.landmarks._space
    inside, exits = set(inner.tolist()), set(outer.tolist())
    if overlap := inside & exits:
        raise Violation(f"{space.describe_cell(min(overlap))} is in both sets")
    forbidden = set(space.get_neighbors(inner).values.tolist()) - inside - exits
    for cell, image in (
        _tabulate_images(mapping, inner) | _tabulate_images(mapping, outer)
    ).items():
        if not image:
            raise Violation(f"{space.describe_cell(cell)} has no image")
        if cell in exits and image & inside:
            raise Violation(f"{space.describe_cell(cell)} is in the exit set and maps back in")
        if escaping := image & forbidden:
            raise Violation(
                f"{space.describe_cell(cell)} maps to {space.describe_cell(min(escaping))}, "
                "which touches the neighbourhood but is not in the pair"
            )
    return len(exits)
