"""Maps whose multipliers are known exactly, and the property that a proof encloses them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from hypothesis import strategies as st

from rigorous.testing.proving import prove_claims
from rigorous.testing.violation import Violation

_DENOMINATOR = 8
_NUMERATORS = st.integers(-20, 20).filter(lambda numerator: numerator != _DENOMINATOR)


@dataclass(frozen=True)
class KnownMultipliers:
    """A map with a fixed point at the origin.

    Attributes:
        system: The `[system]` table.
        multipliers: The eigenvalues of its derivative there, exactly and with multiplicity.
    """

    system: dict[str, Any]
    multipliers: tuple[complex, ...]


@st.composite
def maps_with_known_multipliers(draw: st.DrawFn) -> KnownMultipliers:
    """Generate quadratic maps in 2 to 12 variables, whose multipliers are known exactly.

    The linear part is a block triangular matrix conjugated by shears, so it may be defective.

    Returns:
        A strategy for `KnownMultipliers`.
    """
    size = draw(st.integers(2, 12))
    pair_count = draw(st.integers(0, size // 2))
    matrix = np.diag([draw(_NUMERATORS) for _ in range(size)])
    matrix += np.diag([draw(st.integers(-8, 8)) for _ in range(size - 1)], k=1)
    eigenvalues = matrix.diagonal().astype(complex)
    for i in range(0, 2 * pair_count, 2):
        real, imaginary = matrix[i, i], draw(st.integers(1, 12))
        matrix[i : i + 2, i : i + 2] = [[real, imaginary], [-imaginary, real]]
        eigenvalues[i : i + 2] = complex(real, imaginary), complex(real, -imaginary)
    for i in range(size):
        j = (i + draw(st.integers(1, size - 1))) % size
        matrix[i] += matrix[j]
        matrix[:, j] -= matrix[:, i]
    variables = [f"x{i}" for i in range(size)]
    formulas = []
    for i, row in enumerate(matrix.tolist()):
        linear_part = " + ".join(f"{entry}*x{j}" for j, entry in enumerate(row))
        formulas.append(f"({linear_part})/{_DENOMINATOR} + x{i}*{variables[i - 1]}")
    system = {"variables": variables, "map": formulas, "domain": [[-1, 1]] * size}
    return KnownMultipliers(system, tuple((eigenvalues / _DENOMINATOR).tolist()))


def check_multipliers(system: Mapping[str, Any], multipliers: Sequence[complex]) -> int:
    """Check the multipliers and the stability that are proved for the fixed point at the origin.

    Args:
        system: The `[system]` table of a map that fixes the origin.
        multipliers: The exact multipliers, with multiplicity.

    Returns:
        The number of multipliers that were claimed, or 0 if nothing is proved.

    Raises:
        Violation: A multiplier or the stability is wrong, or the checker rejects the proof.
        InputError: `system` is invalid, or its dimension is not the number of `multipliers`.
    """
    goal = {"kind": "periodic-orbit", "near": [0] * len(multipliers), "unique": True}
    claims = prove_claims({"system": system, "goal": goal})
    if not claims:
        return 0
    [claim] = claims
    rectangles = [(*each["real"], *each["imaginary"]) for each in claim["multipliers"] or ()]
    for rectangle, count in Counter(rectangles).items():
        left, right, bottom, top = map(Fraction, rectangle)
        inside_count = sum(left <= z.real <= right and bottom <= z.imag <= top for z in multipliers)
        if inside_count < count:
            raise Violation(f"{count} multipliers are claimed in {rectangle}, not {inside_count}")
    moduli = [Fraction(z.real) ** 2 + Fraction(z.imag) ** 2 for z in multipliers]
    sides = {(squared > 1) - (squared < 1) for squared in moduli}
    expected_sides = {"sink": {-1}, "source": {1}, "saddle": {-1, 1}, "elliptic": {0}}
    if expected_sides.get(claim["stability"], sides) != sides:
        raise Violation(f"the fixed point is wrongly classified as {claim['stability']}")
    return len(rectangles)
