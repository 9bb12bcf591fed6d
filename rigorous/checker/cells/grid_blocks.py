"""Section 4, **grid-block**: affine bounds on ranges of a list of grid cells, and their images.

Write g for the map in grid coordinates, so x(g(u)) = f(x(u)). A block asserts that, on the part of
its cells that lies in the frame, low <= SCALE·g(u) - slopes·(u - anchor) <= high in each component.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, chain, pairwise, repeat
from typing import Any, NamedTuple

from ..arithmetic.standard import ONE, iv_enclose_range
from ..kernel.kinds import Interval, IntervalMap
from ..kernel.limits import Rejected, Undefined, charge_steps, compute_cost_factor, require
from .grid import Columns, Grid

SCALE = 1024  # A block's entries are in units of 1/SCALE of a cell.
CELLS_PER_BATCH = 4096


class Blocks(NamedTuple):
    """Blocks stored by column: `low[m][t]` belongs to block t.

    The bounding box of a block's cells extends from its anchor to its end.
    """

    counts: Sequence[int]
    anchors: Columns
    ends: Columns
    slopes: list[Columns]
    low: Columns
    high: Columns


class ImageBoxes(NamedTuple):
    """For each cell of a list, the first and the last cell of the box F(i), before any wrapping."""

    firsts: Columns
    lasts: Columns


class Batch(NamedTuple):
    """A contiguous range of a list of cells, and the entries of the blocks that cover it."""

    cells: slice
    entries: slice


def split_into_batches(entries: list[int], n: int, count: int) -> list[Batch]:
    """Check that the blocks in `entries` partition `count` cells, and group them into batches."""
    size = 1 + n * (n + 2)
    counts = entries[::size]
    is_well_formed = len(entries) % size == 0 and all(block_size > 0 for block_size in counts)
    require(
        is_well_formed, "syntax", f"a block needs {size} entries, of which the first is positive"
    )
    require(sum(counts) == count, "block-missing", f"the blocks must hold {count:,} cells in all")
    result = []
    first_cell = first_block = 0
    for block, cell in enumerate(accumulate(counts), 1):
        if cell - first_cell >= CELLS_PER_BATCH or cell == count:
            result.append(Batch(slice(first_cell, cell), slice(size * first_block, size * block)))
            first_cell, first_block = cell, block
    return result


def read_blocks(cells: Columns, entries: list[int]) -> Blocks:
    """Decode the flat `entries` of the blocks that partition `cells`."""
    n = len(cells)
    size = 1 + n * (n + 2)
    counts, *rest = [entries[k::size] for k in range(size)]
    # After the count come n rows of slopes, `low` and `high`, each with n entries.
    *slopes, low, high = [rest[k : k + n] for k in range(0, len(rest), n)]
    index_ranges = list(pairwise(accumulate(counts, initial=0)))
    anchors = [[min(column[a:b]) for a, b in index_ranges] for column in cells]
    ends = [[max(column[a:b]) + 1 for a, b in index_ranges] for column in cells]
    return Blocks(counts, anchors, ends, list(slopes), low, high)


class GridBlockChecker:
    """Checks blocks on one grid, for the map f."""

    def __init__(self, grid: Grid, f: IntervalMap) -> None:
        self.grid = grid
        self.f = f
        self.frame = {
            m: iv_enclose_range(*grid.frame[m]) for m in range(grid.n) if m not in grid.counts
        }
        # The grid's corner and sides in units of 1/ONE: exact, as the corner is a multiple of 1/2.
        self.corner = [int(entry * ONE) for entry in grid.corner]
        self.scaled_sides = [side * ONE for side in grid.sides]
        self.seeds = []
        for m, side in enumerate(grid.sides):
            along = iv_enclose_range(side, side, grid.denominator)
            self.seeds.append([along if k == m else (0, 0) for k in range(grid.n)])

    def compute_images(self, cells: Columns, entries: list[int], batch: Batch) -> ImageBoxes:
        """Check the blocks of `batch`, and return the images of its cells."""
        n = self.grid.n
        cells, entries = [column[batch.cells] for column in cells], entries[batch.entries]
        length = compute_cost_factor(min(entries), max(entries))
        charge_steps(n * length * len(cells[0]))
        blocks = read_blocks(cells, entries)
        self._check_blocks(blocks, (self.f.cost + 5 * n) * self.grid.cost_factor * length)
        return compute_block_images(cells, blocks)

    def _check_blocks(self, blocks: Blocks, cost: int) -> None:
        """Check each bound by the natural extension (zero slopes only) or the mean value form."""
        all_slopes = zip(*chain(*blocks.slopes), strict=True)
        constant_blocks = [t for t, slopes in enumerate(all_slopes) if not any(slopes)]
        charge_steps(cost * len(constant_blocks))
        natural_ranges = dict(
            zip(constant_blocks, self._compute_natural_ranges(blocks, constant_blocks), strict=True)
        )
        lows, highs = zip(*blocks.low, strict=True), zip(*blocks.high, strict=True)
        for t, (low, high) in enumerate(zip(lows, highs, strict=True)):
            if t in natural_ranges and _is_within_bounds(natural_ranges[t], low, high):
                continue
            charge_steps((self.grid.n + 2) * cost)
            ranges = _evaluate_on_block(blocks, t, self._compute_mean_value_range, blocks, t)
            if t in natural_ranges:
                both = zip(natural_ranges[t], ranges, strict=True)
                ranges = [(max(a[0], b[0]), min(a[1], b[1])) for a, b in both]
            if not _is_within_bounds(ranges, low, high):
                raise _make_block_error(blocks, t, "the enclosure of the map exceeds its bounds")

    def _compute_natural_ranges(
        self, blocks: Blocks, indices: list[int]
    ) -> Iterable[Sequence[Interval]]:
        """Return integer bounds on SCALE·g over each block in `indices`, clipped to the frame."""
        sides = []
        for m, (anchors, ends) in enumerate(zip(blocks.anchors, blocks.ends, strict=True)):
            side = self._to_phase_space(m, [(anchors[t], ends[t]) for t in indices], 1)
            if m in self.frame:
                # The cells intersect the frame, so the clipped side is nonempty.
                low, high = self.frame[m]
                side = [(a if a > low else low, b if b < high else high) for a, b in side]
            sides.append(side)
        boxes = zip(indices, zip(*sides, strict=True), strict=True)
        values = [_evaluate_on_block(blocks, t, self.f.enclose_values, box) for t, box in boxes]
        components = enumerate(zip(*values, strict=True))
        scaled = [
            self._to_grid_units(component, self.corner[m], self.scaled_sides[m])
            for m, component in components
        ]
        return zip(*scaled, strict=True)

    def _compute_mean_value_range(self, blocks: Blocks, t: int) -> list[Interval]:
        """Return integer bounds on SCALE·g(u) - slopes·(u - anchor) over the box of block t.

        That is its value at the midpoint c, plus (SCALE·Dg - slopes)·(u - c) for some Dg in the
        derivative enclosure. Here c - anchor is half the width, which also bounds |u - c|.
        """
        box, midpoint, widths = [], [], []
        for m, (anchors, ends) in enumerate(zip(blocks.anchors, blocks.ends, strict=True)):
            u, v = anchors[t], ends[t]
            full_side, center = self._to_phase_space(m, [(2 * u, 2 * v), (u + v, u + v)], 2)
            box.append(full_side)
            midpoint.append(center)
            widths.append(v - u)
        values, rows = self.f.enclose_values(midpoint), self.f.enclose_derivatives(box, self.seeds)
        ranges = []
        for m, side in enumerate(self.grid.sides):
            # These are in units of 1/ONE, and the sums below in units of 1/(2·ONE).
            [(low, high)] = self._to_grid_units([values[m]], self.corner[m], side)
            derivatives = self._to_grid_units(rows[m], 0, side)
            low, high = 2 * low, 2 * high
            for (a, b), slopes, width in zip(derivatives, blocks.slopes[m], widths, strict=True):
                slope = slopes[t] * ONE
                gap = max(b - slope, slope - a)
                low -= (slope + gap) * width
                high -= (slope - gap) * width
            ranges.append((low // (2 * ONE), -(-high // (2 * ONE))))
        return ranges

    def _to_phase_space(self, m: int, spans: list[tuple[int, int]], parts: int) -> list[Interval]:
        """For each (u, v) in `spans`, enclose x_m on [u/parts, v/parts]."""
        start, side, divisor = (
            parts * self.corner[m],
            self.scaled_sides[m],
            parts * self.grid.denominator,
        )
        return [
            ((start + side * u) // divisor, -(-(start + side * v) // divisor)) for u, v in spans
        ]

    def _to_grid_units(self, xs: Sequence[Interval], start: int, side: int) -> list[Interval]:
        """Return SCALE·(denominator·x - start)/side for each interval x in `xs`, rounded outward.

        x is in units of 1/ONE. So is the result if `side` is one of `grid.sides`. If it is one of
        `scaled_sides`, which are ONE times those, the result is in units of 1.
        """
        factor, shift = SCALE * self.grid.denominator, SCALE * start
        return [((factor * a - shift) // side, -((shift - factor * b) // side)) for a, b in xs]


def _evaluate_on_block(
    blocks: Blocks, t: int, function: Callable[..., Any], *arguments: Any
) -> Any:
    """Return `function(*arguments)`. Reject block t if the call raises `Undefined`."""
    try:
        return function(*arguments)
    except Undefined as error:
        raise _make_block_error(blocks, t, str(error)) from None


def _make_block_error(blocks: Blocks, t: int, detail: str) -> Rejected:
    anchor = [column[t] for column in blocks.anchors]
    return Rejected("grid-block", f"the block at {anchor}: {detail}")


def _is_within_bounds(
    ranges: Sequence[Interval], lows: Sequence[int], highs: Sequence[int]
) -> bool:
    for (least, greatest), low, high in zip(ranges, lows, highs, strict=True):
        if least < low or greatest > high:
            return False
    return True


def compute_block_images(cells: Columns, blocks: Blocks) -> ImageBoxes:
    """Return the image box of each of `cells` under the affine bounds of `blocks`.

    On cell i, u - i ranges over [0, 1]^n. So SCALE·g is slopes·(i - anchor), plus at least `low`
    and the negative slopes, and at most `high` and the positive ones.
    """
    block_indices = list(chain.from_iterable(map(repeat, range(len(blocks.counts)), blocks.counts)))
    offsets = []
    for column, anchors in zip(cells, blocks.anchors, strict=True):
        offsets.append([u - anchors[t] for u, t in zip(column, block_indices, strict=True)])
    firsts, lasts = [], []
    for row, low, high in zip(blocks.slopes, blocks.low, blocks.high, strict=True):
        shifts = [0] * len(block_indices)
        for slopes, along in zip(row, offsets, strict=True):
            if any(slopes):
                terms = zip(shifts, block_indices, along, strict=True)
                shifts = [shift + slopes[t] * offset for shift, t, offset in terms]
                low = [a + s if s < 0 else a for a, s in zip(low, slopes, strict=True)]
                high = [b + s if s > 0 else b for b, s in zip(high, slopes, strict=True)]
        # The closed cell j meets [a, b] if a - 1 <= j <= b, and ⌈k/SCALE⌉ - 1 = ⌊(k - 1)/SCALE⌋.
        firsts.append(
            [(low[t] + shift - 1) // SCALE for t, shift in zip(block_indices, shifts, strict=True)]
        )
        lasts.append(
            [(high[t] + shift) // SCALE for t, shift in zip(block_indices, shifts, strict=True)]
        )
    return ImageBoxes(firsts, lasts)
