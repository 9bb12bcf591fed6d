"""The ways in which people write a map, and the text that the certificate gets."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

from rigorous import InputError, Problem
from rigorous.certificate.systems import encode_formula
from rigorous.numerics.formula.parser import convert_to_certificate_grammar


def build_system(formulas, variables="x", domain=None, **keys):
    domain = domain or [[0, 1]] * len(variables)
    table = {"variables": list(variables), "map": formulas, "domain": domain, **keys}
    return Problem(system=table).system


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("1+ y -a*x**2", "1+ y -a*x**2"),
        ("sinh(x)/e + where(x<1, 2, y)", "sinh(x)/e + where(x<1, 2, y)"),
        ("1 − a·x² + y⁻¹", "1 - a*x^2 + y^(-1)"),
        ("np.sin(2π*x)/(2*math.pi)", "sin(2*pi*x)/(2*pi)"),
        ("e^-x^2 + np.e", "exp(-x^2) + e"),
        ("pow(x + 1, -y)*ln(x)", "(x + 1)^(-y)*log(x)"),
        ("np.arctan2(y, x) - 1/np.square(x - y)", "atan2(y, x) - 1/(x - y)^2"),
        ("2/sec(x) - expm1(x)", "2/(1/cos(x)) - (exp(x) - 1)"),
        ("y + 2*x % 1", "y + mod(2*x, 1)"),
        ("y + 2*x mod 1", "mod(y + 2*x, 1)"),
        ("y + x (mod 2π)", "mod(y + x, 2*pi)"),
        ("(a*x) // 1 + mod2pi(y)", "floor(a*x) + mod(y, 2*pi)"),
        ("(x + y) // 2", "floor((x + y)/2)"),
        ("x < 0.5 ? a*x : a*(1-x)", "where(x < 0.5, a*x, a*(1 - x))"),
        ("1 if x ≤ 0 else 2 if y > 0 else 3", "where(x <= 0, 1, where(y > 0, 2, 3))"),
        ("where(0 < x < 1, a, y)", "where(0 < x, where(x < 1, a, y), y)"),
        ("np.where((x < 0) | ~(y < 0), 1, 2)", "where(x < 0, 1, where(y < 0, 2, 1))"),
        ("a*(x > y)", "a*where(x > y, 1, 0)"),
        ("1 - a*|x - y| + √(x)", "1 - a*abs(x - y) + sqrt(x)"),
        ("x.^2 .* x./y", "x^2*x/y"),
    ],
)
def test_spellings_are_normalised(typed, written):
    assert convert_to_certificate_grammar(typed, ["x", "y", "a"]) == written
    assert convert_to_certificate_grammar(written, ["x", "y", "a"]) == written


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("x % 2*pi", "add brackets"),
        ("1/2π", r"2\*x, not 2x"),
        ("√x^2", "could be"),
        ("||x| - |1||", "unexpected"),
        ("where(x, 1, 2)", "must be a comparison"),
        ("where(x == 0, 1, 2)", "cannot use =="),
        ("log(x, 2)", "one argument"),
        ("math.remainder(x, 1)", "unknown function"),
        ("__import__('os')", "unexpected"),
        ("np.__dict__", "unknown name"),
        ("х", r"unknown name .*\\u0445"),
        ("x" + " % 1" * 200, "nested"),
    ],
)
def test_ambiguous_formula_is_rejected(typed, message):
    with pytest.raises(InputError, match=message):
        build_system(typed)


@pytest.mark.parametrize("typed", ["sinc(x)", "cosec(x)", "x1", "exp1(x)"])
def test_unknown_name_has_no_suggestion(typed):
    with pytest.raises(InputError, match="unknown") as refusal:
        build_system(typed)
    assert "did you mean" not in str(refusal.value)


def test_unicode_names_are_preserved():
    system = build_system(
        ["θ₁*x[1]", "µ + x[ 0 ]*速"], ["x[0]", "x[1]"], parameters={"θ₁": 2, "μ": 1, "速": 3}
    )
    assert system.formulas == ("θ₁*x[1]", "μ + x[0]*u901f")
    assert system.make_float_evaluator()(np.array([1.0, 5.0])).tolist() == [10, 4]


@pytest.mark.parametrize(
    "names", [["o", "ο"], ["v", "ν"], ["х"], ["ехр"], ["п"], ["З"], ["ϕ", "φ"]]
)
def test_confusable_names_are_rejected(names):
    with pytest.raises(InputError, match=r"looks like|twice"):
        build_system("x", parameters=dict.fromkeys(names, 1))


def test_declared_name_shadows_builtin():
    names = {"e": 2, "ln": 3, "mod": 5, "where": 7, "not": 11, "sinh": 13}
    assert (
        build_system("e^2*ln*mod*where*not*sinh*x", parameters=names).enclose_image(((1, 1),))[0][0]
        == 60060
    )
    assert build_system("e*np.e", parameters=names).formulas == ("e*exp(1)",)
    with pytest.raises(InputError, match="needs the function mod"):
        build_system("x % 1", parameters=names)


def test_definitions_are_ordered_and_only_those_used_are_kept():
    definitions = {"kick": "k*x", "spare": "1/x", "k": "2*a"}
    system = build_system(
        "kick + b", definitions=definitions, parameters={"a": [1, 2], "b": "1 - a"}
    )
    order = [name for name, _ in system.definitions]
    assert sorted(order) == ["b", "k", "kick"]
    assert order.index("k") < order.index("kick")
    assert system.make_float_evaluator()(np.array([0.0])) == [-0.5]
    with pytest.raises(InputError, match="circular definitions"):
        build_system("u", definitions={"u": "v + x", "v": "u"})


@pytest.mark.parametrize(
    ("side", "written"),
    [
        ([0, "2*pi"], ["0", "2*pi"]),
        (["-π", "L/2"], ["-pi", "pi"]),
        ([0, 2 * math.pi], ["0", "2*pi"]),
        ([-sympy.pi / 2, 3 * sympy.pi / 2], ["-0.5*pi", "1.5*pi"]),
    ],
)
def test_an_angle_in_radians(side, written):
    system = build_system("x + 1 + sin(x)", domain=[side], periodic="x", parameters={"L": "2π"})
    assert encode_formula(system)["domain"] == [written]
    assert system.make_float_evaluator()(np.array([2.0])) == pytest.approx(
        3 + math.sin(2), rel=1e-15
    )


def test_irrational_endpoint_is_rounded_outward():
    system = build_system("x", domain=[["-sqrt(2)", "pi"]])
    assert system.domain == ((Fraction("-1.414214"), Fraction("3.141593")),)


@pytest.mark.parametrize(
    ("formulas", "periodic", "written"),
    [
        (["(2*x + y) % 1.0", "(x + y) % 1"], "xy", ["2*x + y", "x + y"]),
        (["mod(x + y, 1)", "y/2 + sin(2*pi*x)"], "x", ["x + y", "y/2 + sin(2*pi*x)"]),
        (["2*x - floor(2*x)", "y"], "x", ["2*x", "y"]),
        (["mod(x + mod(y + x, 1), 1)", "mod(y + x, 1)"], "xy", ["x + (y + x)", "y + x"]),
        (["mod(1.8*x, 1)", "y"], "", ["mod(1.8*x, 1)", "y"]),
        (["mod(2*x, 1)", "(y + floor(2*x))/2"], "", ["mod(2*x, 1)", "(y + floor(2*x))/2"]),
        (["mod(2*x, 0.5)", "y"], "", ["mod(2*x, 0.5)", "y"]),
        (["mod(2*x, 1)", "y/2 + x"], "", ["mod(2*x, 1)", "y/2 + x"]),
    ],
)
def test_a_variable_taken_modulo_its_side_wraps_if_that_gives_a_map(formulas, periodic, written):
    system = build_system(formulas, "xy")
    assert (system.periodic, list(system.formulas)) == (tuple(periodic), written)


def test_stated_periodic_variables_are_respected():
    assert build_system("2*x % 1", periodic=[]).formulas == ("mod(2*x, 1)",)
    assert build_system("x + (x % 1)^2", periodic="x").formulas == ("x + (mod(x, 1))^2",)
    with pytest.raises(InputError, match="leave out periodic"):
        build_system("1.5*x % 1", periodic="x")


def test_a_box_given_by_its_corners():
    with pytest.raises(InputError, match=r"did you mean \[\[0, 3\], \[0, 2\]\]"):
        build_system(["x", "y"], "xy", [[0, 0], [3, 2]])


def test_sympy_matrices_pieces_and_rounded_floats(caplog):
    x, y = sympy.symbols("x y")
    pieces = sympy.Piecewise((sympy.sinh(y), (x < 0) & (y > 1)), (sympy.floor(x), True))
    system = build_system(sympy.Matrix([0.1 * (x + 3 * y), pieces]), [x, y])
    assert "0.30000000000000004" in caplog.text
    images = system.make_float_evaluator()(np.array([[-1, 2], [2.5, 2]]))
    assert images[:, 1] == pytest.approx([math.sinh(2), 2])
