"""Refine an approximate periodic orbit, and find boxes around it that pass the Krawczyk test.

The bounds are computed in Arb, with a margin for the checker's own rounding errors.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, ctx

from rigorous.core.boxes import format_point, wrap_displacements
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats, Mask
from rigorous.numerics.formula.balls import UndefinedError, make_ball, use_working_precision
from rigorous.numerics.systems.base import KnownMap
from rigorous.search.orbits import linear

_GUARD_BITS = 8
"""The checker's rounding error is assumed to be this many bits below a proof's unit."""
MAX_UNKNOWNS = 600
"""Beyond this, the exact inverse would take more steps than the checker allows."""
_MAX_INFLATION_ROUNDS = 12
_MAX_CONDITION_NUMBER = 1e12


@dataclass(frozen=True)
class FixedPointPrecision:
    """A proof's points are multiples of 2^-bits, and its matrices of 2^-matrix_bits."""

    bits: int
    matrix_bits: int


@dataclass(frozen=True, eq=False)
class EnclosedOrbit:
    """The boxes `points` ± `radii` contain exactly one cycle, within `error_bounds` of `points`.

    All three are in units of 2^-bits. `jacobians` are Arb balls, so instances cannot be pickled.
    """

    precision: FixedPointPrecision
    points: list[list[int]]
    radii: list[list[int]]
    error_bounds: list[list[int]]
    jacobians: list[list[list[Any]]]

    def build_boxes(self, radii: list[list[int]]) -> list[Box]:
        """Return the exact boxes `points` ± `radii`, for `radii` in units of 2^-bits."""
        denominator = 1 << self.precision.bits
        return [
            tuple(
                (Fraction(x - r, denominator), Fraction(x + r, denominator))
                for x, r in zip(*pair, strict=True)
            )
            for pair in zip(self.points, radii, strict=True)
        ]

    def to_floats(self, rows: list[list[int]]) -> Floats:
        """Convert `rows` from units of 2^-bits to floats."""
        denominator = 1 << self.precision.bits
        return np.array([[x / denominator for x in row] for row in rows])


@contextmanager
def use_working_bits(bits: int) -> Iterator[None]:
    """Set Arb's working precision to `bits` within the context."""
    with use_working_precision():
        ctx.prec = bits
        yield


def get_side_lengths(maps: KnownMap) -> Floats:
    """Return the side lengths of the domain of `maps`."""
    return np.array([float(high - low) for low, high in maps.domain])


def get_period_lengths(maps: KnownMap) -> Floats:
    """Return the period of each coordinate of `maps`; infinity if it is not periodic."""
    return np.array([float(period or math.inf) for period in maps.periods])


class MultipleShooting:
    """The multiple-shooting equations of one orbit, and their inverse Jacobian at `guess`.

    The constructor raises NotProved if they are too large, undefined or ill-conditioned.
    """

    def __init__(self, maps: KnownMap, guess: Floats) -> None:
        self.maps, self.guess = maps, guess
        self.sides = get_side_lengths(maps)
        if guess.size > MAX_UNKNOWNS:
            raise self.create_error(
                f"its period times the dimension is over the limit of {MAX_UNKNOWNS}"
            )
        images, self.jacobians = maps.make_float_evaluator().linearize_at(guess)
        differences = images - np.roll(guess, -1, axis=0)
        lengths = np.nan_to_num(get_period_lengths(maps), posinf=1)
        windings = np.round((differences - wrap_displacements(differences, maps.periods)) / lengths)
        self.inverse = linear.invert_cyclic_matrices(self.jacobians[None])[0]
        scale = np.tile(self.sides, len(guess))
        self.condition = float((abs(self.inverse) @ scale / scale).max())
        if not np.isfinite(self.jacobians).all() or not np.isfinite(windings).all():
            raise self.create_error("the map or its derivative is undefined on it")
        if not self.condition < _MAX_CONDITION_NUMBER:
            raise self.create_error(
                "it has a multiplier at or very near 1, as at a bifurcation or on a curve of orbits"
            )
        self.windings: list[list[int]] = windings.astype(np.int64).tolist()

    def create_error(self, reason: str) -> NotProved:
        """Return the error that the Krawczyk test fails for this orbit because of `reason`."""
        orbit = f"the orbit of period {len(self.guess)} through {format_point(self.guess[0])}"
        return NotProved(f"the Krawczyk test fails for {orbit}: {reason}")

    def select_precision(self, radii: list[Fraction]) -> FixedPointPrecision:
        """Return a precision at which the error of the orbit is a small fraction of `radii`."""
        lost_bits = math.log2(
            max(1, self.condition) * self.guess.size * max(self.sides) / min(self.sides)
        )
        jacobian_bits = math.log2(2 + abs(self.jacobians).max())
        radius_bits = max(math.log2(r.denominator) - math.log2(r.numerator) for r in radii)
        matrix_bits = math.ceil(lost_bits) + 16
        return FixedPointPrecision(
            max(matrix_bits, math.ceil(radius_bits + lost_bits + jacobian_bits) + 12), matrix_bits
        )

    def enclose_orbit(
        self,
        min_radii: list[Fraction],
        proof_precision: FixedPointPrecision,
        pinned: Mask | None = None,
    ) -> EnclosedOrbit:
        """Refine the orbit, and enclose it by the Krawczyk test.

        Args:
            min_radii: The initial box radius for each coordinate.
            proof_precision: The fixed-point precision of the proof.
            pinned: The coordinates to prove exactly equal to those of the guess.

        Raises:
            NotProved: If the test fails, or the least period is not established.
        """
        pinned = np.zeros(self.guess.shape, dtype=bool) if pinned is None else pinned
        integer_bits = math.ceil(math.log2(2 + abs(self.guess).max()))
        try:
            with use_working_bits(proof_precision.bits + integer_bits + 48):
                points = self._refine_points(proof_precision.bits, pinned)
                return self._run_krawczyk_test(points, min_radii, proof_precision, pinned)
        except UndefinedError as error:
            raise self.create_error(f"near it, {error}") from None

    def _compute_defects(self, evaluator: Any, centers: list[list[Any]]) -> list[Any]:
        periods = [make_ball(period) if period else 0 for period in self.maps.periods]
        defects = []
        for t, center in enumerate(centers):
            successor = centers[(t + 1) % len(centers)]
            terms = zip(
                evaluator.evaluate_map(center), successor, self.windings[t], periods, strict=True
            )
            defects += [image - x - windings * period for image, x, windings, period in terms]
        return defects

    def _refine_points(self, bits: int, pinned: Mask) -> list[list[int]]:
        """Run the simplified Newton method (fixed inverse), which gains about ten digits a step."""
        evaluator = self.maps.fix_midpoint_parameters().make_ball_evaluator()
        unit = arb(2) ** -bits
        points = [
            [_scale_floor(x, bits) for x in row] for row in self.maps.get_exact_points(self.guess)
        ]
        previous_bits = math.inf
        while True:
            defects = self._compute_defects(evaluator, [[x * unit for x in row] for row in points])
            midpoints = [defect.mid() / unit for defect in defects]
            defect_bits = max(int(abs(mid).floor().unique_fmpz()) for mid in midpoints).bit_length()
            right_side = np.array([float(mid / arb(2) ** defect_bits) for mid in midpoints])
            steps = np.where(pinned, 0, (self.inverse @ right_side).reshape(pinned.shape))
            if defect_bits >= previous_bits or defect_bits < 3:
                return points
            previous_bits = defect_bits
            for row, changes in zip(points, steps.tolist(), strict=True):
                row[:] = [
                    x + _scale_floor(step, defect_bits)
                    for x, step in zip(row, changes, strict=True)
                ]

    def _run_krawczyk_test(
        self,
        points: list[list[int]],
        min_radii: list[Fraction],
        proof_precision: FixedPointPrecision,
        pinned: Mask,
    ) -> EnclosedOrbit:
        # Lengths are floats scaled by about the minimum radius, which may be far below 10^-308.
        evaluator = self.maps.make_ball_evaluator()
        unit = arb(2) ** -proof_precision.bits
        shift = (
            0 if self.maps.ranges else int(min(min_radii) * 2**proof_precision.bits).bit_length()
        )
        length_unit = unit * 2**shift
        centers = [[x * unit for x in row] for row in points]
        defects = self._compute_defects(evaluator, centers)
        if any(not defects[k].is_zero() for k in np.flatnonzero(np.roll(pinned, -1, axis=0))):
            raise self.create_error("it is not proved to lie exactly on the edge of the domain")
        defect_bounds = np.array([float(defect.abs_upper() / length_unit) for defect in defects])
        defect_bounds = defect_bounds.reshape(pinned.shape) + 2.0 ** -(shift + _GUARD_BITS)
        initial_radii = [float(make_ball(radius) / length_unit) for radius in min_radii]
        radii = np.where(pinned, 0, initial_radii)
        for _ in range(_MAX_INFLATION_ROUNDS):
            integer_radii = _scale_ceil(radii, shift)
            jacobians = _enclose_jacobians(evaluator, centers, integer_radii, unit)
            inverse, errors, abs_jacobians = self._bound_linearization(
                jacobians, proof_precision, pinned
            )
            with np.errstate(all="ignore"):
                error_bounds = (
                    linear.SAFETY_FACTOR
                    * linear.bound_krawczyk_radii(inverse, errors, defect_bounds, radii[None])[0]
                )
            error_bounds[pinned] = 0
            if not np.isfinite(error_bounds).all() or (error_bounds <= radii).all():
                break
            radii = np.maximum(radii, 1.1 * error_bounds)
            if max(map(max, _scale_ceil(radii, shift))) >> proof_precision.bits > self.sides.max():
                break
        widths = 2 * radii[None] * float(length_unit)
        unique = linear.is_contraction(inverse, errors, self.sides)[0]
        unique &= linear.has_unique_winding(abs_jacobians, widths, get_period_lengths(self.maps))[0]
        if not (unique and (error_bounds <= _unscale_lengths(integer_radii, shift)).all()):
            raise self.create_error("the derivative varies too much near it, as near a bifurcation")
        orbit = EnclosedOrbit(
            proof_precision, points, integer_radii, _scale_ceil(error_bounds, shift), jacobians
        )
        self._check_least_period(orbit)
        return orbit

    def _bound_linearization(
        self, jacobians: list[list[list[Any]]], proof_precision: FixedPointPrecision, pinned: Mask
    ) -> tuple[Floats, Floats, Floats]:
        """Return G, R and bounds on |Jacobian|, each with a leading axis of length 1."""
        balls = np.array(jacobians, dtype=object)
        for t, i, j in np.argwhere(np.roll(pinned, -1, axis=0)[:, :, None] & ~pinned[:, None, :]):
            if not balls[t, i, j].is_zero():
                raise self.create_error("the edge of the domain is not proved to be invariant")
        midpoints = balls.astype(np.float64)[None]
        rounding = 2.0**-proof_precision.matrix_bits
        errors = (
            _get_ball_radii(balls).astype(np.float64)[None] + rounding + abs(midpoints) * 2.0**-50
        )
        return (
            abs(linear.invert_cyclic_matrices(midpoints)) + rounding,
            errors,
            abs(midpoints) + errors,
        )

    def _check_least_period(self, orbit: EnclosedOrbit) -> None:
        points = orbit.to_floats(orbit.points)
        error_bounds = orbit.to_floats(orbit.error_bounds) + 1e-14 * (abs(points) + self.sides)
        for shift in range(1, len(points)):
            differences = abs(
                wrap_displacements(points - np.roll(points, shift, axis=0), self.maps.periods)
            )
            if (differences <= error_bounds + np.roll(error_bounds, shift, axis=0)).all():
                raise self.create_error("it is indistinguishable from an orbit of a shorter period")


_get_ball_radii = np.frompyfunc(arb.rad, 1, 1)


def _scale_floor(value: float | Fraction, bits: int) -> int:
    """Return `value` times 2^bits, rounded down."""
    numerator, denominator = value.as_integer_ratio()
    return (numerator << bits) // denominator


def _scale_ceil(lengths: Floats, shift: int) -> list[list[int]]:
    """Return `lengths` times 2^shift, rounded up."""
    return [[-_scale_floor(-length, shift) for length in row] for row in lengths.tolist()]


def _unscale_lengths(lengths: list[list[int]], shift: int) -> Floats:
    return np.array([[length / 2**shift for length in row] for row in lengths])


def _enclose_jacobians(
    evaluator: Any, centers: list[list[Any]], radii: list[list[int]], unit: Any
) -> list[list[list[Any]]]:
    axes = range(len(radii[0]))
    seeds = [[arb(int(i == j)) for j in axes] for i in axes]
    result = []
    for center, box_radii in zip(centers, radii, strict=True):
        box = [x + arb(0, radius) * unit for x, radius in zip(center, box_radii, strict=True)]
        result.append(evaluator.evaluate_derivatives(box, seeds)[1])
    return result
