"""Section 2, **periodicity**: a formula defines a map of the quotient by its periods."""

from fractions import Fraction

from ..arithmetic.formula import ATOMS, MAX_CONSTANT_BITS, Step, count_fraction_bits
from ..kernel.limits import charge_steps, compute_cost_factor, require
from .formula_map import FormulaSystem

# The sum of q·π^k over its items (k, q), none with q = 0. So {} is zero.
# None stands for "not known to be a constant of this form".
PiSum = dict[int, Fraction] | None
# The period of each function, in multiples of π.
PERIOD_IN_PI = {"sin": 2, "cos": 2, "tan": 1}


def check_periodicity(system: FormulaSystem) -> None:
    """Reject `system` unless adding a period to a variable changes each periodic component by a
    multiple of its period, and leaves the other components unchanged."""
    names, periods = system.value["variables"], system.periods
    listed = sum(map(bool, periods)) == len(system.value["periodic"])
    require(listed, "syntax", "each periodic name must be a variable, and listed once")
    system.margins["periodicity"] = None
    for m, period in enumerate(periods):
        if period is None:
            continue
        increments = compute_increments(system.steps, m, {0: period})
        for name, output, output_period in zip(names, system.outputs, periods, strict=True):
            increment = increments[output]
            is_periodic = (
                _is_multiple(increment, output_period, 0) if output_period else increment == {}
            )
            shift = f"when its period is added to {names[m]}, the formula for {name} is not seen"
            require(is_periodic, "periodicity", f"{shift} to change by whole periods alone")


def evaluate_constant_steps(steps: list[Step]) -> list[PiSum]:
    """Return the value of each of `steps` as a PiSum."""
    values: list[PiSum] = []
    for step in steps:
        values.append(_evaluate_constant_step(step, values))
    return values


def compute_increments(steps: list[Step], variable: int, shift: PiSum) -> list[PiSum]:
    """Return the increment of each of `steps` when `shift` is added to `variable`."""
    charge_steps(3 * len(steps))
    values = evaluate_constant_steps(steps)
    increments: list[PiSum] = []
    for step in steps:
        if step.operation == "variable" and step.a == variable:
            increments.append(shift)
        else:
            increments.append(_compute_increment(step, values, increments))
    return increments


def _evaluate_constant_step(step: Step, values: list[PiSum]) -> PiSum:
    if step.operation == "pi":
        return {1: Fraction(1)}
    if step.operation == "constant":
        return {0: step.number} if step.number else {}
    if step.operation in ("+", "-", "*", "/"):
        return _combine_pi_sums(step.operation, values[step.a], values[step.b])
    if step.operation == "^" and values[step.a] is not None:
        charge_steps(step.number.numerator)
        value: PiSum = {0: Fraction(1)}
        for _ in range(step.number.numerator):
            value = _combine_pi_sums("*", value, values[step.a])
        return value
    return None


def _compute_increment(step: Step, values: list[PiSum], increments: list[PiSum]) -> PiSum:
    operation, a, b, _ = step
    if operation in ATOMS or (increments[a] == {} and increments[b] == {}):
        return {}
    if operation in ("+", "-"):
        return _combine_pi_sums(operation, increments[a], increments[b])
    # A product with a constant, or a quotient by one, is linear in the other argument.
    if operation in ("*", "/") and values[b] is not None:
        return _combine_pi_sums(operation, increments[a], values[b])
    if operation == "*":
        return _combine_pi_sums(operation, values[a], increments[b])
    if operation == "floor" and _is_multiple(increments[a], 1, 0):
        return increments[a]
    # The increment of where is that of its branches, if they agree and the condition is unchanged.
    if operation == "branches" and increments[a] == increments[b]:
        return increments[a]
    if operation == "where" and increments[a] == {}:
        return increments[b]
    if operation in PERIOD_IN_PI and _is_multiple(increments[a], PERIOD_IN_PI[operation], 1):
        return {}
    return None


def _combine_pi_sums(operation: str, a: PiSum, b: PiSum) -> PiSum:
    if a is None or b is None:
        return None
    if operation == "-":
        b = {k: -q for k, q in b.items()}
    elif operation == "/":
        if len(b) != 1:  # Only a single term has a reciprocal of this form.
            return None
        b = {-k: 1 / q for k, q in b.items()}
    if operation in ("+", "-"):
        terms = iter([*a.items(), *b.items()])
    else:
        terms = ((j + k, p * q) for j, p in a.items() for k, q in b.items())
    total: dict[int, Fraction] = {}
    for k, q in terms:
        charge_steps(10 * compute_cost_factor(k, q.numerator, q.denominator))
        total[k] = total.get(k, 0) + q
        if count_fraction_bits(total[k]) > MAX_CONSTANT_BITS:
            return None
    return {k: q for k, q in total.items() if q}


def _is_multiple(increment: PiSum, q: Fraction | int, k: int) -> bool:
    """Return whether `increment` is an integer multiple of q·π^k."""
    return increment is not None and all(j == k and p % q == 0 for j, p in increment.items())


REGISTRY_ENTRIES = {
    "check": {"periodicity": check_periodicity},
    "meaning": {
        "periodicity": (
            "The formula defines a map of the space in which its periodic variables wrap."
        )
    },
}
