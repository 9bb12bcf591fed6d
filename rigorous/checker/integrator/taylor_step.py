"""One step of the integrator: a polynomial near the solutions, and one near their Jacobian.

Time is h·τ with 0 <= τ <= 1, and vectors have the maximum norm. Let μ >= 0 bound the logarithmic
norm of h·Df on a tube round the polynomial p. By Gronwall's inequality, a solution that starts
within z of p(0) stays within exp(μ)·(z + the integral of the defect) of p, as long as it is in the
tube. If that is less than the tube's radius, it never leaves. The same inequality bounds the error
of the polynomial that approximates the Jacobian.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, chain, compress
from operator import add

from ..arithmetic.exact import sum_products
from ..arithmetic.interval import MAX_VALUE_BITS
from ..kernel.limits import charge_integration, compute_cost_factor
from .composition import AffineEnclosure
from .errors import EnclosureError
from .model import FlowModel
from .series import GROWTH_BITS, NodeSeries, bound_exponential

TUBE_ATTEMPTS = 3


def evaluate_polynomial(coefficients: Sequence[int], fraction: int, bits: int) -> int:
    """Return the value at 0 <= τ = `fraction`/2^`bits` <= 1, within one unit a coefficient."""
    if fraction == 1 << bits:
        return sum(coefficients)
    value = 0
    for coefficient in reversed(coefficients):
        value = (value * fraction >> bits) + coefficient
    return value


def bound_slope(coefficients: Sequence[int]) -> int:
    """Return a bound on the size of the polynomial's derivative for 0 <= τ <= 1."""
    slope: int = sum_products(map(abs, coefficients), range(len(coefficients)))
    return slope


class TaylorStep:
    """Encloses, for the time `length`, all solutions that start within `deviation` of `center`.

    The field is that of the fixed `modes`. `growth` bounds exp(μ) in units of 2^-GROWTH_BITS, and
    `growth_guess` is an estimate of it. `defect` and `jacobian_defect` bound the integrals of the
    defects. Raises Undefined if the solutions cannot be enclosed.
    """

    def __init__(
        self,
        model: FlowModel,
        modes: Mapping[int, int],
        center: Sequence[int],
        deviation: int,
        length: int,
        growth_guess: int,
    ) -> None:
        self.model = model
        self.modes = modes
        self.length = length
        settings = self.settings = model.settings
        if max(deviation, *map(abs, center)) >> settings.bits + MAX_VALUE_BITS:
            raise EnclosureError("the enclosure of the solutions overflows")
        evaluator = model.get_evaluator(model.velocity, settings.bits, settings.order + 1)
        evaluator.set_modes(modes)
        self.defect = evaluator.expand_solution(center, length, settings.step_bits)
        self.polynomials = [series.coefficients.copy() for series in evaluator.inputs]

        # The tube is described at the Jacobian's lower order and precision.
        count = settings.jacobian_order + 1
        shift = settings.bits - settings.jacobian_bits
        self._truncated = [[c >> shift for c in p[:count]] for p in self.polynomials]
        dropped = [sum(series.sizes[count:]) for series in evaluator.inputs]
        distance = deviation + self.defect
        self.growth = growth_guess
        for _ in range(TUBE_ATTEMPTS):
            allowed_growth = 2 * self.growth
            tube = (distance * allowed_growth >> GROWTH_BITS) + 1
            # Each coefficient was rounded by less than one unit, and so is this sum.
            self._tube_radii = [(tail + tube >> shift) + 1 + count for tail in dropped]
            self._enclose_field_jacobian()
            if self.growth <= allowed_growth:
                break
        else:
            raise EnclosureError("the solutions may leave the tube round the Taylor polynomial")
        self._expand_variations()

    def enclose_on_tube(self, nodes: Sequence[int]) -> list[NodeSeries]:
        """Return series, in the Jacobian's units, that hold `nodes` along every solution."""
        settings = self.settings
        length = settings.jacobian_order + 1
        evaluator = self.model.get_evaluator(nodes, settings.jacobian_bits, length)
        evaluator.set_modes(self.modes)
        evaluator.evaluate_inputs(self._truncated, self._tube_radii)
        return evaluator.outputs

    def expand_node(self, node: int) -> list[int]:
        """Return an approximation of `node` along the polynomial, at the full precision."""
        evaluator = self.model.get_evaluator([node], self.settings.bits, self.settings.order + 1)
        evaluator.set_modes(self.modes)
        evaluator.evaluate_inputs(self.polynomials, [0] * self.model.size)
        return evaluator.outputs[0].coefficients

    def enclose_flow(self, fraction: int, width: int = 0) -> tuple[list[int], AffineEnclosure]:
        """Return a point d, and the enclosure of the flow from `center` to near d.

        It holds for each τ from `fraction` to `fraction` + `width`, in units of 2^-bits. Those
        must lie between 0 and 1.
        """
        n, settings = self.model.size, self.settings
        bits = settings.bits
        point = [evaluate_polynomial(p, fraction, bits) for p in self.polynomials]
        # A column has its coefficients from the highest down, each a vector of n entries.
        rows = [[column[i - n :: -n] for column in self._columns] for i in range(n)]
        matrix = [[evaluate_polynomial(entry, fraction, bits) for entry in row] for row in rows]
        error = (self.defect * self.growth >> GROWTH_BITS) + 1 + settings.order + 1
        entry_error = (self.jacobian_defect * self.growth >> GROWTH_BITS) + 1
        if fraction < 1 << bits:
            entry_error += settings.jacobian_order + 1
        if width:
            error += (max(map(bound_slope, self.polynomials)) * width >> bits) + 1
            entry_error += (bound_slope(self._variation_norms) * width >> bits) + 1
        radii = [n * entry_error] * n
        return point, AffineEnclosure(matrix, radii, [error] * n, settings.jacobian_bits)

    def _enclose_field_jacobian(self) -> None:
        """Set the rows of Df on the tube, each as its coefficients from the lowest up; and μ."""
        n, settings = self.model.size, self.settings
        entries = self.enclose_on_tube(self.model.tube_nodes)
        self._rows: list[list[int]] = []
        row_errors = []
        logarithmic_norms = []
        for i in range(n):
            row = entries[i * n : (i + 1) * n]
            self._rows.append(list(chain(*zip(*[e.coefficients for e in row], strict=True))))
            row_errors.append(sum([entry.error for entry in row]))
            # On the diagonal, the constant coefficient counts with its sign.
            diagonal = row[i].coefficients[0] - row[i].sizes[0]
            logarithmic_norms.append(sum([entry.norm for entry in row]) + row_errors[i] + diagonal)
        self._row_error = max(row_errors)
        exponent = max(logarithmic_norms) * self.length
        self.growth = bound_exponential(exponent, settings.jacobian_bits + settings.step_bits)

    def _expand_variations(self) -> None:
        """Find a polynomial matrix V that nearly solves V' = h·Df·V, and bound its defect."""
        n, settings = self.model.size, self.settings
        order, bits = settings.jacobian_order, settings.jacobian_bits
        shift = bits + settings.step_bits
        length = self.length
        columns = [[(i == j) << bits for i in range(n)] for j in range(n)]
        norms = [1 << bits]  # Of each coefficient, the size of the largest entry.
        # Most entries of Df are zero or constant, so the zero coefficients are skipped.
        sparse_rows = [
            (row, list(filter(None, row)), list(accumulate(map(bool, row)))) for row in self._rows
        ]
        for k in range(1, order + 1):
            charge_integration(n * n * (n * k + 12) // 20 * compute_cost_factor(max(norms)) + 2)
            heads = [(nonzero[: counts[k * n - 1]], row) for row, nonzero, counts in sparse_rows]
            # The two floors equal a single one.
            new = [
                [
                    (sum_products(head, compress(own, row)) * length >> shift) // k
                    for head, row in heads
                ]
                for own in columns
            ]
            norms.append(max(map(abs, chain(*new))))
            columns = list(map(add, new, columns))
        self._columns = columns
        self._variation_norms = norms
        # Coefficient j of Df times those of V from order - j up are dropped. Each such term has
        # a degree of at least `order`, so it is at most its size times τ^order, whose
        # integral is 1/(order + 1).
        weights = [weight for weight in accumulate(reversed(norms)) for _ in range(n)]
        dropped = max([sum_products(map(abs, row), weights) for row in self._rows])
        self.truncation_error = ((dropped // (order + 1) + 1) * length >> shift) + 1
        inherited = (self._row_error * sum(norms) * length >> shift) + 1
        # As for the solution, each rounded coefficient adds one unit.
        self.jacobian_defect = self.truncation_error + inherited + order
