"""The strategy that encloses a known map directly, by interval evaluation on cells."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import ClassVar

import numpy as np

from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.enclosure.taylor import SCALE
from rigorous.conley.geometry.lattice import (
    Lattice,
    Matrix,
    build_regular_basis,
    get_coordinate_limit,
)
from rigorous.conley.index.cover import Cover
from rigorous.core.boxes import round_significant, wrap_displacements
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.executor import Executor
from rigorous.search.strategies.known_map import KnownMapStrategy
from rigorous.search.subdivision import build_coarsest_lattice, generate_covers

_MAX_PARAMETER_DRIFT = 0.01
_COVER_TOLERANCE = 0.04


class DirectStrategy(KnownMapStrategy):
    """Encloses a known map on lattices whose shape and spacing are adapted to each orbit."""

    spacings: ClassVar[tuple[float, ...]] = (1e-7, 1e-5, 1e-3, 1e-9, 1e-2)
    """Relative to the domain's sides. Fine cells suit a hyperbolic orbit, coarse ones any other."""

    def generate_local_enclosures(self, orbit: Floats) -> Iterator[DirectEnclosure]:
        maps = self.maps_near_orbits
        for basis in self._generate_bases(orbit):
            unit = round_significant(float(max(map(abs, basis[0]))) / 100, 1)
            origin = self.method.offset or tuple(round(Fraction(v) / unit) * unit for v in orbit[0])
            lattice = Lattice(origin, basis, self.periods)
            yield DirectEnclosure(maps, lattice)

    def _generate_bases(self, orbit: Floats) -> Iterator[Matrix]:
        n, method = self.system.dimension, self.method
        if method.spacing:
            shape = method.aspect or (Fraction(1),) * n
            yield build_regular_basis(tuple(method.spacing * size for size in shape), self.periods)
            return
        sides = self.finder.sides
        if method.aspect:
            sides = (
                np.array(method.aspect, dtype=np.float64) / float(max(method.aspect)) * max(sides)
            )
        eigenbasis = None if method.aspect else self._compute_eigenbasis(orbit)
        start = np.array(method.offset, dtype=np.float64) if method.offset else orbit[0]
        extent = np.abs((orbit - start) / sides).max() + any(self.periods)
        min_spacing = 3 * extent / get_coordinate_limit(n)
        spacings = self.spacings if not self.ranges else self._select_range_spacings(orbit, sides)
        for spacing in dict.fromkeys(max(spacing, min_spacing) for spacing in spacings):
            if eigenbasis is not None:
                vectors = (
                    np.array(build_regular_basis((Fraction(1),) * n, self.periods), float)
                    @ eigenbasis
                )
                size = round_significant(spacing * max(sides))
                yield tuple(
                    tuple(Fraction(round(v * 1000), 1000) * size for v in r) for r in vectors
                )
            yield build_regular_basis(
                tuple(round_significant(spacing * side) for side in sides), self.periods
            )

    def _compute_eigenbasis(self, orbit: Floats) -> Floats | None:
        """Return a real eigenbasis at a fixed point, as rows. Aligned cells isolate it best."""
        if len(orbit) > 1 or orbit.shape[1] == 1 or any(self.periods):
            return None
        jacobian = self.float_map.linearize_at(orbit)[1][0]
        if not np.isfinite(jacobian).all():
            return None
        values, vectors = np.linalg.eig(jacobian)
        eigenbasis = np.where(values.imag < 0, vectors.imag, vectors.real).T
        return eigenbasis if np.linalg.cond(eigenbasis) < 50 else None

    def _select_range_spacings(self, orbit: Floats, sides: Floats) -> tuple[float, ...]:
        """Return spacings comparable to the variation of the orbit's images over the parameters."""
        images, drift = self.float_map(orbit), 0.0
        for name, (_, high) in self.ranges.items():
            perturbed = replace(self, ranges=self.ranges | {name: (high, high)}).float_map(orbit)
            drift += float(
                np.abs(wrap_displacements(perturbed - images, self.periods) / sides).max()
            )
        if drift > 2 * _MAX_PARAMETER_DRIFT and self.bisect_parameters():
            raise NotProved("the range moves the orbit too far for one isolating neighbourhood")
        spacing = min(_MAX_PARAMETER_DRIFT, max(drift / 2, self.spacings[0]))
        return (spacing,) if drift > self.spacings[1] else (spacing, *self.spacings[1:3])

    def generate_covers(self, region: Box | None, executor: Executor) -> Iterator[Cover]:
        return self._generate_map_covers(self.maps, region, executor)

    def _generate_map_covers(
        self, maps: KnownMap, region: Box | None, executor: Executor
    ) -> Iterator[Cover]:
        box = region or self.system.domain
        lattice, bisection_count = build_coarsest_lattice(box, self.periods, self.method)
        enclose = partial(DirectEnclosure, maps, tolerance=_COVER_TOLERANCE, executor=executor)
        for cover in generate_covers(enclose, lattice, box, bisection_count, self.budget):
            yield cover
            if (
                (self.ranges or maps.has_models)
                and bisection_count is None
                and _is_error_dominated(cover)
            ):
                return
            del cover


def _is_error_dominated(cover: Cover) -> bool:
    """Return whether parameter ranges or Taylor model errors dominate the cell size of `cover`."""
    enclosure = cover.enclosure
    if not isinstance(enclosure, DirectEnclosure) or len(enclosure.rows) == 0:
        return False
    rows = enclosure.rows[enclosure.rows[:, 0] > 0, -enclosure.space.dimension :]
    return len(rows) > 0 and bool(np.median(rows.max(axis=1)) > SCALE)
