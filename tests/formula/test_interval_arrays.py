"""Floating-point intervals must hold the true values, and be no wider than the ranges need."""

import numpy as np
import pytest

from rigorous import Problem
from rigorous.core.intervals import Intervals
from rigorous.numerics.systems.base import KnownMap


def build_system(*formulas):
    names = ["x", "y"][: len(formulas)]
    table = {"variables": names, "map": list(formulas), "domain": [[-9, 9]] * len(names)}
    return Problem(system=table).system


def make_box(low, high):
    return Intervals(np.array([[float(low)]]), np.array([[float(high)]]))


@pytest.mark.parametrize(
    "formula",
    [
        "x*y - 3/(5 + y^2) - x^3",
        "exp(-x)*log(6 + y) + sqrt(x^2 + 1)",
        "sin(3*x)*cos(pi*y) + tan(x/4)",
        "atan(x*y) - tanh(x) + cbrt(y + 7)",
        "min(x, y) + max(x, 1/3) - abs(y)",
        "where(x < 0.1, y^2, x) + floor(y)",
    ],
)
@pytest.mark.parametrize("by_balls", [False, True])
def test_enclosures_contain_values_and_jacobians(formula, by_balls):
    system, random = build_system(formula, "x"), np.random.default_rng(1)
    kind = KnownMap if by_balls else type(system)
    low = random.uniform(-3, 3, (2, 300))
    widths = 10 ** random.uniform(-6, 0, (2, 300))
    boxes = Intervals(low, low + widths)
    values, jacobians = system.make_float_evaluator().linearize_at(
        (low + random.random((2, 300)) * widths).T
    )
    for bounds, truth in (
        (kind.enclose_boxes(system, boxes), values.T),
        (kind.enclose_jacobians(system, boxes), jacobians.transpose(1, 2, 0)),
    ):
        assert np.isfinite(bounds.low).mean() > 0.8
        assert not ((truth < bounds.low) | (truth > bounds.high)).any()
        assert np.nanmedian((bounds.high - bounds.low)[0]) < 0.2


@pytest.mark.parametrize(
    ("formula", "box", "image"),
    [
        ("cos(2*pi*x)", (0.25, 1.25), (-1, 1)),
        ("sin(x)", (1, 2), (np.sin(1), 1)),
        ("x^2", (-1, 2), (0, 4)),
        ("x*x", (1, 3), (1, 9)),
        ("min(x, 0.5)", (0, 1), (0, 0.5)),
        ("sqrt(2*x)", (0, 2), (0, 2)),
    ],
)
def test_known_ranges(formula, box, image):
    found = build_system(formula).enclose_boxes(make_box(*box))
    assert found.low.item() <= image[0] and found.high.item() >= image[1]
    assert (found.low.item(), found.high.item()) == pytest.approx(image, abs=1e-12)


@pytest.mark.parametrize(
    ("formula", "box"),
    [
        ("atan(1/x)", (-1, 1)),
        ("tan(x)", (6.6383, 8.3826)),
        ("sin(log(x))", (0, 1)),
        ("sqrt(x)^0", (-1e-9, 1)),
        ("floor(x)", (0.5, 1)),
        ("where(x < 1, 0, 1)", (1, 2)),
        ("tanh(exp(x^4))", (0, 9)),
    ],
)
def test_possibly_undefined_result_is_nan(formula, box):
    assert np.isnan(build_system(formula).enclose_boxes(make_box(*box)).low).all()
