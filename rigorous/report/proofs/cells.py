"""The base class of proofs on a cell decomposition."""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import override

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.report.aliases import Json, Rows
from rigorous.report.base import ProofReport
from rigorous.report.notation import HTML, format_code
from rigorous.report.plotting.cells import EXIT, Cells
from rigorous.report.plotting.view import Coordinates
from rigorous.report.proofs.tiling import LandmarkTiling, LatticeTiling, Tiling
from rigorous.report.wording import format_count

_GEOMETRIES = {
    "affine-lattice": "an affine image of the permutohedral tiling",
    "voronoi-lattice": "the Voronoi cells of a lattice of landmarks",
    "landmarks": "the Voronoi cells of finitely many landmarks, each within its α-ball",
}
_CONSTANTS = {
    "alpha_squared": "α²",
    "epsilon": "Witness tolerance ε",
    "delta": "Density δ",
    "lipschitz": "Lipschitz constant c",
    "noise": "Noise η",
}
_MAX_CELL_INDEX = 1 << 60
_MAX_BLOCK_LEVEL = 30


class CellProofReport(ProofReport, ABC):
    @property
    @abstractmethod
    def enclosures(self) -> list[Json]:
        """The enclosure of each level, coarsest first. The cells belong to the last."""

    @abstractmethod
    def get_cell_lists(self) -> tuple[list[int], list[list[list[int]]]]:
        """Return the encoded exit set, and the encoded cell lists of each part."""

    @cached_property
    def tiling(self) -> Tiling:
        """The geometry of the cells at the finest level."""
        geometry, periods = self.proof["geometry"], self.result.system.get_periods()
        if geometry["kind"] == "landmarks":
            return LandmarkTiling(geometry, periods)
        return LatticeTiling(geometry, periods, halvings=len(self.enclosures) - 1)

    @cached_property
    def _groups(self) -> list[Ints]:
        """The cells of the exit set, followed by those of each part."""
        exit_set, parts = self.get_cell_lists()
        decode = self.tiling.decode_cells
        return [decode(exit_set), *(np.vstack(list(map(decode, lists))) for lists in parts)]

    @cached_property
    def all_cells(self) -> Ints:
        """All cells, one per row, starting with the exit set."""
        return np.vstack(self._groups)

    @override
    def build_cells(self, coordinates: Coordinates) -> Cells:
        count = len(self._groups) - 1
        return Cells(
            coordinates=coordinates,
            centres=np.asfortranarray(self.tiling.get_centres(self.all_cells)),
            parts=np.repeat(np.arange(EXIT, count), [len(group) for group in self._groups]),
            count=count,
            corners=self.tiling.corners,
            max_shapes=self.tiling.max_shapes,
            shapes=lambda rows, plane: self.tiling.compute_outlines(self.all_cells[rows], plane),
            images=self._compute_image_intervals,
        )

    @override
    def describe_method(self) -> Rows:
        geometry, first = self.proof["geometry"], self.enclosures[0]
        rows = [("Cells", _GEOMETRIES[geometry["kind"]])]
        if first["kind"] == "direct":
            blocks = format_count(sum(len(level["blocks"]) for level in self.enclosures), "block")
            levels = format_count(len(self.enclosures), "level")
            rows.append(("Enclosure", f"direct, on {blocks} at {levels}"))
        else:
            rows.append(("Enclosure", "by witnesses"))
        constants = geometry | first
        for key, name in _CONSTANTS.items():
            value = constants.get(key)
            if isinstance(value, list):
                minimum = format_code(min(value, key=Fraction))
                maximum = format_code(max(value, key=Fraction))
                rows.append((name, HTML.render_sentence(t"from {minimum} to {maximum}, by cell")))
            elif value:
                rows.append((name, format_code(value)))
        return rows

    def _compute_image_intervals(self, rows: Ints) -> tuple[Ints, Floats, Floats]:
        """See `Cells.images`."""
        runs = np.array(self.compute_image_runs(self.all_cells[rows]), np.int64).reshape(-1, 3)
        sources = rows[runs[:, 0]]
        horizontal = self.tiling.compute_bounding_boxes(self.all_cells[sources])[:, 0]
        lows = self.tiling.compute_bounding_boxes(runs[:, 1:2])[:, 0, 0]
        highs = self.tiling.compute_bounding_boxes(runs[:, 2:3])[:, 0, 1]
        return sources, horizontal, np.column_stack([lows, highs])

    def compute_image_runs(self, cells: Ints) -> list[tuple[int, int, int]]:
        """Return (t, first, last) for each run of cells in the 1D image of `cells[t]`."""
        enclosure = self.enclosures[-1]
        direct = enclosure["kind"] == "direct"
        items = self._decode_images(enclosure["extra" if direct else "map"])
        blocks = {(level, b): model for level, b, *model in enclosure.get("blocks", ())}
        runs = []
        for t, cell in enumerate(cells[:, 0].tolist()):
            if cell in items:
                runs += [(t, first, last) for first, last in self._split_into_runs(items[cell])]
            if direct:
                runs.append((t, *_compute_direct_image(blocks, enclosure["scale"], cell)))
        return runs

    def _decode_images(self, table: Json) -> dict[int, Ints]:
        keys = self.tiling.decode_cells(table["keys"])[:, 0]
        values = self.tiling.decode_cells(table["values"])[:, 0]
        images = np.split(values, np.cumsum(table["sizes"], dtype=np.int64))
        return dict(zip(keys.tolist(), images, strict=False))

    def _split_into_runs(self, image: Ints) -> list[tuple[int, int]]:
        """Split `image` into runs. Finite landmarks are unordered, so each is one run."""
        if isinstance(self.tiling, LandmarkTiling):
            return [(cell, cell) for cell in image.tolist()]
        image = np.sort(image)
        runs = np.split(image, 1 + np.flatnonzero(np.diff(image) > 1))
        return [(int(run[0]), int(run[-1])) for run in runs if len(run)]


def _compute_direct_image(
    blocks: dict[tuple[int, int], list[int]], scale: int, cell: int
) -> tuple[int, int]:
    """Return the first and last cell of the 1D image of `cell` under its block's affine model."""
    level = next(k for k in range(_MAX_BLOCK_LEVEL + 1) if (k, cell >> k) in blocks)
    constant, slope, error = blocks[level, cell >> level][:3]
    middle = constant + slope * (cell % (1 << level))
    radius = (scale + abs(slope)) // 2 + error
    first = -((radius - middle) // scale)
    last = (middle + radius) // scale
    return max(first, -_MAX_CELL_INDEX), min(last, _MAX_CELL_INDEX)
