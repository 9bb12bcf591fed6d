"""False claims attached to correct enclosures."""

from copy import deepcopy
from fractions import Fraction

import mpmath
import pytest

from tests.adversarial.forge import (
    build_valid_certificate,
    filter_claims,
    get_failed_condition,
    refute_false_theorem,
    replace_system,
)
from tests.adversarial.mutations import drop_morse_set
from tests.adversarial.oracle import evaluate_claims
from tests.adversarial.sample_certificates import (
    CUBIC,
    FIXED,
    MORSE,
    STORED,
    check_certificate,
    load_certificate,
    make_logistic,
    make_problem,
    make_system,
)
from tests.adversarial.terms import read_table, write_table


def load_orbit_certificate(name):
    return filter_claims(load_certificate(name), "periodic-orbit")


def replace_claim(certificate, claim, **support):
    return certificate | {"claims": [claim], "support": [[{"proof": 0} | support]]}


@pytest.fixture
def rotation_certificate():
    """A fixed point is claimed for a rotation. Its index is that of the whole circle."""
    turn = make_system("x + 0.3", domain=[[0, 1]], periodic="x")
    proof = build_valid_certificate(
        make_problem(turn, {"kind": "conley-index", "region": [[0, 1]]}, spacing=0.05)
    )
    assert proof["claims"][0]["betti"] == [1, 1]
    claim = {"kind": "periodic-orbit", "period": 1, "boxes": [[["0", "1"]]]}
    return replace_claim(proof, claim, word=[0])


def test_a_rotation_has_no_fixed_point(rotation_certificate):
    assert refute_false_theorem(rotation_certificate) == "lefschetz"


@pytest.mark.parametrize("degree", [0, 1])
def test_dropped_or_repeated_generator_is_rejected(rotation_certificate, degree):
    piece = rotation_certificate["proofs"][0]["pair"]["pieces"][0]
    piece["generators"][degree] *= 2
    assert refute_false_theorem(rotation_certificate) == "basis"
    piece["generators"][degree] = []
    if degree:
        vertex = [piece["generators"][0][0]]
        kept = [row for row in read_table(piece["selector"][0], 1) if row[0] == vertex]
        piece["selector"] = [write_table(kept), write_table([])]
    assert refute_false_theorem(rotation_certificate) == "basis"


def test_selector_of_the_wrong_degree_is_rejected(rotation_certificate):
    """It is still a chain map, but has degree 0 on the circle."""
    piece = rotation_certificate["proofs"][0]["pair"]["pieces"][0]
    rows = read_table(piece["selector"][1], 1, 2)
    circle = [edge for edge, _ in rows]
    short = [sorted(edge) for edge in rows[0][1]]
    rows[0] = rows[0][0], [edge for edge in circle if sorted(edge) not in short]
    piece["selector"][1] = write_table(rows)
    assert refute_false_theorem(rotation_certificate) == "carrier"
    cells = sorted({cell for edge in circle for (cell,) in edge})
    everything = [(rows[0][0][:1], [[[cell]] for cell in cells])]
    rotation_certificate["proofs"][0]["enclosure"]["extra"] = write_table(everything)
    assert refute_false_theorem(rotation_certificate) == "acyclic"


@pytest.mark.parametrize("name", ["functions", "two-cycle", "torus", "witness", "space"])
@pytest.mark.parametrize("times", [2, 3])
def test_multiple_of_the_period_is_rejected(name, times):
    forged = load_orbit_certificate(name)
    claim = forged["claims"][0]
    claim.update(period=claim["period"] * times, boxes=claim["boxes"] * times)
    forged["support"][0][0]["word"] *= times
    assert refute_false_theorem(forged) == "least-period"


def test_a_two_cycle_is_no_fixed_point_of_either_piece():
    proof = load_orbit_certificate("two-cycle")
    for box, piece in zip(proof["claims"][0]["boxes"], proof["support"][0][0]["word"], strict=True):
        claim = {"kind": "periodic-orbit", "period": 1, "boxes": [box]}
        assert refute_false_theorem(replace_claim(proof, claim, word=[piece])) == "lefschetz"


@pytest.mark.parametrize("turns", [0, 1, -1])
def test_duplicated_piece_is_rejected_as_two_cycle(turns):
    turn = make_system("x - 0.1*sin(2*pi*x)", domain=[[0, 1]], periodic="x")
    forged = filter_claims(
        build_valid_certificate(make_problem(turn, FIXED | {"near": [0]}, spacing=0.01)),
        "periodic-orbit",
    )
    proof, claim = forged["proofs"][0], forged["claims"][0]
    duplicate = deepcopy(proof["pair"]["pieces"][0])
    for cells in (
        duplicate["cells"],
        duplicate["generators"][0][0],
        duplicate["selector"][0]["keys"],
    ):
        cells[0] += int(turns / Fraction(proof["geometry"]["basis"][0][0]))
    proof["pair"]["pieces"].append(duplicate)
    claim.update(period=2, boxes=claim["boxes"] * 2)
    assert refute_false_theorem(replace_claim(forged, claim, word=[0, 1])) in ("pieces", "periods")


@pytest.mark.parametrize(
    ("name", "turns"), [("two-cycle", 0), ("circle-cycle", 1), ("circle-cycle", -7), ("torus", 2)]
)
def test_orbit_counted_twice_is_rejected(name, turns):
    forged = load_orbit_certificate(name)
    claim, word = forged["claims"][0], forged["support"][0][0]["word"]
    boxes = [[[str(Fraction(end) + turns) for end in side] for side in b] for b in claim["boxes"]]
    forged["proofs"] *= 2
    forged["claims"].append(claim | {"boxes": boxes[::-1]})
    forged["support"].append([{"proof": 1, "word": word[::-1]}])
    assert refute_false_theorem(forged) == "distinct"


def test_reversed_connection_is_rejected():
    forged = load_certificate("connection")
    (claim,), ((support,),) = forged["claims"], forged["support"]
    for owner in claim, support:
        owner["from"], owner["to"] = owner["to"], owner["from"]
    for path in support["path"], support["path"][::-1], []:
        support["path"] = path
        assert refute_false_theorem(forged) == "connection"
    for owner in claim, support:
        owner["to"] = owner["from"]
    assert refute_false_theorem(forged) == "connection"


@pytest.mark.parametrize("digits", [4, 16, 38, 39, 60, 400])
def test_entropy_above_log_two_is_rejected(digits):
    forged = load_certificate("entropy")
    for state in forged["support"][0][0]["states"]:
        state[2] *= 10**digits
    assert check_certificate(forged)
    with mpmath.workdps(digits + 20):
        above = int(mpmath.ceil(mpmath.log(2) * 10**digits))
    forged["claims"][0]["lower_bound"] = f"0.{above}"
    assert get_failed_condition(forged) == "growth"


@pytest.mark.parametrize("bound", ["0.1", "0." + "0" * 50 + "1", "1/1" + "0" * 900])
@pytest.mark.parametrize(
    ("states", "condition"),
    [
        ([[0, 1, 1]], "growth"),
        ([[0, 1, 10**900]], "growth"),
        ([[0, 1, 1], [0, 1, 1]], "automaton"),
        ([[0, 1, 1], [0, 3, 1]], "automaton"),
        ([[0, 1, 1], [0, 0, 1]], "automaton"),
        ([[0, 1, 0]], "automaton"),
        ([[0, 1, -1]], "automaton"),
        ([], "automaton"),
    ],
)
def test_no_entropy_from_the_fixed_point_of_the_logistic_map_at_three_and_a_half(
    states, condition, bound
):
    proof = build_valid_certificate(
        make_problem(make_logistic(3.5), FIXED | {"near": [0.71]}, spacing=0.01)
    )
    forged = replace_claim(proof, {"kind": "entropy", "lower_bound": bound}, states=states)
    assert (refute_false_theorem if bound == "0.1" else get_failed_condition)(forged) in (
        condition,
        "syntax",
    )


MORSE_GRAPHS = [*STORED, "grid", "edge-grid", "circle-grid", "plane-grid"]


@pytest.mark.parametrize("name", MORSE_GRAPHS)
def test_omitted_morse_set_is_rejected(name):
    sets = load_certificate(name)["claims"][0]["sets"]
    occupied = [a for a, claimed in enumerate(sets) if any(claimed["betti"] or [])]
    assert len(occupied) > 1
    for a in occupied:
        forged = load_certificate(name)
        drop_morse_set(forged["claims"][0], forged["proofs"][0], a)
        assert refute_false_theorem(forged) == ("morse-sets" if name in STORED else "morse-stages")


@pytest.mark.parametrize("name", MORSE_GRAPHS)
def test_truncated_or_reversed_morse_order_is_rejected(name):
    forged = load_certificate(name)
    claim = forged["claims"][0]
    edges = claim["edges"]
    attractor = next(a for a, claimed in enumerate(claim["sets"]) if (claimed["betti"] or [0])[0])
    reverse = [edge[::-1] for edge in edges]
    for claim["edges"] in [], [e for e in edges if e[1] != attractor], reverse, edges + reverse:
        assert refute_false_theorem(forged) == "morse-order"


def test_morse_graph_of_half_the_domain_is_rejected():
    proof = build_valid_certificate(
        make_problem(CUBIC | {"domain": [[0.5, 1.4]]}, MORSE, spacing=0.04)
    )
    assert refute_false_theorem(replace_system(proof, domain=[["-1.4", "1.4"]])) == "morse-box"
    half = load_certificate("morse")
    assert get_failed_condition(replace_system(half, domain=[["-3", "3"]])) in (
        "block-missing",
        "morse-sets",
    )


def test_morse_index_of_a_point_outside_the_domain_is_rejected():
    proof = build_valid_certificate(
        make_problem(make_system("0.25*x", domain=[[-1, 1]]), MORSE, spacing=0.25)
    )
    assert refute_false_theorem(replace_system(proof, domain=[["0.000001", "1"]])) == "morse-pair"


@pytest.fixture(scope="module")
def parameter_range_certificate():
    """A fixed point near 0, for a and b up to 0.01. The forgeries go on to 1."""
    family = make_system("0.25*x + a + b", domain=[[-1, 1]], a=[0, 0.01], b=[0, 0.01])
    proof = filter_claims(
        build_valid_certificate(make_problem(family, FIXED, spacing=0.05)), "periodic-orbit"
    )
    assert len(proof["proofs"]) == 1
    assert evaluate_claims(proof)
    return proof


@pytest.mark.parametrize("copies", [1, 100])
def test_incomplete_parameter_cover_is_rejected(parameter_range_certificate, copies):
    forged = replace_system(
        parameter_range_certificate, parameters={"a": ["0", "1"], "b": ["0", "0.01"]}
    )
    forged["support"][0] *= copies
    assert refute_false_theorem(forged) == "parameters"


@pytest.mark.parametrize(
    ("parameters", "condition"),
    [
        ({"a": ["0", "1"], "b": ["0", "0.01"]}, "block"),
        ({"b": ["0", "0.01"], "a": ["0", "1"]}, "block"),
        ({"a": ["0", "0.01"], "b": ["0", "1"]}, "parameters"),
        ({"b": ["0", "1"], "a": ["0", "0.01"]}, "parameters"),
        ({"a": ["-0.99", "0.01"], "b": ["0", "0.01"]}, "parameters"),
        ({"b": ["0", "0.01"]}, "parameters"),
        ({}, "parameters"),
    ],
)
def test_proof_for_other_parameters_is_rejected(parameter_range_certificate, parameters, condition):
    forged = replace_system(
        parameter_range_certificate, parameters={"a": ["0", "1"], "b": ["0", "0.01"]}
    )
    forged["proofs"][0]["parameters"] = parameters
    assert refute_false_theorem(forged) == condition


def test_every_support_must_prove_the_whole_claim():
    """The fixed point moves out of the box in the second half of the range."""
    first, second = (
        filter_claims(
            build_valid_certificate(
                make_problem(
                    make_system("0.25*x + a", domain=[[-1, 1]], a=part), FIXED, spacing=0.02
                )
            ),
            "periodic-orbit",
        )
        for part in ([0, 0.3], [0.3, 0.6])
    )
    forged = replace_system(first, parameters={"a": ["0", "0.6"]})
    offset = len(first["proofs"])
    forged["proofs"] += second["proofs"]
    forged["support"][0] += [s | {"proof": s["proof"] + offset} for s in second["support"][0]]
    assert refute_false_theorem(forged) == "box"
    forged["claims"][0]["boxes"] = [[["-9", "9"]]]
    assert check_certificate(forged)


@pytest.mark.parametrize("space", ["\r", "\n", "\r\n", "\t"])
def test_formula_whitespace_cannot_alter_the_printed_theorem(space):
    """A carriage return would let the rest of a formula overwrite its start on a terminal."""
    proof = load_certificate("fixed-point")
    plain = check_certificate(proof).theorem
    spread = proof["system"]["map"][0].replace(" ", space * 50)
    assert check_certificate(replace_system(proof, map=[spread])).theorem == plain


def test_notes_are_no_part_of_the_printed_theorem():
    proof = load_certificate("fixed-point")
    notes = {"title": "The map has positive entropy.", "source": "\x1b[2J"}
    assert check_certificate(proof | {"notes": notes}).theorem == check_certificate(proof).theorem


def test_samples_outside_the_cells_are_rejected():
    """The samples are those of x + 5, and all lie far from N."""
    pairs = [[x, x + 5] for x in range(2, 100)]
    verdict = check_certificate(
        replace_system(
            load_certificate("combinatorial"), samples={"denominator": 1, "pairs": pairs}
        )
    )
    assert not verdict or "The samples do not establish this" in verdict.theorem
