"""The syntax and limits of a certificate about a flow, its claims about time, and its theorem."""

from functools import partial

import pytest

from rigorous.checker.arithmetic.expression_graph import Node
from rigorous.checker.evidence.flow_atlas import AtlasProof
from rigorous.checker.flows.graph_expansion import GraphExpansion
from rigorous.checker.flows.ring import SeriesRing
from rigorous.checker.kernel.kinds import KINDS, SupportResult
from rigorous.checker.kernel.limits import BudgetExhausted, Rejected
from rigorous.checker.kernel.theorem import MAX_LISTED, build_statement, render_statement
from rigorous.checker.supports.by_atlas import check_by_atlas
from rigorous.checker.systems.flow_map import FlowSystem
from tests.checker import flow_builders as f
from tests.checker.examples import EXAMPLES
from tests.checker.expect import (
    DELETE,
    apply_edits,
    assert_accepted,
    assert_rejected,
    get_margins,
    use_budget,
)

MODEL = "proofs.0.models.0"
SECTION = "system.section"
PER_TIME = {"longest_return": "2", "lower_bound": "0.1"}

BAD_SYNTAX = [
    ("cylinder_orbit", {"system.flow": ["-x"]}, "a formula for each"),
    ("cylinder_orbit", {"system.flow": ["-x", "1", "1"]}, "a formula for each"),
    ("cylinder_orbit", {"system.variables": 2}, ""),
    ("cylinder_orbit", {"system.step": "1"}, "a section or a step"),
    ("cylinder_orbit", {"system.domain": DELETE}, "needs a domain"),
    ("equilibrium", {"system.step": DELETE}, "a section or a step"),
    ("cylinder_orbit", {"system.time": "t"}, "cannot go with a time"),
    ("forced", {"system.time": "x"}, ""),
    ("forced", {"system.step": "1 + 0*t"}, "must not depend"),
    ("cylinder_orbit", {f"{SECTION}.offset": "x"}, "must not depend"),
    ("cylinder_orbit", {f"{SECTION}.period": "1 + x"}, "must not depend"),
    ("cylinder_orbit", {f"{SECTION}.period": "-1"}, "positive constant"),
    ("cylinder_orbit", {f"{SECTION}.period": "0"}, "positive constant"),
    ("cylinder_orbit", {f"{SECTION}.period": "sin(pi)"}, "positive constant"),
    ("parameter_family", {f"{SECTION}.period": "k + 1"}, "positive constant"),
    ("cylinder_orbit", {f"{SECTION}.direction": 0}, ""),
    ("cylinder_orbit", {f"{SECTION}.normal": ["0", "0"]}, "must be nonzero"),
    ("cylinder_orbit", {f"{SECTION}.normal": ["0", "1", "0"]}, "an entry for each"),
    ("cylinder_orbit", {f"{SECTION}.normal": ["0", "2"]}, "unit normal"),
    ("cylinder_orbit", {f"{SECTION}.normal": ["0", "-1"]}, "unit normal"),
    ("cylinder_orbit", {f"{SECTION}.normal": ["1/2", "1"]}, "unit normal"),
    ("cylinder_orbit", {"system.periodic": []}, "unit normal"),
    ("cylinder_orbit", {"system.periodic": ["y", "y"]}, "listed once"),
    ("cylinder_orbit", {f"{SECTION}.period": DELETE}, "periodic name"),
    ("angle_orbit", {f"{SECTION}.normal": ["1/2", "1"]}, "must be 0 in x"),
    ("cylinder_orbit", {"proofs.0.weights": [4, 4]}, "a weight for each"),
    ("parameter_family", {"proofs.0.weights": [4]}, "a weight for each"),
    ("cylinder_orbit", {"proofs.0.weights": [12]}, "exceed the order"),
    ("equilibrium", {"proofs.0.weights": [4, 12]}, "exceed the order"),
    ("cylinder_orbit", {"proofs.0.bits": 39}, "exceed bits"),
    ("cylinder_orbit", {"proofs.0.models": []}, "needs a model"),
    ("cylinder_orbit", {"proofs.0.tree": [[1, 0, -2, -2]]}, "invalid axis"),
    ("cylinder_orbit", {"proofs.0.tree": [[-1, 0, -2, -2]]}, "invalid axis"),
    ("cylinder_orbit", {"proofs.0.tree": [[0, 0, -2, -3]]}, "must link"),
    ("cylinder_orbit", {"proofs.0.tree": [[0, 0, 0, -2]]}, "must link"),
    ("cylinder_orbit", {"proofs.0.tree": [[0, 0, 1, -2]]}, "must link"),
    ("cylinder_orbit", {"proofs.0.tree": [[0, 0, 1, -2], [0, 0, -2, 1]]}, "must link"),
    ("cylinder_orbit", {f"{MODEL}.centre": [0, 0]}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.radii": [1, 1]}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.centre": [0, 0], f"{MODEL}.radii": [1, 1]}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.radii": [0]}, ""),
    ("cylinder_orbit", {f"{MODEL}.slack": [1, 1]}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.terms.0": []}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.terms.0": lambda terms: [*terms, 0]}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.steps.0": []}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.steps.0": [1, 16384, 0]}, "wrong length"),
    ("cylinder_orbit", {f"{MODEL}.steps.0.0": 0}, "no substeps"),
    ("cylinder_orbit", {f"{MODEL}.landing": 0}, ""),
    ("cylinder_orbit", {f"{MODEL}.errors.0": -1}, ""),
    (
        "cylinder_orbit",
        {"proofs.0": lambda entries: entries["proof"], "support.0.0.support": DELETE},
        '"atlas"',
    ),
    (
        "cylinder_orbit",
        {"proofs.0": lambda entries: entries | {"proof": dict(entries)}},
        "another atlas",
    ),
    ("cylinder_orbit", {"system": EXAMPLES["repeller"]()["system"]}, "needs a flow"),
    ("cylinder_orbit", {"support.0.0.support": {"proof": 0}}, "names a proof"),
    ("cylinder_orbit", {"support.0.0.support": {"word": [0]}}, "its support"),
    ("cylinder_orbit", {"claims.0": {"kind": "entropy", "lower_bound": "1"}}, "wrong kind"),
    ("cylinder_orbit", {"claims.0.time": DELETE}, "has a time"),
    ("cylinder_orbit", {"claims.0.time": ["1.1", "0.9"]}, "low <= high"),
    ("cylinder_orbit", {"claims.0.per_time": PER_TIME}, ""),
    ("forced", {"claims.0.time": ["0", "2"]}, "has a time"),
]
BEYOND_LIMITS = [
    ({"proofs.0.order": 201, "proofs.0.weights": [200]}, "order"),
    ({"proofs.0.models.0.landing": 65}, "a step has over 64 substeps"),
    ({"proofs.0.models.0.steps.0.0": 65}, "a step has over 64 substeps"),
    ({"proofs.0.bits": 2049}, "bits"),
    ({"proofs.0.room": 1025}, "bits"),
    ({f"{MODEL}.grain": 49}, "too large a number"),
    ({f"{MODEL}.errors.0": 2**1072}, "too large a number"),
    ({f"{MODEL}.terms.1.2": -(2**1072)}, "too large a number"),
    ({f"{MODEL}.steps.0.1": 2**1072}, "too large a number"),
    ({f"{MODEL}.landing": 19_997}, "substeps"),
    ({f"{MODEL}.steps.0.0": 19_997}, "substeps"),
]
STILL_VALID = [
    {"proofs.0.bits": 40},
    {"proofs.0.room": 1024},
    {f"{MODEL}.terms.1": lambda terms: terms[:1]},
    {f"{MODEL}.grain": 48, f"{MODEL}.steps": [[1, 2**46]] * 4},
    {f"{MODEL}.steps.0": [1, 16384, 0, 0]},
    {"proofs.0.tree": [[0, 2**40, 1, -1], [0, -(2**40), -1, -2]]},
    {f"{SECTION}.period": "sqrt(1)", f"{SECTION}.offset": "pi"},
]


@pytest.mark.parametrize(("name", "changes", "fragment"), BAD_SYNTAX)
def test_bad_syntax_about_a_flow(name, changes, fragment):
    assert_rejected(apply_edits(f.FLOWS[name](), changes), "syntax", fragment)


@pytest.mark.parametrize(("changes", "fragment"), BEYOND_LIMITS)
def test_an_atlas_beyond_a_limit(changes, fragment):
    assert_rejected(apply_edits(f.cylinder_orbit(), changes), "limit", fragment)


@pytest.mark.parametrize("changes", STILL_VALID)
def test_an_atlas_at_the_edge_is_accepted(changes):
    assert_accepted(apply_edits(f.cylinder_orbit(), changes))


def test_the_largest_number_of_a_model():
    [model] = f.cylinder_orbit()["proofs"][0]["models"]
    f.verify_atlas(f.make_cylinder_flow("-x"), model | {"errors": [2**1072 - 1] * 2})


def test_the_limit_on_substeps(monkeypatch):
    monkeypatch.setattr("rigorous.checker.flows.model_integration.MAX_MODEL_SUBSTEPS", 5)
    assert_accepted(f.cylinder_orbit())
    assert_rejected(apply_edits(f.cylinder_orbit(), {f"{MODEL}.landing": 2}), "limit")


def test_the_largest_rings():
    assert SeriesRing(0, [], 2048, 1024).size == 1
    assert SeriesRing(200, [], 32, 1).size == 201


def test_the_limits_on_the_terms_of_a_ring(monkeypatch):
    monkeypatch.setattr("rigorous.checker.flows.ring.MAX_SLOTS", 6)
    monkeypatch.setattr("rigorous.checker.flows.ring.MAX_PACKED_BITS", 6 * 70 * 3)
    assert SeriesRing(2, [1, 2], 32, 5).size == 7
    for arguments in [(2, [1, 2], 32, 6), (1, [1, 1, 1], 32, 1)]:
        with pytest.raises(Rejected, match="too many terms"):
            SeriesRing(*arguments)


def test_ring_plans_are_charged_before_they_are_built():
    """This one would pair 1.9 million rows."""
    with use_budget(3_000_000), pytest.raises(BudgetExhausted):
        SeriesRing(80, [1, 1], 32, 1)


@pytest.mark.parametrize(
    ("models", "before", "after"), [(1, 0.5, 0.5), (2, 0.5, 0.75), (2, None, 0.25)]
)
def test_atlas_progress_is_its_fraction_of_the_certificate(monkeypatch, models, before, after):
    monkeypatch.setattr("rigorous.checker.flows.atlas.PROGRESS_MODEL_COUNT", 1)
    [model] = f.cylinder_orbit()["proofs"][0]["models"]
    with use_budget(10**9) as count:
        count.proof_count, count.completed_fraction = 4, before
        f.verify_atlas(f.make_cylinder_flow("-x"), *[model] * models)
    assert count.completed_fraction == after


def test_many_models_need_no_budget(monkeypatch):
    monkeypatch.setattr("rigorous.checker.flows.atlas.PROGRESS_MODEL_COUNT", 0)
    [model] = f.cylinder_orbit()["proofs"][0]["models"]
    assert f.verify_atlas(f.make_cylinder_flow("-x"), model).atlas.models == [model]


def test_each_term_counts_towards_the_memory_of_a_field(monkeypatch):
    ring = SeriesRing(2, [1], 32, 1)
    memory_bits = 2 * 3 * (ring.packing.max_grade_bits + 3 * 1024)
    monkeypatch.setattr("rigorous.checker.flows.graph_expansion.MAX_EXPANSION_BITS", memory_bits)
    GraphExpansion([Node("input")] * 2, [], ring)
    monkeypatch.setattr(
        "rigorous.checker.flows.graph_expansion.MAX_EXPANSION_BITS", memory_bits - 1
    )
    with pytest.raises(Rejected, match="too large"):
        GraphExpansion([Node("input")] * 2, [], ring)


def test_a_field_with_too_many_nodes():
    ring = SeriesRing(40, [1], 2048, 1024)
    nodes = [Node("input")] * 2
    GraphExpansion(nodes + [Node("product", (1, 1))] * 300, [], ring)
    with pytest.raises(Rejected, match="too large"):
        GraphExpansion(nodes + [Node("product", (1, 1))] * 500, [], ring)


def test_each_step_and_each_substep_is_charged():
    [model] = f.cylinder_orbit()["proofs"][0]["models"]

    def measure_cost(*counts):
        with use_budget(10**9) as count:
            f.verify_atlas(f.make_cylinder_flow("-x"), model | {"steps": f.make_steps(1, *counts)})
        return count.used_steps

    assert measure_cost(4) + 20 < measure_cost(4, 2) < measure_cost(8) - 20


def test_the_number_of_variables():
    assert (
        len(FlowSystem(f.make_flow(*"00001", section=f.make_section(0, 0, 0, 0, 1))).periods) == 4
    )
    assert len(FlowSystem(f.make_flow(*"0001", step="1", time="t")).periods) == 4
    for names in ("a", [f"x{index}" for index in range(65)]):
        with pytest.raises(Rejected, match="2 to 64"):
            FlowSystem(f.make_flow(*names, step="1") | {"variables": list(names)})
    assert_rejected(
        apply_edits(f.equilibrium(), {"system": f.make_flow(*"00001", step="1")}), "syntax"
    )


@pytest.mark.parametrize(
    ("normal", "coordinates"),
    [((1, -2, 2), "xz"), ((3, 0, -3), "yz"), ((0, "1/3", "-1/2"), "xy")],
)
def test_the_dropped_coordinate(normal, coordinates):
    assert FlowSystem(f.make_flow(*"111", section=f.make_section(*normal))).coordinates == list(
        coordinates
    )


def test_a_malformed_formula_of_a_flow():
    assert_rejected(
        apply_edits(f.cylinder_orbit(), {f"{SECTION}.offset": "1 +"}), "formula", "the offset"
    )
    assert_rejected(apply_edits(f.cylinder_orbit(), {f"{SECTION}.offset": "sinc(1)"}), "formula")


def test_the_periods_that_a_field_may_have():
    circle = {"domain": [["0", "3"], ["0", "4*pi"]], "periodic": "xy"}
    system = FlowSystem(
        f.make_flow("sin(2*pi*x/3)", "cos(y/2 + t)", step="2*pi", time="t", **circle)
    )
    assert system.margins == {"periodic-field": None}
    assert FlowSystem(f.make_flow("x", "y", step="1")).margins == {}
    angle = f.make_section(0, 1, period="2*pi")
    assert FlowSystem(f.make_flow("sin(y)", "1", periodic="y", section=angle)).margins


def test_the_conditions_that_a_verdict_lists():
    shared = {"field", "pace", "slack", "crossing", "model", "existence", "box"}
    assert shared | {"time", "periodic-field"} <= get_margins(f.cylinder_orbit()).keys()
    assert not {"time", "periodic-field"} & get_margins(f.equilibrium()).keys()


def make_timed_proof(*times) -> AtlasProof:
    """A proof with a model for each time, which is given by its terms and then its error, in
    sixteenths. Model k covers the points within 7/8 of 10k."""
    proof = f.verify_first_proof(f.cylinder_orbit())
    proof.atlas.unit = 4
    proof.atlas.models = [
        {"centre": [160 * k], "radii": [16], "terms": [[0], terms], "errors": [99, error]}
        for k, (*terms, error) in enumerate(times)
    ]
    return proof


@pytest.fixture
def verify_with_mock_support(monkeypatch):
    """Verifies a claim with the inner support mocked, and returns the claim passed to the mock."""
    inner_claims = []

    def record_claim(claim, *_):
        inner_claims.append(claim)
        return SupportResult({})

    for support_name in ("entropy by coverings", "periodic-orbit by krawczyk"):
        monkeypatch.setitem(KINDS["support"], support_name, record_claim)

    def verify_claim(claim, proof):
        is_entropy = claim["kind"] == "entropy"
        proof.inner_kind = "coverings" if is_entropy else "krawczyk"
        entries = {"weights": [1]} if is_entropy else {}
        assert "time" in check_by_atlas(claim, {"proof": 0, "support": entries}, proof).margins
        return inner_claims.pop()

    return verify_claim


def test_entropy_for_each_return_is_not_that_for_a_unit_of_time(verify_with_mock_support):
    """The longest return may take (70 + 6 + 3 + 1)/16 = 5."""
    proof = make_timed_proof([75, 2, 0], [70, -6, 3, 1], [16, 0])
    for model in proof.atlas.models:  # The time is the last output, however many there are.
        model["terms"].insert(0, [0])
        model["errors"].insert(0, 0)

    def verify_claim(longest, rate):
        per_time = {"longest_return": longest, "lower_bound": rate}
        return verify_with_mock_support(
            {"kind": "entropy", "lower_bound": "0.5", "per_time": per_time}, proof
        )

    assert verify_claim("5", "0.1") == {"kind": "entropy", "lower_bound": "0.5"}
    for longest, rate in [("5", "0.5"), ("5", "0.10001"), ("1", "0.5"), ("4.9999", "0.1")]:
        with pytest.raises(Rejected, match=r"^time"):
            verify_claim(longest, rate)


def test_a_period_is_the_sum_of_the_times_of_return(verify_with_mock_support):
    """The times are from 2 - 1/16 to 2.5 + 1/16 in the first box, and 5 in the second."""
    proof = make_timed_proof([32, 16, 1], [80, 0])

    def verify_claim(low, high):
        boxes = [[["0", "1/2"]], [["9", "11"]]]
        claim = {"kind": "periodic-orbit", "period": 2, "boxes": boxes, "time": [low, high]}
        return verify_with_mock_support(claim, proof)

    assert "time" not in verify_claim("6.93749", "7.56251")
    for time in [("6.93751", "8"), ("6", "7.56249")]:
        with pytest.raises(Rejected, match=r"^time"):
            verify_claim(*time)


def describe_system(system):
    return " ".join(FlowSystem(system).describe_setting(False))


def test_the_theorem_about_a_closed_orbit():
    theorem = " ".join(assert_accepted(f.limit_cycle()).theorem.split())
    assert "x' = x*(1 - x^2 - y^2)/8 - y, y' = y*(1 - x^2 - y^2)/8 + x." in theorem
    assert "f(x) be its first return to the section y = 0, crossed with y increasing" in theorem
    assert "closed orbit of the flow, which is not an equilibrium" in theorem
    assert "The least period of that orbit, in time, is in [6.282, 6.284]." in theorem


def test_the_theorem_about_a_unique_orbit_has_its_period():
    assert "in time, is in [0.999, 1.001]." in assert_accepted(f.sink()).theorem


def test_the_wording_of_a_section():
    slanted = f.make_section(-2, 0, 1, offset="r -\n1", direction=-1)
    parameters = {"r": "28", "s": ["1", "2"]}
    system = f.make_flow("q", "r  *s", "1", section=slanted, parameters=parameters)
    text = describe_system(system | {"definitions": [["q", "x*\ty"]]})
    assert "x' = q, y' = r *s, z' = 1, with r = 28, any s in [1, 2]. Here q = x* y." in text
    assert "f(y, z) be its first return to the section -2*x + z = r - 1," in text
    assert "crossed with -2*x + z decreasing" in text
    assert "the section y = 0 (modulo 1)" in describe_system(f.make_cylinder_flow("-x"))
    assert "f(x) = " not in describe_system(f.make_cylinder_flow("-x"))


def test_the_wording_of_a_step():
    forced = describe_system(f.forced()["system"])
    assert "f(x, y) be its map from t = 0 to 1," in forced
    assert "repeats after the time p*(1), and which may be constant." in forced
    assert "its map over the time 1/2" in describe_system(f.equilibrium()["system"])


def test_the_theorem_states_the_periodic_variables():
    assert "The variable x wraps round [-pi, pi]." in describe_system(f.angle_orbit()["system"])
    assert "The variable y wraps, with the period 1." in describe_system(f.make_cylinder_flow("-x"))
    assert "wraps" not in describe_system(f.limit_cycle()["system"])


def test_a_theorem_about_the_domain_refers_to_orbits_of_the_map():
    system = FlowSystem(f.make_cylinder_flow("-x"))
    assert "are those of f" in system.describe_setting(True)[-1]
    assert "are those of f" not in system.describe_setting(False)[-1]


def state_claims(system, claims):
    return render_statement(build_statement(FlowSystem(system), [], claims, []))


def test_the_wording_of_entropy_in_time():
    claim = {"kind": "entropy", "lower_bound": "0.3", "per_time": PER_TIME}
    assert state_claims(f.make_cylinder_flow("-x"), [claim]).splitlines()[-3:] == [
        "    That is for each iterate, which there takes a time of at most 2.",
        "    The solutions through that set form a compact invariant set of the flow.",
        "    On it the flow has topological entropy at least 0.1 for each unit of time.",
    ]
    forced = state_claims(f.forced()["system"], [claim])
    assert "of the flow in the extended phase space, where t is modulo its period." in forced


def test_the_map_of_a_flow_and_its_period_are_not_given_declared_names():
    system = f.forced()["system"] | {"parameters": {"f": "1", "p": "2"}}
    text = describe_system(system)
    assert "Let F(x, y) be" in text and "each orbit of F follows" in text
    assert "A point of period P starts a solution that repeats after the time P*(1)" in text


def test_many_orbits_are_closed_orbits_only_if_they_have_times():
    [claim] = f.cylinder_orbit()["claims"]
    untimed = {key: claim[key] for key in claim if key != "time"}
    state = partial(state_claims, f.cylinder_orbit()["system"])
    assert "as many closed orbits of the flow" in state([claim, claim])
    assert "closed" not in state([untimed, untimed])
    assert "as many" not in state([claim, untimed])
    assert "each period in time" not in state([claim] * MAX_LISTED)
    assert "each period in time" in state([claim] * (MAX_LISTED + 1))
