"""Section 11: validated integration of one Taylor model: **pace**, **slack** and **model**.

The orbits from the model's box are integrated together, as polynomials in the box's variables s. In
each step τ goes from 0 to 1, and the step size is a polynomial in s too. The a priori enclosure
consists of the states within `enclosure_radii` (the model's "slack") of the polynomials.
"""

from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import Any

from ..arithmetic.exact import dot
from ..kernel.limits import charge_integration, locate_errors, require
from .crossing import SubstepEnclosure, require_first_crossing
from .equations import FlowEquations, StepEquations
from .error_zonotope import ErrorZonotope
from .graph_expansion import GraphExpansion, Series, evaluate_at_step_end

MAX_MODEL_SUBSTEPS = 20_000
MAX_SUBSTEPS = 64  # Per step. The prover uses at most 24.


class ModelIntegration:
    """The constructor verifies `model`, whose numbers are in units of 2^-unit, by integrating
    `equations`. It raises Rejected if a condition fails."""

    def __init__(self, model: Any, equations: FlowEquations, unit: int) -> None:
        self.equations = equations
        self.ring = ring = equations.ring
        self.size = equations.size
        shift = ring.bits - unit
        counts = [model["landing"], *(step[0] for step in model["steps"])]
        require(sum(counts) <= MAX_MODEL_SUBSTEPS, "limit", "it has over 20,000 substeps")
        require(max(counts) <= MAX_SUBSTEPS, "limit", f"a step has over {MAX_SUBSTEPS} substeps")
        self.enclosure_radii = [radius << shift for radius in model["slack"]]
        self.substeps: list[SubstepEnclosure] = []

        self._initialize_state(
            [x << shift for x in model["centre"]], [r << shift for r in model["radii"]]
        )
        for index, (count, *hints) in enumerate(model["steps"]):
            with locate_errors(f"step {index}", "field"):
                step_size = self._compute_step_size(hints, model["grain"])
                self._take_step(equations.time_step, step_size, 0, count)
        with locate_errors("the section step", "crossing"):
            self._step_to_section(model["landing"])

        *results, _ = self._evaluate_at_state(equations.projection)
        time = results[-1]
        require(time.center > time.radius, "crossing", "the time of return may not be positive")
        for series, terms, error in zip(results, model["terms"], model["errors"], strict=True):
            pairs = zip_longest(evaluate_at_step_end(series), terms, fillvalue=0)
            distance = sum(abs(computed - (stated << shift)) for computed, stated in pairs)
            within_error = distance + series.error <= error << shift
            require(
                within_error,
                "model",
                "the map may differ from the polynomial by more than its error",
            )

    def _initialize_state(self, center: list[int], radii: list[int]) -> None:
        ring, field = self.ring, self.equations.field
        polynomials = []
        for m, (x, radius) in enumerate(zip(center, radii, strict=True)):
            polynomial = ring.make_constant(x)
            polynomial[ring.monomials.index(tuple(int(k == m) for k in range(len(radii))))] = radius
            polynomials.append(polynomial)
        self.parameters = polynomials[len(field.coordinate_axes) :]
        self.state = [ring.make_constant(0)] * self.size
        for axis, polynomial in zip(field.coordinate_axes, polynomials, strict=False):
            self.state[axis] = polynomial
        self.zonotope = ErrorZonotope([0] * self.size, ring.bits)
        start = self._evaluate_at_state(self.equations.embedding)
        self.state = list(map(evaluate_at_step_end, start))
        self.zonotope = ErrorZonotope([series.error for series in start], ring.bits)

    def _evaluate_at_state(self, expansion: GraphExpansion) -> list[Series]:
        """Return the outputs of `expansion` at the true state."""
        errors = [*self.zonotope.radii, *[0] * len(self.parameters), 0]
        expansion.compute_series(
            [*self.state, *self.parameters, self.ring.make_constant(0)], errors
        )
        return expansion.outputs

    def _compute_step_size(self, hints: list[int], fraction_bits: int) -> list[int]:
        """Return the step size: a length, minus a covector times the offset from the central orbit.

        Any polynomial that is positive for real s is valid, so its rounding errors need no bound.
        """
        length, *covector = hints
        step_size = self.ring.make_constant(length << self.ring.bits >> fraction_bits)
        if covector:
            charge_integration(len(step_size) * self.ring.iv.cost)
            columns = list(zip(*self.state, strict=True))
            step_size[1:] = [-dot(covector, column) >> fraction_bits for column in columns[1:]]
        require(
            step_size[0] > sum(map(abs, step_size[1:])),
            "pace",
            "an orbit may not move forward in time",
        )
        return step_size

    def _step_to_section(self, count: int) -> None:
        """Take the last step, in which the step size of each true orbit is exactly the increment
        that brings its section function to the level."""
        ring = self.ring
        section_value = self._evaluate_at_state(self.equations.projection)[-1]
        period = None if self.equations.field.period is None else ring.one
        level = (2 * section_value.center + period) // (2 * period) * period if period else 0
        step_size = [-term for term in evaluate_at_step_end(section_value)]
        step_size[0] += level
        self._take_step(self.equations.section_step, step_size, section_value.error, count)
        for (low, high), rate in self.substeps[-count:]:
            no_other_level = period is None or level - period < low <= high < level + period
            require(
                rate[0] > 0 and no_other_level,
                "crossing",
                "the orbits may end by crossing in the wrong direction",
            )
        require_first_crossing(self.substeps, level, period)

    def _take_step(
        self, step_equations: StepEquations, step_size: list[int], step_size_error: int, count: int
    ) -> None:
        ring, size, field = self.ring, self.size, step_equations.field
        errors = [*[0] * (size + len(self.parameters)), step_size_error]
        field.compute_series([*self.state, *self.parameters, step_size], errors, state_count=size)
        # The defect: the state's derivative lacks the last grade of the output, and each of its
        # terms was rounded after a division by at most the order.
        rounding = ring.size * ring.order
        defects = [
            (derivative.error + derivative.norms[-1] + rounding) // count + 1
            for derivative in field.outputs
        ]
        widths = [*self.enclosure_radii, *errors[size:]]
        discs = [_enclose_substeps(*pair, count) for pair in zip(field.inputs, widths, strict=True)]
        for substep_discs in zip(*discs, strict=True):
            self._validate_substep(step_equations.variational, substep_discs, defects, count)
        self.state = list(map(evaluate_at_step_end, field.inputs[:size]))

    def _validate_substep(
        self,
        variational: GraphExpansion,
        discs: Sequence[tuple[int, int]],
        defects: list[int],
        count: int,
    ) -> None:
        """Validate one substep. The discs contain the a priori enclosure, so the bounds computed on
        them hold until a true orbit leaves it, and those bounds then show that none does."""
        size = self.size
        variational.compute_series(
            [[center] for center, _ in discs], [radius for _, radius in discs]
        )
        *entries, section_value, rate = variational.outputs
        rows = [entries[i::size] for i in range(size)]
        jacobian_midpoints = [[entry.center // count for entry in row] for row in rows]
        jacobian_radii = [[entry.error // count + 2 for entry in row] for row in rows]
        max_errors = self.zonotope.advance_substep(jacobian_midpoints, jacobian_radii, defects)
        is_enclosed = all(
            error < radius for error, radius in zip(max_errors, self.enclosure_radii, strict=True)
        )
        require(is_enclosed, "slack", "the orbits may leave the a priori enclosure")
        enclosures = [
            (series.center - series.error, series.center + series.error)
            for series in (section_value, rate)
        ]
        self.substeps.append(SubstepEnclosure(*enclosures))


def _enclose_substeps(series: Series, width: int, count: int) -> list[tuple[int, int]]:
    """Return the centers and radii of discs that contain every point within `width` of the
    polynomial of `series`, for τ in each of `count` equal subintervals of [0, 1].

    The terms without s differ from their chord by at most an eighth of their second derivative
    times the squared length of a subinterval. Each step of Horner's rule errs by less than one ulp.
    """
    central = [terms[0] for terms in series.terms]
    charge_integration(count * len(central) * series.ring.iv.cost // 4)
    s_norm = sum(series.norms) - sum(map(abs, central))
    chord_error = (
        sum(k * (k - 1) * abs(term) for k, term in enumerate(central)) // (8 * count**2) + 1
    )
    radius = width + s_norm + chord_error + len(central) + 1
    endpoint_values = []
    for numerator in range(count + 1):
        value = 0
        for term in reversed(central):
            value = value * numerator // count + term
        endpoint_values.append(value)
    return [((a + b) // 2, abs(a - b) // 2 + radius) for a, b in pairwise(endpoint_values)]
