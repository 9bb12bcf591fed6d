"""Floating-point solutions of a certificate's differential equation, for plotting only."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.ragged import Floats
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.problem.field import read_field
from rigorous.report.aliases import Json
from rigorous.report.arrays import to_floats
from rigorous.report.flows.interpretation import is_forced
from rigorous.report.plotting.view import Coordinates
from rigorous.report.system_parsing import build_system_table, parse_known_map
from rigorous.report.wording import make_axis_labels
from rigorous.search.completion.crossings import Hyperplane, find_crossings
from rigorous.search.completion.trajectories import FloatField, Trajectory, integrate_solution
from rigorous.search.orbits.newton_steps import solve_newton_steps

_POINTS_PER_STEP = 10
_MIN_POINTS = 100
_NEWTON_STEPS = 4
_SINGULARITY_OFFSET = 1e-7
_EQUILIBRIUM_TOLERANCE = 1e-7
_NARROW_BOX_FRACTION = 1e-5
"""A box narrower than this fraction of the domain is represented by its midpoint."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A curve in phase space. `marks` are the map's iterates on it, in all the variables."""

    times: Floats
    points: Floats
    marks: Floats


class PhaseSpace:
    """The state space of a flow, with each parameter at the midpoint of its range.

    `level` is the offset of the section or else the time step. `normal` is None without a section.
    """

    def __init__(self, system: Json, map_coordinates: Coordinates) -> None:
        known_map = parse_known_map(system)
        if not isinstance(known_map, FlowSystem):
            raise InputError("the system is not a flow")
        self.map, self.map_coordinates, self.retained = (
            known_map,
            map_coordinates,
            known_map.flow.kept_axes,
        )
        self.domain = np.array(known_map.domain, np.float64)
        self._sides = np.ptp(self.domain, axis=1)
        table = build_system_table(system)
        field = read_field(values.Table(table, "[system]", list(table)), known_map.flow.variables)
        self.section = section = known_map.flow.section
        self.level = field.estimate_constant(section.offset if section else system["step"])
        self.normal = to_floats(system["section"]["normal"]) if section else None
        self.forcing = self.level if is_forced(system) else None

        periods, starts = np.zeros((2, len(field.variables)))
        periods[self.retained], starts[self.retained] = (
            map_coordinates.periods,
            map_coordinates.starts,
        )
        if section and section.period:
            periods[section.dropped_axis] = field.estimate_constant(section.period)
            starts[section.dropped_axis] = self.level - periods[section.dropped_axis] / 2
        self.coordinates = Coordinates(
            make_axis_labels(field.variables, "variable"), periods, starts
        )
        self.field = FloatField(field.program, field.declarations.parameters, periods)

    def lift_points(self, points: Floats) -> Floats:
        """Return the map's `points` in all variables, including those the section eliminates."""
        result = np.zeros((len(points), self.coordinates.n))
        result[:, self.retained] = points
        if self.section and self.normal is not None:
            dropped = self.section.dropped_axis
            result[:, dropped] = (self.level - result @ self.normal) / self.normal[dropped]
        if level := self.map.flow.energy_level:
            result[:, level.axis] = FloatMap(level.program, self.map.parameters)(result)[:, 0]
        return result

    def integrate_orbits(self, claims: list[Json]) -> list[Solution]:
        """Integrate one period of each of `claims`, restarting in each box to limit error growth.

        Raises:
            ArithmeticError: The floating-point integration fails.
        """
        cycles = [self._refine_cycle(to_floats(claim["boxes"])) for claim in claims]
        return self.integrate_cycles(cycles)

    def integrate_cycles(self, cycles: list[Floats]) -> list[Solution]:
        """Integrate one iterate from each point of `cycles`, and join the arcs of each cycle.

        Raises:
            ArithmeticError: The floating-point integration fails.
        """
        points = np.vstack(cycles)
        durations = self.map.integrate_orbits(points, low_accuracy=True).times
        if not np.isfinite(durations).all():
            raise ArithmeticError("an orbit could not be followed in floating point")
        starts = self.lift_points(points)
        fractions, arcs = self._integrate_arcs(starts, durations)
        # Rounding errors at an equilibrium must not be magnified into a curve.
        sizes = np.abs(starts).max(axis=0)
        sizes[self.retained] += self._sides
        is_stationary = np.ptp(arcs, axis=1, keepdims=True) < _EQUILIBRIUM_TOLERANCE * sizes
        arcs = np.where(is_stationary, starts[:, None], arcs)
        ends = np.cumsum([len(cycle) for cycle in cycles])
        return [
            self._join_arcs(fractions, arcs[member], durations[member])
            for member in np.split(np.arange(len(points)), ends[:-1])
        ]

    def _refine_cycle(self, boxes: Floats) -> Floats:
        """Return the midpoints of `boxes`, refined by Newton's method if the boxes are wide."""
        middles: Floats = boxes.mean(axis=2)
        widths = np.ptp(boxes, axis=2)
        if (widths < _NARROW_BOX_FRACTION * self._sides).all():
            return middles
        points = middles
        for _ in range(_NEWTON_STEPS):
            tracks = self.map.integrate_orbits(points, low_accuracy=True)
            jacobians = tracks.jacobians[..., : self.map_coordinates.n]
            if not np.isfinite(jacobians).all():
                return middles
            following = np.roll(points, -1, axis=0)
            defects = self.map_coordinates.unwrap_points(tracks.images, following) - following
            points = points + solve_newton_steps(jacobians[None], defects[None])[0]
        return points if (np.abs(points - middles) <= widths).all() else middles

    def _integrate_arcs(self, starts: Floats, durations: Floats) -> tuple[Floats, Floats]:
        """Integrate all arcs as one system. Return fractions of `durations`, and the points."""

        def evaluate_field(fraction: float, state: Floats) -> Floats:
            velocities = self._evaluate_filled(fraction * durations, state.reshape(starts.shape))
            return np.ravel(velocities * durations[:, None])

        with np.errstate(all="ignore"):
            integration = solve_ivp(
                evaluate_field,
                (0, 1),
                starts.ravel(),
                "DOP853",
                rtol=1e-8,
                atol=1e-14,
                dense_output=True,
            )
        if not integration.success or integration.sol is None:
            raise ArithmeticError(integration.message)
        steps = len(integration.t) - 1
        positions = np.linspace(0, steps, _POINTS_PER_STEP * steps + 1)
        fractions = np.interp(positions, np.arange(steps + 1), integration.t)
        # One solver step may span a full period of an angle, so add a uniform grid.
        fractions = np.union1d(fractions, np.linspace(0, 1, _MIN_POINTS))
        return fractions, integration.sol(fractions).reshape(*starts.shape, -1).transpose(0, 2, 1)

    def _evaluate_filled(self, times: Floats, points: Floats) -> Floats:
        """Evaluate the field, at a nearby point where it is 0/0. The solver never ends on a NaN."""
        velocities = self.field.evaluate_batch(times, points)
        is_finite = np.isfinite(velocities)
        if is_finite.all():
            return velocities
        # Each variable moves by a different amount, so that their differences move too.
        offsets = _SINGULARITY_OFFSET * np.sqrt(np.arange(points.shape[1]) + 2)
        nearby_points = points + offsets * (1 + np.abs(points))
        nearby = self.field.evaluate_batch(times + _SINGULARITY_OFFSET, nearby_points)
        filled = np.where(is_finite, velocities, nearby)
        if not np.isfinite(filled).all():
            raise ArithmeticError("the field is not finite in floating point")
        return filled

    def _join_arcs(self, fractions: Floats, arcs: Floats, durations: Floats) -> Solution:
        """Concatenate `arcs` into one curve that is continuous in the periodic variables."""
        marks = arcs[:, 0].copy()
        for t in range(1, len(arcs)):
            arcs[t] += self.coordinates.unwrap_points(arcs[t, 0], arcs[t - 1, -1]) - arcs[t, 0]
        departures = np.cumsum(durations) - durations
        times = departures[:, None] + durations[:, None] * fractions
        return Solution(times.ravel(), np.vstack(list(arcs)), marks)

    def integrate_trajectory(
        self, start: Floats, duration: float, max_steps: int
    ) -> Solution | None:
        """Integrate from the map's point `start` while the iterates stay near the domain.

        Integration stops after the time `duration` or after `max_steps` solver steps.

        Returns:
            The solution, or None if it has fewer than two iterates.
        """
        trajectory = integrate_solution(
            self.field, self.lift_points(start[None])[0], duration, self.forcing, max_steps
        )
        if trajectory is None:
            return None
        times, marks = self._extract_iterates(trajectory)
        offsets = np.abs(marks[:, self.retained] - self.domain.mean(axis=1))
        is_near = ((offsets < 0.6 * self._sides) | (self.map_coordinates.periods > 0)).all(axis=1)
        count = int(np.argmin(np.append(is_near, False)))
        if count < 2:
            return None
        retained = trajectory.times <= times[count - 1]
        return Solution(trajectory.times[retained], trajectory.points[retained], marks[:count])

    def _extract_iterates(self, trajectory: Trajectory) -> tuple[Floats, Floats]:
        """Return the times and points of the section crossings, or of the whole time steps."""
        if self.section and self.normal is not None:
            plane = Hyperplane(self.normal, self.level, self.section.direction)
            times = find_crossings(trajectory, self.coordinates.periods, plane).times
        else:
            times = np.arange(0, trajectory.times[-1], self.level)
        return times, trajectory.interpolate_points(times)
