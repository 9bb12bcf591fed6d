"""What the checker prints is what it confirmed."""

import io
import json
import sys
from fractions import Fraction
from itertools import accumulate

import pytest

from rigorous.checker import main, verify_file
from rigorous.checker.kernel import theorem
from rigorous.checker.kernel.limits import Rejected
from tests.checker import build as b
from tests.checker import examples
from tests.checker.expect import apply_edits, assert_accepted, get_margins
from tests.checker.oracles import check_system, compile_formula

PAIR = "pieces exit isolation cycle basis selector carrier acyclic box"
ORBIT = "least-period lefschetz"
LISTED = {
    "repeller": f"block index {ORBIT}",
    "circle": f"periodicity block index {ORBIT}",
    "family": f"block {ORBIT} parameters",
    "horseshoe": f"block index {ORBIT} distinct connection automaton growth",
    "morse": "block morse-sets morse-index index morse-order",
    "witnessed": "witness-map tolerance density noise lipschitz alpha-bound clique index",
    "conditional": "consistency witness-map density index",
    "finite": "consistency witness-map tolerance density interior alpha-bound clique index",
    "combinatorial": "witness-map index",
}


def render_theorem(system, *claims):
    return theorem.render_statement(theorem.build_statement(check_system(system), [], claims, []))


@pytest.mark.parametrize("name", LISTED)
def test_the_hypotheses_listed_are_those_that_applied(name):
    verdict = assert_accepted(examples.EXAMPLES[name]())
    assert {h["name"] for h in verdict.hypotheses} == {*PAIR.split(), *LISTED[name].split()}
    assert not verdict.unusable


def test_distinct_is_listed_from_two_orbits_on():
    two = dict.fromkeys(("claims", "support"), lambda old: old[1:3])
    assert "distinct" in get_margins(apply_edits(examples.make_horseshoe(), two))


def test_periodicity_is_listed_for_a_formula_in_which_any_variable_wraps():
    changes = {"system.map.0": "0", "system.periodic": ["x"]}
    changes |= {"enclosure.samples.pairs": lambda old: [[x, y, 0, v] for x, y, _, v in old]}
    assert "periodicity" in get_margins(apply_edits(examples.make_hexagonal(), changes))


def test_periodicity_is_not_listed_for_samples():
    images = {(0,): {(0,)}}
    changes = {
        "system.periods": ["8"],
        "system.samples.pairs": [[0, 0]],
        "enclosure.map": b.encode_map(images),
        "pair": b.make_pair([[(0,)]], [], images, rule="intersection"),
        "claims.0": b.make_index_claim(b.make_box((-1, 1)), ["x+1"], []),
    }
    assert "periodicity" not in get_margins(apply_edits(examples.make_combinatorial(), changes))


def test_the_automaton_of_a_claim_is_that_of_its_first_support():
    horseshoe, states = examples.make_horseshoe(), [[0, 1, 1], [1, 1, 1]]
    parts = [{**horseshoe["proofs"][0], "parameters": {"a": a}} for a in (["0", "1"], ["1", "2"])]
    changes = {"system.parameters.a": ["0", "2"], "proofs": parts, "claims": lambda old: old[:1]}
    changes["support"] = [[{"proof": 1, "states": states[::-1]}, {"proof": 0, "states": states}]]
    [automaton] = assert_accepted(apply_edits(horseshoe, changes)).automata
    assert automaton["states"] == [[1, 1], [0, 1]]


def test_a_margin_is_the_minimum_rounded_down():
    findings = [{"noise": Fraction(x)} for x in ("200000", "123456.7", "300000")]
    assert theorem.list_hypotheses(findings)[0]["margin"] == "123456"


def test_both_assumptions_about_samples_are_stated():
    lipschitz, noise = assert_accepted(examples.make_conditional()).assumptions
    assert "constant 3 " in lipschitz and "109 stored samples" in noise and "<= 0.001" in noise


@pytest.mark.parametrize("name", ["conditional", "combinatorial"])
def test_the_box_of_the_assumptions_contains_the_exit_set(name):
    certificate = examples.EXAMPLES[name]()
    pair = certificate["proofs"][0]["pair"]
    cells = [*accumulate(pair["exit"]), *accumulate(pair["pieces"][0]["cells"])]
    box = f"[{min(cells) - 0.5}, {max(cells) + 0.5}]"
    assert pair["exit"] and f"all lie in {box}." in assert_accepted(certificate).assumptions[0]


def test_the_box_of_the_assumptions_contains_every_proof_and_is_rounded_outward():
    system = check_system(
        {**examples.make_conditional()["system"], "lipschitz": None, "noise": None}
    )
    third, proofs = Fraction(1, 3), [{"geometry": {"kind": "landmarks"}}] * 2
    for regions, box in [
        ([[(-third, 0 * third)], [(0 * third, third)]], "[-0.3333334, 0.3333334]"),
        ([[(third, 2 * third)]], "[0.3333333, 0.666667]"),
        ([[(-2 * third, -third)]], "[-0.666667, -0.3333333]"),
        ([[(-3 * third, 0 * third)]], "[-1, 0]"),
    ]:
        assert box in system.list_assumptions(proofs, regions)[0]


def test_samples_alone_give_no_theorem():
    text = assert_accepted(examples.make_combinatorial()).theorem
    assert text.startswith("Unproved indication from samples") and "Theorem" not in text
    assert "every cell that holds the image point is listed" in text
    assert assert_accepted(examples.make_conditional()).theorem.startswith(
        "Theorem (assurance: conditional)"
    )


def test_a_periodic_coordinate_is_named_with_a_caveat():
    system = {**examples.make_conditional()["system"], "dimension": 2, "periods": [None, "5"]}
    system["samples"] = {"denominator": 1, "pairs": []}
    lipschitz, _, caveat = check_system({**system, "noise": "0"}).list_assumptions([], [])
    assert "the shortest way round" in lipschitz and "up to whole periods" in lipschitz
    assert "not sufficient" in caveat
    assert "\nCoordinate 2 is taken modulo 5.\nThen:" in render_theorem(system)
    assert render_theorem(b.make_formula_system("x", "y", periodic=["y"])).splitlines()[1:] == [
        "Let f(x, y) = (x, y).",
        "The variable y wraps round [-99, 99].",
        "Then:",
    ]


def test_the_theorem_of_a_morse_graph():
    certificate = examples.make_morse()
    [claim] = certificate["claims"]
    claim |= {"sets": claim["sets"][::-1], "edges": [[2, 0], [2, 1]]}
    index = "Conley index over Z2 with Betti numbers {} and invariant factors x+1 in degree {}"
    assert render_theorem(certificate["system"], claim).splitlines()[2:] == [
        "The domain is [-8, 8].",
        "Then:",
        "  - The maximal invariant set of the domain has a Morse decomposition into these sets, "
        "2 of 3 shown not to be empty:",
        f"      M1, within [5, 7]: {index.format((1, 0), 0)}, so it is not empty",
        f"      M2, within [-1, 1]: {index.format((0, 1), 1)}, so it is not empty",
        "      M0, within [-7, -5]: no index is claimed, so it may be empty",
        "    Each of its full orbits lies in one set, or runs from one to another along a path of "
        "these edges: M2 -> M0, M2 -> M1.",
        "    An edge is a possible connection, not a proved one.",
    ]
    assert "these edges: none." in render_theorem(certificate["system"], {**claim, "edges": []})


def test_a_morse_set_with_a_trivial_index_is_not_counted_as_nonempty():
    certificate = examples.make_morse()
    [claim] = certificate["claims"]
    claim["sets"][0] |= {"betti": [0, 0], "invariant_factors": [[], []]}
    assert "1 of 3 shown not to be empty" in render_theorem(certificate["system"], claim)


def test_lists_are_truncated_after_twelve_items():
    system, box = b.make_formula_system("x"), b.make_box((0, 1))
    for count, listed in (1, 1), (2, 2), (12, 12), (13, 0):
        text = render_theorem(system, *[b.make_orbit_claim(box)] * count)
        assert text.count("has a fixed point") == listed and "more" not in text
        assert (f"at least {count} distinct periodic orbits" in text) == (count > 1)
    many = render_theorem(system, *[b.make_orbit_claim(box)] * 1225)
    assert "at least 1,225 distinct periodic orbits: 1,225 of period 1." in many
    assert "more" not in render_theorem(system, b.make_orbit_claim(*[box] * 12))
    text = render_theorem(system, b.make_orbit_claim(*[box] * 13))
    assert text.count("[0, 1]") == 12 and text.endswith("... and 1 more boxes")


def test_the_statement_is_json_data_with_a_conclusion_for_each_claim():
    statement = assert_accepted(examples.make_conditional()).statement
    assert json.loads(json.dumps(statement)) == statement
    assert statement["assurance"] == "conditional" and len(statement["assumptions"]) == 2
    assert statement["setting"] == [
        "Let f be a map in dimension 1, known through samples.",
        "The certificate stores 109 of them, which need not be all.",
    ]
    claim = b.make_orbit_claim(b.make_box((0, 1)), b.make_box((2, 3)))
    statement = theorem.build_statement(check_system(b.make_formula_system("x")), [], [claim], [])
    text = "f has an orbit of least period 2 that visits in turn:"
    paragraphs = [{"text": text, "items": ["[0, 1]", "[2, 3]"]}]
    assert statement["conclusions"] == [{"kind": "periodic-orbit", "paragraphs": paragraphs}]


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"variables": ["f"], "map": ["f"]}, "F"),
        ({"parameters": {"f": "1"}}, "F"),
        ({"definitions": [["f", "x"]]}, "F"),
        ({"parameters": {"f": "1", "F": "1", "f_1": "1"}}, "f_2"),
    ],
)
def test_the_map_is_not_given_a_declared_name(changes, name):
    text = render_theorem(
        b.make_formula_system("x") | changes, b.make_orbit_claim(b.make_box((0, 1)))
    )
    assert f"\nLet {name}(" in text and text.endswith(f"- {name} has a fixed point in [0, 1].")


def test_an_error_in_a_formula_is_reported():
    with pytest.raises(Rejected, match=r'expected "\)" but found "k"'):
        compile_formula("(x k)")


def test_an_unreadable_file_reports_the_cause(tmp_path):
    assert (
        verify_file(tmp_path / "x").error == "file: it cannot be read (No such file or directory)"
    )


def test_an_invalid_path_reports_the_cause(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    assert main(["\0"]) == 2 and "null byte" in stream.getvalue()


def test_help_exits_with_status_zero(capsys):
    assert main(["--help"]) == 0 and "CERT" in capsys.readouterr().out


def test_a_utf8_stream_receives_the_path_unescaped(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.TextIOWrapper(io.BytesIO(), "utf-8"))
    assert main(["hénon"]) == 2
    assert stream.buffer.getvalue().decode().startswith("hénon: unusable")
