"""The goal `equilibria`, against closed forms and mpmath."""

import gzip
import json
import logging
import math
import re
from fractions import Fraction
from itertools import product

import mpmath
import pytest

from rigorous import InputError, NotProved, Problem, prove
from rigorous.checker import verify_bytes
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL

GOAL = {"kind": "equilibria"}


def make_system(variables, flow, domain, **keys):
    return {"variables": variables.split(), "flow": flow, "domain": domain, **keys}


LORENZ = make_system(
    "x y z",
    ["10*(y - x)", "x*(r - z) - y", "x*y - 8/3*z"],
    [[-30, 30], [-30, 30], [-1, 60]],
    parameters={"r": 28},
)


def prove_counted(system):
    """Return the equilibrium claims of a compressed certificate, which must count them."""
    text = search_certificate(Problem(system=system, goal=GOAL), SERIAL)
    verdict = verify_bytes(gzip.compress(text), 1)
    assert verdict.valid, verdict.error
    count, *equilibria = verdict.claims
    assert count == {"kind": "equilibrium-count", "count": len(equilibria)}
    return equilibria


def contains_point(box, point):
    sides = zip(box, point, strict=True)
    return all(Fraction(low) <= Fraction(str(x)) <= Fraction(high) for (low, high), x in sides)


def assert_equilibria(system, expected):
    """`expected` has the point and the unstable dimension of each equilibrium, in order."""
    claims = prove_counted(system)
    assert len(claims) == len(expected)
    for claim, (point, unstable_dimension) in zip(claims, expected, strict=True):
        assert contains_point(claim["box"], point), claim["box"]
        assert claim["unstable_dimension"] == unstable_dimension
    return claims


def test_lorenz_has_three_equilibria_with_known_eigenvalues():
    root = math.sqrt(72)
    expected = [((-root, -root, 27), 2), ((0, 0, 0), 1), ((root, root, 27), 2)]
    _, origin, focus = assert_equilibria(LORENZ, expected)
    spectra = [
        [(-11 + math.sqrt(1201)) / 2, -8 / 3, (-11 - math.sqrt(1201)) / 2],
        mpmath.polyroots([3, 41, 304, 4320]),
    ]
    for claim, spectrum in zip((origin, focus), spectra, strict=True):
        ordered = sorted(map(complex, spectrum), key=lambda z: (-z.real, -z.imag))
        for rectangle, z in zip(claim["eigenvalues"], ordered, strict=True):
            assert contains_point([rectangle["real"], rectangle["imaginary"]], (z.real, z.imag))
            assert Fraction(rectangle["real"][1]) - Fraction(rectangle["real"][0]) < 1e-6


@pytest.mark.parametrize(
    "keys", [{"step": 0.1}, {"section": {"normal": [0, 0, 1]}}, {"time": "t"}, {"start": [1, 1, 1]}]
)
def test_keys_for_other_goals_do_not_change_the_claims(keys):
    assert prove_counted(LORENZ | keys) == prove_counted(LORENZ)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        pytest.param(
            make_system("x y", ["x*(1 - x/0.3) - x*y", "y*(x - 0.1)"], [[0, 0.3], [0, 2]]),
            [((0, 0), 1), (("0.1", "2/3"), 0), (("0.3", 0), 1)],
            id="corners-of-the-domain",
        ),
        pytest.param(
            make_system("x y", ["x*(y - 2)", "2 - y^2 - x"], [[0, 1], [0, 3]]),
            [((0, math.sqrt(2)), 0)],
            id="irrational-point-on-an-axis",
        ),
        pytest.param(
            make_system("x", ["x^2 - 2"], [[0, 1.41421356237]]), [], id="just-outside-the-domain"
        ),
        pytest.param(make_system("x", ["x^2 + 1e-12"], [[-1, 1]]), [], id="near-fold"),
        pytest.param(
            make_system("x", ["x^2 - 1e-30"], [[-1, 1]]),
            [(("-1e-15",), 0), (("1e-15",), 1)],
            id="close-pair",
        ),
        pytest.param(
            make_system("x y", ["x*(1 - y)", "y*(x - 1)"], [[0, 5], [0, 5]]),
            [((0, 0), 1), ((1, 1), None)],
            id="centre",
        ),
        pytest.param(
            make_system("x v", ["v", "-sin(x) - v"], [[0, "2*pi"], [-3, 3]], periodic=["x"]),
            [((0, 0), 0), ((math.pi, 0), 1)],
            id="angle",
        ),
        pytest.param(
            make_system("x", ["sin(2*pi*x)"], [[0, 1]], periodic=["x"]),
            [((0,), 1), ((0.5,), 0)],
            id="rational-period",
        ),
        pytest.param(
            make_system("x", ["x^1.5 - 2*x"], [[0, 9]]), [((0,), 0), ((4,), 1)], id="real-power"
        ),
        pytest.param(
            make_system("h", ["2 - sqrt(h)"], [[0, 9]]), [((4,), 0)], id="unbounded-derivative"
        ),
        pytest.param(
            make_system("x", ["where(x < 0, 1, 2) - x"], [[-3, 3]]), [((2,), 0)], id="jump"
        ),
        pytest.param(make_system("x", ["abs(x) - 3*x"], [[-1, 1]]), [((0,), None)], id="kink"),
        pytest.param(
            make_system("u", ["u/(1 - exp(-u)) - 1"], [[-9, 9]]),
            [((0,), 1)],
            id="at-a-removable-singularity",
        ),
        pytest.param(
            make_system("u", ["sin(u)/u"], [[-4, 4]]),
            [((-math.pi,), 1), ((math.pi,), 0)],
            id="sinc",
        ),
        pytest.param(
            make_system("x y", ["1e-9 - 1e12*x*y", "1e12*x*y - 1e3*y"], [[0, 1], [0, 1e-3]]),
            [(("1e-9", "1e-12"), 0)],
            id="badly-scaled",
        ),
    ],
)
def test_equilibria_agree_with_closed_forms(system, expected):
    assert_equilibria(system, expected)


def test_narrow_spike_is_not_missed():
    system = make_system("x", ["0.5 + 0.75*exp(-((x - 1.1)/0.01)^2) - x"], [[0, 2]])
    assert [claim["unstable_dimension"] for claim in prove_counted(system)] == [0, 1, 0]


def test_hodgkin_huxley_has_one_equilibrium():
    def compute_gates(v):
        rates = [
            ((v + 40) / 10 / (1 - mpmath.exp(-(v + 40) / 10)), 4 * mpmath.exp(-(v + 65) / 18)),
            (0.07 * mpmath.exp(-(v + 65) / 20), 1 / (1 + mpmath.exp(-(v + 35) / 10))),
            ((v + 55) / 100 / (1 - mpmath.exp(-(v + 55) / 10)), mpmath.exp(-(v + 65) / 80) / 8),
        ]
        return [opening / (opening + closing) for opening, closing in rates]

    def compute_current(v):
        m, h, n = compute_gates(v)
        return 10 - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.387)

    flow = [
        "10 - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.387)",
        "0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m",
        "0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
        "0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
    ]
    voltage = mpmath.findroot(compute_current, -60)
    system = make_system("V m h n", flow, [[-100, 60], *[[0, 1]] * 3])
    assert_equilibria(system, [((voltage, *compute_gates(voltage)), 2)])


def test_six_variables_have_an_equilibrium_on_every_face():
    names = "abcdef"
    flow = [f"{name}*(1 - {name})*(1 + {names[index - 1]})" for index, name in enumerate(names)]
    expected = [(corner, corner.count(0)) for corner in product((0, 1), repeat=6)]
    assert_equilibria(make_system(" ".join(names), flow, [[0, 1]] * 6), expected)


def test_claims_hold_throughout_a_parameter_range():
    system = make_system("x", ["x*(r - x^2)"], [[0, 3]], parameters={"r": [3.9, 4.1]})
    origin, other = assert_equilibria(system, [((0,), 1), ((math.sqrt(3.9),), 0)])
    assert contains_point(other["box"], [math.sqrt(4.1)])
    assert contains_point([origin["eigenvalues"][0]["real"]], [4.1])


@pytest.mark.parametrize(
    ("system", "message", "proved_point"),
    [
        (make_system("x", ["x^2*(x - 1)"], [[-1, 2]]), "vanishes at (x) = (0)", (1,)),
        (
            make_system("x", ["1/(x - 0.3) - 1"], [[-2, 2]]),
            "near (x) = (0.3), as at a pole",
            (1.3,),
        ),
        (make_system("x", ["x - 2 + 0*log(x)"], [[-1, 3]]), "may be undefined", (2,)),
        (make_system("x", ["x - 2 + 1/x - 1/x"], [[-1, 3]]), "may be undefined", (2,)),
        (make_system("x", ["sign(x) - x"], [[-0.5, 2]]), "where it jumps", (1,)),
        (make_system("x", ["sin(pi*x)"], [[0.5, 1]]), "either side of the domain's", (1,)),
        (
            make_system("x y", ["x*(1 - x^2 - y^2)", "y*(1 - x^2 - y^2)"], [[-2, 2]] * 2),
            "curve of equilibria",
            (0, 0),
        ),
    ],
)
def test_undecided_part_is_located_and_no_count_is_claimed(system, message, proved_point, caplog):
    with caplog.at_level(logging.WARNING):
        proof = prove({"system": system, "goal": GOAL}, workers=1)
    [claim] = proof.claims
    assert contains_point(claim["box"], proved_point)
    assert message in proof.incomplete
    assert message in caplog.text


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (make_system("x y", ["y - x", "x - y"], [[0, 1]] * 2), "if a quantity is conserved"),
        (make_system("x", ["0"], [[0, 1]]), "curve of equilibria"),
        (make_system("x", ["r - x^2"], [[-3, 3]], parameters={"r": [-1, 2]}), "narrow the range"),
        (make_system("x", ["x"], [[0, 1e60]]), "rescale the variables"),
    ],
)
def test_nothing_is_claimed_without_an_isolated_equilibrium(system, message):
    with pytest.raises(NotProved, match=message):
        search_certificate(Problem(system=system, goal=GOAL), SERIAL)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"system": make_system("x", ["cos(t) - x"], [0, 1], time="t")}, "depends on the time t"),
        ({"system": {"variables": ["x"], "map": ["x"], "domain": [0, 1]}}, "needs a differential"),
        ({"system": LORENZ, "method": {"spacing": 1}}, "spacing is about cells"),
    ],
)
def test_errors_name_the_cause(tables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem(goal=GOAL, **tables)


def test_theorem_states_the_extension_of_the_field():
    system = make_system("u", ["sin(u)/u - 1 + u"], [[-1, 1]])
    text = search_certificate(Problem(system=system, goal=GOAL), SERIAL)
    assert "takes its limit at a removable singularity" in verify_bytes(text, 1).theorem
    assert "step" not in json.loads(text)["system"]


def test_fixed_point_of_a_step_names_this_goal(caplog):
    system = make_system("x y", ["-x", "-2*y"], [[-1, 1]] * 2, step=0.5)
    goal = {"kind": "periodic-orbit", "near": [0, 0], "unique": True}
    with caplog.at_level(logging.WARNING):
        search_certificate(Problem(system=system, goal=goal), SERIAL)
    assert 'kind = "equilibria"' in caplog.text


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"flow": ["y", "4*x - x^3 - y"]}, [((-2, 0), 0), ((0, 0), 1), ((2, 0), 0)]),
        (
            {"flow": ["x*(1 - x/4) - x*y/(1 + x)", "y*(x/(1 + x) - 0.5)"]},
            [((0, 0), 1), ((1, 1.5), 2), ((4, 0), 1)],
        ),
        ({"flow": ["1/x - x", "-y"]}, [((1, 0), 0)]),
        ({"flow": ["1/x - x", "-y"], "start": [-3, 1]}, [((-1, 0), 0)]),
        ({"flow": lambda u: (300 - u[0], u[0] - u[1])}, [((300, 300), 0)]),
        (
            {"flow": ["1 - x", "-y"], "section": {"normal": [0, 1]}, "domain": [[5, 6]]},
            [((1, 0), 0)],
        ),
    ],
)
def test_omitted_domain_contains_the_equilibria_and_no_pole(keys, expected):
    assert_equilibria({"variables": ["x", "y"], **keys}, expected)


def test_omitted_domain_has_one_period_of_an_angle():
    claims = prove_counted({"variables": ["x", "v"], "flow": ["v", "-v - sin(x)"]})
    assert sorted(claim["unstable_dimension"] for claim in claims) == [0, 1]


def test_omitted_domain_is_requested_if_no_equilibrium_is_found():
    problem = Problem(system={"variables": ["x"], "flow": ["1 + x^2"]}, goal=GOAL)
    with pytest.raises(NotProved, match=r"give \[system\] domain"):
        search_certificate(problem, SERIAL)


@pytest.mark.parametrize(
    ("rate", "expected"), [("z", "It is linearly unstable"), ("-z", "Its stability is undecided")]
)
def test_nonhyperbolic_equilibrium_is_unstable_if_an_eigenvalue_is_positive(rate, expected):
    system = make_system("x y z", ["y", "-x", rate], [[-1, 1]] * 3)
    text = search_certificate(Problem(system=system, goal=GOAL), SERIAL)
    assert expected in verify_bytes(text, 1).theorem
