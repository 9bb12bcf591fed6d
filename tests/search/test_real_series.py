from fractions import Fraction as F

import pytest

import rigorous

FIXED = {"kind": "periodic-orbit", "period": 1}


def prove_file(path, goal=FIXED, **data):
    return rigorous.prove({"data": {"file": str(path)} | data, "goal": goal}, workers=1)


@pytest.mark.parametrize("hint", [{}, {"near": [14.7]}])
@pytest.mark.parametrize(("c", "noise"), [(3, 0.2), (4, 0.15), (4, 0.3), (5, 0.5), (10, 0.6)])
def test_amplitude_has_a_conditional_fixed_point(series_dir, c, noise, hint):
    path = series_dir / "amplitude.dat"
    proof = prove_file(path, FIXED | hint, section="maxima", lipschitz=c, noise=noise)
    (((low, high),),) = proof.claims[1]["boxes"]
    assert proof.assurance == "conditional"
    assert 13 < F(low) < 14.7 < F(high) < 16


@pytest.mark.parametrize(("c", "noise"), [(2, 0.001), (5, 1e-5), (50, 1e-4)])
def test_a_thick_return_map_contradicts_a_small_noise_bound(series_dir, c, noise):
    with pytest.raises(rigorous.NotProved, match=r"contradict.*line \d+ of .* and line \d+ of"):
        prove_file(
            series_dir / "electrochemical_13.csv", section="maxima", lipschitz=c, noise=noise
        )


def test_the_lasers_slow_spiral_is_no_fixed_point(series_dir):
    with pytest.raises(rigorous.NotProved):
        prove_file(series_dir / "santafe_laser_cont.dat", section="maxima")


@pytest.mark.parametrize("name", ["amplitude.dat", "textbook_4.csv"])
def test_suggest_and_a_goal_give_period_two(series_dir, name):
    problem = rigorous.suggest(series_dir / name).problem(goal=FIXED | {"period": 2})
    (first,), (second,) = rigorous.prove(problem, workers=1).claims[-1]["boxes"]
    low, high = sorted([list(map(F, first)), list(map(F, second))])
    assert low[1] < high[0]


def test_the_blowflies_are_no_map_of_the_line(series_dir):
    with pytest.raises(rigorous.NotProved, match="contradict"):
        prove_file(
            series_dir / "blowflies.csv", columns=["count"], run="set", lipschitz=2, noise=10
        )
