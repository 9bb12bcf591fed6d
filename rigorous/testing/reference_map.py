"""A reference implementation of a flow's map in mpmath, independent of the project's solvers."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import Any

import mpmath as mp
from flint import ctx

from rigorous.numerics.formula.balls import BallMap, get_endpoints, make_ball, use_working_precision
from rigorous.numerics.formula.program import RATIONAL_PI, compile_formulas
from rigorous.numerics.integration.flow import Section
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.testing.flow_strategies import KnownFlow, Values
from rigorous.testing.violation import Violation

Numbers = list[Fraction]
Solution = Callable[[Any], Sequence[Any]]
_CROSSING_SEARCH_STEPS = 40
"""The number of times at which the section function is sampled to bracket the first crossing."""


def _to_mpf(value: Fraction) -> Any:
    return mp.mpf(value.numerator) / value.denominator


def _to_fraction(value: Any) -> Fraction:
    if not isinstance(value, mp.mpf):
        raise Violation(f"the true solution is not real: it has the value {value}")
    mantissa, exponent = mp.frexp(value)
    bits: int = mp.mp.prec
    return int(mp.ldexp(mantissa, bits)) * Fraction(2) ** (int(exponent) - bits)


class ReferenceMap:
    """The map of a flow, with the inputs and outputs of a Taylor model.

    The inputs are the coordinates and the interval parameters; the outputs are the coordinates and
    the time. Angles are in the units of a certificate.
    """

    def __init__(self, known: KnownFlow, system: FlowSystem) -> None:
        self.known, self.system, self.flow = known, system, system.flow

    def evaluate_points(
        self, points: Sequence[Numbers], error: Fraction, max_time: Fraction
    ) -> list[Numbers]:
        """Return the outputs at `points` to about `error`, for return times up to `max_time`.

        All points are integrated with the same steps, so the errors of nearby points nearly cancel.
        """
        digits = math.ceil(-math.log10(error))
        with mp.workdps(digits + 5):
            starts = [self._build_initial_values(point) for point in points]
            solutions = self._solve_trajectories(starts, digits)
            return [
                self._compute_outputs(*pair, _to_mpf(max_time))
                for pair in zip(starts, solutions, strict=True)
            ]

    def _evaluate_constant(self, text: str, bindings: Values) -> Any:
        parameters = {name: (_to_fraction(bindings[name]),) * 2 for name in self.system.parameters}
        program = compile_formulas([text], self._names, parameters, self.flow.definitions)
        with use_working_precision():
            ctx.prec = max(ctx.prec, 2 * mp.mp.prec)
            dummy_point = [make_ball(Fraction(1))] * len(self._names)
            return _to_mpf(get_endpoints(BallMap(program, {}).evaluate_map(dummy_point)[0])[0])

    @property
    def _names(self) -> list[str]:
        return [*self.flow.variables, *filter(None, [self.flow.time])]

    def _get_unit(self, coordinate: int) -> Any:
        return mp.pi / _to_mpf(RATIONAL_PI) if coordinate in self.system.angles else 1

    def _build_initial_values(self, point: Numbers) -> Values:
        system, section = self.system, self.flow.section
        start = {name: _to_mpf(low) for name, (low, _) in system.parameters.items()}
        start |= dict(zip(system.ranges, map(_to_mpf, point[system.dimension :]), strict=True))
        start |= {
            name: _to_mpf(point[m]) * self._get_unit(m) for m, name in enumerate(system.variables)
        }
        if section:
            normal = dict(zip(self.flow.variables, map(_to_mpf, section.normal), strict=True))
            partial_sum = sum(normal[name] * start[name] for name in system.variables)
            dropped = self.flow.variables[section.dropped_axis]
            start[dropped] = (
                self._evaluate_constant(section.offset, start) - partial_sum
            ) / normal[dropped]
        if self.flow.energy_level and self.known.momentum:
            start[self.flow.variables[self.flow.energy_level.axis]] = self.known.momentum(start)
        return start

    def _solve_trajectories(self, starts: list[Values], digits: int) -> list[Solution]:
        field, solution, names = self.known.field, self.known.solution, self.flow.variables
        if field is None:
            return [partial(solution, start) for start in starts if solution]
        state_slices = [slice(k * len(names), (k + 1) * len(names)) for k in range(len(starts))]

        def joint_field(time: Any, state: list[Any]) -> list[Any]:
            rates: list[Any] = []
            for start, state_slice in zip(starts, state_slices, strict=True):
                current = dict(zip(self._names, [*state[state_slice], time], strict=False))
                rates += field({**start, **current})
            return rates

        first = [start[name] for start in starts for name in names]
        # The solver keeps three more digits than it is asked for.
        tolerance = mp.mpf(10) ** (2 - digits)
        joint = cache(mp.odefun(joint_field, 0, first, tol=tolerance, degree=digits + 2))
        return [
            partial(lambda state_slice, time: joint(time)[state_slice], state_slice)
            for state_slice in state_slices
        ]

    def _compute_outputs(self, start: Values, solution: Solution, max_time: Any) -> Numbers:
        if section := self.flow.section:
            time = self._find_return_time(section, start, solution, max_time)
        else:
            time = self._evaluate_constant(str(self.flow.step), start)
        state = solution(time)
        image = [state[axis] / self._get_unit(m) for m, axis in enumerate(self.flow.kept_axes)]
        return list(map(_to_fraction, [*image, time]))

    def _find_return_time(
        self, section: Section, start: Values, solution: Solution, max_time: Any
    ) -> Any:
        normal = [section.direction * _to_mpf(entry) for entry in section.normal]
        offset = section.direction * self._evaluate_constant(section.offset, start)
        period = self._evaluate_constant(section.period, start) if section.period else 0

        def evaluate_section(time: Any) -> Any:
            return mp.fdot(normal, solution(time)) - offset

        previous_time, previous_value = mp.mpf(0), mp.mpf(0)
        for time in mp.linspace(0, 1.01 * max_time, _CROSSING_SEARCH_STEPS + 1)[1:]:
            level = (mp.floor(previous_value / period) + 1) * period if period else 0
            if previous_value < level <= evaluate_section(time):
                break
            previous_time, previous_value = time, evaluate_section(time)
        else:
            raise Violation(f"the true orbit does not return within the time {float(max_time):.6g}")
        return mp.findroot(
            lambda t: evaluate_section(t) - level, (previous_time, time), "anderson", verify=False
        )


def require_between(value: Fraction, side: Sequence[Fraction], name: str) -> None:
    """Raise a Violation that names `name` unless the true `value` is in the interval `side`."""
    low, high = side
    if not low <= value <= high:
        raise Violation(
            f"near the point {name} is {float(value)!r}, but the checker bounds it by "
            f"{float(low)!r} and {float(high)!r}"
        )
