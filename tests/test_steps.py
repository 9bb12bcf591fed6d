"""The steps of a proof on NumPy arrays."""

import numpy as np
import pytest

import rigorous
from rigorous import InputError, NotProved, steps

SQUARE = [[0, 0], [0, 1], [1, 0], [1, 1]]
LINE = steps.landmarks(np.arange(5), 1)
SHIFT = steps.multivalued_map(LINE, [[0], [0, 1], [1, 2], [2, 3], [3]])


@pytest.fixture(scope="module")
def orbit():
    points = [(-0.4, 0.3)]
    for _ in range(20_000):
        x, y = points[-1]
        points.append((1 + y - 1.4 * x * x, 0.3 * x))
    return np.array(points[100:])


@pytest.fixture(scope="module")
def results(orbit):
    landmarks = steps.landmarks(orbit, 0.05, margin=0.005)
    mapping = steps.witness_map(landmarks, orbit, epsilon=0.005)
    pair = steps.index_pair(mapping, landmarks.locate([0.6314, 0.1894]))
    return {
        "landmarks": landmarks,
        "complex": steps.witness_complex(landmarks, orbit, epsilon=0.005),
        "mapping": mapping,
        "pair": pair,
        "homology": steps.homology(landmarks, pair.cells, pair.exit),
        "index": steps.index_map(pair),
        "hypotheses": steps.hypotheses(
            landmarks, orbit, epsilon=0.005, lipschitz=3, noise=1e-9, cells=pair.cells
        ),
    }


def test_the_steps_find_the_index_of_the_henon_saddle(results):
    index = results["index"]
    assert results["homology"].betti == index.betti == [0, 1, 0]
    assert index.invariant_factors == [[], ["x+1"], []]
    assert [matrix.tolist() for matrix in index.matrices] == [[], [[1]], []]
    assert index.nontrivial
    assert index.lefschetz() == 1
    assert set(results["pair"].neighbourhood) & set(steps.invariant_part(results["mapping"]))
    assert results["hypotheses"]["density"].status == "fails"
    assert results["hypotheses"]["consistency"].holds


def test_each_result_says_that_it_is_not_a_certificate(results):
    for result in results.values():
        assert repr(result).endswith("; not a certificate>")
        assert getattr(rigorous.steps, type(result).__name__) is type(result)
    assert "not a certificate" in str(results["hypotheses"])


@pytest.mark.parametrize("name", ["landmarks", "complex", "mapping", "pair", "homology"])
def test_each_result_can_be_plotted(results, name):
    (axes,) = results[name].plot().axes
    assert "not a certificate" in axes.get_title()
    assert axes.lines


@pytest.mark.parametrize("n", [1, 3, 4])
def test_plots_are_saved_in_other_dimensions(n, tmp_path):
    landmarks = steps.landmarks(np.random.default_rng(0).random((30, n)), 0.3)
    steps.alpha_complex(landmarks).plot(tmp_path / "complex.svg")
    assert "<svg" in (tmp_path / "complex.svg").read_text()


def test_given_landmarks_keep_their_order_and_their_own_copy():
    points = np.array([3.0, 0.0, 1.0])
    landmarks = steps.landmarks(points, kind="given", alpha=0.5)
    points[0] = 9
    assert landmarks.points.tolist() == [[3], [0], [1]]
    assert landmarks.locate([0.9, 2, 3.4, 1e50]).tolist() == [2, -1, 0, -1]
    assert steps.alpha_complex(landmarks).simplices(1).tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="read-only"):
        landmarks.points[0] = 5


def test_a_lattice_has_the_cells_that_are_witnessed_within_the_margin():
    assert steps.landmarks([0.4], 1).points.tolist() == [[0]]
    assert steps.landmarks([0.4], 1, margin=0.25).points.tolist() == [[0], [1]]
    assert steps.landmarks([0.4], 1, offset=0.5).points.tolist() == [[0.5]]
    assert LINE.locate([4.4, 4.6, -1e50]).tolist() == [4, -1, -1]


def test_maxmin_landmarks_cover_the_points(orbit):
    landmarks = steps.landmarks(orbit, 0.2, kind="maxmin")
    assert landmarks.beta > 0.2
    assert (landmarks.locate(orbit) >= 0).all()


def test_the_complexes_of_a_square():
    landmarks = steps.landmarks(SQUARE, kind="given", alpha=0.6)
    assert steps.alpha_complex(landmarks).betti == [1, 1, 0]
    assert steps.homology(landmarks).generators[1][0].tolist() == [[0, 1], [0, 2], [1, 3], [2, 3]]
    witness = steps.witness_complex(landmarks, [0.5, 0.5], epsilon=0)
    assert witness.simplices(3).tolist() == [[0, 1, 2, 3]]
    assert witness.simplices(4).shape == (0, 5)
    assert witness.betti == [1, 0, 0]


def test_points_that_witness_no_landmark_give_empty_results():
    witness = steps.witness_complex(LINE, [20.0], epsilon=0)
    assert witness.betti == [0, 0]
    assert witness.simplices(1).shape == (0, 2)
    assert witness.plot().axes
    assert len(steps.invariant_part(steps.witness_map(LINE, [20.0, 21.0], epsilon=0))) == 0
    assert steps.hypotheses(LINE, [20, 21], epsilon=1, lipschitz=1)["density"].status == "fails"
    assert steps.homology(LINE, []).betti == [0, 0]


def test_images_beyond_the_landmarks_are_kept_and_not_clipped():
    points = np.linspace(-1.5, 1.5, 301)
    mapping = steps.witness_map(steps.landmarks([-1, 0, 1], 1), points, 4 * points, epsilon=0.05)
    assert [image.tolist() for image in mapping.images] == [[], [0, 1, 2], []]
    assert mapping.leaves.all()
    assert steps.index_map(steps.index_pair(mapping, 1)).betti == [0, 1]
    alone = steps.witness_map(steps.landmarks([0], 1), points, 4 * points, epsilon=0.05)
    with pytest.raises(NotProved, match="not among the landmarks"):
        steps.index_pair(alone, 0)


def test_the_index_map_of_a_cycle_permutes_its_pieces():
    landmarks = steps.landmarks([0, 5, 10], 1)
    index = steps.index_map(
        steps.index_pair(steps.multivalued_map(landmarks, [1, 2, 0]), [0, 1, 2]), "union"
    )
    assert index.rule == "union"
    assert index.matrices[0].tolist() == [[0, 0, 1], [1, 0, 0], [0, 1, 0]]
    assert [index.lefschetz(power) for power in (1, 2, 3, 4, 3 * 10**9)] == [0, 0, 1, 0, 1]


def test_cells_are_indices_sets_or_masks():
    for cells in ([2, 1, 2], {1, 2}, range(1, 3), np.isin(np.arange(5), [1, 2])):
        assert steps.invariant_part(SHIFT, cells).tolist() == [1, 2]


def test_hypotheses_that_need_a_lipschitz_constant_are_left_out_without_one():
    points = np.linspace(-1, 5, 601)
    plain = steps.hypotheses(LINE, points, points, epsilon=0.1)
    full = steps.hypotheses(LINE, points, points, epsilon=0.1, lipschitz=1.5)
    assert set(full) - set(plain) == {"tolerance", "consistency", "interior"}
    assert all(verdict.holds for verdict in full.values())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: steps.landmarks([], 1), "shape"),
        (lambda: steps.landmarks([[0, 1], [2]], 1), "equal lengths"),
        (lambda: steps.landmarks("series.csv", 1), "real numbers"),
        (lambda: steps.landmarks([1j], 1), "real numbers"),
        (lambda: steps.landmarks([0, np.nan], 1), r"points\[1\] is not finite"),
        (lambda: steps.landmarks(np.ma.masked_less([0, 1], 1), 1), "masked"),
        (lambda: steps.landmarks(np.zeros((2, 100)), 1), "one point a row"),
        (lambda: steps.landmarks(SQUARE), "need a spacing"),
        (lambda: steps.landmarks(SQUARE, -1), "spacing must be positive"),
        (lambda: steps.landmarks(SQUARE, 1e-200), "spacing must be from"),
        (lambda: steps.landmarks(SQUARE, 1e-12), "larger spacing"),
        (lambda: steps.landmarks(SQUARE, 1, kind="minmax"), "kind cannot be"),
        (lambda: steps.landmarks(SQUARE, 1, alpha=0.1), "covering radius"),
        (lambda: steps.landmarks(SQUARE, 1, offset=[0]), "offset must have 2"),
        (lambda: steps.landmarks(SQUARE, 1, kind="maxmin", margin=1), "only to a lattice"),
        (lambda: steps.landmarks(SQUARE, kind="given"), "need alpha"),
        (lambda: steps.landmarks([1, 1], kind="given", alpha=1), "same point"),
        (lambda: steps.witness_complex(SQUARE, SQUARE, epsilon=1), "steps.landmarks"),
        (lambda: steps.witness_complex(LINE, SQUARE, epsilon=1), "dimension 2"),
        (lambda: steps.witness_complex(LINE, [0], epsilon=-1), "epsilon"),
        (lambda: steps.alpha_complex(LINE).simplices(-1), "degree"),
        (lambda: steps.witness_map(LINE, [0], epsilon=1), "at least two"),
        (lambda: steps.witness_map(LINE, [0, 1], [0], epsilon=1), "2 points but 1 images"),
        (lambda: steps.multivalued_map(LINE, [[0]]), "each of the 5 cells"),
        (lambda: steps.multivalued_map(LINE, [[5]] * 5), r"images\[0\] names cell 5"),
        (lambda: steps.invariant_part(SHIFT, [0.5]), "cell indices"),
        (lambda: steps.invariant_part(SHIFT, [True]), "mask of length 5"),
        (lambda: steps.index_pair(SHIFT, []), "no cells"),
        (lambda: steps.index_pair(SHIFT, LINE.locate(9)), "names cell -1"),
        (lambda: steps.index_map(SHIFT), "steps.index_pair"),
        (lambda: steps.index_map(steps.index_pair(SHIFT, 0), "both"), "rule"),
        (lambda: steps.hypotheses(LINE, [0, 1], epsilon=1, cells=[]), "cells is empty"),
        (lambda: steps.hypotheses(LINE, [0, 1], epsilon=1, noise=1), "needs lipschitz"),
        (lambda: steps.hypotheses(LINE, [0, 1], epsilon=1, lipschitz=1, noise=1), "twice"),
        (lambda: steps.hypotheses(LINE, [0, 1e15], epsilon=1), "larger spacing"),
    ],
)
def test_input_errors_name_the_argument(call, message):
    with pytest.raises(InputError, match=message):
        call()
