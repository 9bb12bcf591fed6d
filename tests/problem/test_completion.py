import logging
import math
import tomllib

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rigorous import InputError, NotProved, Problem, prove, prover
from rigorous.goals.orbits.goal import PeriodicOrbitGoal
from rigorous.numerics.formula.floats import FloatMap
from rigorous.problem.draft import format_keys
from rigorous.runtime.budget import OutOfBudget
from rigorous.runtime.executor import SERIAL
from rigorous.search.completion.recurrence import is_phase_locked
from rigorous.search.completion.trajectories import FloatField, integrate_solution
from rigorous.search.partial_results import publish_partial_result

ORBIT = {"kind": "periodic-orbit", "unique": True}
ROSSLER = {"variables": ["x", "y", "z"], "flow": ["-y - z", "x + y/5", "1/5 + z*(x - 5.7)"]}
LORENZ = {"variables": ["x", "y", "z"], "flow": ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"]}
LORENZ_POINT = [-13.7636, -19.5787, 27]


def make_planar_flow(*flow, **keys):
    return {"variables": ["x", "y"], "flow": list(flow), **keys}


def make_radial_flow(growth, **keys):
    """Return r' = r·growth(s), θ' = 1, where s = r²."""
    definitions = {"s": "x^2 + y^2", "g": growth}
    return make_planar_flow("x*g - y", "y*g + x", definitions=definitions, **keys)


def complete_problem(system, goal=ORBIT) -> Problem:
    problem, _ = next(Problem(system=system, goal=goal).iterate_completions())
    return problem


def measure_return(system):
    """Return the time from the chosen `start` to the section, after checking that it is fixed."""
    point = np.array(system.start.estimate)[system.flow.kept_axes]
    low, high = np.array(system.domain, float).T
    assert ((low < point) & (point < high)).all()
    orbits = system.integrate_orbits(point[None])
    assert (abs(orbits.images[0] - point) < 1e-6 * (high - low)).all()
    return orbits.times[0]


def get_failure(system, goal=ORBIT):
    with pytest.raises(NotProved) as failure:
        prover.search_certificate(Problem(system=system, goal=goal), SERIAL)
    return str(failure.value)


def test_equations_alone_prove_a_cycle_and_the_choice_is_stated(caplog):
    problem = {"system": make_radial_flow("1 - s"), "goal": ORBIT}
    with caplog.at_level(logging.INFO, "rigorous"):
        proof = prove(problem, workers=1)
    assert "in time, is in [6.283185307" in str(proof)
    [line] = [message for message in caplog.messages if message.startswith("choosing ")]
    keys = tomllib.loads(f"keys = {{ {line.removeprefix('choosing ')} }}")["keys"]
    assert keys["section"]["offset"] == 0
    pasted = Problem(system=problem["system"] | keys).system
    assert pasted.domain == Problem(**problem).system.domain
    assert prove(problem, workers=2).certificate == proof.certificate


@pytest.mark.parametrize(
    ("system", "period"),
    [
        (make_planar_flow("y", "100*(1 - x^2)*y - x"), 162.837071),
        (make_planar_flow("-y", "x - (1 - x^2)*y"), 6.663287),
        (make_planar_flow("1e-9 + 1e3*x^2*y - 4*x", "1e15*(3*x - 1e3*x^2*y)"), 7.156920),
        (
            make_planar_flow("x*(1 - x/18) - 3*x*y/(1 + x)", "1.5*x*y/(1 + x) - y/2"),
            78.020006,
        ),
        ({"variables": ["x", "y", "z"], "flow": ["y", "(1 - x^2)*y - x + z", "-z/20"]}, 6.663287),
    ],
    ids=["relaxation", "repelling", "disparate sizes", "near extinction", "decaying variable"],
)
def test_a_cycle_is_a_fixed_point_of_the_chosen_section(system, period):
    assert measure_return(complete_problem(system).system) == pytest.approx(period, rel=1e-6)


def test_a_start_near_an_unstable_wave_selects_that_wave():
    names = [f"x{index}" for index in range(40)]
    flow = [f"({names[i - 39]} - {names[i - 2]})*{names[i - 1]} - x{i} + 1" for i in range(40)]
    start = [1 + 0.1 * math.cos(0.4 * math.pi * i) + 1e-3 * math.sin(i * i) for i in range(40)]
    system = complete_problem({"variables": names, "flow": flow, "start": start}).system
    assert measure_return(system) == pytest.approx(4.374610, rel=1e-6)


@pytest.mark.parametrize("period", [1, 2])
def test_near_in_the_full_state_selects_a_section_with_the_requested_period(period):
    problem = complete_problem(LORENZ, ORBIT | {"near": LORENZ_POINT, "period": period})
    points, duration = np.array([problem.goal.near], float), 0
    for _ in range(period):
        orbits = problem.system.integrate_orbits(points)
        points, duration = orbits.images, duration + orbits.times[0]
    assert points[0] == pytest.approx(np.array(problem.goal.near, float))
    assert duration == pytest.approx(1.5586522)


@pytest.mark.parametrize("near", [[0, 1], [1, 0], [1, 0.001]])
def test_near_in_the_full_state_is_moved_onto_a_given_section(near):
    system = make_radial_flow("1 - s", section={"normal": [0, 1]}, domain=[[0.5, 2]])
    [coordinate] = complete_problem(system, ORBIT | {"near": near}).goal.near
    assert coordinate == pytest.approx(1, abs=1e-3)


def test_the_section_avoids_a_switching_surface_and_a_removable_singularity():
    speed = "(2 + abs(x))*y/(1 - exp(-y))"
    system = make_radial_flow("1 - s", start=[1, 0])
    system["flow"] = [f"{speed}*({component})" for component in system["flow"]]
    assert float(complete_problem(system).system.flow.section.offset) != 0


def test_the_section_crosses_a_slow_manifold():
    section = complete_problem(make_planar_flow("y", "100*(1 - x^2)*y - x")).system.flow.section
    assert section.normal == (1, 0)
    assert -2 < section.direction * float(section.offset) < -1


def test_another_solution_crosses_the_chosen_section_inside_the_domain():
    system = complete_problem(ROSSLER, {"kind": "entropy"}).system
    section, field = system.flow.section, FloatMap(system.flow.program, {})

    def evaluate_section(_, point):
        return point[section.dropped_axis] - float(section.offset)

    evaluate_section.direction = section.direction
    solution = solve_ivp(
        lambda _, point: field.evaluate_map(point)[:3],
        (0, 200),
        [3, 3, 0],
        events=evaluate_section,
        rtol=1e-6,
    )
    points = solution.y_events[0][5:, system.flow.kept_axes]
    low, high = np.array(system.domain, float).T
    assert len(points) >= 27  # One loop takes about 6 units of time.
    assert ((low < points) & (points < high)).all()
    assert (high - low).max() < 2 * np.ptp(points, axis=0).max()


def test_a_domain_is_chosen_for_a_given_section():
    system = make_radial_flow("1 - s", section={"normal": [0, 2], "direction": -1})
    [(low, high)] = Problem(system=system).system.domain
    assert -1.5 < low < -1 < high < -0.5


def test_a_full_domain_is_searched_for_attracting_and_repelling_cycles():
    system = make_radial_flow("(s - 1)*(3 - s)", domain=[[-2.5, 2.5]] * 2)
    goal = {"kind": "periodic-orbits", "max_period": 1}
    low, high = sorted(map(abs, complete_problem(system, goal).system.domain[0]))
    assert 0 < low < 1 < math.sqrt(3) < high <= 2.5


def test_a_full_domain_is_searched_for_a_saddle_cycle():
    system = {"variables": ["x", "y", "z"], "flow": ["y", "z", "1 - y - x^2/2"]}
    completed = complete_problem(system | {"domain": [[-2, 2]] * 3}).system
    assert measure_return(completed) == pytest.approx(6.6499337)


def test_a_section_is_chosen_on_an_energy_level():
    system = {
        "variables": ["x", "y", "p", "q"],
        "hamiltonian": "(p^2 + q^2 + x^2 + y^2)/2 + x^2*y - y^3/3",
        "energy": "1/8",
    }
    completed = complete_problem(system, ORBIT | {"near": [0, 0.3, 0.42, 0]}).system
    assert measure_return(completed) == pytest.approx(6.075616)


@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        (("cos(t) - x", "x - y"), True),
        (("y", "cos(t) - 2*x"), False),
        (("cos(t) - x", "0.01"), False),
    ],
)
def test_only_a_periodic_response_is_phase_locked(flow, expected):
    system = Problem(system=make_planar_flow(*flow, time="t")).system
    field = FloatField(system.program, system.parameters, np.zeros(2))
    solution = integrate_solution(field, np.ones(2), 100, 2 * math.pi, 5_000)
    assert is_phase_locked(field, solution.select_tail(3 / 4), 2 * math.pi) == expected


def test_a_late_blow_up_is_not_phase_locked():
    system = Problem(system=make_planar_flow("x^2", "cos(2*pi*t)", time="t")).system
    field = FloatField(system.program, system.parameters, np.zeros(2))
    solution = integrate_solution(field, np.array([1 / 20.5, 0]), 100, 1, 5_000)
    assert not is_phase_locked(field, solution.select_tail(3 / 4), 1)


def test_compartments_that_decay_together_stay_positive():
    flow = ["(1 - S)/50 - 1800*S*I", "1800*S*I - 36*E", "36*E - 100*I"]
    problem = Problem(
        system={"variables": ["S", "E", "I"], "flow": flow}, goal={"kind": "equilibria"}
    )
    field = FloatField(problem.declared_system.program, {}, np.zeros(3))
    solution = integrate_solution(field, np.array([0.7, 0.3, 0.1]), 8, None, 5_000)
    assert solution.times[-1] >= 8
    assert (solution.points[::3] > 0).all()


def test_the_step_is_the_common_period_of_the_forcing():
    system = complete_problem(make_planar_flow("cos(2*t/3) - x", "sin(t) - y", time="t")).system
    assert system.flow.step == "6*pi"
    for (low, high), fixed in zip(system.domain, (9 / 13, -1 / 2), strict=True):
        assert fixed - 0.5 < low < fixed < high < fixed + 0.5


@pytest.mark.parametrize("keys", [{}, {"periodic": ["x"]}])
def test_a_rotating_angle_gives_a_periodic_section(keys):
    system = complete_problem(make_planar_flow("y", "3 - y - sin(2*pi*x)", **keys)).system
    assert (system.variables, system.flow.section.period) == (("y",), "1")


def test_a_morse_graph_keeps_its_domain_and_gets_a_short_step():
    system = make_radial_flow("(s - 1)*(3 - s)", domain=[[-2.5, 2.5]] * 2)
    completed = complete_problem(system, {"kind": "morse-graph"}).system
    assert (completed.flow.step, completed.domain) == ("0.05", ((-2.5, 2.5),) * 2)


@pytest.mark.parametrize("keys", [{"near": [0.01, 0]}, {"region": [[-0.4, 0.4]] * 2}])
def test_the_index_of_an_equilibrium_uses_a_step(keys):
    problem = {"system": make_planar_flow("y", "x - y"), "goal": {"kind": "conley-index"} | keys}
    assert "Betti numbers (0, 1, 0)" in str(prove(problem, workers=1))


def test_a_map_gets_a_domain_around_the_attractor_of_start():
    henon = {"variables": ["x", "y"], "map": ["1 - 1.4*x^2 + y", "0.3*x"], "start": [0, 0]}
    sides = np.array(Problem(system=henon).system.domain, float)
    ratios = sides / [[-1.2847, 1.2730], [-0.3854, 0.3819]]
    assert ((ratios > 1) & (ratios < 1.5)).all()
    assert "escapes at iterate" in get_failure(henon | {"start": [5, 0]})


def test_a_circle_map_gets_the_whole_circle():
    system = {"variables": ["x"], "map": ["mod(x + sin(x)/2, 2*pi)"], "start": [1]}
    assert Problem(system=system).system.angles == (0,)


def test_a_python_function_is_traced_when_the_problem_is_created():
    radius = 2

    def evaluate_field(state):
        x, y = state
        growth = radius**2 - x**2 - y**2
        return x * growth - y, y * growth + x

    problem = Problem(system={"variables": ["x", "y"], "flow": evaluate_field}, goal=ORBIT)
    radius = 5
    assert np.linalg.norm(problem.system.start.estimate) == pytest.approx(2)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (make_planar_flow("1 - x", "2 - y"), "all converge to an equilibrium, such as (1, 2)"),
        (make_planar_flow("y", "-x - y/100"), "all converge to an equilibrium, such as (0, 0)"),
        (make_planar_flow("1 + x^2", "-y"), "all escape, growing fastest in x"),
        (make_planar_flow("-x", "-sign(y)"), "may slide along a jump"),
        (make_planar_flow("-1", "log(x)"), "the field is undefined"),
    ],
)
def test_a_flow_without_recurrence_is_diagnosed(system, message):
    failure = get_failure(system)
    assert message in failure
    assert 'kind = "equilibria"' in failure


def test_the_advice_omits_keys_that_are_given():
    system = make_planar_flow("-x", "-y", start=[1, 1], domain=[[-2, 2]] * 2)
    assert get_failure(system).endswith('use [goal] kind = "equilibria"')


def test_a_section_that_no_cycle_crosses_is_diagnosed():
    system = make_radial_flow("1 - s", section={"normal": [1, 0], "offset": 1000})
    assert "do not cross the section" in get_failure(system)


@pytest.mark.parametrize(
    ("system", "goal", "message"),
    [
        (make_planar_flow("cos(t)", "cos(pi*t)", time="t"), ORBIT, "no exact period"),
        (make_planar_flow("y", "-x", domain=[[0, 1]]), ORBIT, "a side for every variable"),
        (make_planar_flow("y", "-x"), ORBIT | {"near": [1]}, r"\[goal\] near must have 2"),
        (make_planar_flow("y", "-x"), ORBIT | {"period": 0}, r"\[goal\] period"),
        ({"variables": ["x"], "map": ["x/2"]}, ORBIT, "needs the key 'domain', or 'start'"),
    ],
)
def test_invalid_tables_are_rejected_before_any_search(system, goal, message):
    with pytest.raises(InputError, match=message):
        Problem(system=system, goal=goal)


def test_a_failed_proof_is_retried_on_other_sections(monkeypatch):
    sections = []

    def reject_section(self, strategy, executor):
        sections.append(strategy.system.flow.section)
        raise NotProved(f"failure {len(sections)}")

    monkeypatch.setattr(PeriodicOrbitGoal, "search_map", reject_section)
    failure = get_failure(make_radial_flow("1 - s"))
    assert len(set(sections)) == 3
    assert failure.startswith("with the chosen section = { normal = ")
    assert failure.endswith(": failure 1")


def test_a_partial_result_is_about_the_completed_system(monkeypatch):
    search_map = PeriodicOrbitGoal.search_map

    def publish_and_time_out(self, strategy, executor):
        publish_partial_result(search_map(self, strategy, executor), "1 orbit", "more remain")
        raise OutOfBudget("the time limit was reached")

    monkeypatch.setattr(PeriodicOrbitGoal, "search_map", publish_and_time_out)
    monkeypatch.setattr(prover, "run_supervised", lambda search, *_: search())
    proof = prove({"system": make_radial_flow("4 - s", start=[0, 3]), "goal": ORBIT}, workers=1)
    assert proof.incomplete
    assert "in time, is in [6.283185307" in str(proof)


def test_chosen_keys_are_formatted_as_toml():
    keys = {"step": "2*pi", "periodic": ["x"], "domain": [["-pi", "pi"], [0, 1]]}
    assert tomllib.loads(f"keys = {{ {format_keys(keys)} }}")["keys"] == keys
