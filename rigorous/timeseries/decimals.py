"""Parse many decimals at once, exactly, as mantissas and powers of ten."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigorous.core.points import ExactPoints

MAX_FRACTION_DIGITS = 400
MAX_MAGNITUDE = 100

_MAX_WIDTH = 32
_INT64_DIGITS = 18
_NUMBER = re.compile(
    r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]+)|([+-][0-9]{3}))?"
)
_NUMBER_CHARACTERS = re.compile(r"[-+]?[\d\s.,'’]++(?:[eEdD]?[-+]?\d++)?")
_TO_ASCII = str.maketrans("０１２３４５６７８９．＋－−–", "0123456789.+---")
_START, _SIGN, _WHOLE, _POINT, _FRACTION, _E, _E_SIGN, _POWER, _POWER_2, _END, _FAIL = range(11)


class Decimals(NamedTuple):
    """Entry k is mantissa[k]·10^exponent[k] where `valid`. Mantissas are int64s or objects."""

    mantissa: NDArray[Any]
    exponent: NDArray[np.int16]
    valid: NDArray[np.bool_]


def _build_automaton(mark: str) -> NDArray[np.uint8]:
    digits = "0123456789"
    transitions = {
        _START: {" ": _START, "+-": _SIGN, digits: _WHOLE, mark: _POINT},
        _SIGN: {digits: _WHOLE, mark: _POINT},
        _WHOLE: {digits: _WHOLE, mark: _FRACTION, "eEdD": _E, " \0": _END},
        _POINT: {digits: _FRACTION},
        _FRACTION: {digits: _FRACTION, "eEdD": _E, " \0": _END},
        _E: {"+-": _E_SIGN, digits: _POWER},
        _E_SIGN: {digits: _POWER},
        _POWER: {digits: _POWER_2, " \0": _END},
        _POWER_2: {" \0": _END},
        _END: {" \0": _END},
    }
    table = np.full((_FAIL + 1, 256), _FAIL, dtype=np.uint8)
    for state, row in transitions.items():
        for characters, target in row.items():
            table[state, list(characters.encode())] = target
    return table.ravel()


_AUTOMATA = {mark: _build_automaton(mark) for mark in ".,"}


def parse_plain_decimals(fields: Sequence[str], mark: str) -> Decimals:
    """Parse the `fields` that are short ASCII decimals with `mark`; mask the rest as invalid."""
    count = len(fields)
    width = min(max(map(len, fields), default=0), _MAX_WIDTH) + 1
    codes = np.array(fields, dtype=f"U{width}").view(np.uint32).reshape(count, width)
    characters = np.ascontiguousarray(np.minimum(codes, 255).astype(np.uint8).T)
    state = np.zeros(count, dtype=np.uint8)
    mantissa = np.zeros(count, dtype=np.uint64)
    fraction_digits, digits, power = np.zeros((3, count), dtype=np.int16)
    negative, negative_power = np.zeros((2, count), dtype=bool)
    for column in characters:
        state = _AUTOMATA[mark].take(state.astype(np.uint16) << 8 | column)
        digit = column - np.uint8(ord("0"))
        taken = (digit < 10) & (state <= _FRACTION)
        mantissa *= taken * np.uint8(9) + np.uint8(1)
        mantissa += digit * taken
        digits += taken & ((digits > 0) | (digit > 0))
        fraction_digits += taken & (state == _FRACTION)
        power = np.where((state == _POWER) | (state == _POWER_2), power * 10 + digit, power)
        minus = column == ord("-")
        negative |= minus & (state == _SIGN)
        negative_power |= minus & (state == _E_SIGN)
    exponent = np.where(negative_power, -power, power) - fraction_digits
    valid = (state == _END) & (characters[-1] == 0) & (digits <= _INT64_DIGITS + 1)
    valid &= digits + exponent <= MAX_MAGNITUDE
    mantissa *= valid
    exponent[mantissa == 0] = 0
    rounded = np.flatnonzero(mantissa)
    while len(rounded := rounded[mantissa[rounded] % 10 == 0]):
        mantissa[rounded] //= 10
        exponent[rounded] += 1
    signed = mantissa.astype(np.int64 if mantissa.max(initial=0) < 2**63 else object)
    return Decimals(np.where(negative, -signed, signed), exponent, valid)


def parse_decimal(field: str, mark: str, grouped: bool = False) -> tuple[int, int] | None:
    """Return the mantissa and exponent of `field`, or None if it is no decimal within the limits.

    `mark` is the decimal mark. Thousands may be separated by spaces or apostrophes, and
    by the other mark if the number has both marks or `grouped` is true.
    """
    field = field.strip().translate(_TO_ASCII)
    other = "," if mark == "." else "."
    if len(field) > MAX_FRACTION_DIGITS + MAX_MAGNITUDE or not _NUMBER_CHARACTERS.fullmatch(field):
        return None
    separators = " \u00a0\u202f\u2009'’" + (other if grouped or mark in field else "")
    thousands = rf"[+-]?[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+(?:[{mark}][0-9]*)?"
    if re.fullmatch(thousands, field):
        field = re.sub(f"[{separators}]", "", field)
    match = None if other in field else _NUMBER.fullmatch(field.replace(",", "."))
    if match is None or (match[5] and not match[3]):
        return None
    written = match[2] + (match[3] or "")
    digits = written.strip("0")
    if not digits:
        return 0, 0
    exponent = int(match[4] or match[5] or 0) + len(match[2]) - len(written.rstrip("0"))
    if exponent < -MAX_FRACTION_DIGITS or len(digits) + exponent > MAX_MAGNITUDE:
        return None
    return int(match[1] + digits), exponent


def fits_int64(mantissas: NDArray[Any], exponents: NDArray[np.int16]) -> bool:
    """Return whether `to_exact(mantissas, exponents)` has numerators of at most 2^62."""
    shifts = _compute_shifts(mantissas, exponents)
    if mantissas.dtype == object or shifts.max(initial=0) > _INT64_DIGITS:
        return False
    return bool((np.abs(mantissas) <= (2**62 // 10 ** np.arange(_INT64_DIGITS + 1))[shifts]).all())


def to_exact(mantissas: NDArray[Any], exponents: NDArray[np.int16]) -> ExactPoints:
    """Return `mantissas`·10^`exponents` over the smallest power of ten."""
    shifts = _compute_shifts(mantissas, exponents)
    dtype = np.int64 if fits_int64(mantissas, exponents) else object
    powers = np.array([10**k for k in range(int(shifts.max(initial=0)) + 1)], dtype=dtype)
    return ExactPoints(mantissas * powers[shifts], 10 ** -int(exponents.min(initial=0)))


def _compute_shifts(mantissas: NDArray[Any], exponents: NDArray[np.int16]) -> NDArray[np.int16]:
    return np.where(mantissas == 0, 0, exponents - exponents.min(initial=0))
