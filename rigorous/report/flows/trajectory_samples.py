"""Points of the solution that a proof `initial-value` encloses, for plotting.

A floating-point solver would leave a chaotic solution, so the proof's own steps are repeated.
"""

import math

import numpy as np

from rigorous.checker.evidence.initial_value import parse_initial_value_problem, run_segments
from rigorous.checker.integrator.initial_value import InitialValueSolver
from rigorous.checker.integrator.model import IntegratorSettings
from rigorous.checker.integrator.solver import ProposedStep
from rigorous.checker.kernel.syntax import read_box
from rigorous.core.ragged import Floats
from rigorous.report.aliases import Json

_TARGET_SAMPLE_COUNT = 8_000
_MAX_SAMPLES_PER_STEP = 100


class _SamplingSolver(InitialValueSolver):
    """Appends to `samples` the rows (time, variables) at `sample_count` times in each step."""

    samples: list[Floats]
    sample_count: int

    def accept_step(self, step: ProposedStep) -> None:
        settings, elapsed = self.model.settings, self.elapsed
        super().accept_step(step)
        one = 1 << settings.bits
        # The step may have been cut short, at a switching surface or at the final time.
        end = (self.elapsed - elapsed) / (step.taylor.length * one)
        fractions = np.linspace(0, end, self.sample_count + 1)
        length = math.ldexp(step.taylor.length, -settings.step_bits)
        times = elapsed / (one << settings.step_bits) + length * fractions
        columns = [self.problem.direction * times]
        for axis in range(len(self.problem.start)):
            coefficients = [value / one for value in reversed(step.taylor.polynomials[axis])]
            values = np.polyval(coefficients, fractions)
            columns.append(np.ldexp(values, settings.scales[axis]))
        self.samples.append(np.column_stack(columns))


def sample_trajectory(system: Json, proof: Json) -> tuple[Floats, Floats]:
    """Return times, and a row of the variables at each, along the verified `proof` on `system`."""
    sides = [
        proof["parameters"][name] for name in system["parameters"] if name in proof["parameters"]
    ]
    problem = parse_initial_value_problem(system, proof, read_box(sides))
    solver = _SamplingSolver(problem, IntegratorSettings(**proof["settings"]))
    solver.set_gap(proof["gap"])
    solver.samples = []
    solver.sample_count = min(1 + _TARGET_SAMPLE_COUNT // count_steps(proof), _MAX_SAMPLES_PER_STEP)
    run_segments(solver, proof["segments"])
    rows = np.vstack(solver.samples)
    return rows[:, 0], rows[:, 1:]


def count_steps(proof: Json) -> int:
    """Return the number of steps in all the segments of `proof`."""
    return sum(len(segment["steps"]) for segment in proof["segments"])
