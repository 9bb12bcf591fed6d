"""Validate and convert the arguments of the steps."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rigorous.conley.geometry.alpha_cells import MAX_LENGTH
from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Ints, merge_unique
from rigorous.timeseries.array_table import as_array
from rigorous.timeseries.samples import Samples

Number = float | str | Fraction


def _to_array(value: object, name: str) -> NDArray[Any]:
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; leave them out")
    return np.asarray(as_array(value, name))


def read_points(value: ArrayLike, name: str, dimension: int | None = None) -> ExactPoints:
    """Return a copy of `value` with one point per row.

    Args:
        value: An array. A flat array is a list of points on a line or, if `dimension` exceeds 1, a
            single point.
        name: The argument's name, for error messages.
        dimension: The required number of columns, if any.

    Raises:
        InputError: `value` is not a nonempty array of finite real numbers of that dimension.
    """
    array = _to_array(value, name)
    if array.dtype.kind not in "iuf":
        raise InputError(
            f"{name} must be an array of real numbers, not {values.format_value(value)}"
        )
    if array.ndim < 2:
        array = array.reshape((-1, 1) if dimension in (None, 1) else (1, array.size))
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"{name} must have one point a row, but its shape is {array.shape}")
    width = array.shape[1]
    if dimension is not None and width != dimension:
        raise InputError(f"{name} has dimension {width}, and the landmarks {dimension}")
    if width > values.MAX_DIMENSION:
        raise InputError(
            f"{name} has {width} columns; give one point a row, in at most "
            f"{values.MAX_DIMENSION} dimensions"
        )
    array = array.astype(np.float64)
    is_valid = (np.abs(array) < MAX_LENGTH).all(axis=1)
    if not is_valid.all():
        raise InputError(f"{name}[{is_valid.argmin()}] is not finite, or not below {MAX_LENGTH:g}")
    return ExactPoints(array)


def read_samples(points: ArrayLike, images: ArrayLike | None, dimension: int) -> Samples:
    """Return the pairs of `points` and `images`; without `images`, `points` is one orbit.

    Raises:
        InputError: An array is invalid in `dimension`, or the lengths differ.
    """
    sources = read_points(points, "points", dimension)
    count = len(sources)
    if images is None:
        if count < 2:
            raise InputError("an orbit needs at least two points when images is None")
        return Samples(sources, np.arange(count - 1), np.arange(1, count), np.arange(count) + 1)
    targets = read_points(images, "images", dimension)
    if len(targets) != count:
        raise InputError(f"there are {count} points but {len(targets)} images")
    all_points, first = (
        ExactPoints(np.concatenate([sources.values, targets.values])),
        np.arange(count),
    )
    return Samples(all_points, first, first + count, np.tile(first + 1, 2))


def read_cells(value: ArrayLike | None, name: str, count: int) -> Ints:
    """Return sorted cell indices from the indices or the mask `value`; None selects all cells.

    Raises:
        InputError: `value`, the argument called `name`, is not a subset of the `count` cells.
    """
    if value is None:
        return np.arange(count)
    array = _to_array(list(value) if isinstance(value, set | frozenset) else value, name)
    if array.dtype.kind == "b" and array.shape == (count,):
        return np.flatnonzero(array)
    if array.ndim > 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            f"{name} must be cell indices or a mask of length {count}, not "
            f"{values.format_value(value)}"
        )
    array = array.ravel()
    if len(out_of_range := array[(array < 0) | (array >= count)]):
        raise InputError(f"{name} names cell {out_of_range[0]}, but the cells are 0 to {count - 1}")
    return merge_unique(array.astype(np.int64))


def require_result[T](value: object, kind: type[T], step_name: str) -> T:
    """Return `value` if it has the type `kind`, or raise `InputError` naming `step_name`."""
    if not isinstance(value, kind):
        raise InputError(
            f"expected the result of steps.{step_name}, not {values.format_value(value)}"
        )
    return value


def make_read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only view of `array`, so that a result cannot diverge from its state."""
    view = array.view()
    view.flags.writeable = False
    return view


def format_result(result: object, summary: str) -> str:
    """Return the repr of `result`, which contains `summary`."""
    return f"<{type(result).__name__}: {summary}; not a certificate>"
