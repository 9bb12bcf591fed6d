"""Hamilton's equations and energy levels in the checker: derived steps, wording and forgeries."""

from fractions import Fraction
from pathlib import Path

import pytest
import sympy

from rigorous.checker import load
from rigorous.checker.arithmetic.evaluation import FormulaMap
from rigorous.checker.kernel.limits import Undefined
from rigorous.checker.systems.flow_map import FlowSystem
from tests.checker.expect import DELETE, apply_edits, assert_accepted, assert_rejected

RELEASED = Path(__file__).parents[1] / "certificate/released/1"
VARIABLES = ["x", "y", "px", "py"]
POINT = [Fraction(3, 8), Fraction(5, 8), Fraction(1, 4), Fraction(-1, 2)]
HENON_HEILES = "(px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3"
BITS = 128


def load_certificate():
    """Return the proof of an elliptic orbit of Hénon-Heiles at the energy 1/8."""
    return load((RELEASED / "proved-flow-energy-level.json").read_bytes())


def create_system(hamiltonian, **keys):
    value = {"variables": VARIABLES, "hamiltonian": hamiltonian, "parameters": {}, "periodic": []}
    return FlowSystem(value | keys)


def evaluate_steps(system, outputs, point):
    function = FormulaMap(system.field.steps, outputs, [], BITS)
    box = [function.iv.enclose_range(x, x) for x in point]
    return [low / 2**BITS for low, _ in function.enclose_values(box)]


def evaluate_derivative(text, name, point):
    derivative = sympy.sympify(text).diff(sympy.Symbol(name))
    return float(derivative.subs(dict(zip(VARIABLES, point, strict=True))))


@pytest.mark.parametrize(
    "text",
    [
        HENON_HEILES,
        "px",
        "7",
        "x*x - (y - y)*px + py^0 + py^1 + px^-2",
        "x/(y + px) + py/py + x^y",
        "sqrt(x*y + px) * cbrt(y + px^2)",
        "exp(x*py) * log(y + px)",
        "sin(x*px) * cos(y - py)",
        "tan(x*py) + tanh(y*px) * atan(x - py)",
        "sinh(x*py) + asin(y*px) + atan2(y, x)",
    ],
)
def test_the_derived_field_matches_symbolic_derivatives(text):
    system = create_system(text)
    dx, dy, dpx, dpy = (evaluate_derivative(text, name, POINT) for name in VARIABLES)
    field = evaluate_steps(system, system.field.components, POINT)
    assert field == pytest.approx([dpx, dpy, -dx, -dy], rel=1e-13, abs=1e-30)


def test_the_field_is_undefined_outside_the_domain_of_a_logarithm():
    system = create_system("px^2 + log(py)")
    with pytest.raises(Undefined):
        evaluate_steps(system, system.field.components, POINT)


@pytest.mark.parametrize(("entry", "direction"), [(1, 1), (1, -1), (-2, 1), (-2, -1)])
@pytest.mark.parametrize(
    "text",
    [
        HENON_HEILES,
        "((px - y)^2 + (py + x)^2)/2",
        "(px^2 + 2*py^2 - 2*px*py*cos(x - y))/(2 + 2*sin(x - y)^2) - cos(y)",
        "9 - (px + 1)*(2*px^1 - py)*exp(y)",
    ],
)
def test_the_momentum_has_the_energy_and_the_direction(text, entry, direction):
    section = {"normal": [str(entry), "0", "0", "0"], "offset": "0", "direction": direction}
    system = create_system(text, energy="3", section=section, domain=[["0", "1"]] * 2)
    [momentum] = evaluate_steps(system, [system.field.momentum.step], POINT)
    state = [*POINT[:2], Fraction(momentum), POINT[3]]
    assert evaluate_steps(system, [system.hamiltonian], state) == pytest.approx([3], rel=1e-13)
    assert entry * direction * evaluate_derivative(text, "px", state) > 0


def test_the_theorem_states_the_hamiltonian_the_level_and_the_root():
    theorem = assert_accepted(load_certificate()).theorem
    assert f"Hamilton's equations for H = {HENON_HEILES}." in theorem
    assert "(position, momentum) are (x, px), (y, py)." in theorem
    assert "Let f(y, py) be" in theorem
    assert "H = 0.125: px is the root of that quadratic equation at which dH/dpx > 0." in theorem
    assert "It is elliptic" in theorem


def add_term(term):
    return {"system.hamiltonian": f"{HENON_HEILES} + {term}"}


@pytest.mark.parametrize(
    ("changes", "condition", "fragment"),
    [
        ({"system.flow": VARIABLES}, "syntax", "not both"),
        ({"system.hamiltonian": DELETE}, "syntax", "a flow or a hamiltonian"),
        ({"system.hamiltonian": DELETE, "system.flow": VARIABLES}, "syntax", "an energy needs"),
        (
            {"system.section": DELETE, "system.step": "1", "system.variables": VARIABLES[:3]},
            "syntax",
            "a momentum for each position",
        ),
        ({"system.section.normal": ["0", "0", "1", "0"]}, "syntax", "fix one position"),
        ({"system.section.normal": ["1", "0.5", "0", "0"]}, "syntax", "fix one position"),
        ({"system.energy": "0.125 + 0*y"}, "syntax", "must not depend on a variable"),
        ({"system.periodic": ["px"]}, "syntax", "periodic name"),
        # Each of these terms is 0 on the orbit or at the start, where only the syntax shows it.
        (add_term("max(y - 9, 0)"), "syntax", "must be smooth"),
        (add_term("floor(x/9 + 1/2)"), "syntax", "must be smooth"),
        (add_term("where(y < 9, 0, 1)"), "syntax", "must be smooth"),
        (add_term("0*px^3"), "syntax", "degree 2"),
        (add_term("0*px*px^2"), "syntax", "degree 2"),
        (add_term("0*cos(px)"), "syntax", "degree 2"),
        (add_term("0/(9 + px)"), "syntax", "degree 2"),
        ({"system.hamiltonian": "px + py^2"}, "syntax", "degree 2"),
        (add_term("0*log(y - 9)"), "integration", ""),
        ({"system.energy": "0.01"}, "integration", ""),
        ({"system.energy": "0.1250001"}, "existence", ""),
        (add_term("1e-7"), "existence", ""),
        ({"claims.0.stability": "saddle"}, "stability", ""),
        ({"claims.0.stability": "sink"}, "stability", ""),
    ],
)
def test_a_forged_energy_level_is_rejected(changes, condition, fragment):
    assert_rejected(apply_edits(load_certificate(), changes), condition, fragment)


@pytest.mark.parametrize(
    ("torque", "changes"),
    [
        ("x", {"system.periodic": ["x"], "system.section.period": "2*pi"}),
        ("y", {"system.periodic": ["y"], "system.domain.0": ["-pi", "pi"]}),
    ],
)
def test_a_periodic_field_with_an_aperiodic_hamiltonian_is_rejected(torque, changes):
    hamiltonian = {"system.hamiltonian": f"px^2 + py^2 + cos(x - y) + {torque}"}
    forgery = apply_edits(load_certificate(), changes | hamiltonian)
    assert_rejected(forgery, "periodic-field", "the hamiltonian is not seen to be periodic")
