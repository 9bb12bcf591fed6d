"""False theorems about flows. Each must be rejected, with the condition that it violates."""

import sys
from pathlib import Path

import mpmath as mp
import pytest

from rigorous.checker import load
from rigorous.checker.kernel import limits
from tests.checker import build as b
from tests.checker import flow_builders as f
from tests.checker.examples import EXAMPLES
from tests.checker.expect import DELETE, apply_edits, assert_accepted, assert_rejected

MODEL = "proofs.0.models.0"


def assert_only_violation(certificate, condition, fragment=""):
    """Assert that `certificate` is rejected, and accepted if `condition` is not enforced."""
    assert_rejected(certificate, condition, fragment)
    require = limits.require

    def require_other_conditions(holds, name, detail):
        require(holds or name == condition, name, detail)

    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            if name.startswith("rigorous.checker.") and getattr(module, "require", 0) is require:
                patch.setattr(module, "require", require_other_conditions)
        return assert_accepted(certificate)


@pytest.mark.parametrize("name", f.FLOWS)
def test_true_theorems_about_flows(name):
    assert assert_accepted(f.FLOWS[name]()).assurance == "proved"


@pytest.mark.parametrize(
    "model_steps", [[], f.make_steps(0.1, 1)], ids=["no steps", "forward then backward"]
)
def test_the_start_is_no_return(model_steps):
    still = f.make_model(lambda x: [x, 0], [0], 0.1, model_steps)
    assert_rejected(
        f.make_orbit_certificate(f.make_cylinder_flow("-x"), [still], [[0]], 0.01, time=0),
        "crossing",
        "positive",
    )


def test_the_second_return_is_not_the_first():
    twice = f.make_orbit_certificate(
        f.limit_cycle()["system"], [f.make_hopf_model(2)], [[1]], 2e-4, time=12.5664
    )
    assert "is in [12.565, 12.567]" in assert_only_violation(twice, "crossing", "early").theorem


def test_the_second_revolution_is_not_the_first_return():
    twice = f.make_model(f.make_decay_map(revolutions=2), [0], 0.1, f.make_steps(2, 8))
    assert_only_violation(
        f.make_orbit_certificate(f.make_cylinder_flow("-x"), [twice], [[0]], 0.01, time=2),
        "crossing",
        "early",
    )


def test_a_crossing_in_the_wrong_direction_is_no_return():
    halves = [f.make_hopf_model(0.5, centre) for centre in (-1, 1)]
    system = f.limit_cycle()["system"]
    period_two = f.make_orbit_certificate(
        system, halves, [[1], [-1]], 2e-4, time=6.2832, tree=[[0, 0, -2, -3]]
    )
    assert_only_violation(period_two, "crossing")
    assert_only_violation(
        apply_edits(f.limit_cycle(), {"system.section.direction": -1}), "crossing", "wrong"
    )


@pytest.mark.parametrize("c", [1, 0.9], ids=["tangency", "short excursion"])
def test_a_graze(c):
    assert_only_violation(f.make_wave_certificate(c), "crossing", "graze")


def test_an_orbit_that_never_returns():
    away = apply_edits(
        f.cylinder_orbit(), {"system.section": f.make_section(0, 1), "system.periodic": []}
    )
    assert_rejected(
        apply_edits(away, {f"{MODEL}.slack": [f.convert_to_units(0.1)] * 3, f"{MODEL}.landing": 8}),
        "crossing",
    )
    stalled = apply_edits(
        f.cylinder_orbit(),
        {"system.flow.1": "(1 + cos(2*pi*y))/2", f"{MODEL}.steps": f.make_steps(4, 40)},
    )
    assert_rejected(apply_edits(stalled, {"proofs.0.room": 200}), "crossing", "the section step")


def verify_quadratic_field(start, model_steps, **changes):
    """x' = x², whose solution x/(1 - xt) has a pole at the time 1/x."""
    model = f.make_model(lambda x: [x / (1 - x), 1], [start], 1e-4, model_steps, error=1e-3)
    return f.verify_atlas(f.make_cylinder_flow("x^2"), model, **changes)


def test_a_solution_that_blows_up():
    verify_quadratic_field(0.25, f.make_steps(1, 8))
    with pytest.raises(limits.Rejected, match=r"^slack: model 0: step 2"):
        verify_quadratic_field(2, f.make_steps(1, 8))


def test_a_substep_too_long_for_its_jacobian():
    stiff = apply_edits(f.cylinder_orbit(), {"system.flow.0": "-200*x", "proofs.0.room": 100})
    assert_rejected(stiff, "stretch")


@pytest.mark.parametrize("first", [[1, -4096], [1, 0], [1, 4096, 65536, 0], [1, 4096, -65536, 0]])
def test_a_nonpositive_step_size(first):
    """With a covector, the central orbit moves forward and those at one end of the box do not."""
    model_steps = [first, *f.make_steps(1 - first[1] / 2**f.GRAIN, 5)]
    model = f.make_model(
        f.make_decay_map(), [0], 0.1, model_steps, error=1e-2, enclosure_radius=0.1
    )
    with pytest.raises(limits.Rejected, match=r"^pace: model 0: step 0"):
        f.verify_atlas(f.make_cylinder_flow("-x"), model)


def test_a_step_back_in_time():
    """The orbits go back, and then cross the section where they started."""
    model = f.make_model(
        f.make_decay_map(), [0], 0.1, f.make_steps(-0.25, 1) + f.make_steps(1.25, 5)
    )
    assert_only_violation(
        f.make_orbit_certificate(f.make_cylinder_flow("-x"), [model], [[0]], 0.01, time=1), "pace"
    )


@pytest.mark.parametrize(
    ("name", "changes", "variable"),
    [
        ("forced", {"system.flow.1": "-y + (t - 1)/10^9"}, "t"),
        ("forced", {"system.flow.1": "-y + sin(pi*t)/10^9"}, "t"),
        ("forced", {"system.step": "1 + 1/10^9"}, "t"),
        ("cylinder_orbit", {"system.flow.0": "-x + y/10^9"}, "y"),
        ("cylinder_orbit", {"system.flow.0": "-x + sin(y)/10^9"}, "y"),
        ("angle_orbit", {"system.flow.0": "1 + sin(x/2)/10^9"}, "x"),
        ("angle_orbit", {"system.domain.0": ["-3.141592654", "3.141592654"]}, "x"),
    ],
)
def test_a_field_without_the_period(name, changes, variable):
    assert_only_violation(
        apply_edits(f.FLOWS[name](), changes), "periodic-field", f"added to {variable}"
    )


def test_an_equilibrium_has_no_period_in_time():
    theorem = assert_accepted(f.equilibrium()).theorem
    assert "A periodic point of f may be an equilibrium." in theorem
    assert "closed orbit" not in theorem
    timed = apply_edits(f.equilibrium(), {"claims.0.time": ["0.4", "0.6"]})
    assert (
        "not an equilibrium" in assert_only_violation(timed, "syntax", "section has a time").theorem
    )


@pytest.mark.parametrize("time", [["0.5", "0.9999999"], ["1.0000001", "2"]])
def test_a_wrong_period_in_time(time):
    assert_only_violation(apply_edits(f.cylinder_orbit(), {"claims.0.time": time}), "time")


def test_entropy_per_return_claimed_as_entropy_per_time(monkeypatch):
    """A return of the Rössler system takes about 6. Its models are confirmed by another test."""
    monkeypatch.setattr("rigorous.checker.flows.atlas.ModelIntegration", lambda *_: None)
    released_path = Path(__file__).parents[1] / "certificate/released/1/proved-flow-entropy.json"
    forged = apply_edits(
        load(released_path.read_bytes()), {"claims.0.per_time.lower_bound": "0.14"}
    )
    assert (
        "0.14 for each unit of time"
        in assert_only_violation(forged, "time", "exceeds lower_bound").theorem
    )
    assert_only_violation(
        apply_edits(forged, {"claims.0.per_time.longest_return": "1"}), "time", "too small"
    )


def test_a_map_has_no_time():
    orbit = apply_edits(EXAMPLES["repeller"](), {"claims.1.time": ["1", "2"]})
    assert_rejected(orbit, "syntax", "only a flow")
    unique = apply_edits(f.sink(), {"proofs.0": lambda proof: proof["proof"]})
    unique |= {
        "system": b.make_formula_system("0.368*x"),
        "support": [[{"proof": 0, **f.SINK_SUPPORT}]],
    }
    assert_rejected(unique, "syntax", "only a flow")
    assert_accepted(apply_edits(unique, {"claims.0.time": DELETE}))
    per_time = {"longest_return": "1", "lower_bound": "0.1"}
    entropy = EXAMPLES["horseshoe"]()
    assert_rejected(apply_edits(entropy, {"claims.0.per_time": per_time}), "syntax", "only a flow")


def test_insufficient_headroom_bits():
    """The product of x and y is 100, and a slot's capacity is 2^room."""
    model = f.make_model(lambda x, y: [x, y, 1], [10, 10], 1e-3, f.make_steps(1, 1), error=0.01)
    system = f.make_flow("(x*y - 100)/1000", "0", step="1")
    f.verify_atlas(system, model, room=7)
    with pytest.raises(limits.Rejected, match=r"^room: "):
        f.verify_atlas(system, model, room=6)


def test_right_values_with_a_wrong_derivative():
    """On so short a box, a line of slope 3 is within 3e-6 of the map, whose slope is 1/e."""
    steep = f.make_model(lambda x: [3 * x, 1], [0], 1e-6, f.make_steps(1, 4), error=1e-8)
    forged = f.make_orbit_certificate(f.make_cylinder_flow("-x"), [steep], [[0]], 1e-7, time=1)
    assert_only_violation(forged, "model")
    # With a valid error bound, the derivative enclosure is too wide for the Krawczyk test.
    assert_rejected(
        apply_edits(forged, {f"{MODEL}.errors.0": f.convert_to_units(3e-6)}), "existence"
    )


def test_a_sink_claimed_as_a_source():
    forged = f.sink()
    forged["claims"][0] |= {
        "stability": "source",
        "multipliers": [{"real": ["2", "4"], "imaginary": ["0", "0"]}],
    }
    forged["support"][0][0]["support"]["discs"][0]["real"] = "3"
    assert_rejected(forged, "multipliers")
    apply_edits(forged, {f"{MODEL}.terms.0.1": f.convert_to_units(0.3)})
    assert "is a source" in assert_only_violation(forged, "model").theorem


@pytest.mark.parametrize(
    "term", ["1e50*(exp(1e-50*y) - exp(2e-50*y))", "1e60*(sin(x/3) - sin((1/3 + 1e-60)*x))"]
)
def test_a_difference_of_two_close_constants_does_not_cancel(term):
    """It is about as large as y or x, though its two halves have the same intervals as factors."""
    forged = apply_edits(f.limit_cycle(), {"system.flow.0": lambda formula: f"{formula} + {term}"})
    assert_rejected(apply_edits(forged, {"proofs.0.room": 1024}), "stretch")


KINKED = ["abs({})", "min({}, 0)", "max(0, {})", "where({} < 0, 0, 1)", "floor({})", "cbrt({})"]


@pytest.mark.parametrize("formula", KINKED)
def test_a_kink_or_a_jump_that_an_orbit_meets(formula):
    """x decreases from 1 to 1/e. The added term is negligible, except that it is not analytic."""

    def verify_model(breakpoint_x):
        term = formula.format(f"(x - {breakpoint_x})/2")
        model = f.make_model(f.make_decay_map(), [1], 1e-3, f.make_steps(1, 8))
        f.verify_atlas(f.make_cylinder_flow(f"-x + {term}/10^9"), model)

    verify_model(-0.5)
    with pytest.raises(limits.Rejected, match=r"^field: model 0: step [45]"):
        verify_model(0.5)


def test_a_model_for_other_parameter_values():
    one_value = apply_edits(
        f.cylinder_orbit(), {"system.flow.0": "k - x", "system.parameters": {"k": "0"}}
    )
    assert_accepted(one_value)
    assert_only_violation(apply_edits(one_value, {"system.parameters.k": "0.1"}), "model")

    wider = {"k": ["0.9", "5"]}
    forged = apply_edits(f.parameter_family(), {"system.parameters": wider})
    assert_rejected(forged, "parameters")
    assert_rejected(
        apply_edits(forged, {"proofs.0.parameters": wider}), "parameters", "nested proof"
    )
    assert_rejected(
        apply_edits(forged, {"proofs.0.proof.parameters": wider}), "existence", "beyond its model"
    )


@pytest.mark.parametrize(
    ("fork", "fragment"),
    [
        ([0, 0, -3, -2], "beyond its model"),
        ([0, 0, -2, -2], "beyond its model"),
        ([0, 0, -2, -1], "no model"),
        ([0, f.convert_to_units(0.03), -2, -3], "beyond its model"),
    ],
)
def test_a_tree_that_leads_to_the_wrong_model(fork, fragment):
    wide = apply_edits(f.two_models(), {"proofs.0.proof.orbit.radii": [[f.convert_to_units(0.05)]]})
    assert_accepted(wide)
    assert_rejected(apply_edits(wide, {"proofs.0.tree": [fork]}), "existence", fragment)


LORENZ = f.make_flow(
    "10*(y - x)",
    "x*(28 - z) - y",
    "x*y - 8*z/3",
    section=f.make_section(0, 0, 1, offset="27", direction=-1),
)


def test_the_equilibria_of_lorenz_are_no_periodic_orbits():
    """Each lies in the section, and nearby orbits rotate about it with period 0.616."""
    for x in (float(mp.sqrt(72)), -float(mp.sqrt(72))):
        model = f.make_model(
            lambda a, b, x=x: [2 * a - x, x, 0.616],
            [x, x],
            1e-6,
            f.make_steps(0.616, 12),
            variables=3,
        )
        assert_rejected(
            f.make_orbit_certificate(LORENZ, [model], [[x, x]], 1e-7, time=0.616),
            "crossing",
            "the section step",
        )


def approximate_lorenz_return(x, y):
    """Approximate the next downward crossing of z = 27 and its time, by the midpoint rule."""

    def take_euler_step(point, stage, h):
        x, y, z = stage
        field = 10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3
        return [p + h * v for p, v in zip(point, field, strict=True)]

    point, time, h = [x, y, 27], 0, 2e-4
    while True:
        next_point = take_euler_step(point, take_euler_step(point, point, h / 2), h)
        if point[2] > 27 >= next_point[2]:
            return [*point[:2], time]
        point, time = next_point, time + h


def test_a_box_across_the_jump_of_lorenz():
    """The z-axis converges to the origin. So the map jumps at (0, 0), which is in the wider box."""
    image = approximate_lorenz_return(0.05, 0.05)

    def verify_model(radius):
        model_steps = f.make_steps(image[2], 60)
        model = f.make_model(
            lambda *_: image, [0.05, 0.05], radius, model_steps, 10, 0.05, variables=3
        )
        f.verify_atlas(LORENZ, model, room=30)

    verify_model(1e-5)
    with pytest.raises(limits.Rejected, match=r"^slack: "):
        verify_model(0.06)


@pytest.mark.parametrize("formula", ["x/(x - x)", "-x + x/0", "-x + 0*log(-1)"])
def test_a_field_that_is_nowhere_defined(formula):
    assert_rejected(apply_edits(f.cylinder_orbit(), {"system.flow.0": formula}), "field")
