"""The statistical tests that samples must pass before a result may use them.

The checker confirms that a claim follows from its assumption. These tests ask whether the samples
contradict the assumption. They can only reject, and no certificate records them.
"""

from functools import cached_property

import numpy as np

from rigorous.conley.enclosure.from_data import (
    CombinatorialEnclosure,
    Observations,
    ObservedEnclosure,
)
from rigorous.conley.index.conley_index import ConleyIndexMap, Piece
from rigorous.core.boxes import format_point, wrap_displacements
from rigorous.core.errors import Cause, NotProved
from rigorous.core.ragged import Floats, Ints, RaggedArray, find_indices, merge_unique
from rigorous.search.screening.duplicates import IndependentSamples
from rigorous.search.screening.held_out import cross_validate
from rigorous.search.screening.jumps import JumpFinder, project_on_principal_axis
from rigorous.search.screening.multiplier import estimate_multiplier
from rigorous.search.screening.neutral import has_converged_to, is_neutral, is_repelling
from rigorous.search.screening.scatter import (
    MAX_SCATTER,
    compute_image_distances,
    compute_relative_linear_error,
    compute_relative_scatter,
    compute_scatter,
    compute_spread,
    subsample_indices,
)

MIN_SAMPLES = 20
"""In the cells of a result. Each piece, with its exit cells, must have a third as many."""
MAX_COVERED_FRACTION = 2 / 3
"""The fraction of the occupied cells that one piece, or a set with no exit, may contain."""
MAX_GAP_FRACTION = 1 / 3
"""The largest empty interval in the image of an expanding piece, as a fraction of that image."""
MIN_HIT_RATE = 3 / 4
"""The fraction of the held-out samples that must lie in their predicted images."""
_MAX_DRIFT = 1 / 50
"""In cells: the distance between the means of the last two quarters of an attracting piece."""
LINEAR_MESSAGE = (
    "the samples show no more than a linear rule: one linear formula predicts the images as well "
    "as the nearest neighbours do, as in noise with memory or a plain oscillation"
)
_NEUTRAL_MESSAGE = (
    "is not shown to attract or repel its neighbours by more than the noise: it is neutral, as in "
    "a rotation or in autocorrelated noise, or the noise hides its effect"
)
_MIN_STANDARD_ERRORS = 4
_MIN_MULTIPLIER_DEVIATION = 0.2
"""A multiplier is reported only if its modulus differs from 1 by this and by the errors above."""
_SIGNIFICANCE_LEVEL = 0.01
_CONVERGENCE_TOLERANCE = 1 / 50


class ScreeningError(NotProved):
    """The samples fail a screening test."""

    cause = Cause.NOT_A_MAP
    is_primary = True


class Screen:
    """The screening tests for one set of samples. `data` has the samples that the search uses."""

    def __init__(self, all_data: Observations) -> None:
        self.conditional = all_data.system.lipschitz is not None
        self.independent = IndependentSamples(all_data)
        # A duplicate is no evidence for a result, but it can still contradict c and η.
        self.data = all_data if self.conditional else self.independent.data

    @cached_property
    def relative_scatter(self) -> float:
        return compute_relative_scatter(self.independent.data)

    @cached_property
    def looks_linear(self) -> bool:
        error = compute_relative_linear_error(self.data)
        return error is not None and error <= self.relative_scatter

    @cached_property
    def median_scatter(self) -> float:
        return float(np.median(compute_image_distances(self.data, np.arange(len(self.data.x)))))

    @cached_property
    def total_spread(self) -> float:
        return compute_spread(self.data, np.arange(len(self.data.x)))

    @cached_property
    def jumps(self) -> JumpFinder:
        return JumpFinder(self.data)

    def require_map(self) -> None:
        """Raise a screening error if the samples are too few or too scattered to define a map."""
        if self.conditional:
            return
        if len(self.data.x) < MIN_SAMPLES:
            raise ScreeningError(
                f"too few samples: in {len(self.data.x)} pairs nothing recurs often enough to be "
                f"significant. A result needs {MIN_SAMPLES} in its own cells",
                cause=Cause.UNSPECIFIED,
            )
        if self.relative_scatter > MAX_SCATTER:
            raise ScreeningError(
                "the samples are not a map: the images of nearest neighbours are "
                f"{self.relative_scatter:.0%} as far apart as any two points"
            )

    def require_plausible_orbit(self, orbit: Floats) -> None:
        """Raise a screening error if the approximate `orbit` is at a jump or is neutral."""
        ends = self.jumps.find_jumps(
            merge_unique(self.data.sample_index.find_nearest(orbit, 2).ravel())
        )
        if len(ends):
            raise ScreeningError(_describe_jump(self.data, ends[0]))
        tolerance = _CONVERGENCE_TOLERANCE * float(np.ptp(self.data.x, axis=0).max())
        if self.conditional or has_converged_to(self.data, orbit, tolerance):
            return
        if self.data.system.readings and self.looks_linear:
            raise ScreeningError(LINEAR_MESSAGE)
        if is_neutral(self.data, orbit):
            raise _explain_weak_orbit(self.data, orbit)

    def find_jump_cells(self, enclosure: ObservedEnclosure, cells: Ints) -> Ints:
        """Return those `cells` of `enclosure` that contain an end of a jump."""
        samples = enclosure.find_supporting_samples(cells)
        ends = merge_unique(self.jumps.find_jumps(samples).ravel())
        found = merge_unique(
            enclosure.space.locate_points(self.data.x[ends]), enclosure.find_affected_cells(ends)
        )
        result: Ints = found[find_indices(cells, found) >= 0]
        return result

    def check_pieces(
        self, enclosure: ObservedEnclosure, index: ConleyIndexMap
    ) -> list[ScreeningError | None]:
        """Return the screening error, or None, for each piece of `index` in `enclosure`."""
        reasons = _PieceTests(self, enclosure, index).check_pieces()
        return [ScreeningError(reason) if reason else None for reason in reasons]

    def require_support(self, enclosure: ObservedEnclosure, index: ConleyIndexMap) -> None:
        """Raise a screening error if `index`, computed from `enclosure`, fails a test."""
        pieces = _PieceTests(self, enclosure, index)
        if reason := next(filter(None, pieces.check_pieces()), None):
            raise ScreeningError(reason)
        if not isinstance(enclosure, CombinatorialEnclosure):
            return
        if len(index.pair.exit) == 0 and (reason := pieces.check_size(index.pair.interior)):
            raise ScreeningError(reason)
        if reason := pieces.check_cycle_expansion():
            raise ScreeningError(reason)
        held_out = cross_validate(enclosure, index.pair.cells)
        if held_out.tested < MIN_SAMPLES:
            raise ScreeningError(
                f"too few samples: the result would rest on {held_out.tested}, and "
                f"{MIN_SAMPLES} are needed",
                cause=Cause.RESOLUTION,
            )
        if held_out.landed < MIN_HIT_RATE * held_out.tested:
            raise ScreeningError(
                f"the images do not predict held-out samples: only {held_out.landed:,} of "
                f"{held_out.tested:,} land in theirs, and {MIN_HIT_RATE:.0%} must",
                cause=Cause.RESOLUTION,
            )


class _PieceTests:
    """The tests of the pieces of one index. A piece is tested together with its exit cells."""

    def __init__(self, screen: Screen, enclosure: ObservedEnclosure, index: ConleyIndexMap) -> None:
        self.screen, self.data = screen, screen.data
        self.enclosure, self.space, self.index = enclosure, enclosure.space, index
        self.cells = index.pair.cells
        samples = enclosure.find_supporting_samples(self.cells)
        cell_indices = find_indices(self.cells, self.space.locate_points(self.data.x[samples]))
        inside = cell_indices >= 0
        self.samples_by_cell = RaggedArray.from_pairs(
            len(self.cells), cell_indices[inside], samples[inside]
        )
        self.at_jumps = screen.find_jump_cells(enclosure, self.cells)

    def check_pieces(self) -> list[str | None]:
        """Return the reason to reject each piece, or None."""
        return [self._check_piece(piece) for piece in self.index.pieces]

    def check_cycle_expansion(self) -> str | None:
        """Return a reason to reject a cycle of pieces that has exits but does not expand.

        Two strands of a rotation that cross one cell have the index of a saddle.
        """
        pieces = self.index.pieces
        if len(self.index.pair.exit) == 0 or any(len(piece.blocks) != 1 for piece in pieces):
            return None
        word = [0]
        while (following := next(iter(pieces[word[-1]].blocks))) not in word:
            word.append(following)
        cycle = [pieces[number] for number in word[word.index(following) :]]
        if is_repelling(
            self.data, [subsample_indices(self._collect_with_exits(piece)[1]) for piece in cycle]
        ):
            return None
        return f"the set round {self._format_location(cycle[0].cells)} {_NEUTRAL_MESSAGE}"

    def _collect_with_exits(self, piece: Piece) -> tuple[Ints, Ints]:
        """Return the cells of `piece` with its exit cells, and their samples in time order."""
        collar = self.space.get_collar(piece.cells)
        cells = merge_unique(piece.cells, collar[find_indices(self.index.pair.exit, collar) >= 0])
        return cells, np.sort(
            self.samples_by_cell.take_rows(find_indices(self.cells, cells)).values
        )

    def _check_piece(self, piece: Piece) -> str | None:
        cells, samples = self._collect_with_exits(piece)
        has_exits = len(cells) > len(piece.cells)
        if self.screen.conditional:
            return self._check_jumps(cells) or self._check_conditional_scatter(cells, samples)
        return (
            self._check_jumps(cells)
            or self.check_size(piece.cells)
            or self._check_sample_count(cells, samples)
            or self._check_local_scatter(cells, samples)
            or (self._check_gap(cells, samples) if has_exits else self._check_drift(cells, samples))
        )

    def _format_location(self, cells: Ints) -> str:
        return format_point(self.space.get_centers(cells)[len(cells) // 2])

    def _check_jumps(self, cells: Ints) -> str | None:
        if (find_indices(self.at_jumps, cells) < 0).all():
            return None
        data = self.data
        ends = self.screen.jumps.find_jumps(self.enclosure.find_supporting_samples(self.cells))
        end_cells = self.space.locate_points(data.x[ends.ravel()]).reshape(ends.shape)
        return _describe_jump(
            data, ends[(find_indices(cells, end_cells) >= 0).any(axis=1).argmax()]
        )

    def check_size(self, cells: Ints) -> str | None:
        """Return a reason to reject `cells` if they include most of the occupied cells."""
        occupied = self.enclosure.occupied_cells
        taken = int(np.sum(find_indices(occupied, cells) >= 0))
        if taken <= MAX_COVERED_FRACTION * len(occupied):
            return None
        return (
            f"the set is simply all the data: it takes in {taken:,} of the {len(occupied):,} cells "
            "that hold a sample, so it locates nothing"
        )

    def _check_sample_count(self, cells: Ints, samples: Ints) -> str | None:
        if len(samples) >= MIN_SAMPLES // 3:
            return None
        location = self._format_location(cells)
        return f"too few samples: the cells round {location} hold only {len(samples)}"

    def _check_local_scatter(self, cells: Ints, samples: Ints) -> str | None:
        # A piece that attracts may hold one tight cluster, which is a map at the scale of a cell.
        scale = max(compute_spread(self.data, samples), self.space.spacing / 3)
        return self._check_scatter(cells, samples, scale)

    def _check_conditional_scatter(self, cells: Ints, samples: Ints) -> str | None:
        """Reject only scatter on the scale of the whole data, since c and η set the local scale."""
        samples = self.screen.independent.convert_indices(samples)
        if len(samples) < MIN_SAMPLES:
            return None
        return self._check_scatter(cells, samples, self.screen.total_spread)

    def _check_scatter(self, cells: Ints, samples: Ints, scale: float) -> str | None:
        mean_scatter = compute_scatter(self.screen.independent.data, samples)
        if mean_scatter <= MAX_SCATTER * scale:
            return None
        return (
            f"the samples are not a map round {self._format_location(cells)}: the images of "
            f"nearest neighbours are {mean_scatter:.2g} apart on average, at a scale of {scale:.2g}"
        )

    def _check_gap(self, cells: Ints, samples: Ints) -> str | None:
        """Reject a gap in the image: clusters have one, and an expanding piece does not."""
        images = wrap_displacements(
            self.data.y[samples] - self.data.y[samples[0]], self.space.periods
        )
        projections = np.sort(project_on_principal_axis(images[None])[0])
        gap_fraction = float(np.diff(projections).max() / (np.ptp(projections) or 1))
        # A bound on the chance that evenly spread random points leave so wide a gap.
        p_value = (len(samples) - 1) * (1 - gap_fraction) ** (len(samples) - 2)
        if gap_fraction <= MAX_GAP_FRACTION or p_value > _SIGNIFICANCE_LEVEL:
            return None
        return (
            f"the result would lie in a gap of the data: round {self._format_location(cells)}, "
            f"{gap_fraction:.0%} of the image of {len(samples):,} samples is one empty stretch"
        )

    def _check_drift(self, cells: Ints, samples: Ints) -> str | None:
        """Reject the last cell of a slow trend, which has no exit but does not converge."""
        if not self.data.system.readings:
            return None
        offsets = wrap_displacements(
            self.data.x[samples] - self.data.x[samples[0]], self.space.periods
        )
        *_, earlier, later = np.array_split(offsets, 4)
        moved = float(np.linalg.norm(later.mean(axis=0) - earlier.mean(axis=0)))
        if moved <= _MAX_DRIFT * self.space.spacing:
            return None
        location = self._format_location(cells)
        return f"nothing recurs: the series is still drifting when it ends, near {location}"


def _explain_weak_orbit(data: Observations, orbit: Floats) -> ScreeningError:
    """Return the error for an orbit whose attraction or repulsion does not exceed the noise."""
    subject = f"the near-recurrence at {format_point(orbit[0])}"
    if estimate := estimate_multiplier(data, orbit):
        modulus, error = estimate
        if abs(modulus - 1) > max(_MIN_STANDARD_ERRORS * error, _MIN_MULTIPLIER_DEVIATION):
            return ScreeningError(
                f"{subject} appears to {'repel' if modulus > 1 else 'attract'}, with a multiplier "
                f"of modulus {modulus:.2f} ± {2 * error:.2f}, but the noise is too large to "
                "isolate it",
                cause=Cause.RESOLUTION,
            )
    return ScreeningError(f"{subject} {_NEUTRAL_MESSAGE}")


def _describe_jump(data: Observations, ends: Ints) -> str:
    rows = " and ".join(
        data.samples.describe_origin(point) for point in data.samples.first[ends].tolist()
    )
    points = " and ".join(map(format_point, data.x[ends]))
    images = " and ".join(map(format_point, data.y[ends]))
    return (
        f"an image would bridge a jump in the data: {rows} are neighbours, at {points}, and go to "
        f"{images} with no image between. There the samples are not a continuous map: they have a "
        "discontinuity, two branches or a glitch"
    )
