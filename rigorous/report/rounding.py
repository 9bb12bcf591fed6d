"""Directed rounding of long numbers for display, which never strengthens a claim.

Numbers of at most `MAX_EXACT_LENGTH` characters are unchanged. Only bounds may be rounded: a
constant of the system or of an assumption has no safe direction and is always printed exactly.
"""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from rigorous.report.aliases import StringBox

MAX_EXACT_LENGTH = 24
_DIGITS = 6


def round_lower_bound(written: str) -> str:
    """Return a short number that is at most `written`."""
    if len(written) <= MAX_EXACT_LENGTH:
        return written
    return _select_shorter(written, _round_decimal(Fraction(written), _DIGITS, ROUND_FLOOR))


def round_box_outward(box: StringBox) -> StringBox:
    """Return a box that contains `box`. Use it only where a larger box weakens the claim."""
    return [_round_side_outward(low, high) for low, high in box]


def _round_side_outward(low: str, high: str) -> list[str]:
    if max(len(low), len(high)) <= MAX_EXACT_LENGTH:
        return [low, high]
    below, above = round_interval_outward(Fraction(low), Fraction(high))
    return [_select_shorter(low, below), _select_shorter(high, above)]


def round_interval_outward(low: Fraction, high: Fraction, digits: int = _DIGITS) -> list[str]:
    """Return decimals that enclose [`low`, `high`] and keep about `digits` digits of its width."""
    if low < high:
        # Add the leading digits that both endpoints share.
        size_in_widths = max(abs(low), abs(high)) // (high - low)
        digits += len(str(size_in_widths)) - 1
    return [_round_decimal(low, digits, ROUND_FLOOR), _round_decimal(high, digits, ROUND_CEILING)]


def round_to_digits(side: Sequence[str | Fraction], digits: int) -> list[str]:
    """Round the interval `side` outward to `digits` significant digits, in general format."""
    ends = []
    for endpoint, direction in zip(side, (ROUND_FLOOR, ROUND_CEILING), strict=True):
        end = Fraction(endpoint)
        context = Context(prec=digits, rounding=direction)
        ends.append(f"{context.divide(Decimal(end.numerator), Decimal(end.denominator)):g}")
    return ends


def _round_decimal(number: Fraction, digits: int, direction: str) -> str:
    # Integers become decimals exactly, so the division is the only step that rounds.
    context = Context(prec=digits, rounding=direction)
    quotient = context.divide(Decimal(number.numerator), Decimal(number.denominator))
    return f"{context.normalize(quotient):f}"


def _select_shorter(exact: str, rounded: str) -> str:
    return min(exact, rounded, key=len)
