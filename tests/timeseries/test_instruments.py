"""Times, instruments' exports, and series along a line."""

import numpy as np
import pytest

from rigorous.core.errors import InputError
from tests.timeseries.helpers import list_pairs, load_arrays, parse_orbits

VALUES = [f"0.{k * k * 37 % 101:03}" for k in range(1, 25)]
ORBIT = parse_orbits(" ".join(VALUES))


def format_lines(pattern):
    """One line a value. The pattern may hold its number k, a time t and the value x."""
    rows = (pattern.format(k=k, t=f"{(k - 5) / 1000:.3e}", x=x) for k, x in enumerate(VALUES))
    return "".join(row + "\n" for row in rows)


def add_side_settings(settings, pattern):
    padded = [*settings, *[",,"] * len(VALUES)]
    rows = zip(padded, format_lines(pattern).splitlines(), strict=False)
    return "".join(f"{setting},{row}\n" for setting, row in rows)


LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    "Date\t2021/03/04\n***End_of_Header***\t\n\t\n"
)
SEGMENT = (
    "Channels\t1\t\nSamples\t24\t\nDate\t2021/03/04\t\nDelta_X\t0.001\t\n"
    "***End_of_Header***\t\t\nX_Value\tprobe\tComment\n"
)
SETTINGS = ["Record Length,2.4e+01,", "Sample Interval,1e-3,s", ",,", "Source,CH1,", "Yzero,0,"]
EXPORTS = {
    "labview": LABVIEW + SEGMENT + format_lines("{t}\t{x}"),
    "labview without times": LABVIEW + SEGMENT + format_lines("\t{x}"),
    "labview with decimal commas": (LABVIEW + SEGMENT + format_lines("{t}\t{x}")).replace(".", ","),
    "labview with commas": (LABVIEW + SEGMENT + format_lines("\t{x}"))
    .replace("\t", ",")
    .replace("Tab", "Comma"),
    "tektronix, settings beside": add_side_settings(SETTINGS, "  {t},  {x},"),
    "tektronix, settings above": "Model,MSO\nRecord Length,24,\n\nTIME,CH1\n"
    + format_lines("{t},{x}"),
    "rigol": "X,CH1,Start,Increment,\nSequence,Volt,-5e-03,1e-03\n" + format_lines("{k},{x},"),
    "keysight": "x-axis,1\nsecond,Volt\n" + format_lines("{t},+{x}E+00"),
    "lecroy": "LECROY,1,Waveform\nSegments,1,SegmentSize,24\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,04-Mar-2021 10:00:00,0\nTime,Ampl\n" + format_lines("{t},{x}"),
    "siglent": "Record Length,Analog:24\nVertical Scale, 0.5\nSecond,Volt\n"
    + format_lines("{t},{x}"),
    "more settings than rows": "".join(f"gain{k},{k}\n" for k in range(1500))
    + format_lines("{t} {x}"),
    "one line": ",".join(VALUES),
    "one line with a name": "# made by a script\nx; " + "; ".join(VALUES) + ";\n",
    "one line with decimal commas": " ".join(VALUES).replace(".", ","),
    "a python list": f"[{', '.join(VALUES)}]\n",
    "times and values along lines": " ".join(map(str, range(24))) + "\n" + " ".join(VALUES),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_its_channel(load, export):
    assert list_pairs(load(EXPORTS[export])) == ORBIT


def test_lines_keep_their_numbers(load):
    assert load(EXPORTS["labview"]).samples.describe_origin(0) == "line 14 of series.csv"
    assert load(EXPORTS["one line"]).samples.describe_origin(2) == "field 3 of series.csv"


def test_labview_segments_are_joined_only_by_their_times(load):
    assert list_pairs(load(LABVIEW + (SEGMENT + format_lines("\t{x}") + "\t\n") * 2)) == ORBIT * 2
    rows = format_lines("{t}\t{x}").splitlines(keepends=True)
    halves = "".join([LABVIEW, SEGMENT, *rows[:9], "\t\n", SEGMENT, *rows[9:]])
    assert list_pairs(load(halves)) == ORBIT


def test_channels_are_labelled_by_their_names_and_not_their_units(load):
    text = "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,1e-03\n" + format_lines(
        "{k},{x},-{x},"
    )
    assert load(text).columns == ("CH1", "CH2")


def test_a_long_line_and_an_array_of_one_row(load):
    assert len(load(" ".join(VALUES * 100)).samples) == 2399
    assert list_pairs(load_arrays(np.array([[5, 3, 8, 1, 9, 2]]))) == parse_orbits("5 3 8 1 9 2")


def add_time_column(times):
    return "".join(f"{t:.4f} {x}\n" for t, x in zip(times, VALUES, strict=True))


UNEVEN = add_time_column(np.cumsum([0.2, 1, 3, 0.5] * 6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UNEVEN, "uneven"),
        (add_time_column(np.arange(24) // 2), "uneven"),
        (add_time_column(np.arange(24)[::-1]), "backwards"),
        ("time,probe\n" + format_lines("{t},"), "probe is empty"),
        (format_lines("{t},NaN"), "column 2 is empty"),
        ("t,probe\n" + format_lines("{t},{x} V"), "probe holds text"),
        ("time\n" + format_lines("{t}"), "holds times"),
        (LABVIEW + SEGMENT[:30], "ends within"),
        (",".join(VALUES) + "\n" + ",".join(VALUES[1:]), "unequal lengths: 24, 23"),
    ],
)
def test_refusals_name_the_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_jittered_times_are_a_clock(load):
    assert (
        list_pairs(load(add_time_column(np.arange(24) + 0.13 * np.sin(np.arange(24) ** 2))))
        == ORBIT
    )


def test_stated_columns_resolve_uneven_times(load):
    assert list_pairs(load(UNEVEN, columns=2)) == ORBIT
    assert load(UNEVEN, columns=[1, 2]).dimension == 2


def test_a_convergent_orbit_is_a_coordinate_with_a_warning(load):
    system = load(add_time_column(1 - 0.7 ** np.arange(24)))
    assert system.dimension == 2
    assert "column 1 is read as a coordinate" in system.notes[0]


def test_an_empty_channel_beside_another_gives_a_warning(load):
    assert "column b is empty" in load("t,a,b\n" + format_lines("{t},{x},")).notes[0]
    assert load(EXPORTS["labview without times"]).notes == ()
