"""Struct-of-arrays tables, and linear algebra on stacks of small matrices."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from rigorous.core.ragged import Floats


@dataclass(eq=False)
class ArrayTable:
    """A base class for dataclasses whose fields are arrays of equal length."""

    def _get_columns(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]

    def __len__(self) -> int:
        return len(self._get_columns()[0])

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in self._get_columns()))

    def concatenate_rows(self, *others: Self) -> Self:
        """Return a table with the rows of this one followed by those of `others`."""
        columns = zip(self._get_columns(), *(other._get_columns() for other in others), strict=True)
        return type(self)(*map(np.concatenate, columns))


def apply_matrices(matrices: Floats, vectors: Floats) -> Floats:
    """Return the product of each of `matrices` with the corresponding one of `vectors`."""
    result: Floats = np.einsum("...ij,...j->...i", matrices, vectors)
    return result


def dot(a: Floats, b: Floats) -> Floats:
    """Return the dot products of `a` and `b` along the last axis."""
    result: Floats = np.einsum("...i,...i->...", a, b)
    return result


def norm(vectors: Floats) -> Floats:
    """Return the Euclidean norms of `vectors` along the last axis."""
    result: Floats = np.sqrt(dot(vectors, vectors))
    return result


def normalize_vectors(vectors: Floats) -> Floats:
    """Return `vectors` scaled to unit Euclidean norm."""
    result: Floats = vectors / norm(vectors)[..., None]
    return result
