"""Cells, images, nerves, homology and algebra against brute force."""

import random
from fractions import Fraction
from itertools import accumulate, combinations, pairwise, permutations, product

import pytest

from rigorous.checker.arithmetic.exact import ceil_sqrt
from rigorous.checker.cells.blocks import _compute_max_deviation
from rigorous.checker.cells.direct import DirectEnclosure
from rigorous.checker.cells.factors import (
    _divide_polynomials,
    _multiply_polynomials,
    compute_invariant_factors,
)
from rigorous.checker.cells.homology import Homology, is_acyclic
from rigorous.checker.cells.landmarks import AffineSubspace, Landmarks
from rigorous.checker.cells.lattice import Lattice, pack_vector
from rigorous.checker.cells.locator import LandmarkLocator
from rigorous.checker.cells.matrices import solve_for_basis
from rigorous.checker.cells.voronoi import VoronoiLattice
from rigorous.checker.cells.witness import WitnessEnclosure
from rigorous.checker.evidence import graphs, morse
from rigorous.checker.kernel.limits import Rejected
from tests.checker import build as b
from tests.checker import examples, oracles
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected, use_budget
from tests.checker.oracles import check_system, make_landmarks


def check_samples(denominator, xs, ys, periods, c, eta):
    samples = {"denominator": denominator, "pairs": [[*x, *y] for x, y in zip(xs, ys, strict=True)]}
    bounds = {"lipschitz": str(Fraction(c)), "noise": str(Fraction(eta))}
    check_system({"kind": "samples", "periods": periods, "samples": samples, **bounds})


def make_unit_lattice(n, periods=None):
    return Lattice(b.make_lattice(n), periods or [None] * n)


def compute_betti_numbers(geometry, cells):
    return Homology(geometry, cells, ()).betti


@pytest.mark.parametrize(("n", "seed"), [(1, 0), *product((2, 3), range(3)), (4, 0)])
def test_images_are_those_of_the_inequality(n, seed):
    rng = random.Random(seed)
    jacobian = [[rng.randint(-24 // n, 24 // n) for _ in range(n)] for _ in range(n)]
    offset = [rng.randint(-50, 50) for _ in range(n)]
    directions = [rng.randint(-2, 2) for _ in range(2 * n)] + [1] + [0] * (n - 1)
    blocks = [flat + directions for flat in b.make_affine_blocks(10, jacobian, offset)]
    texts = [
        f"({o} + " + " + ".join(f"{a}*{x}" for a, x in zip(row, "xyzw", strict=False)) + ")/10"
        for o, row in zip(offset, jacobian, strict=True)
    ]
    system = check_system(b.make_formula_system(*texts))
    f = system.build_map([])
    enclosure = DirectEnclosure(b.make_direct_enclosure(10, blocks), make_unit_lattice(n), f)
    cell = tuple(rng.randint(-16, 15) for _ in range(n))
    expected = sorted(b.compute_direct_image(b.make_direct_enclosure(10, blocks), cell))
    assert enclosure.compute_image(pack_vector(cell)) == list(map(pack_vector, expected))
    first = expected[0][0]
    clipped = enclosure.compute_image(pack_vector(cell), [(0, first + 1, first + 1)])
    assert clipped == [pack_vector(j) for j in expected if j[0] == first + 1]


def test_a_direction_across_the_rows_cuts_whole_rows():
    block = b.make_block(
        0, [0] * 3, [0] * 3, [[50, 0, 0], [50, 0, 0], [0] * 3], [1] * 3, [1, -1, 0]
    )
    enclosure = oracles.build_direct_enclosure(["5*x", "5*x", "0"], 10, [block])
    expected = sorted(b.compute_direct_image(b.make_direct_enclosure(10, [block]), (0, 0, 0)))
    assert enclosure.compute_image(0) == list(map(pack_vector, expected))


def test_only_the_listed_directions_cut_an_image():
    """The map stretches along (2, -7), so the covector (7, 2) would cut off much."""
    block = b.make_block(0, [0, 0], [0, 0], [[40, 0], [-140, 0]], [7, 2])
    enclosure = oracles.build_direct_enclosure(["4*x", "-14*x"], 10, [block])
    expected = sorted(b.compute_direct_image(b.make_direct_enclosure(10, [block]), (0, 0)))
    assert enclosure.compute_image(0) == list(map(pack_vector, expected))


@pytest.mark.parametrize("c", [(0, 30), (30, 0), (70, 30), (30, 70), (30, 30)])
def test_an_image_on_a_torus_has_canonical_cells(c):
    block = b.make_block(0, [0, 0], c, [[0, 0], [0, 0]], [10, 10])
    enclosure = oracles.build_direct_enclosure(
        [f"{x}/10" for x in c], 10, [block], [Fraction(8)] * 2
    )
    lifted = b.compute_direct_image(b.make_direct_enclosure(10, [block]), (0, 0))
    assert set(enclosure.compute_image(0)) == {pack_vector((i % 8, j % 8)) for i, j in lifted}


def test_a_constant_map_does_not_fit_a_model_with_one_slope():
    with pytest.raises(Rejected, match=r"^block"):
        block = b.make_block(0, [0, 0], [0, 0], [[10, 0], [0, 0]], [1, 1])
        oracles.build_direct_enclosure(["0", "0"], 10, [block])


def test_the_maximum_deviation_is_attained_at_a_corner():
    box = [(-3, 2), (1, 5)]
    for row, target in product(b.make_cell_grid((-2, 2), (-2, 2)), (-40, 0, 7)):
        gaps = [abs(3 * b.dot(row, corner) - target) for corner in product(*box)]
        assert _compute_max_deviation(row, box, 3, target) == max(gaps)


def test_a_vector_is_recovered_at_four_times_the_limit_on_coordinates():
    for vector in product((-(2**42), 2**42), repeat=3):
        assert make_unit_lattice(3).unpack_vector(pack_vector(vector)) == list(vector)


@pytest.mark.parametrize("periods", [(None, None), (4, None), (4, 5)])
def test_the_nerve_of_a_lattice(periods):
    lattice, nerve = (
        make_unit_lattice(2, [p and Fraction(p) for p in periods]),
        b.make_lattice_nerve(*periods),
    )
    for some in combinations(b.make_cell_grid(*((0, p - 1) if p else (-2, 2) for p in periods)), 2):
        assert lattice.is_simplex(tuple(map(pack_vector, some))) == nerve(some)


def test_halving_a_lattice_keeps_its_origin():
    lattice = Lattice(b.make_lattice(1, spacing="3", origin="5"), [None], halvings=2)
    assert Fraction(lattice.get_position(1)[0], lattice.denominator) == 5 + Fraction(3, 4)


def test_each_entry_of_a_period_is_an_integer():
    with pytest.raises(Rejected, match=r"^periods: .* not a lattice vector"):
        Lattice({**b.make_lattice(2), "basis": [["1", "0"], ["1/8", "1"]]}, [None, Fraction(4)])


def test_alpha_must_reach_the_covering_radius():
    basis = [[9, 0, 0], [-2, 7, 0], [-3, -4, 5]]
    paths = (
        accumulate(order, lambda p, q: [*map(sum, zip(p, q, strict=True))])
        for order in permutations(basis)
    )
    radii = {
        oracles.compute_squared_distance(oracles.compute_circumcenter([0] * 3, *path), [0] * 3)
        for path in paths
    }
    value = {"origin": ["0"] * 3, "basis": [list(map(str, v)) for v in basis]}
    assert len(radii) == 3
    lattice = VoronoiLattice({**value, "alpha_squared": str(max(radii))}, [None] * 3)
    assert all(lattice.get_position(j) == to for j, to in lattice.get_neighbor_offsets(0).items())
    with pytest.raises(Rejected, match="covering radius"):
        VoronoiLattice({**value, "alpha_squared": str(max(radii) - Fraction(1, 999))}, [None] * 3)


def test_a_block_on_a_skew_lattice():
    """In the coordinates of this lattice the map is u -> (u1 + u2 + 1, u2)."""
    geometry = {"kind": "affine-lattice", "origin": ["1", "2"], "basis": [["2", "1"], ["-1", "3"]]}
    u2 = "(2*(y - 2) - (x - 1))/7"
    system = check_system(b.make_formula_system(f"x + 2*({u2} + 1)", f"y + {u2} + 1"))
    f, lattice = (
        system.build_map([]),
        Lattice(geometry, [None] * 2),
    )
    DirectEnclosure(
        b.make_direct_enclosure(99, b.make_affine_blocks(99, [[99, 99], [0, 99]], [99, 0])),
        lattice,
        f,
    )
    with pytest.raises(Rejected, match=r"^block"):
        blocks = b.make_affine_blocks(99, [[99, 99], [0, 99]], [99, 2])
        DirectEnclosure(b.make_direct_enclosure(99, blocks), lattice, f)


@pytest.mark.parametrize(("n", "seed"), [*product((1, 2), range(4)), (3, 0), (3, 1), (4, 0)])
def test_homology_of_random_sets(n, seed):
    rng = random.Random(seed)
    box = b.make_cell_grid(*[(0, {1: 12, 2: 5, 3: 2, 4: 1}[n])] * n)
    core = [cell for cell in box if rng.random() < 0.6]
    rest = [cell for cell in box if cell not in core and rng.random() < 0.4]
    expected = b.compute_generators(core, rest, n, b.make_lattice_nerve())
    homology = Homology(make_unit_lattice(n), [*map(pack_vector, core)], [*map(pack_vector, rest)])
    assert homology.betti == list(map(len, expected))
    for k, cycles in enumerate(expected):
        chains = [{tuple(map(pack_vector, s)) for s in z} for z in cycles]
        sums = [p ^ q for p, q in pairwise(chains)]
        solved = solve_for_basis(homology.compute_normal_forms(k, chains + sums), len(chains))
        assert solved == [(3 << t >> 1) % (1 << len(sums)) for t in range(len(chains))]
    absolute = list(map(len, b.compute_generators(core, [], n, b.make_lattice_nerve())))
    assert is_acyclic(make_unit_lattice(n), map(pack_vector, core)) == (absolute == [1] + [0] * n)


@pytest.mark.parametrize("seed", range(4))
def test_boundaries_vanish_in_the_homology_of_a_cell_relative_to_its_neighbors(seed):
    rng, lattice, nerve = random.Random(seed), make_unit_lattice(3), b.make_lattice_nerve()
    rest = [c for c in b.make_cell_grid(*[(-1, 1)] * 3) if any(c) and nerve((c, (0, 0, 0)))]
    rest = rng.sample(rest, 14 - 2 * seed)
    homology = Homology(lattice, [0], [*map(pack_vector, rest)])
    assert homology.betti == list(map(len, b.compute_generators([(0, 0, 0)], rest, 3, nerve)))
    for k in (1, 2):
        stars = [s for s in b.list_simplices([(0, 0, 0), *rest], k + 1, nerve) if (0, 0, 0) in s]
        chains = [
            [tuple(map(pack_vector, f)) for f in b.list_facets(s) if (0, 0, 0) in f] for s in stars
        ]
        assert not any(homology.compute_normal_forms(k, chains))


def test_a_vertex_that_is_joined_to_the_exit_set_is_a_boundary():
    assert Homology(make_unit_lattice(1), [1], [0]).compute_normal_forms(0, [[(1,)]]) == []


def test_an_apex_is_adjacent_to_all_other_present_neighbors():
    corner = {pack_vector(cell) for cell in b.make_cell_grid((0, 1), (0, 1))}
    assert make_unit_lattice(2).find_apex(0, corner) == pack_vector((1, 1))
    assert make_unit_lattice(2).find_apex(0, corner - {pack_vector((1, 1))}) is None


@pytest.mark.parametrize("seed", range(3))
def test_coefficients_are_found_in_any_basis(seed):
    rng = random.Random(seed)
    coefficients = [rng.getrandbits(9) for _ in range(6)]
    rows = [own << 6 | 1 << t for t, own in enumerate(coefficients)]
    for _ in range(40):
        s, t = rng.sample(range(6), 2)
        rows[s] ^= rows[t]
    assert solve_for_basis(rows, 6) == coefficients


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_balls_are_acyclic_and_spheres_are_not(n):
    lattice = make_unit_lattice(n)
    sphere = lattice.get_neighbors(0)
    assert is_acyclic(lattice, [0, *sphere]) and is_acyclic(lattice, sphere[1:])
    assert not is_acyclic(lattice, sphere) and not is_acyclic(lattice, [])


def test_a_sheared_torus():
    geometry = {
        "kind": "affine-lattice",
        "origin": ["0", "0"],
        "basis": [["1", "0"], ["-1/2", "1"]],
    }
    lattice = Lattice(geometry, [Fraction(5), Fraction(4)])
    assert lattice.canonicalize_cell(pack_vector((1, 4))) == pack_vector((4, 0))
    cells = [pack_vector(cell) for cell in b.make_cell_grid((0, 4), (0, 3))]
    assert compute_betti_numbers(lattice, cells) == [1, 2, 1]
    assert lattice.is_simplex((pack_vector((0, 0)), pack_vector((4, 0))))
    assert not is_acyclic(lattice, [pack_vector((i, 0)) for i in range(5)])
    across = b.make_box((4.4, 5.6), (-1, 1))
    sides = [tuple(map(Fraction, side)) for side in across]
    lattice.check_within([0], sides)
    with pytest.raises(Rejected, match=r"^box: cell \(1, 0\)"):
        lattice.check_within([0, pack_vector((1, 0))], sides)


def test_alpha_is_a_radius():
    assert make_landmarks([[0], [4]], "4").get_neighbors(0) == [1]
    assert make_landmarks([[0], [4]], "3.999").get_neighbors(0) == []


@pytest.mark.parametrize(
    ("points", "alpha_squared", "expected"),
    [
        ([[0, 0], [9, 0], [0, 9], [9, 9]], "1", [4, 0, 0]),
        ([[0, 0], [2, 0], [0, 2], [2, 2]], "1.99", [1, 1, 0]),
        ([[0, 0], [2, 0], [0, 2], [2, 2]], "2", [1, 0, 0]),
        ([[0, 0], [1, 1], [2, 2], [3, 3]], "100", [1, 0, 0]),
        ([list(p) for p in product((0, 2), repeat=3)], "1", [1, 5, 0, 0]),
        ([list(p) for p in product((0, 2), repeat=3)], "2", [1, 0, 1, 0]),
        ([list(p) for p in product((0, 2), repeat=3)], "3", [1, 0, 0, 0]),
    ],
)
def test_degenerate_landmarks(points, alpha_squared, expected):
    assert (
        compute_betti_numbers(make_landmarks(points, alpha_squared), range(len(points))) == expected
    )


def test_the_nerve_is_exact():
    assert make_landmarks([[0, 0], [2, 0], [0, 2], [2, 2]], "2").is_simplex((0, 1, 2, 3))
    collinear = make_landmarks([[0, 0], [1, 1], [2, 2]], "100")
    assert collinear.get_neighbors(0) == [1] and not collinear.is_simplex((0, 1, 2))
    # The edge's nearest point, (3, -4), is not the midpoint of the two landmarks.
    assert make_landmarks([[0, 0], [6, 0], [3, 1]], "25").is_simplex((0, 1))
    assert not make_landmarks([[0, 0], [6, 0], [3, 1]], "24.99").is_simplex((0, 1))


@pytest.mark.parametrize(("n", "side", "seed"), list(product((2, 3), (2, 9), range(2))))
def test_the_nerve_of_landmarks_is_that_of_their_empty_spheres(n, side, seed):
    points = random.Random(seed).sample(b.make_cell_grid(*[(0, side)] * n), 6)
    spheres = list(oracles.find_empty_spheres(points))
    radii = sorted({radius for radius, _ in spheres})
    for limit in radii[1], radii[len(radii) // 2], radii[-1] - Fraction(1, 999), radii[-1]:
        geometry = make_landmarks(points, str(limit / 9), denominator=3)
        assert min(geometry.extent) ** 2 >= limit / 9
        for some in (s for size in (2, 3, 4) for s in combinations(range(6), size)):
            expected = any(radius <= limit and on >= set(some) for radius, on in spheres)
            assert geometry.is_simplex(some) == expected


@pytest.mark.parametrize("slack", [0, 2])
def test_the_landmarks_near_a_point(slack):
    points = random.Random(0).sample(b.make_cell_grid((0, 5), (0, 5)), 20)
    geometry = make_landmarks(points, "1")
    queries = [(x, -1) for x in b.make_cell_grid((-1, 6), (-1, 6))] + [
        (x, t) for t, x in enumerate(points)
    ]
    for x, skip in queries:
        squares = {
            t: oracles.compute_squared_distance(p, x) for t, p in enumerate(points) if t != skip
        }
        limit = (ceil_sqrt(min(squares.values())) + slack) ** 2
        found = {cell for cell, _ in geometry.find_landmarks_near(x, slack, skip)}
        assert found == {t for t, square in squares.items() if square <= limit}


def test_of_two_landmarks_each_is_nearest_to_the_other():
    geometry = make_landmarks([[0], [9]], "1")
    assert geometry.find_landmarks_near((0,), 0, skip=0) == [(1, (9,))]
    assert geometry.find_landmarks_near((9,), 0, skip=1) == [(0, (0,))]


def test_the_point_of_a_subspace_lies_on_each_intersected_hyperplane():
    for (w, v), k in product(combinations(b.make_cell_grid((1, 2), (0, 3)), 2), range(1, 7)):
        flat = AffineSubspace((0, 0), 1, ()).intersect_hyperplane(w, k).intersect_hyperplane(v, 2)
        if w[0] * v[1] != w[1] * v[0]:
            assert (
                [b.dot(u, flat.numerator) for u in (w, v)]
                == [k * flat.denominator, 2 * flat.denominator]
                != [0, 0]
            )


def test_the_cells_of_landmarks_are_their_indices():
    geometry = make_landmarks([[0], [4]], "4")
    assert geometry.read_cell_set([0, 1], "cells") == [0, 1]
    for flat in [0, -1], [0, 2]:
        with pytest.raises(Rejected, match="index of a landmark"):
            geometry.read_cell_set(flat, "cells")


def test_landmarks_reject_periodic_coordinates():
    with pytest.raises(Rejected, match=r"^landmarks"):
        Landmarks({"denominator": 1, "points": [], "alpha_squared": "1"}, [None, Fraction(1)])


def test_a_hollow_triangle_is_no_clique_complex():
    """In the plane **density** and **alpha-bound** rule this out, so it is checked alone."""
    enclosure = WitnessEnclosure.__new__(WitnessEnclosure)
    enclosure.geometry = make_landmarks([[0, 0], [12, 0], [6, 10], [6, 4]], "10000")
    enclosure.map = {0: [], 1: [], 2: []}
    with pytest.raises(Rejected, match=r"^clique: \{0, 1, 2\}"):
        enclosure._check_clique()


@pytest.mark.parametrize("finite", [False, True])
def test_the_locator_misses_no_landmark(finite):
    rng = random.Random(1)
    if finite:
        points = [
            list(p) for p in {(rng.randint(-99, 99), rng.randint(-99, 99)) for _ in range(30)}
        ]
        geometry = make_landmarks(points, "100")
        assert geometry.separation_squared == min(
            (p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2 for p, q in combinations(points, 2)
        )
    else:
        value = {"kind": "voronoi-lattice", "origin": ["3", "1"], "alpha_squared": "999"}
        geometry = VoronoiLattice({**value, "basis": [["40", "0"], ["-17", "33"]]}, [None] * 2)
        points = [(3 + 40 * i - 17 * j, 1 + 33 * j) for i, j in b.make_cell_grid((-7, 7), (-7, 7))]
    locator = LandmarkLocator(geometry, 1, Fraction(9))
    for _ in range(60):
        x = rng.randint(-120, 120), rng.randint(-120, 120)
        squares = {tuple(p): (p[0] - x[0]) ** 2 + (p[1] - x[1]) ** 2 for p in points}
        nearest, found = locator.compute_distances(x)
        assert nearest == min(squares.values())
        needed = {p for p, square in squares.items() if square**0.5 <= nearest**0.5 + 9}
        assert needed <= {at for _, _, at in found}


def test_witnesses_and_noise_use_periodic_distance():
    """The fixed point 0 of 3x on a circle of length 16, with every sample given in [0, 16)."""
    certificate, nerve = examples.make_witnessed(), b.make_lattice_nerve(16)
    enclosure = certificate["proofs"][0]["enclosure"]
    pairs = enclosure["samples"]["pairs"]
    lifted = examples.compute_witness_images(
        {(i,): i for i in range(-9, 10)}, pairs, 20, "0.2", "0.2"
    )
    images = {(i % 16,): {(j % 16,) for (j,) in lifted[(i,)]} for i in range(-2, 3)}
    changes = {
        "system": b.make_formula_system("3*x", domain=("0", "16"), periodic=["x"]),
        "enclosure.samples.pairs": [[x % 320, y % 320] for x, y in pairs],
        "enclosure.map": b.encode_map(images),
        "pair": b.make_pair([[(15,), (0,), (1,)]], [(2,), (14,)], images, nerve),
    }
    assert_accepted(apply_edits(certificate, changes))
    images[(0,)].remove((14,))
    assert_rejected(
        apply_edits(certificate, {"enclosure.map": b.encode_map(images)}), "witness-map", "(14)"
    )


@pytest.mark.parametrize("periods", [[None], [97], [None, None], [97, None], [None] * 3])
@pytest.mark.parametrize("seed", range(3))
def test_consistency_finds_the_least_constant(periods, seed):
    rng = random.Random(seed)
    xs = list({tuple(rng.randint(-60, 36) for _ in periods) for _ in range(40)})
    ys = [tuple(2 * x + rng.randint(-9, 9) for x in point[::-1]) for point in xs]

    def compute_distance(p, q):
        gaps = [
            min((s - t) % w, (t - s) % w) if w else s - t
            for s, t, w in zip(p, q, periods, strict=True)
        ]
        return sum(gap * gap for gap in gaps) ** 0.5

    least = max(
        (compute_distance(ys[s], ys[t]) - 3) / compute_distance(xs[s], xs[t])
        for s, t in combinations(range(len(xs)), 2)
    )
    arguments = 2, xs, ys, [w and f"{w}/2" for w in periods]
    check_samples(*arguments, Fraction(least + 1e-9), Fraction(3, 4))
    with pytest.raises(Rejected, match=r"^consistency"):
        check_samples(*arguments, Fraction(least - 1e-9), Fraction(3, 4))


def is_consistent(*arguments):
    try:
        check_samples(*arguments)
    except Rejected:
        return False
    return True


@pytest.mark.parametrize("period", [None, 7])
def test_consistency_is_exact_on_small_integers(period):
    def compute_square(p, q):
        gap = min((p[0] - q[0]) % period, (q[0] - p[0]) % period) if period else p[0] - q[0]
        return gap**2 + (p[1] - q[1]) ** 2

    rng, outcomes = random.Random(0), set()
    for _ in range(120):
        xs = [(rng.randint(0, 6), rng.randint(0, 2)) for _ in range(5)]
        ys = [(rng.randint(0, 1), rng.randint(0, 1)) for _ in xs]
        expected = all(
            compute_square(ys[s], ys[t]) <= compute_square(xs[s], xs[t])
            for s in range(5)
            for t in range(s)
        )
        assert is_consistent(1, xs, ys, [period and str(period), None], 1, 0) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}


def test_a_cluster_does_not_mask_an_inconsistent_sample():
    xs, ys = [(0, 0), (1, 0), (2, 0), (2, 0)], [(0, 0), (0, 0), (1, 1), (1, 1)]
    assert not is_consistent(1, xs, ys, [None] * 2, 1, 0)


def test_two_images_of_one_point_are_within_twice_the_noise():
    for y, expected in ((2, 0), True), ((2, 1), False):
        assert is_consistent(1, [(0, 0)] * 2, [(0, 0), y], [None] * 2, 1, 1) == expected


def test_an_integer_matrix_need_not_be_a_map_of_a_cylinder():
    """(x, y) -> (0, x) is discontinuous on the cylinder."""
    xs = b.make_cell_grid((0, 39), (0, 1))
    assert not is_consistent(1, xs, [(0, x) for x, _ in xs], ["40", None], 4, 0)


def test_one_sample_on_a_circle_contradicts_nothing():
    assert is_consistent(1, [(1,)], [(3,)], ["7"], 2, 0)


def test_consistency_of_the_cat_map_takes_few_steps():
    rng = random.Random(0)
    xs = [(rng.randrange(10**6), rng.randrange(10**6)) for _ in range(300)]
    ys = [((2 * x + y) % 10**6, (x + y) % 10**6) for x, y in xs]
    torus = ["1", "1"]
    with use_budget(40_000):
        check_samples(10**6, xs, ys, torus, "2.62", 0)
    for c, last in (("2.61", ys[-1]), ("2.62", (ys[-1][0] + 10**4, ys[-1][1]))):
        with pytest.raises(Rejected, match=r"^consistency"):
            check_samples(10**6, xs, [*ys[:-1], last], torus, c, 0)
    ys[-1] = ys[-1][0], ys[-1][1] + 20
    check_samples(10**6, xs, ys, torus, "2.62", 0)


@pytest.mark.parametrize("n", [1, 2])
@pytest.mark.parametrize("c", [0, 5])
def test_one_point_with_two_images(n, c):
    samples = 1, [(0,) * n] * 2, [(2,) + (0,) * (n - 1), (0,) * n]
    check_samples(*samples, [None] * n, Fraction(c), Fraction(1))
    with pytest.raises(Rejected, match="samples 0 and 1"):
        check_samples(*samples, [None] * n, Fraction(c), Fraction(99, 100))


@pytest.mark.parametrize(
    "factors", [[], [3], [3, 3, 3], [0b1011], [3, 0b101, 0b1111], [0b111, 0b1001], [0b111, 0b10101]]
)
@pytest.mark.parametrize("seed", range(4))
def test_invariant_factors_are_preserved_by_a_change_of_basis(factors, seed):
    matrix = []
    for polynomial in [*factors, 0b10000, 0b10]:
        start, degree = len(matrix), polynomial.bit_length() - 1
        matrix += [2 << start + t for t in range(degree - 1)] + [
            (polynomial ^ 1 << degree) << start
        ]
    rng = random.Random(seed)
    for _ in range(20 * seed):
        s, t = rng.sample(range(len(matrix)), 2)
        matrix[s] ^= matrix[t]
        matrix = [column ^ (column >> s & 1) << t for column in matrix]
    assert compute_invariant_factors(matrix) == factors


@pytest.mark.parametrize("seed", range(4))
def test_the_invariant_factors_of_a_unipotent_matrix_are_its_jordan_blocks(seed):
    rng, size = random.Random(seed), 8
    for _ in range(25):
        columns = [{s for s in range(t) if rng.random() < 0.25} for t in range(size)]
        power, nullities = [{t} for t in range(size)], [0]
        while nullities[-1] < size:
            power = [{s for s in range(size) if sum(s in columns[t] for t in v) % 2} for v in power]
            span = b.Span()
            nullities.append(sum(span.add_vector(v, t) is not None for t, v in enumerate(power)))
        factors = [1] * nullities[1]
        for before, after in pairwise(nullities):
            factors[: after - before] = [f ^ f << 1 for f in factors[: after - before]]
        matrix = [sum(1 << s for s in (t, *column)) for t, column in enumerate(columns)]
        assert compute_invariant_factors(matrix) == factors[::-1]


def test_polynomials_divide_with_a_smaller_remainder():
    for a, divisor in product(range(32), range(1, 8)):
        quotient, remainder = _divide_polynomials(a, divisor)
        assert _multiply_polynomials(quotient, divisor) ^ remainder == a
        assert remainder.bit_length() < divisor.bit_length()


def test_coprime_factors_merge():
    assert compute_invariant_factors([0b001, 0b100, 0b110]) == [0b1001]


@pytest.mark.parametrize("seed", range(10))
def test_invariant_part(seed):
    rng = random.Random(seed)
    graph = [[j for j in range(12) if rng.random() < 0.1] for _ in range(12)]
    left = set(range(12))
    for _ in range(12):
        left = {i for i in left if left & set(graph[i]) and any(i in graph[j] for j in left)}
    assert graphs.compute_invariant_part(graph) == sorted(left)


@pytest.mark.parametrize(("n", "count"), [(1, 3), (2, 7), (3, 27)])
def test_the_children_of_a_cell(n, count):
    children = morse.refine_cells(make_unit_lattice(n), [pack_vector([5] * n)])
    assert len(children) == count
    assert set(children) >= {
        pack_vector([10] * n),
        *make_unit_lattice(n).get_neighbors(pack_vector([10] * n)),
    }


def test_the_first_level_is_the_cells_whose_box_meets_the_domain():
    geometry = {"kind": "affine-lattice", "origin": ["0", "0"], "basis": [["2", "1"], ["-3", "0"]]}
    domain = [(Fraction(-2), Fraction(5)), (Fraction(1, 3), Fraction(3))]
    wide, tall = Fraction(b.compute_support([2, -3]), 6), Fraction(b.compute_support([1, 0]), 6)
    expected = [
        pack_vector((i, j))
        for i, j in b.make_cell_grid((-9, 9), (-9, 9))
        if -2 - wide <= 2 * i - 3 * j <= 5 + wide and Fraction(1, 3) - tall <= i <= 3 + tall
    ]
    assert morse.cover_domain(Lattice(geometry, [None] * 2), domain) == expected


@pytest.mark.parametrize("low", [(30, 40), (-30, -40), (30, -40), (-30, 40)])
def test_the_vectors_in_a_box_far_from_the_origin(low):
    value = {"origin": ["11", "-13"], "basis": [["5", "1"], ["-2", "-6"]]}
    box = [(x, x + 12) for x in low]
    expected = [
        pack_vector((i, j))
        for i, j in b.make_cell_grid((-20, 20), (-20, 20))
        if 0 <= 11 + 5 * i - 2 * j - low[0] <= 12 and 0 <= -13 + i - 6 * j - low[1] <= 12
    ]
    assert list(Lattice(value, [None] * 2).list_vectors_in_box(box, 0)) == expected != []


def test_a_morse_proof_on_the_circle_keeps_images_that_wrap():
    levels = [
        b.make_direct_enclosure(10, [b.make_block(3, [0], [10 * size], [[10]], [1])])
        for size in (10, 20)
    ]
    proof = {
        "kind": "morse",
        "parameters": {},
        "geometry": b.make_lattice(1, "1/4"),
        "levels": levels,
    }
    whole = {"box": b.make_box((0, 1)), "betti": None, "invariant_factors": None}
    certificate = b.make_certificate(
        b.make_formula_system("x + 5/2", domain=("0", "1"), periodic=["x"]),
        [{**proof, "sets": [{"cells": b.encode_cells(b.make_cell_range(0, 7))}]}],
        ({"kind": "morse-graph", "edges": [], "sets": [whole]}, {}),
    )
    assert_accepted(certificate)
    assert_rejected(
        apply_edits(certificate, {"proofs.0.sets": [], "claims.0.sets": []}), "morse-sets"
    )


def test_a_domain_that_every_orbit_leaves():
    levels = [
        b.make_direct_enclosure(1, [b.make_block(3, [0], [10**15], [[1]], [1])]),
        b.make_direct_enclosure(1, []),
    ]
    proof = {
        "kind": "morse",
        "parameters": {},
        "geometry": b.make_lattice(1),
        "levels": levels,
        "sets": [],
    }
    claim = {"kind": "morse-graph", "edges": [], "sets": []}
    verdict = assert_accepted(
        b.make_certificate(
            b.make_formula_system("x + 1e15", domain=("0", "5")), [proof], (claim, {})
        )
    )
    assert "No orbit stays in the domain" in verdict.theorem
