"""Worked examples of Alexander, Bradley, Meiss and Sanderson, "Simplicial Multivalued Maps and the
Witness Complex for Dynamical Analysis of Time Series"."""

from fractions import Fraction

import numpy as np
import pytest

from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.geometry.landmarks import FiniteLandmarks
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.index.conley_index import compute_index
from rigorous.conley.index.index_pair import grow_index_pair
from rigorous.conley.topology.acyclicity import (
    compute_simplex_images,
    find_non_acyclic,
    list_simplices,
)
from rigorous.conley.topology.homology import RelativeHomology, compute_clique_betti
from rigorous.conley.witness_complex import build_witness_graph, compute_witness_relation
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import RaggedArray, to_int_array
from rigorous.runtime.budget import Budget

TRANSITIONS = [
    [0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0],
    [1, 0, 0, 0, 0, 1, 1, 0, 0],
    [0, 0, 0, 0, 1, 1, 1, 0, 0],
    [0, 0, 1, 1, 1, 0, 0, 1, 1],
    [0, 1, 1, 0, 0, 0, 0, 1, 1],
    [0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 1, 1, 0, 0],
]
# The paper leaves the rows of the exit set empty. The saddle swaps its two ends.
EXIT_IMAGES = {1: [8], 7: [8], 2: [7], 8: [7]}
# Inferred from the text: twelve edges, the path 3-4-5-6, the triangle 3-4-9, and acyclic images.
LATTICE_COORDINATES = [(4, 2), (-1, -1), (0, 0), (1, 1), (2, 1), (3, 1), (4, 1), (-1, 0), (0, 1)]
PLANE = VoronoiLattice.build_regular(Fraction(1, 20), (None, None), (Fraction(0), Fraction(0)))
CELL = dict(enumerate(PLANE.pack_coordinates(np.array(LATTICE_COORDINATES)).tolist(), start=1))


def get_cells(*labels):
    return to_int_array(sorted(CELL[label] for label in labels))


def make_chain(*edges):
    return np.array([get_cells(*edge) for edge in edges])


class NineCells(Enclosure):
    def compute_base_images(self, cells):
        images = {
            CELL[label]: get_cells(*EXIT_IMAGES.get(label, np.flatnonzero(row) + 1))
            for label, row in enumerate(TRANSITIONS, start=1)
        }
        return RaggedArray.from_rows([images[cell] for cell in cells.tolist()])

    def explain_missing_image(self, cell):
        raise NotImplementedError

    def build_record(self, cells):
        raise NotImplementedError


def test_the_nine_cells_have_twelve_edges_and_acyclic_images():
    all_cells = get_cells(*CELL)
    simplices, images = list_simplices(PLANE, all_cells), NineCells(PLANE).compute_images(all_cells)
    assert [len(rows) for rows in simplices] == [9, 12, 4]
    assert find_non_acyclic(PLANE, all_cells, images, simplices, "intersection") == []
    triangle = compute_simplex_images(all_cells, images, make_chain((3, 4, 9)), "intersection")
    assert triangle[0].tolist() == get_cells(6, 7).tolist()


def test_the_papers_cycle_and_its_image_generate_the_first_homology():
    homology = RelativeHomology(PLANE, get_cells(3, 4, 5, 6, 9), get_cells(1, 2, 7, 8))
    assert homology.betti == [0, 1, 0]
    assert homology.get_homology_class(make_chain((8, 3), (3, 4), (4, 5), (5, 6), (6, 7))) == [0]
    assert homology.get_homology_class(
        make_chain((7, 6), (6, 5), (5, 4), (4, 3), (3, 9), (9, 8))
    ) == [0]
    assert homology.get_homology_class(make_chain((8, 3), (3, 9), (9, 8))) == []


@pytest.mark.parametrize("rule", ["intersection", "union"])
def test_the_index_of_the_nine_cells_is_the_identity_in_degree_one(rule):
    enclosure, budget = NineCells(PLANE), Budget.from_limits()
    pair = grow_index_pair(enclosure, get_cells(3, 4, 5, 6, 9), budget)
    assert pair.exit.tolist() == get_cells(1, 2, 7, 8).tolist()
    summary = compute_index(enclosure, pair, rule, budget).compute_summary()
    assert summary == {"betti": [0, 1, 0], "invariant_factors": [[], ["x+1"], []]}


def compute_logistic_relation(rate):
    """300 points, every 30th in sorted order a landmark, and ε = 0.01. The paper gives no start."""
    orbit = [0.5]
    for _ in range(299):
        orbit.append(rate * orbit[-1] * (1 - orbit[-1]))
    points = np.array(orbit)[:, None]
    landmarks = ExactPoints(np.sort(points, axis=0)[::30])
    space = FiniteLandmarks(landmarks, Fraction(1))
    return compute_witness_relation(space, ExactPoints(points), Fraction(1, 100))


def test_the_logistic_figure_has_six_edges_and_four_bands():
    relation = compute_logistic_relation(3.575)
    graph = build_witness_graph(relation)[1]
    assert (graph.row_indices < graph.values).sum() == 6
    assert relation.sizes.max() == 2
    assert compute_clique_betti(graph, 1) == [4, 0]


def test_the_logistic_parameter_in_the_papers_caption_gives_more_components():
    assert compute_clique_betti(build_witness_graph(compute_logistic_relation(3.56))[1], 1) == [
        7,
        0,
    ]
