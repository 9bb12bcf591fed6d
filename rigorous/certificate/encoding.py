"""The terms of section 1 of certificate-format.md: numbers, boxes, cell lists and tables."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from rigorous.core.exact import Box, format_number

if TYPE_CHECKING:
    from rigorous.conley.geometry.space import CellSpace
    from rigorous.core.points import ExactPoints
    from rigorous.core.ragged import Ints, RaggedArray

Json = dict[str, Any]


def encode_box(sides: Box) -> list[list[str]]:
    """Encode `sides` as pairs of exact number strings."""
    return [[format_number(low), format_number(high)] for low, high in sides]


def encode_cells(space: CellSpace, cells: Ints) -> list[int]:
    """Encode `cells` as the flattened successive differences of their coordinates in `space`."""
    differences = np.diff(space.get_coordinates(cells.ravel()), axis=0, prepend=0)
    result: list[int] = differences.ravel().tolist()
    return result


def encode_table(space: CellSpace, keys: Ints, rows: RaggedArray) -> Json:
    """Encode a multivalued map. `keys` and `rows.values` hold cells, or one simplex per row."""
    return {
        "keys": encode_cells(space, keys),
        "sizes": rows.sizes.tolist(),
        "values": encode_cells(space, rows.values),
    }


def encode_sample_pairs(pairs: ExactPoints) -> Json:
    """Encode `pairs`, each row a point and then its image, over a common denominator."""
    numerators, denominator = pairs.to_integers()
    return {"denominator": denominator, "pairs": numerators}


def encode_value(value: Any) -> Any:
    """Return `value` with each Fraction as an exact number string, and each tuple as a list."""
    if isinstance(value, dict):
        return {key: encode_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode_value(item) for item in value]
    return format_number(value) if isinstance(value, Fraction) else value
