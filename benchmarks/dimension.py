"""Simplicial cells against cubes, in dimensions 1 to 4.

    python benchmarks/dimension.py

The same linear saddles, in random orthonormal frames, are isolated on the permutohedral lattice
and on cubes. A linear map has no scale, so the size of the cells plays no part. Both tilings go
through the same enclosure rule (separation by the facets of a cell and of its image, here in
floating point), the same growth of an index pair, and the same reduction over Z2. Homology is
taken on the nerve for the lattice, and on the cubical complex for cubes.
"""

import time
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
from measure import print_header, print_row

from rigorous.conley.geometry.lattice import (
    Lattice,
    build_regular_basis,
    evaluate_support,
    get_facet_normals,
)
from rigorous.conley.index.index_pair import grow_index_pair
from rigorous.conley.topology.complex import build_nerve
from rigorous.conley.topology.homology import Homology, RelativeHomology
from rigorous.core.ragged import RaggedArray, find_indices, merge_unique, split_range
from rigorous.runtime.budget import Budget

EIGENVALUES = (-1.4, 0.6, 1.5, -0.5)
FRAMES = 5


class Hexagons(Lattice):
    def __init__(self, n, basis=None):
        periods = (None,) * n
        super().__init__(
            (Fraction(0),) * n, basis or build_regular_basis((Fraction(1),) * n, periods), periods
        )
        self.normals = get_facet_normals(n)

    def width(self, covectors):
        return evaluate_support(covectors) / (2 * self.dimension + 2)

    def betti(self, pair):
        return RelativeHomology(self, pair.interior, pair.exit).betti

    def complex_size(self, pair):
        return sum(
            map(len, build_nerve(self, self.build_adjacency(pair.cells), pair.cells).simplices)
        )


class Cubes(Hexagons):
    def __init__(self, n):
        super().__init__(n, tuple(tuple(Fraction(i == j) for j in range(n)) for i in range(n)))
        self.around = np.array(list(product((-1, 0, 1), repeat=n)))
        self.neighbor_offsets, self.normals = self.around[self.around.any(axis=1)], np.eye(n)

    def width(self, covectors):
        return abs(covectors).sum(axis=-1) / 2

    def closure(self, cells):
        """All faces, each named by twice its centre."""
        return merge_unique(
            self.translate_cells(
                self.pack_coordinates(2 * self.get_coordinates(cells)), self.around
            ).ravel()
        )

    def betti(self, pair):
        names = self.closure(pair.cells)
        is_relative = find_indices(self.closure(pair.exit), names) < 0
        along = self.get_coordinates(names) % 2 == 0
        indices = np.zeros(len(names), dtype=np.int64)
        flags, faces = [], []
        for degree in range(self.dimension + 1):
            degree_faces = np.flatnonzero(along.sum(axis=1) == degree)
            steps = self.strides[np.nonzero(along[degree_faces])[1]].reshape(
                len(degree_faces), degree
            )
            sides = indices[
                find_indices(names, names[degree_faces, None] + np.hstack([steps, -steps]))
            ]
            sides = (
                np.sort(sides, axis=1)
                if degree
                else np.zeros((len(degree_faces), 1), dtype=np.int64)
            )
            order = np.lexsort((*sides.T, is_relative[degree_faces]))
            indices[degree_faces[order]] = np.arange(len(degree_faces))
            flags.append(is_relative[degree_faces[order], None].astype(np.int64))
            faces.append(sides[order])
        return [len(c) for c in Homology(SimpleNamespace(simplices=flags, faces=faces), 1).cycles]

    def complex_size(self, pair):
        return len(self.closure(pair.cells))


class LinearEnclosure:
    def __init__(self, space, matrix):
        self.space, n = space, space.dimension
        self.matrix = space.float_inverse @ matrix @ space.float_basis.T
        covectors = np.vstack(
            [np.eye(n), space.normals, space.normals @ np.linalg.inv(self.matrix)]
        )
        widths = space.width(covectors) + space.width(covectors @ self.matrix)
        self.covectors = covectors / widths[:, None]
        box = np.array(list(product(*(range(-int(w) - 1, int(w) + 2) for w in widths[:n]))))
        margin = abs(self.covectors).sum(axis=1) / 2
        self.near = box[(abs(box @ self.covectors.T) <= 1 + margin).all(axis=1)]

    def images(self, cells):
        rows = []
        for part in split_range(len(cells), 256):
            centers = (self.space.get_coordinates(cells[part]) - 0.123) @ self.matrix.T + 0.123
            rounded = np.round(centers).astype(np.int64)
            gaps = ((rounded - centers) @ self.covectors.T)[:, None] + self.near @ self.covectors.T
            intersects = (abs(gaps) <= 1).all(axis=2)
            targets = self.space.translate_cells(self.space.pack_coordinates(rounded), self.near)[
                intersects
            ]
            rows.append(RaggedArray.from_sizes(intersects.sum(axis=1), targets))
        return RaggedArray.concatenate_rows(rows)


def benchmark_saddle(space, matrix):
    start_time = time.process_time()
    enclosure = LinearEnclosure(space, matrix)
    pair = grow_index_pair(
        enclosure,
        space.pack_coordinates(np.zeros((1, space.dimension), np.int64)),
        Budget.from_limits(),
    )
    pair_time = time.process_time()
    betti = space.betti(pair)
    homology_time = time.process_time()
    unstable = int((abs(np.linalg.eigvals(matrix)) > 1).sum())
    if betti != [int(k == unstable) for k in range(space.dimension + 1)]:
        raise SystemExit(f"unexpected Betti numbers {betti}")
    image = enclosure.compute_images(pair.cells).sizes.mean()
    return (
        len(pair.cells),
        image,
        space.complex_size(pair),
        pair_time - start_time,
        homology_time - pair_time,
    )


if __name__ == "__main__":
    names = "Cells in N", "Cells an image", "Simplices or faces", "Index pair", "Homology"
    print_header("Dimension", "Cells", "Neighbours", *names)
    for n in range(1, 5):
        random = np.random.default_rng(n)
        frames = [np.linalg.qr(random.normal(size=(n, n)))[0] for _ in range(FRAMES)]
        matrices = [frame @ np.diag(EIGENVALUES[:n]) @ frame.T for frame in frames]
        for name, space in (("lattice", Hexagons(n)), ("cubes", Cubes(n))):
            *counts, pair_seconds, homology_seconds = np.median(
                [benchmark_saddle(space, m) for m in matrices], axis=0
            )
            times = (f"{seconds * 1e3:.1f} ms" for seconds in (pair_seconds, homology_seconds))
            print_row(
                n, name, len(space.neighbor_offsets), *(f"{count:,.0f}" for count in counts), *times
            )
