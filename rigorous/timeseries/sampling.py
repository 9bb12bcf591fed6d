"""From tables to samples: explicit pairs, or orbits through a section and an embedding."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.core.values import MAX_DIMENSION
from rigorous.timeseries.filters import Smoothing, upsample_series
from rigorous.timeseries.roles import Roles
from rigorous.timeseries.samples import Samples
from rigorous.timeseries.sections import Extrema, Hyperplane
from rigorous.timeseries.series import Series, read_points, read_series
from rigorous.timeseries.table import DataTable, to_common_denominator


@dataclass(frozen=True)
class SamplingPlan:
    """What is done to an orbit, in the order of these fields."""

    skip: int = 0
    smoothing: Smoothing | None = None
    upsampling: int = 1
    extrema: Extrema | None = None
    dimension: int = 1
    delay: int = 1
    hyperplane: Hyperplane | None = None
    logarithm: bool = False

    def describe_steps(self) -> list[str]:
        """Return a phrase for each step of the plan."""
        steps = [f"first {self.skip} rows of each run skipped"] if self.skip else []
        if self.smoothing:
            steps.append(f"smoothed over {self.smoothing.window} rows")
        if self.upsampling > 1:
            steps.append(f"upsampled {self.upsampling}-fold")
        if self.extrema:
            steps.append("interpolated " * self.extrema.parabola + self.extrema.name)
        if self.dimension > 1:
            steps.append(f"embedded in dimension {self.dimension} with delay {self.delay}")
        if self.hyperplane:
            steps.append("crossings of a hyperplane")
        return [*steps, "logarithms"] if self.logarithm else steps

    def apply_filters(self, series: Series) -> Series:
        """Return `series` after smoothing and upsampling."""
        if self.smoothing:
            series = self.smoothing.apply_to(series)
        if self.upsampling > 1:
            series = upsample_series(series, self.upsampling)
        return series

    def extract_states(self, filtered: Series) -> Series:
        """Return the successive states of the map, from the series `filtered`."""
        series = self.extrema.apply_to(filtered) if self.extrema else filtered
        if self.dimension > 1:
            series = series.embed_delays(self.dimension, self.delay)
        if self.hyperplane:
            series = self.hyperplane.apply_to(series)
        return series.take_logarithms() if self.logarithm else series


def read_orbits(table: DataTable, roles: Roles, plan: SamplingPlan, notes: list[str]) -> Series:
    """Return the state columns of `table`, applying only `plan.skip`."""
    _check_dimension(table, roles, plan)
    return read_series(table, roles, plan.skip, notes)


def make_orbit_samples(table: DataTable, readings: Series, plan: SamplingPlan) -> Samples:
    """Return the pairs of successive states that `plan` makes of `readings` from `table`."""
    series = plan.extract_states(plan.apply_filters(readings))
    first = series.find_unbroken_starts(1)
    return Samples(series.points, first, first + 1, series.rows, ((0, table.unit, table.name),))


def make_explicit_samples(
    table: DataTable, roles: Roles, images: DataTable | None, skip: int
) -> Samples:
    """Return a pair for each row, with the image in `roles.images` or in the table `images`."""
    _check_dimension(table, roles, SamplingPlan())
    sources, source_missing = read_points(table, roles.state)
    columns = range(images.width) if images else roles.images
    targets, target_missing = read_points(images or table, columns)
    if sources.values.shape != targets.values.shape:
        raise InputError(
            f"{table.name}: the points and their images must have the same shape, not "
            f"{sources.values.shape} and {targets.values.shape}"
        )
    kept = skip + np.flatnonzero(~(source_missing | target_missing)[skip:])
    arrays, denominator = to_common_denominator([sources[kept], targets[kept]])
    first = np.arange(len(kept))
    points = ExactPoints(np.vstack(arrays), denominator)
    origins = ((0, table.unit, table.name),)
    return Samples(points, first, first + len(kept), np.tile(table.row_numbers[kept], 2), origins)


def merge_samples(parts: Sequence[Samples]) -> Samples:
    """Return the concatenation of `parts`."""
    if len(parts) == 1:
        return parts[0]
    for part in parts:
        if part.points.values.shape[1] != parts[0].points.values.shape[1]:
            names = f"{parts[0].origins[0][2]} and {part.origins[0][2]}"
            raise InputError(f"{names} have different numbers of state columns")
    arrays, denominator = to_common_denominator([part.points for part in parts])
    offset_parts = list(zip(accumulate(map(len, arrays), initial=0), parts, strict=False))
    return Samples(
        ExactPoints(np.vstack(arrays), denominator),
        np.concatenate([start + part.first for start, part in offset_parts]),
        np.concatenate([start + part.second for start, part in offset_parts]),
        np.concatenate([part.rows for part in parts]),
        tuple((start, *part.origins[0][1:]) for start, part in offset_parts),
    )


def _check_dimension(table: DataTable, roles: Roles, plan: SamplingPlan) -> None:
    columns = ", ".join(table.get_label(column) for column in roles.state[:8])
    columns += ", ..." if len(roles.state) > 8 else ""
    if plan.extrema and len(roles.state) > 1:
        raise InputError(
            f"{plan.extrema.name} need one column, but {table.name} has {columns}; state columns"
        )
    dimension = len(roles.state) * plan.dimension
    if plan.hyperplane:
        if len(plan.hyperplane.normal) != dimension:
            raise InputError(f"[data] section normal must have {dimension} entries")
        dimension = len(plan.hyperplane.kept)
    if not 1 <= dimension <= MAX_DIMENSION:
        raise InputError(
            f"the state from {table.name} (columns {columns}) would have {dimension} dimensions, "
            f"but it must have from 1 to {MAX_DIMENSION}; each {table.unit} is one point, and "
            "the key columns chooses its coordinates"
        )
