"""Sounds, MATLAB files and workbooks."""

import io
import random
import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat, wavfile

from rigorous.core.errors import InputError
from rigorous.timeseries import workbooks
from tests.timeseries.helpers import list_pairs, parse_orbits

X = np.array([5, -3, 8, 1, 9, 2])
ORBIT = parse_orbits("5 -3 8 1 9 2")


def make_wav(samples):
    stream = io.BytesIO()
    wavfile.write(stream, 8000, samples)
    return stream.getvalue()


def make_mat(compressed=False, **variables):
    stream = io.BytesIO()
    savemat(stream, variables, do_compression=compressed)
    return stream.getvalue()


def make_workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


COLUMN = [[x] for x in X.tolist()]


@pytest.mark.parametrize("kind", [np.int16, np.int32, np.float32])
def test_a_sound_has_a_column_for_each_channel(load, kind):
    assert list_pairs(load(make_wav(X.astype(kind)))) == ORBIT
    assert list_pairs(load(make_wav(np.column_stack([X * X, X]).astype(kind)), columns=2)) == ORBIT


@pytest.mark.parametrize(
    ("variables", "keys"),
    [
        ({"x": X, "rate": 100, "remark": "first try"}, {}),
        ({"t": np.arange(6) / 10, "x": X[:, None]}, {}),
        ({"x": X, "other": np.eye(3)}, {"variable": "x"}),
        ({"x": X, "y": X * X}, {"columns": "x"}),
        ({"run": {"x": X, "gains": [1, 2]}}, {"variable": "run.x"}),
        ({"table": np.column_stack([np.arange(6), X])}, {}),
    ],
)
def test_matlab_variables(load, variables, keys):
    assert list_pairs(load(make_mat(True, **variables), **keys)) == ORBIT


def test_a_wide_matlab_matrix_has_a_point_in_each_column(load):
    system = load(make_mat(orbit=np.tile([X, X * X], 5)))
    assert (system.dimension, len(system.samples)) == (2, 29)


def test_a_workbook_with_a_title_dates_and_a_gap(load):
    days = [datetime(2021, 3, 1) + timedelta(days=k) for k in range(6)]
    rows = zip([None] * 6, days, [0.1, 0.7, "#N/A", 0.3, 1e-7, 2], strict=True)
    content = make_workbook(
        notes=[["none"]], log=[["Tank 3"], [], [None, "day", "level\n(m)"], *rows]
    )
    system = load(content)
    assert list_pairs(system) == parse_orbits("0.1 0.7", "0.3 1e-7 2")
    assert (system.columns, system.samples.describe_origin(0)) == (
        ("level (m)",),
        "row 4 of series.csv",
    )


def test_a_sheet_is_selected_by_name_or_number(load):
    content = make_workbook(a=[[1], [2]], b=COLUMN, along=[X.tolist()])
    for sheet in ("b", 3, "along"):
        assert list_pairs(load(content, sheet=sheet)) == ORBIT


def make_zip_archive():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("x.npy", "")
    return stream.getvalue()


REFUSALS = [
    (make_wav(X.astype(np.int16))[:-4], {}, "shorter than its header"),
    (make_wav(X.astype(np.int16))[:20], {}, "not a usable .wav"),
    (make_mat(x=X, y=X[:3]), {}, r"x \(1×6\), y \(1×3\); state variable"),
    (make_mat(signal=X), {"variable": "signl"}, "did you mean 'signal'"),
    (make_mat(z=X * 1j), {}, "no vector or matrix of real numbers"),
    (make_mat(x=X)[:-9], {}, "damaged MATLAB"),
    (b"MATLAB 7.3 MAT-file" + bytes(600), {}, "'-v7'"),
    (make_workbook(a=COLUMN, b=COLUMN), {}, "'a', 'b'; state sheet"),
    (make_workbook(data=COLUMN), {"sheet": "dta"}, "did you mean 'data'"),
    (make_workbook(a=[*COLUMN, ["x1"], [4]]), {}, "row 7.*'x1'"),
    (make_workbook(a=COLUMN)[:-30], {}, "damaged workbook"),
    (make_zip_archive(), {}, "not an .xlsx"),
    ("1\n2\n", {"sheet": 1}, "only to .xlsx"),
    ("1\n2\n", {"variable": "x"}, "only to MATLAB"),
]


@pytest.mark.parametrize(("content", "keys", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_refusals_name_the_cause(load, content, keys, message):
    with pytest.raises(InputError, match=message):
        load(content, **keys)


def test_a_matlab_array_of_unknown_type_does_not_crash_the_program(load):
    content = bytearray(make_mat(x=X.astype(float)))
    type_of_values = content.index(X.astype(float).tobytes()) - 8
    content[type_of_values] = 0
    with pytest.raises(InputError, match="damaged MATLAB"):
        load(bytes(content))


def test_streamed_wav_has_placeholder_sizes(load):
    content = bytearray(make_wav(X.astype(np.int16)))
    content[4:8] = content[40:44] = b"\xff" * 4
    assert list_pairs(load(bytes(content))) == ORBIT


def test_matlab_string_object_is_skipped(load):
    def encode_element(data_type, payload):
        return struct.pack("<II", data_type, len(payload)) + payload + bytes(-len(payload) % 8)

    opaque_class = encode_element(6, struct.pack("<II", 17, 0))
    names = b"".join(encode_element(1, name) for name in (b"label", b"MCOS", b"string"))
    reference = make_mat(r=np.array([[0xDD000000], [2], [1], [1], [1], [1]], dtype=np.uint32))[128:]
    assert (
        list_pairs(load(make_mat(x=X) + encode_element(14, opaque_class + names + reference)))
        == ORBIT
    )


def test_workbook_durations_are_times(load):
    hours = [22, 23, 24, 26, 27, 28]
    rows = [[timedelta(hours=hour), x] for hour, x in zip(hours, X.tolist(), strict=True)]
    assert list_pairs(load(make_workbook(log=[["time", "x"], *rows]))) == parse_orbits(
        "5 -3 8", "1 9 2"
    )


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_UNPACKED_SIZE", "expands"), ("MAX_CELLS", "cells")]
)
def test_a_workbook_has_limits(load, monkeypatch, limit, message):
    monkeypatch.setattr(workbooks, limit, 5)
    with pytest.raises(InputError, match=message):
        load(make_workbook(a=COLUMN))


@pytest.mark.parametrize(
    "make", [lambda: make_wav(X.astype(np.int16)), lambda: make_workbook(a=COLUMN)]
)
def test_damage_anywhere_is_read_or_refused(load, make):
    generator, original, refused = random.Random(0), make(), 0
    for _ in range(30):
        content = bytearray(original)
        content[generator.randrange(len(content))] ^= 0xFF
        try:
            load(bytes(content))
        except InputError:
            refused += 1
    assert refused > 0
