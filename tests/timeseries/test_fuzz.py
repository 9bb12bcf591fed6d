"""Whatever the input, a reader returns something well formed or raises InputError."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rigorous.core.errors import InputError
from rigorous.numerics.formula.program import compile_formulas
from rigorous.problem import data, method, system
from rigorous.problem.problem import Problem
from rigorous.timeseries import decimals

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
fuzz = settings(
    max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)


def join_tokens(*pieces, size=30):
    return st.lists(st.sampled_from(pieces), max_size=size).map("".join)


NUMBERS = ("0", "1", "2", "7", "-1", "0.5", "12", "1999", "1e99", "1e-320", "1,5", "9" * 19)
WORDS = ("", "t", "x", "run", "year", "month", "NA", "inf", "2024-01-02", "1:30", '"', "#", "é")
FORMULAS = join_tokens(
    *"xa()+-*/^,. ", "**", "pi", "sin(", "min(", "1e", "999", "0", "2", "\n", "π"
)
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-1, 5)
    | st.floats()
    | st.sampled_from([*NUMBERS, *WORDS, "maxima", "maxmin", "\0", 10**400, b"x", 1j])
    | st.sampled_from([np.zeros(()), np.zeros((0, 2)), np.eye(2), np.array(["a", "b"])]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "normal", "dimension", "delay"]), inner)
    ),
    max_leaves=6,
)
OPTIONS = st.sampled_from(
    [
        *({}, {"columns": 2}, {"time": 1}, {"run": 1}, {"image_columns": 2}, {"skip": 1}),
        *({"decimal": ","}, {"missing": [-1, "x"]}, {"embedding": {"dimension": 2}}),
        {"section": "maxima", "prominence": 1, "peak": "parabola"},
        {"section": {"normal": [1, 2]}},
    ]
)
TABLES = {
    "system": {"variables": ["x"], "map": ["2*x"], "domain": [[0, 1]], "periodic": ["x"]},
    "data": {"series": [1, 3, 2, 5, 1, 4, 0]},
}


@st.composite
def generate_tables(draw):
    width, delimiter = draw(st.integers(1, 3)), draw(st.sampled_from(",; \t"))
    rows = [
        st.lists(st.sampled_from(cells), min_size=width, max_size=width).map(delimiter.join)
        for cells in (WORDS, NUMBERS)
    ]
    junk = join_tokens(*NUMBERS, *WORDS, *",; \t", size=5)
    head = draw(st.lists(rows[0] | junk, max_size=2))
    lines = head + draw(st.lists(rows[1], max_size=12))
    for line in draw(st.lists(rows[0] | junk, max_size=2)):
        lines.insert(draw(st.integers(0, len(lines))), line)
    return "\n".join(lines)


def try_read(read, *args, **keys):
    try:
        return read(*args, **keys)
    except InputError:
        return None


@fuzz
@given(FORMULAS)
def test_formulas(text):
    if program := try_read(compile_formulas, [text], ["x"], {"a": (Fraction(0), Fraction(1))}):
        assert all(k < at for at, step in enumerate(program.instructions) for k in step.args)


@fuzz
@given(
    st.sampled_from([*system.KEYS, *method.KEYS]),
    join_tokens(*"[]{}\"'=,.\n", *NUMBERS, "x", "true", "nan", "1979-05-27", size=8),
)
def test_problem_files(key, value):
    tables = {"system": {"variables": '"x"', "map": '"x"', "domain": "[0, 1]"}, "method": {}}
    tables["system" if key in system.KEYS else "method"][key] = value
    text = "".join(
        f"[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in table.items())
        for name, table in tables.items()
    )
    if problem := try_read(Problem.from_toml, text):
        assert problem.system.dimension == 1


@fuzz
@given(st.sampled_from([*system.KEYS, *data.KEYS, *method.KEYS]), VALUES)
def test_python_values(key, value):
    name = "system" if key in system.KEYS else "data"
    tables = {name: dict(TABLES[name]), "method": {}}
    tables["method" if key in method.KEYS else name][key] = value
    if problem := try_read(Problem, **tables):
        assert 1 <= problem.system.dimension <= 4


@fuzz
@given(content=generate_tables() | generate_tables() | st.binary(max_size=30), keys=OPTIONS)
def test_series_files(load, content, keys):
    if read := try_read(load, content, **keys):
        assert len(read.samples) > 0
        assert np.isfinite(read.samples.points.to_floats()).all()


@fuzz
@given(st.lists(join_tokens(*"00159+-.eD ", "000000", "123456789", size=7), min_size=1))
def test_both_decimal_readers_agree_with_fraction(fields):
    mantissas, exponents, valid = decimals.parse_plain_decimals(fields, ".")
    for k, field in enumerate(fields):
        slow = decimals.parse_decimal(field, ".")
        if valid[k]:
            assert slow == (mantissas[k], exponents[k])
            assert slow[0] * Fraction(10) ** slow[1] == Fraction(field.replace("D", "e"))
