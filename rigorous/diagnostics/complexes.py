"""Compare the witness complex with the α-complex, and test acyclicity of the witness map."""

import numpy as np

from rigorous.conley.enclosure.hypotheses import Hypothesis
from rigorous.conley.geometry.landmarks import FiniteLandmarks
from rigorous.conley.topology.acyclicity import find_non_acyclic, list_simplices
from rigorous.conley.witness_complex import build_witness_graph, build_witness_map
from rigorous.core.boxes import format_point
from rigorous.core.exact import Point
from rigorous.core.ragged import Floats, Ints, RaggedArray, exclude_values, find_indices
from rigorous.diagnostics.sampled_cells import SampledCells

RULES = {"acyclicity": "intersection", "acyclicity-union": "union"}
_MAX_TRANSITIONS = 2_000_000_000
_MAX_OPERATIONS = 300_000_000
_MAX_SIMPLEX_SIZE = 12


def get_landmarks(sampled: SampledCells, cells: list[int]) -> tuple[Point, ...]:
    """Return the exact landmark of each of `cells` in `sampled.space`."""
    return tuple(sampled.space.get_landmark(cell) for cell in cells)


def build_witness_skeleton(sampled: SampledCells) -> tuple[Ints, RaggedArray]:
    """Return the indices into `sampled.cells` of the witnessed cells, and their adjacency graph."""
    return build_witness_graph(sampled.relation.restrict_to(sampled.cells))


def check_equivalence(
    sampled: SampledCells, vertices: Ints, graph: RaggedArray, clique: Hypothesis
) -> Hypothesis:
    """Test whether the witness complex equals the α-complex.

    Args:
        sampled: The cells and their samples.
        vertices: The indices of the witnessed cells.
        graph: The edges of the witness complex.
        clique: The verdict on whether the α-complex is a clique complex.

    Returns:
        The verdict on `check_equivalence`.
    """
    cells, count = sampled.cells, len(sampled.cells)
    if len(unwitnessed := exclude_values(np.arange(count), vertices)):
        points = get_landmarks(sampled, [int(cells[unwitnessed[0]])])
        detail = (
            f"no sample witnesses {len(unwitnessed):,} of the landmarks, as at "
            f"{format_point(points[0])}"
        )
        return Hypothesis("equivalence", "fails", detail, None, points)
    adjacency = sampled.space.build_adjacency(cells)
    witness_edges, alpha_edges = (
        np.sort(g.row_indices * count + g.values) for g in (graph, adjacency)
    )
    missing, extra = (
        exclude_values(alpha_edges, witness_edges),
        exclude_values(witness_edges, alpha_edges),
    )
    if len(missing) or len(extra):
        ends = divmod(int((missing if len(missing) else extra)[0]), count)
        points = get_landmarks(sampled, cells[list(ends)].tolist())
        detail = (
            f"of the α-complex's {len(alpha_edges) // 2:,} edges the witness complex lacks "
            f"{len(missing) // 2:,}, and it adds {len(extra) // 2:,}; one that it "
            f"{'lacks' if len(missing) else 'adds'} joins {format_point(points[0])} and "
            f"{format_point(points[1])}"
        )
        return Hypothesis("equivalence", "fails", detail, None, points)
    if not clique.holds:
        detail = "the edges agree, but the α-complex is not a clique complex"
        return Hypothesis("equivalence", "fails", detail, None, clique.counterexample)
    detail = f"the witness complex is the α-complex, with {len(alpha_edges) // 2:,} edges"
    return Hypothesis("equivalence", "holds", detail)


def check_acyclicity(sampled: SampledCells) -> tuple[list[Hypothesis], dict[str, list[Floats]]]:
    """Test whether the image of each simplex on the cells of `sampled` is acyclic.

    Returns:
        One verdict per rule and, keyed by rule, the landmarks of each simplex that violates it.
    """
    space, cells = sampled.space, sampled.cells
    sizes = sampled.relation.sizes
    if sizes[sampled.samples.first] @ sizes[sampled.samples.second] > _MAX_TRANSITIONS:
        limit_detail = (
            f"a sample witnesses up to {sizes.max():,} cells, too many to compute the images"
        )
        return [Hypothesis(name, "undecided", limit_detail) for name in RULES], {}
    sources, rows = build_witness_map(
        sampled.relation, sampled.samples.first, sampled.samples.second
    )
    images = RaggedArray.concatenate_rows([rows, RaggedArray.from_rows([()])])
    positions = find_indices(sources, cells)
    images = images.take_rows(np.where(positions < 0, len(rows), positions))
    if reason := _describe_exceeded_limit(sampled, images):
        return [Hypothesis(name, "undecided", reason) for name in RULES], {}
    simplices = list_simplices(space, cells)
    total = sum(map(len, simplices))
    verdicts, counterexamples = [], {}
    for name, rule in RULES.items():
        failures = find_non_acyclic(space, cells, images, simplices, rule)
        counterexamples[rule] = [space.get_centers(np.array(simplex)) for simplex in failures]
        if failures:
            points = get_landmarks(sampled, failures[0])
            detail = (
                f"by the {rule} rule, the images of {len(failures):,} of {total:,} simplices are "
                f"empty or not acyclic, as at {', '.join(map(format_point, points))}"
            )
            verdicts.append(Hypothesis(name, "fails", detail, None, points))
        else:
            detail = f"by the {rule} rule, the images of all {total:,} simplices are acyclic"
            verdicts.append(Hypothesis(name, "holds", detail))
    return verdicts, counterexamples


def _describe_exceeded_limit(sampled: SampledCells, images: RaggedArray) -> str | None:
    """Return which work limit testing every simplex would exceed, or None."""
    space = sampled.space
    simplices_per_cell = (2, 6, 26, 150)[space.dimension - 1]
    cost = 1 if space.is_clique_complex else 20
    if len(images.values) * simplices_per_cell**2 * cost > _MAX_OPERATIONS:
        return (
            f"the images contain {len(images.values):,} cells in total, too many to test; "
            "try a larger spacing or a smaller epsilon"
        )
    if (
        isinstance(space, FiniteLandmarks)
        and space.get_max_simplex_size(sampled.cells) > _MAX_SIMPLEX_SIZE
    ):
        return "so many landmarks lie on one sphere that the simplices are too many to list"
    return None
