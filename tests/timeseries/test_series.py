from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import find_peaks, savgol_filter

from rigorous.core.errors import InputError
from rigorous.problem.problem import Problem
from tests.timeseries.helpers import list_pairs, load_arrays, parse_orbits

NAN = np.nan


@pytest.mark.parametrize(
    "series",
    [
        np.array([5, 3, NAN, 1, 9]),
        np.ma.masked_equal([5, 3, 0, 1, 9], 0),
        [5, "3", None, Fraction(1), 9.0],
        [np.array([[5], [3]]), np.array([[1.0], [9.0]])],
        np.array([[[5], [3]], [[1], [9]]], dtype=np.uint8),
        np.array([(0, 5), (1, 3), (0, 1), (1, 9)], dtype=[("t", int), ("x", float)]),
    ],
)
def test_arrays_with_a_break(series):
    assert list_pairs(load_arrays(series)) == parse_orbits("5 3", "1 9")


@pytest.mark.parametrize("gap", [None, np.float32(NAN), -99.9])
def test_floats_keep_their_binary_value_in_a_list_that_holds_none(gap):
    system = load_arrays([None, 0.1, np.float32(0.3), gap, 0.7, 0.2], missing=-99.9)
    floats = load_arrays(np.array([0.1, np.float32(0.3), NAN, 0.7, 0.2]))
    assert list_pairs(system) == list_pairs(floats)
    assert list_pairs(system)[0][0] == (Fraction(0.1),)


def test_a_table_with_no_rows_is_refused():
    with pytest.raises(InputError, match="series has no rows"):
        load_arrays(np.zeros(0, dtype=[("t", float), ("x", float)]))


def test_arrays_are_copied_at_their_binary_value():
    series = np.array([0.1, 0.5])
    system = load_arrays(series)
    series[0] = 7
    assert list_pairs(system) == [((Fraction(0.1),), (Fraction(1, 2),))]


def test_images():
    system = load_arrays(np.array([1, 2, 3]), images=np.array([0.5, NAN, 0.25]))
    assert list_pairs(system) == parse_orbits("1 0.5", "3 0.25")


def test_several_files(tmp_path):
    (tmp_path / "a.txt").write_text("0.1\n0.2\n")
    np.save(tmp_path / "b.npy", np.array([0.5, 0.25]))
    system = Problem(data={"file": ["a.txt", "b.npy"]}, directory=tmp_path).system
    assert list_pairs(system) == parse_orbits("0.1 0.2", "0.5 0.25")
    assert [system.samples.describe_origin(k) for k in (1, 2)] == [
        "line 2 of a.txt",
        "row 1 of b.npy",
    ]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (np.array([1, np.inf]), "row 2"),
        (np.array([1j, 2]), "state"),
        (np.zeros((2, 5000)), "transpose"),
        ([np.zeros(2), np.ones(2)], "list of points or"),
        ([np.zeros((2, 2)), np.ones((2, 1))], "different numbers"),
        ([], "array"),
        ("a.csv", "under file"),
    ],
)
def test_unusable_arrays(series, message):
    with pytest.raises(InputError, match=message):
        load_arrays(series)


def test_skip_applies_to_each_run_but_not_after_a_missing_value(load):
    assert list_pairs(load("9\n1\n2\nNA\n3\n4\n\n9\n5\n6\n", skip=1)) == parse_orbits(
        "1 2", "3 4", "5 6"
    )


def test_no_delay_vector_spans_a_break():
    series = [1, 2, 3, 4, NAN, 5, 6, 7, NAN, 8, 9, 10, 11]
    system = load_arrays(series, embedding={"dimension": 2, "delay": 2})
    assert list_pairs(system) == parse_orbits("1,3 2,4", "8,10 9,11")


def test_maxima_with_flat_tops_shoulders_and_breaks():
    series = [9, 1, 3, 3, 1, 2, 2, 4, 3, 3, 0, 8, NAN, 7, 0, 5, 0, 6, 6, 6, 0, 2, 2]
    system = load_arrays(series, section="maxima")
    assert list_pairs(system) == parse_orbits("3 4", "5 6")
    assert system.samples.rows.tolist() == [3, 8, 16, 18]


def test_maxima_come_before_the_embedding():
    system = load_arrays([0, 3, 0, 4, 0, 5, 0], section="maxima", embedding={"dimension": 2})
    assert list_pairs(system) == parse_orbits("3,4 4,5")


def test_prominence_agrees_with_scipy():
    series = np.random.default_rng(1).normal(size=2_000).cumsum()
    rows = load_arrays(series, section="maxima", prominence=2).samples.rows
    assert (rows - 1).tolist() == find_peaks(series, prominence=2)[0].tolist()


def test_prominence_is_exact_and_counts_twin_peaks_once(load):
    system = load("0.2\n0.3\n0.2\n0.9\n0.85\n0.9\n0\n", section="maxima", prominence=0.1)
    assert list_pairs(system) == parse_orbits("0.3 0.9")


def test_parabolas_recover_their_tops():
    t = np.arange(-2, 3)
    series = np.concatenate([7 - (t - 0.25) ** 2, 9 - (t - 0.5) ** 2])
    assert list_pairs(load_arrays(series, section="maxima", peak="parabola")) == parse_orbits("7 9")


@pytest.mark.parametrize(("direction", "expected"), [(1, "1 5"), (-1, "4.5 7")])
def test_hyperplane_crossings(direction, expected):
    x = [0, 4, 4, 6, 5, 2, 6, 8, 0, NAN, 9]
    y = [0, 4, 2, -2, 1, 3, 2, 0, 0, NAN, 2]
    section = {"normal": [0, 2], "offset": 2, "direction": direction}
    assert list_pairs(load_arrays(np.column_stack([x, y]), section=section)) == parse_orbits(
        expected
    )


def test_a_touch_is_not_a_crossing_and_a_scalar_is_embedded_first():
    series = [-1, 0, -1, 1, 3, -1, 1, 5]
    system = load_arrays(series, embedding={"dimension": 2}, section={"normal": [1, 0]})
    assert list_pairs(system) == parse_orbits("2 3")


def test_minima_are_exact_and_have_a_prominence(load):
    text = "0.9\n0.1\n0.5\n0.45\n0.8\n0.3\n0.7\n"
    assert list_pairs(load(text, section="minima")) == parse_orbits("0.1 0.45 0.3")
    assert list_pairs(load(text, section="minima", prominence=0.1)) == parse_orbits("0.1 0.3")


def test_a_section_keeps_the_coordinates_asked_for():
    series = [[-1, 0, 2], [1, 0, 4], [-1, 0, 6], [1, 0, 8]]
    section = {"normal": [1, 0, 0], "keep": 3}
    assert list_pairs(load_arrays(np.array(series), section=section, time=False)) == parse_orbits(
        "3 7"
    )


@pytest.mark.parametrize("window", [7, 301])
def test_smoothing_agrees_with_scipy_and_spans_no_break(window):
    first, second = np.random.default_rng(2).normal(size=(2, 400))
    system = load_arrays(np.r_[first, NAN, second], smooth={"window": window, "order": 3})
    half = window // 2
    expected = [savgol_filter(part, window, 3)[half:-half] for part in (first, second)]
    assert system.samples.points.to_floats()[:, 0] == pytest.approx(
        np.concatenate(expected), abs=1e-8
    )
    assert len(system.samples) == 2 * (400 - window)
    assert system.readings[0].points.to_floats()[:, 0].tolist() == [*first, *second]


def test_upsampling_recovers_the_peaks_of_a_coarse_sine():
    system = load_arrays(np.sin(0.9 * np.arange(100)), upsample=32, section="maxima")
    assert system.samples.points.to_floats()[1:-1] == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"smooth": 6}, "odd window"),
        ({"smooth": {"window": 5, "order": 4}}, "more than order"),
        ({"smooth": 101}, "no pair"),
        ({"upsample": 2, "periods": 1}, "cannot be combined"),
        ({"section": {"normal": [1, 0], "keep": [1, 2]}}, "not all of them"),
    ],
)
def test_unusable_steps(keys, message):
    with pytest.raises(InputError, match=message):
        load_arrays(np.sin(np.arange(50)), **keys)


def test_logarithms_come_last_and_break_at_zero():
    system = load_arrays([-3, 1, -3, 4, -3, 0, -3, 2, -3, 8, -3], section="maxima", scale="log")
    points = np.exp(system.samples.points.to_floats()[:, 0])
    assert points[system.samples.first] == pytest.approx([1, 2])
    assert points[system.samples.second] == pytest.approx([4, 8])


def test_compression_is_detected_by_content_and_not_by_suffix(tmp_path):
    (tmp_path / "unpacked.csv.gz").write_text("0.1\n0.2\n")
    system = Problem(data={"file": "unpacked.csv.gz"}, directory=tmp_path).system
    assert list_pairs(system) == parse_orbits("0.1 0.2")
