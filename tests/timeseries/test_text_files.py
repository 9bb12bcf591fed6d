import bz2
import gzip
import lzma
from compression import zstd
from fractions import Fraction

import pytest

from rigorous.core.errors import InputError
from tests.timeseries.helpers import list_pairs, load_arrays, parse_orbits

CLEAN = "x,y\n0.1,-2.5\n0.75,3\n-0.003,1200.25\n0.4,0.5\n"
ORBIT = parse_orbits("0.1,-2.5 0.75,3 -0.003,1200.25 0.4,0.5")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def prepend_column(title, *cells):
    lines = zip([title, *cells], CLEAN.splitlines(), strict=True)
    return "".join(f"{cell},{line}\n" for cell, line in lines)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "doubled carriage returns": CLEAN.replace(",3\n", ",3\n# ok\n").replace("\n", "\r\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "code page": ("Température\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": zstd.compress(CLEAN.encode()),
    "utf-16 without a byte-order mark": CLEAN.encode("utf-16-le"),
    "utf-16, big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "month names": prepend_column("when", "Nov-23", "Dec-23", "Jan-24", "Feb-24"),
    "time zones": prepend_column(
        "when", *(f"2024-03-31T0{t}:00" for t in ("0:00+01", "1:00+01", "3:00+02", "4:00+02"))
    ),
    "padded": CLEAN.replace(",", " ,  "),
    "spaces": CLEAN.replace(",", "   "),
    "ragged tabs": CLEAN.replace(",3", "\t\t3").replace(",", "\t"),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "declared delimiter": "sep=;\n" + GERMAN,
    "thousands": GERMAN.replace("1200", "1.200"),
    "quoted": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "double-spaced": CLEAN.replace("\n", "\n\n"),
    "title and footer": "Run 3, r = 3.9\n\n" + CLEAN + "\nEnd of data",
    "units": CLEAN.replace("x,y", "x (m),y (1/s)"),
    "row of units": CLEAN.replace("x,y", "x,y\n[m],[V]"),
    "comments": "% by hand\n# " + CLEAN.replace(",3\n", ",3 # odd\n# checked\n"),
    "fortran": CLEAN.replace("-0.003", "-3.0D-3").replace("0.75", "+.750000+000"),
    "typography": CLEAN.replace("-", "−").replace("75", "７５"),
    "long decimals": CLEAN.replace("0.75", "0.75" + "0" * 40).replace("0.1", f"1.{0:018}e-01"),
    "time": prepend_column("time (s)", 0, 0.5, 1, 1.5),
    "dates": prepend_column("when", "2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30"),
    "local dates": prepend_column("date", "30.12.2023", "31.12.2023", "1.1.2024", "2.1.2024"),
    "integer dates": prepend_column("date", 20240130, 20240131, 20240201, 20240202),
    "time of day": prepend_column("time", "11:59:30 AM", "12:00 PM", "12:00:30 PM", "12:01 PM"),
    "index": prepend_column("", 0, 1, 2, 3),
    "settings": "rate,1,5\n" + prepend_column("date", *(f"2024-01-0{k}" for k in "1234")),
    "remarks": prepend_column("note", "", '"a, b"', "", "c"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(load, form):
    assert list_pairs(load(FORMS[form])) == ORBIT
    assert list_pairs(load(FORMS[form], columns=["x", "y"])) == ORBIT


def test_decimals_are_exact(load):
    texts = ["0.1", "9.999999999999999999e-01", "-1e-300", "0." + "123456789" * 5, "9" * 20, "0"]
    assert list_pairs(load("\n".join(texts))) == parse_orbits(" ".join(texts))


def test_a_file_longer_than_a_chunk(load):
    numbers = [k * k % 9973 for k in range(60_000)]
    samples = load("x\n" + "".join(f"0.{k:04}\n" for k in numbers)).samples
    assert samples.points.values[:, 0].tolist() == numbers
    assert (len(samples), samples.describe_origin(59_999)) == (59_999, "line 60001 of series.csv")


@pytest.mark.parametrize(
    "line", ["", "NA", "nan", "#N/A", '""', "-999.0", "lost", "x", "# 0.3", "# run 2", "Run 2"]
)
def test_a_line_that_breaks_the_orbit(load, line):
    system = load(f"x\n0.1\n0.2\n{line}\n0.4\n0.5\n", missing=[-999, "lost"])
    assert list_pairs(system) == parse_orbits("0.1 0.2", "0.4 0.5")
    assert system.source == "series.csv; 2 unbroken stretches"


@pytest.mark.parametrize(
    "text",
    [
        "t,x\n0,5\n1,3\n2,8\n4,1\n5,9\n6,2",
        "t,x\n0,5\n1,3\n2,8\n3,\n4,1\n5,9\n6,2",
        "t x\n0 5\n1 3\n2 8\n7\n4 1\n5 9\n6 2",
        "t,x\n0,5\n1,3\n2,8\n2,1\n3,9\n4,2",
        "t,x\n0,5\n1,3\n2,8\n0,1\n5,9\n10,2",
        "x,set\n5,a\n3,a\n8,a\n1,b\n9,b\n2,b",
        "run,x\n1,5\n,3\n,8\n2,1\n,9\n,2",
        "year,month,x\n1999,11,5\n1999,12,3\n2000,1,8\n2001,2,1\n2001,3,9\n2001,4,2",
        "year,n,x\n1,1,5\n1,2,3\n2,3,8\n7,4,1\n7,5,9\n7,6,2",
        "2024-01-01 23:00 5\n2024-01-02 00:00 3\n2024-01-02 01:00 8\n"
        "2024-01-03 02:00 1\n2024-01-03 03:00 9\n2024-01-03 04:00 2",
        "0 5\n10 3\n20 8\n40 1\n50 9\n60 2",
    ],
)
def test_columns_that_break_the_orbit(load, text):
    assert list_pairs(load(text)) == parse_orbits("5 3 8", "1 9 2")


def test_stated_time_and_run_columns(load):
    text = "a,b,x\n0,7,5\n1,7,3\n2,8,1\n3,8,9\n4,8,2\n6,8,4\n"
    assert list_pairs(load(text, time="a", run=2)) == parse_orbits("5 3", "1 9 2")
    assert list_pairs(load(text, columns="x", time=False)) == parse_orbits("5 3 1 9 2 4")


def test_runs_with_different_steps_are_kept_with_a_warning(load):
    system = load("t,x\n0,5\n1,3\n2,8\n0,1\n5,9\n10,2")
    assert "steps from 1 to 5" in system.notes[0]


def test_a_monthly_series_has_no_gaps(load):
    middles = [15, 45, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349]
    text = "".join(
        f"{year};{month:02};{year + day / 365:.3f}; {day * year % 97}.5\n"
        for year in range(1900, 1905)
        for month, day in enumerate(middles, 1)
    )
    system = load(text)
    assert (system.dimension, len(system.samples)) == (1, 59)


def test_a_rotation_is_not_taken_for_time(load):
    text = "".join(f"{k / 10 % 1:.1f} {k * k % 7}\n" for k in range(30))
    assert load(text, periods=[1, False]).periods == (1, None)


def test_headers_that_pandas_and_r_write(load):
    body = CLEAN.splitlines()[1:]
    assert list_pairs(load("\n".join(["0,1", *body]))) == ORBIT
    numbered = "".join(f'"{k}" {line.replace(",", " ")}\n' for k, line in enumerate(body, 1))
    assert list_pairs(load('"x" "y"\n' + numbered, columns=["x", "y"])) == ORBIT


def test_key_resolves_an_ambiguous_comma(load):
    text = "1,5\n2,7\n"
    with pytest.raises(InputError, match=r"line 1.*decimal comma"):
        load(text)
    assert list_pairs(load(text, decimal=",")) == parse_orbits("1.5 2.7")
    assert list_pairs(load(text, delimiter=",")) == parse_orbits("1,5 2,7")
    assert list_pairs(load("0,5\n0,07\n")) == parse_orbits("0.5 0.07")


def test_a_stated_encoding(load):
    content = "икс,y\n1,0\n2,0\n".encode("cp1251")
    assert list_pairs(load(content, encoding="cp1251", columns="икс")) == parse_orbits("1 2")


def test_explicit_pairs(load):
    system = load("x,fx\n0.1,0.25\n0.2,\n0.3,0.5\n", image_columns="fx")
    assert list_pairs(system) == parse_orbits("0.1 0.25", "0.3 0.5")
    assert system.samples.rows[system.samples.second].tolist() == [2, 4]


def test_a_likely_marker_gives_a_warning(load):
    assert "-999 marks a missing value" in load("1\n-999\n2\n3\n").notes[0]
    assert load("1\n-1\n-2\n3\n").notes == ()


def test_measurement_noise(load):
    assert load(CLEAN, lipschitz=3, measurement_noise=0.001).noise == Fraction(4, 1000)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "no numbers"),
        ("x\n1\nNA\n2\nNA\n3\n", {}, "no pair"),
        ("x\n1\n2\n3o\n4\n", {}, "line 4.*'3o'"),
        ("x,y\ninf,1\n2,3\n4,5\n", {}, "line 2.*'inf'"),
        ("0.5x\n0.2\n0.3\n", {}, "line 1"),
        ("1\n2\n1e999999999\n4\n", {}, "line 3.*below 1e100"),
        ("1 2\n3 4\n5 6 7\n8 9\n", {}, "line 3 has 3 fields"),
        ("a;b\n1.234;1\n987;2\n", {}, "line 2.*thousands"),
        ("0.5;1\n0,25;2\n0.75;3\n", {}, "line 2.*decimal mark"),
        ("t,x\n4,1\n3,5\n2,2\n1,7\n", {}, "backwards"),
        ("date,x\n2024-01-01,1\n2024-01-02,5\nTotal,6\n", {}, "line 4.*'Total'"),
        ("1 2 3 4 5\n5 4 3 2 1\n", {}, "5 dimensions"),
        (b"PK\x03\x04\0", {}, "zip archive"),
        (b"\x93NUMPY\x01", {}, "usable .npy"),
        (CLEAN, {"columns": "xx"}, "did you mean 'x'"),
        (CLEAN, {"columns": 3}, "no column 3"),
        (CLEAN, {"columns": 0}, "from 1"),
        (CLEAN, {"lipschitz": 4}, "both"),
        (CLEAN, {"noise": 0}, "both"),
        (CLEAN, {"section": "maxima"}, "one column"),
        (CLEAN, {"periods": [6.283185307, 0]}, "period 1"),
        (CLEAN, {"encoding": "utf-9"}, "encoding"),
    ],
)
def test_refusals_name_the_cause(load, text, keys, message):
    with pytest.raises(InputError, match=message):
        load(text, **keys)


def test_a_compression_bomb(load):
    with pytest.raises(InputError, match="expands"):
        load(gzip.compress((b" " * 1000 + b"0\n") * 2**13))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("title", ["T (°C)", "Größe", "µ", "débit ±"])
def test_non_ascii_titles_are_decoded(load, encoding, title):
    assert load(f"t,{title}\n0,0.5\n1,0.25\n".encode(encoding)).columns == (title,)


def test_spaces_between_thousands(load):
    assert list_pairs(load("N\n9 000\n24 570\n431\n")) == parse_orbits("9000 24570 431")
    assert list_pairs(load("9\u202f100\n24\u202f570\n")) == parse_orbits("9100 24570")
    assert list_pairs(load("x y\n9 100\n24 570\n")) == parse_orbits("9,100 24,570")
    ambiguous = "9 100\n24 570\n"
    with pytest.raises(InputError, match=r"line 1.*thousands"):
        load(ambiguous)
    assert list_pairs(load(ambiguous, delimiter=" ")) == parse_orbits("9,100 24,570")
    assert list_pairs(load(ambiguous, delimiter=";")) == parse_orbits("9100 24570")


@pytest.mark.parametrize("acceleration", [0, 0.3])
def test_wrapped_angle_beside_a_time_column_is_a_coordinate(load, acceleration):
    rows = [f"{k / 10},{(7 * k + acceleration * k * k) % 360:.1f},{k * k % 7}" for k in range(60)]
    system = load("\n".join(["t,angle,speed", *rows]))
    assert (system.columns, len(system.samples)) == (("angle", "speed"), 59)


@pytest.mark.parametrize(
    ("comment", "label"),
    [("Source: notebook", "1"), ("measured by hand", "1"), ("level", "level"), ("x (m)", "x (m)")],
)
def test_only_a_name_in_a_comment_is_a_title(load, comment, label):
    assert load(f"# {comment}\n0.5\n0.25\n").columns == (label,)


@pytest.mark.parametrize("code", ["9.9E37", "-9.90000000E+37", "9.91e37", "9.9000003e+37"])
def test_overload_code_is_a_break(load, code):
    assert list_pairs(load(f"0.1\n0.2\n{code}\n0.4\n0.5\n")) == parse_orbits("0.1 0.2", "0.4 0.5")
    assert list_pairs(load_arrays([1, 2, float(code), 4, 5])) == parse_orbits("1 2", "4 5")


def test_octave_text_format_is_read_only_with_one_variable(load):
    variable = "# name: {}\n# type: matrix\n# rows: 3\n# columns: 1\n 5\n 3\n 8\n\n\n"
    assert list_pairs(load(variable.format("x"))) == parse_orbits("5 3 8")
    with pytest.raises(InputError, match=r"x, y.*Octave"):
        load(variable.format("x") + variable.format("y"))


def test_column_with_thousands_separators_is_not_dropped(load):
    text = 'x,y\n0.5,"7,371"\n0.25,"1,629"\n'
    with pytest.raises(InputError, match=r"line 2, column y.*state decimal"):
        load(text)
    assert list_pairs(load(text, decimal=".")) == parse_orbits("0.5,7371 0.25,1629")


@pytest.mark.parametrize("title", ["θ", "x² ≤ ½", "−ω"])
def test_utf_8_symbols_are_not_taken_for_a_code_page(load, title):
    assert load(f"t,{title}\n0,0.5\n1,0.25\n").columns == (title,)


def test_readings_after_thousands_of_missing_values(load):
    assert list_pairs(load("x\n" + "NaN\n" * 6_000 + "0.1\n0.2\n")) == parse_orbits("0.1 0.2")
