import numpy as np
import pytest

from rigorous.problem.problem import Problem


@pytest.mark.parametrize(
    ("keys", "points", "stretches"),
    [
        ({"file": "amplitude.dat"}, 5_000, 1),
        ({"file": "amplitude.dat", "section": "maxima"}, 152, 1),
        ({"file": "santafe_laser_cont.dat"}, 9_093, 1),
        ({"file": "electrochemical_13.csv", "section": "maxima"}, 301, 1),
        ({"file": "sunspots_monthly.csv", "columns": "Sunspots", "missing": -1}, 3_297, 1),
        ({"file": "sunspots_monthly.csv", "columns": "C5", "missing": -1}, 2_469, 1),
        ({"file": "blowflies.csv"}, 858, 5),
    ],
)
def test_sizes(series_dir, keys, points, stretches):
    system = Problem(data=keys, directory=series_dir).system
    assert system.dimension == 1
    assert (len(system.samples.points), len(system.samples)) == (points, points - stretches)


def test_blowflies_break_at_the_missing_day_and_between_experiments(series_dir):
    samples = Problem(data={"file": series_dir / "blowflies.csv"}).system.samples
    assert np.delete(samples.rows, samples.second).tolist() == [2, 71, 277, 388, 499]
