"""Sections 6 and 7: the kinks and discontinuities of a map, from the steps of its formula.

For any other map each function gives the conservative answer, unless the map `is_analytic`.
"""

from collections.abc import Sequence
from itertools import product

from ..arithmetic.evaluation import FormulaMap
from ..arithmetic.formula import Step
from ..kernel.kinds import Interval
from ..kernel.limits import Rejected, Undefined, charge_steps
from ..systems.formula_map import FormulaSystem
from .constraints import IntervalBox, ShootingConstraints

NONSMOOTH_OPERATIONS = ("abs", "min", "max")
MAX_JUMPS = 6


def is_smooth(constraints: ShootingConstraints, box: IntervalBox) -> bool:
    """Return True only if `box` excludes every kink of the map of `constraints`. Then f is
    differentiable wherever its slopes have an enclosure, and that contains the derivative."""
    if not isinstance(constraints.system, FormulaSystem) or not isinstance(
        constraints.map, FormulaMap
    ):
        return getattr(constraints.map, "is_analytic", False)
    steps = constraints.system.steps
    if not any(step.operation in NONSMOOTH_OPERATIONS for step in steps):
        charge_steps(len(steps))
        return True
    charge_steps(constraints.map.cost)
    values, program = constraints.map.evaluate_steps(box)
    for t, a, b, _ in program:
        if steps[t].operation in NONSMOOTH_OPERATIONS:
            other = (0, 0) if steps[t].operation == "abs" else values[b]
            if values[a][0] <= other[1] and other[0] <= values[a][1]:
                return False
    return True


def enclose_branch_images(
    constraints: ShootingConstraints, box: IntervalBox
) -> Sequence[Sequence[Interval]]:
    """Return boxes whose union contains the image of `box`, even if f is discontinuous on it.

    Raises:
        Undefined: If f may be undefined on `box`, or has too many discontinuities.
    """
    try:
        return [constraints.enclose_image(box)]
    except Undefined:
        if not isinstance(constraints.system, FormulaSystem) or not isinstance(
            constraints.map, FormulaMap
        ):
            raise
        steps = constraints.system.steps
        jumps = [t for t, step in enumerate(steps) if step.operation in ("floor", "where")]
        if not 0 < len(jumps) <= MAX_JUMPS:
            raise
    # At any one point, each jump takes the lower or the upper of its two possible values.
    images = []
    for endpoints in product((0, 1), repeat=len(jumps)):
        charge_steps(2 * constraints.map.cost)
        images.append(
            _enclose_branch_image(
                constraints.map, steps, box, dict(zip(jumps, endpoints, strict=True))
            )
        )
    return images


def _enclose_branch_image(
    formula: FormulaMap, steps: list[Step], box: IntervalBox, endpoints: dict[int, int]
) -> list[Interval]:
    """Enclose the image if each discontinuous step is decided by the endpoint of its argument that
    `endpoints` selects: 0 for the lower and 1 for the upper."""
    values: dict[int, Interval] = dict(enumerate(formula.load_inputs(box)))
    for t, a, b, operation in formula.program:
        try:
            if steps[t].operation == "where":
                low, high = values[a]
                # At 0 either branch may be selected, so the two endpoints then give one each.
                negative = high < 0 if endpoints[t] else low <= 0
                values[t] = values[steps[b].a if negative else steps[b].b]
            elif steps[t].operation == "floor":
                floors = [end >> formula.iv.bits for end in values[a]]
                if floors[1] > floors[0] + 1:
                    raise Undefined("floor may take three values")
                values[t] = (floors[endpoints[t]] << formula.iv.bits,) * 2
            else:
                values[t] = formula.iv.require_bounded(operation.value(values[a], values[b]))
        except Undefined, Rejected, KeyError:
            del values[t]  # It may belong to an unselected branch.
    if not all(t in values for t in formula.outputs):
        raise Undefined("the map may be undefined on one side of a jump")
    return [values[t] for t in formula.outputs]
