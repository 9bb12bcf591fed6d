"""Small valid certificates, one or more for each part of the format. Each call gives a new copy."""

import json
from fractions import Fraction
from functools import cache, wraps

from tests.checker import build as b

EXAMPLES = {}


def register_example(function):
    text = cache(lambda: b.encode_json(function()))

    @wraps(function)
    def load_copy():
        return json.loads(text())

    EXAMPLES[function.__name__.removeprefix("make_")] = load_copy
    return load_copy


def make_linear(formulas, scale, jacobian, cells, *factors, rule="union"):
    n = len(formulas)
    enclosure = b.make_direct_enclosure(scale, b.make_affine_blocks(scale, jacobian, [0] * n))
    bounds = b.make_box(*[(-9, 9)] * n)
    return b.make_certificate(
        b.make_formula_system(*formulas),
        [b.make_direct_proof(b.make_lattice(n), enclosure, [cells], rule)],
        (b.make_index_claim(bounds, *factors), {}),
        (b.make_orbit_claim(bounds), {"word": [0]}),
    )


@register_example
def make_repeller():
    """S is cells -1 to 1, and E is -2 and 2."""
    return make_linear(["3*x"], 10, [[30]], b.make_cell_range(-1, 1), [], ["x+1"])


@register_example
def make_attractor():
    return make_linear(["x/4"], 100, [[25]], b.make_cell_range(-1, 1), ["x+1"], [])


@register_example
def make_saddle():
    cells = b.make_cell_grid((-1, 1), (-1, 1))
    return make_linear(["4*x", "y/10"], 100, [[400, 0], [0, 10]], cells, [], ["x+1"], [])


@register_example
def make_source():
    return make_linear(["3*x", "3*y"], 100, [[300, 0], [0, 300]], [(0, 0)], [], [], ["x+1"])


@register_example
def make_sink_4d():
    jacobian = [[10 * (m == k) for m in range(4)] for k in range(4)]
    formulas = [f"{name}/10" for name in "xyzw"]
    return make_linear(formulas, 100, jacobian, [(0,) * 4], ["x+1"], [], [], [], [])


@register_example
def make_horseshoe():
    """A steep tent map. Each of its two pieces maps across both."""
    blocks = [
        b.make_block(3, [k], [400 - 50 * abs(8 * k)], [[50 if k < 0 else -50]], [1])
        for k in (-3, -2, 1)
    ]
    blocks += [
        b.make_block(2, [k], [400 - 50 * abs(4 * k)], [[50 if k < 0 else -50]], [1])
        for k in (-2, 1)
    ]
    blocks += [
        b.make_block(0, [k], [400 - 50 * abs(k)], [[50 if k < 0 else -50]], [1])
        for k in (-4, -3, 3)
    ]
    proof = b.make_direct_proof(
        b.make_lattice(1),
        b.make_direct_enclosure(10, blocks),
        [b.make_cell_range(-12, -5), b.make_cell_range(5, 12)],
    )
    left, right = b.make_box((-12.5, -4.5)), b.make_box((4.5, 12.5))
    ends = [{"period": 1, "boxes": [side]} for side in (left, right)]
    return b.make_certificate(
        b.make_formula_system("40 - 5*abs(x)"),
        [proof],
        ({"kind": "entropy", "lower_bound": "0.693"}, {"states": [[0, 1, 1], [1, 1, 1]]}),
        (b.make_orbit_claim(left), {"word": [0]}),
        (b.make_orbit_claim(right), {"word": [1]}),
        (b.make_orbit_claim(left, right), {"word": [0, 1]}),
        (
            {"kind": "connecting-orbit", "from": ends[0], "to": ends[1]},
            {"from": [0], "path": [], "to": [1]},
        ),
        (b.make_index_claim(b.make_box((-13, 13)), [], []), {}),
    )


@register_example
def make_circle():
    """The doubling map on a circle of 8 cells, all of which are S."""
    enclosure = b.make_direct_enclosure(10, [b.make_block(3, [0], [0], [[20]], [1])])
    cells = b.make_cell_range(0, 7)
    images = {i: {(j % 8,) for (j,) in b.compute_direct_image(enclosure, i)} for i in cells}
    return b.make_certificate(
        b.make_formula_system("2*x", domain=("0", "1"), periodic=["x"]),
        [
            b.make_proof(
                b.make_lattice(1, "1/8"),
                enclosure,
                b.make_pair([cells], [], images, b.make_lattice_nerve(8)),
            )
        ],
        (b.make_index_claim(b.make_box((0, 1)), ["x+1"], []), {}),
        (b.make_orbit_claim(b.make_box((0, 1))), {"word": [0]}),
    )


@register_example
def make_family():
    """a·x for a from 3 to 3.2, in two halves."""
    enclosure = b.make_direct_enclosure(
        10, [b.make_block(0, [i], [31 * i], [[31]], [4]) for i in range(-2, 3)]
    )
    half = b.make_direct_proof(b.make_lattice(1), enclosure, [b.make_cell_range(-1, 1)])
    result = b.make_certificate(
        b.make_formula_system("a*x", a=["3", "3.2"]),
        [{**half, "parameters": {"a": part}} for part in (["3", "3.1"], ["3.1", "3.2"])],
        (b.make_orbit_claim(b.make_box((-2, 2))), {"word": [0]}),
    )
    result["support"][0].append({"proof": 1, "word": [0]})
    return result


def compute_witness_images(landmarks, pairs, denominator, e, e_image):
    """F for landmarks on a line, given as {cell: position}."""

    def find_witnessed_cells(x, tolerance):
        gaps = {cell: abs(Fraction(x, denominator) - at) for cell, at in landmarks.items()}
        limit = min(gaps.values()) + Fraction(tolerance)
        return {cell for cell, gap in gaps.items() if gap <= limit}

    images = {cell: set() for cell in landmarks}
    for x, y in pairs:
        for cell in find_witnessed_cells(x, e):
            images[cell] |= find_witnessed_cells(y, e_image)
    return images


def make_witnessed_repeller(level, finite=False, epsilon="0.2"):
    """3x, sampled every 1/20 on cells of length 1."""
    pairs = [[x, 3 * x] for x in range(-54, 55)]
    samples = {"denominator": 20, "pairs": pairs}
    shift = 10 if finite else 0
    landmarks = {(i + shift,): i for i in range(-10, 11)}
    tolerances = (epsilon, epsilon) if epsilon else ("0.06", "0.182")
    everywhere = compute_witness_images(landmarks, pairs, 20, *tolerances)
    cells = b.make_cell_range(shift - 1, shift + 1)
    exits, images = b.compute_exit_set(cells, everywhere.get)
    geometry = {**b.make_lattice(1), "kind": "voronoi-lattice", "alpha_squared": "0.5"}
    if finite:
        points = [[at] for at in landmarks.values()]
        geometry = {"kind": "landmarks", "denominator": 1, "points": points, "alpha_squared": "0.5"}
    known = level != "combinatorial"
    enclosure = {
        "kind": "witness",
        "epsilon": epsilon,
        "delta": "0.03" if known else None,
        "alpha_bound": known and epsilon is not None,
        "map": b.encode_map(images),
    }
    data = {
        "lipschitz": "3" if known else None,
        "noise": "0.001" if known else None,
        "samples": samples,
    }
    system = {"kind": "samples", "dimension": 1, "periods": [None], **data}
    if level == "proved":
        system, enclosure = b.make_formula_system("3*x"), {**enclosure, **data}
    index_pair = b.make_pair([cells], exits, images, rule="intersection")
    return b.make_certificate(
        system,
        [b.make_proof(geometry, enclosure, index_pair)],
        (b.make_index_claim(b.make_box((-2, 2)), [], ["x+1"]), {}),
    )


@register_example
def make_witnessed():
    return make_witnessed_repeller("proved")


@register_example
def make_conditional():
    return make_witnessed_repeller("conditional", epsilon=None)


@register_example
def make_combinatorial():
    return make_witnessed_repeller("combinatorial")


@register_example
def make_finite():
    """Landmark i is at i - 10."""
    return make_witnessed_repeller("conditional", finite=True)


@register_example
def make_hexagonal():
    """A sink in the plane, by witnesses, in one cell of a nearly hexagonal lattice."""
    pairs = [[10 * x, 10 * y, x, y] for x, y in b.make_cell_grid((-3, 3), (-3, 3))]
    geometry = {
        "kind": "voronoi-lattice",
        "origin": ["0", "0"],
        "basis": [["1", "0"], ["-1/2", "7/8"]],
        "alpha_squared": "0.34",
    }
    images = {(0, 0): {(0, 0)}}
    enclosure = {
        "kind": "witness",
        "epsilon": None,
        "delta": ["0.15"],
        "alpha_bound": False,
        "map": b.encode_map(images),
        "lipschitz": "0.11",
        "noise": "0.001",
        "samples": {"denominator": 50, "pairs": pairs},
    }
    return b.make_certificate(
        b.make_formula_system("x/10", "y/10"),
        [b.make_proof(geometry, enclosure, b.make_pair([[(0, 0)]], [], images))],
        (b.make_orbit_claim(b.make_box((-0.5, 0.5), (-0.6, 0.6))), {"word": [0]}),
    )


@register_example
def make_morse():
    """4x clamped at ±6 has a repeller between two attractors. Level 1 has cells of length 1."""

    def make_level(top, cells):
        def make_model(i):
            ends = [min(max(4 * i + side, -top), top) for side in (-2, 2)]
            return b.make_block(0, [i], [5 * sum(ends)], [[0]], [5 * (ends[1] - ends[0]) + 1])

        return b.make_direct_enclosure(10, [make_model(i) for i in range(-cells, cells + 1)])

    levels = [make_level(3, 4), make_level(6, 7)]
    pairs = [b.make_direct_proof(None, levels[1], [cells])["pair"] for cells in ([(0,)], [(6,)])]
    sets = [{"pair": pairs[0]}, {"pair": pairs[1]}, {"cells": [-6]}]
    claimed = [
        {"box": b.make_box((-1, 1)), "betti": [0, 1], "invariant_factors": [[], ["x+1"]]},
        {"box": b.make_box((5, 7)), "betti": [1, 0], "invariant_factors": [["x+1"], []]},
        {"box": b.make_box((-7, -5)), "betti": None, "invariant_factors": None},
    ]
    return b.make_certificate(
        b.make_formula_system("max(-6, min(4*x, 6))", domain=("-8", "8")),
        [
            {
                "kind": "morse",
                "parameters": {},
                "geometry": b.make_lattice(1, "2"),
                "levels": levels,
                "sets": sets,
            }
        ],
        ({"kind": "morse-graph", "edges": [[0, 1], [0, 2]], "sets": claimed}, {}),
    )
