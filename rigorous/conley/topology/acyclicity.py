"""The simplicial multivalued map under the union or intersection rule, and its acyclicity."""

import numpy as np

from rigorous.conley.topology.complex import Nerve, SimplicialComplex, build_nerve
from rigorous.conley.topology.homology import Homology
from rigorous.core.ragged import Ints, Mask, RaggedArray, find_indices, merge_unique, split_by_size


def compute_simplex_images(
    cells: Ints, images: RaggedArray, simplices: Ints, rule: str
) -> RaggedArray:
    """Return the image of each simplex.

    Args:
        cells: A sorted set that contains the vertices of `simplices`.
        images: The image of each of `cells`.
        simplices: Simplices of one degree, one per row.
        rule: "union" or "intersection": how the images of the vertices are combined.
    """
    count, width = simplices.shape
    vertex_images = images.take_rows(find_indices(cells, simplices.ravel()))
    targets = merge_unique(vertex_images.values)
    size = max(len(targets), 1)
    keys = np.sort(
        vertex_images.row_indices // width * size + find_indices(targets, vertex_images.values)
    )
    if rule == "union":
        keys = merge_unique(keys)
    elif width > 1:
        keys = keys[width - 1 :][keys[width - 1 :] == keys[: 1 - width]]
    return RaggedArray.from_sizes(np.bincount(keys // size, minlength=count), targets[keys % size])


def are_acyclic(space: Nerve, sets: RaggedArray) -> Mask:
    """Return whether each row of `sets`, sorted cells of `space`, has the homology of a point."""
    result = np.empty(len(sets), dtype=bool)
    for rows in split_by_size(sets.sizes + 1, 400_000 // 5**space.dimension):
        result[rows] = (
            _sum_betti_numbers(space, sets.take_rows(np.arange(rows.start, rows.stop))) == 1
        )
    return result


def _sum_betti_numbers(space: Nerve, sets: RaggedArray) -> Ints:
    """Return the total Betti number of each of `sets`, from the complex of their disjoint union."""
    cells, set_indices = merge_unique(sets.values), sets.row_indices
    indices = find_indices(cells, sets.values)
    adjacency = space.build_adjacency(cells).take_rows(indices)
    graph = RaggedArray(
        adjacency.starts, set_indices[adjacency.row_indices] * len(cells) + adjacency.values
    )
    homology = Homology(
        build_nerve(space, graph.restrict_to(set_indices * len(cells) + indices), sets.values)
    )
    totals = np.zeros(len(sets), dtype=np.int64)
    for degree in range(space.dimension + 1):
        vertices = homology.complex.simplices[degree][list(homology.cycles[degree]), 0]
        totals += np.bincount(set_indices[vertices], minlength=len(sets))
    return totals


def list_simplices(space: Nerve, cells: Ints) -> list[Ints]:
    """Return every simplex of K[`cells`] in `space`, as one array for each nonempty degree."""
    graph = space.build_adjacency(cells)
    complex_ = build_nerve(space, graph, cells)
    if not space.is_clique_complex and len(complex_.simplices[-1]):
        max_degree = int(graph.sizes.max())
        complex_ = SimplicialComplex(
            graph, max_degree, lambda rows: space.are_simplices(cells[rows])
        )
    return [cells[rows] for rows in complex_.simplices if len(rows)]


def find_non_acyclic(
    space: Nerve, cells: Ints, images: RaggedArray, simplices: list[Ints], rule: str
) -> list[list[int]]:
    """Return the `simplices`, given by degree, whose image under `rule` is not acyclic.

    `cells`, `images` and `rule` are as for `compute_simplex_images`.
    """
    failures: list[list[int]] = []
    for rows in simplices:
        failures += rows[
            ~are_acyclic(space, compute_simplex_images(cells, images, rows, rule))
        ].tolist()
    return failures
