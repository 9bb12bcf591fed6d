"""Certificates that are consistent except for one defect, and known false proofs."""

import pytest

from rigorous.checker.cells import blocks, pairs, witness
from rigorous.checker.cells.lattice import Lattice, pack_vector
from rigorous.checker.evidence.index_pair import IndexPairProof
from rigorous.checker.kernel.limits import Rejected
from tests.checker import build as b
from tests.checker import examples
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected
from tests.checker.oracles import check_system

WIDE = b.make_box((-99, 99))


def make_1d_certificate(formula, enclosure, pieces, *claimed):
    proof = b.make_direct_proof(b.make_lattice(1), enclosure, pieces)
    return b.make_certificate(b.make_formula_system(formula), [proof], *claimed)


def edit_selector(certificate, edit):
    """The repeller's piece, with its selector edited."""
    enclosure = certificate["proofs"][0]["enclosure"]
    cells, nerve = b.make_cell_range(-1, 1), b.make_lattice_nerve()
    exits, images = b.compute_exit_set(cells, lambda i: b.compute_direct_image(enclosure, i))
    cycles = b.compute_generators(cells, exits, 1, nerve)
    phi = b.compute_selector(cycles, images, nerve, "union")
    edit(phi)
    return apply_edits(certificate, {"pair.pieces.0": b.make_piece(cells, cycles, phi)})


def make_trivial_repeller():
    claim = b.make_index_claim(WIDE, [], [])
    return apply_edits(examples.make_repeller(), {"claims": [claim], "support": [[{"proof": 0}]]})


def make_zero_selector():
    return edit_selector(make_trivial_repeller(), lambda phi: phi.update({s: set() for s in phi}))


def make_invalid_chain_map():
    return edit_selector(
        make_trivial_repeller(), lambda phi: phi.update({s: set() for s in phi if s[1:]})
    )


def make_selector_with_non_simplex():
    def skip_vertex(phi):
        phi[(-2,), (-1,)] = {(min(phi[((-2,),)])[0], min(phi[((-1,),)])[0])}

    return edit_selector(examples.make_repeller(), skip_vertex)


def make_constant_selector():
    def make_constant(phi):
        phi.update({s: set() if s[1:] else {((0,),)} for s in phi})

    return edit_selector(make_trivial_repeller(), make_constant)


def make_saddle_without_exits():
    """The saddle near (0.631, 0.189), claimed to be an attractor."""
    geometry = {**b.make_lattice(2, "1/100"), "origin": ["0.6313545", "0.1894063"]}
    blocks = b.make_affine_blocks(1000, [[-1768, 1000], [300, 0]], [0, 0], k=1, r=200)
    enclosure, cells = b.make_direct_enclosure(1000, blocks), b.make_cell_grid((-1, 1), (-1, 1))
    cycles, phi = [[{((0, 0),)}], [], []], {((0, 0),): {((0, 0),)}}
    pair = {"field": 2, "rule": "union", "exit": [], "pieces": [b.make_piece(cells, cycles, phi)]}
    return b.make_certificate(
        b.make_formula_system("1 + y - a*x^2", "b*x", a="1.4", b="0.3"),
        [b.make_proof(geometry, enclosure, pair)],
        (b.make_index_claim(b.make_box((0, 1), (0, 1)), ["x+1"], [], []), {}),
    )


def make_clipped_witness_map():
    cells = b.make_cell_range(-1, 1)
    images = {cell: set(cells) for cell in cells}
    changes = {
        "pair": b.make_pair([cells], [], images),
        "enclosure.map": b.encode_map(images),
        "claims.0": b.make_index_claim(WIDE, ["x+1"], []),
    }
    return apply_edits(examples.make_witnessed(), changes)


def make_reentrant_exit():
    """x + x² + 1e-12 has no fixed point, yet its cells form a pair but for **exit**."""
    enclosure = b.make_direct_enclosure(100, b.make_affine_blocks(100, [[100]], [0], k=2, r=10))
    pair = b.make_pair(
        [b.make_cell_range(-1, 1)], [(-2,), (2,)], {i: {i} for i in b.make_cell_range(-2, 2)}
    )
    proof = b.make_proof(b.make_lattice(1, "1/1000"), enclosure, pair)
    return b.make_certificate(
        b.make_formula_system("x + x^2 + 1e-12"), [proof], (b.make_orbit_claim(WIDE), {"word": [0]})
    )


def make_invalid_model():
    return apply_edits(examples.make_attractor(), {"system.map.0": "x + 1"})


def make_unenclosed_spike():
    """It is 1/2 at the end of every cell, to 2 decimals, and has three fixed points."""
    geometry = b.make_lattice(1, "1/8", "1/16")
    proof = b.make_direct_proof(
        geometry,
        b.make_direct_enclosure(100, [b.make_block(4, [0], [350], [[0]], [10])]),
        [b.make_cell_range(0, 15)],
    )
    formula = b.make_formula_system("0.5 + 0.75*exp(-((x-1.1)/0.01)^2)")
    return b.make_certificate(formula, [proof], (b.make_index_claim(WIDE, ["x+1"], []), {}))


def make_sparse_samples():
    return apply_edits(
        examples.make_conditional(), {"system.samples.pairs": lambda old: old[:50] + old[58:]}
    )


def make_boundary_generator():
    cycles = [[{((-1,),), ((0,),)}], []]
    piece = b.make_piece(
        b.make_cell_range(-1, 1), cycles, {((-1,),): {((0,),)}, ((0,),): {((0,),)}}
    )
    return apply_edits(examples.make_attractor(), {"pair.pieces.0": piece})


def make_non_cycle_generator():
    enclosure = examples.make_repeller()["proofs"][0]["enclosure"]
    images = {i: b.compute_direct_image(enclosure, i) for i in b.make_cell_range(-2, 2)}
    cycles = [[], [{((-1,), (0,)), ((0,), (1,))}]]
    phi = b.compute_selector(cycles, images, b.make_lattice_nerve(), "union")
    return apply_edits(
        examples.make_repeller(),
        {"pair.pieces.0": b.make_piece(b.make_cell_range(-1, 1), cycles, phi)},
    )


def make_disconnected_image():
    return apply_edits(examples.make_repeller(), {"enclosure.extra": b.encode_map({(2,): [(20,)]})})


def make_duplicate_orbit():
    claim = b.make_orbit_claim(WIDE)
    return apply_edits(examples.make_repeller(), {"claims.0": claim, "support.0.0.word": [0]})


FORGERIES = [
    (make_zero_selector, "selector", "one vertex", pairs.IndexPair, "_check_selector"),
    (make_invalid_chain_map, "selector", "not a chain map", pairs.IndexPair, "_check_selector"),
    (
        make_selector_with_non_simplex,
        "selector",
        "not a simplex",
        pairs.IndexPair,
        "_check_selector",
    ),
    (make_constant_selector, "carrier", "not carried", pairs.IndexPair, "_check_carrier"),
    (make_saddle_without_exits, "isolation", "", pairs.IndexPair, "_check_exit_and_isolation"),
    (make_reentrant_exit, "exit", "", pairs.IndexPair, "_check_exit_and_isolation"),
    (make_non_cycle_generator, "cycle", "boundary", pairs.IndexPair, "_check_cycle"),
    (make_disconnected_image, "acyclic", "", pairs.IndexPair, "_check_acyclic"),
    (make_invalid_model, "block", "", blocks.BlockChecker, "check_block"),
    (make_unenclosed_spike, "block", "", blocks.BlockChecker, "check_block"),
    (make_sparse_samples, "density", "", witness.WitnessEnclosure, "_check_density"),
]


@pytest.mark.parametrize(("forgery", "condition", "fragment", "owner", "check"), FORGERIES)
def test_exactly_one_check_rejects_each_forgery(
    forgery, condition, fragment, owner, check, monkeypatch
):
    assert_rejected(forgery(), condition, fragment)
    monkeypatch.setattr(owner, check, lambda *_: None)
    assert_accepted(forgery())


def test_images_clipped_to_n_are_rejected():
    assert_rejected(make_clipped_witness_map(), "witness-map")


def test_a_boundary_is_not_a_generator():
    assert_rejected(make_boundary_generator(), "basis", "dependent")


def test_a_duplicate_orbit_is_rejected():
    assert_rejected(make_duplicate_orbit(), "distinct")


def test_the_spike_passes_once_it_is_enclosed():
    enclosure = b.make_direct_enclosure(100, [b.make_block(4, [0], [650], [[0]], [301])])
    proof = b.make_direct_proof(
        b.make_lattice(1, "1/8", "1/16"), enclosure, [b.make_cell_range(0, 15)]
    )
    assert_accepted(apply_edits(make_unenclosed_spike(), {"proofs.0": proof}))


@pytest.mark.parametrize("formula", ["-x/(2*abs(x))", "-1/x"])
def test_a_singularity_is_reported(formula):
    enclosure = b.make_direct_enclosure(10, b.make_affine_blocks(10, [[0]], [0], r=10)[::-1])
    claim = b.make_orbit_claim(WIDE), {"word": [0]}
    assert_rejected(
        make_1d_certificate(formula, enclosure, [b.make_cell_range(-2, 2)], claim),
        "block",
        "divisor may be zero",
    )


def test_a_constant_block_needs_no_derivative():
    enclosure = b.make_direct_enclosure(10, b.make_affine_blocks(10, [[0]], [0], r=10))
    claim = b.make_orbit_claim(WIDE), {"word": [0]}
    assert_accepted(
        make_1d_certificate("sqrt(abs(x))/10", enclosure, [b.make_cell_range(-2, 2)], claim)
    )


def test_an_image_that_ends_on_a_boundary_meets_both_cells():
    enclosure = b.make_direct_enclosure(2, [b.make_block(0, [0], [1], [[0]], [0])])
    pair = b.make_pair([[(0,)]], [], {(0,): {(0,)}})
    certificate = b.make_certificate(
        b.make_formula_system("1/2"),
        [b.make_proof(b.make_lattice(1), enclosure, pair)],
        (b.make_orbit_claim(WIDE), {"word": [0]}),
    )
    assert_rejected(certificate, "isolation", "(0) maps to (1)")


def test_three_halves_is_no_map_of_the_circle():
    assert_rejected(apply_edits(examples.make_circle(), {"system.map.0": "1.5*x"}), "periodicity")


def test_a_piece_that_empties_has_no_orbit():
    enclosure = b.make_direct_enclosure(10, b.make_affine_blocks(10, [[0]], [0], k=6))
    certificate = make_1d_certificate(
        "0", enclosure, [b.make_cell_range(-1, 1), b.make_cell_range(40, 41)]
    )
    for word in ([1], [0, 1]):
        claim = b.make_orbit_claim(*[WIDE] * len(word))
        changes = {"claims": [claim], "support": [[{"proof": 0, "word": word}]]}
        assert_rejected(apply_edits(certificate, changes), "lefschetz")


def test_an_even_trace_is_rejected():
    """A rotation has a non-trivial index and no fixed point."""
    enclosure = b.make_direct_enclosure(10, [b.make_block(3, [0], [30], [[10]], [1])])
    cells = b.make_cell_range(0, 7)
    images = {i: {(j % 8,) for (j,) in b.compute_direct_image(enclosure, i)} for i in cells}
    changes = {
        "system.map.0": "x + 3/8",
        "enclosure": enclosure,
        "pair": b.make_pair([cells], [], images, b.make_lattice_nerve(8)),
        "claims.0": b.make_index_claim(b.make_box((0, 1)), ["x+1"], ["x+1"]),
    }
    assert_rejected(apply_edits(examples.make_circle(), changes), "lefschetz", "claim 1")


def test_no_connection_runs_from_an_attractor():
    last = examples.make_morse()["proofs"][0]["levels"][1]
    end = {"period": 1, "boxes": [WIDE]}
    claim = {"kind": "connecting-orbit", "from": end, "to": end}
    support = {"from": [0], "path": [], "to": [1]}
    certificate = make_1d_certificate(
        "max(-6, min(4*x, 6))", last, [[(6,)], [(-6,)]], (claim, support)
    )
    assert_rejected(certificate, "connection", "zero")


def test_a_two_cycle_has_its_index_and_period():
    enclosure = b.make_direct_enclosure(
        10, [b.make_block(1, [k], [c], [[0]], [1]) for k, c in ((2, -50), (-3, 50))]
    )
    left, right = b.make_box((-6, -4)), b.make_box((4, 6))
    certificate = make_1d_certificate(
        "-5*max(-1, min(x, 1))",
        enclosure,
        [[(-5,)], [(5,)]],
        (b.make_index_claim(WIDE, ["x^2+1"], []), {}),
        (b.make_orbit_claim(left, right), {"word": [0, 1]}),
    )
    assert_accepted(certificate)
    claim = b.make_index_claim(WIDE, ["x^2+1"], []), {}
    assert_accepted(make_1d_certificate("-5*max(-1, min(x, 1))", enclosure, [[(-5,), (5,)]], claim))
    rotated = {"claims.0": b.make_orbit_claim(right, left), "support.0.0.word": [1, 0]}
    assert_rejected(apply_edits(certificate, rotated), "distinct")


def test_at_the_combinatorial_level_every_simplex_needs_an_acyclic_image():
    """Touching cells with disjoint images, away from the generator, enclose no map."""
    images = {(0,): {(0,)}, (1,): {(0,)}, (2,): {(1,)}}
    changes = {
        "system.samples.pairs": [[0, 0], [20, 0], [40, 20]],
        "enclosure.map": b.encode_map(images),
        "pair": b.make_pair([sorted(images)], [], images, rule="intersection"),
        "claims.0": b.make_index_claim(WIDE, ["x+1"], []),
    }
    assert_rejected(apply_edits(examples.make_combinatorial(), changes), "acyclic", "{(1), (2)}")


def test_a_cell_without_a_sample_is_rejected():
    """Nothing is known of the map near 0, and the certificate claims a fixed point there."""
    images = {(0,): {(0,)}}
    changes = {
        "enclosure.map": b.encode_map(images),
        "pair": b.make_pair([[(0,)]], [], images, rule="intersection"),
        "claims.0": b.make_index_claim(WIDE, ["x+1"], []),
    }
    certificate = apply_edits(examples.make_combinatorial(), changes)
    for samples in ([], [[13, 0]]):
        bare = apply_edits(certificate, {"system.samples.pairs": samples})
        assert_rejected(bare, "witness-map", "cell (0) has no sample")
    assert_accepted(apply_edits(certificate, {"system.samples.pairs": [[12, 0]]}))


def test_the_intersection_rule_requires_one_carrier_per_simplex():
    """With these images the edge {1, 2} is carried by {0, 1} under the union rule alone."""
    images = {(-1,): {(-3,), (-2,), (-1,)}, (0,): {(-1,), (0,), (1,)}, (1,): {(2,), (3,)}}
    geometry = Lattice(b.make_lattice(1), [None])
    union, other = (b.make_pair([[(0,)]], [(-1,), (1,)], images) for _ in range(2))

    def get_image(i):
        return [j for (j,) in images[(i,)]]

    pair = pairs.IndexPair(union, geometry)
    pair.check_conditions(get_image)
    assert pair.blocks == [{0: [1]}]
    with pytest.raises(Rejected, match=r"carrier: .*\{\(1\), \(2\)\}"):
        pairs.IndexPair({**other, "rule": "intersection"}, geometry).check_conditions(get_image)


def test_the_union_rule_requires_every_vertex_in_an_image():
    """The selector goes from (0, 0) to (1, 0) by way of (1, 1), which is in no image."""
    here, there, detour = (0, 0), (1, 0), (1, 1)
    geometry = Lattice(b.make_lattice(2), [None] * 2)
    pair = pairs.IndexPair(b.make_pair([[here]], [], {here: {here}}), geometry)
    table = b.encode_table({(here, there): [(here, detour), (there, detour)]})
    images = {
        cell: {pack_vector(here), pack_vector(there)} for cell in map(pack_vector, (here, there))
    }
    with pytest.raises(Rejected, match=r"^carrier"):
        pair._check_carrier(geometry.read_table(table, "it", 2), images)


def test_a_class_in_the_kernel_has_a_zero_column():
    """Doubling is the identity on H_0 of a circle, and zero on H_1 over Z2."""
    certificate = examples.make_circle()
    pair = IndexPairProof(certificate["proofs"][0], check_system(certificate["system"]), []).pair
    assert pair.blocks == [{0: [1, 0]}]
