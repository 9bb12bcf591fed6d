"""Sections 2 and 9: cbrt, the real cube root."""

from ..arithmetic.evaluation import Operation
from ..arithmetic.formula import FormulaParser, Step
from ..arithmetic.interval import IntervalArithmetic
from ..kernel.kinds import Interval


def _parse_cube_root(parser: FormulaParser, function: str) -> int:
    parser.expect_token("(")
    argument = parser.parse_sum()
    parser.expect_token(")")
    return parser.emit_step(Step("cbrt", argument, argument))


def floor_cube_root(number: int) -> int:
    """Return the greatest integer whose cube is at most `number`."""
    magnitude = abs(number)
    root = 1 << (magnitude.bit_length() // 3 + 1)  # Its cube exceeds the magnitude.
    # While the root is too large, Newton's step decreases it. The step is the mean of three numbers
    # whose product is the magnitude, so by AM-GM it is at least the floor of the true root.
    while root**3 > magnitude:
        root = (2 * root + magnitude // root**2) // 3
    if number >= 0:
        return root
    return -root if root**3 == magnitude else -root - 1


def _make_cube_root(iv: IntervalArithmetic, step: Step) -> Operation:
    def enclose_value(a: Interval, b: Interval) -> Interval:
        iv.require_bounded(a)
        # The root of a/one is that of a·one², over one. The function is odd and increasing.
        return floor_cube_root(a[0] << 2 * iv.bits), -floor_cube_root(-a[1] << 2 * iv.bits)

    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        low, high = iv.power(v, 2)
        return iv.divide(da, (3 * low, 3 * high))

    return Operation(enclose_value, enclose_derivative, 61 * iv.cost)


REGISTRY_ENTRIES = {"function": {"cbrt": _parse_cube_root}, "operation": {"cbrt": _make_cube_root}}
