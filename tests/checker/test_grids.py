"""The proof `morse-grid`: its parts against brute force, and forgeries of whole certificates."""

from fractions import Fraction
from itertools import product
from random import Random

import pytest

from rigorous.checker.cells import grid_blocks
from rigorous.checker.cells.grid import Grid
from rigorous.checker.cells.grid_blocks import GridBlockChecker, ImageBoxes, split_into_batches
from rigorous.checker.cells.grid_groups import GroupTable
from rigorous.checker.evidence.grid_pairs import GridCells, _pack_image_boxes, check_isolates_set
from rigorous.checker.evidence.morse_grid import Stage, compute_reachability
from rigorous.checker.kernel.limits import Rejected
from rigorous.checker.systems.formula_map import FormulaSystem
from tests.checker import grids
from tests.checker.examples import EXAMPLES
from tests.checker.expect import DELETE, apply_edits, assert_accepted, assert_rejected, get_margins

PROOF = "proofs.0."
INDEX = "sets.1.index."


def make_grid(corner, sides, frame, level=0, periods=None):
    value = {"corner": corner, "sides": sides, "frame": frame}
    return Grid(value, periods or [None] * len(sides), level)


def to_rows(columns):
    return list(zip(*columns, strict=True))


def test_the_examples_are_accepted():
    theorem = assert_accepted(grids.make_squaring()).theorem
    assert "set of the domain has a Morse decomposition into these sets, 1 of 2" in theorem
    assert "LARGER" not in theorem
    assert {"grid-block", "morse-stages", "morse-pair", "exit"} <= get_margins(
        grids.make_squaring()
    ).keys()
    assert "morse-pair" not in get_margins(grids.make_doubling())


def test_a_larger_box_is_named_in_the_theorem():
    theorem = assert_accepted(grids.make_cylinder()).theorem
    assert "the box B = [0, 1] x [-0.5, 1], which is LARGER than the domain" in theorem
    assert "The maximal invariant set of B has" in theorem


def test_a_lattice_proof_rejects_a_larger_box():
    forged = EXAMPLES["morse"]()
    assert_rejected(
        apply_edits(forged, {"claims.0.box": [["-999", "999"]]}), "syntax", "no other box"
    )


def omit_source(domain):
    changes = {"sets.0": DELETE, "claims.0.sets.0": DELETE, "claims.0.edges": []}
    return apply_edits(grids.make_squaring(), changes | {"system.domain.0.1": str(domain)})


def test_a_recurrent_group_may_be_omitted_iff_disjoint_from_the_box():
    edge = grids.get_endpoints(21, 2)[0]
    assert_accepted(omit_source(edge - Fraction(1, 10**9)))
    assert_rejected(omit_source(edge), "morse-stages", "is not a Morse set")


def test_a_group_misses_the_box_if_it_does_in_one_coordinate():
    changes = {"sets": [], "claims.0.sets": [], "claims.0.box": DELETE}
    verdict = assert_accepted(
        apply_edits(grids.make_cylinder(), changes | {"system.domain.1.0": "0.6"})
    )
    assert "No orbit stays in the domain" in verdict.theorem
    assert_rejected(apply_edits(grids.make_cylinder(), changes), "morse-stages")


def make_longer_stage(level):
    """The empty stage at another level."""
    parent = grids.make_squaring()["proofs"][0]["stages"][3]["parent"]
    return grids.make_square_stage(parent, level, list(range(2 << level, 3 << level)))


FORGERIES = [
    (grids.make_squaring, {"system.map.0": "x^2 + 0.001"}, "grid-block"),
    (grids.make_squaring, {"system.map.0": "x^2 + 0/(x - 0.7)"}, "grid-block"),
    (grids.make_squaring, {PROOF + "stages": []}, "syntax"),
    (grids.make_squaring, {PROOF + "sides.0": "-1/4"}, "syntax"),
    (grids.make_squaring, {PROOF + "stages.0.groups": lambda g: g[1:]}, "syntax"),
    (grids.make_squaring, {PROOF + "stages.0.groups": lambda g: [*g, 0]}, "syntax"),
    (grids.make_squaring, {PROOF + "stages.0.blocks": lambda b: b[:-1]}, "syntax"),
    (grids.make_squaring, {PROOF + "stages.0.blocks": lambda b: [0, 0, 0, 0, *b]}, "syntax"),
    (grids.make_squaring, {PROOF + "stages.0.blocks": lambda b: b[:-4]}, "block-missing"),
    (grids.make_squaring, {PROOF + "stages.0.blocks": lambda b: b + b[-4:]}, "block-missing"),
    (grids.make_squaring, {PROOF + "stages.1.groups": [-1, 0, 0, 0, 0, 0, 0]}, "morse-groups"),
    (grids.make_squaring, {PROOF + "stages.1.groups": [1, 0, 0, 0, 0, 0, -1]}, "morse-groups"),
    (grids.make_squaring, {PROOF + "stages.0.parent": [0, 0]}, "morse-stages"),
    (grids.make_squaring, {PROOF + "stages.2.parent": None}, "morse-stages"),
    (grids.make_squaring, {PROOF + "stages.2.parent": [4, 1]}, "morse-stages"),
    (grids.make_squaring, {PROOF + "stages.2.groups": [0] * 8}, "morse-stages"),
    (grids.make_squaring, {PROOF + "stages": lambda s: [*s, s[2]]}, "morse-stages"),
    (
        grids.make_squaring,
        {PROOF + "stages": lambda s: [*s, s[4] | {"parent": [4, 1], "level": 1}]},
        "morse-stages",
    ),
    (grids.make_squaring, {"sets.0.group": [4, 1]}, "morse-stages"),
    (grids.make_squaring, {"sets.0.group": [1, 1]}, "morse-stages"),
    (grids.make_squaring, {"sets.0.group": [-4, 0]}, "morse-stages"),
    (grids.make_squaring, {PROOF + "stages.1.level": 61}, "limit"),
    (grids.make_squaring, {PROOF + "stages.1.level": 36}, "syntax"),
    (grids.make_squaring, {PROOF + "frame.0.1": "9" * 11}, "syntax"),
    (grids.make_squaring, {PROOF + "stages.1.groups.0": 2**40 + 1}, "limit"),
    (grids.make_squaring, {PROOF + "stages.0.groups.5": -(2**40) - 1}, "limit"),
    (grids.make_squaring, {PROOF + "frame.0.1": "9" * 15}, "limit"),
    (grids.make_squaring, {PROOF + "frame.0.0": "-" + "9" * 15}, "limit"),
    (grids.make_squaring, {"system.domain.0.0": "-0.251"}, "morse-box"),
    (grids.make_squaring, {"system.domain.0.1": "1.251"}, "morse-box"),
    (grids.make_squaring, {"claims.0.box": [["-0.2", "1.2"]]}, "morse-box"),
    (grids.make_squaring, {"claims.0.box": [["-0.25", "1.1"]]}, "morse-box"),
    (grids.make_squaring, {"claims.0.box": [["-0.2", "1.3"]]}, "morse-box"),
    (grids.make_cylinder, {"claims.0.box.0.1": "0.99"}, "morse-box"),
    (grids.make_cylinder, {"claims.0.box.0": ["0.5", "1"]}, "morse-box"),
    (grids.make_squaring, {"claims.0.edges": []}, "morse-order"),
    (grids.make_squaring, {"claims.0.edges": [[1, 0]]}, "morse-order"),
    (grids.make_squaring, {"claims.0.edges": [[0, 1], [0, 1]]}, "morse-order"),
    (grids.make_squaring, {"claims.0.edges": [[0, 1], [1, 0]]}, "morse-order"),
    (grids.make_squaring, {"claims.0.edges": [[0, 1], [1, 1]]}, "morse-order"),
    (grids.make_squaring, {"claims.0.edges": [[0, 1], [0, 2]]}, "syntax"),
    (grids.make_squaring, {"claims.0.sets.0": DELETE}, "syntax"),
    (grids.make_squaring, {"claims.0.sets.0.box.0.0": "0.89"}, "box"),
    (grids.make_squaring, {"claims.0.sets.0.box.0.1": "1.25"}, "box"),
    (grids.make_cylinder, {"claims.0.sets.0.box.1.1": "0.49"}, "box"),
    (grids.make_doubling, {"claims.0.sets.0.box.0.1": "0.99"}, "box"),
    (grids.make_doubling, {PROOF + "sides.0": "0.26"}, "periods"),
    (grids.make_doubling, {PROOF + "sides.0": "1/3"}, "periods"),
    (grids.make_squaring, {"claims.0.sets.1.betti": [0, 1]}, "index"),
    (grids.make_squaring, {"claims.0.sets.1.betti": None}, "index"),
    (grids.make_squaring, {"claims.0.sets.0.betti": [1, 0]}, "index"),
    (grids.make_squaring, {"claims.0.sets.0.invariant_factors": [[], []]}, "index"),
    (grids.make_squaring, {"sets.1.index": DELETE}, "index"),
    (grids.make_squaring, {"system.domain.0.0": "-0.17"}, "morse-pair"),
    (grids.make_cylinder, {"claims.0.box": DELETE}, "morse-pair"),
    (
        grids.make_squaring,
        {"sets.1.index": grids.make_sink_index(3, [12, 13, 14, 15])},
        "morse-pair",
    ),
    (grids.make_squaring, {"sets.1.index": grids.make_sink_index(2, [6])}, "morse-pair"),
    (grids.make_squaring, {"sets.0.index": grids.make_sink_index(1, [2, 3])}, "morse-pair"),
    (grids.make_squaring, {"sets.1.index": grids.make_sink_index(1, [1, 2, 3])}, "morse-pair"),
    (
        grids.make_squaring,
        {INDEX + "cells": [2], INDEX + "blocks": lambda b: b[:4]},
        "block-missing",
    ),
    (grids.make_squaring, {INDEX + "blocks.2": lambda low: low + 9}, "grid-block"),
    (grids.make_squaring, {INDEX + "blocks.3": 4096}, "isolation"),
    (grids.make_squaring, {INDEX + "blocks.2": 2048}, "isolation"),
    (grids.make_squaring, {INDEX + "blocks.3": 1024 * 100_002}, "isolation"),
    (grids.make_squaring, {INDEX + "blocks.3": 1024 * 100_003}, "limit"),
    (grids.make_cylinder, {"sets.0.index.blocks.8": 2048}, "isolation"),
    (
        grids.make_cylinder,
        {"sets.0.index.blocks.5": -1024, "sets.0.index.blocks.7": 2458},
        "isolation",
    ),
]


@pytest.mark.parametrize(("make_example", "changes", "condition"), FORGERIES)
def test_a_grid_forgery_is_rejected(make_example, changes, condition):
    assert_rejected(apply_edits(make_example(), changes), condition)


@pytest.mark.parametrize(
    "changes",
    [
        {"system.domain.0": ["-0.25", "1.25"]},
        {"claims.0.box": [["-0.25", "1.2"]]},
        {PROOF + "stages.1.groups.0": 2**40},
        {"sets.1.index": grids.make_sink_index(2, [6, 7])},
        {"sets.1.index": grids.make_sink_index(0, [1])},
        {INDEX + "cells": [2, 1, 5], INDEX + "blocks": lambda b: b + grids.make_square_block(8, 1)},
        {PROOF + "stages.3": make_longer_stage(3)},
    ],
)
def test_variations_that_are_accepted(changes):
    assert_accepted(apply_edits(grids.make_squaring(), changes))


def test_a_stage_may_have_the_level_of_its_parent():
    again = grids.make_doubling()
    stages = again["proofs"][0]["stages"]
    stages.append(stages[0] | {"parent": [0, 7]})
    assert_accepted(apply_edits(again, {"sets.0.group": [1, 7]}))


@pytest.mark.parametrize("turns", [-3, 1, 2**40])
def test_the_image_of_a_pair_wraps_around_the_circle(turns):
    changes = {"system.map.0": f"0.6 + {turns}"}
    for blocks, entry in product((PROOF + "stages.0.blocks.", "sets.0.index.blocks."), "57"):
        changes[blocks + entry] = lambda bound: bound + 4096 * turns
    changed = apply_edits(grids.make_cylinder(), changes)
    assert_rejected(changed, "limit") if turns > 1 else assert_accepted(changed)


@pytest.mark.parametrize("seed", range(30))
def test_subdivision_keeps_exactly_the_cells_that_meet_the_frame(seed):
    random = Random(seed)
    corner, sides = (
        [Fraction(random.randint(-9, 9), 4) for _ in "xy"],
        [Fraction(1), Fraction(3, 2)],
    )
    frame = [sorted(Fraction(random.randint(-16, 16), 8) for _ in "ab") for _ in "xy"]
    periods = [None, Fraction(6) if seed % 3 == 0 else None]
    written = list(map(str, corner)), list(map(str, sides)), [list(map(str, s)) for s in frame]

    def meets_frame(cell, level, inside):
        for m, (low, high) in enumerate(frame):
            a, b = (corner[m] + u * sides[m] / 2**level for u in (cell[m], cell[m] + 1))
            if periods[m]:
                return 0 <= cell[m] < 4 << level
            if not (low < a and b < high if inside else a <= high and low <= b):
                return False
        return True

    cells = make_grid(*written, 0, periods).list_cells()
    expected = [cell for cell in product(range(-9, 9), repeat=2) if meets_frame(cell, 0, False)]
    for level in 1, 2:
        assert to_rows(cells) == expected
        grid = make_grid(*written, level, periods)
        cells = grid.subdivide_cells(cells)
        halves = [(2 * i + a, 2 * j + b) for i, j in expected for a in (0, 1) for b in (0, 1)]
        expected = [cell for cell in halves if meets_frame(cell, level, False)]
    assert to_rows(cells) == expected
    inside = [cell for cell in expected if grid.is_inside_frame([[u] for u in cell])]
    assert inside == [cell for cell in expected if meets_frame(cell, 2, True)]
    assert not grid.is_inside_frame(cells)
    assert not inside or grid.is_inside_frame(to_rows(inside))
    for cell in set(expected) - set(inside) if inside else ():
        assert not grid.is_inside_frame(to_rows([inside[0], cell]))


def is_confirmed(formulas, grid, cells, entries):
    names = list("xy"[: len(formulas)])
    domain = [["0", "1"]] * len(names)
    value = {
        "variables": names,
        "map": formulas,
        "parameters": {},
        "domain": domain,
        "periodic": [],
    }
    checker = GridBlockChecker(grid, FormulaSystem(value).build_map([]))
    try:
        for batch in split_into_batches(entries, len(names), len(cells)):
            checker.compute_images(to_rows(cells), entries, batch)
    except Rejected as error:
        assert error.args[0] == "grid-block"
        return False
    return True


LINE = ["1"], ["2"], [["-99", "99"]]
PLANE = ["1", "-2"], ["2", "0.5"], [["-99", "99"]] * 2
TINY = "1e-9"


@pytest.mark.parametrize(
    ("formulas", "grid", "cells", "slopes", "bounds"),
    [
        # Here x = 1 + 2u, so x^2 is g = 2u^2 + 2u. Its range on the cells 1 and 2 is [4, 24].
        (["x^2"], LINE, [(2,), (1,)], [0], [4, 24]),
        # At the midpoint, g = 12. The derivative is in [6, 14], so g - 9(u - 1) is in 3 ± 5.
        (["x^2"], LINE, [(2,), (1,)], [9], [-2, 8]),
        (["x^2"], LINE, [(1,), (2,)], [11], [-4, 6]),
        (["2 - x^2"], LINE, [(1,), (2,)], [-9], [-8, 2]),
        # On cell 1 the natural extension of g is [-1.5, 8.5], and the derivative gives 3 ± 4.
        (["x*x - 2*x - 1"], LINE, [(1,)], [0], [-1, 7]),
        # Only x from 4 to 4.5 is in the frame.
        (["2*x + 0*sqrt(x - 4)"], (["1"], ["2"], [["4", "4.5"]]), [(1,)], [0], [3.5, 4]),
        (["3*x - 4*y", "x + y"], PLANE, [(1, 2), (2, -1)], [3, -1, 4, 1], [9, 5, 9, 5]),
        (["3*x - 4*y", "x + y"], PLANE, [(1, 2), (2, -1)], [0, 0, 0, 1], [5, 5, 15, 13]),
        (["3*x - 4*y", "x + y"], PLANE, [(1, 2), (2, -1)], [0, 0, 0, 0], [5, 5, 15, 17]),
    ],
)
def test_a_block_is_accepted_iff_its_bounds_hold(formulas, grid, cells, slopes, bounds):
    grid, n = make_grid(*grid), len(formulas)
    entries = [len(cells), *(int(1024 * entry) for entry in slopes + bounds)]
    assert is_confirmed(formulas, grid, cells, entries)
    for m, (sign, index) in product(range(n), [(1, -2 * n), (-1, -n)]):
        tighter = entries.copy()
        tighter[index + m] += sign
        assert not is_confirmed(formulas, grid, cells, tighter)
        moved = [f"{f} {-sign:+}*{TINY}" if k == m else f for k, f in enumerate(formulas)]
        assert not is_confirmed(moved, grid, cells, entries)


def test_each_bound_of_a_block_may_use_a_different_enclosure():
    """On [3, 5] the natural extension is [0, 4], and the derivative gives 0 ± 2."""
    formula = ["abs(x + x - x - 4) + abs(x - 4)"]
    grid = make_grid(*LINE)
    assert is_confirmed(formula, grid, [(1,)], [1, 0, -512, 512])
    assert not is_confirmed(formula, grid, [(1,)], [1, 0, -511, 512])
    assert not is_confirmed(formula, grid, [(1,)], [1, 0, -512, 511])


@pytest.mark.parametrize("seed", range(10))
def test_grid_images_are_those_of_the_inequality(seed, monkeypatch):
    monkeypatch.setattr(grid_blocks, "CELLS_PER_BATCH", 4)
    random = Random(seed)
    counts = [random.randint(1, 3) for _ in range(6)]
    cells = [(random.randint(-4, 4), random.randint(-4, 4)) for _ in range(sum(counts))]
    entries, expected = [], []
    for count in counts:
        own = cells[len(expected) :][:count]
        numbers = [512 * random.randint(-3, 3) + random.choice([-1, 0, 0, 1]) for _ in range(6)]
        slopes, low = [numbers[:2], numbers[2:4]], numbers[4:]
        high = [entry + 512 * random.randint(0, 2) for entry in low]
        entries += [count, *numbers, *high]
        anchor = list(map(min, to_rows(own)))
        for i, j in own:
            image = []
            for (p, q), a, b in zip(slopes, low, high, strict=True):
                corners = product((i, i + 1), (j, j + 1))
                moves = [p * (u - anchor[0]) + q * (v - anchor[1]) for u, v in corners]
                reach = range(-99, 99)
                met = [
                    k
                    for k in reach
                    if a + min(moves) <= 1024 * (k + 1) and 1024 * k <= b + max(moves)
                ]
                image.append((met[0], met[-1]))
            expected.append(image)
    found, parts = [], split_into_batches(entries, 2, len(cells))
    for batch in parts:
        own = to_rows(cells[batch.cells])
        images = grid_blocks.compute_block_images(
            own, grid_blocks.read_blocks(own, entries[batch.entries])
        )
        found += [to_rows(ends) for ends in zip(*map(to_rows, images), strict=True)]
    assert found == expected
    assert len(parts) > 1


@pytest.mark.parametrize("seed", range(40))
def test_edges_between_groups(seed):
    random, n = Random(seed), 1 + seed % 3
    counts = {m: random.choice([4, 5]) for m in range(n) if random.random() < 0.4}
    everywhere = list(
        product(*(range(counts[m]) if m in counts else range(-2, 3) for m in range(n)))
    )
    cells = random.sample(everywhere, random.randint(1, min(30, len(everywhere))))
    groups = [random.randrange(len(cells)) - 1 for _ in cells]
    firsts = [[random.randint(-6, 4) for _ in range(n)] for _ in cells]
    lasts = [[u + random.choice([0, 1, 2, 3, 6, 11]) for u in first] for first in firsts]
    expected = set()
    for source, first, last in zip(groups, firsts, lasts, strict=True):
        for vector in product(*(range(u, v + 1) for u, v in zip(first, last, strict=True))):
            name = tuple(u % counts[m] if m in counts else u for m, u in enumerate(vector))
            if name in cells:
                expected.add((source, groups[cells.index(name)]))
    table = GroupTable(to_rows(cells), groups, counts)
    assert table.find_edges(ImageBoxes(to_rows(firsts), to_rows(lasts)), groups) == expected


@pytest.mark.parametrize("seed", range(20))
def test_reachability_between_morse_sets(seed):
    random, stages, free, lines = Random(seed), [], [], {}
    for number in range(5):
        parent = free.pop(random.randrange(len(free))) if free else None
        pairs = [(a, b) for a in range(5) for b in range(a, 5)]
        stages.append(Stage(parent, [pair for pair in pairs if random.random() < 0.4]))
        for group in range(5):
            lines[number, group] = lines.get(parent, {}) | {number: group}
            free.append((number, group))
    sets = random.sample(free, 12)

    def has_path(number, a, b):
        return a == b or any(
            s == a != t and has_path(number, t, b) for s, t in stages[number].edges
        )

    for b, found in enumerate(compute_reachability(stages, sets)):
        for a, index in enumerate(sets):
            ours, theirs = lines[index], lines[sets[b]]
            split = [s for s in ours if s in theirs and ours[s] != theirs[s]]
            expected = a == b or has_path(split[0], ours[split[0]], theirs[split[0]])
            assert bool(found >> a & 1) == expected


@pytest.mark.parametrize(
    ("level", "cell", "overlaps"),
    [(0, 1, True), (0, 2, False), (1, 3, True), (1, 2, False), (3, 15, True), (3, 16, False)],
)
def test_a_pair_may_not_overlap_another_set_of_any_level(level, cell, overlaps):
    def make_cells(level, *column):
        return GridCells(make_grid(*LINE, level), [column])

    sets = [make_cells(level, cell), make_cells(2, 2)]
    if overlaps:
        with pytest.raises(Rejected, match="S overlaps set 0"):
            check_isolates_set(make_cells(1, 1, 3), 1, sets)
    else:
        check_isolates_set(make_cells(1, 1, 3), 1, sets)


def test_the_range_of_the_map_does_not_confirm_a_block_with_a_slope():
    bounds = [1024 * entry for entry in (5, 5, 15, 17)]
    arguments = ["3*x - 4*y", "x + y"], make_grid(*PLANE), [(1, 2), (2, -1)]
    assert is_confirmed(*arguments, [2, 0, 0, 0, 0, *bounds])
    assert not is_confirmed(*arguments, [2, -1024, 0, 0, 0, *bounds])


def test_derivatives_are_taken_along_the_sides_of_a_cell():
    one = 1 << 128
    seeds = GridBlockChecker(make_grid(*PLANE), None).seeds
    assert seeds == [[(2 * one, 2 * one), (0, 0)], [(0, 0), (one // 2, one // 2)]]


@pytest.mark.parametrize(("slope", "image"), [(1, (0, 1)), (0, (0, 0)), (-1, (-1, 0))])
def test_the_least_slope_can_reach_another_cell(slope, image):
    blocks = grid_blocks.read_blocks([[5]], [1, slope, 1, 1023])
    assert grid_blocks.compute_block_images([[5]], blocks) == ([[image[0]]], [[image[1]]])


@pytest.mark.parametrize(
    ("frame", "level"), [(["0", "0"], 61), (["0", "2"], 40), (["-2", "0"], 40)]
)
def test_the_limits_of_a_grid(frame, level):
    assert make_grid(["0"], ["1"], [frame], level - 1 - (level == 40)).level < level
    with pytest.raises(Rejected, match="limit"):
        make_grid(["0"], ["1"], [frame], level)


@pytest.mark.parametrize("far", [-(2**40) - 1, 2**40 + 1])
def test_each_image_of_a_pair_is_within_the_limit_on_coordinates(far):
    with pytest.raises(Rejected, match="limit"):
        _pack_image_boxes(ImageBoxes([[0, far]], [[0, far]]))


def test_the_frame_has_no_boundary_in_a_periodic_coordinate():
    assert_accepted(apply_edits(grids.make_cylinder(), {PROOF + "frame.0": ["0.1", "0.2"]}))


def test_a_grid_whose_centres_have_too_many_digits_to_print():
    corner = f"1/{3**6000}"
    grid = make_grid([corner], [f"1/{7**3500}"], [[corner, corner]])
    assert grid.window == [range(-1, 1)]


def test_subdivision_may_preserve_the_cell_count():
    stage = {"parent": None, "level": 1, "blocks": [1, 0, 10_000, 11_000], "groups": [0]}
    grid = {"corner": ["0"], "sides": ["1"], "frame": [["0.1", "0.2"]]}
    claim = {"sets": [], "edges": []}
    assert_accepted(
        grids.make_grid_certificate("5", ["0.1", "0.2"], claim, **grid, stages=[stage], sets=[])
    )
