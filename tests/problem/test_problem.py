import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

from rigorous.core.errors import InputError
from rigorous.goals.connections.goal import OrbitHint
from rigorous.goals.registry import GOALS, get_goal_class
from rigorous.problem import data, method, system
from rigorous.problem.problem import Problem, as_problem

TEXT = """title = "Hénon"
[system]
variables = ["x", "y"]
map = ["1 + y - a*x^2", "b*x"]
parameters = { a = 1.4, b = [0.3, "1/3"] }
domain = [[-1.5, 1.5], [-0.4, 0.4]]
"""
LINE = {"variables": ["x"], "map": ["a*x"], "parameters": {"a": 2}, "domain": [[0, 1]]}
OVERSIZED = ["9" * 5000, "0x" + "f" * 5000, "[" * 5000, "{" + "a." * 50_000 + "a = 1}"]
DOCS = Path(__file__).parents[2] / "docs/reference"
PAGES = ("problem-files.md", "data-files.md")
MANUAL = "\n".join((DOCS / page).read_text(encoding="utf-8") for page in PAGES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_are_read_exactly_in_any_unicode_form(tmp_path, encoding):
    file = tmp_path / "henon.toml"
    file.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    problem = as_problem(file)
    assert problem.title == "Hénon"
    assert problem.system == as_problem(TEXT).system
    assert problem.system.parameters["a"] == (Fraction(7, 5), Fraction(7, 5))
    assert problem.system.ranges == {"b": (Fraction(3, 10), Fraction(1, 3))}


def test_windows_1252_file_is_decoded(tmp_path):
    (tmp_path / "old.toml").write_bytes(TEXT.encode("cp1252"))
    assert as_problem(tmp_path / "old.toml").title == as_problem(TEXT).title


def test_unreadable_files(tmp_path):
    (tmp_path / "binary.toml").write_bytes(TEXT.encode() + bytes(1))
    for name, message in [
        ("binary.toml", "not a text file"),
        ("no.toml", "cannot read"),
        ("", "read"),
    ]:
        with pytest.raises(InputError, match=message):
            as_problem(str(tmp_path / name))


@pytest.mark.parametrize(
    "value",
    [1.4, "1.4", "7/5", Decimal("1.4"), np.float32(1.4), sympy.Rational(7, 5), sympy.Float(1.4)],
)
def test_number_representations_are_equal(value):
    problem = as_problem({"system": {**LINE, "parameters": {"a": value}}})
    assert problem.system.parameters["a"][0] == Fraction(7, 5)


@pytest.mark.parametrize(
    "value",
    [
        "true",
        "nan",
        "-inf",
        "1e999999999",
        "1e-99999999999999999999",
        '"1/0"',
        "1979-05-27",
        *OVERSIZED,
    ],
    ids=lambda value: value[:12],
)
def test_invalid_parameter_value_is_rejected(value):
    with pytest.raises(InputError):
        as_problem(TEXT.replace("1.4", value))


@pytest.mark.parametrize(
    ("suffix", "message"),
    [
        ("[goals]", "did you mean 'goal'"),
        ("[data]", "exactly one"),
        ("periodic = ['z']", "not a variable"),
        ("[goal]\nkind = 'entropie'", "did you mean 'entropy'"),
        ("[goal]\nkind = 'periodic-orbits'\nperiod = 2", "did you mean 'max_period'"),
        ("[goal]\nkind = 'periodic-orbit'\nperiod = 1.5", "whole number"),
        ("[goal]\nkind = 'periodic-orbit'\nnear = [1]", "2 entries"),
        ("[goal]\nkind = 'conley-index'", "near and region"),
        ("[goal]\nkind = 'morse-graph'\n[method]\nepsilon = 1", "direct enclosure"),
        ("[method]\nspaceing = 1", "did you mean 'spacing'"),
        ("[method]\nspacing = 0", "positive"),
        ("[method]\nspacing = 1/20", "in quotes"),
        ("[method]\nenclosure = 'direct'\nalpha = 1", "alpha needs 'witness'"),
        ("[method]\nenclosure = 'witness'\naspect = [1, 2]", "only to the direct"),
        ("[method]\nlandmarks = 'maxmin'\noffset = [0, 0]", "only to lattice"),
        ("[method]\nlandmarks = 'max-min'", "did you mean 'maxmin'"),
        ("[method]\nlandmarks = [[0, 1], [1, 1], [0.0, '2/2']]", "rows 1 and 3"),
        ("[method]\nlandmarks = [[0, 1, 2]]", "2 coordinates"),
    ],
)
def test_errors_name_the_cause(suffix, message):
    with pytest.raises(InputError, match=message):
        as_problem(TEXT + suffix)


@pytest.mark.parametrize("variables", [[], ["x"] * 65, ["a"], ["pi"], ["x y"], ["x", "x"]])
def test_bad_variables(variables):
    with pytest.raises(InputError, match=r"variables|name"):
        Problem(system={**LINE, "variables": variables})


def test_defaults():
    problem = Problem(system=LINE, goal={"kind": "periodic-orbit"})
    assert (problem.goal.period, problem.method.enclosure) == (1, "direct")
    assert Problem(system=LINE, method={"delta": 0.1}).method.enclosure == "witness"
    assert repr(problem) == "<Problem: (x) -> (a*x); goal periodic-orbit; direct enclosure>"


def test_connecting_orbit():
    ends = {"from": {"near": [0.5]}, "to": {"period": 2}}
    found = Problem(system=LINE, goal={"kind": "connecting-orbit", **ends}).goal
    assert (found.source, found.target) == (OrbitHint(1, (Fraction(1, 2),)), OrbitHint(2))


def test_landmarks_are_exact_and_relative_to_the_problem_file(tmp_path):
    (tmp_path / "l.txt").write_text("x y\n0.1 0\n0.2 0\n0.3 0\n0.4 0\n0.5 0\n0.6 0\n")
    (tmp_path / "p.toml").write_text(TEXT + "[method]\nlandmarks = 'l.txt'", encoding="utf-8")
    chosen = Problem.from_file(tmp_path / "p.toml").method
    assert (chosen.enclosure, chosen.landmarks.get_point(2)) == ("witness", (Fraction(3, 10), 0))
    listed = Problem(system=LINE, method={"landmarks": [0.1, "1/3"]}).method.landmarks
    assert listed.to_integers() == ([[3], [10]], 30)


def make_cylinder_map(formulas, period=1):
    domain = [[0, period], [-1, 1]]
    table = {"variables": ["x", "y"], "map": formulas, "domain": domain, "periodic": ["x"]}
    return Problem(system={**table, "parameters": {"k": [1, 2]}}).system


@pytest.mark.parametrize(
    "formula", ["2*x + y", "x + k*sin(2*pi*x)/(2*pi)", "-x*3 + tan(pi*x)", "cos(x*4*pi^2/(2*pi))"]
)
def test_maps_of_the_cylinder(formula):
    assert make_cylinder_map([formula, "y*cos(2*pi*(x - y))"]).periods == (1, None)


@pytest.mark.parametrize("formula", ["1.5*x", "k*x", "x*y", "x^2", "sin(pi*x)", "pi*x", "abs(x)"])
def test_non_periodic_formula_is_rejected(formula):
    with pytest.raises(InputError, match="formula for x"):
        make_cylinder_map([formula, "y"])


def test_non_periodic_component_must_be_shift_invariant():
    with pytest.raises(InputError, match=r"formula for y.*unchanged"):
        make_cylinder_map(["x", "y + x"])


@pytest.mark.parametrize("period", [6.283185307, 6.28])
def test_rounded_two_pi_period_is_rejected(period):
    system = {"variables": "x", "map": "x + sin(x)", "domain": [0, period], "periodic": "x"}
    with pytest.raises(InputError, match=r'0, "2\*pi"'):
        Problem(system=system)


def test_manual_examples_load(tmp_path):
    heights = [1, 3, 1, 4, 1, 5, 2, 6, 1] * 20
    rows = "".join(f"{t},{z},{t * t % 7 - 3},{t * t % 5}\n" for t, z in enumerate(heights))
    (tmp_path / "series.csv").write_text("t,z,x,y\n" + rows)
    blocks = re.findall("```(toml|python)\n(.*?)```", MANUAL, re.S)
    assert len(blocks) >= 4
    for language, text in blocks:
        names = {}
        if language == "toml":
            names["problem"] = Problem.from_toml(text, tmp_path)
        else:
            exec(text, names)
        assert any(isinstance(value, Problem) for value in names.values()), text


def test_the_manual_has_every_key():
    kinds = {kind: get_goal_class(kind).keys for kind in GOALS}
    keys = {*system.KEYS, *data.KEYS, *method.KEYS, *kinds}.union(*kinds.values())
    assert {key for key in keys if not re.search(f"`{key}( = .*)?`", MANUAL)} == set()


def test_input_paths_list_every_file_that_was_read(tmp_path):
    paths = [tmp_path / name for name in ("run.toml", "series.csv", "landmarks.csv")]
    paths[0].write_text('data.file = "series.csv"\nmethod.landmarks = "landmarks.csv"\n')
    paths[1].write_text("0.1\n0.7\n0.3\n")
    paths[2].write_text("0\n1\n")
    assert Problem.from_file(paths[0]).input_paths == tuple(paths)
    assert Problem(data={"series": [1, 3, 2]}, method={"landmarks": "maxmin"}).input_paths == ()
