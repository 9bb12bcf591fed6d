"""Crossings of a trajectory with a hyperplane."""

from dataclasses import dataclass

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.search.completion.trajectories import FloatField, Trajectory, integrate_solution

_STEP_LIMITS = (300, 3_000)


@dataclass(frozen=True)
class Hyperplane:
    """normal·x = offset, crossed in `direction`. On a periodic axis `normal` is a unit vector."""

    normal: Floats
    offset: float
    direction: int

    @property
    def dropped_axis(self) -> int:
        return int(np.abs(self.normal).argmax())


@dataclass(frozen=True)
class Crossings:
    """The crossings of a hyperplane in one direction, with one row for each."""

    times: Floats
    points: Floats
    velocities: Floats


def find_crossings(trajectory: Trajectory, periods: Floats, plane: Hyperplane) -> Crossings:
    """Return the crossings of `plane` by `trajectory`, whose variables have `periods` or 0."""
    period = float(periods @ np.abs(plane.normal))
    heights = plane.direction * (trajectory.points @ plane.normal - plane.offset)
    sheets = np.floor(heights / period) if period else np.where(heights < 0, -1.0, 0.0)
    before = np.flatnonzero(sheets[1:] > sheets[:-1])
    after = before + 1
    fractions = (sheets[after] * period - heights[before]) / (heights[after] - heights[before])

    def interpolate_rows(values: Floats) -> Floats:
        increments = values[after] - values[before]
        return np.asarray(values[before] + (fractions * increments.T).T)

    columns = trajectory.times, trajectory.points, trajectory.velocities
    return Crossings(*map(interpolate_rows, columns))


def lift_point(system: FlowSystem, plane: Hyperplane, coordinates: Floats) -> Floats:
    """Return the state that has `coordinates` on `plane`, which is the section of `system`."""
    flow, axis = system.flow, plane.dropped_axis
    point = np.zeros(len(flow.variables))
    point[flow.kept_axes] = coordinates
    point[axis] = (plane.offset - point @ plane.normal) / plane.normal[axis]
    if level := flow.energy_level:
        point[level.axis] = FloatMap(level.program, system.parameters)(point)[0]
    return point


def project_point(field: FloatField, plane: Hyperplane, point: Floats) -> Floats:
    """Return where the solution of `field` through `point` crosses `plane`, or else `point`."""
    velocity = field(0.0, point)
    displacement = plane.offset * plane.normal / (plane.normal @ plane.normal) - point
    rate = velocity @ plane.normal
    delay = field.wrap_displacements(displacement) @ plane.normal / rate
    acceleration = field.evaluate_jacobians(point[None])[0] @ velocity
    # A point just past the plane is moved back, since a whole return would magnify its error.
    is_short = abs(delay) * np.linalg.norm(acceleration) < 0.01 * np.linalg.norm(velocity)
    if rate * plane.direction > 0 and is_short:
        return np.asarray(point + delay * velocity)
    for max_steps in _STEP_LIMITS:
        trajectory = integrate_solution(field, point, 1e15, None, max_steps)
        if trajectory and len(points := find_crossings(trajectory, field.periods, plane).points):
            return np.asarray(points[0])
    return point
