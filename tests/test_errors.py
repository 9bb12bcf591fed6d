"""A failure keeps its class and its cause wherever it is passed."""

import pickle

import pytest

from rigorous.core.errors import Cause, NotProved, ResolutionError
from rigorous.runtime.budget import capture_failure


class CellError(ResolutionError):
    def __init__(self, cell, spacing):
        super().__init__(f"cell {cell} has no image at spacing {spacing}", "try another spacing")
        self.cell = cell


def raise_cell_error():
    raise CellError(7, 0.5)


def test_a_failure_returned_as_a_value_keeps_its_class_and_drops_its_traceback():
    failure = capture_failure(raise_cell_error)
    assert (type(failure), failure.cell, failure.__traceback__) == (CellError, 7, None)


def test_a_failure_survives_pickling_whatever_its_constructor_takes():
    failure = pickle.loads(pickle.dumps(CellError(7, 0.5)))
    assert (type(failure), failure.cell, failure.cause) == (CellError, 7, Cause.RESOLUTION)
    assert str(failure) == "cell 7 has no image at spacing 0.5; try another spacing"


@pytest.mark.parametrize(
    ("cause", "expected"), [(None, Cause.RESOLUTION), (Cause.NOT_A_MAP, Cause.NOT_A_MAP)]
)
def test_context_keeps_the_advice_and_a_specified_cause(cause, expected):
    failure = NotProved("reason", "advice", cause=cause).with_context("goal", Cause.RESOLUTION)
    assert (str(failure), failure.cause) == ("goal: reason; advice", expected)
