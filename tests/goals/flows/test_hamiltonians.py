"""The keys `hamiltonian` and `energy`, from the problem to the report."""

import cmath
import math
from fractions import Fraction

import pytest
import sympy

import rigorous
from rigorous import InputError, NotProved, Problem

OSCILLATORS = {
    "variables": ["x", "y", "px", "py"],
    "hamiltonian": "(px^2 + py^2 + x^2 + 2*y^2)/2",
    "energy": "1/2",
    "section": {"normal": [1, 0, 0, 0]},
    "domain": [[-0.3, 0.3], [-0.3, 0.3]],
}
UNIQUE_ORBIT = {"kind": "periodic-orbit", "unique": True, "near": [0.01, 0.01]}


def edit_system(**changes):
    return {key: value for key, value in (OSCILLATORS | changes).items() if value is not None}


def prove_orbit(system, goal=UNIQUE_ORBIT):
    return rigorous.prove(Problem(system=system, goal=goal), workers=1)


def contains_value(interval, value):
    low, high = map(Fraction, interval)
    return low - 1e-13 <= value <= high + 1e-13 and high - low < 1e-3 * max(1, abs(value))


def has_multiplier(claim, value):
    return any(
        contains_value(entry["real"], value.real) and contains_value(entry["imaginary"], value.imag)
        for entry in claim["multipliers"]
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_a_normal_mode_is_elliptic_with_its_exact_multipliers(direction):
    # The shift of px is canonical, and makes the two roots differ in more than their sign.
    system = edit_system(
        hamiltonian="((px - 3)^2 + py^2 + x^2 + 2*y^2)/2",
        section={"normal": [-2, 0, 0, 0], "offset": 0.5, "direction": direction},
    )
    [claim] = prove_orbit(system).claims
    assert claim["stability"] == "elliptic"
    assert contains_value(claim["time"], 2 * math.pi)
    assert has_multiplier(claim, cmath.exp(2j * math.pi * math.sqrt(2)))


def test_an_unstable_mode_is_a_saddle():
    [claim] = prove_orbit(edit_system(hamiltonian="(px^2 + py^2 + x^2 - y^2/16)/2")).claims
    assert claim["stability"] == "saddle"
    assert has_multiplier(claim, math.exp(math.pi / 2))


def test_a_rotating_angle_has_the_period_of_its_energy():
    system = edit_system(
        hamiltonian="(px^2 + py^2)/2 - cos(y)",
        energy=3.5,
        periodic=["x", "y"],
        domain=[["-pi", "pi"], [-1, 1]],
    )
    [claim] = prove_orbit(system).claims
    assert claim["stability"] == "elliptic"
    assert contains_value(claim["time"], 2 * math.pi / 3)
    assert has_multiplier(claim, cmath.exp(2j * math.pi / 3))


def test_three_degrees_of_freedom_are_not_claimed_to_be_elliptic():
    system = edit_system(
        variables=["x", "y", "z", "px", "py", "pz"],
        hamiltonian="(px^2 + py^2 + pz^2 + x^2 + 2*y^2 + 3*z^2)/2",
        section={"normal": [1, 0, 0, 0, 0, 0]},
        domain=[[-0.2, 0.2]] * 4,
    )
    proof = prove_orbit(system, UNIQUE_ORBIT | {"near": [0, 0, 0, 0]})
    assert proof.claims[0]["stability"] == "undecided"
    assert has_multiplier(proof.claims[0], cmath.exp(2j * math.pi * math.sqrt(3)))
    forgery = proof.certificate | {"claims": [proof.claims[0] | {"stability": "elliptic"}]}
    assert "determinant 1" in rigorous.verify(forgery).error


def test_a_range_of_energies_bounds_each_period():
    system = edit_system(
        hamiltonian="(px^2 + py^2 + y^2)/2",
        energy="E",
        parameters={"E": ["4.4999", "4.5001"]},
        periodic=["x"],
    )
    [claim] = prove_orbit(system).claims
    assert claim["stability"] == "elliptic"
    for energy in (4.4999, 4.5001):
        assert contains_value(claim["time"], 2 * math.pi / math.sqrt(2 * energy))


def test_a_forced_hamiltonian_defines_a_stroboscopic_map():
    # x'' + 2x = cos(t) has the periodic solution cos(t).
    system = {
        "variables": ["x", "p"],
        "hamiltonian": "p^2/2 + x^2 - x*cos(t)",
        "time": "t",
        "step": "2*pi",
        "domain": [[0, 2], [-1, 1]],
    }
    proof = prove_orbit(system, UNIQUE_ORBIT | {"near": [0.9, 0.1]})
    assert "flow" not in proof.certificate["system"]
    assert all(map(contains_value, proof.claims[0]["boxes"][0], [1, 0]))


def test_sympy_and_definitions_are_stored_without_derived_formulas(tmp_path):
    x, y, px, py, k, potential = sympy.symbols("x y px py k V")
    system = edit_system(
        variables=[x, y, px, py],
        hamiltonian=(px**2 + py**2) / 2 + potential,
        definitions={potential: sympy.sqrt(1 + x**2 + k * y**2 + x**2 * y**2 + y**4) ** 3},
        parameters={k: 2, "E": 2},
        energy=sympy.Symbol("E"),
    )
    proof = prove_orbit(system)
    stored = proof.certificate["system"]
    assert [name for name, _ in stored["definitions"]] == ["V"]
    assert (stored["parameters"], stored["energy"]) == ({"k": "2", "E": "2"}, "E")
    proof.report(tmp_path / "report.tex")
    assert "energy level $H = E$" in (tmp_path / "report.tex").read_text("utf-8")


@pytest.mark.parametrize("goal", [UNIQUE_ORBIT, {"kind": "periodic-orbit"}, {"kind": "entropy"}])
def test_an_energy_below_the_minimum_is_named(goal):
    with pytest.raises(NotProved, match="the energy is not attained"):
        prove_orbit(edit_system(energy=-1), goal)


def test_the_chosen_domain_is_the_allowed_region_of_a_well():
    # On x = 3 the level allows the ellipse py^2 + 4*y^2 < 1.
    hamiltonian = "(px^2 + py^2 + (x - 3)^2 + 4*y^2)/2"
    system = edit_system(hamiltonian=hamiltonian, section=None, domain=None)
    chosen = Problem(system=system, goal={"kind": "periodic-orbits", "max_period": 1}).system
    assert (chosen.variables, chosen.flow.section.offset) == (("y", "py"), "3")
    for (low, high), radius in zip(chosen.domain, (0.5, 1), strict=True):
        assert radius < min(-low, high) <= max(-low, high) < 1.25 * radius


def test_the_chosen_section_eliminates_a_quadratic_momentum():
    hamiltonian = "sqrt(1 + px^2) - 1 + (py^2 + x^2 + 2*y^2)/2"
    system = edit_system(hamiltonian=hamiltonian, section=None, domain=None)
    assert Problem(system=system, goal={"kind": "periodic-orbit"}).system.variables == ("x", "px")


def test_no_section_is_chosen_below_the_minimum():
    system = edit_system(energy=-1, section=None, domain=None)
    with pytest.raises(NotProved, match=r"not attained: .* exceeds \[system\] energy by 1"):
        prove_orbit(system, {"kind": "periodic-orbit"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow": ["px", "py", "-x", "-y"]}, "both flow and hamiltonian"),
        ({"map": ["px", "py", "-x", "-y"]}, "both map and hamiltonian"),
        ({"hamiltonian": None, "flow": ["px", "py", "-x", "-y"]}, "give hamiltonian in place"),
        ({"variables": ["x", "y", "px"]}, "even number of variables"),
        ({"variables": ["x", "px"], "hamiltonian": "px^2 + x^2"}, "2 degrees of freedom"),
        ({"hamiltonian": ["px^2", "x^2"]}, "must be one formula"),
        ({"hamiltonian": "H = px^2 + x^2"}, "only the right-hand side: write 'px"),
        ({"hamiltonian": "px^2 + abs(x)"}, "must be smooth"),
        ({"hamiltonian": "px^2 + x*cos(t)"}, "hamiltonian uses t, which is not declared"),
        ({"hamiltonian": "sqrt(1 + px^2) + x^2"}, "cannot be solved for px: .* degree 2"),
        ({"energy": "y"}, "energy may use only the parameters"),
        ({"section": {"normal": [0, 0, 1, 0]}}, "one of the positions x, y"),
        ({"section": {"normal": [1, 1, 0, 0]}}, "one of the positions x, y"),
        ({"section": None, "step": 1}, "cannot go with step or time"),
        ({"domain": [[0, 1]] * 3}, "the energy fixes px. Give sides only for y, py"),
        (
            {"hamiltonian": "px^2 + py^2 + cos(x) + x", "periodic": ["x"]},
            "the hamiltonian .* is not provably unchanged",
        ),
    ],
)
def test_invalid_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(system=edit_system(**changes), goal=UNIQUE_ORBIT)


def test_omitted_energy_is_that_of_start():
    system = edit_system(energy=None, section=None, domain=None, start=[0, 0, 3, 0])
    proof = prove_orbit(system, {"kind": "periodic-orbit", "unique": True})
    assert "energy level H = 4.5:" in str(proof)
    assert "in time, is in [6.28318530" in str(proof)
