import tomllib
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.signal import lfilter

import rigorous
from rigorous.cli import main
from rigorous.diagnostics.suggest import trials
from rigorous.diagnostics.suggest.problem_text import to_toml
from tests.flows import long


def make_noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def make_logistic_orbit(count, rate=3.9):
    orbit = [0.3]
    for _ in range(count + 99):
        orbit.append(rate * orbit[-1] * (1 - orbit[-1]))
    return np.array(orbit[100:])


@cache
def make_roessler_series():
    def field(state, _):
        x, y, z = state
        return -y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)

    x = odeint(field, [1, 1, 1], np.arange(0, 3100, 0.15))[700:, 0]
    return x + 0.002 * x.std() * make_noise(len(x))


@pytest.fixture(scope="module")
def from_flow():
    return rigorous.suggest(make_roessler_series())


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A chaotic column between times and noise, in a directory whose name TOML must escape."""
    monkeypatch.chdir(tmp_path)
    file = tmp_path / 'raw "é"' / "tank.csv"
    file.parent.mkdir()
    table = np.column_stack([np.arange(1500), make_logistic_orbit(1500), make_noise(1500)])
    np.savetxt(file, table, "%.5f", ",", header="t,level,hum", comments="")
    return file


def test_a_flow_gets_a_section_with_one_return_a_cycle(from_flow):
    system = from_flow.problem().system
    assert "section" in from_flow.data
    assert system.dimension == 1
    assert len(system.samples) == pytest.approx(3000 / 5.86, rel=0.02)


def test_the_goal_can_be_replaced(from_flow):
    problem = from_flow.problem(goal={"kind": "periodic-orbit", "period": 2})
    proof = rigorous.prove(problem, workers=1)
    assert proof.assurance == "combinatorial"
    assert any(claim.get("period") == 2 for claim in proof.claims)


def test_no_two_samples_contradict_the_bounds_and_they_are_tight(from_flow):
    samples = from_flow.problem().system.samples
    x, y = (samples.points.to_floats()[ends, 0] for ends in (samples.first, samples.second))
    assert from_flow.bounds
    for lipschitz, bound in from_flow.bounds:
        excess = np.abs(y - y[:, None]) - float(lipschitz) * np.abs(x - x[:, None])
        assert excess.max() / 2 <= bound <= 1.2 * excess.max() / 2


def test_an_array_is_saved_beside_its_problem(from_flow, tmp_path):
    from_flow.save(tmp_path / "flow.toml")
    saved, direct = rigorous.Problem.from_file(tmp_path / "flow.toml"), from_flow.problem()
    assert saved.system.lipschitz is None
    assert saved.goal == direct.goal
    assert np.array_equal(saved.system.samples.points.values, direct.system.samples.points.values)


@long
def test_one_coordinate_of_a_plane_map_is_embedded():
    orbit = [0.1, 0.1]
    for _ in range(5000):
        orbit.append(1 - 1.4 * orbit[-1] ** 2 + 0.3 * orbit[-2])
    table = rigorous.suggest(orbit[100:]).data
    assert table["embedding"] == {"dimension": 2, "delay": 1}
    assert "section" not in table


STEPS = np.arange(4000)
NO_MAPS = {
    "white noise": (make_noise(2000), "like noise"),
    "duplicated noise": (np.tile(make_noise(300), 12), "like noise.*3,300 rows repeating"),
    "noisy duplicates": (np.tile(make_noise(300), 12) + 0.003 * make_noise(3600, 1), "like noise"),
    "red noise": (lfilter([1], [1, -0.9], make_noise(3000)), "like noise"),
    "resonant noise": (lfilter([1], [1, -1.9, 0.98], make_noise(4000)), "noise"),
    "shuffled chaos": (
        np.random.default_rng(0).permutation(make_logistic_orbit(1000)),
        "like noise",
    ),
    "random walk": (make_noise(3000).cumsum(), "drifts"),
    "trend": (STEPS**2.0, "drifts"),
    "noisy sine": (np.sin(0.3 * STEPS) + 0.05 * make_noise(4000), "periodic"),
    "two tones": (np.sin(0.3 * STEPS) + 0.7 * np.sin(0.3 * 2**0.5 * STEPS), "periodic"),
    "rotation": (STEPS * 2**0.5 % 1, "periodic"),
    "noisy 4-cycle": (make_logistic_orbit(1000, 3.5) + 0.003 * make_noise(1000), "periodic"),
    "few cycles": (np.sin(0.02 * STEPS), "too few returns"),
    "short": (make_logistic_orbit(30), "too short"),
    "constant": (np.ones(100), "constant"),
    "all breaks": (np.where(STEPS % 2, np.nan, make_noise(4000)), "too few pairs"),
}


@pytest.mark.parametrize("kind", NO_MAPS)
def test_a_series_with_no_map_is_refused_with_the_reason(kind):
    series, reason = NO_MAPS[kind]
    with pytest.raises(rigorous.NoMapFound, match=reason):
        rigorous.suggest(series)


def test_the_command_writes_a_problem_that_works_from_anywhere(data, tmp_path):
    problem = tmp_path / "out" / "tank.toml"
    assert main(["suggest", str(data), "-o", "out/tank.toml", "--plot", "map.svg"]) == 0
    assert tomllib.loads(problem.read_text("utf-8"))["data"] == {
        "file": '../raw "é"/tank.csv',
        "time": "t",
        "columns": ["level"],
    }
    assert "<svg" in (tmp_path / "map.svg").read_text("utf-8")
    assert rigorous.prove(problem, workers=1).assurance == "combinatorial"

    text = problem.read_text("utf-8").replace("# lipschitz =", "lipschitz =", 1)
    problem.write_text(text.replace("# noise =", "noise =", 1), "utf-8")
    assert rigorous.prove(problem, workers=1).assurance == "conditional"


def test_a_different_file_is_replaced_only_on_request(data, tmp_path):
    suggestion, problem = rigorous.suggest(data, columns="level"), tmp_path / "problem.toml"
    edited = suggestion.text + "# edited\n"
    problem.write_text(edited, "utf-8")
    with pytest.raises(rigorous.InputError, match="exists already"):
        suggestion.save(problem)
    assert problem.read_text("utf-8") == edited
    suggestion.save(problem, overwrite=True)
    suggestion.save(problem)
    assert problem.read_text("utf-8") == suggestion.text
    with pytest.raises(rigorous.InputError, match="overwrite the input"):
        suggestion.save(data, overwrite=True)


def test_a_map_with_no_reached_goal_gives_status_1(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(trials, "_is_reached", lambda problem, goal: False)
    np.savetxt("noisy.txt", make_logistic_orbit(200) + 0.01 * make_noise(200))
    assert main(["suggest", "noisy.txt", "-o", "noisy.toml"]) == 1
    output = capsys.readouterr()
    assert "no goal was reached" in output.err
    assert "rigorous prove" not in output.out + (tmp_path / "noisy.toml").read_text("utf-8")


def test_duplicated_chaos_is_still_a_map():
    suggestion = rigorous.suggest(np.tile(make_logistic_orbit(600), 3))
    assert suggestion.goal_reached
    assert "1,200 rows repeating" in suggestion.reasons[-1]


def test_no_map_gives_status_1_and_no_file(data, tmp_path, capsys):
    assert main(["suggest", str(data), "--set", "columns=hum", "-o", "hum.toml"]) == 1
    assert "No map found" in capsys.readouterr().err
    assert not (tmp_path / "hum.toml").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "colums=2"], "did you mean 'columns'"),
        (["--set", "columns"], "KEY=VALUE"),
        (["--plot", "map.bmp"], ".png"),
        (["--force", "-o", 'raw "é"/tank.csv'], "overwrite the input"),
    ],
)
def test_bad_options_give_status_2(data, capsys, options, message):
    assert main(["suggest", str(data), *options]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("value", [Fraction(1, 3), Fraction(-7, 10**30), 10**40 + 1, 4 * 10**19])
def test_numbers_are_written_exactly(value):
    read = tomllib.loads(f"value = {to_toml(value)}", parse_float=Fraction)["value"]
    assert Fraction(read) == value
