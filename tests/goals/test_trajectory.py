"""The goal `trajectory`, against closed forms."""

import re
from fractions import Fraction

import mpmath as mp
import pytest
from flint import arb, ctx

from rigorous import InputError, NotProved, Problem, prove, verify
from rigorous.goals.trajectory import diagnosis
from rigorous.goals.trajectory.claims import round_side_outward
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL
from rigorous.runtime.progress import ActivityEvent, use_listener
from tests.checker.test_documents import VALIDATOR

LORENZ = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
OSCILLATOR = {"x": "v", "v": "-x"}


def make_problem(field, start, duration, digits=None, method=None, **keys):
    system = {"variables": list(field), "flow": list(field.values()), "start": start, **keys}
    goal = {"kind": "trajectory", "duration": duration} | ({"digits": digits} if digits else {})
    return Problem(system=system, goal=goal, method=method)


def find_claim(problem):
    verdict = verify(search_certificate(problem, SERIAL), workers=1)
    assert verdict.valid, verdict.error
    [claim] = verdict.claims
    return claim


def assert_encloses(claim, compute_expected, digits=15):
    with mp.workdps(digits + 100):
        for (low, high), expected in zip(claim["box"], compute_expected(), strict=True):
            assert mp.mpf(low) <= expected <= mp.mpf(high)
            assert Fraction(high) - Fraction(low) <= Fraction(1, 10**digits)


def compute_dosed_amount():
    decay = mp.exp(-mp.mpf(4))
    return [(1 - mp.exp(-1)) * mp.exp(-3) * (1 + decay + decay**2)]


CLOSED_FORMS = {
    "constant formulas": (
        make_problem(OSCILLATOR, ["sqrt(2)", 0], "2pi/3"),
        lambda: [-mp.sqrt(2) / 2, -mp.sqrt(6) / 2],
    ),
    "backward in time": (
        make_problem({"x": "exp(t)"}, [0], -2, time="t"),
        lambda: [mp.exp(-2) - 1],
    ),
    "constants that only the duration uses": (
        make_problem(
            {"x": "k"}, [0], "2*T", parameters={"k": 3, "w": -4}, definitions={"T": "k/w"}
        ),
        lambda: [mp.mpf(-9) / 2],
    ),
    "growth": (make_problem({"x": "x"}, [1], 100), lambda: [mp.exp(100)]),
    "decay": (make_problem({"x": "-x"}, [1], 100), lambda: [mp.exp(-100)]),
    "a stable manifold": (
        make_problem({"x": "y", "y": "x"}, [1, -1], 60),
        lambda: [mp.exp(-60), -mp.exp(-60)],
    ),
    "just before a blow-up": (make_problem({"x": "x^2"}, [1], "0.999999"), lambda: [10**6]),
    "the logarithm of a tiny start": (
        make_problem({"x": "-x*log(x)"}, ["1e-30"], 5),
        lambda: [mp.mpf("1e-30") ** mp.exp(-5)],
    ),
    "unbalanced units": (
        make_problem({"q": "i", "i": "-1e18*q"}, [0, 1], "1e-8"),
        lambda: [mp.sin(10) / 10**9, mp.cos(10)],
    ),
    "a removable singularity": (
        make_problem({"x": "sin(t)/t"}, [0], 10, time="t"),
        lambda: [mp.si(10)],
    ),
    "a start on a kink": (make_problem({"v": "1 - v*abs(v)"}, [0], 2), lambda: [mp.tanh(2)]),
    "a start and an end on a jump": (
        make_problem({"x": "v", "v": "-sign(x)"}, [0, 1], 6),
        lambda: [0, -1],
    ),
    "a jump backward in time": (
        make_problem({"x": "floor(t)"}, [0], -3, time="t"),
        lambda: [6],
    ),
    "a surface that jumps at another": (
        make_problem({"c": "where(mod(t, 4) < 1, 1, 0) - c"}, [0], 12, time="t"),
        compute_dosed_amount,
    ),
    "an angle past its period": (
        make_problem({"a": "2"}, [1], 10, periodic=["a"], domain=[[0, "2*pi"]]),
        lambda: [21],
    ),
    "a flow with a section": (
        make_problem(OSCILLATOR, [1, 0], 1, section={"normal": [0, 1]}, domain=[[0, 2]]),
        lambda: [mp.cos(1), -mp.sin(1)],
    ),
    "a flow with a step": (
        make_problem(OSCILLATOR, [1, 0], 1, step=3, domain=[[0, 2], [0, 2]]),
        lambda: [mp.cos(1), -mp.sin(1)],
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_enclosure_contains_the_closed_form(name):
    problem, compute_expected = CLOSED_FORMS[name]
    assert_encloses(find_claim(problem), compute_expected)


@pytest.mark.parametrize("digits", [1, 300])
def test_digits_are_decimal_places(digits):
    claim = find_claim(make_problem({"x": "x"}, [1], 9, digits))
    assert_encloses(claim, lambda: [mp.exp(9)], digits)


def test_many_variables():
    field = {f"x{k}": f"x{(k + 1) % 12}" for k in range(12)}
    claim = find_claim(make_problem(field, [1] * 12, "1/8", 6))
    assert_encloses(claim, lambda: [mp.exp(0.125)] * 12, 6)


def test_hamiltonian():
    system = {"variables": ["q", "p"], "hamiltonian": "p^2/2 + 2*q^2", "start": [1, 0]}
    claim = find_claim(Problem(system=system, goal={"kind": "trajectory", "duration": 1}))
    assert_encloses(claim, lambda: [mp.cos(2), -2 * mp.sin(2)])


def test_chaotic_solution_agrees_with_mpmath():
    def evaluate_field(time, state):
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3]

    claim = find_claim(make_problem(LORENZ, [1, 1, 1], 1, 10))
    with mp.workdps(16):
        expected = mp.odefun(evaluate_field, 0, [1, 1, 1])(1)
    assert_encloses(claim, lambda: expected, 10)


def test_proof_states_the_problem_and_returns_balls():
    proof = prove(make_problem(OSCILLATOR, [1, 0], "pi/4", 40), workers=1)
    VALIDATOR.validate(proof.certificate)
    assert "with x = 1, v = 0 at the time 0 exists until the time pi/4" in proof.theorem
    assert "x in [0.7071067811865475244008443621048490392848" in proof.theorem
    x, v = verify(proof, workers=1).final_state
    with ctx.workprec(300):
        assert x.contains(1 / arb(2).sqrt())
        assert v.contains(-1 / arb(2).sqrt())
        assert x.rad() < arb(10) ** -40


def test_final_state_is_none_without_a_trajectory():
    assert verify(b"{}", workers=1).final_state is None


def test_small_values_keep_significant_digits():
    value, radius = Fraction(1, 3 * 10**20), Fraction(1, 10**40)
    expected = Fraction(3333, 10**24), Fraction(3334, 10**24)
    assert round_side_outward((value - radius, value + radius), 3) == expected
    assert round_side_outward((-radius, radius), 3)[1] <= Fraction(1, 10**4)


@pytest.mark.parametrize(
    ("field", "start", "duration", "message"),
    [
        ({"x": "x^2"}, [1], 2, "blows up near the time 1: x "),
        ({"x": "-x^2"}, [1], -2, "blows up near the time -1: x "),
        ({"x": "exp(x)"}, [0], 2, "blows up near the time 1: x "),
        ({"x": "1 + x^2"}, [0], 10**6, "blows up near the time 1.5707963"),
        ({"x": "x"}, [1], 1000, r"\|x\| passes the limit of 1e\+77 at the time 17[78]"),
        ({"x": "1/(1 - x)"}, [0], 1, "singularity of the field near the time 0.5, where x = 1"),
        ({"h": "-sqrt(h)"}, [1], 3, "singularity of the field near the time 2,"),
        ({"x": "1/x"}, [0], 1, "singularity near its start"),
        ({"x": "0.5 - sign(x)"}, [1], 5, "sliding along a switching surface near the time 2,"),
        ({"x": "v", "v": "2 + max(0, -x)"}, [1, -2], 3, r"grazes .* the time (1|0\.99\d*),"),
        ({"x": "sign(x)"}, [0], 1, "start lies on a switching surface"),
    ],
)
def test_failure_names_its_cause_and_time(field, start, duration, message):
    with pytest.raises(NotProved, match=message):
        search_certificate(make_problem(field, start, duration), SERIAL)


@pytest.mark.parametrize(
    ("field", "start", "duration", "cause", "step_range"),
    [
        ({"x": "1e6*(1 - x*y)", "y": "0.1"}, [1, 1], 10, "too stiff", (5e5, 2e7)),
        ({"x": "1 - x^2"}, [0], 10**9, "too stiff", (1e8, 2e9)),
        (OSCILLATOR, [1, 0], 10**8, "duration is too long", (1e7, 2e8)),
    ],
)
def test_step_count_is_forecast(field, start, duration, cause, step_range, monkeypatch):
    monkeypatch.setattr(diagnosis, "_FORECAST_WORK", 2_000)
    with pytest.raises(NotProved, match=cause) as failure:
        search_certificate(make_problem(field, start, duration), SERIAL)
    step_count = float(re.search(r"needs about (\S+) steps", str(failure.value))[1])
    assert step_range[0] < step_count < step_range[1]


def test_precision_is_forecast():
    with pytest.raises(NotProved, match=r"needs about 2[89],\d{3} bits"):
        search_certificate(make_problem({"x": "y", "y": "x"}, [1, -1], 20_000), SERIAL)


def test_time_limit_gives_the_time_reached():
    problem = make_problem(LORENZ, [1, 1, 1], 100, method={"time_limit": 0.05})
    with pytest.raises(NotProved, match=r"at the time \S+: the time limit"):
        search_certificate(problem, SERIAL)


def test_progress_is_the_fraction_of_the_duration():
    events = []
    with use_listener(events.append):
        search_certificate(make_problem(OSCILLATOR, [1, 0], 100), SERIAL)
    fractions = [event.fraction for event in events if isinstance(event, ActivityEvent)]
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.1 < 0.8 < fractions[-1] <= 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": None}, r"needs \[system\] start"),
        ({"duration": 0}, "duration must be between"),
        ({"duration": "1e30"}, "duration must be between"),
        ({"duration": "x"}, "duration must be a number"),
        ({"digits": 301}, "digits"),
        ({"parameters": {"k": [1, 2]}}, "gives a range for k"),
        ({"method": {"spacing": 1}}, "is about cells"),
    ],
)
def test_invalid_input_is_refused(keys, message):
    defaults = {"start": [1], "duration": 1, "parameters": {"k": 1}}
    with pytest.raises(InputError, match=message):
        make_problem({"x": "k*x"}, **defaults | keys)
