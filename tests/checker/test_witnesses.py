"""The enclosure by witnesses, a cell or two at a time, at the boundary of each condition."""

import re
from fractions import Fraction
from math import lcm

import pytest

from rigorous.checker.cells.locator import LandmarkLocator
from rigorous.checker.cells.voronoi import VoronoiLattice
from rigorous.checker.cells.witness import WitnessEnclosure
from rigorous.checker.kernel.limits import Rejected
from rigorous.checker.systems.samples import SampleSystem
from tests.checker import build as b
from tests.checker import examples
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected, get_margins
from tests.checker.oracles import make_landmarks


def make_1d_geometry(spacing="1", origin="0"):
    return VoronoiLattice({**b.make_lattice(1, spacing, origin), "alpha_squared": "999"}, [None])


def build_enclosure(geometry, images, deltas, xs, ys=None, c=0):
    """For samples with η = 0, which by default all go to the landmark of cell 0."""
    ys = ys or [[Fraction(x, geometry.denominator) for x in geometry.get_position(0)]] * len(xs)
    pairs = [[*map(Fraction, (*x, *y))] for x, y in zip(xs, ys, strict=True)]
    unit = lcm(*(x.denominator for pair in pairs for x in pair))
    samples = {"denominator": unit, "pairs": [[int(x * unit) for x in pair] for pair in pairs]}
    system = SampleSystem(
        {"lipschitz": None, "noise": None, "samples": samples, "periods": geometry.periods}
    )
    system.bounds = [c, 0]
    value = {"epsilon": None, "delta": deltas, "alpha_bound": False, "map": b.encode_map(images)}
    WitnessEnclosure(value, geometry, system, {geometry.read_cells([*i], "", 1)[0] for i in images})


def find_uncovered_point(geometry, delta, xs):
    """A point near which **density** fails in cell 0, or None if it holds."""
    cell = (0,) * geometry.width
    try:
        build_enclosure(geometry, {cell: [cell]}, str(delta), xs)
    except Rejected as error:
        assert error.args[0] == "density"
        return list(map(Fraction, re.search(r"near \((.*)\)", str(error))[1].split(", ")))
    return None


@pytest.mark.parametrize("size", [1, 20])
def test_closed_balls_that_exactly_cover_a_cell_suffice(size):
    geometry, delta = make_1d_geometry(str(size), "7/3"), Fraction(size, 4)
    left, right, perturbation = Fraction(7, 3) - delta, Fraction(7, 3) + delta, Fraction(1, 10**9)
    assert find_uncovered_point(geometry, delta, [[left], [right]]) is None
    for xs, hole in [
        ([[left + perturbation], [right]], left - delta),
        ([[left], [right - perturbation]], right + delta),
        ([[left], [right + perturbation]], left + delta),
    ]:
        assert abs(find_uncovered_point(geometry, delta, xs)[0] - hole) < delta / 256


@pytest.mark.parametrize(
    ("delta", "halvings", "seen"), [("1/2", 10, True), ("1/2", 11, False), ("0.26", 11, False)]
)
def test_subdivision_stops_below_a_256th_of_delta(delta, halvings, seen):
    """The two balls meet in one point, which is a sub-box endpoint only at the given depth."""
    meeting, delta = Fraction(1, 2**halvings), Fraction(delta)
    assert (
        find_uncovered_point(make_1d_geometry(), delta, [[meeting - delta], [meeting + delta]])
        is None
    ) == seen


def test_nothing_beyond_a_face_needs_a_sample():
    """The cell is [-1, 1/2]."""
    geometry = make_landmarks([[0], [2]], "1", denominator=2)
    assert find_uncovered_point(geometry, "3/4", [["-1/4"]]) is None
    assert find_uncovered_point(geometry, "3/4", [["-0.251"]])[0] > 0.49


def test_the_alpha_ball_needs_samples_and_the_corners_of_its_box_do_not():
    disc = make_landmarks([[0, 0]], "1")
    assert (
        find_uncovered_point(disc, "1.1", [[0, 0]])
        is find_uncovered_point(disc, "9999", [[0, 0]])
        is None
    )
    for x, y in b.make_cell_grid((-1, 1), (-1, 1)):
        if x or y:
            hole = find_uncovered_point(disc, "1.1", [[Fraction(x, 8), Fraction(y, 8)]])
            assert b.dot(hole, (x, y)) < 0


def test_each_cell_has_its_own_tolerance():
    """The sample at 4 witnesses cell 0 within 2δ = 4, and does not witness cell 1 within 1."""
    geometry, samples = make_1d_geometry(origin="0.001"), ([[0], ["1.001"], [4]], [[0], [0], [9]])
    build_enclosure(geometry, {(0,): [(0,), (9,)], (1,): [(0,)]}, ["2", "0.5"], *samples)
    with pytest.raises(Rejected, match=r"^witness-map: sample 2 joins cell \(0\)"):
        build_enclosure(geometry, {(0,): [(0,)], (1,): [(0,)]}, ["2", "0.5"], *samples)


def test_each_image_has_its_own_tolerance():
    """With c = 2, the landmark of cell 0 witnesses the cells within 2cδ, which is 8 or 2."""
    geometry, xs = make_1d_geometry(origin="0.001"), [[0], ["1.001"]]
    build_enclosure(
        geometry,
        {(0,): b.make_cell_range(-8, 8), (1,): b.make_cell_range(-2, 2)},
        ["2", "0.5"],
        xs,
        c=2,
    )
    with pytest.raises(Rejected, match=r"^witness-map: sample 0 joins cell \(0\) to cell \(8\)"):
        build_enclosure(
            geometry,
            {(0,): b.make_cell_range(-8, 7), (1,): b.make_cell_range(-2, 2)},
            ["2", "0.5"],
            xs,
            c=2,
        )


def test_the_locator_allows_for_the_whole_diagonal_of_its_cube():
    for shift in range(150):
        geometry = make_landmarks([[shift - 200] * 2, [shift + 200] * 2], "1")
        _, found = LandmarkLocator(geometry, 1, Fraction(0)).compute_distances((shift, shift))
        assert {cell for _, cell, _ in found} == {0, 1}


def test_one_cell_can_violate_tolerance_or_interior():
    def with_delta(delta):
        changes = {"enclosure.alpha_bound": False, "geometry.alpha_squared": "0.35"}
        changes["enclosure.delta"] = ["0.03", "0.03", "0.03", delta, "0.03"]
        return apply_edits(examples.make_finite(), changes)

    assert_rejected(with_delta("0.034"), "tolerance", "cell 11")
    assert_rejected(with_delta("0.033"), "interior", "cell 11")


def test_epsilon_may_be_twice_delta():
    assert (
        get_margins(apply_edits(examples.make_hexagonal(), {"enclosure.epsilon": "0.3"}))[
            "tolerance"
        ]
        == "0"
    )


def test_alpha_may_be_beta_over_root_two_in_any_unit():
    halves = {"geometry.denominator": 2, "geometry.points": lambda old: [[2 * x] for (x,) in old]}
    assert_accepted(apply_edits(examples.make_finite(), halves))


def test_beta_is_the_shortest_vector_of_the_lattice():
    """The basis vectors have squared lengths 1 and 65/64."""
    geometry = examples.make_hexagonal()["proofs"][0]["geometry"]
    lattice = VoronoiLattice(geometry, [None] * 2)
    assert Fraction(lattice.separation_squared, lattice.denominator**2) == 1


def test_exact_samples_allow_zero_noise_and_the_exact_lipschitz_constant():
    samples = {
        "denominator": 64,
        "pairs": [[8 * x, 8 * y, x, y] for x, y in b.make_cell_grid(*[(-5, 5)] * 2)],
    }
    changes = {"system.map": ["x/8 + y - y", "y/8"], "enclosure.samples": samples}
    changes |= {"enclosure.noise": "0", "enclosure.lipschitz": "1/8"}
    found = get_margins(apply_edits(examples.make_hexagonal(), changes))
    assert found["noise"] == found["lipschitz"] == "0"


def test_noise_holds_for_every_parameter_value_and_its_margin_for_every_sample():
    def make_shifted(most):
        ranges = {"system.parameters.a": ["0", most], "proofs.0.parameters.a": ["0", most]}
        return apply_edits(examples.make_hexagonal(), {"system.map.0": "x/10 + a*x", **ranges})

    assert 0.00039 < Fraction(get_margins(make_shifted("0.001"))["noise"]) <= Fraction("0.0004")
    assert_rejected(make_shifted("0.002"), "noise")
