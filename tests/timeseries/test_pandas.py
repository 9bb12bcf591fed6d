"""Objects of pandas, and the files that it exports."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.timeseries.helpers import list_pairs, load_arrays, parse_orbits

VALUES = [5, 3, 8, 1, 9, 2]
STEPS = [0, 1, 2, 4, 5, 6]
DATES = pd.Timestamp("2024-01-30") + pd.to_timedelta(STEPS, unit="D")


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("delimiter", [",", "\t", ";", None])
@pytest.mark.parametrize(("width", "divisor"), [(1, 64), (2, 64), (1, 1)])
def test_default_column_labels_are_not_a_reading(load, index, delimiter, width, divisor):
    array = np.random.default_rng(0).integers(1, 200, size=(24, width))
    frame = pd.DataFrame(array / divisor if divisor > 1 else array)
    stream = io.BytesIO()
    if delimiter is None:
        frame.to_excel(stream, index=index, engine="openpyxl")
    else:
        frame.to_csv(stream, index=index, sep=delimiter)
    assert list_pairs(load(stream.getvalue())) == list_pairs(load_arrays(array / divisor))


def test_first_row_that_continues_the_data_is_a_reading(load):
    assert list_pairs(load("0,1\n0.5,0.7\n1,0.2\n1.5,0.9\n2,0.1\n")) == parse_orbits(
        "1 0.7 0.2 0.9 0.1"
    )
    assert list_pairs(load("0\n3\n1\n5\n")) == parse_orbits("0 3 1 5")
    assert list_pairs(load("0.0\n0.3\n0.1\n0.5\n")) == parse_orbits("0 0.3 0.1 0.5")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(STEPS),
        pd.Index(STEPS, name="t") / 10,
        DATES,
        DATES.tz_localize("UTC"),
        DATES.to_period("D"),
        pd.to_timedelta(STEPS, unit="ms"),
        pd.MultiIndex.from_product([["a", "b"], range(3)]),
    ],
)
def test_gap_in_the_index_is_a_break(index):
    series = pd.Series(VALUES, index=index, name="x")
    assert list_pairs(load_arrays(series)) == parse_orbits("5 3 8", "1 9 2")
    assert list_pairs(load_arrays(series.to_frame(), columns=1)) == parse_orbits("5 3 8", "1 9 2")
    assert list_pairs(load_arrays(series, time=False, run=False)) == parse_orbits("5 3 8 1 9 2")
